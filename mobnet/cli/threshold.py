"""`mobnet threshold`."""

import dataclasses
import math
import sys
from typing import Any

from mobnet._support.checks import check_choice, check_count, warn
from mobnet.analysis.comparison import simulated_effect, without_avoidance
from mobnet.analysis.files import node_files, save
from mobnet.analysis.prediction import mean_field_beside, node_results, predict, seeded
from mobnet.analysis.wording import help_or_harm, shift
from mobnet.cli import results
from mobnet.cli.flags import Json, Seed, flag, with_flags
from mobnet.cli.inputs import ModelFlags
from mobnet.cli.output import emit
from mobnet.errors import InputError
from mobnet.invasion.risk.reach import invasion_reach
from mobnet.invasion.risk.sampling import Cascades
from mobnet.invasion.thresholds.closures import rank_closures
from mobnet.invasion.thresholds.methods import METHODS, USUAL_RUNS, threshold_of
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.mobility.interventions import REROUTED
from mobnet.model import Model


@with_flags
def threshold(
    *,
    method: str = flag("both, network, spectral, mean_field or simulation.", default="both"),
    closures: int = flag("Rank so many nodes to close.", default=0, min=0),
    reach: bool = flag("Find how far an outbreak would spread from each node.", default=False),
    seeding: float | None = flag(
        "Write seeding.graphml, with the links of at least this chance at the critical rate.",
        "CHANCE",
        min=0,
        max=1,
    ),
    runs: int = flag(
        "For --method simulation, at each rate; with avoidance, the most.", default=USUAL_RUNS
    ),
    seed: Seed = 0,
    out: results.Folder = None,
    as_json: Json = False,
    model_flags: ModelFlags,
) -> None:
    """The travel rate at which an outbreak goes global, and the risk to each node.

    With --h or --cancel-trips it gives the threshold without avoidance too, and says from runs
    whether avoidance helps or harms. With --out it writes nodes.csv and network.graphml.

    \b
    Examples:
      mobnet threshold --r0 2 --rate 1e-4 --initial JFK=10
      mobnet threshold --r0 3 --rate 1e-3 --h 0.1
      mobnet threshold --rate 5e-4 --reach --seeding 0.01 --out results
      mobnet threshold routes.graphml --close ORD --close ATL --trips lost
      mobnet threshold flows.csv --nodes counties.csv --travel commuting --rate 0.01
    """
    chosen: Any = method.replace("-", "_")
    check_choice("--method", chosen, ("both", *METHODS))
    results.check_folder(out, model_flags.files)
    restrictions = model_flags.restrictions
    trips: Any = restrictions.trips or REROUTED
    if closures:
        if restrictions.close or restrictions.cut or restrictions.intervention:
            raise InputError(
                "--closures starts from the open network. Leave out --close and --cut, and any "
                "--intervention."
            )
        restrictions = dataclasses.replace(restrictions, trips=None)
        model_flags = dataclasses.replace(model_flags, restrictions=restrictions)
    inputs = model_flags.load()
    model, progress = inputs.model, sys.stderr.isatty()
    by_network = chosen in ("both", "network", "spectral")
    if seeding is not None and not (out and by_network):
        raise InputError("--seeding needs --out, and the network or the spectral method.")
    if model.avoids:
        check_count("runs", runs, 10)
    if runs != USUAL_RUNS and chosen != "simulation" and not (by_network and model.avoids):
        warn("--runs has no effect without --method simulation, --h or --cancel-trips.")

    def by_method(model: Model) -> tuple[InvasionThreshold, Cascades | None]:
        if by_network:
            return predict(model, seed, seed, spectral=chosen == "spectral")
        return threshold_of(model, chosen, check_count("runs", runs, 10), seed, progress), None

    first, cascades = by_method(model)
    found = [first, *filter(None, [mean_field_beside(model) if chosen == "both" else None])]
    nodes = node_results(model, found, cascades, runs, progress)

    facts = results.threshold_facts(found[0])
    facts["thresholds"] = {each.method: results.threshold_facts(each) for each in found}
    lines = list(results.threshold_lines(found, inputs))
    if model.avoids and chosen != "mean_field":
        without = by_method(without_avoidance(model))[0]
        effect = simulated_effect(model.from_outset(), runs, seed, progress)
        facts |= results.avoidance_facts(without, first, effect)
        lines += [f"  {shift(without, first)}", f"  {help_or_harm(effect)}"]
    if "risk" in nodes:
        facts["expected_diseased_fraction"] = nodes["risk"].mean()
        lines += results.risk_lines(nodes, seeded(model), first.criterion)
    if reach:
        nodes["reach"] = invasion_reach(
            *inputs.arguments, immune=model.immune, intervention=model.intervention, rng=seed,
            progress=progress,
        )  # fmt: skip
        lines.append(results.top_line("Widest reach", results.top(nodes, "reach"), ".1%"))
    if closures:
        facts["closures"] = ranked = rank_closures(
            *inputs.arguments,
            immune=model.immune,
            count=closures,
            trips=trips,
            rng=seed,
            progress=progress,
        )
        for title, column in (("R*", "branching_ratio"), ("Critical rate", "critical_rate")):
            lines.append(results.top_line(f"{title} on closing in turn", ranked[column], ".3g"))
    contents = node_files(inputs.graph, nodes) if out else {}
    if seeding is not None:
        rate = first.critical_rate if math.isfinite(first.critical_rate) else first.rate
        contents["seeding.graphml"] = first.seeding_graph(rate=rate, min_chance=seeding)
    files = save(out, contents) if out else []
    assumptions = list(dict.fromkeys([*inputs.assumptions, *first.assumptions]))
    facts |= {"assumptions": assumptions, "files": files, "nodes": nodes}
    emit(facts, [*lines, *results.closing_lines(assumptions, files)], as_json=as_json)
