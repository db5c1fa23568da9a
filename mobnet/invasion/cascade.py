"""Cascades of outbreaks over the seeding matrix, with no clock and no travellers.

Who is infected in the end hardly depends on when things happen. So a cascade goes by generations:
each node's cases infect others at home, and send seeds along the node's row.
"""

import math
from typing import NamedTuple

import numpy as np

from mobnet._support.jit import as_int64, inlined, kernel, lean_kernel
from mobnet._support.types import Array, Floats, Ints
from mobnet.invasion.seeding import BROUGHT_HOME, CAUGHT, PASSED_ON, TAKEN_OUT, Seeding
from mobnet.models.leaving import ratio
from mobnet.simulation.alias import alias_tables, alias_value
from mobnet.simulation.draws import binomial, exponential, poisson, struck, uniform

_SUMMED_UP_TO = 12  # More infectious periods than this are drawn as one.


class Cascade(NamedTuple):
    """A seeding matrix at one rate of travel. Pressure is counted in infectious periods."""

    people: Ints
    outbreak_cases: Ints
    step_hazard: float
    """−ln(1 − μ) where periods are whole steps, and 0 where they are exponential."""
    recovery: float
    local_hazard: Floats
    """[node]: what one period of a resident's brings on each other resident."""
    resident_share: Floats
    """[node]: of those who are there."""
    contact_pressure: Floats
    """[node]: the periods that make one contact."""
    by_residents: Floats
    """[node]: turns a row's TAKEN_OUT into seeds per period."""
    by_visitors: Floats
    """[node]: the same for its other amounts."""
    overlap: float
    """Turns a generation's exposures of travellers into those that one has had at other stops."""
    settling: bool
    """Whether those who arrive stay for good, as in diffusion."""
    renewal: Floats
    """[node]: turns the TAKEN_OUT that reaches it into the share of it replaced in a generation."""
    starts: Ints
    columns: Array
    amounts: Array
    entries: Array
    """Alias tables over each row's entries."""
    row_total: Floats


class _Progress(NamedTuple):
    susceptible: Ints
    cases: Ints
    new_cases: Ints
    visits: Ints
    """[node]: contacts that infectious visitors have made there."""
    listed: Array
    """[node]: whether it is in `upcoming`, the nodes with something to do."""
    upcoming: Ints
    counters: Ints


_UPCOMING, _SUSCEPTIBLE, _EXPOSED_AWAY = range(3)


def cascade_of(seeding: Seeding, rate: float, people: Ints, outbreak_cases: Ints) -> Cascade:
    """Scale a seeding matrix to a rate, allowing for those who are away and those who visit."""
    local, presence = seeding.local, seeding.presence
    at_home = 1 / (1 + rate * ratio(presence.away, people))
    infectious_at_home = 1 / (1 + rate * ratio(presence.infectious_away, people))
    setting_out = rate * float(ratio(at_home @ presence.away, presence.away.sum()))
    present = people * at_home + setting_out * presence.visitors
    infecting = local.exposure_that_infects(presence.visitor_stay)
    by_residents = ratio(rate * infectious_at_home, people)
    by_visitors = ratio(setting_out * infectious_at_home * infecting, present)
    amounts, rows = seeding.amounts, seeding.rows
    weights = by_visitors[rows] * (amounts[:, PASSED_ON] + amounts[:, CAUGHT])
    weights += by_residents[rows] * amounts[:, TAKEN_OUT]
    inflow = np.bincount(seeding.columns, amounts[:, TAKEN_OUT], len(people))
    return Cascade(
        people=people,
        outbreak_cases=outbreak_cases,
        step_hazard=-math.log(max(1 - local.recovery, 1e-300)) if local.stepwise else 0.0,
        recovery=local.recovery,
        local_hazard=ratio(local.r0 * infectious_at_home * at_home, present),
        resident_share=ratio(people * at_home, present),
        contact_pressure=ratio(1.0, local.r0),
        by_residents=by_residents,
        by_visitors=by_visitors,
        overlap=local.recovery * presence.elsewhere / setting_out if setting_out else 0.0,
        settling=presence.settlers is not None,
        renewal=ratio(-np.expm1(-ratio(rate * (presence.settlers or 0) * inflow, people)), inflow),
        starts=seeding.starts,
        columns=seeding.columns,
        amounts=amounts,
        entries=alias_tables(seeding.starts, np.arange(len(rows), dtype=np.int32), weights),
        row_total=np.bincount(rows, weights, len(people)).astype(np.float64),
    )


