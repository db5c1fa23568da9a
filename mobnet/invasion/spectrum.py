"""R* as the spectral radius of P = 1 − exp(−rate × m), and the rate at which it is 1."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy

from mobnet._support.types import Floats, Ints
from mobnet.invasion.perron import Perron, choose_solver
from mobnet.models.leaving import Sparse


@dataclass(frozen=True, eq=False)
class Mode:
    """The leading eigenvalue of P, and its eigenvectors, each of which adds up to 1."""

    radius: float
    spreading: Floats
    """The right eigenvector: how much an outbreak in each node adds to later ones."""
    exposure: Floats
    """The left eigenvector: where outbreaks happen while the invasion grows."""

    @property
    def contribution(self) -> Floats:
        product = self.spreading * self.exposure
        return np.asarray(product / (product.sum() or 1.0))


class Spectrum:
    """The seeding matrix m, split into the groups of nodes that can all seed one another."""

    def __init__(self, outbreaks: Sparse) -> None:
        self._size = outbreaks.shape[0]
        count, group = scipy.sparse.csgraph.connected_components(outbreaks, connection="strong")
        cycles = np.flatnonzero(np.bincount(group) > 1)
        self._blocks = [
            _Block(nodes, outbreaks if count == 1 else outbreaks[nodes][:, nodes])
            for nodes in (np.flatnonzero(group == number) for number in cycles)
        ]

    def radius(self, rate: float) -> float:
        return max((block.radius(rate) for block in self._blocks), default=0.0)

    def mode(self, rate: float) -> Mode:
        spreading, exposure = np.zeros(self._size), np.zeros(self._size)
        if self.radius(rate) > 0:
            block = max(self._blocks, key=lambda block: block.radius(rate))
            spreading[block.nodes], exposure[block.nodes] = block.vectors(rate)
        return Mode(self.radius(rate), spreading, exposure)

    @functools.cached_property
    def critical_rate(self) -> float:
        """Infinite where R* stays below 1 however much people travel."""
        # In a single cycle each outbreak founds at most one more.
        branching = [block for block in self._blocks if block.outbreaks.nnz > len(block.nodes)]
        if not branching:
            return math.inf
        # 1 − exp(−x) < x, so R* is below 1 at the rate at which its tangent at 0 reaches 1.
        tiny = 1e-9 / max(float(block.outbreaks.data.max()) for block in self._blocks)
        low = math.log(tiny / self.radius(tiny) * (1 - 1e-6))
        stride = 0.25
        while self.radius(math.exp(low + stride)) < 1:
            low, stride = low + stride, min(2 * stride, 10)
            if low > 600:
                return math.inf
        root = scipy.optimize.brentq(
            lambda log_rate: math.log(self.radius(math.exp(log_rate))), low, low + stride, xtol=1e-7
        )
        return math.exp(root)


class _Block:
    def __init__(self, nodes: Ints, outbreaks: Sparse) -> None:
        self.nodes, self.outbreaks = nodes, outbreaks
        self._right, self._left = Perron(len(nodes)), Perron(len(nodes))
        self._radii: dict[float, float] = {0.0: 0.0}

    def _chances(self, rate: float) -> Sparse:
        m = self.outbreaks
        with np.errstate(over="ignore"):
            values = m.data * -rate
        np.negative(np.expm1(values, out=values), out=values)
        return scipy.sparse.csr_array((values, m.indices, m.indptr), m.shape)

    def radius(self, rate: float) -> float:
        if rate not in self._radii:
            chances = self._chances(rate)
            if len(self._radii) == 1:
                choose_solver(chances, self._right, self._left)
            self._radii[rate] = self._right.root(chances)
        return self._radii[rate]

    def vectors(self, rate: float) -> tuple[Floats, Floats]:
        chances = self._chances(rate)
        self._right.root(chances)
        self._left.root(chances.T)
        return self._right.vector, self._left.vector
