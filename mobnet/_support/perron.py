"""The leading eigenvalue and eigenvectors of a non-negative matrix.

Arnoldi's method is quick on well-connected networks. On chains it is slow, and where flows are
one-sided it converges to what is no eigenvalue. There, factorising is cheap, and Noda's iteration
takes over.
"""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np
import scipy

from mobnet._support.checks import warn
from mobnet._support.factors import Factors
from mobnet._support.sparse import Sparse, row_numbers
from mobnet._support.types import Floats

_TOLERANCE, _FINEST_TOLERANCE = 1e-9, 1e-14
_ARNOLDI_FROM_SIZE = 12
# The products in a step, the vectors kept, and the most restarts. Where convergence is slow, longer
# steps save most of the work of keeping the vectors orthogonal.
_ATTEMPTS = ((1, 8, 5), (6, 12, 50))
_MOST_ERROR = 1e-5  # Arnoldi's is up to its tolerance over the two eigenvectors' cosine.
_MOST_ROUNDS = 5_000


class Matrix(Protocol):
    """A non-negative matrix K that may be too large or too dense to write out."""

    size: int

    def times(self, vector: Floats) -> Floats: ...

    def transposed_times(self, vector: Floats) -> Floats: ...

    def unrolled(self) -> Sparse:
        """A non-negative N with N [x, y] = [Kx, y], where y are intermediate sums."""


class Perron:
    """Solves one matrix after another of the same pattern, each from the last one's vectors."""

    def __init__(self) -> None:
        self._factorise = False
        self._right: Floats | None = None
        self._left: Floats | None = None
        self._logs: Floats | None = None
        """Of Noda's vector, whose entries can differ by more than a float's range."""

    def root(self, matrix: Matrix, *, checked: bool = True) -> float:
        """The eigenvalue. Unless `checked` it takes half the time, and may be wrong."""
        return self._arnoldi(matrix, checked) or self._noda(matrix)

    def eigenvectors(self, matrix: Matrix) -> tuple[float, Floats, Floats]:
        """The eigenvalue, which must not be 0, and the right and left vectors in any scale."""
        if root := self._arnoldi(matrix, checked=True):
            return root, np.asarray(self._right), np.asarray(self._left)
        root, unrolled = self._noda(matrix), matrix.unrolled()
        logs, size = np.asarray(self._logs), matrix.size
        factors = _shifted(_balanced(unrolled, logs), size, root * (1 + _TOLERANCE))
        found = []
        for sign in (1, -1):  # Inverse iteration also reaches what lies outside the leading cycles.
            vector = np.ones(len(logs))
            for _ in range(3):
                vector[size:] = 0
                vector = factors.solve(vector, transposed=sign < 0)
                vector = np.abs(np.nan_to_num(vector, nan=1e300, posinf=1e300))
                vector /= vector[:size].max()
            scaled = np.log(np.maximum(vector[:size], 1e-300)) + sign * logs[:size]
            found.append(np.exp(scaled - scaled.max()))
        return root, found[0], found[1]

    def _arnoldi(self, matrix: Matrix, checked: bool) -> float | None:
        """None if it cannot be trusted, which takes both eigenvectors to judge."""
        if not self._factorise and matrix.size >= _ARNOLDI_FROM_SIZE:
            with suppress(scipy.sparse.linalg.ArpackError):
                # Factorising a well-connected network takes far longer than a second try.
                for tolerance in (_TOLERANCE, _FINEST_TOLERANCE):
                    if root := self._within(matrix, tolerance, checked):
                        return root
        self._factorise = True
        return None

    def _within(self, matrix: Matrix, tolerance: float, checked: bool) -> float | None:
        root, self._right = _leading(matrix.times, matrix.size, self._right, tolerance)
        trusted = self._right.min() > -1e-6
        if trusted and checked:
            again, self._left = _leading(
                matrix.transposed_times, matrix.size, self._left, tolerance
            )
            overlap = self._right @ self._left
            trusted = tolerance < _MOST_ERROR * overlap and abs(again - root) < 1e-7 * root
        return root if trusted else None

    def _noda(self, matrix: Matrix) -> float:
        """Rescale rows and columns until the largest row sum, an upper bound, is the root."""
        size, cycles = matrix.size, matrix.unrolled()
        cycles.eliminate_zeros()
        _, group = scipy.sparse.csgraph.connected_components(cycles, connection="strong")
        cycles.data *= group[row_numbers(cycles)] == group[cycles.indices]  # No others count.
        cycles.eliminate_zeros()
        logs = np.zeros(len(group)) if self._logs is None else self._logs
        ones, balanced = (np.arange(len(group)) < size) * 1.0, _balanced(cycles, logs)
        sums = _shifted(balanced[size:, size:], 0, 0).solve(balanced[size:] @ ones)
        bound = float((balanced[:size] @ np.concatenate([ones[:size], sums])).max())
        for _ in range(_MOST_ROUNDS):
            if not bound:
                break
            bound *= 1 + 1e-12
            solved = np.abs(_shifted(balanced, size, bound).solve(ones * bound))
            logs = logs + np.log(np.maximum(solved, 1e-300))
            balanced, step = _balanced(cycles, logs), 1 / float(solved[:size].max())
            bound *= 1 - step
            if step < 1e-2 * _TOLERANCE:
                break
        else:
            warn("The eigenvalue solver did not converge, so R* or R₀ may be too high.")
        highest = np.full(len(group), -np.inf)
        np.maximum.at(highest, group, logs)
        self._logs = logs - highest[group]
        return bound


def _leading(
    times: Callable[[Floats], Floats], size: int, last: Floats | None, tolerance: float
) -> tuple[float, Floats]:
    """The eigenvalue with the largest real part, since others can have the same modulus."""
    # The last vector alone could hide another part of the network that has since taken the lead.
    start = np.ones(size) if last is None else last + 1e-3 * last.mean()
    scale = float(np.abs(times(start)).sum() / start.sum()) or 1.0

    def advanced(vector: Floats, products: int) -> Floats:
        for _ in range(products):  # Some of the old vector keeps a power from gaining ties.
            vector = 0.8 / scale * times(vector) + 0.2 * vector
        return vector

    for products, kept, restarts in _ATTEMPTS:
        step = functools.partial(advanced, products=products)
        with suppress(scipy.sparse.linalg.ArpackNoConvergence):
            values, vectors = scipy.sparse.linalg.eigs(
                scipy.sparse.linalg.LinearOperator((size, size), step, dtype=float),
                1, which="LR", v0=start, tol=tolerance, ncv=min(kept, size), maxiter=restarts,
            )  # fmt: skip
            root, vector = abs(values[0]) ** (1 / products), vectors[:, 0].real
            return float(root - 0.2) / 0.8 * scale, vector if vector.sum() > 0 else -vector
    raise scipy.sparse.linalg.ArpackNoConvergence("No eigenvalue", [], [])


def _balanced(matrix: Sparse, logs: Floats) -> Sparse:
    gaps = np.minimum(logs[matrix.indices] - logs[row_numbers(matrix)], 600)
    parts = matrix.data * np.exp(gaps), matrix.indices, matrix.indptr
    return scipy.sparse.csr_array(parts, matrix.shape)


def _shifted(unrolled: Sparse, size: int, shift: float) -> Factors:
    """Solving with these factors divides the first `size` entries by `shift` − K."""
    diagonal = np.where(np.arange(unrolled.shape[0]) < size, shift, 1.0)
    return Factors(scipy.sparse.diags_array(diagonal) - unrolled)
