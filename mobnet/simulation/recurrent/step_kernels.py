"""The kernel that alternates travel and disease."""

import math

from mobnet._support.jit import lean_kernel
from mobnet._support.types import Floats, Ints
from mobnet.simulation.recurrent.movement_kernels import commute, walk
from mobnet.simulation.recurrent.plan import Course, Layout, World
from mobnet.simulation.recurrent.reaction_kernels import add_up, note_arrival, react


@lean_kernel
def advance(
    world: World,
    layout: Layout,
    course: Course,
    first_step: int,
    factors: Floats,
    until_clear: bool,
    totals: Ints,
    by_home: Ints,
) -> int:
    """Make a step for each of the schedule's `factors`, and return how many were made.

    A step is half its travel, the disease, and the other half. Where homes are fixed no record
    shows who is away, so that half waits and joins the next step's first.
    """
    half, owed = course.time_step / 2, 0.0
    for step, factor in enumerate(factors):
        time = (first_step + step + 1) * course.time_step
        _travel(world, layout, course, factor, owed + half, time)
        react(world, layout, course, factor, time)
        owed = half
        if layout.homes_change or step + 1 == len(factors) or factors[step + 1] != factor:
            _travel(world, layout, course, factor, owed, time)
            owed = 0.0
        if not record(world, layout, course, step, totals, by_home) and until_clear:
            return step + 1
    return len(factors)


@lean_kernel
def record(
    world: World, layout: Layout, course: Course, row: int, totals: Ints, by_home: Ints
) -> bool:
    """Fill in a row of `totals`, and of `by_home` if it has any; say if anyone is infected."""
    anyone = False
    for compartment in range(len(world.counts)):
        counts, total = world.counts[compartment], 0
        for state in range(len(counts)):
            total += counts[state]
        totals[row, compartment] = total
        anyone |= course.infected[compartment] and total > 0
        if len(by_home):
            add_up(counts, layout.home, by_home[row, compartment])
    return anyone


@lean_kernel
def _travel(
    world: World, layout: Layout, course: Course, factor: float, length: float, time: float
) -> None:
    for compartment in range(len(world.counts)):
        mobility = factor * layout.mobility[compartment]
        if layout.return_rate > 0:
            commute(world, layout, compartment, mobility, length)
        else:
            walk(world, layout, compartment, mobility, length, course.infected[compartment])
    for place in range(len(world.cases)):
        if math.isnan(world.arrival_time[place]):
            note_arrival(world, layout, course, place, time)
