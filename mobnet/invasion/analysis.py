"""The whole study of one network that `mobnet analyze` and `mobnet threshold` report."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mobnet._support.types import AnyGraph, NodeId
from mobnet.invasion.distance import arrival_correlation, effective_distance
from mobnet.invasion.local import local_course
from mobnet.invasion.network import estimator_of, network_threshold
from mobnet.invasion.results import InvasionThreshold
from mobnet.invasion.risk import invasion_curve, invasion_risk
from mobnet.models.interventions import Intervention
from mobnet.models.routed import RoutedTravel
from mobnet.models.transitions import Disease
from mobnet.models.travel import Travel
from mobnet.networks.paths import betweenness, components
from mobnet.networks.view import Network, as_network
from mobnet.simulation.ensembles.ensemble import ensemble
from mobnet.simulation.ensembles.results import Ensemble
from mobnet.simulation.ensembles.study import run_generator
from mobnet.simulation.run import Run
from mobnet.simulation.single import simulate

_ABOVE_CRITICAL = 5
_HIGHEST_CHOSEN_RATE = 0.2
_CURVE_MULTIPLES = np.geomspace(0.25, 16, 7)
_CURVE_SAMPLES, _RISK_SAMPLES = 100, 1000


class Scenario(NamedTuple):
    travel: RoutedTravel
    runs: Ensemble
    example: Run
    """The run whose D/V is the median."""


@dataclass(frozen=True, eq=False)
class Analysis:
    structure: dict[str, Any]
    threshold: InvasionThreshold
    mean_field: InvasionThreshold | None
    curve: pd.Series
    heedless: Scenario
    avoiding: Scenario
    nodes: pd.DataFrame
    initial: dict[NodeId, float]
    arrival_correlation: float


def threshold_well_exceeded(
    network: Network, disease: Disease, travel: RoutedTravel, intervention: Intervention | None
) -> InvasionThreshold:
    """The threshold at a round rate well above the critical one, if there is one."""

    def choose_rate(critical_rate: float) -> float:
        most = _HIGHEST_CHOSEN_RATE / max(travel.infected_mobility, 1)
        rate = min(_ABOVE_CRITICAL * critical_rate, most)
        return travel.rate if math.isinf(critical_rate) else float(f"{rate:.2g}")

    local = local_course(network, disease, travel)
    estimator = estimator_of(network, local, travel, intervention, np.random.default_rng(0))
    return network_threshold(network, estimator, choose_rate)


def structure_of(network: Network) -> dict[str, Any]:
    degree, sizes = network.degree, np.bincount(components(network.links))
    return {
        "nodes": network.size,
        "links": network.links.nnz // 2,
        "components": len(sizes),
        "largest_component": int(sizes.max()),
        "population": float(network.population.sum()),
        "mean_degree": float(degree.mean()),
        "mean_squared_degree": float(np.mean(degree**2)),
        "max_degree": int(degree.max()),
    }


def node_results(
    network: Network,
    disease: Disease,
    travel: Travel,
    thresholds: list[InvasionThreshold],
    initial: dict[NodeId, float],
    intervention: Intervention | None,
) -> pd.DataFrame:
    """All that is predicted of each node."""
    labels = [
        str(each.get("label", node))
        for node, each in zip(network.ids, network.attributes, strict=True)
    ]
    nodes = network.table(
        label=np.array(labels, dtype=object),
        population=network.people,
        degree=network.degree,
        strength=network.strength,
    )
    for threshold in thresholds:
        nodes = nodes.assign(**threshold.nodes[threshold.nodes.columns.difference(nodes.columns)])
    if any(threshold.method == "network" for threshold in thresholds):
        nodes["risk"] = invasion_risk(
            network, disease, travel,
            initial=initial, intervention=intervention, samples=_RISK_SAMPLES,
        )  # fmt: skip
    return nodes.assign(effective_distance=effective_distance(network, list(initial)))


def analyse(
    graph: AnyGraph,
    disease: Disease,
    avoiding: RoutedTravel,
    threshold: InvasionThreshold,
    mean_field: InvasionThreshold | None,
    *,
    initial: dict[NodeId, float],
    intervention: Intervention | None,
    runs: int,
    seed: int,
    progress: bool,
) -> Analysis:
    """Add risks to the thresholds, and outbreaks with and without avoidance."""
    network = as_network(graph)
    heedless = dataclasses.replace(avoiding, h=1.0, cancel_trips=False)
    shared: dict[str, Any] = {"initial": initial, "intervention": intervention}

    def scenario(travel: RoutedTravel) -> Scenario:
        many = ensemble(network, disease, travel, runs=runs, rng=seed, progress=progress, **shared)
        median = many.table["diseased_fraction"].sort_values(kind="stable").index[runs // 2]
        rng = run_generator(seed, int(median))
        return Scenario(travel, many, simulate(network, disease, travel, rng=rng, **shared))

    thresholds = [threshold, *filter(None, [mean_field])]
    nodes = node_results(network, disease, heedless, thresholds, initial, intervention)
    if "betweenness" not in nodes:
        nodes["betweenness"] = network.series(betweenness(network.links), "betweenness")
    without, with_avoidance = scenario(heedless), scenario(avoiding)
    nodes = nodes.assign(
        outbreak_frequency=without.runs.nodes["outbreak_frequency"],
        outbreak_frequency_avoiding=with_avoidance.runs.nodes["outbreak_frequency"],
        **without.example.nodes.drop(columns="population"),
    )
    centre = threshold.critical_rate if math.isfinite(threshold.critical_rate) else threshold.rate
    rates = [rate for rate in centre * _CURVE_MULTIPLES if 0 < rate <= _HIGHEST_CHOSEN_RATE]
    curve = invasion_curve(
        network, disease, heedless, rates=rates, samples=_CURVE_SAMPLES, **shared
    )
    correlation = arrival_correlation(nodes["effective_distance"], without.runs)
    return Analysis(
        structure_of(network), threshold, mean_field, curve, without, with_avoidance,
        nodes, initial, correlation,
    )  # fmt: skip
