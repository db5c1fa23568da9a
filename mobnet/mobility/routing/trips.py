"""Where trips go, and which of them an intervention turns aside."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mobnet._support.alias import alias_tables, alias_value
from mobnet._support.draws import uniform
from mobnet._support.jit import as_int64, inlined, lean_kernel
from mobnet._support.sparse import Sparse
from mobnet._support.types import Array, Bools, Floats, Ints
from mobnet.errors import InputError
from mobnet.mobility.interventions import Timetable
from mobnet.mobility.routing.departures import Departures
from mobnet.mobility.routing.destinations import Destinations
from mobnet.mobility.routing.routes import Routes, next_choice, routes_of, usual_hop
from mobnet.schedule import Schedule

STAY_BY_LENGTH = -1
_MOST_SHARES = 254  # A traveller keeps its layer in one byte.


@dataclass(frozen=True, eq=False)
class RoutedMovement:
    """Routed travel on a network. It fixes the route tables, which take long to build."""

    links: Sparse
    destinations: Destinations
    departures: Departures
    mobility: Floats
    """[compartment]: what the chance of setting out is multiplied by."""
    h: float
    cancel_trips: bool
    by_traffic: bool
    stay: int | str
    layover: float
    retrace: bool
    cuts: tuple[Floats, ...]
    """[regime][link]: the share of trips to which it is closed."""
    timetable: Timetable
    schedule: Schedule

    def check_volume(self, factor: float) -> None:
        """Refuse a `factor` of the schedule that would send more people than there are."""
        if (top := factor * self.departures.chance.max() * self.mobility.max()) > 1 + 1e-9:
            raise InputError(
                "With any ⟪schedule⟫ and travel by age group, some people's chance of setting out "
                f"in a step is {top:.3g}, which exceeds 1. Lower those, or the rate."
            )


class Trips(NamedTuple):
    """All that decides a trip, in one regime, apart from prevalence."""

    first_entry: Ints
    """[home]: where its alias table of destinations starts."""
    entry_count: Ints
    """[home]: the table's length; 0 where there is nowhere to go."""
    entries: Array
    stay: int
    retrace: bool
    restricted: bool
    cut_levels: Floats
    """The different shares by which links are cut, falling. Tier k lacks the first k."""
    tier_shares: Floats
    """[tier]: the share of trips that `draw_layer` puts in it."""
    layers: Ints
    """[tier]: its layer of the route tables."""
    closed: Bools
    """[layer, link]"""
    reroute: bool


def plan_trips(movement: RoutedMovement) -> tuple[Routes, list[Trips]]:
    """The tables that simulations and thresholds both draw trips from, with `Trips` by regime."""
    timetable, cuts = movement.timetable, movement.cuts
    reroute = [each is None or each.trips == "rerouted" for each in timetable.regimes]
    # Links that are closed at every step need no route tables in which they are open.
    used = {timetable.at(max(start, 1)) for start in timetable.starts}
    never = np.all([(cuts[each] == 1) & reroute[each] for each in used], axis=0)
    levels = [np.unique(shares[(shares > 0) & ~never])[::-1].copy() for shares in cuts]
    if (count := sum(map(len, levels))) > _MOST_SHARES:
        raise InputError(
            f"⟪cut_links⟫ has {count:,} different shares, and routed travel takes up to "
            f"{_MOST_SHARES}. Round them."
        )
    tiers = [
        [(never | (shares >= level)).tobytes() for level in (np.inf, *own)]
        for shares, own in zip(cuts, levels, strict=True)
    ]
    distinct = list(dict.fromkeys(each for own in tiers for each in own))
    closed = np.array([np.frombuffer(each, np.bool_) for each in distinct])
    table, row = movement.destinations.weights, movement.destinations.row
    entries = alias_tables(table.indptr, table.indices, table.data)
    return routes_of(movement.links, closed, movement.by_traffic), [
        Trips(
            first_entry=table.indptr[row].astype(np.int64),
            entry_count=np.diff(table.indptr)[row].astype(np.int64),
            entries=entries,
            stay=STAY_BY_LENGTH if movement.stay == "trip_length" else int(movement.stay),
            retrace=movement.retrace,
            restricted=regime > 0,
            cut_levels=own,
            tier_shares=-np.diff(np.concatenate([[1.0], own, [0.0]])),
            layers=np.array([distinct.index(each) for each in tiers[regime]]),
            closed=closed,
            reroute=reroute[regime],
        )
        for regime, own in enumerate(levels)
    ]


@inlined
def draw_destination(stream: Array, trips: Trips, home: int) -> int:
    """A destination for a resident of `home`, which must have somewhere to go."""
    first, size = trips.first_entry[home], trips.entry_count[home]
    while True:
        drawn = alias_value(trips.entries, first, size, uniform(stream))
        if drawn != home:
            return drawn


@inlined
def draw_stay(stream: Array, trips: Trips, hops: int) -> int:
    """The extra steps at a destination that took `hops` to reach."""
    return int(uniform(stream) * (2 * hops + 1)) if trips.stay == STAY_BY_LENGTH else trips.stay


@inlined
def draw_layer(stream: Array, trips: Trips) -> int:
    """The layer of a trip under the intervention.

    A trip draws one number, and finds closed every link that is cut by more. So a link cut by a
    share is closed to that share of trips, and cutting all links by a half halves all travel.
    """
    ticket = uniform(stream)
    tier = 0
    while tier < len(trips.cut_levels) and trips.cut_levels[tier] > ticket:
        tier += 1
    return int(trips.layers[tier])


@lean_kernel
def is_made(
    stream: Array, routes: Routes, trips: Trips, layer: int, home: int, destination: int
) -> bool:
    """Whether a trip in this layer takes place, or is lost to the intervention."""
    if next_choice(routes, layer, home, destination) == home:
        return False
    node = home
    while layer > 0 and not trips.reroute and node != destination:
        onward = usual_hop(stream, routes, as_int64(0), node, destination)
        if next_choice(routes, layer, node, onward) != onward:
            return False
        node = onward
    return True
