"""The rate at which one outbreak reaches half of the other nodes, for graphs with few cycles."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.sparse import Sparse
from mobnet._support.types import Bools, Floats
from mobnet.networks.view import Network

_ELEMENTS_SAMPLED, _SAMPLES = 100_000, (32, 2_000)
_MOST_LINKS_SCREENED, _SCREENING_SHARE = 100_000, 32


class HalfReach(NamedTuple):
    rate: float
    relative_error: float
    source: int
    onward: Floats
    """[node]: the others that it is expected to reach at that rate."""
    risk: Floats
    """[node]: its chance of being reached from the source."""


def half_reach(
    m: Sparse, network: Network, rng: np.random.Generator, below: float = math.inf
) -> HalfReach | None:
    """By percolation from the worst source. None if no rate is enough, or none `below` that one.

    The others are those of the network's largest component, so that no closure lowers the aim.
    """
    if not m.nnz or (below < math.inf and m.nnz > _MOST_LINKS_SCREENED):
        return None
    from mobnet.invasion.risk.percolation import reached  # It loads numba.

    _, component = scipy.sparse.csgraph.connected_components(network.links, directed=False)
    half, ones = (np.bincount(component, network.people > 0).max() - 1) / 2, np.ones(network.size)
    samples = int(np.clip(_ELEMENTS_SAMPLED / (m.nnz + network.size), *_SAMPLES))
    few = rng.exponential(size=(samples // _SCREENING_SHARE, m.nnz)) / m.data < below
    if reached(m, few, ones).mean(axis=0).max() - 1 < 0.8 * half:
        return None
    # Each link opens at its own rate in each sample. Stratified draws make one link nearly exact.
    strata = rng.permuted(np.tile(np.arange(samples)[:, None], m.nnz), axis=0)
    opening = np.log(-np.log((strata + 1 - rng.random(strata.shape)) / samples) + 1e-300)
    opening -= np.log(m.data)

    def others(log_rate: float) -> Floats:
        return reached(m, opening < log_rate, ones) - 1

    def excess(log_rate: float) -> float:
        return float(others(log_rate).mean(axis=0).max() - half)

    if excess(high := min(math.log(below), opening.max() + 1)) <= 0:
        return None
    root = scipy.optimize.brentq(excess, opening.min() - 1, high, xtol=1e-3)
    source = int((found := others(root)).mean(axis=0).argmax())
    slope = (excess(root + 0.1) - excess(root - 0.1)) / 0.2
    error = found[:, source].std() / math.sqrt(samples) / max(slope, 1e-3)
    risk = reached(*_reversed(m, opening < root), ones * (np.arange(network.size) == source))
    return HalfReach(math.exp(root), float(error), source, found.mean(axis=0), risk.mean(axis=0))


def _reversed(m: Sparse, is_open: Bools) -> tuple[Sparse, Bools]:
    return scipy.sparse.csr_array(m.T), is_open[:, np.argsort(m.indices, kind="stable")]
