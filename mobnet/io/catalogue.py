"""The table of file formats, and telling a file's format from it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from mobnet._support.files import as_path
from mobnet._support.memory import require_memory
from mobnet._support.types import AnyGraph, FilePath
from mobnet.io.files import archives
from mobnet.io.files.sources import Source, located, read_bytes, suffix_of
from mobnet.io.formats import arrays, gexf, gml, graphml, pajek
from mobnet.io.graphs.parsed_graph import ParsedGraph
from mobnet.io.request import refuse
from mobnet.io.tables import containers, delimited, workbooks
from mobnet.io.tables.column_roles import Choices
from mobnet.io.tables.grid import Dialect, Grid
from mobnet.io.tables.matrices import Matrix


class Format(NamedTuple):
    """A graph file has `parse` and `write`. A table has `grid`, and an array `matrix`."""

    suffixes: tuple[str, ...]
    """Those under which it is written."""
    start: bytes | None = None
    """A regular expression for how its content starts."""
    parse: Callable[[Source, str | None], ParsedGraph] | None = None
    write: Callable[[AnyGraph, FilePath], None] | None = None
    grid: Callable[[Source, Dialect, Choices], Grid] | None = None
    keeps_attributes: bool = False
    memory_per_byte: int = 8
    matrix: Callable[[Source, str | None], Matrix] | None = None


_XML_ROOT = rb"(?s)\s*(?=<).*?<(\w+:)?%b[\s>/]"
FORMATS = {
    "workbook": Format((".xlsx",), rb"\xd0\xcf\x11\xe0", grid=workbooks.read_sheet),
    "frame": Format((), grid=containers.read_frame),
    "gis": Format((), rb"(?s)'\n.{,4}\xe8\x03|SQLite format 3.{,60}GP", grid=containers.read_gis),
    "numpy": Format((), rb"\x93NUMPY", matrix=arrays.read_numpy),
    "market": Format((), rb"(?i)%%MatrixMarket", matrix=arrays.read_matrix_market),
    "parquet": Format((".parquet",), rb"PAR1\x15", grid=containers.read_parquet),
    "graphml": Format(
        (".graphml",), _XML_ROOT % b"graphml", graphml.parse, graphml.write_graphml, None, True
    ),
    "gexf": Format((".gexf",), _XML_ROOT % b"gexf", gexf.parse, gexf.write_gexf, None, True),
    "geojson": Format(
        (".geojson",), rb'\s*(\{|\[\s*\{)\s*"[^"]*"\s*:', grid=containers.read_geojson
    ),
    "pajek": Format(
        (".net", ".pajek"), rb"(?i)(\s*+%.*+)*+\s*\*(network|vertices)\s",
        pajek.parse, pajek.write_pajek,
    ),
    "gml": Format(
        (".gml",),
        rb'(\s*+(#.*+|(?i:creator|version)\s+("[^"]*"|\S++)))*+\s*graph\s*\[',
        gml.parse, gml.write_gml, keeps_attributes=True,
    ),
    "text": Format(
        (".csv", ".tsv", ".txt", ".edgelist"), grid=delimited.split_text, memory_per_byte=40
    ),
}  # fmt: skip
FORMAT_OF_SUFFIX = {suffix: name for name, each in FORMATS.items() for suffix in each.suffixes}
_AS_TABLE = "Save its table as .csv"
_UNREADABLE = {
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd": (
        "packed with bzip2, xz, 7-Zip, RAR or Zstandard. Unpack it, or use gzip or zip"
    ),
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it",
    rb"%PDF-": "a PDF. Give the table or graph itself",
    rb"(?i)\s*(~.*\s+)*<NUMBER OF (ZONES|NODES)>": (
        "in TNTP format, which mobnet does not read. Save its trips as an edge table or a matrix"
    ),
    rb"\x89HDF": "an OMX or other HDF5 file, which mobnet does not read. Save one matrix as .npy",
    rb"MATLAB \d": "a MATLAB file, which mobnet does not read. Save one matrix as .npy or .csv",
    rb"RD[XA]\d\n|X\n\0\0": f"an R data file, which mobnet does not read. {_AS_TABLE}",
    rb"<stata_dta>|\$FL[23]@": f"a Stata or SPSS file, which mobnet does not read. {_AS_TABLE}",
    rb"(?s)SQLite format 3(?!.{53}GP)": f"an SQLite database and no GeoPackage. {_AS_TABLE}",
    rb"(?s)\x03.[\x01-\x0c][\x01-\x1f].{8}\0\0": "a dBASE table. Give the .shp file beside it",
}


def open_source(
    given: FilePath | pd.DataFrame, sheet: str | None = None, frame_name: str = "The DataFrame"
) -> Source:
    """Read a file, unpack it, and tell its format by content, then by suffix."""
    if isinstance(given, pd.DataFrame | pd.Series):
        return Source(frame_name, b"", "frame", given.to_frame() if given.ndim == 1 else given)
    source = Source(str(given), read_bytes(as_path(given), str(given)), "")
    if source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        source = archives.opened(source, sheet)
    if not source.data.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        raise located(source.name, None, "the file is empty.")
    source = replace(source, format=source.format or _format_of(source.name, source.data))
    needed = len(source.data) * FORMATS[source.format].memory_per_byte
    require_memory(
        needed, f"Reading {source.name}", "Leave out rows or columns, or split the file."
    )
    return source


def open_grid(source: Source, dialect: Dialect, choices: Choices) -> Grid:
    """The cells of a table in any format."""
    if source.is_member:
        dialect = replace(dialect, sheet=None)
    if dialect.sheet is not None and source.format not in ("workbook", "gis"):
        raise located(source.name, None, "⟪sheet=⟫ is for workbooks, and this is none.")
    if source.format in ("frame", "gis"):
        refuse(source.name, dialect.of_text, "is for text files, and this is none")
    if (grid := FORMATS[source.format].grid) is None:
        raise located(source.name, None, "it holds a graph, not a table. Use read_graph.")
    return grid(source, dialect, choices)


def _format_of(name: str, data: bytes) -> str:
    for magic, what in _UNREADABLE.items():
        if re.match(magic, data[:4096]):
            raise located(name, None, f"it is {what}.")
    # Without its zero bytes and byte-order mark, UTF-16 starts as ASCII does.
    start = data[:65536].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    for kind, each in FORMATS.items():
        if each.start and re.match(each.start, start):
            return kind
    by_suffix = FORMAT_OF_SUFFIX.get(suffix_of(name), "text")
    if by_suffix == "pajek" and b"*" not in start:  # Edge lists are named .net too.
        by_suffix = "text"
    if by_suffix not in ("graphml", "gexf") and re.match(rb"(?i)\s*<(\?xml|!doctype|html)", start):
        raise located(name, None, "it is a web page, or XML that is neither GraphML nor GEXF.")
    return by_suffix
