"""Cascades of outbreaks over the seeding matrix, with no clock and no travellers.

Who is infected in the end hardly depends on when things happen. So a cascade goes by generations:
each node's cases infect others at home, and send seeds along the node's row.
"""

import math
from typing import NamedTuple

import numpy as np

from mobnet._support.jit import as_int64, inlined, kernel, lean_kernel
from mobnet._support.types import Array, Floats, Ints
from mobnet.invasion.cascade import Cascade
from mobnet.invasion.seeding import BROUGHT_HOME, CAUGHT, PASSED_ON, TAKEN_OUT
from mobnet.simulation.alias import alias_value
from mobnet.simulation.draws import binomial, exponential, poisson, struck, uniform

_SUMMED_UP_TO = 12  # More infectious periods than this are drawn as one.


class _Progress(NamedTuple):
    susceptible: Ints
    cases: Ints
    new_cases: Ints
    visits: Ints
    """[node]: contacts that infectious visitors have made there."""
    listed: Array
    """[node]: whether it is in `upcoming`, the nodes with something to do."""
    upcoming: Ints
    upcoming_count: Ints
    exposed_away: Ints
    """[group]: the travellers exposed in this generation."""


@kernel
def run_cascades(stream: Array, cascade: Cascade, initial: Ints, outbreaks: Ints) -> None:
    """Run one cascade from each row of `initial`, and count each node's `outbreaks`."""
    size = len(cascade.people)
    state = _Progress(
        np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64),
        np.zeros(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.int64),
        np.zeros(1, np.int64), np.zeros(size, np.int64),
    )  # fmt: skip
    current, periods = np.zeros(size, np.int64), np.zeros(size)
    unexposed = np.zeros(len(cascade.overlap))
    for sample in range(len(initial)):
        for node in range(size):
            state.susceptible[node] = cascade.people[node] - initial[sample, node]
            state.cases[node] = state.new_cases[node] = initial[sample, node]
            state.exposed_away[node] = 0
            if initial[sample, node]:
                _list(state, node)
        while state.upcoming_count[0]:
            count, state.upcoming_count[0] = state.upcoming_count[0], 0
            for at in range(count):
                current[at] = state.upcoming[at]
                state.listed[current[at]] = False
            for group in range(len(unexposed)):
                unexposed[group] = math.exp(-state.exposed_away[group] * cascade.overlap[group])
                state.exposed_away[group] = 0
            for at in range(count):
                periods[at] = _infect_locally(stream, cascade, state, current[at])
            for at in range(count):
                node = current[at]
                _send(stream, cascade, state, node, periods[at], unexposed[cascade.group[node]])
            if cascade.settling:
                _exchange(stream, cascade, state, periods)
        for node in range(size):
            outbreaks[node] += state.cases[node] >= cascade.outbreak_cases[node]


@inlined
def _exchange(stream: Array, cascade: Cascade, state: _Progress, pull: Floats) -> None:
    """Let a generation of healthy settlers bring the immunity of the places that they left."""
    size, people = len(cascade.people), cascade.people
    for node in range(size):
        pull[node] = 0.0
    for node in range(size):
        share = state.susceptible[node] / max(people[node], 1)
        for entry in range(cascade.starts[node], cascade.starts[node + 1]):
            other = cascade.columns[entry]
            gap = share * people[other] - state.susceptible[other]
            pull[other] += cascade.amounts[entry, TAKEN_OUT] * gap
    for node in range(size):
        state.susceptible[node] += math.floor(pull[node] * cascade.renewal[node] + uniform(stream))


@inlined
def _list(state: _Progress, node: int) -> None:
    if not state.listed[node]:
        state.listed[node] = True
        state.upcoming[state.upcoming_count[0]] = node
        state.upcoming_count[0] += 1


@inlined
def _infect_locally(stream: Array, cascade: Cascade, state: _Progress, node: int) -> float:
    """Replace a node's cases with those that they infect there. Returns their infectious time."""
    periods = _periods(stream, cascade.step_hazard, cascade.recovery, state.new_cases[node])
    cases = struck(stream, state.susceptible[node], periods * cascade.local_hazard[node])
    state.new_cases[node] = cases
    state.cases[node] += cases
    state.susceptible[node] -= cases
    if cases:
        _list(state, node)
    return periods


@lean_kernel
def _periods(stream: Array, step_hazard: float, recovery: float, cases: int) -> float:
    """The infectious time of so many cases, in units of the mean period."""
    if cases > _SUMMED_UP_TO:
        # A gamma variable with the right mean and variance, by Wilson and Hilferty's cube.
        spread = (1.0 - recovery if step_hazard else 1.0) / (9.0 * cases)
        normal = math.sqrt(2.0 * exponential(stream)) * math.cos(math.pi * uniform(stream))
        return cases * max(1.0 - spread + normal * math.sqrt(spread), 0.0) ** 3
    total = 0.0
    for _ in range(cases):
        wait = exponential(stream)
        total += (int(wait / step_hazard) + 1) * recovery if step_hazard else wait
    return total


