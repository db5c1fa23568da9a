"""`invasion_reach`, and the graphs that a threshold gives."""

import warnings

import networkx as nx
import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import mobnet as mn
from mobnet.invasion.risk.percolation import reached
from tests.common import FLU, peopled, scale_free, town_map
from tests.invasion.reference import branching_ratio, diffusion_outbreaks, expected_reach


@given(st.integers(1, 25), st.floats(0, 0.4), st.integers(0, 10**6))
def test_percolation_counts_the_descendants(size, density, seed):
    rng = np.random.default_rng(seed)
    links = scipy.sparse.csr_array((rng.random((size, size)) < density) * 1.0)
    is_open, sizes = rng.random((3, links.nnz)) < 0.6, rng.random(size)
    for kept, found in zip(is_open, reached(links, is_open, sizes), strict=True):
        graph = nx.empty_graph(size, nx.DiGraph)
        graph.add_edges_from(np.transpose(links.nonzero())[kept].tolist())
        expected = [sizes[[node, *nx.descendants(graph, node)]].sum() for node in range(size)]
        assert found == pytest.approx(expected)


def test_reach_is_that_of_every_way_that_the_links_can_fall():
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 3), (3, 1), (0, 3), (3, 4), (4, 2)])
    graph, samples = peopled(graph, [1e7, 1e7, 1e5, 3e5, 2e5]), 20_000
    expected = expected_reach(-np.expm1(-diffusion_outbreaks(graph, FLU, 3e-6))) / 5
    with warnings.catch_warnings(action="error"):
        found = mn.invasion_reach(graph, FLU, mn.Diffusion(3e-6), samples=samples)
    assert found.tolist() == pytest.approx(expected, abs=4 * 0.5 / samples**0.5)


@pytest.mark.slow
@pytest.mark.parametrize("travel", [mn.RoutedTravel(1e-4), mn.Commuting(3e-4, 3)])
def test_reach_agrees_with_runs(travel):
    graph = scale_free(100, mean=5000)
    found = mn.invasion_reach(graph, FLU, travel, samples=10_000)
    for source in (found.idxmin(), found.idxmax()):
        runs = mn.ensemble(graph, FLU, travel, initial={source: 20}, runs=100, rng=1)
        shares = runs.table["diseased_fraction"]
        assert abs(found[source] - shares.mean()) < 0.03 + 4 * shares.sem()


def test_no_reach_from_where_no_outbreak_can_start():
    found = mn.invasion_reach(town_map(1000), FLU, mn.Commuting(0.01, 3), immune={1: 1.0})
    assert found[[1, 6, 8, 10]].tolist() == pytest.approx([0, 0, 2 / 11, 1 / 11])
    assert not mn.invasion_reach(town_map(1000), mn.SIR(0.9, 0.25), mn.Diffusion(1e-6)).any()


@pytest.mark.slow
def test_what_percolation_cannot_follow_is_told():
    suburbs = peopled(nx.star_graph(10), [1e6] + [1e4] * 10)
    disease = mn.SIR({node: 0.8 if node else 3 for node in suburbs}, 0.25)
    with pytest.warns(mn.MobnetWarning, match="from 0 it is 0.09, and cascades give 1.00"):
        mn.invasion_reach(suburbs, disease, mn.Commuting(0.02, 3))
    with pytest.warns(mn.MobnetWarning, match="With avoidance the reach can be too low"):
        mn.invasion_reach(scale_free(50), FLU, mn.RoutedTravel(3e-4, h=0.1))


def test_the_seeding_graph_holds_the_chances_behind_the_threshold():
    graph = nx.relabel_nodes(peopled(scale_free(30), 1000), lambda node: f"n{node}")
    found = mn.invasion_threshold(graph, FLU, mn.Diffusion(2e-4))
    seeding, m = found.seeding_graph(), diffusion_outbreaks(graph, FLU, 2e-4)
    np.testing.assert_allclose(nx.to_numpy_array(seeding), -np.expm1(-m), rtol=1e-6)
    assert seeding.nodes["n3"]["contribution"] == found.nodes.at["n3", "contribution"]
    critical = found.seeding_graph(rate=found.critical_rate)
    assert branching_ratio(nx.to_numpy_array(critical, weight="outbreaks")) == pytest.approx(1)
    strong = found.seeding_graph(min_chance=0.1, backend="igraph")
    assert 0 < strong.ecount() == np.count_nonzero(-np.expm1(-m) >= 0.1) < len(seeding.edges)
    assert strong.vs["name"] == list(graph)


def test_a_seeding_graph_that_would_mislead_or_does_not_exist():
    model = scale_free(60, mean=1e6), FLU, mn.Commuting(0.01, 3)
    with pytest.warns(mn.MobnetWarning, match="give the critical rate"):
        mn.invasion_threshold(*model).seeding_graph()
    with pytest.raises(mn.InputError, match="min_chance"):
        mn.invasion_threshold(*model).seeding_graph(min_chance=2)
    with pytest.raises(mn.InputError, match="no seeding matrix"):
        mn.invasion_threshold(*model, method="mean_field").seeding_graph()


@pytest.mark.parametrize("method", ["network", "mean_field"])
def test_to_graph_adds_the_node_results(method):
    graph = scale_free(60)
    nx.set_edge_attributes(graph, "rail", "mode")
    found = mn.invasion_threshold(graph, FLU, mn.Diffusion(1e-4), method=method)
    result = found.to_graph()
    assert result.nodes[5] == graph.nodes[5] | found.nodes.loc[5].to_dict()
    assert {mode for *_, mode in result.edges(data="mode")} == {"rail"}
    assert "<table" in found._repr_html_()


def test_the_commands(cli, tmp_path):
    mn.write_graph(scale_free(60), one := tmp_path / "one.graphml")
    mn.write_graph(scale_free(70), other := tmp_path / "other.graphml")
    model = "--travel", "diffusion", "--rate", 1e-3
    code, out, _ = cli("threshold", one, *model, "--reach", "--seeding", 0, "--out", tmp_path)
    assert (code, "Widest reach" in out) == (0, True)
    seeding = mn.read_graph(tmp_path / "seeding.graphml")
    assert branching_ratio(nx.to_numpy_array(seeding, weight="outbreaks")) == pytest.approx(1)
    assert "reach" in mn.read_graph(tmp_path / "network.graphml").nodes[0]
    assert "--seeding needs --out" in cli("threshold", one, "--seeding", 0)[2]
    over = "--over", f"graph={one},{other}", "--per", "threshold"
    code, out, err = cli("sweep", *model, *over, "--out", tmp_path / "sweep.csv")
    assert (code, err) == (0, "")
    expected = mn.invasion_threshold(scale_free(70), mn.SIR(1.5, 0.25), mn.Diffusion(1e-3))
    assert f"{expected.critical_rate:.3g}" in out
