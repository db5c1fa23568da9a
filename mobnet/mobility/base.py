"""What every mobility model tells the engines and the theory."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from mobnet._support.checks import shown
from mobnet._support.described import Described
from mobnet._support.sparse import Sparse
from mobnet._support.types import Array, ByNode
from mobnet.disease.local_outbreak import LocalOutbreak
from mobnet.disease.tables import DiseaseTables
from mobnet.errors import InputError
from mobnet.mobility.interventions import Timetable
from mobnet.networks.view import Network
from mobnet.schedule import ScheduleLike


class MeanField(NamedTuple):
    """A mobility model's part in the mean-field formula, R* = (R₀−1) × z × rate × `seeds`."""

    seeds: float
    """The cases that travel takes from a typical node that it reaches, if all there fall ill."""
    left_out: list[str]
    """What the formula cannot see of the network."""
    nodes: dict[str, Array]
    eta: float = math.nan
    power_law_seeds: float = math.nan
    theta: float = math.nan
    time_away: float = 0.0
    """The length of a trip, if those who are away make no other: R* falls by 1 + rate × this."""


class MobilityModel(Described, ABC):
    """How people move. A model is a frozen dataclass, so that a sweep can vary its fields.

    Most are a Markov chain on home and place: see `MarkovMobility`. The members start with an
    underscore since they are for the package, and not part of the public interface.
    """

    infected_mobility: float
    schedule: ScheduleLike

    _stepwise: ClassVar[bool] = False
    """Whether time goes in whole steps, and all rates are chances per step."""
    _in_mean_field: ClassVar[tuple[str, ...]] = ("rate", "infected_mobility")
    """The fields that the mean-field formula takes in."""
    _rerouted_trips: ClassVar[str] = "go to the origin's other neighbours, if it has any"

    @abstractmethod
    def _movement(self, network: Network, tables: DiseaseTables, timetable: Timetable) -> Any:
        """All that its engine and its seeding matrix read, as a dataclass of arrays."""

    def _mean_rate(self, network: Network) -> float:
        """The field `rate` or, if weights give the volume of travel, departures per person."""
        raise InputError(
            f"{type(self).__name__} has no single rate of travel, so no invasion threshold. For "
            "each node's risk, use ⟪ensemble⟫."
        )

    def _highest_rate(self, network: Network) -> float:
        return math.inf

    @property
    def _has_mean_field(self) -> bool:
        return False

    def _mean_field(self, network: Network, links: Sparse, local: LocalOutbreak) -> MeanField:
        """Its part in the formula, over the `links` that are open, if `_has_mean_field`."""
        raise NotImplementedError

    def _time_carrying(self, local: LocalOutbreak) -> float:
        """How long a case can set out with the infection. The exposed travel at the full rate."""
        return self.infected_mobility / local.recovery + local.latent_period

    def _without_avoidance(self) -> Self:
        return self

    def _with_avoidance(self, h: float | None) -> Self | None:
        """The model that an analysis compares with the one without avoidance, if there is any."""
        if h is not None:
            raise InputError(f"⟪h⟫ is for routed travel, and {type(self).__name__} has no routes.")
        return None

    def _continuum_front_speed(self, tables: DiseaseTables, growth: float, leaving: float) -> float:
        """On a chain of spacing 1, from the rates at which cases grow and the infectious leave."""
        raise InputError(
            "Closed forms exist for Diffusion with no latent period, and for SI under "
            "Commuting(..., only_infected_travel=True). Use method='chain', which is exact."
        )


def mean_of(rate: float | ByNode, network: Network) -> float:
    """A rate that may be by node, averaged over all people."""
    if not isinstance(rate, Mapping):
        return float(rate)
    people = network.population
    return float(network.by_node(rate, "rate") @ people / (people.sum() or 1))


def with_mean(rate: float | ByNode | None, mean: float, network: Network) -> float | ByNode:
    """Rates by node keep their proportions."""
    if not (isinstance(rate, Mapping) and (now := mean_of(rate, network))):
        return mean
    return {node: each / now * mean for node, each in rate.items()}


def check_travel(travel: object) -> None:
    """Refuse anything that is not a mobility model."""
    if not isinstance(travel, MobilityModel):
        raise InputError(
            "⟪travel⟫ must be Commuting, Diffusion or another mobility model, such as "
            f"RoutedTravel(rate=1e-4); got {shown(travel)}."
        )
