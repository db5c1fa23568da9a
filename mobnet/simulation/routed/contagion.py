"""The disease half of a step. All chances come from the counts before it."""

import math

import numpy as np

from mobnet._support.jit import as_int64, inlined, lean_kernel
from mobnet._support.types import Array
from mobnet.simulation.draws import binomial, exponential, struck
from mobnet.simulation.routed.state import CERTAIN, Course, World


@inlined
def spread(stream: Array, course: Course, world: World, travellers: Array, step: int) -> None:
    """Infect, cure, bury and bear, among residents and travellers."""
    busy = 0
    for node in range(len(world.busy)):
        world.busy_nodes[np.uint64(busy)] = node
        busy += world.busy[node]
    nodes = world.busy_nodes[:busy]
    highest = 0.0
    for at in range(busy):
        highest = max(highest, _set_hazards(course, world, nodes[at]))
        _change_residents(stream, course, world, nodes[at], step)
    if highest > 0.0:
        _change_travellers(stream, course, world, travellers, highest, step)
    survey(course, world, nodes)


@inlined
def _set_hazards(course: Course, world: World, number: int) -> float:
    """Work out one node's hazards. Returns a bound on the total of any compartment there."""
    node, present = np.uint64(number), as_int64(world.at_home[number])
    for compartment in range(len(course.infected) - 1):
        present += world.visitors[node, compartment]
    infection = 0.0
    for change in range(course.first_infection, len(course.source)):
        kind = np.uint64(change - course.first_infection)
        by, beta = np.uint64(course.by[kind]), course.transmission[node, kind]
        sources = world.home[node, by] + world.visitors[node, by]
        contact = beta if course.density_dependent else beta / max(present, 1)
        world.hazard[node, change] = min(sources * _hazard_of(contact), CERTAIN)
        infection += world.hazard[node, change]
    return infection + course.top_fixed_hazard


@inlined
def _hazard_of(chance: float) -> float:
    """−ln(1 − chance). For a small chance the series is quicker, and exact to the last digit."""
    if chance < 1e-3:
        return chance * (1 + chance * (1 / 2 + chance * (1 / 3 + chance * (1 / 4 + chance / 5))))
    return -math.log1p(-chance) if chance < 1.0 else CERTAIN


@inlined
def _change_residents(stream: Array, course: Course, world: World, number: int, step: int) -> None:
    node, dead, unchanged = np.uint64(number), len(course.infected) - 1, world.scratch
    for compartment in range(dead):
        unchanged[compartment] = world.home[node, compartment]
    born = binomial(stream, world.residents[node], course.birth_rate) if course.birth_rate else 0
    for change in range(len(course.source)):
        source, target = np.uint64(course.source[change]), np.uint64(course.target[change])
        moved = struck(stream, unchanged[source], world.hazard[node, change])
        if moved:
            unchanged[source] -= moved
            world.home[node, source] -= moved
            world.home[node, target] += moved
            if course.target[change] == dead:
                world.at_home[node] -= moved
            _record(course, world, change, number, moved, step)
    if born:
        world.home[node, 0] += born
        world.at_home[node] += born
        world.residents[node] += born
        world.totals[0] += born


@inlined
def _change_travellers(
    stream: Array, course: Course, world: World, travellers: Array, highest: float, step: int
) -> None:
    """Lay the travellers end to end, each `highest` long, and jump along them by waiting times.

    Whoever a jump lands on changes if it lands within its own hazards.
    """
    at = -1
    while True:
        wait = exponential(stream)
        if wait >= (len(travellers) - at - 1) * highest:
            return
        passed = min(int(wait / highest), len(travellers) - at - 2)
        at += passed + 1
        wait = max(wait - passed * highest, 0.0)
        each = travellers[at]
        place, source = each["place"], each["compartment"]
        if not world.busy[place]:
            continue
        for change in range(len(course.source)):
            wait -= world.hazard[place, change] * (course.source[change] == source)
            if wait < 0.0:
                each["compartment"] = course.target[change]
                world.visitors[place, source] -= 1
                world.visitors[place, course.target[change]] += 1
                if change >= course.first_infection:
                    each["infected_in"] = place
                _record(course, world, change, as_int64(each["home"]), as_int64(1), step)
                break


@inlined
def _record(course: Course, world: World, change: int, home: int, people: int, step: int) -> None:
    world.totals[np.uint64(course.source[change])] -= people
    world.totals[np.uint64(course.target[change])] += people
    if change >= course.first_infection:
        world.cases[home] += people
        if world.cases[home] >= world.outbreak_cases[home]:
            world.outbreak_step[home] = min(world.outbreak_step[home], step)
    elif course.target[change] == len(course.infected) - 1:
        world.residents[home] -= people


@lean_kernel
def survey(course: Course, world: World, nodes: Array) -> None:
    """Bring the prevalence of `nodes` up to date, and let the quiet ones rest."""
    living = len(course.infected) - 1
    for at in range(len(nodes)):
        node = np.uint64(nodes[at])
        present = infectious = restless = 0
        for compartment in range(living):
            people = world.home[node, compartment] + world.visitors[node, compartment]
            present += people
            infectious += people * course.infectious[compartment]
            restless += people * course.restless[compartment]
        world.prevalence[node] = infectious / max(present, 1)
        world.busy[node] = restless > 0 or course.birth_rate > 0.0
