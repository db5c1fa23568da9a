"""The Poisson likelihood of observed flows, with a constraint's factors at their best values.

Those factors are the ones that meet the observed totals, so they never enter the search. They
count in the information matrix, where each slope keeps only the part that they cannot absorb.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.types import Floats, Ints
from mobnet.errors import InputError
from mobnet.flows.constraints import Constraint, ConstraintName, Scaled
from mobnet.flows.law import FlowLaw, log_flows_of
from mobnet.flows.observed import Observed
from mobnet.flows.pairs import Pairs

Slopes = Callable[[Pairs], Floats]
"""For a block, the derivative of each log flow by each parameter: (parameters, rows, columns)."""


class _Block(NamedTuple):
    """Some origins, and their observed flows above zero."""

    pairs: Pairs
    at: tuple[Ints, Ints]
    flows: Floats


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a law predicts."""

    law: FlowLaw
    blocks: list[Scaled]
    total: float
    weighted_logs: float
    """Σ observed × log predicted, which stays exact where a prediction underflows."""

    @property
    def merit(self) -> float:
        """The log-likelihood, without the terms that no law changes."""
        return self.weighted_logs - self.total


class Curvature(NamedTuple):
    """The likelihood's gradient and Fisher information."""

    score: Floats
    information: Floats
    unconstrained: Floats
    """The diagonal of the information, before the constraint took its part."""
    row_effects: Floats
    column_effects: Floats


class Likelihood:
    """The likelihood of the flows from all origins, or from every `stride`-th block of them."""

    def __init__(self, observed: Observed, constraint: ConstraintName, stride: int = 1) -> None:
        self.places, flows = observed.places, observed.flows
        self._blocks = []
        for pairs in observed.blocks[::stride]:
            bounds = flows.indptr[pairs._rows.start : pairs._rows.stop + 1]
            rows = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
            span = slice(bounds[0], bounds[-1])
            self._blocks.append(_Block(pairs, (rows, flows.indices[span]), flows.data[span]))
        self.links = sum(len(block.flows) for block in self._blocks)
        self.total = float(sum(block.flows.sum() for block in self._blocks))
        self.constraint = Constraint(
            constraint, self.places, flows.sum(axis=1), flows.sum(axis=0), self.total
        )
        self._by_row = constraint in ("production", "doubly")
        self._by_column = constraint in ("attraction", "doubly")

    @property
    def factors(self) -> int:
        """How many free factors the constraint has."""
        rows = int(np.count_nonzero(self.constraint.outflow)) * self._by_row
        columns = int(np.count_nonzero(self.constraint.inflow)) * self._by_column
        name = self.constraint.name
        return rows + columns + (name == "total") - (name == "doubly")

    @property
    def pairs(self) -> int:
        """How many pairs could have had a flow."""
        origins = (self.constraint.outflow if self._by_row else self.places.population) > 0
        targets = (self.constraint.inflow if self._by_column else self.places.opportunities) > 0
        return int(origins.sum() * targets.sum() - (origins & targets).sum())

    def predict(self, law: FlowLaw, near: Prediction | None = None) -> Prediction:
        """The flows of `law`. Proportional fitting starts from the prediction `near`."""
        at_links: dict[int, Floats] = {}

        def logs() -> Iterator[tuple[slice, Floats]]:
            for block in self._blocks:
                values = self._logs(law, block)
                at_links[block.pairs._rows.start] = values[block.at]
                yield block.pairs._rows, values

        start = np.asarray(near.blocks[0].column_logs) if near else None
        with np.errstate(over="ignore"):
            scaled = list(self.constraint.apply(logs, start=start))
        weighted_logs = 0.0
        for block, (rows, flows, row_logs, column_logs) in zip(self._blocks, scaled, strict=True):
            factors = np.broadcast_to(row_logs, len(flows))[block.at[0]]
            factors = factors + np.broadcast_to(column_logs, self.places.size)[block.at[1]]
            weighted_logs += float(block.flows @ (at_links[rows.start] + factors))
        total = self.total if self.constraint.name else sum(each.flows.sum() for each in scaled)
        return Prediction(law, scaled, float(total), weighted_logs)

    def _logs(self, law: FlowLaw, block: _Block) -> Floats:
        pairs, (rows, columns), _ = block
        logs = log_flows_of(law, pairs)
        logs[pairs.origin[:, 0] == 0] = logs[:, pairs.destination[0] == 0] = -np.inf
        for at in np.flatnonzero(logs[rows, columns] == -np.inf)[:1]:
            raise InputError(
                f"{law} gives no flow from {self.places.name(pairs._rows.start + rows[at])} to "
                f"{self.places.name(columns[at])}, where one was observed, so its likelihood is "
                "zero. Start from other parameters, or use a law that reaches every pair."
            )
        return logs

    def curvature(self, prediction: Prediction, slopes: Slopes, count: int) -> Curvature:
        """The score and the information of `count` parameters."""
        size = self.places.size
        score, moments = np.zeros(count), np.zeros((count, count))
        by_row, by_column, arrivals = np.zeros((count, size)), np.zeros((count, size)), 0.0
        for block, (rows, flows, *_) in zip(self._blocks, prediction.blocks, strict=True):
            slope = slopes(block.pairs)
            weighted = slope * flows
            moments += _products(weighted, slope)
            by_row[:, rows] = weighted @ np.ones(size)
            score += slope[:, *block.at] @ block.flows
            if self._by_column:
                by_column += weighted.sum(axis=1)
                arrivals = arrivals + flows.sum(axis=0)
        row_effects, column_effects = self._effects(prediction, by_row, by_column)
        score -= by_row.sum(axis=1)
        if self._by_column:  # Proportional fitting leaves the columns a little off.
            score -= column_effects @ (self.constraint.inflow - arrivals)
        information = moments - row_effects @ by_row.T - column_effects @ by_column.T
        symmetric = (information + information.T) / 2
        return Curvature(score, symmetric, moments.diagonal(), row_effects, column_effects)

    def _effects(
        self, prediction: Prediction, by_row: Floats, by_column: Floats
    ) -> tuple[Floats, Floats]:
        """The sum of a row's and a column's term that is nearest to each slope."""
        nothing = np.zeros_like(by_row)
        per_row, per_column = (
            _reciprocal(self.constraint.outflow),
            _reciprocal(self.constraint.inflow),
        )
        match self.constraint.name:
            case None:
                return nothing, nothing
            case "total":
                return nothing + by_row.sum(axis=1, keepdims=True) / self.total, nothing
            case "production":
                return by_row * per_row, nothing
            case "attraction":
                return nothing, by_column * per_column
        row_effects, column_effects = nothing.copy(), nothing
        for at in range(len(by_row)):
            row_effects[at], column_effects[at] = _two_way(
                prediction.blocks, by_row[at], by_column[at], per_row
            )
        return row_effects, column_effects

    def spread(
        self, prediction: Prediction, slopes: Slopes, curvature: Curvature
    ) -> tuple[float, Floats]:
        """Pearson's χ², and the sandwich covariance of the parameters (HC2)."""
        poisson = inverse(curvature.information)
        pearson, covariance = 0.0, np.zeros_like(curvature.information)
        for block, (rows, flows, *_) in zip(self._blocks, prediction.blocks, strict=True):
            residuals = flows.copy()
            residuals[block.at] = 0
            pearson += float(residuals.sum())
            residuals[block.at] = flows[block.at] - block.flows
            with np.errstate(divide="ignore", over="ignore"):
                pearson += float(np.sum(residuals[block.at] ** 2 / flows[block.at]))
            terms = slopes(block.pairs) - curvature.row_effects[:, rows, None]
            if self._by_column:
                terms -= curvature.column_effects[:, None, :]
            # A large flow pulls the fit towards itself, so its residual understates its noise.
            leverage = flows * np.sum(np.tensordot(poisson, terms, 1) * terms, axis=0)
            remaining = np.maximum(self._unabsorbed(rows, flows) - leverage, 1e-6)
            terms *= residuals / np.sqrt(remaining)
            covariance += _products(terms, terms)
        return pearson, poisson @ covariance @ poisson

    def _unabsorbed(self, rows: slice, flows: Floats) -> Floats | float:
        """One less the leverage that each flow has on its factors; approximate for two of them."""
        share: Floats | float = 1 - flows / self.total if self.constraint.name == "total" else 1.0
        if self._by_row:
            share = 1 - flows * _reciprocal(self.constraint.outflow[rows])[:, None]
        if self._by_column:
            share = share * (1 - flows * _reciprocal(self.constraint.inflow))
        return share


