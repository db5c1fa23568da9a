"""The rate equations and their Jacobian.

The unknowns are the people in each compartment and state, one compartment after another. Under
direct coupling the states are the homes alone, and each is present in several places at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import scipy

from mobnet._support.sparse import Sparse, ratio, scale_rows
from mobnet._support.types import Floats, Ints
from mobnet.disease.tables import contact_rate
from mobnet.errors import InputError
from mobnet.mobility.chain import Chain, generator_of
from mobnet.mobility.markov import MarkovMovement
from mobnet.model import Model


def markov_movement(model: Model) -> MarkovMovement:
    """The model's movement, if it has rate equations."""
    if model.travel._stepwise:
        raise InputError(
            "RoutedTravel follows each traveller step by step, and has no rate equations. Use "
            "⟪simulate⟫, or travel by Commuting, Diffusion, DirectCoupling or TripsAndRelocations."
        )
    return cast(MarkovMovement, model.movement)


class Equations:
    """A disease and one chain of movement. `factor` is the schedule's, at the time in question."""

    def __init__(self, model: Model, chain: Chain) -> None:
        tables, movement = model.by_age
        self.tables, self.chain, self.ages = tables, chain, model.ages
        self.width = len(model.compartments)
        """The compartments of one age group."""
        self.mobility, self.instant = movement.mobility, movement.instant
        self.by_home = _identity(chain.size) if self.instant else chain.by_home
        self.shape = (len(tables.infected), self.by_home.shape[1])
        self.changes: Floats = np.ascontiguousarray(tables.changes.T)
        self.transmission = tables.transmission
        """[infection, place]: β at the time in question."""
        self.birth_rate = 0.0 if tables.census_births else tables.birth_rate
        """Per resident of the time."""
        self.fixed_births: Floats | None = None
        """[unknown]: the people born into it in a unit of time, if the census sets that."""
        if tables.census_births:
            census, born = model.ages.shares * model.network.population, np.zeros(self.shape)
            born[:: self.width, : chain.size] = tables.birth_rate * census
            self.fixed_births = born.ravel()
        self._regime: Regime | None = None

    def regime(self, factor: float = 1.0) -> "Regime":
        """The equations while the schedule stands at `factor`."""
        if self._regime is None or self._regime.factor != factor:
            self._regime = Regime(self, factor)
        return self._regime

    def placed(self, healthy: Floats) -> Floats:
        """[state], from the people in each of the chain's states."""
        return self.chain.by_home @ healthy if self.instant else healthy

    def contact_rates(self, present: Floats) -> Floats:
        """[infection, place]: the force of infection that one spreader exerts."""
        density_dependent = self.tables.density_dependent
        return np.asarray(contact_rate(self.transmission, present.sum(axis=0), density_dependent))

    def forces(self, present: Floats) -> Floats:
        """[infection, place]. Rounding must not start an epidemic of negative people."""
        spreaders = np.maximum(present, 0)
        if len(self.ages.contacts) > 1:  # N Σᵦ Cₐᵦ Iᵦ/Nᵦ
            by_group = self.ages.apart(spreaders, 0)
            prevalence = ratio(by_group, by_group.sum(axis=1, keepdims=True))
            met = self.ages.contacts @ prevalence.reshape(len(by_group), -1)
            spreaders = met.reshape(present.shape) * spreaders.sum(axis=0)
        return np.asarray(self.contact_rates(present) * spreaders[self.tables.infections[:, 2]])

    @cached_property
    def all_by_home(self) -> Sparse:
        return _kron(np.eye(self.shape[0]), self.by_home)

    @cached_property
    def rank(self) -> Ints | None:
        """For commuting, an order of elimination that fills nothing in: those away go first."""
        if not self.chain.return_rate:
            return None
        return -np.tile(np.arange(self.shape[1]), self.shape[0])

    @cached_property
    def unscheduled(self) -> Sparse:
        """The linear terms that no schedule changes: returns, transitions, births and deaths."""
        compartments, states = self.shape
        terms = _kron(self.changes, _identity(states))
        if self.birth_rate:
            births = np.outer(np.eye(self.width)[0], np.full(self.width, self.birth_rate))
            births = np.kron(np.eye(compartments // self.width), births)
            terms += _kron(births, scipy.sparse.eye_array(states, self.chain.size) @ self.by_home)
        if not self.instant:
            terms += _kron(np.eye(compartments), generator_of(self.chain.under_way).T)
        return terms

    @cached_property
    def scheduled(self) -> Sparse:
        """The linear terms that the schedule's factor multiplies."""
        if self.instant:
            return scipy.sparse.csr_array(self.unscheduled.shape)
        return _kron(np.diag(self.mobility), generator_of(self.chain.leaving).T)


@dataclass(frozen=True, eq=False)
class Regime:
    """The equations with all their rates fixed."""

    equations: Equations
    factor: float

    @cached_property
    def linear(self) -> Sparse:
        return self.equations.unscheduled + self.factor * self.equations.scheduled

    @cached_property
    def presence(self) -> list[Sparse]:
        """[compartment][place, state]: the share of a state's people who are in each place."""
        chain, mobility = self.equations.chain, self.equations.mobility
        if not self.equations.instant:
            return [chain.by_place] * len(mobility)
        by_mobility = {each: chain.presence(self.factor * each) for each in set(mobility)}
        return [by_mobility[each] for each in mobility]

    @cached_property
    def _all_presence(self) -> Sparse:
        return scipy.sparse.block_diag(self.presence, format="csr")

    @cached_property
    def _exposure(self) -> dict[int, Sparse]:
        sources = set(self.equations.tables.infections[:, 0].tolist())
        return {source: self.presence[source].T.tocsr() for source in sources}

    def present(self, people: Floats) -> Floats:
        """[compartment, place]"""
        return np.reshape(self._all_presence @ people.ravel(), (len(people), -1))

    def residents(self, people: Floats) -> Floats:
        """[compartment, home]"""
        if people.shape[1] == self.equations.chain.size:
            return people
        return np.reshape(self.equations.all_by_home @ people.ravel(), (len(people), -1))

    def infections(self, people: Floats, change: Floats, cases: Floats) -> None:
        """Add infections to `change`, [compartment, state], and to `cases`, [age group, home]."""
        equations = self.equations
        infections = equations.tables.infections.tolist()
        forces = equations.forces(self.present(people))
        for (source, target, _), force in zip(infections, forces, strict=True):
            flow = self._exposure[source] @ force
            flow *= people[source]
            change[source] -= flow
            change[target] += flow
            by_home = equations.by_home @ flow if len(flow) > cases.shape[1] else flow
            cases[source // equations.width] += by_home

    def under_forces(self, forces: Floats) -> Sparse:
        """The linear terms, with infection at fixed `forces` among them."""
        terms = self.linear
        infections = self.equations.tables.infections
        for (source, target, _), force in zip(infections, forces, strict=True):
            hazards = scipy.sparse.diags_array(self._exposure[source] @ force)
            change = np.outer(self._unit(target) - self._unit(source), self._unit(source))
            terms = terms + _kron(change, hazards)
        return terms

    def response(self, people: Floats) -> Sparse:
        """[unknown, (infection, place)]: how rates of change depend on each force."""
        blocks = [
            _kron(
                (self._unit(target) - self._unit(source))[:, None],
                scale_rows(self._exposure[source], people[source]),
            )
            for source, target, _ in self.equations.tables.infections
        ]
        return scipy.sparse.csr_array(scipy.sparse.hstack(blocks))

    def influence(self, people: Floats) -> Sparse:
        """[(infection, place), unknown]: how each force depends on the unknowns, with no ages."""
        equations, present = self.equations, self.present(people)
        tables = equations.tables
        dilution = ratio(equations.forces(present), present.sum(axis=0))
        dilution *= not tables.density_dependent
        rows = zip(tables.infections[:, 2], equations.contact_rates(present), dilution, strict=True)
        blocks = [
            [
                scale_rows(where, contact * (compartment == by) - diluted)
                for compartment, where in enumerate(self.presence)
            ]
            for by, contact, diluted in rows
        ]
        return scipy.sparse.csr_array(scipy.sparse.block_array(blocks))

    def jacobian(self, people: Floats, *, exact: bool = True) -> Sparse:
        """Unless `exact`, it leaves out the terms that join everyone in a place to each other."""
        terms = self.under_forces(self.equations.forces(self.present(people)))
        if not (exact and len(self.equations.tables.infections)):
            return terms
        return terms + self.response(people) @ self.influence(people)

    def _unit(self, compartment: int) -> Floats:
        return np.asarray(np.eye(self.equations.shape[0])[compartment])


def _identity(size: int) -> Sparse:
    return scipy.sparse.eye_array(size, format="csr")


def _kron(compartments: Floats, states: Sparse) -> Sparse:
    product = scipy.sparse.kron(scipy.sparse.coo_array(compartments), states, format="csr")
    return scipy.sparse.csr_array(product, dtype=np.float64)
