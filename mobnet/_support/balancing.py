"""Proportional fitting: factors for rows and columns that give a matrix the wanted totals."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mobnet._support.types import Floats

MOST_SWEEPS = 3000
_REMEMBERED_SWEEPS = 30

Blocks = Callable[[], Iterable[tuple[slice, Floats]]]
"""A matrix that is read again and again, a block of rows at a time."""


class Balance(NamedTuple):
    """Factors that meet the rows' totals, and each column's to within its `errors`."""

    row_factors: Floats
    column_logs: Floats
    errors: Floats
    objective: float
    """The convex function that the factors minimise."""


def balance(
    blocks: Blocks,
    outflow: Floats,
    inflow: Floats,
    tolerance: float,
    start: Floats,
    sweeps: int = MOST_SWEEPS,
) -> Balance:
    """Sweep until every column is within `tolerance`, or give up and return the last state.

    Plain sweeps crawl when trips are short, as a correction then spreads one neighbour at a time.
    Anderson's method extrapolates from the last few; a step that makes things worse is dropped.
    """
    wanted = inflow > 0
    weights = np.sqrt(inflow[wanted])
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_REMEMBERED_SWEEPS)

    def sweep(logs: Floats) -> Balance:
        column_logs = np.full(inflow.size, -np.inf)
        column_logs[wanted] = logs
        return _sweep(blocks, outflow, inflow, column_logs)

    with np.errstate(all="ignore"):
        state = sweep(start[wanted])
        for _ in range(sweeps):
            if not tolerance < np.abs(state.errors).max() < np.inf:
                break
            step = -np.log1p(state.errors[wanted])
            if not np.isfinite(step).all():
                break
            plain = state.column_logs[wanted] + step
            history.append((plain, step * weights))
            trial = sweep(_extrapolated(history))
            if not trial.objective <= state.objective + 1e-13 * (
                abs(state.objective) + inflow.sum()
            ):
                history.clear()
                trial = sweep(plain)
            state = trial
    return state


def _sweep(blocks: Blocks, outflow: Floats, inflow: Floats, column_logs: Floats) -> Balance:
    sending, wanted = outflow > 0, inflow > 0
    factors = np.exp(column_logs)
    row_factors, arrivals = np.zeros(outflow.size), np.zeros(inflow.size)
    for rows, block in blocks():
        np.divide(outflow[rows], block @ factors, out=row_factors[rows], where=sending[rows])
        arrivals += row_factors[rows] @ block
    errors = np.where(wanted, arrivals * factors / inflow - 1, 0)
    objective = -float(outflow[sending] @ np.log(row_factors[sending]))
    objective -= float(inflow[wanted] @ column_logs[wanted])
    return Balance(
        row_factors, column_logs, errors, objective if np.isfinite(errors).all() else np.inf
    )


def _extrapolated(history: deque[tuple[Floats, Floats]]) -> Floats:
    """The mix of the remembered results whose steps cancel best."""
    results, steps = (np.array(column) for column in zip(*history, strict=True))
    changes = steps[:-1] - steps[-1]
    lengths = np.linalg.norm(changes, axis=1) + 1e-300
    changes /= lengths[:, None]
    overlaps = changes @ changes.T + 1e-10 * np.eye(len(changes))
    mix = np.linalg.solve(overlaps, -changes @ steps[-1]) / lengths
    return np.asarray(results[-1] + mix @ (results[:-1] - results[-1]))
