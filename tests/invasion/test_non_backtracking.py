"""R* against exact percolation and the matrix over all links, and its stand-in on trees."""

import math
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import mobnet as mn
from mobnet.invasion.thresholds.spectrum import Spectrum
from tests.common import FLU, final_size, peopled, scale_free
from tests.invasion.reference import diffusion_outbreaks, expected_reach, non_backtracking

pytestmark = pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
MILD, SLOW = mn.SIR(1.5, 0.25), mn.Diffusion(1e-4)
COLUMNS = ["spreading", "exposure", "contribution"]


@pytest.mark.parametrize("degree", [3, 4, 8])
def test_a_regular_graph_percolates_at_one_over_k_minus_one(degree):
    graph = peopled(nx.random_regular_graph(degree, 300, seed=1), 1000)
    seeds = 1000 / degree * final_size(1.5) / 0.25 * (1 - 1 / 1.5)
    with warnings.catch_warnings(action="error"):
        found = mn.invasion_threshold(graph, MILD, SLOW)
    assert found.critical_rate == pytest.approx(-math.log1p(-1 / (degree - 1)) / seeds, rel=1e-6)
    plain = mn.invasion_threshold(graph, MILD, SLOW, method="spectral")
    assert plain.critical_rate == pytest.approx(-math.log1p(-1 / degree) / seeds, rel=1e-6)
    assert (found.criterion, plain.method) == ("branching", "spectral")


def random_matrix(size, density, spread, seed):
    rng = np.random.default_rng(seed)
    m = rng.lognormal(0, spread, (size, size)) * (rng.random((size, size)) < density)
    return m * (1 - np.eye(size))


@pytest.mark.parametrize("factorise", [False, True])
@given(st.integers(2, 10), st.floats(0.15, 0.9), st.floats(0.1, 3), st.integers(0, 10**6))
def test_random_matrices_have_the_dense_eigenvalue(factorise, size, density, spread, seed):
    m = random_matrix(size, density, spread, seed)
    spectrum = Spectrum(scipy.sparse.csr_array(m))
    spectrum._solver._factorise = factorise
    tails, heads = np.nonzero(m)
    follows = (heads[:, None] == tails) & (tails[:, None] != heads)
    walks = np.linalg.matrix_power(follows.astype(float), len(tails) + 1)
    assert (spectrum.cycles > 0) == walks.any()
    for rate in (0.01, 1, 1e9) if walks.any() else ():
        ratio, *vectors = non_backtracking(m * rate)
        assert spectrum.radius(rate) == pytest.approx(ratio, rel=1e-6)
        if ratio > 1.001:  # Rings can tie, and then no one vector leads.
            mode = spectrum.mode(rate)
            np.testing.assert_allclose(
                [getattr(mode, name) for name in COLUMNS], vectors, atol=1e-5
            )
    assert (spectrum.critical_rate < math.inf) == (spectrum.radius(1e9) > 1.001)


@pytest.mark.parametrize("rate", [1e-4, 0.01, 100])
def test_weak_pairs_of_a_dense_matrix_lose_little(rate, monkeypatch):
    sizes = np.random.default_rng(1).pareto(1.5, 120) + 1
    m = scipy.sparse.csr_array(random_matrix(120, 0.9, 1, 1) * np.outer(sizes, sizes))
    exact, plain = Spectrum(m), Spectrum(m, backtracking=True)
    monkeypatch.setattr("mobnet.invasion.thresholds.non_backtracking._EXACT_UP_TO_LINKS", 0)
    lumped = Spectrum(m)
    assert lumped._pairs.strong.size < exact._pairs.strong.size / 2
    assert plain.radius(rate) > 1.008 * exact.radius(rate)
    assert lumped.radius(rate) == pytest.approx(exact.radius(rate), rel=1e-4)  # About 1/120².
    for name in COLUMNS:
        ours, theirs = (getattr(each.mode(rate), name) for each in (lumped, exact))
        np.testing.assert_allclose(ours, theirs, rtol=0.02)


def test_the_lead_passes_from_one_part_to_another():
    """The strong links of a small clique saturate before it gets to 1; a large one overtakes it."""
    small, large = 1 - np.eye(3), 1e-4 * (1 - np.eye(12))
    spectrum = Spectrum(scipy.sparse.csr_array(scipy.linalg.block_diag(small, large)))
    assert spectrum.critical_rate == pytest.approx(-math.log1p(-1 / 10) / 1e-4, rel=1e-6)


def test_very_unequal_links_need_no_factorising():
    """That would take hours on a large network that is well connected."""
    links = nx.to_scipy_sparse_array(nx.barabasi_albert_graph(150, 2, seed=1), dtype=float)
    m = scipy.sparse.csr_array(links * np.random.default_rng(1).lognormal(0, 5, (150, 1)))
    spectrum = Spectrum(m)
    assert spectrum.slope == pytest.approx(
        non_backtracking(m.toarray() * 1e-20)[0] * 1e20, rel=1e-6
    )
    assert not spectrum._solver._factorise


def test_one_sided_flows_on_a_ladder():
    """Weights that favour one way leave the product round every cycle, and so R*, as it was."""
    links = nx.to_numpy_array(nx.ladder_graph(150))
    along = np.arange(300) % 150
    tilted = links * 3.0 ** (along - along[:, None])
    level, found = (Spectrum(scipy.sparse.csr_array(each)) for each in (links, tilted))
    assert found.slope == pytest.approx(level.slope, rel=1e-6)
    saturated = Spectrum(scipy.sparse.csr_array(-np.expm1(-found.critical_rate * tilted)))
    saturated._solver._factorise = True
    assert saturated.slope == pytest.approx(1, rel=1e-6)


