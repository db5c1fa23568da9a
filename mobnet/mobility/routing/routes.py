"""Next-hop tables: for each node and target, the neighbours that are one hop closer.

Interventions add layers. Layer 0 is for unrestricted trips, and the others lack some links.
Row `layer * size + node` of each table belongs to that node in that layer.
"""

import hashlib
import threading
from typing import Any, NamedTuple

import numpy as np
import scipy

from mobnet._support.draws import uniform
from mobnet._support.jit import array_kernel, as_int64, inlined, kernel, lean_kernel
from mobnet._support.memory import require_memory
from mobnet._support.types import Array, Bools, Floats, Ints
from mobnet.errors import InputError
from mobnet.networks.paths import hop_counts

MOST_NODES = 50_000
_KEPT_UP_TO_BYTES, _MOST_KEPT = 200e6, 4
_LARGE_BYTES = 1e9
_SMALLER = "Use a smaller network, or fewer different shares in cut_links."


class Routes(NamedTuple):
    """Many targets share one set of tied next hops, so each set is stored once."""

    hops: Array
    """[row, target]: the distance, modulo 256."""
    choice: Array
    """[row, target]: the next hop; the node itself if it is the target, or no way leads there.

    A value past the last node stands for a tie, and counts through the row's sets.
    """
    first_set: Array
    """[row]"""
    set_start: Array
    """[set]: where its members start."""
    members: Array
    member_share: Array
    """[member]: its share of the set's traffic; empty if ties fall uniformly."""


# The latest tables are kept whatever their size, since the next call usually needs the same.
_kept: dict[tuple[bytes, ...], Routes] = {}
_lock = threading.Lock()


def routes_of(links: "scipy.sparse.csr_array", closed: Bools, by_traffic: bool) -> Routes:
    """The tables for `links`, less those that are `closed`, by [layer, link]."""
    size, layers = links.shape[0], len(closed)
    needed = (1 + _choice_type(size).itemsize) * layers * size**2
    if size > MOST_NODES:
        raise InputError(
            f"Routed travel takes up to {MOST_NODES:,} nodes. The route tables for {size:,} would "
            f"need about {needed / 1e9:,.1f} GB of memory. Merge or leave out small nodes."
        )
    require_memory(needed, f"The route tables for {size:,} nodes", _SMALLER)
    parts = (links.indptr, links.indices, links.data if by_traffic else np.zeros(0), closed)
    key = tuple(hashlib.sha256(part.tobytes()).digest() for part in parts)
    with _lock:
        routes = _kept.pop(key, None)
        while _kept and needed + sum(map(_bytes_of, _kept.values())) > _KEPT_UP_TO_BYTES:
            del _kept[next(iter(_kept))]
        _kept[key] = routes = routes or _build(links, closed, by_traffic)
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return routes


def forget_large_routes() -> None:
    """Make room for other large arrays. The next call that needs these tables builds them anew."""
    with _lock:
        if sum(map(_bytes_of, _kept.values())) > _LARGE_BYTES:
            _kept.clear()


def _bytes_of(routes: Routes) -> int:
    return sum(table.nbytes for table in routes)


def _choice_type(size: int) -> np.dtype[np.unsignedinteger[Any]]:
    return np.dtype(np.uint16 if 2 * size <= 2**16 else np.uint32)


def _build(whole: "scipy.sparse.csr_array", closed: Bools, by_traffic: bool) -> Routes:
    size, layers = whole.shape[0], len(closed)
    hops = np.zeros((layers * size, size), dtype=np.uint8)
    choice = np.empty((layers * size, size), dtype=_choice_type(size))
    sizes, members, shares = [], [], []
    held = hops.nbytes + choice.nbytes
    for layer in range(layers):
        links = whole.copy()
        links.data[closed[layer]] = 0
        links.eliminate_zeros()
        layer_hops = hops[layer * size : (layer + 1) * size]
        for sources, nodes, block in hop_counts(links):
            layer_hops[sources if len(nodes) == size else np.ix_(sources, nodes)] = block
        for node in range(size):
            span = slice(links.indptr[node], links.indptr[node + 1])
            near = links.indices[span].astype(np.uint16)
            set_sizes, slots = _next_hop_sets(layer_hops, node, near, choice[layer * size + node])
            sizes.append(set_sizes.copy())
            members.append(near[slots])
            if by_traffic:
                shares.append(_shares(links.data[span][slots], set_sizes))
            held += 12 * len(set_sizes) + (12 if by_traffic else 4) * len(slots)
            if node % 256 == 0:
                require_memory(held, "The route tables of so dense a network", _SMALLER)
    return Routes(
        hops,
        choice,
        first_set=np.cumsum([0] + [len(each) for each in sizes[:-1]], dtype=np.int64),
        set_start=np.cumsum(np.concatenate([np.zeros(1, np.uint16), *sizes]), dtype=np.uint32),
        members=np.concatenate(members),
        member_share=np.concatenate([np.zeros(0, np.float32), *shares]),
    )


