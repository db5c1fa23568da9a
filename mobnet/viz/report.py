"""The report of an analysis: one HTML file that needs no network."""

import base64
import hashlib
import io
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mobnet._support.files import atomic_write
from mobnet._support.types import AnyGraph, FilePath
from mobnet._support.version import VERSION
from mobnet.invasion.analysis import Analysis, Scenario
from mobnet.viz import wording
from mobnet.viz.canvas import canvas_of
from mobnet.viz.charts import invasion_curve
from mobnet.viz.style import BLUE, VERMILION

_MOST_AT_RISK = 5
_COLUMNS = {
    "population": "People",
    "degree": "Links",
    "risk": "Predicted risk",
    "outbreak_frequency": "Simulated",
    "outbreak_frequency_avoiding": "With avoidance",
    "contribution": "Part in R*",
    "effective_distance": "Effective distance",
}
_SHARES = ("risk", "outbreak_frequency", "outbreak_frequency_avoiding", "contribution")


def write_report(
    path: FilePath,
    name: str,
    graph: AnyGraph,
    analysis: Analysis,
    assumptions: list[str],
    command: str,
) -> None:
    """Users' text reaches the page only escaped, or as JSON that the script sets as text."""
    script, nodes = _template("report.js"), analysis.nodes
    others = nodes.drop(index=list(analysis.initial))
    ranked = others[others["risk"] > 0].sort_values(["risk", "population"], ascending=False)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["quantity"] = wording.quantity
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_template("report.html")).render(
        name=name,
        analysis=analysis,
        verdict=wording.verdict(analysis.threshold),
        cut=wording.cut_needed(analysis.threshold),
        at_risk=list(ranked.head(_MOST_AT_RISK)[["label", "risk"]].itertuples()),
        chart=_chart(analysis),
        assumptions=assumptions,
        command=command,
        version=VERSION,
        data=_data(graph, analysis),
        style=_template("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="xmlcharrefreplace"))


def _template(name: str) -> str:
    return (resources.files("mobnet.viz") / "templates" / name).read_text(encoding="utf-8")


def _chart(analysis: Analysis) -> str:
    """The threshold plot as a PNG in base64."""
    figure = Figure(figsize=(5.6, 3.8))
    ax = figure.add_axes((0.125, 0.14, 0.855, 0.83))
    ax.spines[["top", "right"]].set_visible(False)
    for scenario, marker, colour, label in (
        (analysis.heedless, "o", BLUE, "Simulated"),
        (analysis.avoiding, "x", VERMILION, "Simulated, with avoidance"),
    ):
        if rate := scenario.travel.rate:
            ax.plot(rate, scenario.runs.diseased_fraction, marker, c=colour, label=label, zorder=3)
    thresholds = filter(None, [analysis.threshold, analysis.mean_field])
    invasion_curve(predicted=analysis.curve, thresholds=thresholds, ax=ax)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=200)
    return base64.b64encode(picture.getvalue()).decode()


def _data(graph: AnyGraph, analysis: Analysis) -> dict[str, Any]:
    nodes, canvas = analysis.nodes, canvas_of(graph)
    corner = canvas.points.min(axis=0)
    extent = float(np.ptp(canvas.points, axis=0).max()) or 1.0
    x, y = ((canvas.points - corner) / extent).round(4).T.tolist()
    return {
        "ids": [str(node) for node in nodes.index],
        "labels": nodes["label"].tolist(),
        "x": x,
        "y": y,
        "worldWidth": canvas.degree_width and 360 * canvas.degree_width / extent,
        "columns": [
            {"key": key, "title": title, "share": key in _SHARES, "values": _numbers(nodes[key])}
            for key, title in _COLUMNS.items()
        ],
        "runs": [_run(analysis.heedless), _run(analysis.avoiding)],
    }


def _run(scenario: Scenario) -> dict[str, Any]:
    nodes = scenario.example.nodes
    position = {node: at for at, node in enumerate(nodes.index)}
    return {
        "arrival": _numbers(nodes["arrival_time"]),
        "outbreak": _numbers(nodes["outbreak_time"]),
        "parent": [position.get(parent, -1) for parent in nodes["infected_by"]],
    }


def _numbers(column: pd.Series) -> list[float | None]:
    rounded = column.astype(float).round(4).tolist()
    return [
        (int(each) if each.is_integer() else each) if np.isfinite(each) else None
        for each in rounded
    ]
