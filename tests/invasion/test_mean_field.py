"""The formulas with a traffic exponent, against the papers' and against the network method."""

import warnings

import networkx as nx
import numpy as np
import pytest

import mobnet as mn
from tests.common import assert_mean, final_size

WEAK = mn.SIR(1.1, 0.25)


def weighted(theta, populations="strength", size=1500, max_degree=None, rng=1):
    graph = mn.configuration_model(size, max_degree=max_degree, rng=rng)
    for one, other, edge in graph.edges(data=True):
        edge["weight"] = (graph.degree[one] * graph.degree[other]) ** theta
    degrees = np.array([degree for _, degree in graph.degree], dtype=float)
    return mn.with_populations(graph, populations, mean=1e5), lambda n: np.mean(degrees**n)


def formula(graph, travel, disease=WEAK):
    with warnings.catch_warnings(action="ignore"):
        return mn.invasion_threshold(graph, disease, travel, method="mean_field")


@pytest.mark.parametrize("theta", [-0.5, 0, 0.5, 1])
def test_colizza_and_vespignani(theta):
    graph, k = weighted(theta)
    found = formula(graph, mn.Diffusion(1e-3))
    moments = (k(2 + 2 * theta) - k(1 + 2 * theta)) / k(1 + theta) ** 2
    assert found.theta == pytest.approx(theta, abs=1e-6)
    expected = 0.1 * 1e-3 * 1e5 * final_size(1.1) / 0.25 * moments
    assert found.branching_ratio == pytest.approx(expected, rel=1e-5)


def test_balcan_and_vespignani():
    """Their commuters pick a neighbour by its population, which goes with its degree."""
    graph, k = weighted(1, "degree")
    found, away = formula(graph, mn.Commuting(0.3, 3)), 0.1 / 1.1
    moments = (k(3) - k(2) + np.sqrt((k(4) - k(3)) * (k(2) - k(1)))) / (k(1) * k(2))
    expected = 0.1 * final_size(1.1) * 1e5 * away * moments
    assert found.branching_ratio == pytest.approx(expected, rel=1e-4)
    assert formula(graph, mn.Commuting(found.critical_rate, 3)).branching_ratio == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("theta", [0, 1])
@pytest.mark.parametrize(
    ("travel", "excess"),
    [
        (mn.Diffusion(1e-9), 1.1),  # A seed takes hold with chance (R₀ − 1)/R₀, not R₀ − 1.
        (mn.Diffusion(None), 1.1),
        (mn.DirectCoupling(1e-9, 3), 1),
        (mn.DirectCoupling(None, 3, infected_mobility=0.3), 1),
        (mn.Commuting(1e-9, 300, only_infected_travel=True), 1),
    ],
)
@pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
def test_the_formulas_match_the_network_method_while_travel_is_rare(theta, travel, excess):
    """They hold for the average graph with many nodes of each degree, so with no rare hubs."""
    ratios = []
    for seed in range(6):
        graph, _ = weighted(theta, size=1000, max_degree=8, rng=seed)
        for *_, edge in graph.edges(data=True):
            edge["weight"] *= 1e-6
        found = mn.invasion_threshold(graph, WEAK, travel)
        ratios.append(formula(graph, travel).branching_ratio / found.branching_ratio)
    assert_mean(ratios, excess)
    assert np.std(ratios) < 0.1


def test_what_the_formulas_leave_out_is_told():
    graph, _ = weighted(1, size=300)
    with warnings.catch_warnings(action="error"):
        mn.invasion_threshold(graph, WEAK, mn.Commuting(1e-3, 3), method="mean_field")
        mn.invasion_threshold(graph, WEAK, mn.Diffusion(1e-3), method="mean_field")
    star = mn.with_populations(nx.star_graph(100), "degree")
    for travel in (mn.Commuting(1e-3, 3), mn.Diffusion(1e-3)):
        with pytest.warns(mn.MobnetWarning, match="cannot seed itself"):
            mn.invasion_threshold(star, WEAK, travel, method="mean_field")
    with pytest.warns(mn.MobnetWarning, match="recovery during a visit"):
        mn.invasion_threshold(graph, WEAK, mn.Commuting(1e-3, 0.2), method="mean_field")
    level = mn.with_populations(graph, "uniform")
    with pytest.warns(mn.MobnetWarning, match="not in proportion to traffic"):
        mn.invasion_threshold(level, WEAK, mn.Diffusion(1e-3), method="mean_field")
    for number, (*_, edge) in enumerate(graph.edges(data=True)):
        edge["weight"] *= 1 + number % 2
    with pytest.warns(mn.MobnetWarning, match="weights of single links"):
        mn.invasion_threshold(graph, WEAK, mn.Commuting(1e-3, 3), method="mean_field")
