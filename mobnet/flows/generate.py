"""Flows between places, as a graph or a matrix."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from mobnet._support.checks import check_count, check_number, counted, warn
from mobnet._support.memory import require_memory
from mobnet._support.types import AnyGraph, Array, Backend, Ints, Rng
from mobnet.flows.constraints import ConstraintName
from mobnet.flows.law import FlowLaw
from mobnet.flows.opportunities import OpportunityLaw
from mobnet.flows.places import AnyDistances, AnyPlaces, ByPlace, as_places
from mobnet.flows.request import MOST_PLACES_HELD, Request, as_constraint
from mobnet.networks.convert import check_backend, new_igraph
from mobnet.networks.distances import is_identity
from mobnet.networks.view import Network

_BYTES_AN_EDGE = {"networkx": 320, "igraph": 200}
_PRUNE = "Use ⟪flow_graph⟫ with ⟪top_k=⟫ or ⟪min_flow=⟫, to keep only the largest flows."

Edges = tuple[Ints, Ints, Array]


def flow_graph(
    places: AnyPlaces,
    law: FlowLaw,
    *,
    constraint: ConstraintName = None,
    outflow: "ByPlace | float | None" = None,
    inflow: "ByPlace | float | None" = None,
    total: float | None = None,
    tolerance: float = 1e-9,
    distances: "AnyDistances | None" = None,
    min_distance: float = 0.0,
    opportunities: "ByPlace | None" = None,
    max_fraction: float | None = None,
    per_capita: bool = False,
    sample: bool = False,
    rng: Rng = None,
    top_k: int | None = None,
    min_flow: float = 0.0,
    backend: Backend = "networkx",
    progress: bool = False,
) -> AnyGraph:
    """Return the directed graph of the flows that `law` gives between `places`.

    A `weight` is a number of people, or with `per_capita` a rate for each resident of the origin.
    The steps run in this order: law, constraint, `max_fraction`, `sample`, `per_capita`, pruning.

    Args:
        places: A DataFrame indexed by id, with `population` and either `latitude` and `longitude`
            or `x` and `y`; a GeoDataFrame or GeoJSON features, placed at their centroids; a graph
            with those node attributes; or populations alone, with `distances`.
        law: Such as `Gravity()` or `Radiation()`.
        constraint: None takes the law's values as people. `"total"` scales them to `total`,
            `"production"` each origin's to `outflow`, `"attraction"` each destination's to
            `inflow`, and `"doubly"` to both.
        outflow: People leaving each place: a column's name or values by id. One number is that
            share of each population.
        inflow: People arriving, in the same forms.
        total: People on all edges together.
        tolerance: For `"doubly"`, the largest relative error of any place's total.
        distances: In place of great-circle kilometres or planar distances: a square DataFrame
            labelled by id, a table with `source`, `target` and `distance`, or an array in the
            order of `places`. They may be asymmetric.
        min_distance: Shorter distances are raised to this, in their unit: km on the globe.
        opportunities: What attracts people, if not population: a column's name or values by id.
        max_fraction: Outflows above this share of the population, from 0 to 1, are scaled down to
            it.
        per_capita: Whether to divide each flow by the population of its origin.
        sample: Whether to draw whole people. Each origin keeps its total, rounded if need be.
        rng: The seed or generator for `sample`.
        top_k: Keep only this many flows from each origin: the largest, and of equals the first by
            id. With `top_k` or `min_flow`, memory grows with the edges kept.
        min_flow: Keep only weights of at least this, in their own unit.
        backend: Which library's graph to return. igraph has the ids in `name`.
        progress: Whether to show a progress bar.

    Returns:
        A graph whose nodes have the places' columns. Its attribute `units` is `"people"` or
        `"per_capita"`; `dropped_flow` and `dropped_share` count the people that pruning dropped.

    Raises:
        InputError: If places lack populations or distances, the constraint lacks its totals or
            cannot meet them, the law gives a flow that is not finite, or the result would not fit
            in memory.

    Examples:
        >>> import pandas as pd
        >>> places = pd.DataFrame(
        ...     {"population": [100, 200, 300], "x": [0, 1, 3], "y": 0}, index=["a", "b", "c"]
        ... )
        >>> F = mn.flow_graph(places, mn.Radiation(), constraint="production", outflow=0.1)
        >>> round(F["a"]["b"]["weight"], 6), round(F["a"]["c"]["weight"], 6)
        (8.0, 2.0)
    """
    check_backend(backend)
    pruner = _Pruner(top_k, min_flow, _BYTES_AN_EDGE[backend])
    checked = as_places(
        places, distances=distances, opportunities=opportunities, min_distance=min_distance
    )
    totals = as_constraint(checked, constraint, outflow, inflow, total, tolerance)
    request = Request(law, totals, max_fraction, per_capita, sample, rng, progress)
    edges = list(pruner.edges(request))
    _tell_if_not_people(request, pruner.leaving)
    graph = (_as_igraph if backend == "igraph" else _as_networkx)(checked.network, edges)
    facts = {"law": repr(law), "units": "per_capita" if per_capita else "people"}
    for name, value in (facts | pruner.report()).items():
        (graph if backend == "igraph" else graph.graph)[name] = value
    return graph


def flow_matrix(
    places: AnyPlaces,
    law: FlowLaw,
    *,
    constraint: ConstraintName = None,
    outflow: "ByPlace | float | None" = None,
    inflow: "ByPlace | float | None" = None,
    total: float | None = None,
    tolerance: float = 1e-9,
    distances: "AnyDistances | None" = None,
    min_distance: float = 0.0,
    opportunities: "ByPlace | None" = None,
    max_fraction: float | None = None,
    per_capita: bool = False,
    sample: bool = False,
    rng: Rng = None,
    progress: bool = False,
) -> Array:
    """Return the flows from each row to each column, in the order of `places`.

    Args:
        places: Places with a `population` and coordinates, in any form that `flow_graph` takes.
        law: Such as `Gravity()` or `Radiation()`.
        constraint: As in `flow_graph`.
        outflow: People leaving each place, or one share of each population, as in `flow_graph`.
        inflow: People arriving, in the same forms.
        total: People in all entries together.
        tolerance: As in `flow_graph`.
        distances: As in `flow_graph`.
        min_distance: As in `flow_graph`.
        opportunities: As in `flow_graph`.
        max_fraction: As in `flow_graph`.
        per_capita: As in `flow_graph`.
        sample: As in `flow_graph`.
        rng: As in `flow_graph`.
        progress: As in `flow_graph`.

    Returns:
        A square array of people, or with `per_capita` of rates for each resident of the origin. It
        is float64, or int64 for sampled people. The diagonal is 0.

    Raises:
        InputError: As in `flow_graph`.

    Examples:
        >>> law = mn.Gravity(k=0.1, a=0.5, b=1, c=2)
        >>> mn.flow_matrix([100, 400], law, distances=[[0, 2], [2, 0]], max_fraction=0.5).tolist()
        [[0.0, 50.0], [50.0, 0.0]]
    """
    checked = as_places(
        places, distances=distances, opportunities=opportunities, min_distance=min_distance
    )
    totals = as_constraint(checked, constraint, outflow, inflow, total, tolerance)
    request = Request(law, totals, max_fraction, per_capita, sample, rng, progress)
    size, order = checked.size, checked.network.caller_order
    copies = 3 if constraint == "doubly" else 1
    require_memory(8 * copies * size**2, f"A matrix of {size:,} places", _PRUNE)
    matrix = np.empty((size, size), dtype=np.int64 if sample and not per_capita else np.float64)
    in_order, caller_rows = is_identity(order), np.argsort(order)
    for rows, people in request.people(hold=True):
        flows = request.in_units(rows, people)
        matrix[rows if in_order else caller_rows[rows]] = flows if in_order else flows[:, order]
    return matrix


def _tell_if_not_people(request: Request, leaving: Array) -> None:
    """Other models read a graph's weights as people, so warn where they cannot be."""
    law, name, places = request.law, request.constraint.name, request.constraint.places
    if name is None and isinstance(law, OpportunityLaw) and getattr(law, "k", 1) == 1:
        warn(
            "With no constraint this law gives shares of each place's travellers, which models "
            "would take for people. Use the production constraint, with an outflow."
        )
    elif (over := leaving > places.population * (1 + 1e-9)).any():
        warn(
            f"More people leave {places.names(over)} than live there. Unless these are the trips "
            "of a long period, scale the flows down, or cap them with ⟪max_fraction⟫."
        )