@kernel
def run_cascades(stream: Array, cascade: Cascade, initial: Ints, outbreaks: Ints) -> None:
    """Run one cascade from each row of `initial`, and count each node's `outbreaks`."""
    size = len(cascade.people)
    state = _Progress(
        np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64),
        np.zeros(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.int64),
        np.zeros(3, np.int64),
    )  # fmt: skip
    current, periods = np.zeros(size, np.int64), np.zeros(size)
    for sample in range(len(initial)):
        state.counters[_SUSCEPTIBLE] = state.counters[_EXPOSED_AWAY] = everyone = 0
        for node in range(size):
            state.susceptible[node] = cascade.people[node] - initial[sample, node]
            state.cases[node] = state.new_cases[node] = initial[sample, node]
            state.counters[_SUSCEPTIBLE] += state.susceptible[node]
            everyone += cascade.people[node]
            if initial[sample, node]:
                _list(state, node)
        while state.counters[_UPCOMING]:
            count, state.counters[_UPCOMING] = state.counters[_UPCOMING], 0
            for at in range(count):
                current[at] = state.upcoming[at]
                state.listed[current[at]] = False
            spared = state.counters[_SUSCEPTIBLE] / everyone
            unexposed = math.exp(-state.counters[_EXPOSED_AWAY] * cascade.overlap)
            state.counters[_EXPOSED_AWAY] = 0
            for at in range(count):
                periods[at] = _infect_locally(stream, cascade, state, current[at])
            spared = (spared + state.counters[_SUSCEPTIBLE] / everyone) / 2
            for at in range(count):
                _send(stream, cascade, state, current[at], periods[at], spared, unexposed)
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
        state.upcoming[state.counters[_UPCOMING]] = node
        state.counters[_UPCOMING] += 1


@inlined
def _infect_locally(stream: Array, cascade: Cascade, state: _Progress, node: int) -> float:
    """Replace a node's cases with those that they infect there. Returns their infectious time."""
    periods = _periods(stream, cascade.step_hazard, cascade.recovery, state.new_cases[node])
    cases = struck(stream, state.susceptible[node], periods * cascade.local_hazard[node])
    state.new_cases[node] = cases
    state.cases[node] += cases
    state.susceptible[node] -= cases
    state.counters[_SUSCEPTIBLE] -= cases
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
    spared: float,
    unexposed: float,
) -> None:
    """Send the seeds of a node's latest cases: one by one if they are few, else entry by entry.

    A share `spared` of travellers is susceptible, and `unexposed` met no infection on the way.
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
    for turn in range(poisson(stream, expected) if few else size):
        entry = alias_value(cascade.entries, first, size, uniform(stream)) if few else first + turn
        taken_out = residents * cascade.amounts[entry, TAKEN_OUT]
        passed_on = visitors * cascade.amounts[entry, PASSED_ON]
        returning = visitors * unexposed * cascade.amounts[entry, BROUGHT_HOME]
        caught = visitors * cascade.amounts[entry, CAUGHT]
        visiting = taken_out * periods / pressure + passed_on * spared
        if few:
            drawn = uniform(stream) * (caught + taken_out + passed_on)
            ill, well = int(drawn < returning), int(returning <= drawn < caught)
            contacts = int(caught <= drawn < caught + visiting)
        else:
            ill = poisson(stream, pressure * returning)
            well = poisson(stream, pressure * max(caught - returning, 0.0))
            contacts = poisson(stream, pressure * visiting)
        _receive(stream, cascade, state, as_int64(cascade.columns[entry]), contacts, ill, well)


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
    state.counters[_SUSCEPTIBLE] -= infected
    state.counters[_EXPOSED_AWAY] += ill + well
    state.new_cases[node] += new_cases
    state.visits[node] += contacts
    if new_cases or contacts:
        _list(state, node)
