"""Sparse linear systems whose unknowns differ by many orders of magnitude."""

from typing import Any

import numpy as np
import scipy

from mobnet._support.sparse import Sparse
from mobnet._support.types import Array, Ints


class Factors:
    """An LU factorisation. Unknowns are eliminated by rising `rank`, or as SuperLU sees fit."""

    def __init__(self, matrix: Sparse, rank: Ints | None = None) -> None:
        self._order: Ints | slice = slice(None)
        # Diagonal pivots keep the rounding errors of large numbers out of the smallest ones.
        options: dict[str, Any] = {"relax": 1, "panel_size": 1, "diag_pivot_thresh": 0}
        if rank is not None:
            self._order, options["permc_spec"] = np.argsort(rank, kind="stable"), "NATURAL"
            matrix = matrix[self._order][:, self._order]
        self._factors = scipy.sparse.linalg.splu(matrix.tocsc(), **options)

    def solve(self, right: Array, *, transposed: bool = False) -> Array:
        solution = np.empty_like(right)
        solution[self._order] = self._factors.solve(right[self._order], "T" if transposed else "N")
        return solution
