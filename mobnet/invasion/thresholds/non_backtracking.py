"""The non-backtracking matrix, whose entry from link i→j to link j→k is Pⱼₖ for k ≠ i.

A generation takes xᵢⱼ to Pᵢⱼ(sⱼ − xⱼᵢ), with sⱼ = Σₖ xⱼₖ. So only links with a way back need an x
of their own, and each node keeps one sum for its others.

Dense seeding matrices have too many such links. There a node keeps only its strongest pairs apart.
For the weak ones, xⱼᵢ is taken as Pⱼᵢsᵢ of the generation before. That puts xᵢⱼ off by a share
PᵢⱼPⱼᵢ/R*².
"""

from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.jit import kernel
from mobnet._support.sparse import Sparse
from mobnet._support.types import Array, Floats, Ints

_EXACT_UP_TO_LINKS, _EXACT_UP_TO_DEGREE = 100_000, 64
_STRONGEST = 16


class Pairs(NamedTuple):
    """The two-way links of a seeding matrix, as numbers of its stored entries."""

    strong: Ints
    """[direction, pair]"""
    tails: Ints
    """[direction, pair]: the node that each of those leaves."""
    weak: Array
    """[entry]: its way back, or −1 if it has none or is strong. It is empty if none is weak."""


def ways_back(m: Sparse) -> Array:
    """[entry]: the entry of the opposite link, or −1. The columns of each row must be sorted."""
    back = np.full(m.nnz, -1, dtype=m.indices.dtype)
    _match(m.indptr, m.indices, m.indptr[:-1].copy(), back)
    return back


def pairs_of(m: Sparse, back: Array | None) -> Pairs:
    """It takes over `back`. With None there are no pairs, and the eigenvalues are those of P."""
    if back is None:
        return Pairs(np.zeros((2, 0), np.int64), np.zeros((2, 0), np.int64), np.zeros(0))
    strong = back >= 0
    if dense := m.nnz > max(_EXACT_UP_TO_LINKS, _EXACT_UP_TO_DEGREE * m.shape[0]):
        for row in map(slice, m.indptr[:-1], m.indptr[1:]):
            if row.stop - row.start > _STRONGEST:
                both = m.data[row] * m.data[back[row]] * strong[row]
                strong[row] = both > np.partition(both, -_STRONGEST - 1)[-_STRONGEST - 1]
    entries = np.flatnonzero(strong)
    first = np.unique(np.minimum(entries, back[entries]))
    entries = np.array([first, back[first]])
    back[entries] = -1
    return Pairs(entries, m.indices[entries[::-1]].astype(np.int64), back if dense else back[:0])


class NonBacktracking:
    """The matrix at one rate. A vector holds x/√P by strong link, and two numbers for each node.

    These are its sum of x over other links, and its last s. Dividing by √P, and multiplying that s
    by √Σⱼ PᵢⱼPⱼᵢ, makes the right and left eigenvectors alike, which keeps the solver accurate.
    """

    def __init__(self, chances: Sparse, pairs: Pairs) -> None:
        """It takes over the values of `chances`."""
        self.scale = float(chances.data.max()) or 1.0
        """What the matrix has been divided by, so that links and nodes are in the same unit."""
        chances.data /= self.scale
        self._nodes, self._tails = int(chances.shape[0]), pairs.tails
        self._roots = np.sqrt(chances.data[pairs.strong])
        chances.data[pairs.strong] = 0
        self._others, self._echo = chances, np.zeros(self._nodes)
        if len(pairs.weak):
            _add_returns(chances.indptr, chances.data, pairs.weak, self._echo)
        np.sqrt(self._echo, out=self._echo)
        if 2 * self._roots.size > chances.nnz:  # Most are zeros now.
            self._others = chances.copy()
            self._others.eliminate_zeros()
        self.size = self._roots.size + 2 * self._nodes

    def times(self, vector: Floats) -> Floats:
        links, others, earlier = self._parts(vector)
        onward = self._by_node(links, self._tails) + others
        links = self._roots * (onward[self._tails] - links)[::-1]
        others = self._others @ onward - self._echo * earlier
        return np.concatenate([links.ravel(), others, self._echo * onward])

    def transposed_times(self, vector: Floats) -> Floats:
        links, others, _ = self._parts(vector)
        inward = self._inward(vector)
        links = self._roots * (inward[self._tails] - links[::-1])
        return np.concatenate([links.ravel(), inward, -self._echo * others])

    def by_node(self, right: Floats, left: Floats) -> tuple[Floats, Floats, Floats]:
        """From eigenvectors: the sums over links out and in, and of their product on links out."""
        links, others, _ = self._parts(right)
        own, of_others, _ = self._parts(left)
        shares = self._by_node(right[: links.size] * left[: own.size], self._tails)
        spreading = self._by_node(links, self._tails) + others
        return spreading, self._inward(left), shares + others * of_others

    def unrolled(self) -> Sparse:
        """With each link's sums over the earlier and the later links of its node, and each s.

        These spare the subtraction, which would lose the smallest entries. Weak links go back.
        """
        tails, roots = self._tails.ravel(), self._roots.ravel()
        link, node = np.arange(len(tails)), np.arange(self._nodes)
        before, after = self.size + link, self.size + len(link) + link
        others, onward = len(link) + node, self.size + 2 * len(link) + node
        order, back = np.argsort(tails, kind="stable"), np.roll(link, len(link) // 2)
        same = tails[order[1:]] == tails[order[:-1]]
        early, late, rest = order[:-1][same], order[1:][same], self._others.tocoo()
        terms = [
            (link, before[back], roots), (link, after[back], roots),
            (link, others[tails[back]], roots),
            (before[late], before[early], 1.0), (before[late], early, roots[early]),
            (after[early], after[late], 1.0), (after[early], late, roots[late]),
            (onward[tails], link, roots), (onward, others, 1.0),
            (others[rest.row], onward[rest.col], rest.data),
        ]  # fmt: skip
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*each) for each in terms), strict=True)
        )
        return scipy.sparse.csr_array((values, (rows, columns)), (onward[-1] + 1,) * 2)

    def _parts(self, vector: Floats) -> tuple[Floats, Floats, Floats]:
        """The links, times √P again, and the two parts by node."""
        links, by_node = vector[: self._roots.size], vector[self._roots.size :]
        return links.reshape(2, -1) * self._roots, by_node[: self._nodes], by_node[self._nodes :]

    def _inward(self, left: Floats) -> Floats:
        links, others, earlier = self._parts(left)
        arriving: Floats = others @ self._others + self._echo * earlier
        return arriving + self._by_node(links, self._tails[::-1])

    def _by_node(self, values: Floats, nodes: Ints) -> Floats:
        return np.asarray(np.bincount(nodes.ravel(), values.ravel(), self._nodes), np.float64)


@kernel
def _match(starts: Array, columns: Array, next_entry: Array, back: Array) -> None:
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            other = columns[entry]
            if other > row:
                while next_entry[other] < starts[other + 1] and columns[next_entry[other]] < row:
                    next_entry[other] += 1
                if next_entry[other] < starts[other + 1] and columns[next_entry[other]] == row:
                    back[entry], back[next_entry[other]] = next_entry[other], entry


@kernel
def _add_returns(starts: Array, chances: Floats, back: Array, returns: Floats) -> None:
    """Σⱼ PᵢⱼPⱼᵢ over the links that have an entry in `back`."""
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            if back[entry] >= 0:
                returns[row] += chances[entry] * chances[back[entry]]