class _Pruner:
    """Turns blocks into edges, counts what it drops, and stops before memory runs out."""

    def __init__(self, top_k: int | None, min_flow: float, bytes_an_edge: int) -> None:
        self._top_k = None if top_k is None else check_count("top_k", top_k, 1)
        self._min_flow = check_number("min_flow", min_flow, 0)
        self._bytes_an_edge = bytes_an_edge
        self.leaving, self._dropped_people = np.zeros(0), 0.0
        self._dropped_edges = 0

    def edges(self, request: Request) -> Iterator[Edges]:
        size = request.constraint.places.size
        if not (self._min_flow or request.sample):
            self._require_room(size * min(self._top_k or size, size - 1))
        dense = not (self._top_k or self._min_flow or request.sample)
        hold = dense or size <= MOST_PLACES_HELD
        if not hold and request.constraint.name == "doubly":
            warn(
                f"Beyond {MOST_PLACES_HELD:,} places every sweep of proportional fitting works out "
                "the law again, which is slow. A looser tolerance takes fewer sweeps."
            )
        count, checked_up_to, self.leaving = 0, 1_000_000, np.zeros(size)
        for rows, people in request.people(hold=hold):
            weights = request.in_units(rows, people)
            kept = self._kept(weights)
            count += len(kept[0])
            if count > checked_up_to:
                self._require_room(checked_up_to := count + 1_000_000)
            yield kept[0] + rows.start, kept[1], weights[kept]
            self.leaving[rows] = people.sum(axis=1)
            people[kept] = 0
            self._dropped_people += float(people.sum())
            self._dropped_edges += int(np.count_nonzero(people))

    def report(self) -> dict[str, Any]:
        share = self._dropped_people / (float(self.leaving.sum()) or 1)
        if self._dropped_edges:
            warn(
                f"Pruning dropped {counted(self._dropped_edges, 'flow')} that carried "
                f"{100 * share:.3g}% of the people."
            )
        return {"dropped_flow": self._dropped_people, "dropped_share": share}

    def _kept(self, weights: Array) -> tuple[Ints, Ints]:
        least: Any = max(self._min_flow, np.finfo(np.float64).smallest_subnormal)
        size, top_k = weights.shape[1], self._top_k
        if top_k is None or top_k >= size - 1:
            return np.divmod(np.flatnonzero(weights >= least), size)
        least = np.maximum(least, np.partition(weights, -top_k, axis=1)[:, [-top_k]])
        rows, columns = np.divmod(np.flatnonzero(weights >= least), size)
        ranked = np.lexsort((-weights[rows, columns], rows))
        chosen = np.sort(ranked[np.arange(len(rows)) - np.searchsorted(rows, rows) < top_k])
        return rows[chosen], columns[chosen]

    def _require_room(self, edges: int) -> None:
        require_memory(edges * self._bytes_an_edge, f"A graph of {edges:,} flows", _PRUNE)


def _as_networkx(network: Network, edges: list[Edges]) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from((network.ids[at], network.attributes[at]) for at in network.caller_order)
    ids = np.fromiter(network.ids, dtype=object, count=network.size)
    for sources, targets, weights in edges:
        graph.add_weighted_edges_from(
            zip(ids[sources], ids[targets], weights.tolist(), strict=True)
        )
    return graph


def _as_igraph(network: Network, edges: list[Edges]) -> Any:
    sources, targets, weights = (np.concatenate(column) for column in zip(*edges, strict=True))
    vertex = np.argsort(network.caller_order)
    graph = new_igraph(network.size, [], directed=True)
    graph.add_edges(np.column_stack([vertex[sources], vertex[targets]]))
    graph.es["weight"] = weights.tolist()
    records = [network.attributes[at] for at in network.caller_order]
    for key in dict.fromkeys(key for record in records for key in record):
        # igraph keeps ids in `name`, so a column of that name moves aside.
        moved = "place_name" if any("label" in record for record in records) else "label"
        graph.vs[moved if key == "name" else str(key)] = [record.get(key) for record in records]
    graph.vs["name"] = [network.ids[at] for at in network.caller_order]
    return graph
