"""Compiled kernels on disk, outside the package.

numba's own cache misses a change to any file but the kernel's own, and processes that save at
once can pair one signature with another's code in its index. Here a folder is named for all kernel
sources, and each compiled kernel is one file that is written whole and checked when it is read.
"""

import functools
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.extending import is_jitted

from mobnet._support.checks import warn
from mobnet._support.files import atomic_write

_PACKAGE = Path(__file__).parents[1]
_KEPT_FOLDERS = 8
_OUR_FOLDER = re.compile(r"[0-9a-f]{32}")
_OUR_FILE = re.compile(r"[0-9a-f]{32}\.kernel|\.[0-9a-f]{12}\.partial")
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT", "USING_SVML")
_warned = False


def keep_on_disk(dispatcher: Any) -> None:
    """Give one of mobnet's kernels this cache. Others' sources are not hashed, so they get none."""
    if is_jitted(dispatcher) and dispatcher.py_func.__module__.startswith("mobnet."):
        dispatcher._cache = _Cache(dispatcher)


class _Cache:
    """numba calls these methods under its compiler lock, so from one thread at a time.

    All use of numba's private names is inside `_costing_only_time`, since they may move.
    """

    cache_path = None

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        with _costing_only_time(), suppress(FileNotFoundError):
            from numba.core import compiler

            context.refresh()
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            checksum, payload = content[:32], content[32:]
            if checksum != _digest(payload).encode():
                raise ValueError(f"{path} is damaged")
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _costing_only_time():
            from numba.core import serialize

            if compiled.library.has_dynamic_globals:  # It holds addresses in this process.
                return
            path = self._path(signature, compiled.codegen)
            payload = serialize.dumps(compiled._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(path) as file:
                file.write(_digest(payload).encode() + payload)
            _remove_old_folders(path.parent)

    def flush(self) -> None:
        """numba calls it to recompile. A file's name has all that its code depends on."""

    def _path(self, signature: Any, codegen: Any) -> Path:
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        loaded = list(_as_loaded((self._dispatcher, signature), set()))
        return _folder() / f"{_digest(codegen.magic_tuple(), settings, loaded)}.kernel"


@contextmanager
def _costing_only_time() -> Iterator[None]:
    global _warned
    try:
        yield
    except Exception as error:
        if not _warned:
            _warned = True
            setting = "NUMBA_CACHE_DIR" if numba.config.CACHE_DIR else "MOBNET_CACHE"
            warn(
                f"The cache of compiled kernels failed ({str(error).rstrip('.')}). Compiling anew "
                f"costs time and changes no result. If this recurs, set {setting} to a folder "
                "that you can write to."
            )


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:32]


def _as_loaded(value: Any, seen: set[int]) -> Iterator[object]:
    """The code and constants that `value` reaches in memory.

    It covers constants from modules without kernels, and a process that outlives an upgrade,
    which would otherwise save old numbers in the new sources' folder.
    """
    if is_jitted(value):
        function = value.py_func
        yield function.__module__, function.__qualname__, sorted(value.targetoptions.items())
        if id(value) not in seen:
            seen.add(id(value))
            names = _names(function.__code__)
            used = _named(function.__globals__, names)
            cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
            yield from _as_loaded((function.__code__, function.__defaults__, used, cells), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _as_loaded(value.co_consts, seen)
    elif isinstance(value, tuple | numba.types.BaseTuple):
        yield len(value), getattr(getattr(value, "instance_class", value), "_fields", None)
        for item in value:
            yield from _as_loaded(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, _digest(value.tobytes())
    elif isinstance(value, int | float | complex | str | np.generic | np.dtype | numba.types.Type):
        yield type(value), str(value)
    else:  # A module, class or function. Its repr would hold a path or an address.
        yield getattr(value, "__name__", None), getattr(value, "_fields", None)


def _named(namespace: dict[str, Any], names: list[str], depth: int = 3) -> tuple[Any, ...]:
    """The values of `names`, and in turn those in any of mobnet's modules among them."""
    return tuple(
        _named(vars(value), names, depth - 1)
        if depth and isinstance(value, ModuleType) and value.__name__.startswith("mobnet")
        else value
        for value in map(namespace.get, names)
    )


def _names(code: CodeType) -> list[str]:
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names(each))]


@functools.cache
def _folder() -> Path:
    """Named for every module with kernels. What they borrow from others is in a file's name."""
    chosen = numba.config.CACHE_DIR or os.environ.get("MOBNET_CACHE")
    # With no home this raises, where `as_path` would make a folder called ~.
    root = Path(chosen or platformdirs.user_cache_dir("mobnet")).expanduser().absolute()
    # An editor's lock files end in .py too, but are no modules.
    files = sorted(path for path in _PACKAGE.rglob("*.py") if path.stem.isidentifier())
    files = [path for path in files if re.search(rb"numba|_support\.jit", path.read_bytes())]
    if not files:
        raise RuntimeError(f"{_PACKAGE} has no source files")
    sources = [(path.relative_to(_PACKAGE).parts, _digest(path.read_bytes())) for path in files]
    versions = [module.__version__ for module in (llvmlite, numba, np)]
    folder = root / "mobnet-kernels" / _digest(sys.version, versions, sources)
    with suppress(OSError):
        os.utime(folder)  # Marks it as in use.
    return folder


@functools.cache
def _remove_old_folders(current: Path) -> None:
    """Keep those last used. A process that still wants a removed file only compiles it again."""
    others = {}
    with suppress(OSError):  # Here and below: another process is at it too, or another user.
        for folder in current.parent.iterdir():
            if _OUR_FOLDER.fullmatch(folder.name) and folder != current and not folder.is_symlink():
                others[folder] = folder.stat().st_mtime
    for folder in sorted(others, key=others.__getitem__, reverse=True)[_KEPT_FOLDERS - 1 :]:
        with suppress(OSError):
            for file in folder.iterdir():
                if _OUR_FILE.fullmatch(file.name):
                    file.unlink()
            folder.rmdir()
