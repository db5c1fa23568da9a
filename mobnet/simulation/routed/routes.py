"""Next-hop tables: for each node and target, the neighbours that are one hop closer.

An intervention adds layers. Layer 0 is the whole network, and each further layer lacks more links.
Row `layer * size + node` of each table belongs to that node in that layer.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.jit import kernel, lean_kernel
from mobnet._support.memory import require_memory
from mobnet._support.types import Array
from mobnet.errors import InputError
from mobnet.networks.paths import hop_counts
from mobnet.simulation.draws import uniform

MOST_NODES = 50_000
_BYTES_A_PAIR = 3
_KEPT_UP_TO_BYTES = 300e6
_SMALLER = "Use a smaller network, or fewer different shares in cut_links."


class Routes(NamedTuple):
    """Many targets share one set of next hops, so each set is stored once."""

    hops: Array
    """[row, target]: the distance, modulo 256."""
    choice: Array
    """[row, target]: which of the row's sets leads there; 0, the empty set, if none does."""
    first_set: Array
    """[row]"""
    set_start: Array
    """[set]: where its members start. A node's set for itself as target holds only itself."""
    members: Array
    member_share: Array
    """[member]: its share of the set's traffic; empty if ties fall uniformly."""


def routes_of(links: "scipy.sparse.csr_array", closed_from: Array, by_traffic: bool) -> Routes:
    """The tables for `links`, each of which is missing from layer `closed_from` on (0: never)."""
    size, layers = links.shape[0], int(closed_from.max(initial=0)) + 1
    needed = _BYTES_A_PAIR * layers * size**2
    if size > MOST_NODES:
        raise InputError(
            f"Routed travel takes up to {MOST_NODES:,} nodes. The route tables for {size:,} would "
            f"need about {needed / 1e9:,.1f} GB of memory. Merge or leave out small nodes."
        )
    require_memory(needed, f"The route tables for {size:,} nodes", _SMALLER)
    build = _build_and_keep if needed <= _KEPT_UP_TO_BYTES else _build
    return build(
        links.indptr.astype(np.int64).tobytes(),
        links.indices.astype(np.int64).tobytes(),
        links.data.tobytes() if by_traffic else b"",
        closed_from.astype(np.uint8).tobytes(),
    )


def _build(starts: bytes, neighbours: bytes, weights: bytes, closed_from: bytes) -> Routes:
    """Takes bytes, which can be the key of a cache."""
    indptr, indices = np.frombuffer(starts, np.int64), np.frombuffer(neighbours, np.int64)
    closed = np.frombuffer(closed_from, np.uint8)
    traffic = np.frombuffer(weights) if weights else np.ones(len(indices))
    size, layers = len(indptr) - 1, int(closed.max(initial=0)) + 1
    hops = np.zeros((layers * size, size), dtype=np.uint8)
    choice = np.zeros((layers * size, size), dtype=np.uint16)
    sizes, members, shares = [], [], []
    held = hops.nbytes + choice.nbytes
    for layer in range(layers):
        is_open = (closed == 0) | (closed > layer)
        links = scipy.sparse.csr_array(
            (traffic * is_open, indices.copy(), indptr.copy()), (size, size)
        )
        links.eliminate_zeros()
        layer_hops = hops[layer * size : (layer + 1) * size]
        for sources, nodes, block in hop_counts(links):
            layer_hops[sources if len(nodes) == size else np.ix_(sources, nodes)] = block
        for node in range(size):
            span = slice(links.indptr[node], links.indptr[node + 1])
            near = np.append(links.indices[span], node).astype(np.uint16)
            set_sizes, slots = _next_hop_sets(layer_hops, near, choice[layer * size + node])
            sizes.append(set_sizes)
            members.append(near[slots])
            if weights:
                shares.append(_shares(np.append(links.data[span], 1.0)[slots], set_sizes))
            held += 12 * len(set_sizes) + (12 if weights else 4) * len(slots)
            if node % 256 == 0:
                require_memory(held, "The route tables of so dense a network", _SMALLER)
    return Routes(
        hops,
        choice,
        first_set=np.cumsum([0] + [len(each) for each in sizes[:-1]], dtype=np.int64),
        set_start=np.cumsum(np.concatenate([np.zeros(1, np.uint16), *sizes]), dtype=np.int64),
        members=np.concatenate(members),
        member_share=np.concatenate([np.zeros(0, np.float32), *shares]),
    )


