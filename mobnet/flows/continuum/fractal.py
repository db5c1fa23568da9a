"""The fractal dimension of opportunities, and the gravity law that follows from it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mobnet._support.checks import check_number, shown, warn
from mobnet._support.types import Floats
from mobnet.errors import InputError
from mobnet.flows.places import (
    AnyDistances,
    AnyPlaces,
    ByPlace,
    by_coordinates,
    by_place,
    place_network,
    row_blocks,
)
from mobnet.networks.distances import Distances, given_distances

_RADII = 33
_NEIGHBOURS = 10
_MOST_BEND = 0.3


def fractal_dimension(
    places: AnyPlaces,
    *,
    distance_range: tuple[float, float] | None = None,
    distances: "AnyDistances | None" = None,
    opportunities: "ByPlace | None" = None,
) -> dict[str, float]:
    """The exponent d in a(r) ∝ rᵈ, where a(r) is the opportunities within r of a place.

    It is the least-squares slope of the mean of log a(r) against log r. Each place counts in the
    mean by its opportunities, and a(r) includes them. Where a(r) ∝ rᵈ around every origin, the
    radiation law is a gravity law with b = 1 and c = 2d. A warning comes if the slope changes by
    over 0.3 between the halves of the range, or if the range is too low or too high for the places.

    Args:
        places: A graph, whose edges play no part, or any other form that `flow_graph` takes.
        distance_range: The least and the greatest r, in km on the globe. Unless given, they are
            the median distances that reach the 10 nearest places and the nearest tenth of all.
        distances: As in `flow_graph`.
        opportunities: As in `flow_graph`.

    Returns:
        `dimension`; `gravity_exponent`, which is twice that; and `shortest` and `longest`, the
        ends of the range.

    Raises:
        InputError: If places lack opportunities or distances, `distance_range` is not two rising
            distances, or it is left out and the places are too few to choose it.

    References:
        Simini, Maritan and Néda (2013), Human mobility in a continuum approach.

    Examples:
        >>> import pandas as pd
        >>> road = pd.DataFrame({"population": 50, "x": range(1000), "y": 0})
        >>> {name: round(value, 1) for name, value in mn.fractal_dimension(road).items()}
        {'dimension': 1.0, 'gravity_exponent': 2.0, 'shortest': 5.0, 'longest': 50.0}
    """
    network = place_network(places)
    if opportunities is None:
        mass = network.population
    else:
        mass = by_place(network, opportunities, "opportunities")
    source = by_coordinates(network) if distances is None else given_distances(distances, network)
    if (count := int(np.count_nonzero(mass))) < 2:
        raise InputError(f"⟪places⟫ has opportunities in {count} of its places. Give many more.")
    ranks = np.minimum([1, _NEIGHBOURS, count // 10], count - 1)
    reaches = [np.partition(block, ranks)[:, ranks] for _, block in _blocks(source, mass)]
    spacing, *usual = np.median(np.concatenate(reaches), axis=0).tolist()
    low, high = _checked_range(distance_range, *usual)
    radii = np.geomspace(low, high, _RADII)
    logs = _mean_log_share(source, mass, radii)
    dimension, near, far = (
        float(np.polyfit(np.log(radii[part]), logs[part], 1)[0])
        for part in (slice(None), slice(_RADII // 2 + 1), slice(_RADII // 2, None))
    )
    if low + source.resolution < spacing or logs[-1] > np.log(0.5):
        warn(
            f"From {low:.3g} to {high:.3g} the dimension may be too low. Let ⟪distance_range⟫ "
            f"start well above the places' spacing, {spacing:.3g}, and end well before it reaches "
            f"half of all opportunities; it reaches {np.exp(logs[-1]):.0%}."
        )
    elif abs(near - far) > _MOST_BEND:
        warn(
            f"The opportunities have no one dimension from {low:.3g} to {high:.3g}: it is "
            f"{near:.2f} in the nearer half and {far:.2f} in the further. Compare other values "
            "of ⟪distance_range⟫."
        )
    found = {"dimension": dimension, "gravity_exponent": 2 * dimension}
    return found | {"shortest": low, "longest": high}


def _checked_range(given: Any, low: float, high: float) -> tuple[float, float]:
    if given is None:
        if not 0 < 2 * low <= high:
            raise InputError(
                "The places are too few, or too many share a spot, to choose a range: it would "
                f"run from {low:.3g} to {high:.3g}. Give ⟪distance_range=(shortest, longest)⟫."
            )
        return low, high
    if np.asarray(given, dtype=object).shape != (2,):
        raise InputError(f"⟪distance_range⟫ must be (shortest, longest); got {shown(given)}.")
    low, high = given
    low = check_number("distance_range[0]", low, above=0)
    return low, check_number("distance_range[1]", high, above=low)


def _blocks(source: Distances, mass: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Some places' opportunities, and their distances to all. Empty places are left out."""
    for rows in row_blocks(len(mass)):
        block = source.leaving(rows)
        np.fill_diagonal(block[:, rows], 0)
        yield mass[rows][mass[rows] > 0], block[mass[rows] > 0][:, mass > 0]


def _mean_log_share(source: Distances, mass: Floats, radii: Floats) -> Floats:
    """For each r, Σᵢ wᵢ log(aᵢ(r)/N), where wᵢ is place i's share of all N opportunities."""
    total, logs = mass.sum(), np.zeros(len(radii))
    for own, block in _blocks(source, mass):
        rings = np.zeros((len(own), len(radii) + 1))
        ring = np.searchsorted(radii + source.resolution, block)
        np.add.at(rings, (np.arange(len(own))[:, None], ring), mass[mass > 0])
        logs += own / total @ np.log(rings.cumsum(axis=1)[:, :-1] / total)
    return logs
