"""The share of its exposure to an outbreak that a traveller who avoids infection still has.

A row of the seeding matrix needs only its own node to be infected. One who would pass through it
takes a tied route if there is one. Failing that it steps aside while prevalence is above h/(1−h),
or back while it is above twice that. It then tries again, and if it has found no way round by the
time that prevalence falls below that barrier, it passes through after all.

One who retraces its route comes back through the node just if it passed through on the way out,
and meets the outbreak as it is by then.
"""

import math
from typing import NamedTuple

import numpy as np

from mobnet._support.draws import uniform
from mobnet._support.jit import array_kernel, as_int64, inlined
from mobnet._support.sparse import ratio
from mobnet._support.types import Array, Floats, Ints
from mobnet.disease.local_outbreak import LocalOutbreak
from mobnet.invasion.seeding.itineraries import Itineraries
from mobnet.invasion.seeding.matrix import BROUGHT_HOME, CAUGHT, PASSED_ON, TAKEN_OUT, Seeding
from mobnet.mobility.routing.routes import Routes, next_choice, usual_hop
from mobnet.mobility.routing.trips import RoutedMovement, Trips

_ASIDE, _BACK, _NO_WAY = range(3)
_START = 1e-4  # The prevalence from which an outbreak's curve is followed.
_PHASES = 8  # Whole steps can fall anywhere on the curve of a fast outbreak.


class Avoidance(NamedTuple):
    """Shares are of all the exposure that an outbreak brings on a steady stream of visitors."""

    breaks_ties: bool
    not_cancelled: Floats
    """[node]: the share left to those bound for it."""
    below: Floats
    """[barrier, node]: the share that falls while prevalence is below the barrier."""
    steps_above: Floats
    """[barrier, node]"""
    on_release: Floats
    """[barrier, node]: the share of one step, just after prevalence has fallen below it."""
    so_far: Floats
    """[kind of node, step]: the share that falls before that step of the curve."""
    kind: Ints
    """[node]"""
    first_case: Floats
    """[node]: its step on the curve; negative where one case is less than the curve starts from."""
    first_above: Floats
    """[barrier, node]: the step at which prevalence passes the barrier."""
    first_link: Ints
    neighbours: Ints
    link_weight: Floats


def avoidance_of(movement: RoutedMovement, local: LocalOutbreak, lead: int) -> Avoidance:
    """`lead` is the steps from setting out, when a trip may be cancelled, to the visit."""
    h, links = movement.h, movement.links
    kinds, kind = np.unique([local.beta, local.susceptible], axis=1, return_inverse=True)
    (beta, susceptible), kind = kinds, kind.ravel()
    start = _START * (1 + np.abs(beta - local.recovery)) ** (np.arange(_PHASES)[:, None] / _PHASES)
    prevalence = np.array([0 * start, *local.course(beta, start, 1.0)])
    exposure = -np.expm1(-beta * prevalence)
    prevalence *= susceptible  # Travellers see it as a share of all who are there.
    earlier = np.pad(prevalence, ((lead, 0), (0, 0), (0, 0)))[: len(prevalence)]
    barriers = np.array([1.0, 2.0]) * (h / (1 - h) if h < 1 else math.inf)
    above = prevalence > barriers[:, None, None, None]
    rising = np.arange(len(prevalence))[:, None, None] < prevalence.argmax(axis=0)
    by_step = exposure.sum(axis=1)
    # An outbreak that takes hold grows as if from 1/(1−q) cases.
    lead_in = -np.log(np.maximum(local.people * local.establishment_probability, 1) * _START)

    def share(amounts: Floats) -> Floats:
        return ratio(amounts.sum(axis=(-3, -2)), exposure.sum(axis=(0, 1)))[..., kind]

    return Avoidance(
        breaks_ties=h < 1,
        not_cancelled=1 - share(exposure * earlier) * movement.cancel_trips,
        below=np.ascontiguousarray(1 - share(exposure * above)),
        steps_above=np.ascontiguousarray(above.sum(axis=1).mean(axis=1)[:, kind]),
        on_release=np.ascontiguousarray(share(exposure[1:] * (above[:, :-1] & ~above[:, 1:]))),
        so_far=np.ascontiguousarray(ratio(by_step.cumsum(axis=0) - by_step, by_step.sum(axis=0)).T),
        kind=kind.astype(np.int64),
        first_case=ratio(lead_in, np.log1p(np.maximum(local.growth_rate, 0))),
        first_above=np.ascontiguousarray((rising & ~above).sum(axis=1).mean(axis=1)[:, kind]),
        first_link=links.indptr.astype(np.int64),
        neighbours=links.indices.astype(np.int64),
        link_weight=links.data if movement.by_traffic else np.ones(links.nnz),
    )


