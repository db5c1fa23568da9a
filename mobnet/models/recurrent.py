"""Ways of moving in continuous time: commuting, diffusion, direct coupling, trips."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import pandas as pd

from mobnet._support.checks import check_flag, check_number, shown
from mobnet._support.types import AnyGraph
from mobnet.errors import InputError
from mobnet.models.described import Described
from mobnet.networks.convert import is_graph

Schedule: TypeAlias = Mapping[float, float] | Callable[[float], float] | None


@dataclass(frozen=True, kw_only=True, repr=False)
class RecurrentTravel(Described):
    """What the ways of moving in continuous time share; `Commuting` describes the fields."""

    infected_mobility: float = 1.0
    only_infected_travel: bool = False
    schedule: Schedule = None

    def __post_init__(self) -> None:
        check_number("infected_mobility", self.infected_mobility, 0)
        check_flag("only_infected_travel", self.only_infected_travel)
        if isinstance(self.schedule, Mapping | pd.Series):
            changes = {
                check_number("Each time in schedule", time, 0): check_number(
                    f"schedule at time {shown(time)}", factor, 0
                )
                for time, factor in self.schedule.items()
            }
            object.__setattr__(self, "schedule", dict(sorted(changes.items())))
        elif not (self.schedule is None or callable(self.schedule)):
            raise InputError(
                "schedule must map times to factors, as in {30: 0.2, 60: 1}, or be a function of "
                f"time; got {shown(self.schedule)}."
            )


@dataclass(frozen=True, repr=False)
class RoundTrips(RecurrentTravel):
    """What commuting and its fast limit share."""

    rate: float | None
    return_rate: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_rate(self.rate)
        check_number("return_rate", self.return_rate, above=0)


@dataclass(frozen=True, repr=False)
class Commuting(RoundTrips):
    """Visits to a neighbour, each followed by a return home (Belik, Geisel and Brockmann).

    A resident of i leaves for j at `rate` × wᵢⱼ / Σₗ wᵢₗ, and so is away for a share
    `rate` / (`rate` + `return_rate`) of the time. An undirected edge carries its weight each way.

    Attributes:
        rate: Departures per person at home and unit of time. With None, each weight is the number
            of people who make that trip in a unit of time.
        return_rate: The inverse of the mean length of a visit.
        infected_mobility: What the rate of leaving is multiplied by for the infectious.
        only_infected_travel: If true, only the exposed and the infectious leave home.
        schedule: What the rate of leaving is multiplied by as time passes: a function of time, or
            the factor that holds from each time on, as in `{30: 0.2, 60: 1}`, with 1 before them.

    Examples:
        >>> mn.Commuting(rate=0.1, return_rate=10, schedule={30: 0.2})
        Commuting(rate=0.1, return_rate=10, schedule={30.0: 0.2})
    """

    def as_diffusion(self) -> "Diffusion":
        """Diffusion with as many people on each link, counting those who are going home.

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


@dataclass(frozen=True, repr=False)
class DirectCoupling(RoundTrips):
    """Commuting so fast that only the share of time spent in each place matters.

    The force of infection on residents of n is β Σₖ εₙₖIₖ, with ε from `coupling_matrix`. It takes
    the arguments of `Commuting`, and depends only on the ratio of the two rates.

    Examples:
        >>> mn.DirectCoupling(rate=0.1, return_rate=10)
        DirectCoupling(rate=0.1, return_rate=10)
    """


@dataclass(frozen=True, repr=False)
class Diffusion(RecurrentTravel):
    """A random walk with no memory: a person's home is wherever they are.

    A person in i moves to j at `rate` × wᵢⱼ / Σₗ wᵢₗ. Populations drift unless as many people
    enter each node as leave it. `infected_mobility`, `only_infected_travel` and `schedule` are as
    in `Commuting`.

    Attributes:
        rate: Moves per person and unit of time. With None, each weight is the number of people
            who make that move in a unit of time.
        matched_return_rate: If given, each link carries the flow of `Commuting(rate,
            matched_return_rate)`, outward and homeward together, which keeps populations level.
            `Commuting.as_diffusion` sets it.

    Examples:
        >>> mn.Diffusion(rate=0.1, infected_mobility=0.5)
        Diffusion(rate=0.1, infected_mobility=0.5)
    """

    rate: float | None
    _: KW_ONLY
    matched_return_rate: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_rate(self.rate)
        if self.matched_return_rate is not None:
            check_number("matched_return_rate", self.matched_return_rate, above=0)


@dataclass(frozen=True, repr=False)
class TripsAndRelocations(RecurrentTravel):
    """Trips of one or more stops, and changes of home (Skufca and ben-Avraham).

    A person at home in i sets out for j at νᵢⱼ/θ and relocates there at ωᵢⱼ/T. With σ the shares
    of the population, σᵢνᵢⱼ and σᵢωᵢⱼ are proportional to the weights, and each adds up to 1.
    `infected_mobility`, `only_infected_travel` and `schedule` are as in `Commuting`, and apply to
    both kinds of move.

    Attributes:
        time_between_trips: θ, averaged over everyone. None is never.
        stay: τ, the mean time at a stop.
        time_between_relocations: T, averaged over everyone. None is never.
        return_probability: r, the chance of going home after a stop. Others go on to a neighbour
            of the stop, by ν, so that a trip has (1+r)/r legs; at a dead end they go home.
        relocate_at_once: Whether a relocation moves the person with the home. Otherwise the home
            changes first, and the person is at a stop until they go there.
        relocate_while_away: Whether the home of a traveller can change too.
        relocations: A graph whose weights give ω, if they are not those of the trips.
        distance_exponent: γ. If given, the gravity rule νᵢⱼ ∝ σⱼ/dᵢⱼ^γ among all pairs of nodes,
            from their coordinates, takes the place of the graph's weights. A graph with
            coordinates and no edges uses it by default, with γ = 2.

    Examples:
        >>> mn.TripsAndRelocations(60, stay=5, time_between_relocations=1800)
        TripsAndRelocations(time_between_trips=60, stay=5, time_between_relocations=1800)
    """

    time_between_trips: float | None
    stay: float
    time_between_relocations: float | None = None
    _: KW_ONLY
    return_probability: float = 1.0
    relocate_at_once: bool = False
    relocate_while_away: bool = False
    relocations: "AnyGraph | None" = None
    distance_exponent: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("time_between_trips", "time_between_relocations"):
            time = getattr(self, name)
            if not (time is None or (isinstance(time, float) and time == math.inf)):
                check_number(f"{name}, unless it is None for never,", time, above=0)
        check_number("stay", self.stay, above=0)
        check_number("return_probability", self.return_probability, high=1, above=0)
        check_flag("relocate_at_once", self.relocate_at_once)
        check_flag("relocate_while_away", self.relocate_while_away)
        if not (self.relocations is None or is_graph(self.relocations)):
            raise InputError(f"relocations must be a graph; got {shown(self.relocations)}.")
        if self.relocations is not None and self.time_between_relocations is None:
            raise InputError("A graph of relocations needs time_between_relocations too.")
        if self.distance_exponent is not None:
            check_number("distance_exponent", self.distance_exponent, 0)


def _check_rate(rate: float | None) -> None:
    if rate is not None:
        check_number("rate, unless it is None for weights in people,", rate, 0)
