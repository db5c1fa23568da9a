"""The one compiled form of a disease, which every engine and every theory reads."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mobnet._support.checks import check_number, shown, warn
from mobnet._support.types import Array, Bools, Floats, Ints
from mobnet.disease.transitions import Disease, mortality, split_transitions
from mobnet.errors import InputError
from mobnet.networks.view import Network


class DiseaseTables(NamedTuple):
    """A disease on a network, as arrays. Compartment 0 is the susceptible."""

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
    burns_out: bool = True
    """Whether every outbreak ends, as no one is born, infected twice or infected for good."""
    census_births: bool = False
    """Whether `birth_rate` applies to the people at the start, rather than to those of the time."""

    @property
    def seed_compartment(self) -> int:
        return int(self.infections[0, 2])

    @property
    def replenished(self) -> bool:
        """Whether fixed births, against deaths, draw populations to a level of their own."""
        return bool(self.census_births and self.birth_rate and self.death_rate)

    @property
    def changes(self) -> Floats:
        """[source, target]: the generator of the changes that need no contact, deaths included."""
        rates = self.transition_rates
        return np.asarray(rates - np.diag(rates.sum(axis=1) + self.death_rate))

    def scaled(self, factor: Floats | float) -> "DiseaseTables":
        """With transmission multiplied by one number, or by one for each node."""
        return self._replace(transmission=self.transmission * factor)

    def contacts(self, present: Array) -> Floats:
        """[infection, node]: the rate at which one case infects others, if all are susceptible."""
        return self.transmission * (present if self.density_dependent else 1)

    def local_r0(self, population: Array) -> Floats:
        """R₀ of each node on its own: infinite where the infectious never stop transmitting."""
        outflow = -self.changes[np.ix_(self.infected, self.infected)]
        if np.linalg.matrix_rank(outflow) < len(outflow):
            return np.where(self.transmission.any(axis=0), np.inf, 0.0)
        new_cases, kind = self._new_cases(population)
        radii = np.abs(np.linalg.eigvals(np.linalg.inv(outflow) @ new_cases)).max(axis=1)
        return np.asarray(radii[kind], dtype=np.float64)

    def growth_rate(self, population: Array) -> float:
        """Of a new outbreak in continuous time, in the node where it is fastest."""
        changes = self.changes[np.ix_(self.infected, self.infected)]
        return float(np.linalg.eigvals(self._new_cases(population)[0] + changes).real.max())

    def fastest_rate(self, present: Array) -> float:
        """The greatest rate at which one person changes compartment or infects others."""
        contacts, by = self.contacts(present), self.infections[:, 2]
        infecting = [contacts[by == each].sum(axis=0).max() for each in set(by)]
        return float(max([*infecting, -self.changes.min(), self.birth_rate]))

    def _new_cases(self, population: Array) -> tuple[Floats, Array]:
        """[kind of node, infector, infectee], among the infected; and each node's kind."""
        contacts, kind = np.unique(self.contacts(population), axis=1, return_inverse=True)
        rates = np.zeros((contacts.shape[1], *self.transition_rates.shape))
        for (source, target, by), beta in zip(self.infections, contacts, strict=True):
            rates[:, by, target] += beta * (source == 0)
        return rates[:, self.infected][:, :, self.infected], kind.ravel()


def check_disease(disease: object) -> Disease:
    if not isinstance(disease, Disease):
        raise InputError(
            f"⟪disease⟫ must be a disease such as SIR(r0=1.5, recovery_rate=0.25); "
            f"got {shown(disease)}."
        )
    return disease


def tables_of(disease: Disease, network: Network) -> DiseaseTables:
    """Check a disease and turn it into arrays."""
    check_disease(disease)
    infections, others = split_transitions(disease)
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
    tables = DiseaseTables(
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
        census_births=bool(disease.census_births),
    )
    if tables.census_births and not tables.birth_rate:
        warn("⟪census_births⟫ has no effect without a ⟪birth_rate⟫.")
    return tables._replace(burns_out=_burns_out(tables))


def no_disease(size: int) -> DiseaseTables:
    """One compartment that no one leaves, for movement alone."""
    no, infections = np.zeros(1, dtype=np.bool_), np.zeros((0, 3), dtype=np.int64)
    return DiseaseTables(np.zeros((1, 1)), infections, np.zeros((0, size)), no, no, 0.0, 0.0, False)


def contact_rate(beta: Any, present: Any, density_dependent: bool) -> Any:
    """The force of infection that one infectious person exerts among those `present`: β/N, or β.

    Every engine multiplies it by the infectious. It takes arrays, and kernels compile it.
    """
    return beta if density_dependent else beta * (present > 0) / (present + (present == 0))


def _burns_out(tables: DiseaseTables) -> bool:
    changes, infections = nx.DiGraph(tables.transition_rates > 0), tables.infections.tolist()
    stuck = any(changes.out_degree(at) == 0 for at in np.flatnonzero(tables.infected))
    changes.add_edges_from((source, target) for source, target, _ in infections)
    renewed = any(nx.has_path(changes, target, source) for source, target, _ in infections)
    return not (stuck or renewed or tables.birth_rate > 0)
