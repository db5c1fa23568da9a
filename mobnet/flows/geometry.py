"""Centroids of GeoJSON geometries."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mobnet._support.checks import shown
from mobnet._support.types import Floats
from mobnet.errors import InputError

_POINT, _LINE, _AREA, _HOLE = "point", "line", "area", "hole"


def centroid(geometry: Any, *, planar: bool = False) -> tuple[float, float]:
    """The (x, y) centre of a GeoJSON geometry, or of anything with a `__geo_interface__`.

    Polygons count by area, less their holes; failing that, lines by length, then points. Unless
    `planar`, coordinates that can be longitudes and latitudes are joined across the date line.
    """
    parts = _checked_parts(geometry)
    on_globe = not planar and all(np.all(np.abs(points) <= (360, 90)) for _, points in parts)
    pieces = [
        _measure(kind, _unwrapped(kind, points) if on_globe else points) for kind, points in parts
    ]
    measures, centres = (np.array(column) for column in zip(*pieces, strict=True))
    dimension = int(np.argmax(measures.sum(axis=0) > 0))
    weights, centres = measures[:, dimension], centres[:, dimension]
    if on_globe:
        centres[:, 0] -= 360 * np.round((centres[:, 0] - centres[weights.argmax(), 0]) / 360)
    x, y = np.average(centres, axis=0, weights=weights).tolist()
    return ((x + 180) % 360 - 180 if on_globe and abs(x) > 180 else x), y


def _checked_parts(geometry: Any) -> list[tuple[str, Floats]]:
    try:
        parts = [
            (kind, np.array([point[:2] for point in points], dtype=np.float64).reshape(-1, 2))
            for kind, points in _parts(getattr(geometry, "__geo_interface__", geometry))
        ]
    except (KeyError, TypeError, ValueError, IndexError):
        parts = []
    parts = [(kind, points) for kind, points in parts if len(points)]
    if not parts or not all(np.isfinite(points).all() for _, points in parts):
        raise InputError(
            f"Expected a GeoJSON geometry with finite coordinates; got {shown(geometry)}."
        )
    return parts


def _parts(geometry: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    kind = str(geometry["type"])
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member)
    elif kind.startswith("Multi"):
        for coordinates in geometry["coordinates"]:
            yield from _parts({"type": kind.removeprefix("Multi"), "coordinates": coordinates})
    elif kind == "Polygon":
        for number, ring in enumerate(geometry["coordinates"]):
            yield _HOLE if number else _AREA, [*ring, *ring[:1]]
    elif kind == "LineString":
        yield _LINE, geometry["coordinates"]
    elif kind == "Point":
        yield _POINT, [geometry["coordinates"]]
    else:
        raise ValueError(kind)


def _unwrapped(kind: str, points: Floats) -> Floats:
    longitudes = np.unwrap(points[:, 0], period=360)
    # A ring around a pole, or a box around the globe, is drawn with its jump of 360° on purpose.
    keeps_jump = abs(longitudes[0] - longitudes[-1]) > 180 or np.ptp(longitudes) == 0
    if kind in (_AREA, _HOLE) and keeps_jump:
        return points
    return np.column_stack([longitudes, points[:, 1]])


def _measure(kind: str, points: Floats) -> tuple[list[float], list[Floats]]:
    """Area, length and count, each with its centre."""
    origin = points[0]
    start, end = points[:-1] - origin, points[1:] - origin
    triangles = (start[:, 0] * end[:, 1] - end[:, 0] * start[:, 1]) / 2
    lengths = np.hypot(*(end - start).T)
    area = float(triangles.sum()) if kind in (_AREA, _HOLE) else 0.0
    length = float(lengths.sum())
    by_area = triangles @ (start + end) / (3 * area) if area else 0.0
    by_length = lengths @ (start + end) / (2 * length) if length else 0.0
    signed_area = -abs(area) if kind == _HOLE else abs(area)
    return [signed_area, length, 1.0], [origin + by_area, origin + by_length, origin]
