"""R* as a function of the rate of travel, and the rate at which it is 1."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from mobnet._support.perron import Perron
from mobnet._support.sparse import Sparse
from mobnet._support.types import Array, Floats
from mobnet.invasion.seeding.matrix import chances_of

if TYPE_CHECKING:
    from mobnet.invasion.thresholds.non_backtracking import NonBacktracking

_ROUNDING, _NOISE = 1e-14, 1e-8  # Of the eigenvectors, and of the eigenvalue.


@dataclass(frozen=True, eq=False)
class Mode:
    """R*, and its eigenvectors by node. Each adds up to 1, or is 0 where there is no cycle."""

    radius: float
    spreading: Floats
    """From the right eigenvector: how much an outbreak in each node adds to later ones."""
    exposure: Floats
    """From the left eigenvector: where outbreaks happen while the invasion grows."""
    contribution: Floats
    """From their product: each node's share of the eigenvalue."""


class Spectrum:
    """The leading eigenvalue of P's non-backtracking matrix or, with `backtracking`, of P."""

    def __init__(self, outbreaks: Sparse, *, backtracking: bool = False) -> None:
        from mobnet.invasion.thresholds import non_backtracking  # It loads numba.

        self.outbreaks, self._solver = outbreaks, Perron()
        self._modes: dict[float, Mode] = {}
        back = None if backtracking else non_backtracking.ways_back(outbreaks)
        self.cycles = _cycles(outbreaks, back)
        """R* is 0 with none, and at most 1 with one."""
        self._pairs = non_backtracking.pairs_of(outbreaks, back)
        self._matrix_of = non_backtracking.NonBacktracking

    def radius(self, rate: float) -> float:
        return self.mode(rate).radius

    def mode(self, rate: float) -> Mode:
        if not (rate and self.cycles):
            return Mode(0.0, *np.zeros((3, self.outbreaks.shape[0])))
        if rate not in self._modes:
            matrix = self._at(rate)
            root, right, left = self._solver.eigenvectors(matrix)
            parts = [part * (part > _ROUNDING * part.max()) for part in matrix.by_node(right, left)]
            shares = (part / (part.sum() or 1.0) for part in parts)
            self._modes[rate] = Mode(root * matrix.scale, *shares)
        return self._modes[rate]

    @property
    def slope(self) -> float:
        """R* over the rate, while travel is rare."""
        return self.radius(self._tiny_rate) / self._tiny_rate

    @functools.cached_property
    def _tiny_rate(self) -> float:
        return 1e-9 / float(self.outbreaks.data.max(initial=1e-100))

    @functools.cached_property
    def critical_rate(self) -> float:
        """Infinite where R* stays below 1 however much people travel."""
        rate = self._search() if self.cycles > 1 else math.inf
        if rate < math.inf and abs(self.radius(rate) - 1) > 1e-6:
            return self._search()  # That check has turned the solver to its safe method.
        return rate

    def _search(self) -> float:
        @functools.cache
        def excess(log_rate: float) -> float:
            matrix = self._at(math.exp(log_rate))
            # A saturated ring holds R* at 1 without branching, so the aim is just above 1.
            found = math.log(self._solver.root(matrix, checked=False) * matrix.scale) - 2 * _NOISE
            return found * (abs(found) > _NOISE)

        # R* grows less than in proportion to the rate, so a step of −excess falls short.
        low, stretch = math.log(self._tiny_rate), 1.5
        low -= excess(low) + 1e-6
        while excess(high := low + min(stretch * max(-excess(low), 1e-3), 10)) < 0:
            low, stretch = high, 3 * stretch
            if low > 600:
                return math.inf
        while excess(low) > 0:
            low -= 1
        # SciPy keeps its function in a cycle of references, which would keep the matrix too.
        root = scipy.optimize.brentq(lambda at, of: of(at), low, high, (excess,), xtol=1e-7)
        return math.exp(root)

    def _at(self, rate: float) -> "NonBacktracking":
        return self._matrix_of(chances_of(self.outbreaks, rate), self._pairs)


def _cycles(m: Sparse, back: Array | None) -> int:
    """The most independent cycles in a group of nodes that can all seed one another.

    With the ways `back`, a link and its opposite count as one, and so make no cycle.
    """
    _, group = scipy.sparse.csgraph.connected_components(m, connection="strong")
    links = (np.repeat(group, np.diff(m.indptr)) == group[m.indices]).astype(np.float32)
    if back is not None:
        links[back >= 0] /= 2
    by_node = scipy.sparse.csr_array((links, m.indices, m.indptr), m.shape).sum(axis=1)
    return round(float(np.bincount(group, by_node - 1).max()) + 1)
