"""Least-cost distances over a raster."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from mobnet._support.types import Floats, Ints

# With knight's moves a path over even ground is at most 2.8% too long; without them, 8.2%.
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))


class CostSurface:
    """What it costs to cross one unit of length in each cell. Infinity is a barrier."""

    def __init__(self, cost: Floats, cell_size: float) -> None:
        self._cost, self._padded = cost, np.pad(cost, 2, constant_values=np.inf)
        starts, ends, prices = map(np.concatenate, zip(*self._steps(), strict=True))
        self._graph = scipy.sparse.csr_array(
            (prices * cell_size, (starts.astype(np.int32), ends.astype(np.int32))),
            shape=(cost.size, cost.size),
        )

    def distances(self, cells: Ints) -> Floats:
        """The least cost from each of `cells` to every cell."""
        return np.asarray(scipy.sparse.csgraph.dijkstra(self._graph, directed=False, indices=cells))

    def _steps(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        for up, right in _MOVES:
            mean = self._mean_cost(up, right).ravel()
            starts = np.flatnonzero(mean < np.inf)
            ends = starts + up * self._cost.shape[1] + right
            yield starts, ends, mean[starts] * math.hypot(up, right)

    def _mean_cost(self, up: int, right: int) -> Floats:
        """The mean over the cells that a move crosses, each for the same length."""
        ends = self._cost + self._shifted(up, right)
        if up == 2:
            return (ends + self._shifted(1, 0) + self._shifted(1, right)) / 4
        if abs(right) == 2:
            return (ends + self._shifted(0, right // 2) + self._shifted(1, right // 2)) / 4
        # A diagonal move cannot slip between two barriers that touch at a corner.
        walled = np.isinf(self._shifted(up, 0)) & np.isinf(self._shifted(0, right))
        return np.where(walled, np.inf, ends / 2)

    def _shifted(self, up: int, right: int) -> Floats:
        rows, columns = self._cost.shape
        return self._padded[2 + up : 2 + up + rows, 2 + right : 2 + right + columns]
