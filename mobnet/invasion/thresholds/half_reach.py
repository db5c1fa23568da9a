"""The rate at which one outbreak reaches half of the other nodes, for graphs with few cycles."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.sparse import Sparse
from mobnet._support.types import Floats

_ELEMENTS_SAMPLED, _SAMPLES = 100_000, (16, 2_000)
_MOST_LINKS_SCREENED, _SCREENING_SHARE = 100_000, 16


class HalfReach(NamedTuple):
    rate: float
    source: int
    relative_error: float


def half_reach(m: Sparse, below: float = math.inf) -> HalfReach | None:
    """By percolation from the worst source, over the most nodes that any source can reach.

    None if that takes more than the rate `below`. A graph of many links is not tried against one.
    """
    if not m.nnz or (below < math.inf and m.nnz > _MOST_LINKS_SCREENED):
        return None
    from mobnet.invasion.risk.percolation import reached  # It loads numba.

    ones, rng = np.ones(m.shape[0]), np.random.default_rng(0)
    samples = int(np.clip(_ELEMENTS_SAMPLED / (m.nnz + len(ones)), *_SAMPLES))
    others = reached(m, np.ones((1, m.nnz), dtype=np.bool_), ones).max() - 1
    few = rng.exponential(size=(samples // _SCREENING_SHARE, m.nnz)) / m.data < below
    if reached(m, few, ones).mean(axis=0).max() - 1 < 0.4 * others:
        return None
    # Each link opens at its own rate in each sample. Evenly spaced draws make one link exact.
    evenly = np.log(-np.log1p(-(np.arange(samples) + 0.5) / samples))
    opening = rng.permuted(np.tile(evenly[:, None], m.nnz), axis=0) - np.log(m.data)

    def shares(log_rate: float) -> Floats:
        return np.asarray((reached(m, opening < log_rate, ones) - 1) / others)

    def excess(log_rate: float) -> float:
        return float(shares(log_rate).mean(axis=0).max()) - 0.5

    if excess(high := min(math.log(below), opening.max() + 1)) <= 0:
        return None
    root = scipy.optimize.brentq(excess, opening.min() - 1, high, xtol=1e-3)
    source = int((found := shares(root)).mean(axis=0).argmax())
    slope = (excess(root + 0.1) - excess(root - 0.1)) / 0.2
    error = found[:, source].std() / math.sqrt(samples) / max(slope, 1e-3)
    return HalfReach(math.exp(root), source, float(error))