def _two_way(
    blocks: Sequence[Scaled], by_row: Floats, by_column: Floats, per_row: Floats
) -> tuple[Floats, Floats]:
    """Eliminate the rows' terms, and find the columns' by conjugate gradients."""
    size = len(by_row)
    arrivals = np.sum([block.flows.sum(axis=0) for block in blocks], axis=0)
    scale, level = np.sqrt(_reciprocal(arrivals)), np.sqrt(arrivals / arrivals.sum())

    def reduced(scaled: Floats) -> Floats:
        terms = scale * scaled
        through_rows = sum((per_row[rows] * (flows @ terms)) @ flows for rows, flows, *_ in blocks)
        # A constant can move between rows and columns; the last term pins it down.
        return np.asarray(scaled - scale * through_rows + level * (level @ scaled))

    wanted = by_column - sum((per_row * by_row)[rows] @ flows for rows, flows, *_ in blocks)
    solution, _ = scipy.sparse.linalg.cg(
        scipy.sparse.linalg.LinearOperator((size, size), reduced, dtype=np.float64),
        scale * wanted,
        rtol=0,
        atol=1e-9 * np.linalg.norm(scale * by_column) + 1e-12 * np.sqrt(arrivals.sum()),
    )
    columns = scale * solution
    return per_row * (by_row - np.concatenate([each.flows @ columns for each in blocks])), columns


def _products(left: Floats, right: Floats) -> Floats:
    """Each block of `left` dotted with each of `right`. For so few, this beats a matrix product."""
    products = [np.vdot(one, other) for one in left for other in right]
    return np.reshape(products, (len(left), len(right)))


def inverse(information: Floats) -> Floats:
    """The inverse of a matrix whose rows may differ in size by many orders."""
    sizes = np.sqrt(np.maximum(information.diagonal(), 1e-150))
    scale = np.outer(sizes, sizes)
    values, vectors = np.linalg.eigh(information / scale)
    return np.asarray((vectors / np.maximum(values, 1e-14)) @ vectors.T / scale)


def _reciprocal(totals: Floats) -> Floats:
    return np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
