"""The flags with which every command reads its files, and the functions that follow them."""

import dataclasses
import functools
import inspect
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import networkx as nx
import pandas as pd
import typer

from mobnet._support.checks import warn
from mobnet.errors import InputError
from mobnet.io import read_distances, read_graph, read_places
from mobnet.io.tables import match_ids

_Command = Callable[..., None]


def _flag(name: str, text: str, metavar: str | None = "COLUMN") -> Any:
    return typer.Option(name, help=text, metavar=metavar, show_default=False)


@dataclasses.dataclass(frozen=True)
class Reading:
    """How to read a command's files. `reads_network` and `reads_places` make flags of these."""

    nodes: Annotated[Path | None, _flag("--nodes", "A node table, joined by id.", "FILE")] = None
    source: Annotated[str | None, _flag("--source", "Origins, by name or number from 1.")] = None
    target: Annotated[str | None, _flag("--target", "Destinations.")] = None
    weight: Annotated[str | None, _flag("--weight", "The traffic on each edge.")] = None
    unweighted: Annotated[bool, _flag("--unweighted", "Count each edge as 1.", None)] = False
    directed: Annotated[
        bool | None, _flag("--directed/--undirected", "Overrule the file.", None)
    ] = None
    id: Annotated[str | None, _flag("--id", "The ids of the places.")] = None
    population: Annotated[str | None, _flag("--population", "Their residents.")] = None
    latitude: Annotated[str | None, _flag("--latitude", "Their latitudes.")] = None
    longitude: Annotated[str | None, _flag("--longitude", "Their longitudes.")] = None
    encoding: Annotated[str | None, _flag("--encoding", "Such as cp1250.", "NAME")] = None
    delimiter: Annotated[
        str | None, _flag("--delimiter", "A character, 'tab' or 'space'.", "MARK")
    ] = None
    decimal: Annotated[str | None, _flag("--decimal", "The decimal mark: '.' or ','.", "MARK")] = (
        None
    )
    header_row: Annotated[
        int | None, _flag("--header-row", "The header's line, or 0 for none.", "LINE")
    ] = None
    sheet: Annotated[str | None, _flag("--sheet", "The sheet of a workbook.", "NAME")] = None

    def keywords(self, names: Iterable[str]) -> dict[str, Any]:
        """Some of the flags as keywords of the readers."""
        given = dataclasses.asdict(self)
        named = {"tab": "\t", "\\t": "\t", "space": " "}
        given["delimiter"] = named.get(self.delimiter or "", self.delimiter)
        return {name: given[name] for name in names}


_ALL = [field.name for field in dataclasses.fields(Reading)]
_OF_PLACES = _ALL[_ALL.index("id") :]
_WHOLE_FLAGS = {"weight=False": "--unweighted", "directed=False": "--undirected"}
# Quoted text comes from the user's file, and stays as it is.
_KEYWORD = re.compile(
    rf"""(?<!\w)'[^']*'|(?<![\w/-])(?:{"|".join(_WHOLE_FLAGS)}|({"|".join(_ALL)}|distance)=(?=(['"\d])?))"""
)


def reads_network(command: _Command) -> _Command:
    """Put every reader flag in the place of a command's parameter `reading: Reading`."""
    return _with_flags(command, _ALL)


def reads_places(command: _Command) -> _Command:
    """As `reads_network`, without the flags that are about edges."""
    return _with_flags(command, _OF_PLACES)


def load_network(path: Path, reading: Reading) -> nx.Graph:
    """The network in a file or a folder. It has populations only if its files do."""
    keywords = reading.keywords(name for name in _ALL if name != "unweighted")
    if reading.unweighted:
        if reading.weight is not None:
            raise InputError("Give --weight or --unweighted, not both.")
        keywords["weight"] = False
    with in_terms_of_flags():
        return read_graph(path, **keywords)


def load_places(path: Path, reading: Reading) -> pd.DataFrame:
    """The places in a table."""
    with in_terms_of_flags():
        return read_places(path, **reading.keywords(_OF_PLACES))


def load_distances(
    path: Path, reading: Reading, ids: Collection[Any] = (), column: str | None = None
) -> pd.DataFrame:
    """The distances in a file, with ids such as 1001 and 01001 spelt as the places' `ids` are."""
    shared = reading.keywords(("encoding", "decimal"))
    try:
        with in_terms_of_flags():
            distances = read_distances(path, distance=column, **shared)
    except InputError as error:
        if not re.search("--(source|target|header-row|delimiter|sheet)", str(error)):
            raise
        raise InputError(
            f"{error} But only --distance, --encoding and --decimal reach this file, so save it "
            "as a labelled matrix, or with the columns source, target and distance."
        ) from error
    known = {str(node): node for node in ids}
    spelling = match_ids(distances.index, known, f"{path} and the places")
    renamed = {text: known.get(spelling.get(text, text), text) for text in distances.index}
    return distances.rename(index=renamed, columns=renamed)


@contextmanager
def in_terms_of_flags(**others: str) -> Iterator[None]:
    """Make errors and warnings say `--header-row 0` for `header_row=0`; `others` overrule that."""

    def flag(found: re.Match[str]) -> str:
        if not found[1]:
            return _WHOLE_FLAGS.get(found[0], found[0])
        return others.get(found[1], f"--{found[1].replace('_', '-')}") + (" " if found[2] else "")

    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except InputError as error:
        raise InputError(_KEYWORD.sub(flag, str(error))) from error
    finally:
        for warning in caught:
            warn(_KEYWORD.sub(flag, str(warning.message)))


def _with_flags(command: _Command, names: list[str]) -> _Command:
    own = inspect.signature(command).parameters
    flags = inspect.signature(Reading).parameters
    # A command's own parameter of the same name takes the flag's place.
    added = [flags[name] for name in names if name not in own]
    parameters = [each for name, each in own.items() if name != "reading"] + added

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = Reading(**{flag.name: arguments.pop(flag.name) for flag in added})
        command(reading=reading, **arguments)

    keyword_only = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    with_flags.__signature__ = inspect.Signature(keyword_only)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
