"""`mobnet analyze`."""

import dataclasses
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from mobnet.cli import results
from mobnet.cli.flags import Seed, with_flag_groups
from mobnet.cli.model_flags import DiseaseFlags, RoutedFlags
from mobnet.cli.output import Json, emit
from mobnet.cli.reading import Reading
from mobnet.cli.scene import NetworkPath, SceneFlags
from mobnet.cli.threshold import mean_field_beside
from mobnet.invasion.analysis import Analysis, Scenario, analyse, threshold_well_exceeded
from mobnet.invasion.threshold import invasion_threshold
from mobnet.viz.wording import quantity

_USUAL_AVOIDANCE = 0.1


@with_flag_groups
def analyze(
    *,
    context: typer.Context,
    network: NetworkPath = None,
    out: Annotated[Path, typer.Option(help="The folder for the files.", metavar="DIR")] = Path(
        "results"
    ),
    runs: Annotated[int, typer.Option(min=2, help="Runs with and without avoidance.")] = 20,
    seed: Seed = 1,
    as_json: Json = False,
    disease_flags: DiseaseFlags,
    travel_flags: RoutedFlags,
    scene_flags: SceneFlags,
    reading: Reading,
) -> None:
    """From a network to its invasion threshold, its outbreaks, Gephi files and a report.

    It simulates round trips with and without avoidance, which is --h (default 0.1 here) and
    --cancel-trips. With no --rate it takes five times the critical one. It writes report.html,
    network.graphml, invasion_tree.graphml and nodes.csv.

    \b
    Examples:
      mobnet analyze --out results
      mobnet analyze flights.csv --nodes airports.csv --r0 2 --initial JFK=10
      mobnet analyze openflights/ --rate 1e-3 --h 0.01
    """
    from mobnet.viz.report import write_report

    results.check_folder(out, network, reading.nodes)
    disease: Any = disease_flags.build()
    travel: Any = travel_flags.build()
    if travel_flags.h is None:
        travel = dataclasses.replace(travel, h=_USUAL_AVOIDANCE)
    scene = scene_flags.load(network, reading, travel)
    chosen = []
    if travel_flags.rate is None:
        threshold = threshold_well_exceeded(scene.network, disease, travel, scene.intervention)
        travel = dataclasses.replace(travel, rate=threshold.rate)
        chosen = ["Rate: made up, aiming at five times the critical one. Set yours with --rate."]
    else:
        threshold = invasion_threshold(
            scene.network, disease, travel, intervention=scene.intervention
        )
    analysis = analyse(
        scene.network, disease, travel, threshold, mean_field_beside(scene, disease, travel),
        initial=scene.initial, intervention=scene.intervention,
        runs=runs, seed=seed, progress=sys.stderr.isatty(),
    )  # fmt: skip
    assumptions = [
        *scene.assumptions(disease, travel),
        *chosen,
        f"Runs: random seed {seed}; the files show the median run without avoidance.",
    ]
    tree = {"invasion_tree.graphml": analysis.heedless.example.invasion_tree()}
    files = results.save(out, results.node_files(scene.graph, analysis.nodes) | tree)
    write_report(
        out / "report.html", scene.name, scene.graph, analysis, assumptions, shlex.join(context.obj)
    )
    files.append(str(out / "report.html"))
    facts = _facts(analysis) | {"assumptions": assumptions, "files": files}
    emit(
        facts,
        [*_lines(scene.name, analysis), *results.closing_lines(assumptions, files)],
        as_json=as_json,
    )


def _facts(analysis: Analysis) -> dict[str, Any]:
    nodes, methods = analysis.nodes, filter(None, [analysis.threshold, analysis.mean_field])
    scenarios = {"without_avoidance": analysis.heedless, "with_avoidance": analysis.avoiding}
    return {
        "network": analysis.structure,
        "top_betweenness": results.top(nodes, "betweenness"),
        "thresholds": {each.method: results.threshold_facts(each) for each in methods},
        "expected_diseased_fraction": nodes["risk"].mean(),
        "most_at_risk": results.top(nodes.drop(index=list(analysis.initial)), "risk"),
        "diseased_fraction": {
            name: each.runs.summary.loc["diseased_fraction"] for name, each in scenarios.items()
        },
        "arrival_correlation": analysis.arrival_correlation,
    }


def _lines(name: str, analysis: Analysis) -> Iterator[str]:
    yield name + (
        ": {nodes:,} nodes, {links:,} two-way links, {population:,.0f} people\n"
        "  Components: {components:,}, the largest with {largest_component:,} nodes\n"
        "  Degree: <k> = {mean_degree:,.1f}, <k^2> = {mean_squared_degree:,.1f}, "
        "largest {max_degree:,}"
    ).format(**analysis.structure)
    yield results.top_line("Top betweenness", results.top(analysis.nodes, "betweenness"), ",.0f")
    yield ""
    yield from results.threshold_lines([*filter(None, [analysis.threshold, analysis.mean_field])])
    yield from results.risk_lines(analysis.nodes, list(analysis.initial))
    yield f"\nNodes with an outbreak, over {len(analysis.heedless.runs.table):,} runs"
    yield _outbreak_line("without avoidance", analysis.heedless)
    yield _outbreak_line(f"with avoidance, h = {analysis.avoiding.travel.h:g}", analysis.avoiding)
    correlation = quantity(analysis.arrival_correlation, ".2f")
    yield f"  Rank correlation of arrival time with effective distance: {correlation}"


def _outbreak_line(title: str, scenario: Scenario) -> str:
    mean, low, high = scenario.runs.summary.loc["diseased_fraction", ["mean", "ci_low", "ci_high"]]
    return f"  {title:<26}{mean:>6.1%}   95% interval {low:.1%} to {high:.1%}"
