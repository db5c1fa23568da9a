"""Commuting, and direct coupling, which is its fast limit."""

import math
from dataclasses import dataclass
from typing import cast

from mobnet._support.checks import keep_checked
from mobnet._support.sparse import Sparse, ratio
from mobnet._support.types import ByNode
from mobnet.disease.local_outbreak import LocalOutbreak
from mobnet.disease.tables import DiseaseTables
from mobnet.mobility.base import MeanField, mean_of
from mobnet.mobility.chain import Chain, commuting_chain
from mobnet.mobility.departure_rates import departure_rates
from mobnet.mobility.diffusion import Diffusion
from mobnet.mobility.interventions import Intervention
from mobnet.mobility.markov import RatedMobility
from mobnet.networks.traffic_exponent import dominated, traffic_by_degree
from mobnet.networks.view import Network

_SHORT_VISIT = 0.2  # Of the infectious period.


@dataclass(frozen=True, repr=False)
class RoundTrips(RatedMobility):
    """What commuting and its fast limit share."""

    return_rate: float | ByNode

    _in_mean_field = ("rate", "return_rate", "infected_mobility", "only_infected_travel")

    def __post_init__(self) -> None:
        super().__post_init__()
        keep_checked(self, "return_rate", above=0)

    def _chain(self, network: Network, intervention: Intervention | None) -> Chain:
        returns = network.by_node(self.return_rate, "return_rate")
        return commuting_chain(departure_rates(network, self.rate, returns, intervention), returns)

    @property
    def _has_mean_field(self) -> bool:
        return True

    def _mean_field(self, network: Network, links: Sparse, local: LocalOutbreak) -> MeanField:
        """After Balcan and Vespignani: the seeds on a link are those who are away over it.

        From k to k′ they are a·fg′ of k's own and b·gf′ of the other's, with f the people away by
        link and g = k^θ. So R* is the larger eigenvalue of a 2 × 2 matrix of moments.
        """
        degree, appeal, theta, left_out = traffic_by_degree(network, links)
        stay = 1 / network.by_node(self.return_rate, "return_rate")
        leaving = network.population
        if self.rate is None:
            leaving = network.flows.sum(axis=1) / (self._mean_rate(network) or 1)
        away, onward = ratio(leaving * stay, degree), ratio(degree * (degree - 1), degree @ appeal)
        a, b = self.infected_mobility, float(not self.only_infected_travel)
        mixed, squares = onward @ (away * appeal), (onward @ away**2) * (onward @ appeal**2)
        seeds = (a + b) / 2 * mixed + math.sqrt(((a - b) / 2 * mixed) ** 2 + a * b * squares)
        left_out += dominated(onward * away**2) or dominated(onward * appeal**2)
        mean_stay = 1 / mean_of(self.return_rate, network) if network.population.any() else 0.0
        if not self._instant and mean_stay * local.recovery > _SHORT_VISIT:
            left_out.append("recovery during a visit")
        time_away = mean_stay * (self.rate is not None)  # Counted trips are made whoever is away.
        return MeanField(float(seeds), left_out, {}, theta=theta, time_away=time_away)


@dataclass(frozen=True, repr=False)
class Commuting(RoundTrips):
    """Visits to a neighbour, each followed by a return home.

    A resident of i leaves for j at `rate` × wᵢⱼ / Σₗ wᵢₗ, and so is away for a share
    `rate` / (`rate` + `return_rate`) of the time. An undirected edge carries its weight each way.

    Args:
        rate: Departures per person at home and unit of time: one number, or one for each node by
            id. With None, each weight is the number of people who make that trip in a unit of time.
        return_rate: Per unit of time, the inverse of the mean length of a visit: one number, or by
            home.
        infected_mobility: What the rate of leaving is multiplied by for the infectious.
        only_infected_travel: If true, only the exposed and the infectious leave home.
        schedule: What the rate of leaving is multiplied by as time passes: a function of time, or
            the factor that holds from each time on, as in `{30: 0.2, 60: 1}`, with 1 before them.

    Raises:
        InputError: If a rate or a factor is negative, or `return_rate` is 0.

    References:
        Belik, Geisel and Brockmann (2009), The impact of human mobility on spatial disease
        dynamics.

    Examples:
        >>> mn.Commuting(rate=0.1, return_rate=10, schedule={30: 0.2})
        Commuting(rate=0.1, return_rate=10, schedule={30.0: 0.2})
    """

    def as_diffusion(self) -> Diffusion:
        """Diffusion with as many people on each link, counting those who are going home.

        Returns:
            A `Diffusion` with the same settings, whose `matched_return_rate` is `return_rate`.

        Examples:
            >>> mn.Commuting(rate=0.1, return_rate=10).as_diffusion()
            Diffusion(rate=0.1, matched_return_rate=10)
        """
        return Diffusion(
            self.rate,
            matched_return_rate=self.return_rate,
            infected_mobility=self.infected_mobility,
            only_infected_travel=self.only_infected_travel,
            schedule=self.schedule,
        )

    def _continuum_front_speed(self, tables: DiseaseTables, growth: float, leaving: float) -> float:
        is_si = len(tables.infected) == 2 and not tables.changes.any()
        if not (is_si and self.only_infected_travel):
            return super()._continuum_front_speed(tables, growth, leaving)
        cycle = leaving + cast(float, self.return_rate)
        return growth * math.sqrt(2 * leaving * cycle) / (growth + cycle)


@dataclass(frozen=True, repr=False)
class DirectCoupling(RoundTrips):
    """Commuting so fast that only the share of time spent in each place matters.

    The force of infection on residents of n is β Σₖ εₙₖIₖ, with ε from `coupling_matrix`. It
    depends only on the ratio of the two rates.

    Args:
        rate: Departures per person at home and unit of time, or None, as in `Commuting`.
        return_rate: Per unit of time, the inverse of the mean length of a visit: one number, or by
            home.
        infected_mobility: As in `Commuting`.
        only_infected_travel: As in `Commuting`.
        schedule: As in `Commuting`.

    Raises:
        InputError: If a rate or a factor is negative, or `return_rate` is 0.

    References:
        Belik, Geisel and Brockmann (2009), The impact of human mobility on spatial disease
        dynamics.

    Examples:
        >>> mn.DirectCoupling(rate=0.1, return_rate=10)
        DirectCoupling(rate=0.1, return_rate=10)
    """

    _instant = True
