"""Refusing work that cannot fit in memory, before it starts."""

import os
from contextlib import suppress
from pathlib import Path

from mobnet.errors import InputError

_ASSUMED_WHERE_UNKNOWN = 16e9


def total_memory() -> float:
    """Bytes of memory on this machine, or in this container if that is less."""
    total = _ASSUMED_WHERE_UNKNOWN
    with suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def require_memory(needed_bytes: float, what: str, way_out: str) -> None:
    """Raise an `InputError` if `what` needs more than four fifths of the memory."""
    total = total_memory()
    if needed_bytes > 0.8 * total:
        raise InputError(
            f"{what} would need about {needed_bytes / 1e9:,.1f} GB of memory, and this machine "
            f"has {total / 1e9:,.1f} GB. {way_out}"
        )
