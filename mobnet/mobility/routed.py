"""Round trips over shortest paths, by travellers who may avoid infection."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Literal, Self

import numpy as np

from mobnet._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    keep_checked,
    warn,
)
from mobnet._support.sparse import Sparse
from mobnet._support.types import AnyGraph, ByNode, Floats, Ints
from mobnet.disease.local_outbreak import LocalOutbreak
from mobnet.disease.tables import DiseaseTables, no_disease
from mobnet.errors import InputError
from mobnet.mobility.base import MeanField, MobilityModel, mean_of
from mobnet.mobility.interventions import Timetable, cut_shares, timetable_of
from mobnet.mobility.routing.destinations import destinations_of
from mobnet.networks.convert import is_graph
from mobnet.networks.paths import betweenness, betweenness_by_degree, betweenness_exponent
from mobnet.networks.view import Network
from mobnet.schedule import Schedule, ScheduleLike

if TYPE_CHECKING:
    from mobnet.mobility.routing.trips import RoutedMovement

_USUAL_AVOIDANCE = 0.1


@dataclass(frozen=True, repr=False)
class RoutedTravel(MobilityModel):
    """Round trips over shortest paths, a hop a step. The disease's rates are then per step too.

    A traveller goes straight to a target that is a neighbour. Otherwise it takes the neighbour
    with the least h·δ + (1−h)·I/N, where δ is the change in its distance to the target: −1, 0 or
    +1. Links are two-way, and distance is the number of hops; weights are traffic, never lengths.

    Args:
        rate: The chance that a person at home sets out in one step: one number, or one for each
            node by id. With None, weights are people a step: departures go by each node's
            strength, and their hops add up to the weights.
        infected_mobility: What `rate` is multiplied by for the infectious.
        h: From 0 to 1, where 1 ignores prevalence. From 0.5 it only breaks ties between shortest
            paths; below that, travellers make detours around differences in prevalence above
            h/(1−h).
        cancel_trips: Whether a trip is dropped with probability I/N at its destination.
        destinations: How another node of the home's component is chosen: by `"population"`, by
            `"strength"`, `"uniform"`, or by the weights leaving the home in a flow graph.
        routing: Whether ties fall at random (`"uniform"`) or by link weight (`"traffic"`).
        stay: Extra steps at the destination. `"trip_length"` draws them uniformly from 0 to twice
            the hops made to get there.
        layover: The share of a step's contacts, given and received, that a traveller has in a node
            that is only passed through: from 0 to 1, which is the paper's process.
        retrace: Whether travellers go home by the route that they came, less any loops, whatever
            the prevalence on it. Otherwise they choose each hop home anew.
        schedule: What the chance of setting out is multiplied by as time passes, as in `Commuting`.
            The step from time t to t + 1 takes its mean between them.

    Raises:
        InputError: If a value is out of its range, or `rate` × `infected_mobility` exceeds 1.

    References:
        Meloni et al. (2011), doi:10.1038/srep00062.

    Examples:
        >>> mn.RoutedTravel(rate=1e-4, infected_mobility=0.5, h=0.1)
        RoutedTravel(rate=0.0001, infected_mobility=0.5, h=0.1)
    """

    rate: float | ByNode | None
    _: KW_ONLY
    infected_mobility: float = 1.0
    h: float = 1.0
    cancel_trips: bool = False
    destinations: Literal["population", "strength", "uniform"] | AnyGraph = "population"
    routing: Literal["uniform", "traffic"] = "uniform"
    stay: int | Literal["trip_length"] = 0
    layover: float = 1.0
    retrace: bool = False
    schedule: ScheduleLike = None

    _stepwise = True
    _rerouted_trips = (
        "go round it, and are lost if it is their destination or there is no way round"
    )

    def __post_init__(self) -> None:
        if self.rate is not None:
            keep_checked(self, "rate", 0, 1)
        check_number("infected_mobility", self.infected_mobility, 0)
        if self._top_rate * self.infected_mobility > 1:
            raise InputError(
                f"⟪rate⟫ × infected_mobility is a probability, but {self._top_rate:g} × "
                f"{self.infected_mobility:g} exceeds 1. Lower one of them."
            )
        check_number("h", self.h, 0, 1)
        check_number("layover", self.layover, 0, 1)
        check_flag("cancel_trips", self.cancel_trips)
        check_flag("retrace", self.retrace)
        if not is_graph(self.destinations):
            check_choice(
                "destinations, unless it is a flow graph,",
                self.destinations,
                ("population", "strength", "uniform"),
            )
        check_choice("routing", self.routing, ("uniform", "traffic"))
        if self.stay != "trip_length":
            check_count("stay, unless it is 'trip_length',", self.stay)
            check_number("stay", self.stay, 0, 1e9)
        object.__setattr__(self, "schedule", Schedule(self.schedule).given)

    @property
    def _top_rate(self) -> float:
        rate = self.rate
        return max(rate.values(), default=0.0) if isinstance(rate, Mapping) else rate or 0.0

    def _movement(
        self, network: Network, tables: DiseaseTables, timetable: Timetable
    ) -> "RoutedMovement":
        from mobnet.mobility.routing.departures import departures_of  # These load numba.
        from mobnet.mobility.routing.trips import RoutedMovement

        destinations = destinations_of(network, self.destinations)
        return RoutedMovement(
            links=network.links,
            destinations=destinations,
            departures=departures_of(network, self, destinations),
            mobility=np.where(tables.infectious, float(self.infected_mobility), 1.0),
            h=float(self.h),
            cancel_trips=bool(self.cancel_trips),
            by_traffic=self.routing == "traffic",
            stay=self.stay,
            layover=float(self.layover),
            retrace=bool(self.retrace),
            cuts=tuple(cut_shares(each, network, network.links) for each in timetable.regimes),
            timetable=timetable,
            schedule=Schedule(self.schedule),
        )

    def _mean_rate(self, network: Network) -> float:
        if self.rate is not None:
            return mean_of(self.rate, network)
        return self._movement(network, no_disease(network.size), timetable_of(None)).departures.rate

    def _highest_rate(self, network: Network) -> float:
        evenness = self._mean_rate(network) / self._top_rate if self._top_rate else 1
        return evenness / max(self.infected_mobility, 1) * (1 if evenness == 1 else 1 - 1e-12)

    @property
    def _has_mean_field(self) -> bool:
        return self.layover == 1

    def _mean_field(self, network: Network, links: Sparse, local: LocalOutbreak) -> MeanField:
        """Σ VₖNₖbₖ / Σ Vₖbₖ, and N̄⟨k^(1+η)⟩/(⟨k⟩⟨k^η⟩) if Nₖ ∝ k and bₖ ∝ k^η."""
        degree, crossing = np.diff(links.indptr).astype(np.int64), betweenness(links)
        carrying = self._time_carrying(local)
        seeds = carrying * _crossed_population(degree, crossing, network.population)
        found = MeanField(seeds, [], {"betweenness": crossing})
        if math.isnan(eta := betweenness_exponent(degree, crossing)):
            return found
        linked = degree[degree > 0].astype(np.float64)
        moments = np.sum(linked ** (1 + eta)) / (degree.mean() * np.sum(linked**eta))
        people = network.population * (network.degree > 0)
        return found._replace(eta=eta, power_law_seeds=carrying * people.mean() * moments)

    def _without_avoidance(self) -> Self:
        return replace(self, h=1.0, cancel_trips=False)

    def _with_avoidance(self, h: float | None) -> Self:
        usual = _USUAL_AVOIDANCE if self.h == 1 else self.h
        return replace(self, h=usual if h is None else h)


def _crossed_population(degree: Ints, crossing: Floats, population: Floats) -> float:
    if not degree.any():
        return 0.0
    if not crossing.any():
        warn(
            "No shortest path crosses a node, so the mean-field formula has no betweenness to go "
            "by, and took every linked node to be visited alike. Prefer ⟪method='network'⟫."
        )
        return float(population[degree > 0].mean())
    classes, mean_crossing = betweenness_by_degree(degree, crossing)
    residents = np.bincount(degree, population)[classes]
    return float(residents @ mean_crossing / crossing.sum())
