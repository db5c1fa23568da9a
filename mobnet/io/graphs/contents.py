"""Any graph as columns of plain values, which is what every writer starts from."""

import gzip
import json
import math
import numbers
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import IO, Any, cast

import numpy as np
import pandas as pd

from mobnet._support.checks import shown
from mobnet._support.files import as_path, atomic_write
from mobnet._support.types import AnyGraph, FilePath, Floats
from mobnet.errors import InputError
from mobnet.networks.convert import as_networkx

Columns = dict[str, list[Any]]
"""Each attribute's values, with None where an item has none."""


@dataclass(frozen=True)
class Contents:
    """What a graph holds. Edges name their ends by position, and parallel ones stay apart."""

    ids: list[Any]
    nodes: Columns
    ends: list[tuple[int, int]]
    edges: Columns
    attributes: Columns
    directed: bool

    @property
    def weights(self) -> list[float | None]:
        return self.edges.get("weight") or [None] * len(self.ends)

    def numbers(self, name: str) -> Floats:
        """A node attribute as floats, NaN wherever it is no finite number."""
        column = self.nodes.get(name) or [None] * len(self.ids)
        return np.array([each if is_finite(each) else math.nan for each in column], dtype=float)


def contents_of(graph: AnyGraph) -> Contents:
    """Take a graph apart."""
    graph = as_networkx(graph)
    position = {node: at for at, node in enumerate(graph)}
    ends, records = [], []
    for source, target, attributes in graph.edges(data=True):
        ends.append((position[source], position[target]))
        records.append(attributes)
    ids = [node if plain(node) is None else plain(node) for node in graph]
    edges = _columns(records)
    for (source, target), weight in zip(ends, edges.get("weight", ()), strict=False):
        if type(weight) is not float and weight is not None and not is_finite(weight):
            edge = f"{shown(ids[source])} to {shown(ids[target])}"
            raise InputError(f"The weight of edge {edge} must be a number; got {shown(weight)}.")
    nodes = _columns([attributes for _, attributes in graph.nodes(data=True)])
    for pair in ({"latitude", "longitude"}, {"x", "y"}):
        with suppress(KeyError, ValueError):  # Other readers leave coordinates as text.
            nodes |= {name: list(map(_coordinate, nodes[name])) for name in pair}
    return Contents(ids, nodes, ends, edges, _columns([graph.graph]), graph.is_directed())


def _coordinate(value: Any) -> Any:
    return plain(float(value.strip() or "nan")) if type(value) is str else value


def plain(value: Any) -> Any:
    """A value in Python's own types; None for NaN and pandas' missing values."""
    if type(value) in (str, int, bool):
        return value
    if isinstance(value, float | np.floating | Decimal):
        return None if math.isnan(value) else float(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return None if np.isnat(value) else str(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return None if value is pd.NA or value is pd.NaT else value


def is_finite(value: Any) -> bool:
    """Whether a plain value is a finite number, which a boolean is not."""
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def json_text(value: Any, *, ascii_only: bool = False) -> str:
    """Lists and dicts as JSON. What JSON has no form for becomes text."""
    try:
        return json.dumps(_jsonable(value), ensure_ascii=ascii_only)
    except RecursionError as error:
        raise InputError("An attribute holds itself, or is nested too deeply to write.") from error


def unique_names(
    names: Iterable[str], taken: Iterable[str] = (), *, fold: bool = False
) -> list[str]:
    """The names, with '_2', '_3' ... after any that repeats or is taken, in any case if `fold`."""
    key = str.casefold if fold else str
    used, result = set(map(key, taken)), []
    tried: dict[str, int] = {}
    for name in names:
        unique = name
        while key(unique) in used:
            tried[name] = tried.get(name, 1) + 1
            unique = f"{name}_{tried[name]}"
        used.add(key(unique))
        result.append(unique)
    return result


@contextmanager
def output(path: FilePath) -> Iterator[IO[bytes]]:
    """A file that is written whole or not at all, and gzipped if its name ends in '.gz'."""
    is_gzip = as_path(path).name.lower().endswith(".gz")
    with atomic_write(path) as file:
        if is_gzip:
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                yield cast(IO[bytes], packed)
        else:
            yield file


def write_lines(path: FilePath, lines: Iterable[str]) -> None:
    """Write lines of UTF-8 through `output`."""
    remaining = iter(lines)
    with output(path) as file:
        while chunk := list(islice(remaining, 10_000)):
            file.write(("\n".join(chunk) + "\n").encode())


def _columns(records: Sequence[Mapping[Any, Any]]) -> Columns:
    keys = list(dict.fromkeys(key for record in records for key in record))
    columns = {
        name: [plain(record.get(key)) for record in records]
        for key, name in zip(keys, unique_names(map(str, keys)), strict=True)
    }
    return {
        name: column for name, column in columns.items() if any(each is not None for each in column)
    }


def _jsonable(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, Mapping):
        return {str(key): _jsonable(each) for key, each in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(_jsonable, value), key=repr)
    if isinstance(value, list | tuple):
        return list(map(_jsonable, value))
    return value if isinstance(value, str | int | float | None) else str(value)
