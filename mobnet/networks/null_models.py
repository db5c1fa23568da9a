"""Random networks that keep some features of a real one."""

from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import scipy

from mobnet._support.balancing import balance
from mobnet._support.checks import as_generator, check_choice, counted, listed, warn
from mobnet._support.sparse import Sparse
from mobnet._support.types import AnyGraph, Array, Bools, Floats, Ints, Rng
from mobnet.errors import InputError
from mobnet.networks.convert import as_backend, backend_of, holds_rates, is_daily
from mobnet.networks.rewiring import Pair, Rewiring
from mobnet.networks.traffic import edge_list, tell_crowded
from mobnet.networks.view import Network, as_network

Keep: TypeAlias = Literal["degree", "strength", "links"]

_TOLERANCE = 1e-6
_SWEEPS, _REPAIRS = 60, 100
_SHARES_HELD = (0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4)
_MOST_UNCHANGED = 0.8


class _Links(NamedTuple):
    """A row for each pair of linked nodes, with the two-way links first."""

    ends: Ints
    weights: Floats
    """From the first end to the second, and back. A one-way link has 0 back."""

    @property
    def two_way(self) -> Bools:
        return self.weights[:, 1] > 0

    def subset(self, rows: Array) -> "_Links":
        return _Links(self.ends[rows], self.weights[rows])

    def flows(self, size: int) -> Sparse:
        used = self.weights > 0
        ends = self.ends[used], self.ends[:, ::-1][used]
        return scipy.sparse.csr_array((self.weights[used], ends), shape=(size, size))


def null_model(graph: AnyGraph, keep: Keep = "degree", *, rng: Rng = None) -> AnyGraph:
    """Return a random network on the same nodes, to compare `graph` with.

    A link is a pair of nodes with traffic one way or both. Every model keeps each node's numbers
    of two-way, outgoing and incoming links, and so all its degrees, and the total traffic.
    Rewiring may join or split components. A warning says if hardly anything could be changed.

    Args:
        graph: Any networkx or igraph graph.
        keep: `"links"` leaves the links in place and shuffles the weights among links of the same
            kind; the two weights of a two-way link stay together. `"degree"` rewires the links by
            swapping their ends, and shuffles the weights likewise. Both keep the set of weights,
            but not the strengths. `"strength"` rewires the links and fits new weights, which keep
            each node's traffic in and out to one part in a million. If no rewiring is found that
            can carry it, the heaviest links stay in place, with a warning.
        rng: A seed or a generator.

    Returns:
        A graph of the same library, directed if `graph` is, with the same attributes of nodes and
        of the graph, which gains `null_model`. Loops stay as they are. Edges have only `weight`,
        in people; a warning names what was dropped, added up or converted.

    Raises:
        InputError: If `keep` is none of the three, or the graph has no links.

    References:
        Maslov and Sneppen (2002), Specificity and stability in topology of protein networks.

        Opsahl et al. (2008), Prominence and control: the weighted rich-club effect.

    Examples:
        >>> G = mn.datasets.us_air_travel()
        >>> H = mn.null_model(G, keep="strength", rng=1)
        >>> dict(H.degree) == dict(G.degree), H.edges == G.edges
        (True, False)
        >>> round(H.degree("ORD", "weight") / G.degree("ORD", "weight"), 5)
        1.0
    """
    check_choice("keep", keep, get_args(Keep))
    generator, network = as_generator(rng), as_network(graph, quiet=True)
    if not network.flows.nnz:
        raise InputError("⟪graph⟫ has no traffic between nodes to randomise. Add some edges.")
    _tell_losses(graph, network)
    links = _links_of(network.flows)
    if keep == "strength":
        flows = _with_strengths(links, network.size, generator)
    else:
        ends = links.ends if keep == "links" else _ends(_rewired(links, [], generator))
        flows = _Links(ends, _shuffled_weights(links, generator)).flows(network.size)
    _tell_if_unchanged(network.flows, flows, keep)

    loops = scipy.sparse.diags_array(network.edges.diagonal())
    edges = scipy.sparse.csr_array(
        (flows if network.directed else scipy.sparse.triu(flows)) + loops
    )
    facts = network.graph_attributes | {"null_model": keep}
    null = replace(network, edges=edges, graph_attributes=facts, edge_attributes=None)
    has_people = all(each.get("population") is not None for each in network.attributes)
    if keep != "strength" and has_people and (is_daily(graph) or holds_rates(graph)):
        tell_crowded(null, network.population, daily=is_daily(graph))
    return as_backend(null.to_networkx(), backend_of(graph))


def _links_of(flows: Sparse) -> _Links:
    ends = np.column_stack(scipy.sparse.triu(flows + flows.T).nonzero()).astype(np.int64)
    ends = ends[np.lexsort(ends.T)]
    weights = np.column_stack([flows[tuple(each)] for each in (ends.T, ends.T[::-1])])
    backward = weights[:, :1] == 0
    links = _Links(*(np.where(backward, each[:, ::-1], each) for each in (ends, weights)))
    return links.subset(np.argsort(~links.two_way, kind="stable"))


