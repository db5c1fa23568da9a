"""Diffusion: moves with no memory of home."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
import scipy

from mobnet._support.checks import keep_checked
from mobnet._support.sparse import Sparse, ratio, scale_rows
from mobnet._support.types import ByNode, Floats
from mobnet.disease.local_outbreak import LocalOutbreak
from mobnet.disease.tables import DiseaseTables
from mobnet.mobility.base import MeanField
from mobnet.mobility.chain import Chain, diffusion_chain
from mobnet.mobility.departure_rates import departure_rates, restricted
from mobnet.mobility.interventions import Intervention
from mobnet.mobility.markov import RatedMobility
from mobnet.networks.traffic_exponent import NOTABLE_MISFIT, dominated, traffic_by_degree
from mobnet.networks.view import Network


@dataclass(frozen=True, repr=False)
class Diffusion(RatedMobility):
    """A random walk with no memory: a person's home is wherever they are.

    A person in i moves to j at `rate` × wᵢⱼ / Σₗ wᵢₗ. Populations drift unless as many people
    enter each node as leave it.

    Args:
        rate: Moves per person and unit of time: one number, or one for each node by id. With None,
            each weight is the number of people who make that move in a unit of time.
        infected_mobility: As in `Commuting`.
        only_infected_travel: As in `Commuting`.
        schedule: As in `Commuting`.
        matched_return_rate: Per unit of time. If given, each link carries the flow of `Commuting`
            with this `return_rate`, outward and homeward together, which keeps populations level.
            `Commuting.as_diffusion` sets it.

    Raises:
        InputError: If a rate or a factor is negative, or `matched_return_rate` is 0.

    References:
        - Belik, Geisel and Brockmann (2009), The impact of human mobility on spatial disease
          dynamics.
        - Colizza and Vespignani (2008), doi:10.1016/j.jtbi.2007.11.028.

    Examples:
        >>> mn.Diffusion(rate=0.1, infected_mobility=0.5)
        Diffusion(rate=0.1, infected_mobility=0.5)
    """

    _: KW_ONLY
    matched_return_rate: float | ByNode | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.matched_return_rate is not None:
            keep_checked(self, "matched_return_rate", above=0)

    def _chain(self, network: Network, intervention: Intervention | None) -> Chain:
        if self.matched_return_rate is None:
            return diffusion_chain(departure_rates(network, self.rate, math.inf, intervention))
        returns = network.by_node(self.matched_return_rate, "matched_return_rate")
        rates = _matched(network, self.rate, returns)
        return diffusion_chain(restricted(rates, network, intervention))

    @property
    def _has_mean_field(self) -> bool:
        return True

    def _mean_field(self, network: Network, links: Sparse, local: LocalOutbreak) -> MeanField:
        """N̄(⟨k^(2+2θ)⟩ − ⟨k^(1+2θ)⟩)/⟨k^(1+θ)⟩², after Colizza and Vespignani."""
        degree, appeal, theta, left_out = traffic_by_degree(network, links)
        # Isolated nodes send no one, but a rate from counts is a mean over their people too.
        people = network.population[(network.degree > 0) | (self.rate is None)].sum()
        settled = ratio(people * network.strength, network.strength.sum())
        unsettled = np.abs(settled - network.population)[network.degree > 0].sum() / 2
        if self.rate is not None and unsettled > NOTABLE_MISFIT * people:
            left_out.append("that populations are not in proportion to traffic")
        terms = ratio(people * degree * (degree - 1) * appeal**2, (degree @ appeal) ** 2)
        seeds = self._time_carrying(local) * float(terms.sum())
        return MeanField(seeds, left_out + dominated(terms), {}, theta=theta)

    def _continuum_front_speed(self, tables: DiseaseTables, growth: float, leaving: float) -> float:
        if tables.infected.sum() > 1:
            return super()._continuum_front_speed(tables, growth, leaving)
        return math.sqrt(2 * leaving * growth)


def _matched(network: Network, rate: float | ByNode | None, return_rate: Floats) -> Sparse:
    departures = departure_rates(network, rate, return_rate, None)
    at_home = network.population * return_rate / (return_rate + departures.sum(axis=1))
    outward = scale_rows(departures, at_home)
    outward.data[network.population[outward.indices] == 0] = (
        0  # An empty node has no one to send back.
    )
    both_ways = scipy.sparse.csr_array(outward + outward.T).sorted_indices()
    return scale_rows(both_ways, ratio(1.0, network.population))
