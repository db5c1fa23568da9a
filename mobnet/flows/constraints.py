"""Scaling a law's flows to given totals.

The work starts from logarithms, so that a remote place keeps its proportions even where every one
of its flows would underflow.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mobnet._support.balancing import Blocks, balance
from mobnet._support.types import Bools, Floats
from mobnet.errors import InputError
from mobnet.flows.places import Places

ConstraintName: TypeAlias = Literal["total", "production", "attraction", "doubly"] | None
CONSTRAINTS = (None, "total", "production", "attraction", "doubly")


class Scaled(NamedTuple):
    """A block of constrained flows, with the logarithms of the factors that scaled it."""

    rows: slice
    flows: Floats
    row_logs: Floats | float
    column_logs: Floats | float


@dataclass(frozen=True, eq=False)
class Constraint:
    """Totals that flows must meet. Those that `name` does not use are ignored."""

    name: ConstraintName
    places: Places
    outflow: Floats
    inflow: Floats
    total: float
    tolerance: float = 1e-9

    def apply(
        self, logs: Blocks, *, hold: bool = True, start: Floats | None = None
    ) -> Iterator[Scaled]:
        """Scale the flows whose logarithms are `logs`.

        Proportional fitting begins at the column factors `start`, and keeps the whole matrix in
        memory if `hold`.
        """
        if self.name == "production":
            return self._by_rows(logs)
        if self.name == "doubly":
            return self._both_ways(logs, hold, start)
        factors = 0.0 if self.name is None else self._column_logs(logs)
        return (Scaled(rows, np.exp(block + factors), 0.0, factors) for rows, block in logs())

    def _by_rows(self, logs: Blocks) -> Iterator[Scaled]:
        for rows, block in logs():
            peaks = self._row_peaks(rows, block)
            flows = block - peaks[:, None]
            np.exp(flows, out=flows)
            factors = self.outflow[rows] / np.maximum(flows.sum(axis=1), 1)
            flows *= factors[:, None]
            yield Scaled(rows, flows, _log(factors) - peaks, 0.0)

    def _row_peaks(self, rows: slice, block: Floats) -> Floats:
        peaks = block.max(axis=1)
        if (stranded := (peaks == -np.inf) & (self.outflow[rows] > 0)).any():
            at = rows.start + int(stranded.argmax())
            raise InputError(
                f"Place {self.places.name(at)} has an outflow of {self.outflow[at]:g}, but the law "
                "sends nobody from it: it is empty, or no destination has opportunities. "
                "Set its outflow to 0."
            )
        return _finite(peaks)

    def _column_logs(self, logs: Blocks) -> Floats | float:
        sums = np.full(self.places.size, -np.inf)
        for _, block in logs():
            peaks = _finite(np.maximum(block.max(axis=0), sums))
            sums = _log(np.exp(block - peaks).sum(axis=0) + np.exp(sums - peaks)) + peaks
        if self.name == "attraction":
            self._require_reached(sums > -np.inf)
            return _log(self.inflow) - _finite(sums)
        if not self.total:
            return -math.inf
        if sums.max() == -np.inf:
            raise InputError(f"⟪total⟫ is {self.total:g}, but the law gives no flow to scale.")
        return math.log(self.total) - float(np.logaddexp.reduce(sums))

    def _require_reached(self, reached: Bools) -> None:
        if (unreached := ~reached & (self.inflow > 0)).any():
            raise InputError(
                f"The law sends nobody to {self.places.names(unreached)}, where inflow is above 0: "
                "there are no opportunities, or no origin has people. Set that inflow to 0."
            )

    def _both_ways(self, logs: Blocks, hold: bool, start: Floats | None) -> Iterator[Scaled]:
        self._require_feasible()
        if hold:
            held = list(logs())
            logs = held.__iter__
        row_shifts, column_shifts = self._shifts(logs)

        def shifted() -> Iterator[tuple[slice, Floats]]:
            for rows, block in logs():
                yield rows, np.exp(block + row_shifts[rows, None] + column_shifts)

        blocks: Blocks = list(shifted()).__iter__ if hold else shifted
        guess = _log(self.inflow) if start is None else start - _finite(column_shifts)
        inflow = self.inflow * (self.outflow.sum() / (self.inflow.sum() or 1))
        found = balance(blocks, self.outflow, inflow, self.tolerance, guess - _finite(guess.max()))
        errors = np.nan_to_num(np.abs(found.errors), nan=np.inf, posinf=np.inf)
        if errors.max() > self.tolerance:
            raise InputError(
                f"Proportional fitting did not reach ⟪tolerance=⟫{self.tolerance:g}: the inflow of "
                f"{self.places.name(errors.argmax())} is off by a share of {errors.max():.2g}. "
                "Raise tolerance, or use a law whose flows reach further."
            )
        row_logs = _log(found.row_factors) + row_shifts
        column_factors = np.exp(found.column_logs)
        for rows, block in blocks():
            block *= found.row_factors[rows, None]
            block *= column_factors
            yield Scaled(rows, block, row_logs[rows], found.column_logs + column_shifts)

    def _shifts(self, logs: Blocks) -> tuple[Floats, Floats]:
        """Logarithms of factors that lift the peak of each row and column in use to 1."""
        size = self.places.size
        closed = np.where(self.inflow > 0, 0, -np.inf)
        row_shifts, peaks = np.empty(size), np.full(size, -np.inf)
        for rows, block in logs():
            lifts = -self._row_peaks(rows, block + closed)
            row_shifts[rows] = np.where(self.outflow[rows] > 0, lifts, -np.inf)
            np.maximum(peaks, (block + row_shifts[rows, None]).max(axis=0), out=peaks)
        self._require_reached(peaks > -np.inf)
        return row_shifts, closed - _finite(peaks)

    def _require_feasible(self) -> None:
        leaving, arriving = self.outflow.sum(), self.inflow.sum()
        if abs(leaving - arriving) > self.tolerance * leaving:
            raise InputError(
                f"⟪constraint='doubly'⟫ needs equal totals, but outflow adds up to {leaving:,.12g} "
                f"and inflow to {arriving:,.12g}. Scale one of them to the other."
            )
        if (excess := self.outflow + self.inflow > leaving * (1 + 2 * self.tolerance)).any():
            raise InputError(
                f"No flows can meet these totals: the outflow of {self.places.names(excess)} "
                "exceeds the inflow of all other places. Leave self-flows out of both totals."
            )


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _finite(logs: Floats) -> Floats:
    return np.where(logs > -np.inf, logs, 0)
