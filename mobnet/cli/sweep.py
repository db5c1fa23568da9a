"""`mobnet sweep`."""

import contextlib
import json
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import typer

from mobnet._support.checks import import_extra, shown, warn
from mobnet._support.files import as_path
from mobnet._support.strict_json import write_json
from mobnet.analysis import sweep as sweeps
from mobnet.cli import results
from mobnet.cli.flags import Json, Seed, flag, with_flags
from mobnet.cli.inputs import ModelFlags
from mobnet.cli.output import emit
from mobnet.cli.simulate import RunFlags
from mobnet.cli.values import literal, parameter_name
from mobnet.errors import InputError
from mobnet.io.tables.writing import write_table
from mobnet.simulation.ensembles.record import RECORD_FORMAT, record_of

_CONNECT_SECONDS = 10
_ROWS_SHOWN = 30
_COLUMNS_SHOWN = {
    "setting": "^diseased_fraction($|_ci)",
    "threshold": "^(branching_ratio|critical_rate|criterion)$",
}


@with_flags
def sweep(
    *,
    context: typer.Context,
    over: list[str] = flag(
        "A,B,C, or LOW:HIGH:COUNT in log steps; repeatable.", "FIELD=VALUES", ...
    ),
    runs: int = flag("At each setting.", default=100),
    per: str = flag("A row per setting, run, node, time, group or threshold.", default="setting"),
    seed: Seed = 1,
    out: Path = flag("The table.", "FILE", Path("sweep.csv")),
    checkpoint: Path | None = flag("Keep runs here, and go on.", "FILE"),
    workers: int | None = flag("Threads; by default all cores."),
    scheduler: str | None = flag("A Dask scheduler.", "ADDRESS"),
    as_json: Json = False,
    run_flags: RunFlags,
    model_flags: ModelFlags,
) -> None:
    """Ensembles or thresholds over a grid of settings, as a table.

    Beside the table it writes a .json record of the command, settings, seed and versions.
    --over graph=A,B reads each file as it would NETWORK.

    \b
    Examples:
      mobnet sweep --over rate=1e-5:1e-2:7 --over h=1,0.1 --out sweep.csv
      mobnet sweep routes.graphml --over r0=1.2,1.5,2 --checkpoint sweep.db
      mobnet sweep --over graph=real.graphml,rewired.graphml --over r0=1.5,2 --per threshold
      mobnet sweep --over rate=1e-4,1e-3 --scheduler tcp://127.0.0.1:8786
    """
    grid: dict[str, Any] = dict(map(_values, over))
    paths = [as_path(each) for each in grid.get("graph", [])]
    record_path = _record_beside(out, inputs=[*model_flags.files, *paths, checkpoint])
    if len(grid) < len(over):
        raise InputError("--over names a field twice. Give all its values at once.")
    typed = vars(model_flags.disease_flags) | vars(model_flags.travel_flags)
    typed |= {"immune": model_flags.immune} | vars(model_flags.restrictions)
    for name in grid:
        given = "[" not in name and typed.get(field := name.rpartition(".")[2])
        if given is not None and given is not False:
            warn(f"--{field.replace('_', '-')} plays no part, since --over varies it.")
    if paths and model_flags.network not in (None, *paths):
        warn(f"{model_flags.network} plays no part, since --over gives the graphs.")
    inputs, *others = [replace(model_flags, network=each).load() for each in paths] or [
        model_flags.load()
    ]
    if any(each.model.travel != inputs.model.travel for each in others):
        raise InputError("These graphs have different defaults for travel. Give it by its flags.")
    if paths:
        loaded = zip(paths, [inputs, *others], strict=True)
        grid["graph"] = {str(path): each.model.network for path, each in loaded}
    if per == "threshold" and not model_flags.initial:
        inputs = inputs._replace(model=replace(inputs.model, initial=None))
    options = run_flags.keywords(inputs.model)
    options.update(per=per, runs=runs, rng=seed)
    with _client(scheduler) as executor:
        table = sweeps.sweep(
            *inputs.arguments, over=grid,
            workers=workers, executor=executor, checkpoint=checkpoint, **options,
        )  # fmt: skip
    if {"rate", "travel.rate"} & set(grid):
        inputs = inputs._replace(made_up_rate=False)
    origins = [line for each in [inputs, *others] for line in each.origins]
    assumptions = [*dict.fromkeys([*origins, *inputs.assumptions]), f"Random seed: {seed}."]
    record = record_of(inputs.model, grid, options)
    record |= {"command": shlex.join(context.obj), "assumptions": assumptions}
    write_table(table, out)
    write_json(record, record_path)
    files, lines = [str(out), str(record_path)], [f"{len(table):,} rows."]
    if per in _COLUMNS_SHOWN:
        columns = [*table.columns[: len(grid)], *table.filter(regex=_COLUMNS_SHOWN[per])]
        lines = [
            table[columns].to_string(
                index=False, max_rows=_ROWS_SHOWN, float_format="{:.3g}".format
            )
        ]
    facts = record | {"files": files, "table": table}
    emit(facts, [*lines, *results.closing_lines(assumptions, files)], as_json=as_json)


def _record_beside(out: Path, inputs: list[Path | None]) -> Path:
    """Find out before the runs, not after them, that the files cannot be written."""
    if out.is_dir() or not out.parent.is_dir() or out.suffix.lower() not in (".csv", ".tsv"):
        raise InputError(f"--out must be a .csv or .tsv file in a folder that exists; got {out}.")
    record = out.with_suffix(".json")
    for path in filter(None, inputs):
        if path.resolve() in (out.resolve(), record.resolve()):
            raise InputError(f"--out {out} would write over {path}. Choose another name.")
    if record.exists() and not _is_record(record):
        raise InputError(
            f"--out {out} would write over {record}, which is no sweep record. Choose another name."
        )
    return record


def _is_record(path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        return bool(json.loads(path.read_bytes())["format"] == RECORD_FORMAT)
    return False


def _values(text: str) -> tuple[str, list[Any]]:
    name, _, values = text.partition("=")
    name, ends = parameter_name(name), [literal(each) for each in values.split(":")]
    if name in ("graph", "method") and values:
        return name, (values if name == "graph" else values.replace("-", "_")).split(",")
    if len(ends) == 1 and values:
        return name, [literal(each) for each in values.split(",")]
    if len(ends) == 3 and all(type(end) in (int, float) and 0 < end < np.inf for end in ends):
        low, high, count = ends
        if isinstance(count, int):
            return name, [float(f"{each:.6g}") for each in np.geomspace(low, high, count)]
    raise InputError(f"--over takes h=1,0.1 or rate=1e-5:1e-2:7; got {shown(text)}.")


@contextlib.contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client
