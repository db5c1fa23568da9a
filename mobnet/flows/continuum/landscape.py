"""Trips over a continuous spread of people and opportunities."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import scipy

from mobnet._support.checks import check_flag, check_number, listed, shown, warn
from mobnet._support.memory import require_memory
from mobnet._support.progress import progress_bar
from mobnet._support.types import AnyGraph, Backend, Bools, Floats, Ints, NodeId
from mobnet.errors import InputError
from mobnet.flows.continuum.regions import OUTSIDE, as_regions, coverage
from mobnet.flows.continuum.sites import Points, Raster, Sites
from mobnet.flows.continuum.trips import ContinuumLaw, Normalization, Trips
from mobnet.flows.gravity import Gravity
from mobnet.flows.places import row_blocks
from mobnet.networks.convert import as_backend, check_backend
from mobnet.networks.distances import GreatCircle, unit_vectors


class Landscape:
    """People and opportunities spread over a raster or over weighted points.

    A trip from x₀ ends at x with density −P′(a)·n(x), where n is the density of opportunities, a
    is their number within |x − x₀|, and P is an `OpportunityLaw`'s survival function. With
    `Gravity` the density is k n(x₀)ᵃ n(x)ᵇ f(|x − x₀|). Fluxes add up when regions merge.

    Every method takes `normalize`, for the trips that pass over all N opportunities of a finite
    world. `"rescale"` divides by P(0) − P(N), as if those people tried again; `"spread"` shares
    P(N) evenly over all opportunities; None lets them go.

    Args:
        population: A 2-D array of people in each cell, whose row grows with y and whose column
            grows with x. Or points, in any form that `flow_graph` takes.
        opportunities: If not the population: an array like it, or for points a column's name.
        cell_size: The side of a raster's cell, in the unit of all its lengths; 1 unless given.
        corner: The least x and y of a raster; (0, 0) unless given.
        cost: For a raster, what crossing a unit of length costs in each cell; infinity is a
            barrier. Distance is then the least cost, and the world is what can be reached.
        metric: A symmetric, positive-definite tensor [[gxx, gxy], [gxy, gyy]], under which a step
            has the length √(gxx dx² + 2 gxy dx dy + gyy dy²), which `cost` multiplies. Or, for a
            raster and a law with a P(a), one for each cell, of shape (rows, columns, 2, 2).
            Coordinates, areas and densities stay those of the map, which must be planar.

    Raises:
        InputError: If an amount is negative, the arrays differ in shape, there are no
            opportunities, points come with a raster's arguments, or `metric` is not such a tensor
            or comes with latitudes.

    References:
        Simini, Maritan and Néda (2013), Human mobility in a continuum approach.

    Examples:
        >>> import numpy as np
        >>> land = mn.Landscape(np.full((20, 20), 0.1))
        >>> east = np.tile(np.arange(20) >= 10, (20, 1))
        >>> round(land.probability((10, 10), east, mn.Radiation()), 6)
        0.5
    """

    def __init__(
        self,
        population: Any,
        *,
        opportunities: Any = None,
        cell_size: float | None = None,
        corner: tuple[float, float] | None = None,
        cost: Any = None,
        metric: Any = None,
    ) -> None:
        self._sites: Sites
        if isinstance(population, np.ndarray | list | tuple):
            if np.asarray(population, dtype=object).ndim != 2:
                raise InputError("⟪population⟫ must be a 2-D array, or points with coordinates.")
            cell_size = 1.0 if cell_size is None else cell_size
            corner = (0.0, 0.0) if corner is None else corner
            if not np.size(population):
                raise InputError("⟪population⟫ is empty. Give a raster with at least one cell.")
            self._sites = Raster(population, opportunities, cell_size, corner, cost, metric)
        elif cell_size is None and corner is None and cost is None:
            self._sites = Points(population, opportunities, metric)
        else:
            raise InputError("⟪cell_size⟫, corner and cost belong to a raster, and not to points.")
        if not self._sites.opportunities.any():
            raise InputError("The landscape has no opportunities, so no trip can end anywhere.")

    def __repr__(self) -> str:
        sites = self._sites
        kind = "cells" if isinstance(sites, Raster) else "points"
        return f"Landscape({sites.population.size:,} {kind}, {sites.population.sum():,.6g} people)"

    def destination_density(
        self,
        origin: tuple[float, float],
        law: ContinuumLaw,
        *,
        normalize: Normalization = "rescale",
    ) -> "Floats | pd.Series":
        """Where a trip from `origin` ends.

        Args:
            origin: (x, y), or (longitude, latitude) in degrees.
            law: An `OpportunityLaw`, whose `k` plays no part, or `Gravity`.
            normalize: See `Landscape`.

        Returns:
            For a raster, an array of probability for each unit of area. For points, a Series of
            the probability of each.

        Raises:
            InputError: If `origin` is not a pair of coordinates, or `law` has no continuum form.
        """
        return self._sites.restored(self._from_point(origin, law, normalize) / self._sites.area)

    def probability(
        self,
        origin: tuple[float, float],
        region: Any,
        law: ContinuumLaw,
        *,
        normalize: Normalization = "rescale",
        approximate: bool = False,
    ) -> float:
        """The chance that a trip from `origin` ends in `region` (the paper's Eq. 10).

        Args:
            origin: (x, y), or (longitude, latitude) in degrees.
            region: A mask of the cells or points, or a polygon, which needs the `geo` extra.
            law: An `OpportunityLaw`, whose `k` plays no part, or `Gravity`.
            normalize: See `Landscape`.
            approximate: Whether to use Eq. 11: the region takes its share, by opportunities, of the
                whole annulus between its nearest and its furthest point.

        Returns:
            A chance from 0 to 1.

        Raises:
            InputError: If `origin` or `region` has the wrong shape, `law` has no continuum form, or
                `approximate` comes with `Gravity`.
        """
        inside, _ = coverage(self._sites, region, "region")
        if not inside.any():
            warn("The region holds no point and no centre of a cell. Check its coordinates.")
        if not check_flag("approximate", approximate):
            return float(self._from_point(origin, law, normalize)[inside].sum())
        if isinstance(law, Gravity):
            raise InputError("approximate=True needs a law with a P(a), which Gravity has not.")
        return float(self._from_point(origin, law, normalize, annulus_of=inside)[inside].sum())

    def flux_graph(
        self,
        regions: Any,
        law: ContinuumLaw,
        *,
        outflow: float = 1.0,
        normalize: Normalization = "rescale",
        backend: Backend = "networkx",
        progress: bool = False,
    ) -> AnyGraph:
        """The people who travel from each region to each other one.

        Args:
            regions: A label for each cell or point (None or NaN for no region; for points also a
                column's name); or masks or polygons, as a mapping by name, a GeoDataFrame or
                GeoJSON features. A polygon holds the cells whose centres it covers.
            law: An `OpportunityLaw`, whose `k` plays no part, or `Gravity`.
            outflow: The share of people, from 0 to 1, who make a trip, within their region or not.
            normalize: See `Landscape`.
            backend: Which library's graph to return. igraph has the regions' names in `name`.
            progress: Whether to show a progress bar.

        Returns:
            A directed graph whose weights are people. Nodes have `population`, the coordinates of
            its centre, and `internal_flow`, the trips that stay in the region.

        Raises:
            InputError: If there are no regions, or too many for the memory, or `law` has no
                continuum form.
        """
        check_backend(backend)
        trips = Trips(self._sites, law, normalize)
        share = check_number("outflow", outflow, 0, 1)
        names, numbers = as_regions(self._sites, regions)
        if not names:
            raise InputError("⟪regions⟫ is empty. Give at least one region.")
        require_memory(330 * len(names) ** 2, f"Fluxes of {len(names):,} regions", "Merge some.")
        if bare := [names[at] for at in np.setdiff1d(np.arange(len(names)), numbers)]:
            warn(f"No point and no centre of a cell lies in {listed(bare)}. Check the coordinates.")
        flux = share * self._flux(names, numbers, trips, progress)
        graph = self._graph(names, numbers, flux)
        return as_backend(graph, backend)

    def _flux(self, names: list[NodeId], numbers: Ints, trips: Trips, progress: bool) -> Floats:
        sites, members, count = self._sites, np.flatnonzero(numbers != OUTSIDE), len(names)
        gather = scipy.sparse.csr_array(
            (np.ones(len(members)), (numbers[members], members)), shape=(count, len(numbers))
        )
        origins = members[sites.population[members] > 0]
        flux, (unmoved, made) = np.zeros((count, count)), np.zeros((2, count))
        with progress_bar("Fluxes", len(origins), check_flag("progress", progress)) as advance:
            for rows in row_blocks(len(origins), len(numbers)):
                homes = origins[rows]
                people = trips.chances(sites.distances(homes), homes)
                people *= sites.population[homes, None]
                np.add.at(flux, numbers[homes], (gather @ people.T).T)
                np.add.at(unmoved, numbers[homes], people[np.arange(len(homes)), homes])
                np.add.at(made, numbers[homes], people.sum(axis=1))
                advance(len(homes))
        # Region by region, since the cells may suit the country and not its one city.
        shares = unmoved / np.where(made > 0, made, 1)
        trips.tell_if_coarse(shares.max(), f"region {shown(names[shares.argmax()])}")
        return flux

    def _graph(self, names: list[NodeId], numbers: Ints, flux: Floats) -> nx.DiGraph:
        graph = nx.DiGraph(units="people")
        for number, name in enumerate(names):
            inside = numbers == number
            people = self._sites.population[inside]
            graph.add_node(
                name,
                population=float(people.sum()),
                internal_flow=float(flux[number, number]),
                **(self._centre(inside, people) if inside.any() else {}),
            )
        graph.add_weighted_edges_from(
            (names[i], names[j], float(flux[i, j])) for i, j in np.argwhere(flux) if i != j
        )
        return graph

    def _centre(self, inside: Bools, people: Floats) -> dict[str, float]:
        metric, weights = self._sites.metric, people if people.any() else None
        if not isinstance(metric, GreatCircle):
            x, y = np.average(metric.coordinates[inside], axis=0, weights=weights).tolist()
            return {"x": x, "y": y}
        x, y, z = np.average(unit_vectors(metric.coordinates[inside]), axis=0, weights=weights)
        longitude, latitude = np.degrees(np.arctan2([y, z], [x, np.hypot(x, y)])).tolist()
        return {"latitude": latitude, "longitude": longitude}

    def _from_point(
        self, origin: Any, law: ContinuumLaw, normalize: Normalization, annulus_of: Any = None
    ) -> Floats:
        point = self._sites.point(origin)
        distance = self._sites.distances_from(point)
        trips, home = Trips(self._sites, law, normalize, point), self._sites.home(point)
        if annulus_of is not None and (spanned := distance[0, annulus_of]).size:
            # Eq. 11 is what follows from treating the whole annulus as one ring.
            slack = self._sites.metric.resolution
            near, far = spanned.min(), spanned.max(where=spanned < np.inf, initial=0)
            distance[(distance >= near - slack) & (distance <= far + slack)] = near
        chances = np.asarray(trips.chances(distance, home)[0])
        trips.tell_if_coarse(chances[home[0]] / (chances.sum() or 1), "this origin")
        return chances
