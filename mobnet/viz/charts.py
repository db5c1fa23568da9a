"""Curves and diagrams of results."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from mobnet._support.checks import check_choice, check_count, listed, shown
from mobnet._support.types import NodeId
from mobnet.calibration.result import Calibration
from mobnet.errors import InputError
from mobnet.flows.fit_result import FlowFit
from mobnet.invasion.arrival.results import ArrivalForecast
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.simulation.ensembles.results import Ensemble
from mobnet.simulation.result import Result, check_result
from mobnet.viz.style import (
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    RAMP,
    VERMILION,
    as_text,
    axes_for,
    expect,
)

_SHARE = "Share of nodes with an outbreak, D/V"
_LABELS = {
    "rate": "Travel rate (per person and step)",
    "r0": "R₀ (cases per case)",
    "recovery_rate": "Recovery rate (per step)",
    "diseased_fraction": _SHARE,
}
_METHODS = {
    "network": ("Network", "--"),
    "spectral": ("Spectral", (0, (5, 1, 1, 1, 1, 1))),
    "mean_field": ("Mean-field", ":"),
    "simulation": ("Simulated", "-."),
}


def invasion_curve(
    table: pd.DataFrame | pd.Series | None = None,
    *,
    predicted: pd.Series | None = None,
    thresholds: Iterable[InvasionThreshold] = (),
    ax: Axes | None = None,
) -> Axes:
    """D/V against the rate of travel: simulated, predicted, and with the critical rates marked.

    Args:
        table: From `sweep` over `rate`. Each combination of its other fields gets a line, with
            95% intervals.
        predicted: From `mobnet.invasion_curve`.
        thresholds: Results of `invasion_threshold`.
        ax: Where to draw. By default on a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If there is nothing to draw, or `table` is no sweep over `rate`.

    Examples:
        >>> G, flu = mn.datasets.us_airports(), mn.SIR(r0=2, recovery_rate=0.25)
        >>> travel, rates = mn.RoutedTravel(1e-4), [1e-5, 1e-4, 1e-3]
        >>> ax = mn.plot.invasion_curve(
        ...     mn.sweep(G, flu, travel, over={"rate": rates}, runs=5, rng=1),
        ...     predicted=mn.invasion_curve(G, flu, travel, rates=rates),
        ...     thresholds=[mn.invasion_threshold(G, flu, travel)],
        ... )
    """
    if isinstance(table, pd.Series) and predicted is None:
        table, predicted = None, table
    series = [] if table is None else _series_of(table)
    ax = axes_for(ax)
    for (label, rows), colour, marker in zip(
        series, itertools.cycle(COLOURS), itertools.cycle(MARKERS)
    ):
        mean = rows["diseased_fraction"]
        errors = [mean - rows["diseased_fraction_ci_low"], rows["diseased_fraction_ci_high"] - mean]
        ax.errorbar(
            rows["rate"], mean, errors, marker=marker, color=colour, linewidth=1, label=label
        )
    if predicted is not None:
        expect("predicted", predicted, pd.Series, "a Series by rate, as from invasion_curve")
        ax.plot(predicted.sort_index(), color="black", label="Predicted")
    for threshold in [thresholds] if isinstance(thresholds, InvasionThreshold) else thresholds:
        expect("Each of thresholds", threshold, InvasionThreshold, "a result of invasion_threshold")
        if math.isfinite(threshold.critical_rate):
            name, style = _METHODS[threshold.method]
            ax.axvline(
                threshold.critical_rate, color=GREY, linestyle=style, label=f"{name} threshold"
            )
    ax.set(xscale="log", xlabel=_LABELS["rate"], ylabel=_SHARE)
    ax.set_ylim(bottom=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", fontsize="small", edgecolor="none", framealpha=0.9)
    return ax


def arrival_ranges(forecast: ArrivalForecast, count: int = 25, *, ax: Axes | None = None) -> Axes:
    """The first `count` nodes to be reached: median arrival, 10 to 90% range and own outbreak.

    A range that goes on past the horizon ends in an arrow.

    Args:
        forecast: From `arrival_forecast`.
        count: The number of nodes to show.
        ax: Where to draw. By default on a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If `forecast` is no forecast, or `count` is below 1.

    Examples:
        >>> G, flu = mn.datasets.us_airports(), mn.SIR(r0=2, recovery_rate=0.25)
        >>> f = mn.arrival_forecast(G, flu, mn.Commuting(0.02, 1), initial={"JFK": 20}, horizon=60)
        >>> ax = mn.plot.arrival_ranges(f, 10)
    """
    expect("forecast", forecast, ArrivalForecast, "the result of arrival_forecast")
    nodes = forecast._in_order().head(check_count("count", count, 1))
    rows, horizon = np.arange(len(nodes)), forecast.cdf.index[-1]
    ax = axes_for(ax, (6.0, 1.4 + 0.2 * len(nodes)))
    ax.hlines(rows, nodes["q10"], nodes["q90"].fillna(horizon), BLUE, alpha=0.35, linewidth=5)
    ax.plot(np.where(nodes["q90"].isna(), horizon, np.nan), rows, ">", color=BLUE, alpha=0.5)
    ax.plot(nodes["median"].to_numpy(), rows, "o", color=BLUE, label="Arrival, with 10 to 90%")
    ax.plot(nodes["outbreak_median"].to_numpy(), rows, "D", color=VERMILION, label="Own outbreak")
    ax.set_yticks(rows, [as_text(node) for node in nodes.index], fontsize="small")
    ax.set(xlabel=f"{forecast._unit.capitalize()}s from the first cases", xlim=(0, None))
    ax.set_ylim(max(len(nodes), 1) - 0.3, -0.7)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize="small", frameon=False)
    return ax


def _varied_fields(table: pd.DataFrame, *needed: str) -> list[str]:
    expect("table", table, pd.DataFrame, "the result of sweep")
    fields = list(table.columns[: table.columns.get_loc("runs")]) if "runs" in table else []
    if not set(needed) <= set(fields):
        raise InputError(
            f"⟪table⟫ must come from sweep over {' and '.join(needed)}, with per='setting'."
        )
    return [field for field in fields if field not in needed]


def _series_of(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    others = _varied_fields(table, "rate")
    table = table.sort_values("rate", kind="stable")
    if not others:
        return [("Simulated", table)]
    labels = (
        table[others]
        .astype(str)
        .agg(lambda row: ", ".join(f"{name} = {value}" for name, value in row.items()), axis=1)
    )
    return [(as_text(label), rows) for label, rows in table.groupby(labels, sort=False)]


def phase_diagram(
    table: pd.DataFrame,
    *,
    x: str = "rate",
    y: str = "r0",
    value: str = "diseased_fraction",
    ax: Axes | None = None,
) -> Axes:
    """One measure of a `sweep` over two fields, as colour.

    Args:
        table: From `sweep`, with one row for each pair of `x` and `y`.
        x: The field that runs across.
        y: The field that runs up.
        value: The column to show. By default D/V, the share of nodes with an outbreak.
        ax: Where to draw. By default on a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If a column is missing, or a third field varies too.

    Examples:
        >>> G, flu = mn.datasets.us_airports(), mn.SIR(r0=2, recovery_rate=0.25)
        >>> over = {"rate": [1e-5, 1e-4, 1e-3], "r0": [1.5, 2, 3]}
        >>> ax = mn.plot.phase_diagram(mn.sweep(G, flu, mn.RoutedTravel(0), over=over, runs=3))
    """
    _varied_fields(table, x, y)
    check_choice("value", value, list(table.columns))
    if table.duplicated([x, y]).any():
        raise InputError(
            f"⟪table⟫ has several rows for one {x} and {y}. Select one setting of the rest."
        )
    grid = table.pivot(index=y, columns=x, values=value)
    ax = axes_for(ax)
    (x_edges, x_scale), (y_edges, y_scale) = _cell_edges(grid.columns), _cell_edges(grid.index)
    limits: dict[str, Any] = {"vmin": 0, "vmax": 1} if value == "diseased_fraction" else {}
    cells = ax.pcolormesh(x_edges, y_edges, grid.to_numpy(float), cmap=RAMP, **limits)
    ax.figure.colorbar(cells, ax=ax, label=_LABELS.get(value, value))
    ax.set(xscale=x_scale, yscale=y_scale, xlabel=_LABELS.get(x, x), ylabel=_LABELS.get(y, y))
    return ax


def _cell_edges(values: pd.Index) -> tuple[Any, str]:
    if not pd.api.types.is_numeric_dtype(values):
        raise InputError(f"A phase diagram needs numbers on its axes, and {values.name} has none.")
    centres = values.to_numpy(float)
    logarithmic = centres[0] > 0 and centres[-1] >= 10 * centres[0]
    centres = np.log(centres) if logarithmic else centres
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([abs(centres[0]) / 10 or 0.5])
    edges = np.r_[centres[0] - halves[0], centres + np.append(halves, halves[-1])[: len(centres)]]
    return (np.exp(edges), "log") if logarithmic else (edges, "linear")


def epidemic_curves(
    result: Result,
    compartments: str | Iterable[str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """People in each compartment over time. An ensemble shows its median, with 50% and 90% bands.

    Args:
        result: From `simulate`, `ensemble` or `solve`.
        compartments: By default all of them. `"diseased"` counts the nodes with an outbreak.
        ax: Where to draw. By default on a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If `result` is no run, ensemble or solution, or lacks a compartment.

    Examples:
        >>> G, flu = mn.datasets.us_airports(), mn.SIR(r0=2, recovery_rate=0.25)
        >>> runs = mn.ensemble(G, flu, mn.RoutedTravel(1e-3), runs=10, rng=1)
        >>> ax = mn.plot.epidemic_curves(runs, "I")
    """
    check_result(result)
    bands, lines = None, result.history
    if isinstance(result, Ensemble):
        bands = result.bands.pivot(index=result.bands.columns[0], columns="compartment")
        lines = bands["median"][lines.columns]
    names = [compartments] if isinstance(compartments, str) else list(compartments or [])
    for name in names:
        check_choice("Each of compartments", name, list(lines))
    names = names or [name for name in lines if name != "diseased"]
    ax = axes_for(ax)
    for name, colour in zip(names, itertools.cycle(COLOURS[len(names) == 1 :])):
        ax.plot(lines[name], color=colour, label=as_text(name))
        for low, high in (("q05", "q95"), ("q25", "q75")) if bands is not None else ():
            assert bands is not None
            ax.fill_between(
                lines.index,
                bands[low, name],
                bands[high, name],
                color=colour,
                alpha=0.18,
                linewidth=0,
            )
    unit = "steps" if lines.index.name == "step" else "in the unit of the rates"
    ax.set(xlabel=f"Time ({unit})", ylabel="Nodes" if names == ["diseased"] else "People")
    ax.legend(frameon=False)
    return ax


def fitted_flows(fit: FlowFit, *, ax: Axes | None = None) -> Axes:
    """Observed against fitted flows, and the mean observed flow, zeros included, at each level.

    Args:
        fit: From `fit_flows`.
        ax: Where to draw. By default on a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If `fit` is of another kind.

    Examples:
        >>> flows = mn.flow_graph(
        ...     mn.datasets.us_airports(), mn.Gravity(), constraint="production", outflow=0.5,
        ...     sample=True, rng=1,
        ... )
        >>> ax = mn.plot.fitted_flows(mn.fit_flows(flows, mn.Gravity(), constraint="production"))
    """
    expect("fit", fit, FlowFit, "the result of fit_flows")
    observed, fitted = fit.observed.to_numpy().ravel(), fit.predicted.to_numpy().ravel()
    observed, fitted = observed[fitted > 0], fitted[fitted > 0]
    x, y = fitted[observed > 0], observed[observed > 0]
    span = [max(min(x.min(), y.min()), y.min() / 1e3) / 1.5, 1.5 * max(x.max(), y.max())]
    edges = np.geomspace(span[0], span[1], 61)
    ax = axes_for(ax, (5.8, 4.6))
    counts = np.histogram2d(y, x, [edges, edges])[0]
    cells = ax.pcolormesh(edges, edges, counts, cmap=RAMP, norm=LogNorm(1, max(counts.max(), 2)))
    ax.figure.colorbar(cells, ax=ax, label="Pairs of places")
    pairs, *sums = (
        np.histogram(fitted, edges[::4], weights=each)[0] for each in (None, fitted, observed)
    )
    means = [total[sums[1] > 0] / pairs[sums[1] > 0] for total in sums]
    ax.plot(span, span, color=GREY, linestyle="--", linewidth=1, label="Equal")
    ax.plot(*means, "o", color=VERMILION, markeredgecolor="white", label="Mean, zeros included")
    ax.set(xscale="log", yscale="log", xlim=span, ylim=span, title=f"CPC {fit.scores['cpc']:.3f}")
    ax.set(xlabel="Fitted flow (people)", ylabel="Observed flow (people)")
    ax.legend(frameon=False, loc="upper left")
    return ax


def fitted_cases(fit: Calibration, node: NodeId | None = None, *, ax: Axes | None = None) -> Axes:
    """Reported cases over time, and those that a fit expects, with 95% of the reports' noise.

    Args:
        fit: From `calibrate`.
        node: The id of one node. By default the sum over those with a count at each time.
        ax: Where to draw. By default on a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If `fit` is of another kind, or has no counts of `node`.

    Examples:
        >>> G = mn.with_populations(mn.chain(3), "uniform", mean=100_000)
        >>> flu, travel = mn.SIR(r0=2, recovery_rate=0.25), mn.Commuting(rate=0.1, return_rate=1)
        >>> cases = mn.solve(G, flu, travel, initial={0: 50}, times=range(60)).incidence
        >>> fit = mn.calibrate(G, flu, travel, observed=cases, initial={0: 50}, fit={"r0": (1, 4)})
        >>> ax = mn.plot.fitted_cases(fit)
    """
    expect("fit", fit, Calibration, "the result of calibrate")
    if node is not None and node not in fit.observed:
        raise InputError(f"⟪node⟫ must be one of {listed(fit.observed)}; got {shown(node)}.")
    observed = fit.observed if node is None else fit.observed[[node]]
    observed = observed.dropna(how="all")
    means = fit.predicted.reindex_like(observed).where(observed.notna()) + 1e-9
    mean = means.sum(axis=1)
    k = fit.dispersion * mean**2 / (means**2).sum(axis=1)  # Of a sum with the same variance.
    ax = axes_for(ax)
    low, high = scipy.stats.nbinom.interval(0.95, k, k / (k + mean))
    ax.fill_between(mean.index, low, high, color=BLUE, alpha=0.18, linewidth=0)
    ax.plot(mean, color=BLUE, label="Fitted, with 95% of the noise")
    ax.plot(observed.sum(axis=1), "o", color="black", markersize=3, label="Reported")
    if fit.start_date:
        ax.tick_params("x", labelrotation=30)
    ax.set(xlabel="Date" if fit.start_date else "Time (in the unit of the rates)")
    ax.set(ylabel="New cases in each interval", title="" if node is None else as_text(node))
    ax.legend(frameon=False)
    return ax