_build_and_keep = functools.lru_cache(maxsize=2)(_build)


def _shares(weights: Array, set_sizes: Array) -> Array:
    owner = np.repeat(np.arange(len(set_sizes)), set_sizes)
    shares = weights / np.bincount(owner, weights)[owner]
    return np.asarray(np.maximum(shares, np.finfo(np.float32).tiny), dtype=np.float32)


@kernel
def _next_hop_sets(hops: Array, near: Array, choice: Array) -> tuple[Array, Array]:
    """Fill one node's `choice`; return its sets' sizes and their members, as places in `near`.

    `near` lists the node's neighbours and then the node.
    """
    degree, node = len(near) - 1, near[-1]
    signature = _signatures(hops, near)
    slots = 1 << 17 if len(choice) > 8192 else 1 << 14
    seen = np.zeros(slots, dtype=np.uint16)  # An open-addressed table of set numbers.
    example = np.empty(len(choice) + 2, dtype=np.int64)
    count = 2
    for target in range(len(choice)):
        if signature[target] == 0:
            continue
        slot = np.int64(signature[target] >> np.uint64(40)) & (slots - 1)
        while seen[slot] != 0 and signature[example[seen[slot]]] != signature[target]:
            slot = (slot + 1) & (slots - 1)
        if seen[slot] == 0:
            seen[slot], example[count] = count, target
            count += 1
        choice[target] = seen[slot]
    choice[node] = 1

    sizes = np.zeros(count, dtype=np.uint16)
    members = np.empty(count * degree + 1, dtype=np.uint16)
    sizes[1], members[0], used = 1, degree, 1
    for number in range(2, count):
        target = example[number]
        for at in range(degree):
            # Distances are symmetric, and the target's row is the one in cache.
            if np.uint8(hops[target, near[at]] + 1) == hops[target, node]:
                members[used] = at
                used += 1
                sizes[number] += 1
    return sizes, members[:used]


@kernel
def _signatures(hops: Array, near: Array) -> Array:
    """For each target, a 64-bit hash of the set of neighbours that lead to it; 0 for none."""
    own = hops[near[-1]]
    signature = np.zeros(len(own), dtype=np.uint64)
    for at in range(len(near) - 1):
        key = np.uint64(at + 1) * np.uint64(0x9E3779B97F4A7C15)
        key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        key ^= key >> np.uint64(31)
        theirs = hops[near[at]]
        for target in range(len(own)):
            signature[target] += key * np.uint64(np.uint8(theirs[target] + 1) == own[target])
    return signature


@lean_kernel
def next_hops(routes: Routes, layer: int, node: int, target: int) -> tuple[int, int]:
    """Where in `members` the next hops from `node` towards `target` start and end."""
    row = np.uint64(layer * routes.choice.shape[1] + node)
    number = np.uint64(routes.first_set[row]) + routes.choice[row, np.uint64(target)]
    return routes.set_start[number], routes.set_start[number + np.uint64(1)]


@lean_kernel
def usual_hop(stream: Array, routes: Routes, layer: int, node: int, target: int) -> int:
    """The next node on a shortest path, for a traveller who ignores prevalence."""
    first, end = next_hops(routes, layer, node, target)
    left = uniform(stream)
    if len(routes.member_share) == 0:
        return int(routes.members[np.uint64(first + int(left * (end - first)))])
    while first < end - 1 and left >= routes.member_share[first]:
        left -= routes.member_share[first]
        first += 1
    return int(routes.members[first])
