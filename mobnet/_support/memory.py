"""Refusing work that cannot fit in memory, before it starts."""

import functools
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from mobnet._support.cgroups import memory_limit
from mobnet.errors import InputError


def total_memory() -> float:
    """Bytes of memory on this machine, or what a container, batch job or ulimit allows."""
    total = math.inf  # Where it is unknown, as on Windows, a guess would refuse work that fits.
    with suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(total, memory_limit(), _ulimit())


def _ulimit() -> float:
    """The room under `ulimit -v` and `ulimit -d`."""
    room = math.inf
    if sys.platform == "linux":
        import resource

        for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room = min(room, max(limit - _mapped_at_first(column), 0))
    return room


@functools.cache
def _mapped_at_first(column: int) -> int:
    """Libraries take up many addresses. Asking later would count the work's own arrays twice."""
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[column]) * os.sysconf(
            "SC_PAGE_SIZE"
        )
    return 0


def require_memory(needed_bytes: float, what: str, way_out: str) -> None:
    """Raise an `InputError` if `what` needs more than four fifths of the memory."""
    total = total_memory()
    if needed_bytes > 0.8 * total:
        raise InputError(
            f"{what} would need about {needed_bytes / 1e9:,.1f} GB of memory, and this process "
            f"may use {total / 1e9:,.1f} GB. {way_out}"
        )
