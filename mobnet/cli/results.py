"""What the commands about epidemics print and save."""

import datetime
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from mobnet.analysis.prediction import NEARLY_CERTAIN, most_at_risk
from mobnet.analysis.wording import arrival_verdict, establishment, gain, moment, quantity, verdict
from mobnet.cli.inputs import Inputs
from mobnet.errors import InputError
from mobnet.invasion.arrival.results import ArrivalForecast
from mobnet.invasion.thresholds.results import InvasionThreshold

TOP = 5
_NO_FACTS = ("nodes", "assumptions", "_network", "_seeding")
_FILES = (
    "report.html",
    "network.graphml",
    "invasion_tree.graphml",
    "seeding.graphml",
    "nodes.csv",
    "history.csv",
    "runs.csv",
    "bands.csv",
    "groups.csv",
    "parameters.csv",
    "predicted.csv",
    "cdf.csv",
    "imports.csv",
    "timeline.gexf",
)

Folder = Annotated[
    Path | None, typer.Option("--out", help="A folder for the files.", metavar="DIR")
]


def check_folder(folder: Path | None, inputs: list[Path]) -> None:
    """Find out before the work, not after it, that the files cannot go there."""
    if folder is None:
        return
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not existing.is_dir():
        raise InputError(f"--out must be a folder, but {existing} is a file.")
    for path in inputs:
        if path.resolve() in [(folder / name).resolve() for name in _FILES]:
            raise InputError(f"--out {folder} would write over {path}. Choose another folder.")


def threshold_facts(threshold: InvasionThreshold) -> dict[str, Any]:
    facts = {name: value for name, value in vars(threshold).items() if name not in _NO_FACTS}
    return facts | {"invades": threshold.invades, "travel_cut": threshold.travel_cut}


def avoidance_facts(
    without: InvasionThreshold, avoiding: InvasionThreshold | None, effect: pd.Series | None
) -> dict[str, Any]:
    both = {"without": without, "with": avoiding}
    thresholds = {name: threshold_facts(each) for name, each in both.items() if each}
    return {"avoidance": {"thresholds": thresholds, "diseased_fraction": effect}}


def threshold_lines(thresholds: list[InvasionThreshold], inputs: Inputs) -> Iterator[str]:
    """The methods side by side, and the verdict of the first."""
    unit = inputs.unit
    rate = f"{thresholds[0].rate:.3g} trips per person and {unit}"
    yield f"Invasion threshold, with R* at a {'made-up ' * inputs.made_up_rate}rate of {rate}"
    yield f"  {'method':<12}{'R*':>10}{'critical rate':>16}"
    for each in thresholds:
        low, high = each.confidence_interval
        note = ""
        if each.method == "simulation":
            note = f"95% interval {quantity(low)} to {quantity(high)}"
        elif each.relative_error:
            note = f"sampling error {max(each.relative_error, 1e-3):.1%}"
        elif not math.isnan(each.eta):
            note = f"betweenness ~ degree^{each.eta:.2f}"
        elif each.theta and not math.isnan(each.theta):
            note = f"traffic ~ (product of degrees)^{each.theta:.2f}"
        ratio, critical = quantity(each.branching_ratio), quantity(each.critical_rate)
        yield f"  {each.method:<12}{ratio:>10}{critical:>16}   {note}".rstrip()
    yield f"  {verdict(thresholds[0], unit, made_up_rate=inputs.made_up_rate)}"


def forecast_facts(forecast: ArrivalForecast, count: int) -> dict[str, Any]:
    return {
        "establishment_probability": forecast.establishment_probability,
        "delay": forecast.delay,
        "samples": forecast.samples,
        "first_reached": forecast._in_order()["median"].head(count),
    }


def forecast_lines(
    forecast: ArrivalForecast, count: int, start: datetime.date | None = None
) -> Iterator[str]:
    """The verdict, and a table of the first nodes."""
    yield arrival_verdict(forecast)
    yield f"  {establishment(forecast)}"
    first, unit = forecast._in_order().head(count), forecast._unit
    times = first[["q10", "median", "q90", "outbreak_median"]].apply(lambda each: each.map(moment))
    if start:
        dates = forecast.dates(start).loc[first.index]
        times = dates.apply(lambda column: column.dt.strftime("%Y-%m-%d")).fillna("later")
    rows = [["first reached", "date" if start else unit, "10 to 90%", "own outbreak", "from"]]
    for node, source, (low, median, high, own) in zip(
        first.index, first["likely_source"], times.to_numpy(), strict=True
    ):
        rows.append(
            [str(node), median, f"{low} to {high}", own, "" if source is None else str(source)]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows if len(first) else []:
        yield "  " + "   ".join(map(str.ljust, row, widths)).rstrip()
    if "delay" in first:
        yield f"  The restrictions gain the median place {gain(forecast.delay, unit)}."


def top(nodes: pd.DataFrame, column: str) -> pd.Series:
    """The nodes with the highest values above 0; of equals, the most populous."""
    values = nodes.sort_values([column, "population"], ascending=False)[column]
    return values[values > 0].head(TOP)


def top_line(title: str, values: pd.Series, style: str) -> str:
    ranked = ", ".join(f"{node} ({value:{style}})" for node, value in values.items())
    return f"  {title}: {ranked or 'none'}"


def risk_lines(nodes: pd.DataFrame, seeds: list[Any], criterion: str) -> Iterator[str]:
    whole = "R*" if criterion == "branching" else "the spread"
    yield top_line(f"Largest part in {whole}", top(nodes, "contribution"), ".0%")
    certain, first = most_at_risk(nodes.drop(index=seeds), "effective_distance")
    if certain:
        nearest = f"nearest to the seeds are {', '.join(map(str, first.index))}"
        yield f"  Most at risk: {certain:,} nodes at {NEARLY_CERTAIN:.0%} or more; {nearest}"
    else:
        yield top_line("Most at risk", first["risk"], ".0%")
    yield f"  Expected share of nodes with an outbreak: {nodes['risk'].mean():.1%}"


def closing_lines(assumptions: list[str], files: list[str]) -> Iterator[str]:
    yield "\nAssumptions"
    yield from (f"  {line}" for line in assumptions)
    if files:
        yield "\nWrote " + ", ".join(files)
