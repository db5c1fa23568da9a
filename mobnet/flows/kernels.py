"""The compiled inner loops of the flow laws."""

import numpy as np

from mobnet._support.jit import kernel, lean_kernel
from mobnet._support.types import Floats, Ints

_LOG_2 = 0.6931471805599453
_BITS_OF_ONE = 0x3FF0000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
# Adding this rounds a float to a whole number, which then stands in its lowest bits.
_ROUNDER = 1.5 * 2**52
# Highest power first: atanh(s)/s in s², and exp(r) in r.
_ATANH = tuple(1 / n for n in range(19, 0, -2))
_EXP = tuple(float(1 / np.prod(np.arange(1.0, n + 1))) for n in range(12, -1, -1))


@kernel
def sum_rings(
    distance: Floats,
    order: Ints,
    mass: Floats,
    first_home: int,
    resolution: float,
    nearer: Floats,
    ring: Floats,
) -> bool:
    """Fill in the mass nearer than each place, and the mass as far away as it.

    Row r leaves out the place `first_home + r`, unless `first_home` is negative. Returns False,
    with the work unfinished, if `order` does not sort each row by distance.
    """
    rows, size = distance.shape
    for row in range(rows):
        home = first_home + row if first_home >= 0 else -1
        lengths, ranked = distance[row], order[row]
        inside, start = 0.0, 0
        while start < size:
            radius = lengths[ranked[start]]
            on_ring, stop = 0.0, start
            while stop < size and lengths[ranked[stop]] <= radius + resolution:
                if stop > start and lengths[ranked[stop]] < lengths[ranked[stop - 1]]:
                    return False
                if ranked[stop] != home:
                    on_ring += mass[ranked[stop]]
                stop += 1
            for rank in range(start, stop):
                nearer[row, ranked[rank]] = inside
                ring[row, ranked[rank]] = on_ring
            inside += on_ring
            start = stop
    return True


@lean_kernel
def raise_to(bases: Floats, exponent: float, out: Floats) -> None:
    """`bases ** exponent` as exp(exponent · log(base)), to a relative error of 1e-13 at most.

    The first loop has no calls and no branches, so it compiles to vector instructions, which the
    C library's pow does not use. The second redoes whatever lies near the ends of the float range.
    """
    limit = np.exp(min(200 / abs(exponent), 200))
    unusual = 0
    for at in range(bases.size):
        base = bases[at]
        bits = np.float64(base).view(np.int64)
        twos = (bits - _BITS_OF_ROOT_HALF) >> 52
        fraction = np.int64(bits - (twos << 52)).view(np.float64)
        s = (fraction - 1) / (fraction + 1)
        series = 0.0
        for coefficient in _ATANH:
            series = series * (s * s) + coefficient
        log2 = exponent * (np.int32(twos) + 2 / _LOG_2 * s * series)

        rounded = log2 + _ROUNDER
        rest = (log2 - (rounded - _ROUNDER)) * _LOG_2
        series = 0.0
        for coefficient in _EXP:
            series = series * rest + coefficient
        scale = np.int64((np.float64(rounded).view(np.int64) << 52) + _BITS_OF_ONE)
        out[at] = series * scale.view(np.float64)
        unusual += not ((base > 1 / limit) & (base < limit))
    for at in range(bases.size):
        if not unusual:
            break
        if not 1 / limit < bases[at] < limit:
            out[at] = bases[at] ** exponent
            unusual -= 1
