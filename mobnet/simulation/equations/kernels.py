"""The rate equations of commuting in one pass, several times faster than sparse products."""

import math
from collections.abc import Callable

import numpy as np

from mobnet._support.jit import lean_kernel
from mobnet._support.types import Array, Floats, Ints
from mobnet.simulation.equations.system import Equations


def commuting_derivative(
    equations: Equations, factor_at: Callable[[float], float]
) -> Callable[[float, Floats], Floats]:
    """The derivative, for a chain that `commuting_chain` made."""
    chain, tables = equations.chain, equations.tables
    # Unsigned numbers spare the kernels their checks for negative indices.
    starts = (chain.size + chain.leaving.indptr[: chain.size + 1]).astype(np.uint64)
    place = chain.place.astype(np.uint64)
    rates = np.concatenate([np.zeros(chain.size), chain.leaving.data])
    travel = (starts, place, rates, chain.return_rates, equations.birth_rate, equations.width)
    present, count = np.empty((equations.shape[0], chain.size)), math.prod(equations.shape)

    def derivative(time: float, values: Floats) -> Floats:
        people = np.ascontiguousarray(values[:count]).reshape(equations.shape)
        slopes = np.empty(len(values))
        change = slopes[:count].reshape(equations.shape)
        cases = slopes[count:].reshape(-1, chain.size)
        cases.fill(0)
        present.fill(0)
        _progress(people, change, equations.changes)
        _commute(people, change, present, factor_at(time) * equations.mobility, *travel)
        _infect(people, change, equations.forces(present), cases, starts, place, tables.infections)
        if equations.fixed_births is not None:
            slopes[:count] += equations.fixed_births
        return slopes

    return derivative


@lean_kernel
def _progress(people: Floats, change: Floats, changes: Floats) -> None:
    for target in range(len(people)):
        row, own, rate = change[target], people[target], changes[target, target]
        for state in range(len(row)):
            row[state] = rate * own[state]
        for source in range(len(people)):
            others, rate = people[source], changes[target, source]
            if rate and source != target:
                for state in range(len(row)):
                    row[state] += rate * others[state]


@lean_kernel
def _commute(
    people: Floats,
    change: Floats,
    present: Floats,
    mobility: Floats,
    starts: Array,
    place: Array,
    rates: Floats,
    return_rates: Floats,
    birth_rate: float,
    width: int,
) -> None:
    for compartment in range(len(people)):
        now, rate_of_change, here = people[compartment], change[compartment], present[compartment]
        newborn = change[compartment - compartment % width]
        for home in range(len(here)):
            at_home, away, net_leaving = now[home], 0.0, 0.0
            setting_out, return_rate = mobility[compartment] * at_home, return_rates[home]
            for state in range(starts[home], starts[home + 1]):
                visitors = now[state]
                arriving = rates[state] * setting_out - return_rate * visitors
                rate_of_change[state] += arriving
                here[place[state]] += visitors
                net_leaving += arriving
                away += visitors
            here[home] += at_home
            rate_of_change[home] -= net_leaving
            newborn[home] += birth_rate * (at_home + away)


@lean_kernel
def _infect(
    people: Floats,
    change: Floats,
    forces: Floats,
    cases: Floats,
    starts: Array,
    place: Array,
    infections: Ints,
) -> None:
    """Add λS for each home and place, with λ the force of infection in the place."""
    for each in range(len(infections)):
        source, target, force = infections[each, 0], infections[each, 1], forces[each]
        exposed, losing, gaining = people[source], change[source], change[target]
        group = source * len(cases) // len(people)
        for home in range(len(force)):
            total = exposed[home] * force[home]
            losing[home] -= total
            gaining[home] += total
            for state in range(starts[home], starts[home + 1]):
                flow = exposed[state] * force[place[state]]
                losing[state] -= flow
                gaining[state] += flow
                total += flow
            cases[group, home] += total
