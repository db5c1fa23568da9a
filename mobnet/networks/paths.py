"""Components, hop counts and betweenness of two-way links, from igraph."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import scipy

from mobnet._support.types import Array, Bools, Floats, Ints
from mobnet.networks.convert import new_igraph

if TYPE_CHECKING:
    import igraph as ig

_DISTANCES_A_BLOCK = 1_000_000


def link_graph(links: "scipy.sparse.csr_array") -> "ig.Graph":
    """The links without their weights, which igraph would read as lengths."""
    upper = scipy.sparse.triu(links, 1, format="coo")
    return new_igraph(links.shape[0], zip(upper.row.tolist(), upper.col.tolist(), strict=True))


def _is_complete(links: "scipy.sparse.csr_array") -> bool:
    """Unpruned flow graphs are, and a search of their every link would take minutes."""
    return bool(links.nnz == links.shape[0] * (links.shape[0] - 1))


def components(links: "scipy.sparse.csr_array") -> Ints:
    """The number of each node's connected component."""
    if _is_complete(links):
        return np.zeros(links.shape[0], dtype=np.int64)
    return np.array(link_graph(links).connected_components().membership, dtype=np.int64)


def largest_component(links: "scipy.sparse.csr_array", among: Bools) -> Ints:
    """The nodes marked in `among`, of the component that has the most of them."""
    component = components(links)
    largest = np.bincount(component, weights=among).argmax()
    return np.flatnonzero((component == largest) & among)


def betweenness(links: "scipy.sparse.csr_array") -> Floats:
    """For each node, the number of pairs of others whose shortest paths cross it."""
    if _is_complete(links):
        return np.zeros(links.shape[0])
    return np.array(link_graph(links).betweenness(directed=False), dtype=np.float64)


def betweenness_by_degree(degree: Ints, crossing: Floats) -> tuple[Ints, Floats]:
    """The degrees k that occur, and the mean betweenness bₖ of each."""
    classes, counts = np.unique(degree, return_counts=True)
    return classes, np.bincount(degree, crossing)[classes] / counts


def betweenness_exponent(degree: Ints, crossing: Floats) -> float:
    """η in bₖ ∝ k^η, by least squares on logarithms; NaN if fewer than two bₖ are above 0."""
    classes, means = betweenness_by_degree(degree, crossing)
    if np.count_nonzero(means) < 2:
        return float("nan")
    return float(np.polyfit(np.log(classes[means > 0]), np.log(means[means > 0]), 1)[0])


def hop_counts(links: "scipy.sparse.csr_array") -> Iterator[tuple[Ints, Ints, Array]]:
    """Yield (sources, their component's nodes, hops between them modulo 256), block by block.

    Routing compares only neighbours, whose distances differ by at most one, so a byte is enough
    for paths of any length.
    """
    if _is_complete(links):
        everyone = np.arange(links.shape[0])
        yield everyone, everyone, 1 - np.eye(len(everyone), dtype=np.uint8)
        return
    clusters = link_graph(links).connected_components()
    for number, members in enumerate(clusters):
        if len(members) == 1:
            continue
        nodes, component = np.array(members, dtype=np.int64), clusters.subgraph(number)
        rows = max(_DISTANCES_A_BLOCK // len(nodes), 1)
        for first in range(0, len(nodes), rows):
            sources = nodes[first : first + rows]
            block = component.distances(source=range(first, first + len(sources)))
            try:  # Several times faster than NumPy's conversion.
                hops = np.frombuffer(b"".join(map(bytes, block)), dtype=np.uint8)
            except ValueError:
                hops = np.array(block).astype(np.uint8)
            yield sources, nodes, hops.reshape(len(sources), len(nodes))
