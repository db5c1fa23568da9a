"""Merging nodes: airports into metropolitan areas, blocks into counties."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
import scipy

from mobnet._support.checks import check_number, counted, listed, shown, suggestion, warn
from mobnet._support.types import AnyGraph, Floats, NodeId
from mobnet.errors import InputError
from mobnet.networks.convert import as_backend, backend_of, is_missing
from mobnet.networks.coordinates import IN_PLANE, LOCATE_NODES, ON_GLOBE, coordinates
from mobnet.networks.distances import EARTH_RADIUS_KM, unit_vectors
from mobnet.networks.traffic import edge_list
from mobnet.networks.view import Network, as_network

Grouping: TypeAlias = "str | Mapping[Any, Any] | pd.Series | Callable[[Any], Any]"

_ROUNDING = 1e-14  # Of distances, in radii of the globe.
_WORKED_OUT = {"population", "label", "members", *ON_GLOBE, *IN_PLANE}


def merge_nodes(
    graph: AnyGraph, by: "Grouping | None" = None, *, within_km: float | None = None
) -> AnyGraph:
    """Return a graph with one node for each group of nodes. Populations and weights add up.

    Traffic inside a group becomes a loop, which models leave out. A merged node lies at the mean
    position of its people, or where it has none, of its traffic. It has the `label` of the
    member whose id it takes, if any, and the other text and flags on which its members agree.
    Other numbers may be amounts, and are dropped. A warning names the attributes that are dropped.

    Args:
        graph: Any networkx or igraph graph. Per-capita weights are turned into people.
        by: Each node's group, which becomes the new id: the name of a node attribute, a mapping
            or Series by id, or a function of the id. Every node needs one.
        within_km: Merge around hubs instead. From the most traffic down, a node is a hub unless
            there is one within this distance. Every other node joins its nearest hub, whose id
            the group takes, so groups never chain. With `by`, only nodes of one group merge.

    Returns:
        A graph of the same library, without parallel edges, with the same graph attributes.
        Each node has `members`, a list of the ids that it stands for. Edges have only `weight`.

    Raises:
        InputError: If neither `by` nor `within_km` is given, a node has no group, or `within_km`
            comes without latitudes and longitudes.

    Examples:
        >>> G = mn.merge_nodes(mn.with_populations(mn.chain(4), "uniform"), lambda node: node // 2)
        >>> G.nodes[1]["members"], G.nodes[1]["population"], list(G.edges(data="weight"))
        ([2, 3], 2000, [(0, 0, 1.0), (0, 1, 1.0), (1, 1, 1.0)])
    """
    if by is None and within_km is None:
        raise InputError("Say which nodes to merge: give ⟪by=⟫ or ⟪within_km=⟫.")
    km = None if within_km is None else check_number("within_km", within_km, above=0)
    network = as_network(graph, quiet=True)
    groups = [0] * network.size if by is None else _groups(network, by)
    new_ids = groups if km is None else _hubs(network, km, groups)

    members: dict[NodeId, list[int]] = {new_ids[at]: [] for at in network.caller_order}
    for at, node in enumerate(new_ids):
        members[node].append(at)
    merged = nx.DiGraph() if network.directed else nx.Graph()
    merged.graph.update(network.graph_attributes)
    strength = network.strength
    lost: set[str] = set()
    for node, group in members.items():
        merged.add_node(node)
        merged.nodes[node].update(_attributes(network, node, group, strength[group], by))
        lost |= {name for at in group for name in network.attributes[at]} - set(merged.nodes[node])
    edge_list(graph, network)  # For its warning of missing weights.
    edges = network.edges.tocoo()
    for source, target, weight in zip(edges.row, edges.col, edges.data.tolist(), strict=True):
        ends = new_ids[source], new_ids[target]
        merged.add_edge(*ends, weight=weight + merged.get_edge_data(*ends, {"weight": 0})["weight"])

    of_edges = set(network.edge_attributes.columns if network.edge_attributes else ())
    dropped = {"merged nodes": lost - {"label"}, "edges": of_edges}
    if parts := [
        f"{listed(sorted(names, key=str), 10)} from {what}"
        for what, names in dropped.items()
        if names
    ]:
        warn(f"Dropped {' and '.join(parts)}: only populations and weights are added up.")
    return as_backend(merged, backend_of(graph))


def _groups(network: Network, by: Any) -> list[Any]:
    way_out = "Give one for each. To leave the others alone, use lambda node: by.get(node, node)."
    if isinstance(by, str):
        known = {name for attributes in network.attributes for name in attributes}
        if by not in known:
            raise InputError(
                f"⟪by=⟫{by!r} is no attribute of the nodes, which have "
                f"{listed(sorted(known, key=str), 12) or 'none'}.{suggestion(by, known)}"
            )
        groups = [attributes.get(by) for attributes in network.attributes]
        way_out = f"Give each a value for {by!r}, or leave those nodes out."
    elif isinstance(by, Mapping | pd.Series):
        if isinstance(by, pd.Series) and by.index.has_duplicates:
            raise InputError("⟪by=⟫ names a node twice. Give one group for each node.")
        by_id = dict(by.items())
        groups = [by_id.get(node) for node in network.ids]
    elif callable(by):
        groups, way_out = [by(node) for node in network.ids], "Return one for each."
    else:
        raise InputError(
            f"⟪by=⟫ must be a node attribute's name, a mapping or a function; got {shown(by)}. "
            "For a distance, use ⟪within_km=⟫."
        )
    rows = zip(network.ids, groups, strict=True)
    if missing := [node for node, group in rows if not _is_id(group)]:
        raise InputError(
            f"⟪by=⟫ gives no group that can be an id for {counted(len(missing), 'node')}: "
            f"{listed(missing)}. {way_out}"
        )
    return [group.item() if isinstance(group, np.generic) else group for group in groups]


def _is_id(value: Any) -> bool:
    return pd.api.types.is_hashable(value) and not is_missing(value) and value != ""


def _hubs(network: Network, km: float, groups: list[Any]) -> list[NodeId]:
    """The id of each node's hub. Of two as near, it is the busier; of two as busy, the first."""
    rows = list(zip(network.ids, network.attributes, strict=True))
    points = unit_vectors(coordinates(rows, ON_GLOBE, "node", LOCATE_NODES))
    tree = scipy.spatial.KDTree(points)
    chord = 2 * math.sin(min(km / EARTH_RADIUS_KM, math.pi) / 2) + _ROUNDING
    hubs, nearest = np.full(network.size, -1), np.full(network.size, np.inf)
    for hub in np.argsort(-network.strength, kind="stable"):
        if hubs[hub] < 0:
            around = tree.query_ball_point(points[hub], chord)
            near = np.array([at for at in around if groups[at] == groups[hub]])
            apart = np.linalg.norm(points[near] - points[hub], axis=1)
            closer = apart < nearest[near] - _ROUNDING
            hubs[near[closer]], nearest[near[closer]] = hub, apart[closer]
    return [network.ids[hub] for hub in hubs]


def _attributes(
    network: Network, node: NodeId, group: list[int], traffic: Floats, by: Any
) -> dict[str, Any]:
    rows = {network.ids[at]: network.attributes[at] for at in group}
    first, *others = rows.values()
    result: dict[str, Any] = {
        name: value
        for name, value in first.items()
        if name != "label" and (not others or _is_shared(name, value, others, by))
    }
    if "label" in rows.get(node, {}):
        result["label"] = rows[node]["label"]
    if others:
        people = np.zeros(len(group))
        if any(row.get("population") is not None for row in rows.values()):
            people = network.population[group]
            is_whole = all(isinstance(row["population"], numbers.Integral) for row in rows.values())
            result["population"] = (int if is_whole else float)(people.sum())
        for limits in (ON_GLOBE, IN_PLANE):
            result |= _centre(list(rows.items()), limits, people, traffic)
    return result | {"members": list(rows)}


def _is_shared(name: str, value: Any, others: list[dict[str, Any]], by: Any) -> bool:
    is_code = isinstance(value, str | bool | np.bool_) or (isinstance(by, str) and name == by)
    if name in _WORKED_OUT or not is_code:
        return False
    return all(_is_id(row.get(name)) and row[name] == value for row in others)


def _centre(
    rows: list[tuple[NodeId, dict[str, Any]]],
    limits: dict[str, float],
    people: Floats,
    traffic: Floats,
) -> dict[str, float]:
    """The mean position of the members that have one."""
    located = [
        at for at, (_, row) in enumerate(rows) if not any(is_missing(row.get(n)) for n in limits)
    ]
    if not located:
        return {}
    points = coordinates([rows[at] for at in located], limits, "node", LOCATE_NODES)
    weights = next((each[located] for each in (people, traffic) if each[located].any()), None)
    if limits is IN_PLANE:
        return dict(zip(limits, np.average(points, 0, weights).tolist(), strict=True))
    x, y, z = np.average(unit_vectors(points), 0, weights)
    angles = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    return dict(zip(limits, map(math.degrees, angles), strict=True))
