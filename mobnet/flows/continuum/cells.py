"""Gravity's decay averaged over a raster's cells, where its value at their centres would not do."""

import numpy as np
import scipy

from mobnet._support.types import Floats
from mobnet.errors import InputError
from mobnet.flows.continuum.metrics import image, least_stretch
from mobnet.flows.gravity import Gravity

# Panels halve this often towards distance 0, where a power law is infinite.
_HALVINGS = 200
# The work grows as its square. A direction must count 100 times another to reach it.
_MOST_SKEW = 50


def diverges(law: Gravity, dimensions: int = 2) -> bool:
    """Whether ∫ f(r) r^(dimensions−1) dr is infinite at 0, or too nearly so to work out."""
    return law.decay == "power" and law.c > dimensions - 0.03


def log_corrections(law: Gravity, root: Floats, y: Floats, x: Floats, *, from_cell: bool) -> Floats:
    """log(mean of f over a cell / f at its centre), for cells centred `y` and `x` cells away.

    The trip starts at a point, or anywhere in a cell. A centre counts as at least half a cell
    away, and so does every trip where the mean would be infinite. `root` is that of the metric
    that turns cells into distance.
    """
    # A metric that is askew to the axes makes f a narrow ridge, and tells left from right.
    skew, half = abs(root[1, 0] / root[1, 1]), least_stretch(root) / 2
    if skew > _MOST_SKEW:
        raise InputError(
            "Gravity cannot be averaged over cells under a ⟪metric⟫ so askew to them: |gxy|/√det g "
            f"is {skew:.3g}, above {_MOST_SKEW}. Align the raster with it, or give points."
        )
    order = max(4, round(2 * skew))
    (ys, by_y), (xs, by_x) = (_quadrature(each, from_cell, order, skew > 0) for each in (y, x))
    # Few short trips cross a border, so between two cells the integral has one more dimension.
    least = half if diverges(law, 3 if from_cell else 2) else 0
    means = np.zeros((len(y), len(x)))
    for start in range(0, len(ys), 256):
        rows = slice(start, start + 256)
        decay = law._deterrence(np.maximum(np.abs(image(root, xs, ys[rows, None])), least))
        means += by_y[:, rows] @ (by_x @ decay.T).T
    centres = np.abs(image(root, x, y[:, None]))
    usable = (means > 1e-290) & ~((centres == 0) & diverges(law))
    at_centres = law._log_deterrence(np.maximum(centres, half))
    return np.where(usable, np.log(np.where(usable, means, 1)) - at_centres, 0)


def _quadrature(
    centres: Floats, from_cell: bool, order: int, signed: bool
) -> tuple[Floats, "scipy.sparse.csr_array"]:
    """Gauss's nodes for the distance along one axis, and each cell's weights for them."""
    reach = 1 if from_cell else 0.5
    low, high = centres[:, None] - reach, centres[:, None] + reach
    ends = np.unique(np.abs([*low.flat, *high.flat, 0, *0.5 ** np.arange(_HALVINGS)]))
    at, weights = np.polynomial.legendre.leggauss(order)
    ends = np.union1d(-ends, ends) if signed else ends
    halves = np.diff(ends)[:, None] / 2
    nodes = (ends[:-1, None] + halves * (1 + at)).ravel()
    # The gap to a cell is uniform from a point, and triangular from another cell.
    gaps = (nodes,) if signed else (nodes, -nodes)
    depths = (np.maximum(np.minimum(gap - low, high - gap), 0) for gap in gaps)
    density = sum(depth if from_cell else np.sign(depth) for depth in depths)
    return nodes, scipy.sparse.csr_array(density * (halves * weights).ravel())
