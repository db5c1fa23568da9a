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

_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Mode:
    """The leading eigenvectors, by node. Each adds up to 1, or is 0 where there is no cycle."""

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

        self.outbreaks, self._solver, self._radii = outbreaks, Perron(), {0.0: 0.0}
        back = None if backtracking else non_backtracking.ways_back(outbreaks)
        self.cycles = _cycles(outbreaks, back)
        """R* is 0 with none, and at most 1 with one."""
        self._pairs = non_backtracking.pairs_of(outbreaks, back)
        self._matrix_of = non_backtracking.NonBacktracking

    def radius(self, rate: float) -> float:
        if self.cycles and rate not in self._radii:
            matrix = self._at(rate)
            self._radii[rate] = self._solver.root(matrix) * matrix.scale
        return self._radii.get(rate, 0.0)

    def mode(self, rate: float) -> Mode:
        if not self.radius(rate):
            return Mode(*np.zeros((3, self.outbreaks.shape[0])))
        matrix = self._at(rate)
        parts = matrix.by_node(*self._solver.vectors(matrix))
        parts = [part * (part > _ROUNDING * part.max()) for part in parts]
        return Mode(*(part / (part.sum() or 1.0) for part in parts))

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
        if self.cycles < 2:
            return math.inf

        def excess(log_rate: float) -> float:
            logarithm = math.log(self.radius(math.exp(log_rate)))
            return logarithm * (abs(logarithm) > 1e-8)  # The solver is no more accurate.

        # R* grows less than in proportion to the rate, so each bound falls short of the root.
        low, reach = math.log((1 - 1e-6) / self.slope), 1.5
        while excess(high := low + min(reach * max(-excess(low), 1e-3), 10)) < 0:
            low, reach = high, 3 * reach
            if low > 600:
                return math.inf
        return math.exp(scipy.optimize.brentq(excess, low, high, xtol=1e-7))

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
    return round(np.bincount(group, by_node - 1).max() + 1)
