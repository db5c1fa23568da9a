"""The travel half of a step: setting out, hopping, arriving.

Each pass over the travellers does one thing and hardly branches, so that the processor can overlap
their reads of the route tables. Those who need more thought are listed and handled afterwards.
"""

import math

import numpy as np

from mobnet._support.jit import lean_kernel
from mobnet._support.types import Array, Floats
from mobnet.simulation.draws import exponential, uniform
from mobnet.simulation.routed.routes import Routes, next_hops, usual_hop
from mobnet.simulation.routed.state import Behaviour, Course, World
from mobnet.simulation.routed.trips import Trips, draw_destination, draw_layer, draw_stay


@lean_kernel
def set_out(
    stream: Array,
    routes: Routes,
    trips: Trips,
    behaviour: Behaviour,
    world: World,
    travellers: Array,
    count: int,
    step: int,
    node: int,
    person: int,
) -> tuple[int, int, int]:
    """Start this step's trips, from `person` of `node` on.

    Everyone at home stands in one line, and geometric skips along it find those who leave. Returns
    the number of travellers, and the node and person to go on from if the array filled up.
    """
    nodes = len(world.at_home)
    mean_skip = -1.0 / math.log1p(-behaviour.top_rate)
    while count < len(travellers):
        person += int(min(exponential(stream) * mean_skip, 2.0**61))
        while person >= world.at_home[node]:
            person -= world.at_home[node]
            node += 1
            if node == nodes:
                return count, node, 0
        compartment, rank = 0, person
        while rank >= world.home[node, compartment]:
            rank -= world.home[node, compartment]
            compartment += 1
        person += 1
        eagerness = behaviour.relative_rate[compartment]
        if trips.entry_count[node] == 0 or (eagerness < 1.0 and uniform(stream) >= eagerness):
            continue
        destination = draw_destination(stream, trips, node)
        if behaviour.cancel_trips and uniform(stream) < world.prevalence[destination]:
            continue
        layer = 0
        if step >= behaviour.restricted_from:
            layer = draw_layer(stream, routes, trips, node, destination)
            if layer < 0:
                continue
        person -= 1  # The line closes up behind the one who left.
        world.home[node, compartment] -= 1
        world.at_home[node] -= 1
        new = travellers[count]
        new["place"] = new["home"] = new["infected_in"] = node
        new["target"], new["compartment"], new["layer"] = destination, compartment, layer
        new["staying"], new["clock"] = False, step
        count += 1
    return count, node, person


@lean_kernel
def hop_heedless(stream: Array, routes: Routes, travellers: Array) -> None:
    """Move everyone one hop along a shortest path."""
    for at in range(len(travellers)):
        each = travellers[at]
        each["place"] = usual_hop(stream, routes, each["layer"], each["place"], each["target"])


@lean_kernel
def hop_wary(
    stream: Array,
    routes: Routes,
    trips: Trips,
    behaviour: Behaviour,
    prevalence: Floats,
    travellers: Array,
    listed: Array,
) -> None:
    """Move everyone to the neighbour that costs least."""
    h = behaviour.h
    # A hop off the shortest paths costs at least 0, so can only win where the others cost as much.
    detour_from = h / (1.0 - h) * (1.0 - 1e-12) if h < 0.5 else math.inf
    undecided = 0
    for at in range(len(travellers)):
        each = travellers[at]
        first, end = next_hops(routes, each["layer"], each["place"], each["target"])
        onward = routes.members[np.uint64(first)]
        risky = (prevalence[onward] >= detour_from) & (onward != each["target"])
        open_question = (end - first > 1) | risky
        each["place"] = each["place"] if open_question else onward
        listed[np.uint64(undecided)] = at
        undecided += open_question
    for at in range(undecided):
        each = travellers[listed[at]]
        first, end = next_hops(routes, each["layer"], each["place"], each["target"])
        onward = _least_infected(stream, routes, prevalence, first, end)
        if prevalence[onward] >= detour_from:
            onward = _cheapest(stream, routes, trips, behaviour, prevalence, each, onward)
        each["place"] = onward


@lean_kernel
def _least_infected(stream: Array, routes: Routes, prevalence: Floats, first: int, end: int) -> int:
    by_traffic = len(routes.member_share) > 0
    least, tied, best = math.inf, 0.0, first
    for at in range(first, end):
        level = prevalence[routes.members[np.uint64(at)]]
        weight = routes.member_share[np.uint64(at)] if by_traffic else 1.0
        tied = (0.0 if level < least else tied) + (weight if level <= least else 0.0)
        least = min(least, level)
        best = at if (level == least) & (uniform(stream) * tied < weight) else best
    return int(routes.members[np.uint64(best)])


@lean_kernel
def _cheapest(
    stream: Array,
    routes: Routes,
    trips: Trips,
    behaviour: Behaviour,
    prevalence: Floats,
    traveller: Array,
    on_path: int,
) -> int:
    """The cheapest of all neighbours, given the cheapest one `on_path`."""
    h, place, layer = behaviour.h, traveller["place"], traveller["layer"]
    hops = routes.hops[layer * len(prevalence) + traveller["target"]]
    least, tied, best = -h + (1.0 - h) * prevalence[on_path], 0.0, on_path
    for link in range(behaviour.first_link[place], behaviour.first_link[place + 1]):
        neighbour = behaviour.neighbours[link]
        danger = (1.0 - h) * prevalence[neighbour]
        if -h + danger > least or 0 < trips.closed_from[link] <= layer:
            continue
        cost = h * np.int8(np.int64(hops[neighbour]) - np.int64(hops[place])) + danger
        if cost < least:
            least, tied = cost, 0.0
        if cost == least:
            tied += behaviour.link_weight[link]
            if uniform(stream) * tied < behaviour.link_weight[link]:
                best = neighbour
    return best


@lean_kernel
def count_visitors(
    stream: Array, course: Course, world: World, travellers: Array, listed: Array, step: int
) -> int:
    """Count who is where, note first arrivals, and list those who are at their target."""
    world.visitors[:] = 0
    arrived = 0
    for at in range(len(travellers)):
        each = travellers[at]
        place, compartment = each["place"], each["compartment"]
        world.visitors[place, compartment] += 1
        world.busy[place] |= course.restless[compartment]
        listed[np.uint64(arrived)] = at
        arrived += place == each["target"]
        if course.infected[compartment] & (world.arrival_step[place] >= step):
            world.arrival_step[place] = step
            world.first_arrivals[place] += 1
            if uniform(stream) * world.first_arrivals[place] < 1.0:
                world.infected_by[place] = each["infected_in"]
    return arrived


@lean_kernel
def arrive(
    stream: Array, trips: Trips, world: World, travellers: Array, arrived: Array, step: int
) -> int:
    """Let the `arrived` stay, turn back or rejoin the residents. Returns the travellers left."""
    count, dead = len(travellers), world.home.shape[1] - 1
    for at in range(
        len(arrived) - 1, -1, -1
    ):  # Backwards, so that gaps can be filled from the end.
        each = travellers[arrived[at]]
        if each["target"] == each["home"]:
            world.home[each["home"], each["compartment"]] += 1
            world.at_home[each["home"]] += each["compartment"] != dead
            count -= 1
            travellers[arrived[at]] = travellers[count]
            continue
        if each["staying"]:
            each["clock"] -= 1
        else:
            each["staying"] = True
            each["clock"] = draw_stay(stream, trips, step - each["clock"] + 1)
        if each["clock"] == 0:
            each["target"] = each["home"]
    return count
