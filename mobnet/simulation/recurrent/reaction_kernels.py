"""One step of a disease among whole people: the implicit midpoint rule, made stochastic.

Changes without contact happen in two halves, with chances (1 − QΔ/2)⁻¹ and 1 + QΔ/2, which make
the mean time in every compartment exact. Between them, the infectious transmit for Δ. Those they
infect have half a step left, in which they may change and transmit in their turn.
"""

import math

from mobnet._support.jit import inlined, lean_kernel
from mobnet._support.types import Floats, Ints
from mobnet.simulation.draws import binomial, exponential, poisson, uniform
from mobnet.simulation.recurrent.plan import Course, Layout, World
from mobnet.simulation.recurrent.sampling import likely_binomial, scatter


@inlined
def react(world: World, layout: Layout, course: Course, factor: float, time: float) -> None:
    """Make the step that ends at `time`, in which the schedule stands at `factor`."""
    _change(world, course.first_half)
    _merge(world)
    _give_birth(world, layout, course.births)
    _take_census(world, layout)
    exposure, anyone = course.time_step, True
    while anyone:
        for place in range(len(world.people)):
            _infect_in(world, layout, course, place, exposure, factor, time)
        exposure, anyone = course.time_step / 2, _count_new_spreaders(world, layout, course)
    _give_birth(world, layout, course.births)
    _change(world, course.second_half)
    _merge(world)


@lean_kernel
def note_arrival(world: World, layout: Layout, course: Course, place: int, time: float) -> None:
    """Mark a place that had not been reached if someone infected is there."""
    seen = 0
    for compartment in range(len(course.infected)):
        if course.infected[compartment]:
            for at in range(layout.place_starts[place], layout.place_starts[place + 1]):
                state = layout.by_place[at]
                here = world.counts[compartment, state] + world.changed[compartment, state]
                seen += here
                if here and uniform(world.stream) * seen < here:
                    world.arrival_time[place] = time
                    world.infected_by[place] = world.caught_at[layout.home[state]]


@lean_kernel
def _change(world: World, chances: Floats) -> None:
    for source in range(chances.shape[0]):
        for target in range(chances.shape[1]):
            chance, counts = chances[source, target], world.counts[source]
            if chance > 0:
                for state in range(len(counts)):
                    if counts[state]:
                        changing = likely_binomial(world.stream, counts[state], chance)
                        counts[state] -= changing
                        world.changed[target, state] += changing


@inlined
def _merge(world: World) -> None:
    for compartment in range(len(world.counts)):
        counts, changed = world.counts[compartment], world.changed[compartment]
        for state in range(len(counts)):
            counts[state] += changed[state]
            changed[state] = 0


@inlined
def _give_birth(world: World, layout: Layout, births: float) -> None:
    if births > 0:
        _clear(world.people)
        for compartment in range(len(world.counts)):
            add_up(world.counts[compartment], layout.home, world.people)
            add_up(world.changed[compartment], layout.home, world.people)
        for home in range(len(world.people)):
            world.counts[0, home] += poisson(world.stream, births * world.people[home])


@inlined
def _take_census(world: World, layout: Layout) -> None:
    _clear(world.people)
    for compartment in range(len(world.counts)):
        present = world.spreaders[compartment]
        _clear(present)
        _clear(world.counted[compartment])
        add_up(world.counts[compartment], layout.place, present)
        for place in range(len(present)):
            world.people[place] += present[place]


@inlined
def _count_new_spreaders(world: World, layout: Layout, course: Course) -> bool:
    anyone = False
    for compartment in range(len(world.counts)):
        if course.infectious[compartment]:
            new, counted = world.spreaders[compartment], world.counted[compartment]
            _clear(new)
            add_up(world.changed[compartment], layout.place, new)
            for place in range(len(new)):
                new[place], counted[place] = new[place] - counted[place], new[place]
                anyone |= new[place] > 0
    return anyone


@inlined
def _infect_in(
    world: World,
    layout: Layout,
    course: Course,
    place: int,
    exposure: float,
    factor: float,
    time: float,
) -> None:
    infections, hazards = course.infections, world.hazards
    if not course.density_dependent:
        exposure /= max(world.people[place], 1)
    for each in range(len(infections)):
        spreaders = world.spreaders[infections[each, 2], place]
        hazards[each] = course.transmission[each, place] * spreaders * exposure
    for each in range(len(infections)):
        if hazards[each] > 0:
            if math.isnan(world.arrival_time[place]):
                note_arrival(world, layout, course, place, time)
            chance = _chance_of_infection(infections, hazards, each)
            counts = world.counts[infections[each, 0]]
            # Most states have no case, so draw how many people are spared before the next one.
            mean_spared = -1 / math.log1p(-min(chance, 1.0))
            spared = mean_spared * exponential(world.stream)
            for at in range(layout.place_starts[place], layout.place_starts[place + 1]):
                state = layout.by_place[at]
                if not spared < counts[state]:
                    spared -= counts[state]
                    continue
                new = 1 + binomial(world.stream, counts[state] - int(spared) - 1, chance)
                spared = mean_spared * exponential(world.stream)
                counts[state] -= new
                _note_cases(world, layout.home[state], place, new, time)
                _settle(world, layout, course, infections[each, 1], state, new, factor)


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
def _note_cases(world: World, home: int, place: int, new: int, time: float) -> None:
    world.cases[home] += new
    if uniform(world.stream) * world.cases[home] < new:
        world.caught_at[home] = place
    if world.cases[home] - new < world.outbreak_cases[home] <= world.cases[home]:
        world.outbreak_time[home] = time


@inlined
def _settle(
    world: World, layout: Layout, course: Course, entered: int, state: int, new: int, factor: float
) -> None:
    """Take the newly infected through what is left of the step."""
    dead = len(world.counts)
    for target in range(dead + 1):
        if course.first_half[entered, target] > 0:
            changing = binomial(world.stream, new, course.first_half[entered, target])
            world.changed[target, state] += changing
            new -= changing
    moving = binomial(world.stream, new, course.resettling)
    world.changed[entered, state] += new - moving
    if moving:
        home = layout.home[state]
        rate = factor * layout.mobility[entered] * layout.leaving.totals[home]
        away = binomial(world.stream, moving, rate / (rate + layout.return_rate))
        world.changed[entered, home] += moving - away
        scatter(world.stream, layout.leaving, home, away, world.changed[entered], world.sender)


@lean_kernel
def add_up(counts: Ints, nodes: Ints, into: Ints) -> None:
    """Add each state's count to its node."""
    for state in range(len(counts)):
        into[nodes[state]] += counts[state]


@inlined
def _clear(values: Ints) -> None:
    for at in range(len(values)):
        values[at] = 0
