"""Writing tables that spreadsheets open safely and that read back as they were."""

import csv
import io
import json
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mobnet._support.checks import counted, import_extra, warn
from mobnet._support.types import FilePath
from mobnet.errors import InputError
from mobnet.io.files.sources import check_suffix
from mobnet.io.graphs.contents import (
    Columns,
    is_finite,
    json_text,
    output,
    plain,
    unique_names,
    write_lines,
)
from mobnet.io.graphs.notes import UNWRITABLE
from mobnet.io.tables.cells import number_text, protect
from mobnet.io.tables.containers import counts_rows

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_ROWS_GEPHI_SEES = 25  # Its importer guesses a column's type from these.
TABLE_SUFFIXES = (*_DELIMITERS, ".xlsx", ".parquet", ".geojson")
_SHEET_ROWS, _SHEET_COLUMNS, _SHEET_TEXT = 2**20 - 1, 2**14, 2**15 - 1


def write_table(table: pd.DataFrame, path: FilePath) -> None:
    """Write a table as CSV, tab-separated text, a workbook, Parquet or GeoJSON points, by suffix.

    Numbers keep every digit. Text that a spreadsheet would run, such as `=1+1`, stays text: in a
    text file it gets a leading apostrophe, which mobnet's readers take off again.

    Args:
        table: The table. Its index is written too, unless it only counts the rows. In a table by
            `id`, a row goes first if its column of numbers is blank in the first 25, since Gephi
            would take that column for text.
        path: A name that ends in `.csv`, `.tsv`, `.txt`, `.xlsx`, `.parquet` or `.geojson`, and
            then in `.gz` to gzip it. A failure leaves any old file whole.

    Raises:
        InputError: If the suffix is unknown or needs an extra that is not installed, the file
            cannot be written, or the format cannot hold the table.

    Examples:
        >>> import pandas as pd
        >>> mn.write_table(pd.DataFrame({"id": ["=1+1"], "population": [5]}), "places.csv")
        >>> list(mn.read_places("places.csv").index)
        ['=1+1']
    """
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"⟪table⟫ must be a pandas DataFrame; got a {type(table).__name__}.")
    index = table.index
    sliced = isinstance(index, pd.RangeIndex) and "id" in table.columns
    levels = [] if index.name is None and (counts_rows(index) or sliced) else range(index.nlevels)
    named = [(index.names[at] or "id", index.get_level_values(at)) for at in levels]
    named += table.items()
    names = unique_names(str(name) for name, _ in named)
    values = (list(map(plain, column.tolist())) for _, column in named)
    write_columns({"table": dict(zip(names, values, strict=True))}, path)


def write_columns(sheets: Mapping[str, Columns], path: FilePath) -> None:
    """Write the tables as the sheets of a workbook, or the only one in another format."""
    suffix = check_suffix(path, TABLE_SUFFIXES)
    if suffix not in (".parquet", ".geojson"):
        sheets = {title: _types_first(columns) for title, columns in sheets.items()}
    columns = next(iter(sheets.values()))
    if suffix == ".xlsx":
        _write_workbook(sheets, path)
    elif suffix == ".parquet":
        _write_parquet(columns, path)
    elif suffix == ".geojson":
        _write_points(columns, path)
    else:
        _write_text(columns, path, _DELIMITERS[suffix])


def _types_first(columns: Columns) -> Columns:
    """In a table of nodes or edges, bring forward a row that shows each numeric column's type."""
    if next(iter(columns), "") not in ("id", "Source") or len(columns) < 2:
        return columns
    telling, is_needed = set(), False
    for column in columns.values():
        if set(map(type, column)) - {type(None)} in ({int}, {float}, {int, float}):
            widths = list(map(_width, column))
            telling.add(widths.index(max(widths)))
            is_needed |= widths.index(max(widths)) >= _ROWS_GEPHI_SEES
    if not is_needed:
        return columns
    order = sorted(range(len(next(iter(columns.values())))), key=lambda row: row not in telling)
    return {name: [column[row] for row in order] for name, column in columns.items()}


def _width(number: float | None) -> int:
    """Blank, 32-bit integer, longer integer, or double."""
    return 0 if number is None else 3 if type(number) is float else 1 + (abs(number) >= 2**31)