def _shares(weights: Array, set_sizes: Array) -> Array:
    owner = np.repeat(np.arange(len(set_sizes)), set_sizes)
    shares = weights / np.bincount(owner, weights)[owner]
    return np.asarray(np.maximum(shares, np.finfo(np.float32).tiny), dtype=np.float32)


@array_kernel
def _next_hop_sets(hops: Array, node: int, near: Array, choice: Array) -> tuple[Array, Array]:
    """Fill one node's `choice`; return its sets' sizes and their members, as places in `near`."""
    size = len(choice)
    signature = _signatures(hops, node, near)
    slots = 1 << 17 if size > 8192 else 1 << 14
    seen = np.zeros(slots, dtype=np.uint16)  # Open addressing: a target with this signature, + 1.
    sizes = np.empty(size, dtype=np.uint16)
    members = np.empty((size + 1) * len(near), dtype=np.uint16)
    sets = used = 0
    for target in range(size):
        choice[target] = node
        if signature[target] == 0:
            continue
        slot = np.int64(signature[target] >> np.uint64(40)) & (slots - 1)
        while seen[slot] != 0 and signature[seen[slot] - 1] != signature[target]:
            slot = (slot + 1) & (slots - 1)
        if seen[slot] != 0:
            choice[target] = choice[seen[slot] - 1]
            continue
        seen[slot], found = target + 1, 0
        for at in range(len(near)):
            # Distances are symmetric, and the target's row is quicker to read than its column.
            if np.uint8(hops[target, near[at]] + 1) == hops[target, node]:
                members[used + found] = at
                found += 1
        if found == 1:
            choice[target] = near[members[used]]
        else:
            choice[target], sizes[sets] = size + sets, found
            sets, used = sets + 1, used + found
    return sizes[:sets], members[:used]


@kernel
def _signatures(hops: Array, node: int, near: Array) -> Array:
    """For each target, a 64-bit hash of the set of neighbours that lead to it; 0 for none."""
    own = hops[node]
    signature = np.zeros(len(own), dtype=np.uint64)
    for at in range(len(near)):
        key = np.uint64(at + 1) * np.uint64(0x9E3779B97F4A7C15)
        key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        key ^= key >> np.uint64(31)
        theirs = hops[near[at]]
        for target in range(len(own)):
            signature[target] += key * np.uint64(np.uint8(theirs[target] + 1) == own[target])
    return signature


@inlined
def next_choice(routes: Routes, layer: int, node: int, target: int) -> int:
    """The entry of `choice` for a traveller at `node`."""
    row = np.uint64(layer * routes.choice.shape[1] + node)
    return as_int64(routes.choice[row, np.uint64(target)])


@inlined
def tied_members(routes: Routes, layer: int, node: int, choice: int) -> tuple[int, int]:
    """Where in `members` the tie that `choice` stands for starts and ends."""
    size = routes.choice.shape[1]
    number = np.uint64(routes.first_set[np.uint64(layer * size + node)] + choice - size)
    return as_int64(routes.set_start[number]), as_int64(routes.set_start[number + np.uint64(1)])


@inlined
def break_tie(stream: Array, routes: Routes, first: int, end: int) -> int:
    """One of the tied members, drawn uniformly or by traffic."""
    left = uniform(stream)
    if len(routes.member_share) == 0:
        return as_int64(routes.members[np.uint64(first + int(left * (end - first)))])
    while first < end - 1 and left >= routes.member_share[first]:
        left -= routes.member_share[first]
        first += 1
    return as_int64(routes.members[first])


@lean_kernel
def usual_hop(stream: Array, routes: Routes, layer: int, node: int, target: int) -> int:
    """The next node on a shortest path, for a traveller who ignores prevalence."""
    choice = next_choice(routes, layer, node, target)
    if choice < routes.choice.shape[1]:
        return choice
    first, end = tied_members(routes, layer, node, choice)
    return break_tie(stream, routes, first, end)


@kernel
def add_loads(
    starts: Ints, neighbours: Ints, ties: Floats, target: int, bound: Floats, loads: Floats
) -> None:
    """Add to each link's load the people who cross it, if `bound` leave each node for `target`."""
    distance, order = np.zeros(len(bound), np.int64), np.zeros(len(bound), np.int64)
    distance[target], order[0], found, at = 1, target, 1, 0
    while at < found:
        for link in range(starts[order[at]], starts[order[at] + 1]):
            if not distance[neighbours[link]]:
                distance[neighbours[link]], order[found] = distance[order[at]] + 1, neighbours[link]
                found += 1
        at += 1
    for at in range(found - 1, 0, -1):
        node, total = order[at], 0.0
        for link in range(starts[node], starts[node + 1]):
            total += ties[link] * (distance[neighbours[link]] < distance[node])
        for link in range(starts[node], starts[node + 1]):
            if distance[neighbours[link]] < distance[node]:
                loads[link] += bound[node] * ties[link] / total
                bound[neighbours[link]] += bound[node] * ties[link] / total
