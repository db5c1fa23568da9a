"""The checked, array-backed view of a graph that every model works on."""

import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import scipy

from mobnet._support.checks import check_number, counted, listed, shown, subject, suggestion, warn
from mobnet._support.types import AnyGraph, Array, Backend, ByNode, Floats, Ints, NodeId
from mobnet.errors import InputError
from mobnet.networks.convert import (
    MULTIEDGE_KEY,
    as_backend,
    check_backend,
    columns_of,
    graph_attributes,
    holds_rates,
    node_attributes,
)

_TRAFFIC_NAMES = ("weight", "flow", "count", "passengers", "commuters", "trips", "traffic")
_FORECAST = ("probability", "median", "q10", "q90", "outbreak_median", "likely_source", "delay")
_RESULTS = (
    *("cases", "attack_rate", "outbreak", "arrival_time", "infected_by", "outbreak_time"),
    *(
        "outbreak_frequency",
        "outbreak_frequency_avoiding",
        "mean_arrival_time",
        "ci_low",
        "ci_high",
    ),
    *("risk", "contribution", "spreading", "exposure", "effective_distance"),
    *(f"forecast_{name}" for name in _FORECAST),
)


class EdgeAttributes(NamedTuple):
    """All that edges hold but their weights. Columns are far cheaper to copy than a dict each."""

    sources: Ints
    targets: Ints
    columns: dict[Any, list[Any]]

    def by_pair(self) -> Iterator[tuple[int, int, dict[Any, Any]]]:
        """Parallel edges give lists: what may be an amount or a length cannot be added up."""
        rows = defaultdict(list)
        for row, pair in enumerate(zip(self.sources.tolist(), self.targets.tolist(), strict=True)):
            rows[pair].append(row)
        for (source, target), parallel in rows.items():
            record = {}
            for key, column in self.columns.items():
                values = [column[row] for row in parallel]
                if any(value is not None for value in values):
                    record[key] = values if len(values) > 1 else values[0]
            yield source, target, record