def true_share_left(seeding: Seeding) -> Floats:
    """[node]: the factor that makes avoidance take its true share off that row of m.

    In m visitors catch more than they do in a fast outbreak, where no one is infected twice.
    Avoidance acts on visitors alone, so it would seem to take off too much.
    """
    local, elsewhere = seeding.local, seeding.rows != seeding.columns
    ones = np.ones(len(local.beta))
    residents, passed_on, brought_home, caught = (
        seeding.matrix(seeding.amounts[:, way] * elsewhere) @ ones
        for way in (TAKEN_OUT, PASSED_ON, BROUGHT_HOME, CAUGHT)
    )
    wary = passed_on + brought_home
    plain = wary * np.maximum(ratio(local.r0 * seeding.presence.visitors, caught), 1)
    infecting = local.exposure_that_infects(seeding.presence.visitor_stay)
    true = ratio(residents + infecting * wary, residents + infecting * plain)
    return true * ratio(residents + plain, residents + wary)


@array_kernel
def exposure_left(
    stream: Array, routes: Routes, trips: Trips, avoidance: Avoidance, sample: Itineraries
) -> Array:
    """[stop]: the share of the exposure there that is left, if its node alone has an outbreak."""
    left, size = np.ones(len(sample.stops), dtype=np.float32), len(avoidance.not_cancelled)
    for trip in sample.trips:
        layer, turn = as_int64(trip["layer"]), trip["first"] + trip["hops"] - 1
        home, destination = sample.stops[turn + trip["hops"]], sample.stops[turn]
        left[turn] = avoidance.not_cancelled[destination]
        for stop in range(trip["first"], turn + (0 if trips.retrace else trip["hops"])):
            if stop == turn or not avoidance.breaks_ties:
                continue
            place = as_int64(home if stop == trip["first"] else sample.stops[stop - 1])
            target, node = as_int64(destination if stop < turn else home), sample.stops[stop]
            back, lag = 2 * turn - stop, 2 * (turn - stop) + trip["stay"]
            if next_choice(routes, layer, place, target) >= size:
                left[stop] = 0
                if trips.retrace:
                    left[back] = _so_far(avoidance, node, avoidance.first_case[node] + lag)
            elif avoidance.steps_above[_ASIDE, node]:
                barrier, circling = _detour(
                    stream, routes, trips, avoidance, layer, place, as_int64(node), target
                )
                if barrier == _NO_WAY:
                    continue
                released = circling * avoidance.on_release[barrier, node]
                left[stop] = avoidance.below[barrier, node] + released
                if trips.retrace:
                    left[back] = _left_later(avoidance, barrier, node, circling, lag)
    return left


@inlined
def _left_later(avoidance: Avoidance, barrier: int, node: int, circling: float, lag: int) -> float:
    """The share left to those who come back through `node`, `lag` steps after they got through."""
    first = avoidance.first_above[barrier, node] + lag
    end = first + avoidance.steps_above[barrier, node]
    by_end = _so_far(avoidance, node, end)
    released = circling * (_so_far(avoidance, node, end + 1) - by_end)
    return 1 - by_end + _so_far(avoidance, node, first) + released


@inlined
def _so_far(avoidance: Avoidance, node: int, step: float) -> float:
    shares = avoidance.so_far[avoidance.kind[node]]
    step = min(max(step, 0.0), len(shares) - 1.0)
    before, after = shares[math.floor(step)], shares[math.ceil(step)]
    return float(before + (after - before) * (step % 1))


@inlined
def _detour(
    stream: Array,
    routes: Routes,
    trips: Trips,
    avoidance: Avoidance,
    layer: int,
    place: int,
    infected: int,
    target: int,
) -> tuple[int, float]:
    """For a traveller in `place` whose only shortest way is through `infected`: the barrier that
    turns it away, and the steps that it spends circling."""
    hops = routes.hops[layer * len(avoidance.not_cancelled) + target]
    place, barrier = _way_round(stream, trips, avoidance, hops, layer, place, infected)
    if barrier == _NO_WAY:
        return barrier, 0.0
    # As many steps' travellers are still circling at the end as one spends steps circling.
    step, circling, weight, longest = 0, 0.0, 1.0, avoidance.steps_above[barrier, infected]
    while step < longest:
        steps = 1
        if hops[place] == (hops[infected] + 2) & 255:
            place, steps = usual_hop(stream, routes, layer, place, target), 2
        if next_choice(routes, layer, place, target) != infected:
            break
        circling += weight * min(steps, longest - step)
        if step + steps > 2 * weight:  # Half of the long walks go on, and count double.
            if uniform(stream) < 0.5:
                break
            weight *= 2
        step += steps
        place, _ = _way_round(stream, trips, avoidance, hops, layer, place, infected)
    return barrier, circling


@inlined
def _way_round(
    stream: Array,
    trips: Trips,
    avoidance: Avoidance,
    hops: Array,
    layer: int,
    place: int,
    infected: int,
) -> tuple[int, int]:
    """One of the other neighbours that lose least distance, and the distance that it loses."""
    best, least, tied = infected, as_int64(_NO_WAY), 0.0
    for link in range(avoidance.first_link[place], avoidance.first_link[place + 1]):
        neighbour = avoidance.neighbours[link]
        if neighbour == infected or trips.closed[layer, link]:
            continue
        lost = as_int64(hops[neighbour] != hops[place])
        if lost < least:
            least, tied = lost, 0.0
        if lost == least:
            tied += avoidance.link_weight[link]
            if uniform(stream) * tied < avoidance.link_weight[link]:
                best = neighbour
    return best, least
