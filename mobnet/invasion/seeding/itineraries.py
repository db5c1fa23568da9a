"""A weighted sample of round trips, drawn from the simulator's own tables."""

from typing import NamedTuple

import numpy as np

from mobnet._support.draws import new_stream
from mobnet._support.jit import array_kernel, as_int64, doubled, inlined
from mobnet._support.sparse import ratio, row_numbers
from mobnet._support.types import Array, Bools, Floats, Ints
from mobnet.mobility.routing.destinations import Destinations
from mobnet.mobility.routing.routes import Routes, usual_hop
from mobnet.mobility.routing.trips import Trips, draw_stay, is_made

_LEAST_TRIPS = 200_000
_TRIPS_A_NODE = 200
_PILOT_TRIPS = 2_000
_USUAL_HOPS = 8  # Longer trips cost more and tell more, so fewer of them are drawn.
_PICKED_EVENLY = 0.25
_TRIP = np.dtype(
    [
        ("weight", np.float64),  # The trips a step that it stands for, at a rate of 1.
        ("first", np.int64),  # Its stops are first..first + 2 × hops − 1, and the last is home.
        ("hops", np.int32),
        ("stay", np.int32),
        ("layer", np.int64),
    ]
)


class Itineraries(NamedTuple):
    trips: Array
    stops: Array
    first_trip: Ints
    """[home]: trips stand in the order of their homes."""


def draw_itineraries(
    routes: Routes,
    trips: Trips,
    destinations: Destinations,
    departures: Floats,
    count: int,
    rng: np.random.Generator,
) -> Itineraries:
    """About `count` trips, and more under an intervention.

    At real populations the rarest kinds of trip still carry infection. So small homes, small
    destinations and the trips that a deep cut leaves are drawn more often, and weigh less.
    """
    home, destination, drawn = _sample(trips, destinations, departures, count, rng)
    layer = drawn["layer"].copy()
    stops, made = _follow(new_stream(rng), routes, trips, home, destination, layer, drawn)
    first_trip = np.searchsorted(home[made], np.arange(len(departures) + 1))
    del home, destination, layer  # With the route tables, this is the peak of memory.
    return Itineraries(drawn[made], stops, first_trip)


def _sample(
    trips: Trips,
    destinations: Destinations,
    departures: Floats,
    count: int,
    rng: np.random.Generator,
) -> tuple[Ints, Ints, Array]:
    """Homes, destinations, and trips that have only their weights and layers yet."""
    travelling = departures * (destinations.total > 0)
    share = travelling / max(travelling.sum(), 1e-300) + (travelling > 0) / len(departures)
    shares = trips.tier_shares
    effort = np.maximum(shares, min(2 / len(shares), 1)) * (shares > 0)
    quota = np.ceil(np.outer(count * share / 2, effort)).astype(np.int64).ravel()
    home, tier = np.divmod(np.arange(len(quota)), len(shares))
    # Evenly spaced draws cover the destinations better than independent ones.
    quantile = np.arange(quota.sum(), dtype=np.float64) - np.repeat(np.cumsum(quota) - quota, quota)
    quantile += np.repeat(rng.random(len(quota)), quota)
    quantile /= np.repeat(quota, quota)
    destination, weight = _pick(destinations, homes := np.repeat(home, quota), quantile)
    drawn = np.empty(len(homes), dtype=_TRIP)
    drawn["weight"] = weight * np.repeat(ratio(departures[home] * shares[tier], quota), quota)
    drawn["layer"] = np.repeat(trips.layers[tier], quota)
    return homes, destination, drawn


def usual_trips(
    routes: Routes,
    trips: Trips,
    destinations: Destinations,
    departures: Floats,
    rng: np.random.Generator,
) -> int:
    """The size of a sample that is enough for most purposes."""
    hops = draw_itineraries(routes, trips, destinations, departures, _PILOT_TRIPS, rng).trips[
        "hops"
    ]
    length = max(float(hops.mean()) / _USUAL_HOPS, 1.0) if len(hops) else 1.0
    return int((_LEAST_TRIPS + _TRIPS_A_NODE * len(departures)) / length**1.5)


def _pick(destinations: Destinations, home: Ints, quantile: Floats) -> tuple[Ints, Floats]:
    """Destinations, and each one's true chance over its chance of being picked."""
    table, row = destinations.weights, destinations.row[home]
    rows = row_numbers(table)
    chance = (1 - _PICKED_EVENLY) * ratio(table.data, table.sum(axis=1)[rows])
    chance += _PICKED_EVENLY / np.diff(table.indptr)[rows]
    bounds = np.concatenate([[0], np.cumsum(chance)])
    entry = np.searchsorted(bounds, bounds[table.indptr[row]] + quantile, side="right") - 1
    entry = np.minimum(entry, table.indptr[row + 1] - 1)
    weight = (table.data / chance)[entry] / destinations.total[home]
    return table.indices[entry].astype(np.int64), weight


@array_kernel
def _follow(
    stream: Array, routes: Routes, trips: Trips, homes: Ints, ends: Ints, layers: Ints, drawn: Array
) -> tuple[Array, Bools]:
    """Draw each trip's routes and stay. Returns the stops, and which trips are made."""
    longest = 2 * len(trips.first_entry)
    stops = np.empty(10 * len(drawn) + longest, dtype=np.uint16)
    made, used = np.zeros(len(drawn), dtype=np.bool_), as_int64(0)
    for trip in range(len(drawn)):
        home, destination, layer = homes[trip], ends[trip], layers[trip]
        if destination == home or not is_made(stream, routes, trips, layer, home, destination):
            continue
        if used + longest > len(stops):
            stops = doubled(stops)
        hops = _walk(stream, routes, layer, home, destination, stops, used)
        if trips.retrace:
            turn = used + hops - 1
            for back in range(1, hops + 1):
                stops[turn + back] = stops[turn - back] if back < hops else home
        else:
            _walk(stream, routes, layer, destination, home, stops, used + hops)
        drawn[trip]["first"], drawn[trip]["hops"] = used, hops
        drawn[trip]["stay"] = draw_stay(stream, trips, hops)
        made[trip], used = True, used + 2 * hops
    return stops[:used], made


@inlined
def _walk(
    stream: Array, routes: Routes, layer: int, node: int, target: int, stops: Array, first: int
) -> int:
    hops = 0
    while node != target:
        node = usual_hop(stream, routes, layer, node, target)
        stops[first + hops] = node
        hops += 1
    return hops
