"""Moving whole people, with the exact probabilities of the chain over any length of time."""

import math

from mobnet._support.jit import inlined, lean_kernel
from mobnet._support.types import Ints
from mobnet.simulation.draws import binomial
from mobnet.simulation.recurrent.plan import Choices, Layout, World
from mobnet.simulation.recurrent.sampling import likely_binomial, scatter

_MOST_JUMPS_AT_ONCE = 500.0  # exp(-jumps) must not underflow.


@lean_kernel
def disperse(world: World, away: Choices, homes: int) -> None:
    """Send the healthy from home to each state with the chance that `away` gives it."""
    healthy = world.counts[0]
    for home in range(homes):
        leaving = binomial(world.stream, healthy[home], away.totals[home])
        healthy[home] -= leaving
        scatter(world.stream, away, home, leaving, healthy, world.sender)


@inlined
def commute(world: World, layout: Layout, compartment: int, mobility: float, time: float) -> None:
    """Commuting, whose cost does not grow with its speed."""
    stream, counts, choices = world.stream, world.counts[compartment], layout.leaving
    visit_ends = -math.expm1(-layout.return_rate * time)
    for home in range(len(world.cases)):
        returned = 0
        for move in range(choices.starts[home], choices.starts[home + 1]):
            state = choices.targets[move]
            if counts[state]:
                ended = likely_binomial(stream, counts[state], visit_ends)
                counts[state] -= ended
                returned += ended
        rate = mobility * choices.totals[home]
        leaving = 0
        if rate > 0 and counts[home] + returned > 0:
            relaxed = -math.expm1(-(rate + layout.return_rate) * time) / (rate + layout.return_rate)
            away_again = 1 - layout.return_rate * relaxed / visit_ends
            leaving = binomial(stream, counts[home], rate * relaxed)
            leaving += binomial(stream, returned, away_again)
            scatter(stream, choices, home, leaving, counts, world.sender)
        counts[home] += returned - leaving


@inlined
def walk(
    world: World, layout: Layout, compartment: int, mobility: float, time: float, infected: bool
) -> None:
    """Any chain, by uniformisation: all try a Poisson number of jumps, at the fastest rate."""
    counts = world.counts[compartment]
    fastest = 0.0
    for state in range(len(counts)):
        rate = mobility * layout.leaving.totals[state] + layout.under_way.totals[state]
        fastest = max(fastest, rate)
    parts = math.ceil(fastest * time / _MOST_JUMPS_AT_ONCE)
    for _ in range(parts):
        mean = fastest * time / parts
        for state in range(len(counts)):
            world.moving[state], counts[state] = counts[state], 0
        jumps, exactly, at_least, anyone = 0, math.exp(-mean), 1.0, True
        while anyone:
            more = at_least - exactly if jumps else -math.expm1(-mean)
            going_on = more / at_least if more > 1e-14 * min(mean, 1.0) else 0.0
            anyone = _jump(world, layout, counts, mobility, fastest, going_on)
            _take_off_again(world, layout, infected)
            jumps += 1
            exactly, at_least = exactly * mean / jumps, more


@inlined
def _jump(
    world: World, layout: Layout, counts: Ints, mobility: float, fastest: float, going_on: float
) -> bool:
    stream, anyone = world.stream, False
    for state in range(len(counts)):
        if not world.moving[state]:
            continue
        trying = binomial(stream, world.moving[state], going_on)
        counts[state] += world.moving[state] - trying
        leaving_rate = mobility * layout.leaving.totals[state]
        rate = leaving_rate + layout.under_way.totals[state]
        jumping = binomial(stream, trying, rate / fastest)
        world.moving[state] = trying - jumping
        anyone |= trying > 0
        if jumping:
            leaving = binomial(stream, jumping, leaving_rate / rate)
            scatter(stream, layout.leaving, state, leaving, world.landed, world.sender)
            scatter(stream, layout.under_way, state, jumping - leaving, world.landed, world.sender)
    return anyone


@inlined
def _take_off_again(world: World, layout: Layout, infected: bool) -> None:
    for state in range(len(world.landed)):
        if world.landed[state]:
            world.moving[state] += world.landed[state]
            world.landed[state] = 0
            home = layout.home[state]
            if infected and not world.cases[home]:
                world.caught_at[home] = world.caught_at[layout.home[world.sender[state]]]
