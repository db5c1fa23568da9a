"""All that theory says of a model, which `analyze` and `mobnet threshold` share."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd

from mobnet._support.checks import warn
from mobnet._support.progress import progress_bar
from mobnet._support.sparse import row_numbers
from mobnet._support.types import NodeId
from mobnet.analysis.defaults import USUAL
from mobnet.errors import InputError, marked
from mobnet.invasion.arrival.forecast import USUAL_SAMPLES
from mobnet.invasion.arrival.results import ArrivalForecast, overall_delay
from mobnet.invasion.distance import effective_distance
from mobnet.invasion.risk.sampling import Cascades
from mobnet.invasion.thresholds.mean_field import mean_field_threshold
from mobnet.invasion.thresholds.network import network_threshold
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.mobility.routing.loads import loads_of
from mobnet.model import Model
from mobnet.networks.paths import components
from mobnet.networks.view import Network

_ABOVE_CRITICAL = 5
NEARLY_CERTAIN, _FEW = 0.9, 5
HIGHEST_CHOSEN_RATE = 0.2
_RISK_SAMPLES = 1000
_CUTS = (0.5, 0.9, 0.99)


def predict(
    model: Model, seed: int, risk_seed: int, choose_rate: bool = False, *, spectral: bool = False
) -> tuple[InvasionThreshold, Cascades]:
    """The threshold, and cascades over the same sample of the seeding matrix.

    `choose_rate` puts a round rate well above the critical one in place of the model's own.
    """

    def well_above(critical_rate: float) -> float:
        most = HIGHEST_CHOSEN_RATE / max(model.travel.infected_mobility, 1)
        rate = min(_ABOVE_CRITICAL * critical_rate, most)
        return USUAL["rate"] if math.isinf(critical_rate) else float(f"{rate:.2g}")

    model, rng = model.from_outset(), np.random.default_rng(seed)
    threshold, seeding = network_threshold(
        model, rng, well_above if choose_rate else None, spectral=spectral
    )
    return threshold, Cascades(model, seeding, risk_seed)


def mean_field_beside(model: Model) -> InvasionThreshold | None:
    """The mean-field threshold, where the formula covers the model."""
    try:
        return mean_field_threshold(model.from_outset()) if model.travel._has_mean_field else None
    except InputError as error:
        warn(f"Left out the mean-field threshold. {marked(error)}")
        return None


def forecast_beside(
    model: Model, horizon: float, unit: str, seed: int, progress: bool
) -> tuple[ArrivalForecast | None, pd.Series | None]:
    """The arrival forecast, where it covers the model, and what cutting all travel buys."""
    from mobnet.invasion.arrival.forecaster import Forecaster  # It loads numba.

    with progress_bar("Forecasts", USUAL_SAMPLES * (1 + len(_CUTS)), progress) as tick:
        try:
            forecaster = Forecaster(
                model, horizon, USUAL_SAMPLES, np.random.default_rng(seed), tick
            )
            forecast = forecaster.forecast(unit)
        except InputError as error:
            warn(f"Left out the arrival forecast. {marked(error)}")
            return None, None
        before = forecast.nodes["median"].to_numpy()
        after = [forecaster.medians(volume=1 - cut)[model.network.caller_order] for cut in _CUTS]
    delays = [overall_delay(before, each) for each in after]
    return forecast, pd.Series(delays, pd.Index(_CUTS, name="cut"), name="delay")


def seeded(model: Model) -> list[NodeId]:
    """The nodes with initial cases."""
    return [node for node, cases in cast(Any, model.initial).items() if cases]


def structure_of(network: Network) -> dict[str, Any]:
    degree, sizes = network.degree, np.bincount(components(network.links))
    return {
        "nodes": network.size,
        "links": network.links.nnz // 2,
        "components": len(sizes),
        "largest_component": int(sizes.max()),
        "population": float(network.population.sum()),
        "traffic": float(network.flows.sum()),
        "mean_degree": float(degree.mean()),
        "mean_squared_degree": float(np.mean(degree**2)),
        "max_degree": int(degree.max()),
    }


def node_results(
    model: Model,
    thresholds: list[InvasionThreshold],
    cascades: Cascades | None,
    runs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """All that is predicted of each node. Risks may take `runs`, under avoidance."""
    network = model.network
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
    if cascades:
        nodes["risk"] = cascades.risk(_RISK_SAMPLES, runs, progress)
    return nodes.assign(effective_distance=effective_distance(network, seeded(model)))


def link_overlap(model: Model) -> float:
    """The common part of modelled and counted traffic, where that gives the volume of trips."""
    network, travel, links = model.network, cast(Any, model.travel), model.network.links
    if not (travel._stepwise and travel.rate is None and links.nnz):
        return math.nan
    counted = network.flows[row_numbers(links), links.indices]
    return float(np.minimum(loads_of(network, travel), counted).sum() / counted.sum())


def most_at_risk(nodes: pd.DataFrame, sooner: str) -> tuple[int, pd.DataFrame]:
    """The few with the highest risk, and 0; or how many are nearly certain, and the first of them.

    Where more than a few are nearly certain, their risks no longer tell them apart.
    """
    certain = nodes[nodes["risk"] >= NEARLY_CERTAIN]
    if len(certain) >= _FEW:
        return len(certain), certain.sort_values(
            [sooner, "population"], ascending=[True, False]
        ).head(_FEW)
    ranked = nodes.sort_values(["risk", sooner, "population"], ascending=[False, True, False])
    return 0, ranked[ranked["risk"] > 0].head(_FEW)
