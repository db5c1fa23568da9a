"""Reading networkx and igraph graphs alike, and converting between them."""

import numbers
import sys
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, get_args

import networkx as nx
import pandas as pd

from mobnet._support.checks import check_choice, listed
from mobnet._support.types import AnyGraph, Backend, NodeId
from mobnet.errors import InputError

if TYPE_CHECKING:
    import igraph as ig

_OWN_NAME = "_name"  # igraph keeps ids in `name`, so a node attribute called that moves here.
MULTIEDGE_KEY = "_nx_multiedge_key"  # Left by igraph's from_networkx; no attribute of the user's.


def is_igraph(graph: object) -> bool:
    """Whether this is an igraph graph, without importing igraph, which loads matplotlib."""
    return "igraph" in sys.modules and isinstance(graph, sys.modules["igraph"].Graph)


def is_graph(graph: object) -> bool:
    """Whether this is a networkx or an igraph graph."""
    return isinstance(graph, nx.Graph) or is_igraph(graph)


def is_missing(value: Any) -> bool:
    """Whether an attribute's value is a blank of Python's, NumPy's or pandas'."""
    is_nan = isinstance(value, numbers.Real) and value != value
    return value is None or value is pd.NA or value is pd.NaT or is_nan


def graph_attributes(graph: AnyGraph) -> dict[str, Any]:
    """A copy of the attributes of the graph as a whole."""
    if isinstance(graph, nx.Graph):
        return dict(graph.graph)
    return {key: graph[key] for key in graph.attributes()}


def holds_rates(graph: AnyGraph) -> bool:
    """Whether the weights are per resident of the origin, as `flow_graph` can mark them."""
    return str(graph_attributes(graph).get("units")) == "per_capita" and bool(graph.is_directed())


def is_daily(graph: AnyGraph) -> bool:
    """Whether the weights are those of one day, as `with_traffic` marks them."""
    return str(graph_attributes(graph).get("time_unit")) == "day"


def node_attributes(graph: AnyGraph) -> dict[NodeId, dict[str, Any]]:
    """A copy of each node's attributes, by id, in the graph's own order."""
    if isinstance(graph, nx.Graph):
        return {node: dict(attributes) for node, attributes in graph.nodes(data=True)}
    if not is_igraph(graph):
        way_out = (
            "Use its to_graph()"
            if hasattr(graph, "to_graph")
            else "For a file or a table, use read_graph"
        )
        raise InputError(
            f"Expected a networkx or igraph graph; got a {type(graph).__name__}. {way_out}."
        )
    records = dict(zip(_igraph_ids(graph), (each.attributes() for each in graph.vs), strict=True))
    for node, record in records.items():
        record["name"] = record.pop(_OWN_NAME, None)
        if record.get("_nx_name") in (None, node):
            record["_nx_name"] = None
    return {node: _present(record) for node, record in records.items()}


def as_networkx(graph: AnyGraph) -> nx.Graph:
    """The graph itself if it is networkx's, else a networkx graph with all that it holds."""
    if isinstance(graph, nx.Graph):
        return graph
    nodes = node_attributes(graph)
    ids = list(nodes)
    kinds = (nx.MultiGraph, nx.MultiDiGraph) if graph.has_multiple() else (nx.Graph, nx.DiGraph)
    converted = kinds[graph.is_directed()]()
    converted.graph.update(graph_attributes(graph))
    converted.add_nodes_from(nodes.items())
    converted.add_edges_from(
        (ids[edge.source], ids[edge.target], _present(edge.attributes())) for edge in graph.es
    )
    return converted


def check_backend(backend: Backend) -> None:
    """Refuse an unknown library. Call it before any long work."""
    check_choice("backend", backend, get_args(Backend))


def backend_of(graph: AnyGraph) -> Backend:
    """The library that a graph belongs to."""
    return "networkx" if isinstance(graph, nx.Graph) else "igraph"


def as_backend(graph: nx.Graph, backend: Backend) -> AnyGraph:
    """The graph itself, or an igraph graph with all that it holds and its ids in `name`."""
    check_backend(backend)
    if backend == "networkx":
        return graph
    # igraph's from_networkx would let a node attribute called `name` overwrite the ids.
    position = {node: at for at, node in enumerate(graph)}
    ends = [(position[source], position[target]) for source, target in graph.edges()]
    converted = new_igraph(len(graph), ends, directed=graph.is_directed())
    for key, value in graph.graph.items():
        converted[str(key)] = value
    for key, column in columns_of([record for *_, record in graph.edges(data=True)]).items():
        converted.es[str(key)] = column
    for key, column in columns_of(list(graph.nodes.values())).items():
        converted.vs[_OWN_NAME if key == "name" else str(key)] = column
    converted.vs["name"] = list(graph)
    if not all(isinstance(node, str) for node in graph):
        converted.vs["_nx_name"] = list(graph)  # Where igraph's to_networkx looks for ids.
    return converted


def columns_of(records: list[dict[Any, Any]]) -> dict[Any, list[Any]]:
    """Each attribute's values, with None where a record has none."""
    keys: dict[Any, Any] = {}
    for record in records:
        keys |= record
    return {key: [record.get(key) for record in records] for key in keys}


def new_igraph(size: int, edges: Iterable[Any], *, directed: bool = False) -> "ig.Graph":
    """An igraph graph on `size` numbered nodes."""
    import igraph as ig

    return ig.Graph(n=size, edges=edges, directed=directed)


def _igraph_ids(graph: "ig.Graph") -> list[NodeId]:
    # igraph.Graph.from_networkx keeps the ids in _nx_name.
    id_key = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
    if id_key is None:
        return list(range(graph.vcount()))
    ids: list[NodeId] = graph.vs[id_key]
    unusable = [name for name, count in Counter(ids).items() if count > 1 or name is None]
    if unusable:
        raise InputError(
            f"The igraph vertex attribute '{id_key}' holds the node ids, but {listed(unusable)} "
            "is missing or repeated. Make the names unique, or delete the attribute."
        )
    return ids


def _present(attributes: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in attributes.items()
        if value is not None and key != MULTIEDGE_KEY
    }
