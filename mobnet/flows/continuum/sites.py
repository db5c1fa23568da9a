"""The cells of a raster, or weighted points, behind one interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mobnet._support.checks import check_number, listed, shown
from mobnet._support.types import Array, Floats, Ints
from mobnet.errors import InputError
from mobnet.flows.continuum.cells import log_corrections
from mobnet.flows.continuum.costs import CostSurface
from mobnet.flows.continuum.metrics import Stretched, least_stretch, metric_root
from mobnet.flows.gravity import Gravity
from mobnet.flows.places import as_places, by_coordinates
from mobnet.networks.distances import GreatCircle, Planar


class Sites(ABC):
    """Where people live and opportunities lie, as flat arrays."""

    population: Floats
    opportunities: Floats
    metric: Planar
    area = 1.0
    """The area of a cell. Points have none, so their weights stand for densities."""
    own_distance: Floats | None = None
    """For each cell, about how long a trip within it is."""
    elongation = 1.0
    """The most times that a metric makes a cell longer than it is wide."""

    @abstractmethod
    def aligned(self, values: Any, argument: str) -> Array:
        """The caller's value for each site, as a flat array."""

    @abstractmethod
    def restored(self, values: Floats) -> "Floats | pd.Series":
        """A flat array in the form in which the caller gave the sites."""

    def distances(self, sites: Ints) -> Floats:
        """From each of `sites` to every site."""
        return self.metric.from_points(self.metric.coordinates[sites])

    def distances_from(self, point: Floats) -> Floats:
        """From any point to every site, as a row."""
        return self.metric.from_points(point[None])

    def home(self, point: Floats) -> Ints:
        """The site where a point lies, as a row."""
        return np.asarray(self.distances_from(point).argmin(axis=1))

    def corrections(self, law: Gravity, point: Floats | None) -> Callable[[Ints], Floats | float]:
        """What the sites' extent adds to log f, for trips from `point` or else from given sites."""
        return lambda homes: 0.0

    def point(self, origin: Any) -> Floats:
        """Check a pair of coordinates."""
        if np.shape(origin) != (2,):
            raise InputError(
                f"⟪origin⟫ must be (x, y), or else (longitude, latitude); got {shown(origin)}."
            )
        x, y = origin
        if isinstance(self.metric, GreatCircle):
            y = check_number("The latitude of origin, its second number,", y, -90, 90)
        return np.array([check_number("origin[0]", x), check_number("origin[1]", y)])


class Points(Sites):
    """Weighted points, in any form that `flow_graph` takes."""

    def __init__(self, points: Any, opportunities: Any, metric: Any) -> None:
        places = as_places(points, opportunities=opportunities)
        self._network, self.metric = places.network, by_coordinates(places.network)
        self.population, self.opportunities = places.population, places.opportunities
        if metric is not None:
            if isinstance(self.metric, GreatCircle):
                raise InputError(
                    "⟪metric⟫ needs planar coordinates, but the points have latitudes and "
                    "longitudes. Project them, and give only x and y."
                )
            self.metric = Stretched(self.metric.coordinates, metric_root(metric))

    def aligned(self, values: Any, argument: str) -> Array:
        network = self._network
        if isinstance(values, str):
            found = [attributes.get(values) for attributes in network.attributes]
            if all(value is None for value in found):
                raise InputError(f"{argument} names the column {values!r}, which no point has.")
        elif isinstance(values, pd.Series):
            by_id = dict(values.items())
            network.positions(by_id, argument)
            if len(by_id) < len(values):
                raise InputError(f"{argument} names a point twice. Give one value for each.")
            if missing := [point for point in network.ids if point not in by_id]:
                raise InputError(f"{argument} has no value for {listed(missing)}. Give one each.")
            found = [by_id[point] for point in network.ids]
        else:
            return _shaped(values, (network.size,), argument)[np.argsort(network.caller_order)]
        return np.asarray(pd.Series(found, dtype=object).infer_objects())

    def restored(self, values: Floats) -> pd.Series:
        return self._network.series(values, "probability")


