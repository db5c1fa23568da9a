"""The two steps in which flow laws spend their time: ranking by distance, and powers."""

import numpy as np

from mobnet._support.types import Floats

# Below this many values, loading a kernel would cost more than it saves.
_WORTH_A_KERNEL = 20_000


def rings(
    distance: Floats, mass: Floats, resolution: float, first_home: int = -1
) -> tuple[Floats, Floats]:
    """For each pair, the mass nearer than the destination, and the mass at its very distance.

    With `first_home`, the rows are the places from that one on, and each leaves itself out.
    """
    from mobnet.flows.kernels import sum_rings

    # Sorting is several times faster than argsort, so each column's number rides in the lowest
    # bits of its distance. The kernel notices if those bits mattered.
    size = distance.shape[1]
    low_bits = (1 << size.bit_length()) - 1
    order = distance.view(np.int64) & (np.iinfo(np.int64).max - low_bits)
    order |= np.arange(size)
    order.view(np.float64).sort(axis=1)
    order &= low_bits
    nearer, ring = np.empty_like(distance), np.empty_like(distance)
    if not sum_rings(distance, order, mass, first_home, resolution, nearer, ring):
        sum_rings(distance, distance.argsort(axis=1), mass, first_home, resolution, nearer, ring)
    return nearer, ring


def power(bases: Floats, exponent: float) -> Floats:
    """`bases ** exponent`, as a new array."""
    if bases.size < _WORTH_A_KERNEL or exponent in (-1, 0, 0.5, 1, 2):
        return bases**exponent
    if exponent == -2:
        return 1 / (bases * bases)
    from mobnet.flows.kernels import raise_to

    result = np.empty(bases.shape)
    raise_to(bases.ravel(), float(exponent), result.ravel())
    return result


def mass_power(mass: Floats, exponent: float) -> Floats:
    """`mass ** exponent`, where an empty place has no pull unless the exponent is 0."""
    return np.where(mass > 0, mass**exponent, float(exponent == 0))
