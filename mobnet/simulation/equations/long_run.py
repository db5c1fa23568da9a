"""Where a Markov chain ends up."""

import numpy as np
import scipy

from mobnet._support.factors import Factors
from mobnet._support.sparse import Sparse, ratio, row_numbers
from mobnet._support.types import Floats, Ints


class LongRun:
    """Where `people` who begin as in `start` end up, in a chain that need not be connected."""

    def __init__(self, generator: Sparse, start: Floats, rank: Ints | None = None) -> None:
        generator = scipy.sparse.csr_array(generator, copy=True)
        generator.eliminate_zeros()
        _, group = scipy.sparse.csgraph.connected_components(generator, connection="strong")
        origins = group[row_numbers(generator)]
        passing = np.isin(group, origins[origins != group[generator.indices]])
        # With one state of each closed group as an anchor, the equations of the rest are regular.
        fullest_first = np.argsort(-start, kind="stable")
        anchors = fullest_first[np.unique(group[fullest_first], return_index=True)[1]]
        anchors = anchors[~passing[anchors]]
        self._group = group
        self._rest = rest = np.setdiff1d(np.arange(len(start)), anchors, assume_unique=True)
        if len(rest):
            among_rest = -generator[rest][:, rest].T
            self._factors = Factors(among_rest, None if rank is None else rank[rest])
        shares = np.maximum(self._time_spent(generator[anchors].sum(axis=0)), 0)
        ending = start + self._time_spent(start * passing) @ generator
        shares[anchors] = 1
        shares[passing] = ending[passing] = 0
        self._shares: Floats = shares * ratio(1.0, np.bincount(group, shares))[group]
        self.people = self._spread(ending)

    def shift(self, push: Floats) -> Floats:
        """How `people` changes under a small, steady `push` from some states to others."""
        moved = self._time_spent(push)
        return moved - self._spread(moved)

    def _time_spent(self, entering: Floats) -> Floats:
        """The time that those `entering` spend in each state before they reach an anchor."""
        time = np.zeros(len(entering))
        if len(self._rest):
            time[self._rest] = self._factors.solve(entering[self._rest])
        return time

    def _spread(self, people: Floats) -> Floats:
        return np.asarray(self._shares * np.bincount(self._group, people)[self._group])


class Replenished:
    """As `LongRun`, for a chain that all leave in the end, and that a steady `inflow` fills."""

    def __init__(self, generator: Sparse, inflow: Floats, rank: Ints | None = None) -> None:
        self.shift = Factors(scipy.sparse.csr_array(-generator.T), rank).solve
        self.people: Floats = np.maximum(self.shift(inflow), 0)
