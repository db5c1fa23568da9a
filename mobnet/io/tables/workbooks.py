"""Excel workbooks, new and old."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from mobnet._support.checks import counted, import_extra, listed, shown, warn
from mobnet.io.files.sources import (
    MAX_CELLS,
    Source,
    check_unpacked,
    chosen_part,
    damage_reported,
    located,
)
from mobnet.io.tables.cells import cell_text
from mobnet.io.tables.column_roles import Choices, roles_named
from mobnet.io.tables.grid import Dialect, Grid

_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_Sheets: TypeAlias = Iterator[tuple[str, Iterable[list[tuple[Any, str]]]]]
"""Each visible sheet's title and rows. A cell is its value and its number format."""


def read_workbook(source: Source) -> dict[str, Grid]:
    """The visible sheets that hold anything, by name."""
    is_old = source.data.startswith(b"\xd0")
    expected = "an .xls workbook without a password" if is_old else "an .xlsx workbook"
    uncomputed: list[str] = []
    with damage_reported(source, expected), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl tells of styles that it does not know.
        sheets = _old_sheets(source) if is_old else _new_sheets(source, uncomputed)
        grids = {title: _sheet_grid(source.name, title, rows) for title, rows in sheets}
    if uncomputed:
        warn(
            f"{source.name}: no value is stored for {counted(len(uncomputed), 'formula')} "
            f"({listed(uncomputed, 3)}), so each is read as text. To compute them, open the "
            "workbook in a spreadsheet program and save it."
        )
    return {title: grid for title, grid in grids.items() if grid.sample}


def read_sheet(source: Source, dialect: Dialect, choices: Choices) -> Grid:
    return choose_sheet(source.name, read_workbook(source), dialect.sheet, choices)


def choose_sheet(name: str, sheets: dict[str, Grid], sheet: str | None, choices: Choices) -> Grid:
    """The sheet that the caller names, else the only one that could hold the table."""
    if not sheets:
        raise located(name, None, "the workbook is empty.")
    fitting = _fitting_sheets(sheets, choices) if sheet is None else []
    return sheets[fitting[0] if len(fitting) == 1 else chosen_part(name, sheets, sheet, "sheets")]


def _fitting_sheets(sheets: dict[str, Grid], choices: Choices) -> list[str]:
    own_title = "edges" if "source" in choices else "nodes"
    return [title for title in sheets if title.lower() == own_title] or [
        title
        for title, grid in sheets.items()
        if any(roles_named(grid.cells(row), choices) > 1 for row in grid.sample)
    ]


def _new_sheets(source: Source, uncomputed: list[str]) -> _Sheets:
    """A formula with no stored value stands as its text, and its place is added to `uncomputed`."""
    openpyxl = import_extra("openpyxl", "excel", f"Reading {source.name}")
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = archive.infolist()
        check_unpacked(source.name, sum(each.file_size for each in members), len(source.data))
        if any(b"<!ENTITY" in archive.read(each).replace(b"\0", b"") for each in members):
            raise located(source.name, None, "it declares XML entities, which are refused.")
        has_formulas = any(_FORMULA.search(archive.read(each)) for each in members)

    def sheets(*, computed: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=computed)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # Some writers state them wrongly, which would cut it short.
        return visible

    def typed(cell: Any, written: Any) -> tuple[Any, str]:
        # A formula that came to empty text has the type "str".
        if written.data_type == "f" and cell.value is None and cell.data_type == "n":
            uncomputed.append(f"{written.parent.title}!{written.coordinate}")
            return str(getattr(written.value, "text", written.value)), ""
        return cell.value, cell.number_format

    written = sheets(computed=False) if has_formulas else None
    for at, sheet in enumerate(sheets(computed=True)):
        rows = sheet.iter_rows()
        pairs = (
            zip(rows, written[at].iter_rows(), strict=True) if written else ((r, r) for r in rows)
        )
        yield sheet.title, (list(map(typed, *pair)) for pair in pairs)


def _old_sheets(source: Source) -> _Sheets:
    xlrd = import_extra("xlrd", "excel", f"Reading {source.name}")
    book = xlrd.open_workbook(
        file_contents=source.data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    converters = {
        xlrd.XL_CELL_DATE: lambda value: xlrd.xldate_as_datetime(value, book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }

    def typed(cell: Any) -> tuple[Any, str]:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = converters[cell.ctype](cell.value) if cell.ctype in converters else cell.value
        return value, style and style.format_str

    for sheet in book.sheets():
        if not sheet.visibility:
            yield sheet.name, (list(map(typed, row)) for row in sheet.get_rows())


def _sheet_grid(name: str, title: str, given: Iterable[list[tuple[Any, str]]]) -> Grid:
    rows: list[list[str]] = []
    cells = 0
    for row in given:
        cells += len(row) + 1
        if cells > MAX_CELLS or len(rows) == 2**20:
            raise located(name, None, f"a sheet is larger than the limit of {MAX_CELLS:,} cells.")
        rows.append([_shown_text(*cell) for cell in row])
    return Grid(f"{name} (sheet {shown(title)})", rows, list(range(1, len(rows) + 1)), "row")


def _shown_text(value: Any, number_format: str | None) -> str:
    text = cell_text(value)
    padded = text.isdigit() and re.fullmatch("00+", number_format or "")
    return text.zfill(len(padded[0])) if padded else text
