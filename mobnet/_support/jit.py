"""How kernels are compiled. Importing this loads numba, so kernel modules load on first use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# numba compiles a function anew for each integer type and constant that it is called with.
as_int64 = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile `function` once, keep it on disk, and run it without the GIL."""
    return _compiled(function)


def lean_kernel(function: _Function) -> _Function:
    """A `kernel` that allocates nothing, so needs no reference counts in its inner loops."""
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable, so compile anew in each process.
        return cast(_Function, numba.njit(**options)(function))
