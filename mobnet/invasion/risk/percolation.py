"""Directed bond percolation: how many nodes each one reaches over links that are open by chance."""

import numpy as np
import scipy

from mobnet._support.jit import as_int64, inlined, kernel
from mobnet._support.sparse import Sparse
from mobnet._support.types import Array, Bools, Floats, Ints


def reached(links: Sparse, is_open: Bools, sizes: Floats) -> Floats:
    """[sample, node]: the total of `sizes` that a node reaches, with its own.

    `is_open` is by [sample, stored entry]. The samples stand side by side in one graph.
    """
    samples, size = len(is_open), len(sizes)
    sample, entry = np.divmod(np.flatnonzero(is_open), max(links.nnz, 1))
    tails = np.searchsorted(links.indptr, entry, side="right") - 1 + sample * size
    ends = tails, links.indices[entry] + sample * size
    graph = scipy.sparse.csr_array((np.ones(len(entry)), ends), (samples * size,) * 2)
    count, group = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    onward, totals = between(graph, group), np.zeros(count)
    members = np.bincount(group, np.tile(sizes, samples)).astype(np.float64)
    starts, heads = onward.indptr.astype(np.int64), onward.indices.astype(np.int64)
    _add_descendants(starts, heads, members, totals)
    return np.asarray(totals[group].reshape(samples, size))


def between(links: Sparse, group: Array) -> Sparse:
    """The links among groups of nodes, added up."""
    tails, heads = np.repeat(group, np.diff(links.indptr)), group[links.indices]
    apart = tails != heads
    entries = links.data[apart], (tails[apart], heads[apart])
    return scipy.sparse.csr_array(entries, (group.max() + 1,) * 2)


@kernel
def _add_descendants(starts: Ints, heads: Ints, sizes: Floats, totals: Floats) -> None:
    """In a graph with no cycles. Many nodes lead to the largest, so its total is found once."""
    largest, stack = as_int64(np.argmax(sizes)), np.zeros(len(sizes), np.int64)
    seen, below = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)
    common = _search(starts, heads, sizes, largest, stack, below, 1, seen, -1)[0]
    for node in range(len(sizes)):
        total, met = _search(starts, heads, sizes, node, stack, seen, 2 * node + 1, below, largest)
        if not met:
            total = _search(starts, heads, sizes, node, stack, seen, 2 * node + 2, seen, -1)[0]
        totals[node] = total + common * met


@inlined
def _search(
    starts: Ints,
    heads: Ints,
    sizes: Floats,
    source: int,
    stack: Ints,
    seen: Ints,
    mark: int,
    barred: Ints,
    sought: int,
) -> tuple[float, bool]:
    """The total reached, and whether `sought` was. If one is sought, it stops at the `barred`."""
    total, met, waiting = 0.0, False, 1
    stack[0], seen[source] = source, mark
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if sought >= 0 and barred[node]:
            met = met or node == sought
            continue
        total += sizes[node]
        for link in range(starts[node], starts[node + 1]):
            if seen[heads[link]] != mark:
                seen[heads[link]], stack[waiting] = mark, heads[link]
                waiting += 1
    return total, met
