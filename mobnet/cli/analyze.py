"""`mobnet analyze`."""

import dataclasses
import math
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import typer

from mobnet.analysis import analyze as library
from mobnet.analysis.analyze import Analysis
from mobnet.analysis.prediction import seeded
from mobnet.analysis.wording import gain, quantity, timing
from mobnet.cli import results
from mobnet.cli.flags import ENGINES, Json, Seed, flag, with_flags
from mobnet.cli.inputs import Inputs, RoutedModelFlags
from mobnet.cli.output import emit
from mobnet.disease.tables import check_disease


@with_flags
def analyze(
    *,
    context: typer.Context,
    out: Path = flag("The folder for the files.", "DIR", Path("results")),
    runs: int | None = flag("Runs with and without avoidance: 20, or 10 on daily traffic.", min=2),
    engine: str = flag(ENGINES, "NAME", "auto"),
    seed: Seed = 1,
    as_json: Json = False,
    model_flags: RoutedModelFlags,
) -> None:
    """From a network to its invasion threshold, its outbreaks, Gephi files and a report.

    It simulates round trips with and without avoidance, which is --h (default 0.1 here) and
    --cancel-trips. Where weights are people a day, they give the volume of travel. Otherwise, with
    no --rate, it makes one up: five times the critical one. From 100 times, it leads with a
    forecast of arrival. It writes report.html, network.graphml, invasion_tree.graphml, nodes.csv
    and, with a forecast, timeline.gexf.

    \b
    Examples:
      mobnet analyze us-air --out results
      mobnet analyze passengers.csv --nodes airports.csv --where year=2019 --only-matched \\
          --period 365 --catchments counties.csv --stay 4 --layover 0.1
      mobnet analyze flights.csv --nodes airports.csv --r0 2 --initial JFK=10
      mobnet analyze openflights/ --rate 1e-3 --h 0.01
    """
    results.check_folder(out, model_flags.files)
    inputs = model_flags.load()
    model = inputs.model
    analysis = library.analyze(
        inputs.graph, check_disease(model.disease), model.travel, initial=model.initial,
        immune=model.immune,
        intervention=model.intervention, h=model_flags.travel_flags.h, runs=runs, rng=seed,
        choose_rate=inputs.made_up_rate, engine=cast(Any, engine), progress=sys.stderr.isatty(),
    )  # fmt: skip
    assumptions = [*inputs.origins, *analysis.assumptions]
    analysis = dataclasses.replace(
        analysis, name=inputs.name, assumptions=tuple(assumptions), _command=shlex.join(context.obj)
    )
    files = analysis.save(out)
    facts = {"time_unit": inputs.unit, "made_up_rate": inputs.made_up_rate}
    facts |= _facts(analysis) | {"assumptions": assumptions, "files": files}
    lines = [*_lines(inputs, analysis), *results.closing_lines(assumptions, files)]
    emit(facts, lines, as_json=as_json)


def _facts(analysis: Analysis) -> dict[str, Any]:
    nodes, methods = analysis.nodes, filter(None, [analysis.threshold, analysis.mean_field])
    scenarios = {"without_avoidance": analysis.baseline, "with_avoidance": analysis.avoiding}
    return {
        "network": analysis.structure,
        "top_betweenness": results.top(nodes, "betweenness"),
        "thresholds": {each.method: results.threshold_facts(each) for each in methods},
        **results.avoidance_facts(
            analysis.threshold, analysis.threshold_avoiding, analysis.avoidance_effect
        ),
        "expected_diseased_fraction": nodes["risk"].mean(),
        "most_at_risk": results.top(nodes.drop(index=seeded(analysis._model)), "risk"),
        "diseased_fraction": {
            name: each.summary.loc["diseased_fraction"] for name, each in scenarios.items() if each
        },
        "forecast": analysis.forecast and results.forecast_facts(analysis.forecast, results.TOP),
        "delay_by_cut": analysis.delays,
        "arrival_correlation": analysis.arrival_correlation,
        "link_overlap": analysis.link_overlap,
        "peak": analysis.baseline.summary.loc[["peak_infectious", "peak_time"], "median"],
    }


def _lines(inputs: Inputs, analysis: Analysis) -> Iterator[str]:
    unit, model = inputs.unit, cast(Any, analysis._model)
    yield inputs.name + (
        ": {nodes:,} nodes, {links:,} two-way links, {population:,.0f} people\n"
        "  Components: {components:,}, the largest with {largest_component:,} nodes\n"
        "  Degree: <k> = {mean_degree:,.1f}, <k^2> = {mean_squared_degree:,.1f}, "
        "largest {max_degree:,}"
    ).format(**analysis.structure)
    if not math.isnan(analysis.link_overlap):
        yield (
            f"  Traffic: {analysis.structure['traffic']:,.0f} passengers a {unit}; the model "
            f"puts {analysis.link_overlap:.0%} of them on the links where they were counted"
        )
    yield results.top_line("Top betweenness", results.top(analysis.nodes, "betweenness"), ",.0f")
    yield ""
    if analysis.forecast and analysis.delays is not None:
        yield from results.forecast_lines(analysis.forecast, results.TOP)
        gains = (f"{cut:.0%}, {gain(delay, unit)}" for cut, delay in analysis.delays.items())
        yield f"  Gained by cutting all travel from the start: {'; '.join(gains)}\n"
    thresholds = [*filter(None, [analysis.threshold, analysis.mean_field])]
    yield from results.threshold_lines(thresholds, inputs)
    yield from (f"  {line}" for line in analysis._on_avoidance)
    yield from results.risk_lines(analysis.nodes, seeded(analysis._model), thresholds[0].criterion)
    yield f"\nNodes with an outbreak, over {len(analysis.baseline.table):,} runs"
    yield _outbreak_line("without avoidance", analysis.baseline)
    yield _outbreak_line(f"with avoidance, h = {model.travel.h:g}", analysis.avoiding)
    yield f"  {timing(analysis.run, unit, model.tables.infectious)}"
    correlation = quantity(analysis.arrival_correlation, ".2f")
    yield f"  Rank correlation of arrival time with effective distance: {correlation}"


def _outbreak_line(title: str, runs: Any) -> str:
    mean, low, high = runs.summary.loc["diseased_fraction", ["mean", "ci_low", "ci_high"]]
    return f"  {title:<26}{mean:>6.1%}   95% interval {low:.1%} to {high:.1%}"