class Raster(Sites):
    """Square cells. The row grows with y, and the column with x."""

    def __init__(
        self,
        population: Any,
        opportunities: Any,
        cell_size: Any,
        corner: Any,
        cost: Any,
        metric: Any,
    ) -> None:
        self._shape = np.shape(population)
        self._cell_size = check_number("cell_size", cell_size, above=0)
        if np.shape(corner) != (2,):
            raise InputError(f"⟪corner⟫ must be (x, y); got {shown(corner)}.")
        self._corner = np.array([check_number("corner", each) for each in corner])
        self.population = self.opportunities = self._amounts(population, "population")
        if opportunities is not None:
            self.opportunities = self._amounts(opportunities, "opportunities")
        cells = np.indices(self._shape).reshape(2, -1)[::-1].T
        self.metric = Planar(self._corner + (cells + 0.5) * self._cell_size)
        self.area = self._cell_size**2
        self.own_distance = np.full(self.population.size, self._cell_size / 2)
        self._root = root = np.eye(2) if metric is None else metric_root(metric, self._shape)
        if metric is not None:
            # Where the tensor varies, distances are least costs, and this sets only their rounding.
            usual = np.median(root.reshape(-1, 2, 2), axis=0)
            self.metric = Stretched(self.metric.coordinates, usual)
            self.own_distance *= least_stretch(usual)
            self.elongation = float(np.max((root**2).sum(-1).max(-1) / np.linalg.det(root)))
        self._surface, self._usual_price = None, 1.0
        if cost is not None or root.ndim > 2:
            cost = np.ones(self._shape) if cost is None else cost
            prices = self._checked(cost, "cost", "above 0, or infinite", lambda v: v > 0)
            self._surface = CostSurface(prices.reshape(self._shape), self._cell_size, root)
            self.own_distance *= np.where(prices < np.inf, prices, 1)
            if (passable := prices[prices < np.inf]).size:
                self._usual_price = float(np.median(passable))

    def aligned(self, values: Any, argument: str) -> Array:
        return _shaped(values, self._shape, argument).ravel()

    def restored(self, values: Floats) -> Floats:
        return values.reshape(self._shape)

    def distances(self, sites: Ints) -> Floats:
        return self._surface.distances(sites) if self._surface else super().distances(sites)

    def distances_from(self, point: Floats) -> Floats:
        if self._surface is None:
            return super().distances_from(point)
        return self._surface.distances(self.home(point))

    def home(self, point: Floats) -> Ints:
        if self._surface is None:
            # By the map: under a metric, the nearest centre can be another cell's.
            return np.asarray(
                Planar(self.metric.coordinates).from_points(point[None]).argmin(axis=1)
            )
        row, column = np.floor((point - self._corner) / self._cell_size)[::-1]
        if not (0 <= row < self._shape[0] and 0 <= column < self._shape[1]):
            raise InputError(
                f"⟪origin⟫ {tuple(point.tolist())} lies outside the raster, where there is no cost."
            )
        return np.array([row * self._shape[1] + column], dtype=np.int64)

    def corrections(self, law: Gravity, point: Floats | None) -> Callable[[Ints], Floats | float]:
        if self._root.ndim > 2:
            raise InputError(
                "Gravity cannot be averaged over cells whose ⟪metric⟫ varies. Give one tensor, "
                "with a cost for what varies, or use a law with a P(a), such as Radiation."
            )
        y, x = (np.arange(count, dtype=np.float64) for count in self._shape)
        root = self._root * (self._cell_size * self._usual_price)
        if point is not None:
            at = (point - self._corner) / self._cell_size
            at = np.floor(at) if self._surface else at - 0.5  # Least costs start at a centre.
            row = log_corrections(law, root, y - at[1], x - at[0], from_cell=False).ravel()
            return lambda homes: row
        table = log_corrections(law, root, y, np.concatenate([x, -x[:0:-1]]), from_cell=True)

        def from_cells(homes: Ints) -> Floats:
            rows, columns = np.divmod(homes[:, None, None], len(x))
            up, right = np.arange(len(y))[:, None] - rows, np.arange(len(x)) - columns
            # A trip downwards is as long as the way back.
            return np.asarray(table[abs(up), np.where(up < 0, -right, right)]).reshape(
                len(homes), -1
            )

        return from_cells

    def _amounts(self, given: Any, argument: str) -> Floats:
        wanted = "finite and at least 0 (set cells with no data to 0)"
        return self._checked(given, argument, wanted, lambda v: (v >= 0) & (v < 1e100))

    def _checked(self, given: Any, argument: str, wanted: str, is_right: Any) -> Floats:
        values = self.aligned(given, argument)
        if values.dtype.kind not in "iuf":
            raise InputError(f"{argument} must be an array of numbers; got {shown(given)}.")
        # What lies under a mask is no data, whatever its value.
        values = np.where(np.ma.getmaskarray(given).ravel(), np.nan, values.astype(np.float64))
        for at in np.flatnonzero(~is_right(values))[:1]:
            row, column = divmod(at, self._shape[1])
            raise InputError(f"{argument}[{row}, {column}] must be {wanted}; got {values[at]:g}.")
        return values


def _shaped(values: Any, shape: tuple[int, ...], argument: str) -> Array:
    # Without dtype=object, NumPy would turn a list of mixed labels into text.
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.shape != shape:
        raise InputError(
            f"{argument} must have the landscape's shape, {shape}; got the shape {array.shape}."
        )
    if array.dtype == object:
        return np.asarray(pd.Series(array.ravel()).infer_objects()).reshape(shape)
    return array
