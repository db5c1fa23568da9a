"""The whole job on one network, as `mobnet analyze` does it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from mobnet._support.checks import check_count, check_flag
from mobnet._support.files import as_path
from mobnet._support.notebook import Tabular
from mobnet._support.threads import on_all_cores
from mobnet._support.types import AnyGraph, ByNode, FilePath, Rng
from mobnet.analysis import files, wording
from mobnet.analysis.comparison import effect_of
from mobnet.analysis.defaults import USUAL, USUAL_DAILY, stated, usual_seeds
from mobnet.analysis.prediction import (
    HIGHEST_CHOSEN_RATE,
    forecast_beside,
    link_overlap,
    mean_field_beside,
    node_results,
    predict,
    seeded,
    structure_of,
)
from mobnet.disease.compartmental import SIR
from mobnet.disease.transitions import Disease
from mobnet.errors import InputError
from mobnet.invasion.arrival.forecast import USUAL_HORIZON
from mobnet.invasion.arrival.results import ArrivalForecast
from mobnet.invasion.distance import arrival_correlation
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.mobility.base import MobilityModel, check_travel
from mobnet.mobility.interventions import Interventions
from mobnet.mobility.routed import RoutedTravel
from mobnet.model import Model
from mobnet.networks.convert import as_networkx, is_daily
from mobnet.networks.paths import betweenness
from mobnet.networks.view import as_network
from mobnet.simulation.engine import EngineName, RunOptions
from mobnet.simulation.ensembles.results import Ensemble, ensemble_of
from mobnet.simulation.ensembles.running import run_all
from mobnet.simulation.ensembles.tasks import run_generator, seed_of
from mobnet.simulation.run import Run, labelled_run
from mobnet.simulation.simulator import Simulator

_USUAL_RUNS = {
    False: 20,
    True: 10,
}  # On daily traffic, among millions of people, runs differ little.
_CURVE_MULTIPLES = np.geomspace(0.25, 16, 7)
_CURVE_SAMPLES = 100
_FAR_ABOVE = 100  # Times the critical rate. From there, the question is when, and not whether.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Tabular):
    """Thresholds, risks and simulated outbreaks on one network, as `analyze` returns them.

    Attributes:
        name: The network's name in the report.
        structure: Its numbers of nodes, links, components and people, its traffic and degrees.
        threshold: By the network method, without avoidance.
        threshold_avoiding: The same with avoidance; None unless travel is routed.
        mean_field: By the mean-field formula, if that covers the model.
        forecast: When each node is reached, without avoidance. None unless travel is at least 100
            times the critical rate.
        delays: With it, by the share of all travel that is cut from the start, the time gained.
        curve: The predicted D/V, by rate of travel.
        baseline: The runs without avoidance.
        avoiding: The runs with it; None unless travel is routed.
        avoidance_effect: With them, D/V `without` and `with` avoidance, the `change`, its 95%
            interval `ci_low` to `ci_high`, and the pairs of `runs` behind it. A few that died
            out by chance may be `left_out`. Avoidance harms where the change is above 0.
        run: The run of `baseline` whose D/V is the median.
        nodes: By id, all that was predicted and simulated: the columns of `nodes.csv`.
        arrival_correlation: Spearman's, of mean arrival time with effective distance.
        link_overlap: The share of counted traffic that the model puts on the right links, or NaN.
        assumptions: Sentences that say what was taken for granted.
    """

    name: str
    structure: dict[str, Any]
    threshold: InvasionThreshold
    threshold_avoiding: InvasionThreshold | None = None
    mean_field: InvasionThreshold | None
    forecast: ArrivalForecast | None = None
    delays: pd.Series | None = None
    curve: pd.Series
    baseline: Ensemble
    avoiding: Ensemble | None
    avoidance_effect: pd.Series | None = None
    run: Run
    nodes: pd.DataFrame
    arrival_correlation: float
    link_overlap: float
    assumptions: tuple[str, ...]
    _graph: nx.Graph
    _model: Model
    """With avoidance, if travel has any."""
    _run_avoiding: Run | None
    _made_up_rate: bool
    _command: str = ""

    def save(self, folder: FilePath) -> list[str]:
        """Write `report.html`, `nodes.csv`, two GraphML files and any forecast's `timeline.gexf`.

        Args:
            folder: Where to write. It is made if need be.

        Returns:
            The paths of the files.

        Raises:
            InputError: If a file cannot be written.
        """
        from mobnet.analysis.report import write_report

        folder, tree = as_path(folder), {"invasion_tree.graphml": self.run.invasion_tree()}
        timeline = files.timeline(self._graph, self.forecast) if self.forecast else {}
        written = files.save(folder, files.node_files(self._graph, self.nodes) | tree | timeline)
        write_report(self, folder / "report.html")
        return [*written, str(folder / "report.html")]

    @property
    def _verdict(self) -> str:
        unit = self._model.time_unit(self._graph)
        return wording.verdict(self.threshold, unit, made_up_rate=self._made_up_rate)

    @property
    def _on_avoidance(self) -> list[str]:
        if self.threshold_avoiding is None or self.avoidance_effect is None:
            return []
        shift = wording.shift(self.threshold, self.threshold_avoiding)
        return [shift, wording.help_or_harm(self.avoidance_effect)]

    def __repr__(self) -> str:
        return f"<Analysis: {self._verdict} See .threshold, .nodes and .save()>"


def analyze(
    graph: AnyGraph,
    disease: Disease | None = None,
    travel: MobilityModel | None = None,
    *,
    initial: ByNode | None = None,
    immune: float | ByNode = 0,
    intervention: Interventions = None,
    h: float | None = None,
    choose_rate: bool = False,
    runs: int | None = None,
    engine: EngineName = "auto",
    rng: Rng = 1,
    progress: bool = False,
) -> Analysis:
    """From a network to its threshold, its risks, and outbreaks with and without avoidance.

    It does what `mobnet analyze` does, with the same defaults. `save` writes the report and files.

    Args:
        graph: Nodes with a `population`; an edge's `weight` is its traffic.
        disease: `SIR` or `SEIR`. By default `SIR(1.5, 0.25)`.
        travel: Any mobility model with a threshold. By default routed travel, whose volume comes
            from the weights if they are people a day, and otherwise from `choose_rate`.
        initial: The number infectious at the start, by id. By default 10 in the largest node.
        immune: The share of people who start immune: one number, or by id, with 0 for the rest.
        intervention: Closed nodes and cut links.
        h: The avoidance to compare with. By default that of `travel` or, if it has none, 0.1.
        choose_rate: Whether to put five times the critical rate, up to 0.2, in place of its rate.
            Counted traffic is scaled to that rate.
        runs: With avoidance, and as many without: by default 20, or 10 on daily traffic.
        engine: As in `simulate`.
        rng: A seed or a generator. The default is fixed, so the same call gives the same answer.
        progress: Whether to show progress bars.

    Returns:
        The thresholds, risks and runs, with a forecast if travel is far above the critical rate.

    Raises:
        InputError: If a node has no population, there are no initial cases, or the theory does not
            cover the disease or the travel.

    Examples:
        >>> G = mn.with_populations(mn.configuration_model(100, rng=1), by="degree")
        >>> result = mn.analyze(G, mn.SIR(2, 0.25), mn.RoutedTravel(1e-3), runs=4)
        >>> result.threshold.invades, len(result.save("results"))
        (True, 4)
    """
    network, daily = as_network(graph), is_daily(graph)
    if travel is None:
        travel = RoutedTravel(**USUAL_DAILY) if daily else RoutedTravel(USUAL["rate"])
        choose_rate = choose_rate or not daily
    disease = SIR(USUAL["r0"], USUAL["recovery_rate"]) if disease is None else disease
    check_travel(travel)
    avoiding, options = travel._with_avoidance(h), RunOptions(engine=engine)
    initial = usual_seeds(network) if initial is None else initial
    model = Model(
        network, disease, travel._without_avoidance(), initial, intervention, immune=immune
    )
    options.check(model)
    if not seeded(model):
        raise InputError("⟪initial⟫ has no cases. Give some, or leave it out.")
    runs, seed = check_count("runs", _USUAL_RUNS[daily] if runs is None else runs, 2), seed_of(rng)

    # By default, thresholds and risks get the seed of their own functions, which is 0.
    threshold, cascades = predict(model, 0, seed ^ 1, check_flag("choose_rate", choose_rate))
    models = [model, *([replace(model, travel=avoiding)] if avoiding else [])]
    if choose_rate:
        models = [each.at_rate(threshold.rate) for each in models]
    mean_field = mean_field_beside(models[0])
    nodes = node_results(model, [threshold, *filter(None, [mean_field])], cascades)
    if "betweenness" not in nodes:
        nodes["betweenness"] = network.series(betweenness(network.links), "betweenness")

    tallies, _ = run_all(models, options, runs=runs, rng=seed, progress=progress)
    ensembles = [ensemble_of(*pair, seed) for pair in zip(models, tallies, strict=True)]
    pairs = zip(models, ensembles, strict=True)
    medians = list(on_all_cores(lambda pair: _median_run(*pair, options), pairs))
    for ending, each in zip(("", "_avoiding"), ensembles, strict=False):
        nodes[f"outbreak_frequency{ending}"] = each.nodes["outbreak_frequency"]
    nodes = nodes.assign(
        mean_arrival_time=ensembles[0].nodes["arrival_time"],
        **medians[0].nodes.drop(columns="population"),
    )
    unit, forecast, delays = model.time_unit(graph), None, None
    assumptions = [*stated(models[-1], unit, made_up_rate=choose_rate), *threshold.assumptions]
    if threshold.rate >= _FAR_ABOVE * threshold.critical_rate:
        horizon = math.ceil(max(ensembles[0].history.index[-1], USUAL_HORIZON * daily))
        forecast, delays = forecast_beside(models[0], horizon, unit, seed ^ 1, progress)
    if forecast:
        nodes = nodes.assign(**forecast.nodes.add_prefix("forecast_"))
        assumptions.append(forecast.assumptions[-1])
    theory = "The verdict, risks and forecasts" if forecast else "The verdict and risks"
    assumptions += [f"{theory} are for travel without avoidance."] * bool(avoiding)
    assumptions.append(
        f"Runs: random seed {seed}; the files show the median run without avoidance."
    )
    graph = as_networkx(graph).copy()
    wary = predict(models[1], 0, 0)[0]._under(models[1].assumptions) if avoiding else None
    return Analysis(
        name=str(graph.name or "Network"),
        structure=structure_of(network),
        threshold=threshold._under(models[0].assumptions),
        threshold_avoiding=wary,
        mean_field=mean_field,
        forecast=forecast,
        delays=delays,
        curve=cascades.curve(_rates_around(threshold), _CURVE_SAMPLES),
        baseline=ensembles[0],
        avoiding=ensembles[1] if avoiding else None,
        avoidance_effect=effect_of(model, *tallies) if avoiding else None,
        run=medians[0],
        nodes=nodes,
        arrival_correlation=arrival_correlation(nodes["effective_distance"], ensembles[0]),
        link_overlap=link_overlap(models[0]),
        assumptions=tuple(assumptions),
        _graph=graph,
        _model=models[-1],
        _run_avoiding=medians[1] if avoiding else None,
        _made_up_rate=choose_rate,
    )


def _median_run(model: Model, runs: Ensemble, options: RunOptions) -> Run:
    order = runs.table["diseased_fraction"].sort_values(kind="stable").index
    rng = run_generator(runs.seed, int(order[len(order) // 2]))
    return labelled_run(model, Simulator(model, options).run(rng, lambda _steps: None))


def _rates_around(threshold: InvasionThreshold) -> list[float]:
    centre = threshold.critical_rate if math.isfinite(threshold.critical_rate) else threshold.rate
    rates = [rate for rate in centre * _CURVE_MULTIPLES if 0 < rate <= HIGHEST_CHOSEN_RATE]
    # Real travel lies far above the threshold, and the curve goes on to it, a decade at a time.
    while rates and rates[-1] < threshold.rate <= HIGHEST_CHOSEN_RATE:
        rates.append(min(10 * rates[-1], threshold.rate))
    return rates
