"""Where trips go, and which of them an intervention turns aside."""

from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.checks import counted, warn
from mobnet._support.jit import as_int64, inlined, lean_kernel
from mobnet._support.types import AnyGraph, Array, Floats, Ints
from mobnet.errors import InputError
from mobnet.models.interventions import Intervention, cut_shares
from mobnet.models.routed import RoutedTravel
from mobnet.networks.paths import components
from mobnet.networks.view import Network, as_network
from mobnet.simulation.alias import alias_tables, alias_value
from mobnet.simulation.draws import uniform
from mobnet.simulation.routed.routes import ALWAYS_OPEN, Routes, next_choice, routes_of, usual_hop

STAY_BY_LENGTH = -1
_MOST_SHARES = ALWAYS_OPEN - 1


class Trips(NamedTuple):
    """All that decides a trip, apart from prevalence."""

    first_entry: Ints
    """[home]: where its alias table of destinations starts."""
    entry_count: Ints
    """[home]: the table's length; 0 where there is nowhere to go."""
    entries: Array
    stay: int
    cut_levels: Floats
    """The different shares by which links are cut, falling. Layer k lacks the first k."""
    closed_from: Array
    """[link]: the first layer that lacks it, or ALWAYS_OPEN."""
    reroute: bool


def plan_trips(
    network: Network, travel: RoutedTravel, intervention: Intervention | None
) -> tuple[Routes, Trips]:
    """The tables that simulations and thresholds both draw trips from."""
    shares = cut_shares(intervention, network, network.links)
    reroute = intervention is None or intervention.trips == "rerouted"
    # No trip ever needs such links, which spares a whole layer of tables.
    unused = (shares == 1) & reroute & (intervention is not None and intervention.start <= 1)
    levels = np.unique(shares[(shares > 0) & ~unused])[::-1].copy()
    if len(levels) > _MOST_SHARES:
        raise InputError(
            f"cut_links has {len(levels):,} different shares, and routed travel takes up to "
            f"{_MOST_SHARES}. Round them."
        )
    closed_from = np.where(shares > 0, np.searchsorted(-levels, -shares) + 1, ALWAYS_OPEN)
    closed_from = np.where(unused, 0, closed_from).astype(np.uint8)
    routes = routes_of(network.links, closed_from, travel.routing == "traffic")
    tables, table_of = _destination_tables(network, travel.destinations)
    return routes, Trips(
        first_entry=tables.indptr[table_of].astype(np.int64),
        entry_count=np.diff(tables.indptr)[table_of].astype(np.int64),
        entries=alias_tables(tables.indptr, tables.indices, tables.data),
        stay=STAY_BY_LENGTH if travel.stay == "trip_length" else int(travel.stay),
        cut_levels=levels,
        closed_from=closed_from,
        reroute=reroute,
    )


def _destination_tables(
    network: Network, destinations: str | AnyGraph
) -> tuple["scipy.sparse.csr_array", Ints]:
    """Rows of weights over destinations, and the row that each home uses."""
    component = components(network.links)
    if not isinstance(destinations, str):
        return _flows_within(network, destinations, component), np.arange(network.size)
    weights = np.ones(network.size) if destinations == "uniform" else getattr(network, destinations)
    # A component's nodes share a row, and draw again when they draw themselves. A node with most
    # of the weight would do that too often, so it gets a row of its own, without itself.
    count = component.max() + 1
    dominant = weights > np.bincount(component, weights)[component] / 2
    nodes = np.arange(network.size)
    rows = np.concatenate([component, count + component])
    data = np.concatenate([weights, weights * ~dominant])
    tables = scipy.sparse.csr_array((data, (rows, np.tile(nodes, 2))), (2 * count, network.size))
    tables.eliminate_zeros()
    return tables, component + count * dominant


def _flows_within(network: Network, graph: AnyGraph, component: Ints) -> "scipy.sparse.csr_array":
    given = as_network(graph)
    position = network.positions(given.ids, "The flow graph in destinations")
    flows = given.flows.tocoo()
    sources, targets = position[flows.row], position[flows.col]
    joined = component[sources] == component[targets]
    if not joined.all():
        unserved = counted(int(np.sum(~joined)), "flow")
        warn(f"Left out {unserved} in destinations that no route serves.")
    return scipy.sparse.csr_array(
        (flows.data[joined], (sources[joined], targets[joined])), (network.size, network.size)
    )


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


@lean_kernel
def draw_layer(stream: Array, routes: Routes, trips: Trips, home: int, destination: int) -> int:
    """The layer in which a trip is made under the intervention, or -1 if it is not made.

    A trip draws one number, and finds closed every link that is cut by more. So a link cut by a
    share is closed to that share of trips, and cutting all links by a half halves all travel.
    """
    ticket = uniform(stream)
    layer = 0
    while layer < len(trips.cut_levels) and trips.cut_levels[layer] > ticket:
        layer += 1
    if next_choice(routes, layer, home, destination) == home:
        return -1
    node = home
    while layer > 0 and not trips.reroute and node != destination:
        onward = usual_hop(stream, routes, as_int64(0), node, destination)
        if next_choice(routes, layer, node, onward) != onward:
            return -1
        node = onward
    return layer
