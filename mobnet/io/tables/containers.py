"""Tables whose cells have types: DataFrames, Parquet, GeoJSON and other GIS files."""

import io
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from mobnet._support.checks import import_extra
from mobnet._support.files import as_path
from mobnet.errors import InputError
from mobnet.flows.geometry import centroid
from mobnet.io.files.decoding import decode
from mobnet.io.files.sources import (
    Source,
    check_cells,
    check_unpacked,
    chosen_part,
    damage_reported,
    located,
)
from mobnet.io.tables.cells import cell_text
from mobnet.io.tables.column_roles import Choices, free_name, is_id_code, usual_columns
from mobnet.io.tables.grid import Dialect, Grid

_GEOGRAPHIC_CRS = re.compile(r"CRS:?8[34]|EPSG:+4[0-7]\d\d\b", re.I)


def typed_grid(
    name: str, records: Sequence[Mapping[str, Any]], lines: list[int], unit: str
) -> Grid:
    """A grid from one mapping a row."""
    header = list(dict.fromkeys(key for record in records for key in record))
    check_cells(name, len(header) * len(records))
    columns = [[record.get(key) for record in records] for key in header]
    return _grid_of_columns(name, header, columns, lines, unit)


def counts_rows(index: pd.Index) -> bool:
    """pandas 3 makes a RangeIndex of any evenly spaced ids, so its type alone does not tell."""
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))


def frame_grid(name: str, frame: pd.DataFrame, *, with_index: bool | None = None) -> Grid:
    """A DataFrame's cells. Its index comes first, unless that only numbers the rows."""
    if with_index is None:
        with_index = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels * with_index)]
    columns = [*levels, *(column for _, column in frame.items())]
    values = [each.astype(object).where(each.notna(), None).tolist() for each in columns]
    header = [cell_text(each.name) for each in columns]
    return _grid_of_columns(name, header, values, list(range(len(frame) + 1)), "row")


def read_frame(source: Source, _dialect: Dialect, _choices: Choices) -> Grid:
    """A DataFrame as a table. Where its columns repeat its index, it is a matrix with those ids."""
    frame = _with_centroids(source.table)
    shared = set(map(str, frame.columns)).intersection(map(str, frame.index[: 2**16]))
    only_counts = counts_rows(frame.index)
    is_matrix = 2 * len(shared) > frame.shape[1] and not only_counts
    grid = frame_grid(source.name, frame, with_index=is_matrix or None)
    grid.is_frame = True
    return grid


def read_gis(source: Source, dialect: Dialect, _choices: Choices) -> Grid:
    """A row for each feature of a shapefile or a GeoPackage's layer."""
    geopandas = import_extra("geopandas", "gis", f"Reading {source.name}")
    needs_siblings = source.data.startswith(b"\0")
    with damage_reported(source, "a GeoPackage or a whole shapefile"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL tells of the names of its files in memory.
        file = as_path(source.name).resolve() if needs_siblings else source.data
        layers = geopandas.list_layers(file)["name"].tolist()
        layer = chosen_part(source.name, layers, dialect.sheet, "layers")
        opened = file if needs_siblings else io.BytesIO(source.data)
        frame = geopandas.read_file(opened, layer=layer, encoding=dialect.encoding)
    return frame_grid(source.name, _with_centroids(frame))


def _with_centroids(frame: Any) -> pd.DataFrame:
    """A GeoDataFrame's shapes as coordinates, which are in degrees if it has a CRS."""
    if not (column := getattr(frame, "active_geometry_name", None)):
        return frame
    plain, planar = pd.DataFrame(frame.drop(columns=column)), frame.crs is None
    axes = ("x", "y") if planar else ("longitude", "latitude")
    if all(usual_columns(list(map(str, plain.columns)), axis) for axis in axes):
        return plain
    shapes = frame.geometry if planar else frame.geometry.to_crs(4326)
    points = [centroid(each, planar=planar) if each else (None, None) for each in shapes]
    return plain.assign(**{axis: [each[at] for each in points] for at, axis in enumerate(axes)})


def read_parquet(source: Source, _dialect: Dialect, _choices: Choices) -> Grid:
    """The columns of a Parquet file."""
    parquet = import_extra("pyarrow.parquet", "parquet", f"Reading {source.name}")
    with damage_reported(source, "a Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(source.data))
        check_cells(source.name, file.metadata.num_rows * file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        check_unpacked(source.name, sum(each.total_byte_size for each in groups), len(source.data))
        table = file.read(use_threads=False)
        given = table.to_pydict()
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        if index and isinstance(spaced := index[0], dict):  # It stores only a range's bounds.
            ids, label = range(spaced["start"], spaced["stop"], spaced["step"]), spaced["name"]
            if len(ids) == table.num_rows and (label is not None or ids != range(len(ids))):
                index = ["__index_level_0__" if label is None else str(label)]
                given.setdefault(index[0], list(ids))
        for name in (each for each in index[:1] if isinstance(each, str)):
            if len(given.keys() & set(map(str, given[name][:1000]))) > 1:
                given = {name: given[name]} | given  # pandas stores a matrix's ids last.
        columns = {  # pandas stores an index that has no name under this one.
            "" if name == "__index_level_0__" else name: column for name, column in given.items()
        }
    lines = list(range(table.num_rows + 1))
    return _grid_of_columns(source.name, list(columns), list(columns.values()), lines, "row")


def read_geojson(source: Source, dialect: Dialect, _choices: Choices) -> Grid:
    """A row for each feature: its properties, and its centroid unless they hold coordinates."""
    try:
        collection = json.loads(decode(source, dialect.encoding))
    except json.JSONDecodeError as error:
        problem = f"the JSON is cut off or damaged ({error.msg})."
        raise located(source.name, error.lineno, problem) from error
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise located(source.name, None, "the JSON is nested too deeply to read.") from error
    features = collection.get("features") if isinstance(collection, dict) else None
    if not isinstance(features, list) or not features:
        raise located(source.name, None, "it is not a GeoJSON FeatureCollection with features.")
    is_geographic = not collection.get("crs") or _GEOGRAPHIC_CRS.search(str(collection["crs"]))
    axes = ("longitude", "latitude") if is_geographic else ("x", "y")
    records = []
    for number, feature in enumerate(features, 1):
        try:
            records.append(_feature_record(feature, axes))
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
            problem = f"it is not a valid feature ({error})."
            raise located(source.name, number, problem, "feature") from error
    return typed_grid(source.name, records, list(range(len(records) + 1)), "feature")


def _grid_of_columns(
    name: str, header: list[str], columns: list[list[Any]], lines: list[int], unit: str
) -> Grid:
    texts = [list(map(cell_text, column)) for column in columns]
    return Grid(name, [header, *map(list, zip(*texts, strict=True))], lines, unit, values=columns)


def _feature_record(feature: dict[str, Any], axes: tuple[str, str]) -> dict[str, Any]:
    record = dict(feature.get("properties") or {})
    names = list(record)
    if feature.get("id") is not None:
        # Writers number their features, so a property that holds a code is the better id.
        has_code = any(is_id_code(name) for name in names)
        record[free_name("feature_id", names) if has_code else "id"] = feature["id"]
    if feature.get("geometry") and not all(usual_columns(names, axis) for axis in axes):
        centre = centroid(feature["geometry"], planar=axes == ("x", "y"))
        record.update(zip(axes, centre, strict=True))
    return record
