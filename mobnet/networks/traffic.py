"""Weights as counted or published, turned into people a day."""

import networkx as nx
import numpy as np

from mobnet._support.checks import check_flag, check_number, counted, listed, warn
from mobnet._support.types import AnyGraph, Array, Floats, Ints
from mobnet.errors import InputError
from mobnet.networks.convert import graph_attributes, holds_rates, is_daily, node_attributes
from mobnet.networks.view import Network, as_network, edge_columns


def with_traffic(
    graph: AnyGraph,
    *,
    period: float | None = None,
    total: float | None = None,
    per_capita: bool = False,
) -> AnyGraph:
    """Return a copy of `graph` whose weights are people, and with `period`, people a day.

    Weights are multiplied by their origin's population if they are per capita, then rescaled to
    `total`, then divided by `period`.

    Args:
        graph: Any networkx or igraph graph.
        period: The number of days that the weights, or `total`, cover: 365 for a year's totals,
            1 for weights that are daily already. It is refused where it would divide daily
            weights again.
        total: The number of trips between different nodes, in `period` if that is given. An
            undirected edge carries its weight each way, so there the weights add up to half of
            it. Loops are rescaled with the rest, but do not count.
        per_capita: Whether the weights are shares or rates per resident of their origin. The
            graph must be directed and have populations. One that `flow_graph` marked as per
            capita is turned into people in any case, once.

    Returns:
        A graph of the same kind. With `period`, its graph attribute `time_unit` is `"day"`.

    Raises:
        InputError: If none of the three options is given, one would convert the weights a second
            time, or `per_capita` comes without directions or populations.

    Examples:
        >>> import networkx as nx
        >>> year = nx.DiGraph([("A", "B", {"weight": 730}), ("B", "A", {"weight": 365})])
        >>> G = mn.with_traffic(year, period=365)
        >>> G.edges["A", "B"], G.graph
        ({'weight': 2.0}, {'time_unit': 'day'})
        >>> mn.with_traffic(G, total=30).edges["A", "B"]
        {'weight': 20.0}
    """
    days = 1.0 if period is None else check_number("period", period, above=0)
    total = None if total is None else check_number("total", total, above=0)
    per_capita = check_flag("per_capita", per_capita)
    if period is None and total is None and not per_capita:
        raise InputError("Say what the weights are: give ⟪period=⟫, ⟪total=⟫ or ⟪per_capita=True⟫.")
    network = as_network(graph, quiet=True)
    if is_daily(graph) and days != 1 and total is None:
        raise InputError(
            f"The weights are those of a day already, so ⟪period=⟫{days:g} would divide them "
            "twice. Leave it out, or give the period's ⟪total=⟫ too."
        )
    if per_capita:
        check_rates(graph)
    per_capita = per_capita or holds_rates(graph)

    sources, targets, weights = edge_list(graph, network)
    with np.errstate(over="ignore", invalid="ignore"):
        if per_capita:
            weights *= network.population[sources]
        if total is not None:
            weights = weights * total / _trips(weights[sources != targets], network.directed)
        weights /= days
    if not np.isfinite(weights).all():
        raise InputError("The weights would be too large. Check ⟪period=⟫ and ⟪total=⟫.")

    facts = {"units": "people"} if per_capita else {}
    copy = _weighted(graph, weights, facts if period is None else facts | {"time_unit": "day"})
    has_people = all(each.get("population") is not None for each in network.attributes)
    if has_people and (per_capita or is_daily(copy)):
        tell_crowded(as_network(copy, quiet=True), network.population, daily=is_daily(copy))
    return copy


def tell_crowded(network: Network, population: Array, *, daily: bool = True) -> None:
    """Name the nodes that more people leave than live there, the worst first."""
    excess = network.flows.sum(axis=1) - population * (1 + 1e-9)
    if crowded := [network.ids[at] for at in np.argsort(-excess, kind="stable") if excess[at] > 0]:
        warn(
            f"Departures{' a day' if daily else ''} outnumber the residents of "
            f"{counted(len(crowded), 'node')}: {listed(crowded, 10)}. Both are kept as they are. "
            "Islands and pure hubs can be like that; otherwise check the units."
        )


def edge_list(graph: AnyGraph, network: Network) -> tuple[Ints, Ints, Floats]:
    """The ends and weight of each edge as stored. A missing weight is 1, as in the models."""
    positions = {node: at for at, node in enumerate(network.ids)}
    sources, targets, columns = edge_columns(graph, positions, network.caller_order)
    given = columns["weight"]
    if 0 < (missing := sum(weight is None for weight in given)) < len(given):
        warn(f"Took 1 for {counted(missing, 'edge')} with no weight.")
    weights = np.array([1 if weight is None else weight for weight in given], dtype=np.float64)
    return sources, targets, weights


def check_rates(graph: AnyGraph) -> None:
    """Refuse to take the weights for rates per resident where they cannot be."""
    if holds_rates(graph):
        return
    if is_daily(graph) or str(graph_attributes(graph).get("units")) == "people":
        raise InputError(
            "The graph is marked as counting people already, so ⟪per_capita=True⟫ would multiply "
            "people by people. Leave it out, or give it at once, with the weights as read."
        )
    if not graph.is_directed():
        raise InputError(
            "⟪per_capita=True⟫ needs a directed graph, as an undirected edge has no origin. "
            "Read it as directed, or use to_directed() for the same rate each way."
        )
    rows = node_attributes(graph).items()
    if missing := [node for node, attributes in rows if attributes.get("population") is None]:
        raise InputError(
            f"⟪per_capita=True⟫ needs the population of each node, and there is none for "
            f"{listed(missing)}. Set that attribute, or read a node table with ⟪nodes=⟫."
        )


def _trips(weights: Floats, directed: bool) -> float:
    if not weights.any():
        raise InputError(
            "There is no traffic between nodes to rescale to ⟪total=⟫. Add some edges."
        )
    # Sorted, so that the order of the edges does not reach even the last digit.
    return float(np.sort(weights).sum()) * (1 if directed else 2)


def _weighted(graph: AnyGraph, weights: Floats, facts: dict[str, str]) -> AnyGraph:
    copy = graph.copy()
    if isinstance(copy, nx.Graph):
        edges = graph.edges(keys=True) if graph.is_multigraph() else graph.edges
        nx.set_edge_attributes(copy, dict(zip(edges, weights.tolist(), strict=True)), "weight")
        copy.graph.update(facts)
    else:
        copy.es["weight"] = weights.tolist()
        for name, value in facts.items():
            copy[name] = value
    return copy