@dataclass(frozen=True, eq=False)
class Network:
    """A graph as arrays.

    Nodes are numbered in the order of their sorted ids, so that no result, a seeded run included,
    depends on the order in which the graph was built. `table` and `series` restore the caller's.
    """

    ids: list[NodeId]
    attributes: list[dict[str, Any]]
    caller_order: Ints
    directed: bool
    edges: "scipy.sparse.csr_array"
    """Weights as given, repeats added up; an undirected edge stands once."""
    graph_attributes: dict[str, Any] = field(default_factory=dict)
    edge_attributes: EdgeAttributes | None = None
    """No model reads these two. They are kept for `to_graph`."""
    weighted: bool = True
    """False if there are edges, and none has a weight."""

    @property
    def size(self) -> int:
        return len(self.ids)

    @cached_property
    def flows(self) -> "scipy.sparse.csr_array":
        """Traffic from row to column, without loops; an undirected edge carries it each way."""
        both = self.edges if self.directed else self.edges + self.edges.T
        flows = scipy.sparse.csr_array(scipy.sparse.triu(both, 1) + scipy.sparse.tril(both, -1))
        flows.eliminate_zeros()
        flows.sort_indices()
        return flows

    @cached_property
    def links(self) -> "scipy.sparse.csr_array":
        """Two-way links, the weights of the two directions added."""
        if not self.directed:
            return self.flows
        return scipy.sparse.csr_array(self.flows + self.flows.T).sorted_indices()

    @property
    def degree(self) -> Ints:
        return np.asarray(np.diff(self.links.indptr), dtype=np.int64)

    @property
    def strength(self) -> Floats:
        return np.asarray(self.links.sum(axis=1), dtype=np.float64)

    @cached_property
    def population(self) -> Floats:
        """Residents of each node; an `InputError` where one is missing or negative."""
        values = [attributes.get("population") for attributes in self.attributes]
        missing = [node for node, value in zip(self.ids, values, strict=True) if value is None]
        if missing:
            raise InputError(
                f"No 'population' on {counted(len(missing), 'node')} of {self.size:,}: "
                f"{listed(missing)}. Set that attribute, or use ⟪with_populations(G)⟫."
                + (
                    " Reading with ⟪only_matched=True⟫ leaves them out."
                    * (len(missing) < self.size)
                )
            )
        return _amounts(values, lambda at: f"The population of node {shown(self.ids[at])}")

    @cached_property
    def people(self) -> Ints:
        """Populations as whole people, for the stochastic engines."""
        if self.population.sum() > 2**53:
            raise InputError("The total population is too large to count in whole people.")
        whole = np.rint(self.population)
        if rounded := np.count_nonzero(np.abs(whole - self.population) > 1e-6):
            warn(f"Rounded the population of {counted(int(rounded), 'node')} to whole people.")
        return whole.astype(np.int64)

    @cached_property
    def _positions(self) -> dict[NodeId, int]:
        return {node: position for position, node in enumerate(self.ids)}

    def positions(self, nodes: Iterable[NodeId], argument: str) -> Ints:
        """The numbers of `nodes`; `argument` is named if one is unknown."""
        nodes = list(nodes)
        try:
            return np.array([self._positions[node] for node in nodes], dtype=np.int64)
        except TypeError as error:
            raise InputError(
                f"{subject(argument)} must name nodes by id; got {shown(nodes)}."
            ) from error
        except KeyError:
            unknown = [node for node in nodes if node not in self._positions]
            hint = suggestion(unknown[0], self.ids) or f" Its ids look like {listed(self.ids, 3)}."
            raise InputError(
                f"{subject(argument)} names {listed(unknown)}, which the network does not have."
                + hint
            ) from None

    def by_node(
        self, values: float | ByNode, argument: str, default: float | None = None
    ) -> Floats:
        """One non-negative number a node, from one number for all or a mapping by id."""
        if not isinstance(values, Mapping | pd.Series):
            return np.full(self.size, check_number(argument, values, 0))
        nodes, given = [node for node, _ in values.items()], [each for _, each in values.items()]
        if len(set(nodes)) < len(nodes):
            raise InputError(
                f"{subject(argument)} names a node twice. Give one value for each node."
            )
        result = np.full(self.size, math.nan if default is None else default, dtype=np.float64)
        result[self.positions(nodes, argument)] = _amounts(
            given, lambda at: f"{argument} for node {shown(nodes[at])}"
        )
        if missing := [self.ids[at] for at in np.flatnonzero(np.isnan(result))]:
            raise InputError(
                f"{subject(argument)} has no value for {listed(missing)}. Give one for each."
            )
        return result

    @cached_property
    def index(self) -> pd.Index:
        """The ids in the caller's order."""
        return id_index([self.ids[at] for at in self.caller_order])

    def series(self, values: Array, name: str) -> pd.Series:
        """Put the caller's ids back on one value a node."""
        return pd.Series(values[self.caller_order], self.index, dtype=values.dtype, name=name)

    def table(self, **columns: Array) -> pd.DataFrame:
        """Put the caller's ids back on several values a node."""
        return pd.DataFrame({name: self.series(each, name) for name, each in columns.items()})

    def to_graph(self, results: pd.DataFrame, backend: Backend = "networkx") -> AnyGraph:
        """The graph of `to_networkx`, with `results` as node attributes."""
        check_backend(backend)
        graph = self.to_networkx()
        annotate(graph, results)
        return as_backend(graph, backend)

    def to_networkx(self) -> nx.Graph:
        """A copy of the caller's graph, with the weights of `edges`."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.graph.update(self.graph_attributes)
        graph.add_nodes_from((self.ids[at], self.attributes[at]) for at in self.caller_order)
        edges = self.edges.tocoo()
        graph.add_weighted_edges_from(
            (self.ids[source], self.ids[target], weight)
            for source, target, weight in zip(
                edges.row, edges.col, edges.data.tolist(), strict=True
            )
        )
        for source, target, record in (
            self.edge_attributes.by_pair() if self.edge_attributes else ()
        ):
            graph.edges[self.ids[source], self.ids[target]].update(record)
        return graph


def as_network(graph: "AnyGraph | Network", *, quiet: bool = False) -> Network:
    """Check a graph and turn it into arrays. Unless `quiet`, say which edges models leave out."""
    if isinstance(graph, Network):
        return graph
    attributes = node_attributes(graph)
    if not attributes:
        raise InputError("The graph is empty: it has no nodes.")
    ids = sorted(attributes, key=sort_key)
    position = {node: at for at, node in enumerate(ids)}
    caller_order = np.array([position[node] for node in attributes], dtype=np.int64)

    sources, targets, columns = edge_columns(graph, position, caller_order)
    given = columns.pop("weight")
    unweighted = sum(weight is None for weight in given)
    weights = _amounts(
        [1.0 if weight is None else weight for weight in given] if unweighted else given,
        lambda at: f"The weight of edge {shown(ids[sources[at]])} to {shown(ids[targets[at]])}",
    )
    with np.errstate(over="ignore"):
        if not np.isfinite(2 * weights.sum()):
            raise InputError("The edge weights are too large to add up. Scale them down.")
    if not graph.is_directed():
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    edges = scipy.sparse.csr_array((weights, (sources, targets)), shape=(len(ids), len(ids)))
    if not quiet:
        _tell_repairs(
            loops=int(np.sum(sources == targets)),
            idle=int(np.sum((weights == 0) & (sources != targets))),
            unweighted=unweighted if unweighted < len(given) else 0,
        )
        if unweighted == len(given):
            _tell_other_traffic(columns)
    ordered = [attributes[node] for node in ids]
    facts = graph_attributes(graph) | ({"units": "people"} if holds_rates(graph) else {})
    others = EdgeAttributes(sources, targets, columns) if columns else None
    directed, weighted = bool(graph.is_directed()), not given or unweighted < len(given)
    network = Network(ids, ordered, caller_order, directed, edges, facts, others, weighted)
    if holds_rates(graph):  # Models count people.
        edges.data *= np.repeat(network.population, np.diff(edges.indptr))
    return network


def id_index(ids: Sequence[NodeId]) -> pd.Index:
    """An index that keeps ids as they are: tuples stay whole, and integers never turn to floats."""
    uniform = len({type(node) for node in ids}) == 1
    return pd.Index(ids, name="id", dtype=None if uniform else object, tupleize_cols=False)


def annotate(graph: nx.Graph, results: pd.DataFrame) -> None:
    """Set each column of `results` as a node attribute, in place of any earlier results."""
    for attributes in graph.nodes.values():
        # Users have attributes called "median" too, so those go only beside a forecast's own.
        forecast = "probability" in attributes and bool(
            attributes.keys() & {"q10", "likely_source"}
        )
        if forecast or "attack_rate" in attributes or "effective_distance" in attributes:
            for name in _RESULTS + _FORECAST * forecast:
                attributes.pop(name, None)
    for name, column in results.items():
        for node, value, missing in zip(results.index, column.tolist(), column.isna(), strict=True):
            if missing:
                graph.nodes[node].pop(name, None)
            else:
                graph.nodes[node][name] = value


def edge_columns(
    graph: AnyGraph, position: dict[NodeId, int], caller_order: Ints
) -> tuple[Ints, Ints, dict[Any, list[Any]]]:
    """The numbers of each edge's ends, and copies of the attributes, in the graph's own order.

    There is always a `weight`. A value is None where an edge has none.
    """
    if not isinstance(graph, nx.Graph):
        sources, targets = caller_order[np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)].T
        columns = {key: graph.es[key] for key in graph.es.attributes() if key != MULTIEDGE_KEY}
    elif graph.is_directed() and not graph.is_multigraph():  # Twice as fast as asking for edges.
        rows = [row for _, row in graph.adjacency()]
        sources = np.repeat([position[node] for node, _ in graph.adjacency()], list(map(len, rows)))
        targets = np.array([position[node] for row in rows for node in row], dtype=np.int64)
        columns = columns_of([edge for row in rows for edge in row.values()])
    else:
        ends: list[int] = []
        records = []
        for source, target, record in graph.edges(data=True):
            ends += position[source], position[target]
            records.append(record)
        sources, targets = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        columns = columns_of(records)
    return sources, targets, {"weight": [None] * len(sources)} | columns


def _amounts(values: list[Any], describe: Callable[[int], str]) -> Floats:
    kinds = set(map(type, values))
    if bool not in kinds and all(issubclass(kind, numbers.Real) for kind in kinds):
        amounts = np.array(values, dtype=np.float64)
        if np.all(np.isfinite(amounts) & (amounts >= 0)):
            return amounts
    return np.array([check_number(describe(at), value, 0) for at, value in enumerate(values)])


def _tell_other_traffic(columns: dict[Any, list[Any]]) -> None:
    for name in [name for name in columns if str(name).strip().lower() in _TRAFFIC_NAMES][:1]:
        warn(
            f"No edge has a 'weight', so all count alike and {name!r} plays no part. If that is "
            f"the traffic, copy it: nx.set_edge_attributes(G, nx.get_edge_attributes(G, {name!r}), "
            "'weight')."
        )


def _tell_repairs(loops: int, idle: int, unweighted: int) -> None:
    repairs = [f"left out {counted(loops, 'self-loop')}"] if loops else []
    repairs += [f"left out {counted(idle, 'edge')} of weight 0"] if idle else []
    repairs += [f"took 1 for {counted(unweighted, 'edge')} with no weight"] if unweighted else []
    if repairs:
        warn(f"The model {' and '.join(repairs)}.")


def sort_key(node: Any) -> tuple[int, Any]:
    """Puts ids of any types in one order. Checkpoints hash it, so it must not change."""
    if isinstance(node, np.generic):
        node = node.item()
    if isinstance(node, numbers.Real):
        return 0, node
    if isinstance(node, str):
        return 1, node
    if isinstance(node, tuple):
        return 2, [sort_key(part) for part in node]
    if isinstance(node, frozenset):
        return 3, sorted(sort_key(part) for part in node)
    # The default repr holds an address, which would order nodes differently in each process.
    return 4, "" if " at 0x" in repr(node) else repr(node)
