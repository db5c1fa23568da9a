"""A disease as a list of transitions."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from mobnet._support.checks import check_flag, check_number, shown
from mobnet._support.types import ByNode
from mobnet.disease.forcing import SchedulesLike, checked_schedules
from mobnet.errors import InputError


@dataclass(frozen=True)
class Transition:
    """A change that needs no contact, such as recovery.

    Args:
        source: The compartment that people leave.
        target: The compartment that they enter.
        rate: Per person and unit of time. Routed travel reads it as a chance per step.
    """

    source: str
    target: str
    rate: float


@dataclass(frozen=True)
class Infection:
    """A change through contact, at `rate` × (number in `by`) / (number present) per person.

    Args:
        source: The compartment that can be infected.
        target: The compartment that the newly infected enter.
        rate: The transmission rate β, per unit of time: one number, or one for each node by id.
        by: The compartment that transmits. List one `Infection` for each that does.
    """

    source: str
    target: str
    rate: float | ByNode
    by: str = "I"


@dataclass(frozen=True, kw_only=True)
class Disease(ABC):
    """What every disease shares. For one of your own, subclass it and list its `transitions`.

    Everyone starts, and is born, in the source of the first `Infection`. Initial cases start in
    that infection's `by`. Rates are per unit of time: any one that the mobility model shares, which
    for `RoutedTravel` is a step.

    Args:
        birth_rate: Births per resident and unit of time. The newborn are at home.
        census_births: If true, `birth_rate` applies to the `population` that a node starts with,
            not to its residents at the time, so that births never change.
        death_rate: Deaths per person and unit of time, in every compartment. By default the birth
            rate, which keeps populations level.
        density_dependent: If true, the force of infection is βI rather than βI/N.
        schedule: What transmission is multiplied by as time passes: a function of time, or the
            factor that holds from each time on, as in `{30: 0.6, 90: 1}`, with 1 before them. By
            node, it maps ids to such schedules, or is a table of time by id; other nodes keep 1.

    Raises:
        InputError: If a rate is negative, or `schedule` has none of those forms.

    Examples:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class WithCarriers(mn.Disease):
        ...     beta: float
        ...
        ...     def transitions(self):
        ...         return [
        ...             mn.Infection("S", "I", self.beta, by="I"),
        ...             mn.Infection("S", "I", self.beta / 10, by="C"),
        ...             mn.Transition("I", "C", 0.25),
        ...             mn.Transition("C", "R", 0.05),
        ...         ]
        >>> WithCarriers(beta=0.3).compartments
        ('S', 'I', 'C', 'R')
    """

    birth_rate: float = 0.0
    census_births: bool = False
    death_rate: float | None = None
    density_dependent: bool = False
    schedule: SchedulesLike = None

    def __post_init__(self) -> None:
        check_number("birth_rate", self.birth_rate, 0)
        check_flag("census_births", self.census_births)
        check_number("death_rate", mortality(self), 0)
        check_flag("density_dependent", self.density_dependent)
        if (schedule := schedule_of(self)) is not None:
            object.__setattr__(self, "schedule", checked_schedules(schedule))

    @abstractmethod
    def transitions(self) -> Sequence[Transition | Infection]:
        """Every way in which a person changes compartment.

        Returns:
            An `Infection` for each change through contact, at least one, and a `Transition` for
            each other change.
        """

    @property
    def compartments(self) -> tuple[str, ...]:
        """The compartments' names: the susceptible first, then in order of first mention."""
        infections, others = split_transitions(self)
        changes: list[Infection | Transition] = [*infections, *others]
        names = [name for change in changes for name in (change.source, change.target)]
        return tuple(dict.fromkeys(names + [infection.by for infection in infections]))


def mortality(disease: Disease) -> float:
    """The death rate in force."""
    return disease.birth_rate if disease.death_rate is None else disease.death_rate


def schedule_of(disease: Disease | None) -> SchedulesLike:
    """That of transmission. A subclass may have given the name to something of its own."""
    owners = [kind for kind in type(disease).__mro__ if "schedule" in inspect.get_annotations(kind)]
    return disease.schedule if disease and owners == [Disease] else None


def split_transitions(disease: Disease) -> tuple[list[Infection], list[Transition]]:
    changes = list(disease.transitions())
    for change in changes:
        if not isinstance(change, Infection | Transition) or change.source == change.target:
            raise InputError(
                "transitions() must list Infection and Transition objects, each between two "
                f"different compartments; got {shown(change)}."
            )
        if "diseased" in (change.source, change.target):
            raise InputError("Results use the name 'diseased'. Give the compartment another.")
    infections = [change for change in changes if isinstance(change, Infection)]
    if not infections:
        raise InputError(f"{type(disease).__name__} needs an Infection among its transitions.")
    return infections, [change for change in changes if isinstance(change, Transition)]
