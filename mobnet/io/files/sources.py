"""A file's bytes, within limits that keep a hostile file from doing harm."""

import gc
import gzip
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from mobnet._support.checks import listed, shown, suggestion
from mobnet._support.files import as_path
from mobnet._support.memory import require_memory
from mobnet._support.types import FilePath
from mobnet.errors import InputError

MAX_BYTES = 2**31
MAX_CELLS = 50_000_000
MAX_DEPTH = 256
_MAX_PACKING_RATIO = 200
_UNPACKED_FREELY = 2**24
_BYTES_PER_CELL = 150


@dataclass(frozen=True)
class Source:
    """The unpacked content of a file."""

    name: str
    data: bytes
    format: str
    table: Any = None
    """A DataFrame that was given in place of a file."""
    is_member: bool = False
    """Whether it came out of a zip archive."""


def located(name: str, line: int | None, problem: str, unit: str = "line") -> InputError:
    """An error that starts with the file and, where there is one, the line."""
    return InputError(f"{name}, {unit} {line}: {problem}" if line else f"{name}: {problem}")


def suffix_of(path: FilePath) -> str:
    """The suffix that tells the format, in lower case and without any '.gz'."""
    return Path(as_path(path).name.lower().removesuffix(".gz")).suffix


def check_suffix(path: FilePath, known: Collection[str]) -> str:
    """The suffix of a file to be written, which must be one of the known ones."""
    if (suffix := suffix_of(path)) not in known:
        choices = listed(known, len(known))
        raise InputError(f"Cannot tell the format of {path}. End its name with one of {choices}.")
    return suffix


def check_unpacked(name: str, unpacked: int, packed: int) -> None:
    """Refuse content that is too large, or that unpacks further than real data does."""
    if unpacked > MAX_BYTES:
        raise located(name, None, f"it holds more than the limit of {MAX_BYTES / 2**30:g} GiB.")
    if unpacked > max(_UNPACKED_FREELY, _MAX_PACKING_RATIO * packed):
        problem = f"it unpacks to more than {_MAX_PACKING_RATIO} times its size, which is the limit"
        raise located(name, None, f"{problem}. If you trust it, save it as a plain file first.")


def check_cells(name: str, cells: int) -> None:
    """Refuse a table that is small on disk but would not fit once every cell is filled in."""
    if cells > MAX_CELLS:
        raise located(name, None, f"it has {cells:,} cells, and the limit is {MAX_CELLS:,}.")
    require_memory(cells * _BYTES_PER_CELL, f"Reading {name}", "Leave out rows or columns.")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the cycle collector, which would scan millions of new rows over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_bytes(path: Path, name: str) -> bytes:
    try:
        if not path.exists():
            neighbours = path.parent.iterdir() if path.parent.is_dir() else []
            hint = suggestion(path.name, (each.name for each in neighbours))
            raise located(name, None, f"there is no such file.{hint}")
        if not path.is_file():
            raise located(name, None, "it is a folder, a pipe or a device. Give a file's name.")
        size = path.stat().st_size
        check_unpacked(name, size, size)
        with path.open("rb") as file:
            is_gzip = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            return _unpacked(file, name) if is_gzip else file.read()
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise located(name, None, f"the gzip file is cut off or damaged ({error}).") from error
    except OSError as error:
        raise located(name, None, f"it cannot be read: {error.strerror or error}.") from error


def _unpacked(file: BinaryIO, name: str) -> bytes:
    chunks, size = [], 0
    with gzip.GzipFile(fileobj=file) as stream:
        while chunk := stream.read(2**20):
            chunks.append(chunk)
            size += len(chunk)
            check_unpacked(name, size, file.tell())
    return b"".join(chunks)


@contextmanager
def damage_reported(source: Source, expected: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Libraries raise errors of many kinds for a damaged file.
        problem = f"it is cut off, damaged or not {expected} ({shown(str(error))})."
        raise located(source.name, None, problem) from error


def chosen_part(name: str, titles: Collection[str], sheet: str | None, parts: str) -> str:
    """The sheet, layer, array or packed file that the caller names, else the only one."""
    wanted = str(sheet).strip().lower()
    found = [each for each in titles if sheet is None or each.strip().lower() == wanted]
    if len(found) == 1:
        return found[0]
    if sheet is None:
        problem = f"it has the {parts} {listed(titles, 12)}. Choose one with ⟪sheet=⟫."
        raise located(name, None, problem if titles else f"it holds no {parts}.")
    problem = f"⟪sheet=⟫{shown(sheet)} is not among {listed(titles, 12)}."
    raise located(name, None, problem + suggestion(sheet, titles))
