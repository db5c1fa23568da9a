"""OpenFlights' `airports.dat` and `routes.dat`."""

import re
from collections import Counter
from dataclasses import replace
from itertools import filterfalse

from mobnet._support.checks import counted, warn
from mobnet._support.files import as_path
from mobnet._support.types import AnyGraph, Backend, FilePath
from mobnet.io.catalogue import open_source
from mobnet.io.files.sources import collector_paused, located
from mobnet.io.graphs.building import build
from mobnet.io.graphs.parsed_graph import ParsedGraph
from mobnet.io.tables.delimited import split_text
from mobnet.io.tables.grid import Dialect
from mobnet.io.tables.header_detection import frame
from mobnet.io.tables.ids import unique_ids
from mobnet.io.tables.table import Table
from mobnet.networks.convert import as_backend, check_backend

FILES = ("airports.dat", "routes.dat")
_AIRPORT = ("id", "label", "city", "country", "iata", "icao", "latitude", "longitude")
_ROUTE = (
    "airline",
    "airline id",
    "from",
    "source",
    "to",
    "target",
    "codeshare",
    "stops",
    "aircraft",
)
_ID = re.compile(r"\s*+(\d+(\.0)?|\\N)?\s*+")
_ABSENT = ("", "\\N")


def read_openflights(
    airports: FilePath, routes: FilePath, *, backend: Backend = "networkx"
) -> AnyGraph:
    """Read OpenFlights' airports and routes, joined by OpenFlights' own airport id.

    An edge's `weight` is its number of route rows, one for each airline, codeshares included.
    Airports with no route are left out, and so, with a warning, are routes whose airport id is
    missing or unknown. There are no populations: add them with `with_populations`.

    Args:
        airports: The file `airports.dat`.
        routes: The file `routes.dat`.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        A graph whose ids are IATA codes; an airport with none of its own has its ICAO code, or
        else its OpenFlights id. Nodes have `label`, `city`, `country`, `iata`, `icao`,
        `openflights_id`, `latitude` and `longitude`.

    Raises:
        InputError: If a file cannot be read or is not OpenFlights', or no route joins two of the
            airports.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("airports.dat").write_text(
        ...     '1,"North Field","Nor","Erewhon","NOR","ENOR",60.5,10.5\\n'
        ...     '2,"South Field","Sud","Erewhon","SUD","ESUD",50.5,12.5\\n'
        ... )
        >>> _ = Path("routes.dat").write_text(2 * "AA,1,NOR,1,SUD,2,,0,737\\n")
        >>> list(mn.read_openflights("airports.dat", "routes.dat").edges(data="weight"))
        [('NOR', 'SUD', 2.0)]
    """
    check_backend(backend)
    with collector_paused():
        parsed = _draft(airports, routes)
        parsed.weights = list(parsed.edges.columns.pop("weight").values())
        return as_backend(build(parsed, parsed.node_attributes(), True), backend)


def parse_folder(folder: FilePath) -> ParsedGraph:
    """The network in a folder that holds both files, gzipped or not."""
    paths = []
    for name in FILES:
        forms = [as_path(folder) / name, as_path(folder) / f"{name}.gz"]
        paths += [path for path in forms if path.is_file()][:1]
    if len(paths) < len(FILES):
        problem = "it is a folder, but not one with OpenFlights' airports.dat and routes.dat."
        raise located(str(folder), None, f"{problem} Give a file's name.")
    return _draft(*paths)


def _draft(airports_path: FilePath, routes_path: FilePath) -> ParsedGraph:
    airports = _table(airports_path, _AIRPORT, ("id",), "airports.dat")
    routes = _table(routes_path, _ROUTE, ("source", "target"), "routes.dat")
    position = {number: at for at, number in enumerate(unique_ids(airports, 0))}
    ends = (routes.columns[_ROUTE.index(role)] for role in ("source", "target"))
    rows = Counter(
        (position[source], position[target])
        for source, target in zip(*ends, strict=True)
        if source in position and target in position
    )
    if not rows:
        raise routes.error(None, f"none of its routes joins two airports of {airports_path}.")
    if dropped := len(routes.rows) - rows.total():
        warn(f"{routes_path}: left out {counted(dropped, 'route')} with no known airport id.")
    ids = _node_ids(airports)
    parsed = ParsedGraph(
        str(routes_path), sources=[ids[at] for at, _ in rows], targets=[ids[at] for _, at in rows]
    )
    parsed.edges.columns["weight"] = dict(enumerate(map(float, rows.values())))
    columns = dict(zip(("openflights_id", *_AIRPORT[1:6]), airports.columns, strict=False))
    angles = {role: airports.numbers(_AIRPORT.index(role), role).tolist() for role in _AIRPORT[6:]}
    for at in sorted({at for pair in rows for at in pair}):
        parsed.ids.append(ids[at])
        texts = {name: cells[at] for name, cells in columns.items() if cells[at] not in _ABSENT}
        parsed.nodes.add(0, texts | {role: values[at] for role, values in angles.items()})
    return parsed


def _table(path: FilePath, names: tuple[str, ...], id_roles: tuple[str, ...], kind: str) -> Table:
    grid = split_text(open_source(path), Dialect(), {})
    id_columns = [names.index(role) for role in id_roles]

    def is_record(row: int) -> bool:
        cells = grid.rows[row]
        return len(cells) >= len(names) and all(_ID.fullmatch(cells[at]) for at in id_columns)

    top = next(filter(is_record, grid.sample[:10]), None)
    if top is None:
        problem = f"it is not OpenFlights' {kind}, whose rows start with: {', '.join(names)}."
        raise located(str(path), 1, problem)
    grid.usual_width = len(grid.rows[top])
    table = frame(grid, Dialect(), top, headed=False)
    if (row := next(filterfalse(is_record, table.rows), None)) is not None:
        raise grid.error(row, f"it is cut off, or not a row of OpenFlights' {kind}.")
    table.tell_left_out()
    for at in id_columns:  # pandas turns ids into floats where some are missing.
        table.columns[at] = [cell.removesuffix(".0") for cell in table.columns[at]]
    return replace(table, names=list(names), columns=table.columns[: len(names)])


def _node_ids(airports: Table) -> list[str]:
    """Each airport's first code that no other shares. Routes play no part, so ids are stable."""
    numbers, iata, icao = (
        airports.columns[_AIRPORT.index(name)] for name in ("id", "iata", "icao")
    )
    owners = Counter(code for codes in zip(numbers, iata, icao, strict=True) for code in set(codes))
    return [
        next((code for code in codes if code not in _ABSENT and owners[code] == 1), number)
        for number, *codes in zip(numbers, iata, icao, strict=True)
    ]