def _pairs(ends: Ints) -> list[Pair]:
    return [(a, b) for a, b in ends.tolist()]


def _ends(rewiring: Rewiring) -> Ints:
    return np.array(rewiring.two_way + rewiring.one_way, dtype=np.int64)


def _rewired(links: _Links, barred: list[Pair], rng: np.random.Generator) -> Rewiring:
    two_way, one_way = (_pairs(links.ends[kind]) for kind in (links.two_way, ~links.two_way))
    rewiring = Rewiring(two_way, one_way, barred, rng=rng)
    rewiring.shuffle()
    return rewiring


def _shuffled_weights(links: _Links, rng: np.random.Generator) -> Floats:
    """A two-way link's weights land either way round, or ids would decide which is the larger."""
    two_way = rng.permuted(rng.permutation(links.weights[links.two_way]), axis=1)
    return np.concatenate([two_way, rng.permutation(links.weights[~links.two_way])])


def _with_strengths(links: _Links, size: int, rng: np.random.Generator) -> Sparse:
    """Hold ever more of the heaviest links in place, until the rest can be rewired."""
    traffic = links.weights.sum(axis=1)
    rank = np.argsort(np.lexsort((rng.random(len(traffic)), -traffic)))
    for count in sorted({int(share * len(rank)) for share in _SHARES_HELD}):
        if (flows := _repaired(links, rank < count, size, rng)) is not None:
            break
    else:
        count, flows = len(rank), links.flows(size)
    if count:
        warn(
            "No rewiring of all links was found that can carry the nodes' strengths, so the "
            f"heaviest {count:,} of {len(rank):,}, with "
            f"{traffic[rank < count].sum() / traffic.sum():.0%} of the real traffic, stay in "
            "place. To move them all, use ⟪keep='degree'⟫."
        )
    return flows


def _repaired(links: _Links, held: Bools, size: int, rng: np.random.Generator) -> "Sparse | None":
    """Rewire, and fit weights floor + xᵢyⱼ to the strengths. Swap again where that fails.

    Without the floor, fitting would starve some links to nothing, and degrees be kept in name only.
    """
    real, used, ends = links.flows(size), links.weights > 0, links.ends.copy()
    floor = real.data.min() / 2
    spare = _Links(ends, (links.weights - floor) * used).flows(size)
    outflow, inflow = spare.sum(axis=1), spare.sum(axis=0)
    rewiring = _rewired(links.subset(~held), _pairs(ends[held]), rng)

    def pattern() -> list[tuple[slice, Sparse]]:
        return [(slice(None), linked)]

    for _ in range(_REPAIRS):
        ends[~held] = free = _ends(rewiring)
        linked = _Links(ends, used.astype(np.float64)).flows(size)
        fit = balance(pattern, outflow, inflow, _TOLERANCE, np.log(inflow.clip(floor)), _SWEEPS)
        errors = np.nan_to_num(np.abs(fit.errors), nan=np.inf)
        if errors.max() <= _TOLERANCE:
            fitted = fit.row_factors[ends] * np.exp(fit.column_logs)[ends[:, ::-1]]
            if (real != real.T).nnz == 0:
                fitted = (fitted + fitted[:, ::-1]) / 2
            return _Links(ends, (floor + fitted) * used).flows(size)
        order = rng.permutation(free.size)  # To move one random link of each node that is far off.
        nodes, firsts = np.unique(free.ravel()[order], return_index=True)
        rewiring.move(order[firsts[errors[nodes] >= errors[nodes].max() / 10]] // 2)
    return None


def _tell_losses(graph: AnyGraph, network: Network) -> None:
    *_, weights = edge_list(graph, network)
    losses = ["turned per-capita weights into people"] * holds_rates(graph)
    if parallel := len(weights) - network.edges.nnz:
        losses.append(f"added {counted(parallel, 'parallel edge')} to others")
    if idle := int(np.sum(network.edges.data == 0)):
        losses.append(f"left out {counted(idle, 'edge')} of weight 0")
    if network.edge_attributes:
        names = sorted(network.edge_attributes.columns, key=str)
        losses.append(f"dropped {listed(names, 10)} from the edges")
    if losses:
        warn(f"The null model {' and '.join(losses)}.")


def _tell_if_unchanged(real: Sparse, null: Sparse, keep: Keep) -> None:
    before, after = real[real.nonzero()], null[real.nonzero()]
    same = np.mean(after == before if keep == "links" else after > 0)
    if same >= _MOST_UNCHANGED:
        what = "have the same weight" if keep == "links" else "are in the same place"
        cause = "equal weights" if keep == "links" else "a star or a nearly complete graph"
        warn(
            f"In the null model, {same:.0%} of the edges {what} as before, so it is a poor "
            f"control. There is little to randomise with ⟪keep={keep!r}⟫, as with {cause}."
        )
