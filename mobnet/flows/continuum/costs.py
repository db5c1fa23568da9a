"""Least-cost distances over a raster."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy

from mobnet._support.memory import require_memory
from mobnet._support.types import Floats, Ints
from mobnet.flows.continuum.metrics import image

Move = tuple[int, int]

# With knight's moves a path over even ground is at most 2.8% too long; without them, 8.2%.
_MOVES = ((0, 1), (1, 2), (1, 1), (2, 1), (1, 0), (2, -1), (1, -1), (1, -2), (0, -1))
_WIDEST_ANGLE = 2 * math.acos(1 / 1.028)
_BYTES_A_STEP = 64


class CostSurface:
    """What it costs to cross one unit of length in each cell. Infinity is a barrier.

    Length is that under the metric with this `root`, which is one for all cells or one for each.
    """

    def __init__(self, cost: Floats, cell_size: float, root: Floats) -> None:
        self._cost, self._root = cost, root
        moves = [move for pair in itertools.pairwise(_MOVES) for move in self._moves(*pair)]
        require_memory(
            _BYTES_A_STEP * len(moves) * cost.size,
            f"Paths in {2 * len(moves):,} directions over {cost.size:,} cells",
            "Use larger cells, or a metric that differs less by direction.",
        )
        starts, ends, prices = map(np.concatenate, zip(*map(self._steps, moves), strict=True))
        self._graph = scipy.sparse.csr_array(
            (prices * cell_size, (starts.astype(np.int32), ends.astype(np.int32))),
            shape=(cost.size, cost.size),
        )

    def distances(self, cells: Ints) -> Floats:
        """The least cost from each of `cells` to every cell."""
        return np.asarray(scipy.sparse.csgraph.dijkstra(self._graph, directed=False, indices=cells))

    def _moves(self, first: Move, last: Move) -> Iterator[Move]:
        """`first`, and enough moves before `last` to keep to the 2.8% under every cell's metric."""
        pending = [(first, last)]
        while pending:
            a, b = pending.pop()
            up, right = between = a[0] + b[0], a[1] + b[1]
            fits = up < self._cost.shape[0] and abs(right) < self._cost.shape[1]
            turns = np.angle(image(self._root, *b[::-1]) / image(self._root, *a[::-1]))
            if fits and np.abs(turns).max() > _WIDEST_ANGLE:
                pending += [(a, between), (between, b)]
            else:
                yield a

    def _steps(self, move: Move) -> tuple[Ints, Ints, Floats]:
        """Where a move can start and end, and its price: each cell's, for its share of the way."""
        (up, right), (rows, columns) = move, self._cost.shape
        height, width, left = max(rows - up, 0), max(columns - abs(right), 0), max(-right, 0)
        prices = self._cost * np.abs(image(self._root, right, up))

        def at(row: float, column: float) -> Floats:
            return prices[round(row) :, left + round(column) :][:height, :width]

        borders = [(np.arange(count) + 0.5) / count for count in (up, abs(right)) if count]
        cuts = np.unique(np.concatenate([[0, 1], *borders]))
        total = np.zeros((height, width))
        for low, high in itertools.pairwise(cuts):
            total += (high - low) * at(up * (low + high) / 2, right * (low + high) / 2)
        if up % 2 and right % 2:
            # Halfway it meets a corner, and cannot slip between two barriers that touch there.
            aside = math.copysign(0.5, right)
            beside = (at(up / 2 + side / 2, right / 2 - side * aside) for side in (1, -1))
            total[np.isinf(np.minimum(*beside))] = np.inf
        row, column = np.nonzero(total < np.inf)
        starts = row * columns + column + left
        return starts, starts + up * columns + right, total[row, column]
