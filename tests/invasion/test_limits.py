"""Where R* or the risks stop holding, the result or a warning says so."""

import re
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy

import mobnet as mn
from tests.common import FLU, final_size, peopled, scale_free
from tests.invasion.reference import (
    diffusion_outbreaks,
    expected_outbreaks,
    leading,
    non_backtracking,
)

MILD = mn.SIR(1.5, 0.25)
ONLY_ILL = mn.Commuting(0.01, 3, only_infected_travel=True)
TREE = peopled(nx.balanced_tree(3, 3, create_using=nx.DiGraph), 1e5)
SUBURBS = peopled(nx.star_graph(10), [1e6] + [1e4] * 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "disease", "travel", "method"),
    [
        (peopled(nx.path_graph(2), 1e6), MILD, mn.Commuting(0.1, 3), "spectral"),
        (TREE, MILD, ONLY_ILL, "spectral"),
        (TREE, mn.SIR(3, 0.5), ONLY_ILL, "simulation"),
        (
            SUBURBS,
            mn.SIR({n: 0.8 if n else 3 for n in SUBURBS}, 0.25),
            mn.Commuting(0.02, 3),
            "network",
        ),
    ],
)
def test_contained_is_not_said_where_every_node_has_an_outbreak(graph, disease, travel, method):
    options = {"runs": 10} if method == "simulation" else {}
    with pytest.warns(mn.MobnetWarning, match="does not decide"):
        found = mn.invasion_threshold(graph, disease, travel, method=method, **options)
    runs = mn.ensemble(graph, disease, travel, initial={found.source: 50}, runs=3, rng=1)
    assert runs.diseased_fraction == 1
    assert found.risk > 0.98
    assert not found.decides
    assert "contained" not in repr(found)


@pytest.mark.parametrize("cycle", [2, 3, 6])
def test_a_small_cycle_does_not_hide_a_hub(cycle):
    graph = nx.complete_graph(range(31, 31 + cycle), nx.DiGraph)
    graph.add_edges_from((0, leaf) for leaf in range(1, 31))
    nx.set_edge_attributes(graph, 5, "weight")
    with warnings.catch_warnings(action="ignore"):
        found = mn.invasion_threshold(peopled(graph, 1e5), FLU, mn.Diffusion(None))
    assert (found.source, found.risk) == (0, pytest.approx(31 / len(graph), abs=0.02))


def test_invades_is_not_said_where_outbreaks_run_out_of_neighbours():
    """On a ring each link is crossed with chance p, so an outbreak leads to 2p/(1 − p) more."""
    ring, p = peopled(nx.cycle_graph(400), 1e5), 0.6
    rate = -np.log1p(-p) / (1e5 / 2 * final_size(2) / 0.25 * 0.5)
    with pytest.warns(mn.MobnetWarning, match="above the threshold, yet"):
        found = mn.invasion_threshold(ring, FLU, mn.Diffusion(rate), method="spectral")
    assert found.branching_ratio == pytest.approx(2 * p)
    assert 400 * found.risk == pytest.approx(1 + 2 * p / (1 - p), abs=4 * 2.8 / 64**0.5)


@pytest.mark.slow
@pytest.mark.parametrize("multiple", [0.3, 5])
def test_an_ordinary_network_gets_its_verdict_and_no_warning(multiple):
    graph = scale_free(300)
    critical = mn.invasion_threshold(graph, MILD, mn.RoutedTravel(1e-3)).critical_rate
    with warnings.catch_warnings(action="error"):
        found = mn.invasion_threshold(graph, MILD, mn.RoutedTravel(multiple * critical))
    assert (found.decides, found.invades) == (True, multiple > 1)


def test_eigenvectors_reach_beyond_the_strongest_group():
    graph = nx.complete_graph(4, nx.DiGraph)
    graph.add_edges_from([(0, 4), (4, 7), (5, 0), (5, 1), (6, 5), (5, 6)])
    model = peopled(graph, 1e4), FLU, mn.Diffusion(1e-3)
    found = mn.invasion_threshold(*model, method="spectral")
    chances = -np.expm1(-diffusion_outbreaks(graph, FLU, found.critical_rate))
    for column, matrix in (("spreading", chances), ("exposure", chances.T)):
        vector = leading(matrix)[1]
        assert found.nodes[column].tolist() == pytest.approx(vector / vector.sum(), abs=1e-6)


def test_rankings_see_the_hubs_however_far_travel_is_above_the_threshold():
    graph = scale_free(60, mean=1e6)
    slow, fast = (mn.Commuting(rate, 3) for rate in (1e-5, 0.1))
    parts = [
        mn.invasion_threshold(graph, MILD, each).nodes["contribution"] for each in (slow, fast)
    ]
    assert parts[0].tolist() == pytest.approx(parts[1].tolist(), abs=1e-6)
    ranked = [mn.rank_closures(graph, MILD, each, count=3, trips="lost") for each in (slow, fast)]
    assert list(ranked[0].index) == list(ranked[1].index)


