"""A disease as a list of transitions, and the arrays that engines read from it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from mobnet._support.checks import check_flag, check_number, shown
from mobnet._support.types import Bools, ByNode, Floats, Ints
from mobnet.errors import InputError
from mobnet.networks.view import Network


@dataclass(frozen=True)
class Transition:
    """A change that needs no contact, such as recovery.

    Attributes:
        source: The compartment that people leave.
        target: The compartment that they enter.
        rate: Per person and unit of time. Routed travel reads it as a probability per step.
    """

    source: str
    target: str
    rate: float


@dataclass(frozen=True)
class Infection:
    """A change through contact, at `rate` × (number in `by`) / (number present) per person.

    Attributes:
        source: The compartment that can be infected.
        target: The compartment that the newly infected enter.
        rate: The transmission rate β: one number, or one for each node by id.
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
    that infection's `by`.

    Attributes:
        birth_rate: Births per resident and unit of time. The newborn are at home.
        death_rate: Deaths per person and unit of time, in every compartment. By default the birth
            rate, which keeps populations level.
        density_dependent: If true, the force of infection is βI rather than βI/N.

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
    death_rate: float | None = None
    density_dependent: bool = False

    def __post_init__(self) -> None:
        check_number("birth_rate", self.birth_rate, 0)
        check_number("death_rate", mortality(self), 0)
        check_flag("density_dependent", self.density_dependent)

    @abstractmethod
    def transitions(self) -> Sequence[Transition | Infection]:
        """Every way in which a person changes compartment."""

    @property
    def compartments(self) -> tuple[str, ...]:
        """The compartments' names: the susceptible first, then in order of first mention."""
        infections, others = _split(self)
        changes: list[Infection | Transition] = [*infections, *others]
        names = [name for change in changes for name in (change.source, change.target)]
        return tuple(dict.fromkeys(names + [infection.by for infection in infections]))


def mortality(disease: Disease) -> float:
    """The death rate in force."""
    return disease.birth_rate if disease.death_rate is None else disease.death_rate


@dataclass(frozen=True, eq=False)
class Reactions:
    """A disease on a network, as arrays. Compartment 0 is the susceptible."""

    compartments: tuple[str, ...]
    transition_rates: Floats
    """[source, target]: the rates of the changes that need no contact."""
    infections: Ints
    """[infection, (source, target, by)]"""
    transmission: Floats
    """[infection, node]: β."""
    infectious: Bools
    """[compartment]: those who transmit."""
    infected: Bools
    """[compartment]: those who transmit, or will without being infected again."""
    birth_rate: float
    death_rate: float
    density_dependent: bool

    @property
    def seed_compartment(self) -> int:
        return int(self.infections[0, 2])

    @property
    def burns_out(self) -> bool:
        """Whether every outbreak ends, as no one is born, infected twice or infected for good."""
        changes = nx.DiGraph(self.transition_rates > 0)
        stuck = any(changes.out_degree(at) == 0 for at in np.flatnonzero(self.infected))
        changes.add_edges_from(self.infections[:, :2].tolist())
        renewed = any(
            nx.has_path(changes, target, source) for source, target, _ in self.infections.tolist()
        )
        return not (stuck or renewed or self.birth_rate > 0)

    def local_r0(self, population: Floats | Ints) -> Floats:
        """R₀ of each node on its own: infinite where the infectious never stop transmitting."""
        rates = self.transition_rates[np.ix_(self.infected, self.infected)]
        leaving = self.transition_rates.sum(axis=1)[self.infected] + self.death_rate
        outflow = np.diag(leaving) - rates
        if np.linalg.matrix_rank(outflow) < len(outflow):
            return np.where(self.transmission.any(axis=0), np.inf, 0.0)
        count = len(self.compartments)
        new_cases = np.zeros((len(population), count, count))
        for (source, target, by), beta in zip(self.infections, self.transmission, strict=True):
            if source == 0:
                new_cases[:, by, target] += beta * (population if self.density_dependent else 1)
        generation = np.linalg.inv(outflow) @ new_cases[:, self.infected][:, :, self.infected]
        return np.asarray(np.abs(np.linalg.eigvals(generation)).max(axis=1), dtype=np.float64)


def reactions_of(disease: Disease, network: Network) -> Reactions:
    """Check a disease and turn it into arrays."""
    if not isinstance(disease, Disease):
        raise InputError(
            f"disease must be a disease such as SIR(r0=1.5, recovery_rate=0.25); "
            f"got {shown(disease)}."
        )
    infections, others = _split(disease)
    names = disease.compartments
    number = {name: at for at, name in enumerate(names)}
    rates = np.zeros((len(names), len(names)))
    for change in others:
        rates[number[change.source], number[change.target]] += check_number(
            f"The rate from {change.source} to {change.target}", change.rate, 0
        )
    ends = np.array(
        [[number[each.source], number[each.target], number[each.by]] for each in infections]
    )
    infectious = np.isin(np.arange(len(names)), ends[:, 2])
    infected = infectious.copy()
    for _ in names:
        infected |= (rates[:, infected] > 0).any(axis=1)
    if infected[0]:
        raise InputError(
            f"The susceptible ({names[0]}) transmit, or come to without contact. "
            "Let them enter an infectious compartment only through an Infection."
        )
    return Reactions(
        compartments=names,
        transition_rates=rates,
        infections=ends.astype(np.int64),
        transmission=np.array(
            [network.by_node(each.rate, "The disease's transmission") for each in infections]
        ),
        infectious=infectious,
        infected=infected,
        birth_rate=float(disease.birth_rate),
        death_rate=float(mortality(disease)),
        density_dependent=bool(disease.density_dependent),
    )


def _split(disease: Disease) -> tuple[list[Infection], list[Transition]]:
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
