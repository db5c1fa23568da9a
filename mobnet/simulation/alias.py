"""Walker's alias tables, which draw from many weighted lists in constant time."""

import numpy as np

from mobnet._support.jit import kernel, lean_kernel
from mobnet._support.types import Array, Floats, Ints
from mobnet.simulation.draws import uniform

_ENTRY = np.dtype([("keep", np.float64), ("own", np.int32), ("alias", np.int32)])


def alias_tables(starts: Array, values: Array, weights: Floats) -> Array:
    """One table for each stretch `starts[k]:starts[k + 1]` of `values`, all in one array."""
    entries = np.empty(len(values), dtype=_ENTRY)
    entries["own"] = entries["alias"] = values
    _fill(entries, starts.astype(np.int64), weights.astype(np.float64))
    return entries


@lean_kernel
def draw_alias(stream: Array, entries: Array, first: int, size: int) -> int:
    """A value from the table of `size` entries that starts at `first`."""
    scaled = uniform(stream) * size
    slot = int(scaled)
    entry = entries[first + slot]
    return int(entry["own"] if scaled - slot < entry["keep"] else entry["alias"])


@kernel
def _fill(entries: Array, starts: Ints, weights: Floats) -> None:
    # Light entries are stacked from the left of `waiting`, and heavy ones from its right.
    waiting = np.empty(len(weights), dtype=np.int64)
    for table in range(len(starts) - 1):
        first, end = starts[table], starts[table + 1]
        total = 0.0
        for at in range(first, end):
            total += weights[at]
        light, heavy = first, end
        for at in range(first, end):
            weights[at] = weights[at] / total * (end - first)
            entries[at]["keep"] = 1.0
            if weights[at] < 1.0:
                waiting[light] = at
                light += 1
            else:
                heavy -= 1
                waiting[heavy] = at
        while light > first and heavy < end:
            small, large = waiting[light - 1], waiting[heavy]
            entries[small]["keep"] = weights[small]
            entries[small]["alias"] = entries[large]["own"]
            weights[large] -= 1.0 - weights[small]
            if weights[large] < 1.0:
                waiting[light - 1] = large
                heavy += 1
            else:
                light -= 1
