"""`read_graph`: one door for graph files, edge tables, matrices and OpenFlights' folder."""

from dataclasses import replace

import networkx as nx
import pandas as pd

from mobnet._support.checks import check_flag, warn
from mobnet._support.files import as_path
from mobnet._support.types import AnyGraph, Backend, FilePath
from mobnet.io.attribute_roles import recognise_nodes, recognise_weights
from mobnet.io.catalogue import FORMATS, open_grid, open_source
from mobnet.io.doubts import tell_degrees, tell_shares
from mobnet.io.files.sources import Source, collector_paused, located
from mobnet.io.graphs.building import build
from mobnet.io.graphs.notes import restore
from mobnet.io.graphs.parsed_graph import ParsedGraph
from mobnet.io.joining import NodeTable, joined, keep_matched, merged, number_by
from mobnet.io.node_sources import NodeSources, NodeTables, as_nodes, node_table
from mobnet.io.openflights import parse_folder
from mobnet.io.request import Request, refuse
from mobnet.io.tables.column_roles import Choices, ColumnOrSeveral, roles_named, usual_columns
from mobnet.io.tables.edge_tables import parse_edges
from mobnet.io.tables.grid import Dialect, Grid
from mobnet.io.tables.ids import tell_doubtful_ids
from mobnet.io.tables.invalid_rows import valid_cells
from mobnet.io.tables.matrices import Matrix, Rows, flows_of, table_matrix
from mobnet.io.tables.node_tables import node_columns
from mobnet.io.tables.row_selection import Where, check_where
from mobnet.io.tables.shapes import pair_table
from mobnet.io.tables.workbooks import choose_sheet, read_workbook
from mobnet.networks.convert import as_backend, check_backend
from mobnet.networks.traffic import check_rates


