"""One step of a disease among whole people: the implicit midpoint rule, made stochastic.

Changes without contact happen in two halves, with chances (1 − QΔ/2)⁻¹ and 1 + QΔ/2, which make
the mean time in every compartment exact. Between them, the infectious transmit for Δ. Those they
infect have half a step left, in which they may change and transmit in their turn.
"""

import math

from mobnet._support.draws import binomial, exponential, poisson, uniform
from mobnet._support.jit import inlined, lean_kernel
from mobnet._support.types import Floats, Ints
from mobnet.disease.age_groups import mixed_spreaders
from mobnet.disease.tables import contact_rate
from mobnet.simulation.markov.sampling import likely_binomial, scatter
from mobnet.simulation.markov.state import ChainTables, HalfStepTables, MarkovState

_contact_rate, _mixed_spreaders = inlined(contact_rate), inlined(mixed_spreaders)


@inlined
def react(
    run: MarkovState, moves: ChainTables, disease: HalfStepTables, factor: float, time: float
) -> None:
    """Make the step that ends at `time`, in which the schedule stands at `factor`."""
    _change(run, disease.first_half)
    _merge(run)
    _give_birth(run, moves, disease)
    _count_present(run, moves)
    exposure, anyone = disease.time_step, True
    while anyone:
        for place in range(len(run.people)):
            _infect_in(run, moves, disease, place, exposure, factor, time)
        exposure, anyone = disease.time_step / 2, _count_new_spreaders(run, moves, disease)
    _give_birth(run, moves, disease)
    _change(run, disease.second_half)
    _merge(run)


@lean_kernel
def note_arrival(
    run: MarkovState, moves: ChainTables, disease: HalfStepTables, place: int, time: float
) -> None:
    """Mark a place that had not been reached if someone infected is there."""
    seen = 0
    for compartment in range(len(disease.tables.infected)):
        if disease.tables.infected[compartment]:
            for at in range(moves.place_starts[place], moves.place_starts[place + 1]):
                state = moves.by_place[at]
                here = run.counts[compartment, state] + run.changed[compartment, state]
                seen += here
                if here and uniform(run.stream) * seen < here:
                    run.arrival_time[place] = time
                    run.infected_by[place] = run.caught_at[moves.home[state]]


@lean_kernel
def _change(run: MarkovState, chances: Floats) -> None:
    for source in range(chances.shape[0]):
        for target in range(chances.shape[1]):
            chance, counts = chances[source, target], run.counts[source]
            if chance > 0:
                for state in range(len(counts)):
                    if counts[state]:
                        changing = likely_binomial(run.stream, counts[state], chance)
                        counts[state] -= changing
                        run.changed[target, state] += changing


@inlined
def _merge(run: MarkovState) -> None:
    for compartment in range(len(run.counts)):
        counts, changed = run.counts[compartment], run.changed[compartment]
        for state in range(len(counts)):
            counts[state] += changed[state]
            changed[state] = 0


