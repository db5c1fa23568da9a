"""A mobility model that the package has never heard of works everywhere, from its chain alone."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
import scipy

import mobnet as mn
from mobnet.mobility.chain import commuting_chain
from mobnet.mobility.departure_rates import restricted
from mobnet.mobility.markov import RatedMobility
from tests.common import FLU, final_size, peopled


@dataclass(frozen=True, repr=False)
class MarketDays(RatedMobility):
    """Everyone visits their most populous neighbour, for a mean time `stay`."""

    stay: float = 0.5

    def _chain(self, network, intervention):
        markets = (network.links.sign() * network.population).argmax(axis=1)
        ends = np.arange(network.size), markets
        rates = scipy.sparse.csr_array(
            (np.full(network.size, self.rate), ends), network.links.shape
        )
        return commuting_chain(restricted(rates, network, intervention), 1 / self.stay)


SIZES = [9000, 5000, 800, 300, 2000, 400, 700, 1200, 600, 100]
GRAPH = peopled(nx.wheel_graph(10), SIZES)
# The same journeys, as commuting on a graph that holds nothing else.
MARKETS = peopled(nx.DiGraph([(0, 1), *((node, 0) for node in range(1, 10))]), SIZES)
OWN, SAME = MarketDays(2e-3), mn.Commuting(2e-3, 2)
SEEDED = {"initial": {3: 20}}
CLOSED = {"intervention": mn.Intervention(close_nodes=[4], trips="lost")}
pytestmark = pytest.mark.filterwarnings("ignore:R\\* does not decide")


@pytest.mark.parametrize(
    "call",
    [
        lambda *model: mn.simulate(*model, rng=1, **SEEDED, **CLOSED).nodes,
        lambda *model: mn.ensemble(*model, runs=3, rng=1, **SEEDED).nodes,
        lambda *model: mn.solve(*model, times=range(50), **SEEDED).history,
        lambda *model: mn.invasion_threshold(*model, **CLOSED).nodes,
        lambda *model: mn.invasion_risk(*model, samples=100, **SEEDED),
        lambda *model: mn.arrival_forecast(*model, horizon=30, samples=16, **SEEDED).nodes,
        lambda *model: mn.rank_closures(*model, count=1, trips="lost"),
        lambda *model: mn.analyze(*model, runs=2).nodes[["risk", "outbreak_frequency"]],
        lambda graph, _, travel: mn.coupling_matrix(graph, travel),
    ],
)
def test_it_gives_what_the_same_journeys_give(call):
    assert call(GRAPH, FLU, OWN).equals(call(MARKETS, FLU, SAME))


def test_its_threshold_in_closed_form():
    """Among towns that all visit one market, R*² = Σ P(market → town) P(town → market)."""
    graph = peopled(nx.star_graph(5), [1e4] + [1e3] * 5)
    visiting, returning = 4 * 0.25 / (0.25 + 0.25 + 2), 2 * 0.5 / (0.25 + 2)
    towns, market = 1e-3 * 1e3 * final_size(2), 1e-3 * 1e4 * final_size(2) * (np.arange(5) == 0)
    outward = -np.expm1(-towns * returning - market * visiting)
    inward = -np.expm1(-towns * visiting - market * returning)
    found = mn.invasion_threshold(graph, FLU, MarketDays(1e-3), method="spectral")
    assert found.branching_ratio == pytest.approx(np.sqrt(outward @ inward), rel=1e-6)


def test_its_fields_are_swept_and_fingerprinted(tmp_path):
    call = {"over": {"rate": [0, 0.5]}, "runs": 3, "rng": 1, "checkpoint": tmp_path / "runs.db"}
    assert mn.sweep(GRAPH, FLU, OWN, **SEEDED, **call)["diseased_fraction"].tolist() == [
        pytest.approx(0.1),
        1,
    ]
    with pytest.raises(mn.InputError, match="other settings"):
        mn.sweep(GRAPH, FLU, MarketDays(2e-3, stay=1), **SEEDED, **call)