def read_graph(
    path: FilePath | pd.DataFrame,
    *,
    nodes: NodeTables = None,
    weight: ColumnOrSeveral = None,
    source: ColumnOrSeveral = None,
    target: ColumnOrSeveral = None,
    rows: Rows = None,
    by_position: bool = False,
    directed: bool | None = None,
    per_capita: bool | None = None,
    id: ColumnOrSeveral = None,
    population: ColumnOrSeveral = None,
    latitude: ColumnOrSeveral = None,
    longitude: ColumnOrSeveral = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    where: Where | None = None,
    only_matched: bool = False,
    skip_invalid: bool = False,
    skip_sums: bool | None = None,
    backend: Backend = "networkx",
) -> AnyGraph:
    """Read a network from a graph file, an edge table, a matrix or OpenFlights' folder.

    Graph files are GraphML, GEXF, GML and Pajek. Tables are text, workbooks, Parquet, GIS files
    and DataFrames. A matrix may also be NumPy's or Matrix Market's. Any file may be gzipped or
    zipped. Repeated edges add up, loops are kept, and ids in text stay text.

    Args:
        path: The file, a DataFrame, or a folder that holds `airports.dat` and `routes.dat`.
        nodes: A node table, or a list of them, joined by id: a file or a DataFrame. A row that no
            edge names is an isolated node.
        weight: The column or attribute that holds the traffic, several columns to add up, or False
            to count each edge as 1. Name a column, or give its number counted from 1; usual names
            are found by themselves.
        source: The column of origins, or several whose cells are joined as written.
        target: The same for destinations.
        rows: `"origins"` or `"destinations"`: the file is a matrix, and its rows are these. By
            default its corner cell tells, or else they are origins; a warning says which.
        by_position: Give a matrix that has no ids those of the node table, in its order. Otherwise
            its ids are the row numbers, from 1.
        directed: Overrules the file. Tables are directed unless Gephi's `Type` column or KONECT's
            header says not.
        per_capita: Whether the weights are shares of their origin's people, by whom models then
            multiply them. By default they are not, with a warning if they look it.
        id: The node table's column of ids, or several to join; without `nodes`, the attribute to
            take as the id.
        population: The column or node attribute that holds residents, several columns to add up, or
            False for none. In an edge table: the origin's column, or that and the destination's.
        latitude: Likewise for latitudes in degrees. False says that `x` and `y` are planar.
        longitude: Likewise for longitudes in degrees.
        encoding: The encoding of all files, where it is not found by itself.
        delimiter: The character between the cells of `path`.
        decimal: The decimal mark of all files, `"."` or `","`.
        header_row: The line of the header of `path`, counted from 1, or 0 if there is none.
        sheet: The name of the sheet, layer, array or zipped file to read from `path`.
        where: Keep the rows of an edge table that hold these values, as in `{"year": 2019}`.
            A list gives several values. The other rows are not checked.
        only_matched: Keep the nodes that have a row in the node table and an edge to such a node.
            A warning counts the others, and the traffic and people that go with them.
        skip_invalid: Leave out the rows of all tables, or the cells of a matrix, whose id, weight,
            population or coordinates are blank, suppressed or impossible. A warning counts them.
        skip_sums: Whether to leave out margins and regions, whose flows or people are the sum of
            others'. By default those of a matrix go and the rest stay, with a warning either way.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        A graph, directed or not, whose edge attribute `weight` is the traffic.

    Raises:
        InputError: If the file cannot be read, is ambiguous, or has a bad value. The message
            names the line, and the keyword that gets past it.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("flights.csv").write_text("from,to,passengers\\nJFK,LAX,900\\n")
        >>> _ = Path("airports.csv").write_text("iata,pop\\nJFK,8000\\nLAX,4000\\n")
        >>> G = mn.read_graph("flights.csv", nodes="airports.csv")
        >>> G.nodes["JFK"], G.edges["JFK", "LAX"]
        ({'population': 8000}, {'weight': 900.0})
    """
    check_backend(backend)
    request = Request(
        Dialect(encoding, delimiter, decimal, header_row, sheet),
        {"id": id, "population": population, "latitude": latitude, "longitude": longitude},
        {"source": source, "target": target, "weight": None if weight is False else weight},
        weight is not False, directed, rows, check_where(where), skip_invalid, skip_sums,
    )  # fmt: skip
    only_matched = check_flag("only_matched", only_matched)
    by_position = check_flag("by_position", by_position)
    per_capita = None if per_capita is None else check_flag("per_capita", per_capita)
    with collector_paused():
        is_folder = not isinstance(path, pd.DataFrame | pd.Series) and as_path(path).is_dir()
        file = Source(str(path), b"", "") if is_folder else open_source(path, sheet)
        sources = NodeSources(nodes, request)
        parsed, tables = _parse(file, request, sources)
        tables += sources.tables(() if by_position else parsed.ids)
        if (only_matched or by_position) and not tables:
            keyword = "only_matched" if only_matched else "by_position"
            problem = (
                f"⟪{keyword}=True⟫ needs edges and a node table. Give the table with ⟪nodes=⟫."
            )
            raise parsed.error(None, problem)
        if by_position and not (
            parsed.is_numbered or (rows and parsed.ids == [*range(len(parsed.ids))])
        ):
            raise parsed.error(None, "⟪by_position=True⟫ is for a matrix with no ids of its own.")
        if tables and (parsed.is_numbered or by_position):
            number_by(parsed, tables[0], by_position=by_position)
        attributes = parsed.node_attributes()
        if tables:
            table, complete = merged(tables)
            attributes = joined(parsed, attributes, table, complete, tell=not only_matched)
        graph = build(parsed, attributes, request.directed)
        if only_matched:
            keep_matched(graph, complete, parsed.name, table.name)
        _settle_units(graph, parsed, per_capita)
        if latitude is not False and (tables or not parsed.notes):
            tell_degrees(table.name if tables else parsed.name, graph.nodes.values())
        return as_backend(graph, backend)


def _settle_units(graph: nx.Graph, parsed: ParsedGraph, per_capita: bool | None) -> None:
    """Mark weights that are per capita, and tell of what may be misread."""
    units = graph.graph.get("units")
    if per_capita is False and units == "per_capita":
        raise parsed.error(
            None, "it says that its weights are per capita. Leave out ⟪per_capita=⟫."
        )
    if per_capita:
        check_rates(graph)
        graph.graph["units"] = "per_capita"
    if parsed.notes:  # Its owner wrote it from a graph.
        return
    tell_doubtful_ids(parsed.name, graph)
    if per_capita is None and units is None:
        tell_shares(parsed, graph)