@inlined
def _give_birth(run: MarkovState, moves: ChainTables, disease: HalfStepTables) -> None:
    width, births = len(run.counts) // len(run.members), disease.births
    for first in range(0, len(run.counts) if births > 0 else 0, width):
        _clear(run.people)
        for compartment in range(first, first + width):
            add_up(run.counts[compartment], moves.home, run.people)
            add_up(run.changed[compartment], moves.home, run.people)
        parents = disease.census[first // width] if disease.tables.census_births else run.people
        for home in range(len(parents)):
            run.counts[first, home] += poisson(run.stream, births * parents[home])


@inlined
def _count_present(run: MarkovState, moves: ChainTables) -> None:
    _clear(run.people)
    width = len(run.counts) // len(run.members)
    for compartment in range(len(run.counts)):
        present, members = run.spreaders[compartment], run.members[compartment // width]
        if compartment % width == 0:
            _clear(members)
        _clear(present)
        _clear(run.counted[compartment])
        add_up(run.counts[compartment], moves.place, present)
        for place in range(len(present)):
            run.people[place] += present[place]
            members[place] += present[place]


@inlined
def _count_new_spreaders(run: MarkovState, moves: ChainTables, disease: HalfStepTables) -> bool:
    anyone = False
    for compartment in range(len(run.counts)):
        if disease.tables.infectious[compartment]:
            new, counted = run.spreaders[compartment], run.counted[compartment]
            _clear(new)
            add_up(run.changed[compartment], moves.place, new)
            for place in range(len(new)):
                new[place], counted[place] = new[place] - counted[place], new[place]
                anyone |= new[place] > 0
    return anyone


@inlined
def _infect_in(
    run: MarkovState,
    moves: ChainTables,
    disease: HalfStepTables,
    place: int,
    exposure: float,
    factor: float,
    time: float,
) -> None:
    infections, hazards = disease.tables.infections, run.hazards
    for each in range(len(infections)):
        by = infections[each, 2]
        spreaders = float(run.spreaders[by, place])
        if len(run.members) > 1:
            here, members = run.spreaders[:, place], run.members[:, place]
            spreaders = _mixed_spreaders(disease.contacts, here, members, by)
        beta, present = disease.tables.transmission[each, place], run.people[place]
        beta *= run.forcing[disease.schedule[place]]
        contact = _contact_rate(beta, present, disease.tables.density_dependent)
        hazards[each] = contact * spreaders * exposure
    for each in range(len(infections)):
        if hazards[each] > 0:
            if math.isnan(run.arrival_time[place]):
                note_arrival(run, moves, disease, place, time)
            chance = _chance_of_infection(infections, hazards, each)
            counts = run.counts[infections[each, 0]]
            group = infections[each, 0] * len(run.members) // len(run.counts)
            # Most states have no case, so draw how many people are spared before the next one.
            mean_spared = -1 / math.log1p(-min(chance, 1.0))
            spared = mean_spared * exponential(run.stream)
            for at in range(moves.place_starts[place], moves.place_starts[place + 1]):
                state = moves.by_place[at]
                if not spared < counts[state]:
                    spared -= counts[state]
                    continue
                new = 1 + binomial(run.stream, counts[state] - int(spared) - 1, chance)
                spared = mean_spared * exponential(run.stream)
                counts[state] -= new
                run.infections[group] += new
                _note_cases(run, moves.home[state], place, new, time)
                _settle(run, moves, disease, infections[each, 1], state, new, factor)


@inlined
def _chance_of_infection(infections: Ints, hazards: Floats, this: int) -> float:
    """The chance of this infection, for one whom the earlier ones that compete with it spared."""
    total = earlier = 0.0
    for each in range(len(infections)):
        if infections[each, 0] == infections[this, 0]:
            total += hazards[each]
            earlier += hazards[each] * (each < this)
    per_hazard = -math.expm1(-total) / total
    return float(hazards[this] * per_hazard / max(1 - earlier * per_hazard, 1e-300))


@inlined
def _note_cases(run: MarkovState, home: int, place: int, new: int, time: float) -> None:
    run.cases[home] += new
    if uniform(run.stream) * run.cases[home] < new:
        run.caught_at[home] = place
    if run.cases[home] - new < run.outbreak_cases[home] <= run.cases[home]:
        run.outbreak_time[home] = time


@inlined
def _settle(
    run: MarkovState,
    moves: ChainTables,
    disease: HalfStepTables,
    entered: int,
    state: int,
    new: int,
    factor: float,
) -> None:
    """Take the newly infected through what is left of the step."""
    dead = len(run.counts)
    for target in range(dead + 1):
        if disease.first_half[entered, target] > 0:
            changing = binomial(run.stream, new, disease.first_half[entered, target])
            run.changed[target, state] += changing
            new -= changing
    home = moves.home[state]
    moving = binomial(run.stream, new, disease.resettling[home])
    run.changed[entered, state] += new - moving
    if moving:
        rate = factor * moves.mobility[entered] * moves.leaving.totals[home]
        away = binomial(run.stream, moving, rate / (rate + moves.return_rates[home]))
        run.changed[entered, home] += moving - away
        scatter(run.stream, moves.leaving, home, away, run.changed[entered], run.sender)


@lean_kernel
def add_up(counts: Ints, nodes: Ints, into: Ints) -> None:
    """Add each state's count to its node."""
    for state in range(len(counts)):
        into[nodes[state]] += counts[state]


@inlined
def _clear(values: Ints) -> None:
    for at in range(len(values)):
        values[at] = 0
