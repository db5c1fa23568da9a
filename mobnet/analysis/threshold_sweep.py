"""Invasion thresholds over the settings of a sweep."""

import contextlib
import functools
import pickle
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, cast

import pandas as pd

from mobnet._support.checks import warn
from mobnet._support.progress import progress_bar
from mobnet.invasion.thresholds.methods import threshold_of
from mobnet.model import Model
from mobnet.simulation.ensembles.workers import listening

_COLUMNS = (
    *("rate", "branching_ratio", "critical_rate", "relative_error", "criterion"),
    *("invades", "travel_cut", "source", "risk", "decides"),
)
Row = dict[str, Any]


def threshold_table(
    settings: Sequence[tuple[Model, str]],
    runs: int,
    seed: int,
    workers: int | None,
    executor: Any,
    progress: bool,
) -> pd.DataFrame:
    """A row for each model and method. Each takes much memory, so by default one is in hand."""
    rows = []
    with contextlib.ExitStack() as stack:
        advance = stack.enter_context(progress_bar("Thresholds", len(settings), progress))
        tasks = [functools.partial(_row, *each, runs, seed) for each in settings]
        if executor is None and (workers or 1) > 1:
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        if executor is not None:
            tasks = [_submitted(task, executor, stack) for task in tasks]
        for task in tasks:
            rows.append(task())
            advance(1)
    return pd.DataFrame(rows)


def _row(model: Model, method: str, runs: int, seed: int) -> Row:
    found = threshold_of(model, method, runs, seed)
    low, high = found.confidence_interval
    row = {name: getattr(found, name) for name in _COLUMNS}
    return row | {"critical_rate_ci_low": low, "critical_rate_ci_high": high}


def _submitted(task: Any, executor: Any, stack: contextlib.ExitStack) -> Any:
    """Start `task`, and return what waits for its row."""
    import cloudpickle  # Unlike pickle, it sends the classes of a notebook whole.

    if isinstance(executor, ThreadPoolExecutor):
        future: Any = executor.submit(lambda: (task(), []))
    else:
        future = executor.submit(_with_warnings, cloudpickle.dumps(task))
    stack.callback(future.cancel)

    def result() -> Row:
        row, messages = future.result()
        for message in messages:
            warn(message)
        return cast(Row, row)

    return result


def _with_warnings(packed: bytes) -> tuple[Row, list[str]]:
    with listening() as messages:
        row = pickle.loads(packed)()
    return row, messages