def _parse(
    file: Source, request: Request, sources: NodeSources
) -> tuple[ParsedGraph, list[NodeTable]]:
    """The network, and the node table that shares its workbook, if any."""
    kind = FORMATS.get(file.format)
    if kind and kind.grid:
        grid, node_grid = _grids(file, request)
        own = sources.leave_to(None if node_grid else grid)
        if node_grid is None:
            return _parse_table(grid, replace(request, of_nodes=own)), []
        parsed = _parse_table(grid, replace(request, of_nodes=dict.fromkeys(own)), has_edges=True)
        of_sheet = replace(request, dialect=Dialect(decimal=request.dialect.decimal), of_nodes=own)
        return parsed, [node_table(node_grid, of_sheet, parsed.ids)]
    request = replace(request, of_nodes=sources.leave_to(None))
    if not (kind and kind.matrix):
        return _parse_graph_file(file, request, has_node_table=bool(sources.grids)), []
    refuse(file.name, request.dialect.of_text, "is for tables, and this is an array")
    matrix = kind.matrix(file, request.dialect.sheet)
    values = valid_cells(file.name, matrix.values, skip=request.skip_invalid)
    return _parse_matrix(replace(matrix, values=values), request), []


def _parse_graph_file(file: Source, request: Request, *, has_node_table: bool) -> ParsedGraph:
    dialect, of_edges = request.dialect, request.of_edges
    for_tables = {**of_edges, **dialect.of_text, "weight": None, "rows": request.rows}
    for_tables |= {"sheet": None if file.is_member else dialect.sheet}
    for_tables |= {"where": request.where or None}
    for_tables |= {"skip_sums": None if has_node_table else request.skip_sums}
    refuse(file.name, for_tables, "is for tables, and this is none")
    if request.skip_invalid and not has_node_table:
        raise located(file.name, None, "⟪skip_invalid=True⟫ is for tables, and this is none.")
    parse = FORMATS[file.format].parse if file.format else None
    parsed = parse(file, dialect.encoding) if parse else parse_folder(file.name)
    restore(parsed)
    recognise_nodes(parsed, request.of_nodes, dialect)
    recognise_weights(parsed, of_edges["weight"], dialect, weighted=request.weighted)
    return parsed


def _parse_table(grid: Grid, request: Request, *, has_edges: bool = False) -> ParsedGraph:
    is_matrix = request.rows is not None
    if not (has_edges or is_matrix) and _is_node_table(grid, request.of_edges, request.of_nodes):
        of_rows = {**request.of_edges, "where": request.where or None}
        refuse(grid.name, of_rows, "is for edges, and this is a table of nodes")
        parsed = as_nodes(grid.name, *node_columns(grid, request))
        warn(f"{grid.name} is a table of nodes, so it has no edges. ⟪flow_graph⟫ can model them.")
        return parsed
    table, shape = pair_table(grid, request.dialect, request.of_edges, is_matrix=is_matrix)
    if shape != "matrix":
        return parse_edges(table, request, is_plain=shape == "plain")
    return _parse_matrix(table_matrix(table, "weight", skip_invalid=request.skip_invalid), request)


def _parse_matrix(matrix: Matrix, request: Request) -> ParsedGraph:
    of_rows = {**request.of_edges, "where": request.where or None}
    refuse(matrix.name, of_rows, "names a column, and this is a matrix")
    of_nodes = {role: choice or None for role, choice in request.of_nodes.items()}
    refuse(matrix.name, of_nodes, "is for a node table. Give one with ⟪nodes=⟫")
    parsed = flows_of(matrix, request.rows, request.directed, request.skip_sums)
    parsed.weights = parsed.weights if request.weighted else None
    return parsed


def _grids(file: Source, request: Request) -> tuple[Grid, Grid | None]:
    """The table, and the sheet named 'nodes' if it shares a workbook with one."""
    if file.format != "workbook":
        return open_grid(file, request.dialect, request.of_edges), None
    sheets = read_workbook(file)
    sheet = None if file.is_member else request.dialect.sheet
    grid = choose_sheet(file.name, sheets, sheet, request.of_edges)
    named = (
        each for title, each in sheets.items() if title.lower() == "nodes" and each is not grid
    )
    return grid, next(named, None)


def _is_node_table(grid: Grid, of_edges: Choices, of_nodes: Choices) -> bool:
    """Whether some row names ids and something about places, and none names an edge's end."""
    rows = [grid.cells(row)[:1000] for row in grid.sample[:30]]
    ends = {role: of_edges[role] for role in ("source", "target")}
    if any(ends.values()) or any(roles_named(row, ends) > 1 for row in rows):
        return False
    if of_nodes["id"] and of_nodes["population"]:
        return True
    about_places = {**of_nodes, "label": None}
    if rows and len(rows[0]) < 3 and rows[0][0].lower() == "id":
        return True
    return any(
        (of_nodes["id"] or usual_columns(row, "id")) and roles_named(row, about_places) > 1
        for row in rows
    )