@pytest.mark.parametrize("seed", range(3))
def test_rerouted_closures_are_no_worse_than_those_by_strength(seed):
    graph, travel = scale_free(40, rng=seed), mn.Commuting(0.01, 1)
    ranked = mn.rank_closures(graph, MILD, travel, count=4, trips="rerouted", candidates=1)
    strongest = sorted(graph, key=graph.degree, reverse=True)[:4]
    closure = mn.Intervention(close_nodes=strongest, trips="rerouted")
    theirs = mn.invasion_threshold(graph, MILD, travel, intervention=closure)
    assert ranked["critical_rate"].iloc[-1] >= theirs.critical_rate * (1 - 1e-6)


def test_the_few_trips_to_a_village_are_sampled():
    """One trip in 300,000 goes there, which is one in the whole of a plain sample."""
    graph = peopled(nx.star_graph(8), [3e7, 3e7] + [200] * 7)
    nx.set_edge_attributes(graph, 1, "weight")
    travel = mn.RoutedTravel(1e-4, stay=5)
    m = expected_outbreaks(graph, FLU, travel)
    found = mn.invasion_threshold(graph, FLU, travel)
    exposure = non_backtracking(m * min(found.critical_rate / travel.rate, 1))[2]
    assert found.nodes["exposure"].tolist() == pytest.approx(exposure, rel=0.02)


def test_the_exposed_count_in_the_mean_field_formula():
    graph = peopled(nx.random_regular_graph(4, 200, seed=1), 1000)
    disease, travel = (
        mn.SEIR(1.5, 0.25, incubation_rate=0.02),
        mn.Diffusion(1e-3, infected_mobility=0),
    )
    found = mn.invasion_threshold(graph, disease, travel, method="mean_field")
    assert found.branching_ratio == pytest.approx(0.5 * 3 / 4 * 1e-3 * 1000 * final_size(1.5) * 50)


def test_a_solver_that_fails_gives_way_to_another(monkeypatch):
    model = peopled(nx.random_regular_graph(4, 200, seed=1), 1000), FLU, mn.Diffusion(1e-3)
    expected = mn.invasion_threshold(*model).critical_rate

    def failing(*_arguments, **_options):
        raise scipy.sparse.linalg.ArpackNoConvergence("", [], [])

    monkeypatch.setattr(scipy.sparse.linalg, "eigs", failing)
    assert mn.invasion_threshold(*model).critical_rate == pytest.approx(expected, rel=1e-6)


def dormitory():
    """Nearly everyone stays at home, but half of one village commutes to a town of its own."""
    graph = nx.DiGraph([(0, 1, {"weight": 1e3}), (2, 3, {"weight": 500}), (1, 3, {"weight": 0.1})])
    return peopled(graph, [1e7, 1e7, 1000, 1000])


def rare_detour():
    """A village lies on a tied route that one trip in a hundred thousand takes."""
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 3e4), (1, 2, 3e4), (0, 3, 1), (3, 2, 1)])
    return peopled(graph, [3e7, 100, 3e7, 100])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("near 1", lambda: mn.invasion_risk(SUBURBS, mn.SIR(1.02, 0.25), ONLY_ILL, samples=9)),
        ("near 1", lambda: mn.simulate(SUBURBS, mn.SIR(1.02, 0.25), ONLY_ILL, duration=1)),
        (
            r"1 node \(2\) up to 5.% of people are away",
            lambda: mn.invasion_risk(dormitory(), FLU, mn.Commuting(None, 1), initial={0: 20}),
        ),
        (
            "rate of 2 are only",
            lambda: mn.invasion_curve(SUBURBS, FLU, mn.Commuting(1e-4, 1), rates=[2], samples=9),
        ),
        ("rate of 2 are only", lambda: mn.invasion_threshold(SUBURBS, FLU, mn.Commuting(2, 1))),
        (
            "drift",
            lambda: mn.invasion_curve(SUBURBS, FLU, mn.Diffusion(1e-9), rates=[0.01], samples=9),
        ),
        (
            "Few of the sampled trips",
            lambda: mn.invasion_risk(
                rare_detour(), FLU, mn.RoutedTravel(2e-4, routing="traffic"), initial={0: 20}
            ),
        ),
        (
            "does not decide how many",
            lambda: mn.simulate(rare_detour(), FLU, mn.RoutedTravel(1e-4), max_steps=1),
        ),
        (
            "1.01 a step, against 1.75",
            lambda: mn.simulate(SUBURBS, mn.SIR(15, 0.125), mn.RoutedTravel(1e-4), max_steps=1),
        ),
        (
            "other neighbours",
            lambda: mn.numbers_present(
                SUBURBS, mn.Commuting(0.1, 1), intervention=mn.Intervention(close_nodes=[1])
            ),
        ),
    ],
)
def test_each_limit_is_told(message, call):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        call()
    assert any(re.search(message, str(each.message)) for each in told)


def test_results_say_what_became_of_trips_and_of_the_growth_rate():
    closure = mn.Intervention(close_nodes=[1], trips="rerouted")
    with warnings.catch_warnings(action="error"):
        commuting, routed = (
            " ".join(mn.simulate(SUBURBS, MILD, each, intervention=closure, rng=1).assumptions)
            for each in (mn.Commuting(1e-3, 1), mn.RoutedTravel(1e-4))
        )
    assert "other neighbours" in commuting
    assert "lost if it is their destination" in routed
    assert f"{np.log(1.125):.3g} a step, against 0.125" in routed
