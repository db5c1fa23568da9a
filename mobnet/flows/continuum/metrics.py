"""Lengths under a metric tensor g, where dr² = Σ gᵢⱼ dxᵢ dxⱼ."""

from typing import Any

import numpy as np
import scipy

from mobnet._support.checks import shown
from mobnet._support.types import Array, Floats
from mobnet.errors import InputError
from mobnet.networks.distances import Planar


def metric_root(given: Any, cells: tuple[int, ...] = ()) -> Floats:
    """Check one tensor, or one for each of `cells`, and return L, where g = LLᵀ."""
    try:
        g = np.ma.filled(np.ma.asarray(given).astype(np.float64, casting="same_kind"), np.nan)
    except (TypeError, ValueError):
        g = np.empty(0)
    if g.shape not in ((2, 2), (*cells, 2, 2)):
        each = f"or one for each cell, of shape {(*cells, 2, 2)}"
        raise InputError(
            "⟪metric⟫ must be a tensor of numbers, [[gxx, gxy], [gxy, gyy]], "
            f"{each if cells else 'which can vary only over a raster'}; "
            f"got {f'the shape {g.shape}' if g.ndim > 1 else shown(given)}."
        )
    with np.errstate(all="ignore"):
        scale = np.sqrt(g[..., 0, 0]) * np.sqrt(g[..., 1, 1])
        upper, lower = g[..., 0, 1] / scale, g[..., 1, 0] / scale
        # The margins allow for the rounding in a tensor that was rotated.
        right = (scale < np.inf) & (np.abs(upper - lower) < 1e-6) & (np.abs(lower) < 1 - 1e-12)
    for at in np.argwhere(~right)[:1].tolist():
        raise InputError(
            f"⟪metric⟫{at or ''} must be finite, symmetric and positive definite; got "
            f"{g[tuple(at)].tolist()}. Give gxx and gyy above 0, and gxy² below their product. "
            "For a barrier, use an infinite cost."
        )
    return np.linalg.cholesky(g).astype(np.float64)


def image(root: Floats, x: Any, y: Any) -> Array:
    """Lᵀ(x, y) as a complex number, whose ordinary length and angle are those under the metric."""
    return np.asarray(root[..., 0, 0] * x + (root[..., 1, 0] + 1j * root[..., 1, 1]) * y)


def least_stretch(root: Floats) -> float:
    """The length of a unit step in the shortest direction of one tensor."""
    return float(np.linalg.norm(root, -2))


class Stretched(Planar):
    """Straight lines under one tensor. The coordinates stay those of the map."""

    def __init__(self, coordinates: Floats, root: Floats) -> None:
        super().__init__(coordinates)
        self.resolution *= float(np.linalg.norm(root, 2))
        self._root, self._images = root, coordinates @ root

    def from_points(self, points: Floats) -> Floats:
        found: Floats = scipy.spatial.distance.cdist(points @ self._root, self._images)
        found[found < self.resolution] = 0  # Or rounding could part a point from itself.
        return found
