"""The people that routed travel puts on each link."""

import networkx as nx
import numpy as np

from mobnet._support.checks import shown
from mobnet._support.sparse import ratio, row_numbers
from mobnet._support.types import AnyGraph, Backend, Floats
from mobnet.errors import InputError
from mobnet.mobility.routed import RoutedTravel
from mobnet.networks.convert import as_backend, check_backend
from mobnet.networks.view import Network, as_network


def link_loads(graph: AnyGraph, travel: RoutedTravel, *, backend: Backend = "networkx") -> AnyGraph:
    """The mean number of people who cross each link in a step, while no one is infected.

    It is exact. Compare it with counted traffic by `flow_scores`: routed travel matches the total
    of the weights, but chooses its own destinations and routes.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        travel: The routed travel. Avoidance and `layover` change nothing until there is infection.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        The nodes, with an edge each way for every link, whose `weight` is people a step.

    Raises:
        InputError: If `travel` is not a `RoutedTravel`, or has a schedule.

    Examples:
        >>> G = mn.datasets.us_air_travel()
        >>> loads = mn.link_loads(G, mn.RoutedTravel(None))
        >>> round(loads.size("weight") / G.size("weight"), 6)
        1.0
    """
    check_backend(backend)
    if not isinstance(travel, RoutedTravel):
        raise InputError(f"⟪travel⟫ must be a RoutedTravel; got {shown(travel)}.")
    if travel.schedule is not None:
        raise InputError("Loads hold for steady travel. Leave out ⟪schedule⟫.")
    network = as_network(graph)
    links, ids = network.links, network.ids
    ends = zip(row_numbers(links), links.indices, loads_of(network, travel).tolist(), strict=True)
    loads = nx.DiGraph()
    loads.add_nodes_from((ids[at], network.attributes[at]) for at in network.caller_order)
    loads.add_weighted_edges_from((ids[one], ids[other], load) for one, other, load in ends)
    return as_backend(loads, backend)


def loads_of(network: Network, travel: RoutedTravel) -> Floats:
    """The load on each stored entry of `network.links`."""
    from mobnet.mobility.routing.departures import steady_departures
    from mobnet.mobility.routing.destinations import destinations_of
    from mobnet.mobility.routing.routes import add_loads

    destinations, links = destinations_of(network, travel.destinations), network.links
    pull = ratio(steady_departures(network, travel, destinations), destinations.total)
    by_row, by_column = destinations.weights, destinations.weights.T.tocsr()
    ties = links.data if travel.routing == "traffic" else np.ones(links.nnz)
    starts, neighbours = links.indptr.astype(np.int64), links.indices.astype(np.int64)
    loads = np.zeros(links.nnz)
    for target, row in enumerate(destinations.row):
        outward = pull * by_column[[target]].toarray()[0, destinations.row]
        homeward = 0 if travel.retrace else pull[target] * by_row[[row]].toarray()[0]
        add_loads(starts, neighbours, ties, target, outward + homeward, loads)
    if travel.retrace:  # Sorted by start and by end, links pair up with their reverses.
        ends = row_numbers(links), neighbours
        loads[np.lexsort(ends[::-1])] += loads[np.lexsort(ends)]
    return loads
