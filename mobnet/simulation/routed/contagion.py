"""The disease half of a step. All chances come from the counts before it."""

import math

import numpy as np

from mobnet._support.jit import as_int64, lean_kernel
from mobnet._support.types import Array
from mobnet.simulation.draws import binomial, uniform
from mobnet.simulation.routed.state import Course, World


@lean_kernel
def spread(stream: Array, course: Course, world: World, travellers: Array, step: int) -> None:
    """Infect, cure, bury and bear, among residents and travellers."""
    busy = 0
    for node in range(len(world.busy)):
        world.busy_nodes[np.uint64(busy)] = node
        busy += world.busy[node]
    nodes = world.busy_nodes[:busy]
    _set_chances(course, world, nodes)
    _change_residents(stream, course, world, nodes, step)
    _change_travellers(stream, course, world, travellers, step)
    survey(course, world, nodes)


@lean_kernel
def _set_chances(course: Course, world: World, nodes: Array) -> None:
    living = len(course.infected) - 1
    for at in range(len(nodes)):
        node = np.uint64(nodes[at])
        present = 0
        for compartment in range(living):
            present += world.home[node, compartment] + world.visitors[node, compartment]
            world.any_chance[node, compartment] = 0.0
        for change in range(len(course.source)):
            chance = course.fixed_chance[change]
            if change < len(course.by):
                by = np.uint64(course.by[change])
                sources = world.home[node, by] + world.visitors[node, by]
                if sources > 0:
                    beta = course.transmission[node, change]
                    contact = min(beta if course.density_dependent else beta / present, 1.0)
                    chance = -math.expm1(sources * math.log1p(-contact))
            world.chance[node, change] = chance
            source = np.uint64(course.source[change])
            world.any_chance[node, source] += (1.0 - world.any_chance[node, source]) * chance


@lean_kernel
def _change_residents(stream: Array, course: Course, world: World, nodes: Array, step: int) -> None:
    dead, unchanged = len(course.infected) - 1, world.scratch
    for at in range(len(nodes)):
        node = np.uint64(nodes[at])
        for compartment in range(dead):
            unchanged[compartment] = world.home[node, compartment]
        born = binomial(stream, world.residents[node], course.birth_rate)
        for change in range(len(course.source)):
            source, target = np.uint64(course.source[change]), np.uint64(course.target[change])
            moved = binomial(stream, unchanged[source], world.chance[node, change])
            unchanged[source] -= moved
            world.home[node, source] -= moved
            world.home[node, target] += moved
            if course.target[change] == dead:
                world.at_home[node] -= moved
            _record(course, world, change, nodes[at], moved, step)
        if born:
            world.home[node, 0] += born
            world.at_home[node] += born
            world.residents[node] += born
            world.totals[0] += born


@lean_kernel
def _change_travellers(
    stream: Array, course: Course, world: World, travellers: Array, step: int
) -> None:
    for at in range(len(travellers)):
        each = travellers[at]
        place, source = each["place"], each["compartment"]
        drawn = uniform(stream)
        if drawn >= world.any_chance[place, source]:
            continue
        so_far = 0.0
        for change in range(len(course.source)):
            if course.source[change] != source:
                continue
            so_far += (1.0 - so_far) * world.chance[place, change]
            if drawn < so_far:
                each["compartment"] = course.target[change]
                world.visitors[place, source] -= 1
                world.visitors[place, course.target[change]] += 1
                if change < len(course.by):
                    each["infected_in"] = place
                _record(course, world, change, as_int64(each["home"]), as_int64(1), step)
                break


@lean_kernel
def _record(course: Course, world: World, change: int, home: int, people: int, step: int) -> None:
    world.totals[np.uint64(course.source[change])] -= people
    world.totals[np.uint64(course.target[change])] += people
    if change < len(course.by):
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
        if not world.busy[node]:
            for compartment in range(living):
                world.any_chance[node, compartment] = 0.0
