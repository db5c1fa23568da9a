"""The routes by which travellers came, for those who retrace them.

A trail is its length, then the nodes that lie behind a traveller, from its home on. All stand in
one array, which each step writes anew, so parties that split can share theirs until then. Between
hops a traveller's `choice` says where its trail starts, which keeps other runs' records small.
"""

import numpy as np

from mobnet._support.jit import as_int64, kernel, lean_kernel
from mobnet._support.types import Array


@kernel
def next_trails(travellers: Array, trails: Array) -> tuple[Array, Array]:
    """The trails for the coming hop, and where each traveller's starts.

    Coming to a node of the trail cuts it there. That erases loops, and uses it up on the way home.
    """
    room = 0
    for each in travellers:
        room += 2 + _length(each, trails)
    if room > 2**32:
        raise MemoryError("The routes to retrace are too many to keep. Use fewer travellers.")
    new, starts, used = np.empty(room, np.uint16), np.empty(len(travellers), np.uint32), 0
    for at in range(len(travellers)):
        each, kept = travellers[at], 0
        length = _length(each, trails)
        while kept < length and trails[each["choice"] + kept + 1] != each["place"]:
            kept += 1
            new[used + kept] = trails[each["choice"] + kept]
        if not each["staying"]:
            kept += 1
            new[used + kept] = each["place"]
        new[used], starts[at] = kept, used
        used += kept + 1
    return new, starts


@lean_kernel
def _length(traveller: Array, trails: Array) -> int:
    return 0 if traveller["place"] == traveller["home"] else as_int64(trails[traveller["choice"]])


@lean_kernel
def retrace(travellers: Array, trails: Array, starts: Array) -> None:
    """After a hop, put those bound for home at the end of their trails instead."""
    for at in range(len(travellers)):
        each = travellers[at]
        each["choice"] = starts[at]
        if each["target"] == each["home"]:
            each["place"] = trails[starts[at] + trails[starts[at]]]