def test_two_cities_are_critical_where_one_infects_the_other_half_the_time():
    cities = peopled(nx.path_graph(2), [1e6, 1e5])
    with pytest.warns(mn.MobnetWarning, match="on a tree.*outbreak in 0 is expected to reach"):
        found = mn.invasion_threshold(cities, FLU, SLOW)
    exact = math.log(2) / diffusion_outbreaks(cities, FLU, 1)[0, 1]
    assert found.critical_rate == pytest.approx(exact, rel=3e-3)
    assert (found.criterion, found.branching_ratio) == ("half_reach", 0)
    assert (found.invades, found.decides) == (True, True)
    assert "half reach" in repr(found)
    assert "too few cycles" in repr(mn.analyze(cities, FLU, mn.Commuting(1e-3, 3), runs=2))


@pytest.mark.parametrize(
    ("graph", "shape"),
    [
        (nx.star_graph(4), "a tree"),
        (nx.DiGraph([(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)]), "a tree"),
        (nx.cycle_graph(4), "one ring"),
        (nx.cycle_graph(5, nx.DiGraph), "one ring"),
    ],
)
def test_with_too_few_cycles_half_of_the_others_are_reached(graph, shape):
    graph = peopled(graph, 1000 * (1 + np.arange(len(graph))))
    with pytest.warns(mn.MobnetWarning, match=shape):
        found = mn.invasion_threshold(graph, FLU, SLOW)

    def share(errors):
        rate = found.critical_rate * (1 + errors * found.relative_error)
        reach = expected_reach(-np.expm1(-diffusion_outbreaks(graph, FLU, rate)))
        return (reach.max() - 1) / (len(graph) - 1)

    assert found.relative_error < 0.03
    assert share(-4) < 0.5 < share(4)
    graph.add_node(len(graph), population=1000)
    assert mn.invasion_threshold(graph, FLU, SLOW).critical_rate == pytest.approx(
        found.critical_rate, rel=4 * found.relative_error
    )


def test_a_long_chain_is_not_limited_by_the_size_of_the_sample():
    chain = peopled(nx.path_graph(1500), 1000)
    found = mn.invasion_threshold(chain, FLU, mn.Diffusion(0))
    chance = scipy.optimize.brentq(lambda p: 2 * (p ** np.arange(1, 750)).sum() - 749.5, 0.5, 1)
    exact = -math.log1p(-chance) / diffusion_outbreaks(chain, FLU, 1)[5, 6]
    assert found.relative_error < 0.03
    assert found.critical_rate == pytest.approx(exact, rel=4 * found.relative_error)


def test_closures_on_a_tree_raise_the_critical_rate():
    model = peopled(nx.path_graph(21), 1e5), MILD, mn.Commuting(1e-3, 3)
    rates = [
        mn.invasion_threshold(*model, intervention=mn.Intervention(close_nodes=nodes, trips="lost"))
        for nodes in ([], [4], [10])
    ]
    assert rates[0].critical_rate < rates[1].critical_rate < rates[2].critical_rate == math.inf
    with pytest.warns(mn.MobnetWarning, match="too few cycles"):
        ranked = mn.rank_closures(*model, count=3, trips="lost")
    assert ranked["critical_rate"].tolist() == [math.inf]
    fan = peopled(nx.DiGraph((0, leaf) for leaf in range(1, 10)), 1e5)
    one_way = mn.Commuting(1e-3, 3, only_infected_travel=True)
    assert mn.rank_closures(fan, MILD, one_way, trips="lost").index.tolist() == [0]


def test_a_late_threshold_is_told():
    """Two faint links among the suburbs make cycles, long after the city has infected them all."""
    graph = peopled(nx.star_graph(30), 1e5)
    graph.add_weighted_edges_from([(1, 2, 1e-4), (3, 4, 1e-4)])
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges(0), 1), "weight")
    with pytest.warns(mn.MobnetWarning, match="few cycles, so R. reaches 1 late"):
        assert mn.invasion_threshold(graph, FLU, SLOW).criterion == "branching"


def test_the_critical_rate_levels_off_or_falls_with_size():
    """To first order, R* goes with ⟨k²⟩ − ⟨k⟩, which converges only for exponents above 3."""

    def rates(exponent):
        graphs = [mn.configuration_model(n, exponent=exponent, rng=1) for n in (1000, 8000)]
        over = {"graph": [mn.with_populations(each, "degree") for each in graphs]}
        table = mn.sweep(None, MILD, mn.Diffusion(0), over=over, per="threshold")
        return table["critical_rate"].iloc[1] / table["critical_rate"].iloc[0]

    assert rates(2.5) < 0.7
    assert rates(3.5) > 0.85


@pytest.mark.slow
def test_runs_bear_it_out_and_not_the_spectral_radius():
    graph, travel = scale_free(500), SLOW
    ours, plain = (
        mn.invasion_threshold(graph, MILD, travel, method=each).critical_rate
        for each in ("network", "spectral")
    )
    runs = mn.invasion_threshold(graph, MILD, travel, method="simulation").critical_rate
    assert ours == pytest.approx(runs, rel=0.2)
    assert plain < 0.8 * runs