def _text(value: Any) -> str:
    return json_text(value) if isinstance(value, list | dict | set | tuple) else str(value)


def _cleaned(text: str, path: FilePath) -> str:
    text, count = UNWRITABLE.subn("\ufffd", text)
    if count:
        warn(f"Wrote \ufffd in {path} for control characters, which the format cannot hold.")
    return text


def _cell(value: Any) -> str:
    if type(value) is float:
        return number_text(value)
    if value is None or type(value) is int:
        return "" if value is None else str(value)
    return protect(_text(value))


def _write_text(columns: Columns, path: FilePath, delimiter: str) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter)
    writer.writerow(map(protect, columns))
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    text = _cleaned(buffer.getvalue(), path)
    with output(path) as file:
        # Without a byte-order mark, Excel takes UTF-8 for a legacy code page.
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _write_workbook(sheets: Mapping[str, Columns], path: FilePath) -> None:
    openpyxl = import_extra("openpyxl", "excel", f"Writing {path}")
    tables = {title: _sheet_rows(columns, path) for title, columns in sheets.items()}
    with output(path) as file:
        book = openpyxl.Workbook(write_only=True)
        for title, rows in tables.items():
            sheet = book.create_sheet(title)
            for row in rows:
                cells = [openpyxl.cell.WriteOnlyCell(sheet, value) for value, _ in row]
                for cell, (_, kind) in zip(cells, row, strict=True):
                    cell.data_type = kind
                sheet.append(cells)
        buffer = io.BytesIO()
        book.save(buffer)
        file.write(buffer.getvalue())


def _sheet_rows(columns: Columns, path: FilePath) -> list[list[tuple[Any, str]]]:
    """Each cell with its type, so that openpyxl neither sees formulas nor rounds floats."""
    height = len(next(iter(columns.values()), []))
    if height > _SHEET_ROWS or len(columns) > _SHEET_COLUMNS:
        size = f"{counted(height, 'row')} by {counted(len(columns), 'column')}"
        raise InputError(f"Cannot write {path}: a sheet cannot hold {size}. Use .csv or .parquet.")

    def typed(value: Any) -> tuple[Any, str]:
        if value is None or type(value) is bool:
            return value, "n" if value is None else "b"
        if is_finite(value) and (type(value) is float or abs(value) < 10**15):
            return repr(value), "n"
        if len(text := _cleaned(_text(value), path)) > _SHEET_TEXT:
            raise InputError(f"Cannot write {path}: a text is too long for a cell. Use .csv.")
        return text, "s"

    return [list(map(typed, row)) for row in (columns, *zip(*columns.values(), strict=True))]


def _write_parquet(columns: Columns, path: FilePath) -> None:
    parquet = import_extra("pyarrow.parquet", "parquet", f"Writing {path}")
    import pyarrow

    def array(values: list[Any]) -> Any:
        try:
            return pyarrow.array(values)
        except (pyarrow.ArrowException, OverflowError, TypeError, ValueError):  # Types are mixed.
            return pyarrow.array(
                [None if each is None else _cleaned(_text(each), path) for each in values]
            )

    buffer = io.BytesIO()
    parquet.write_table(
        pyarrow.table({name: array(each) for name, each in columns.items()}), buffer
    )
    with output(path) as file:
        file.write(buffer.getvalue())


def _write_points(columns: Columns, path: FilePath) -> None:
    if not columns.keys() >= {"latitude", "longitude"}:
        raise InputError(
            f"Cannot write {path}: GeoJSON needs a latitude and a longitude. Use .csv."
        )
    features = []
    for row in zip(*columns.values(), strict=True):
        properties = {
            name: str(value) if value in (math.inf, -math.inf) else json.loads(json_text(value))
            for name, value in zip(columns, row, strict=True)
        }
        point = [properties.pop("longitude"), properties.pop("latitude")]
        geometry = {"type": "Point", "coordinates": point} if all(map(is_finite, point)) else None
        features.append(
            json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})
        )
    write_lines(path, ['{"type": "FeatureCollection", "features": [', ",\n".join(features), "]}"])