@inlined
def _send(
    stream: Array,
    cascade: Cascade,
    state: _Progress,
    node: int,
    periods: float,
    unexposed: float,
) -> None:
    """Send the seeds of a node's latest cases: one by one if they are few, else entry by entry.

    A share `unexposed` of travellers met no infection earlier on the trip.
    """
    # Infectious visitors, too, infect other visitors.
    pressure = periods + state.visits[node] * cascade.contact_pressure[node]
    state.visits[node] = 0
    if pressure == 0.0:
        return
    residents, visitors = cascade.by_residents[node], cascade.by_visitors[node]
    first, size = cascade.starts[node], cascade.starts[node + 1] - cascade.starts[node]
    expected = pressure * cascade.row_total[node]
    few = expected < 2 * size
    spared = 1.0 if few else _spared_visitors(cascade, state, first, size)
    for turn in range(poisson(stream, expected) if few else size):
        entry = alias_value(cascade.entries, first, size, uniform(stream)) if few else first + turn
        taken_out = residents * cascade.amounts[entry, TAKEN_OUT]
        passed_on = visitors * cascade.amounts[entry, PASSED_ON]
        returning = visitors * unexposed * cascade.amounts[entry, BROUGHT_HOME]
        caught = visitors * cascade.amounts[entry, CAUGHT]
        leaving = taken_out * periods / pressure
        if few:
            drawn = uniform(stream) * (caught + taken_out + passed_on)
            ill, well = int(drawn < returning), int(returning <= drawn < caught)
            contacts = int(caught <= drawn < caught + leaving)
            if passed_on > 0.0 and drawn >= caught + taken_out:
                home = _visitors_home(stream, cascade, node)
                contacts = int(uniform(stream) < _spared(cascade, state, home))
        else:
            ill = poisson(stream, pressure * returning)
            well = poisson(stream, pressure * max(caught - returning, 0.0))
            contacts = poisson(stream, pressure * (leaving + passed_on * spared))
        _receive(stream, cascade, state, as_int64(cascade.columns[entry]), contacts, ill, well)


@inlined
def _spared(cascade: Cascade, state: _Progress, home: int) -> float:
    """The susceptible share of a node's residents, halfway through this generation."""
    return float(state.susceptible[home] + state.new_cases[home] / 2) / max(cascade.people[home], 1)


@inlined
def _spared_visitors(cascade: Cascade, state: _Progress, first: int, size: int) -> float:
    """The susceptible share of a row's visitors."""
    visitors = spared = 0.0
    for entry in range(first, first + size):
        visitors += cascade.amounts[entry, CAUGHT]
        spared += cascade.amounts[entry, CAUGHT] * _spared(
            cascade, state, as_int64(cascade.columns[entry])
        )
    return spared / visitors if visitors else 0.0


@inlined
def _visitors_home(stream: Array, cascade: Cascade, node: int) -> int:
    """Where a random one of a node's visitors lives."""
    first, size = cascade.starts[node], cascade.starts[node + 1] - cascade.starts[node]
    while True:
        entry = alias_value(cascade.entries, first, size, uniform(stream))
        caught = cascade.amounts[entry, CAUGHT]
        weight = cascade.by_visitors[node] * (caught + cascade.amounts[entry, PASSED_ON])
        weight += cascade.by_residents[node] * cascade.amounts[entry, TAKEN_OUT]
        if uniform(stream) * weight < cascade.by_visitors[node] * caught:
            return as_int64(cascade.columns[entry])


@inlined
def _receive(
    stream: Array, cascade: Cascade, state: _Progress, node: int, contacts: int, ill: int, well: int
) -> None:
    """Visitors make `contacts`; residents exposed elsewhere come home `ill`, or `well` again."""
    if cascade.settling:  # They are cases already.
        state.new_cases[node] += contacts
        if contacts:
            _list(state, node)
        return
    exposures = binomial(stream, contacts, cascade.resident_share[node]) + ill
    people = cascade.people[node]
    if exposures + well == 1:
        infected = int(uniform(stream) * people < state.susceptible[node])
        new_cases = infected * exposures
    else:
        infected = struck(stream, state.susceptible[node], (exposures + well) / max(people, 1))
        new_cases = binomial(stream, infected, exposures / max(exposures + well, 1))
    state.cases[node] += infected
    state.susceptible[node] -= infected
    state.exposed_away[cascade.group[node]] += ill + well
    state.new_cases[node] += new_cases
    state.visits[node] += contacts
    if new_cases or contacts:
        _list(state, node)
