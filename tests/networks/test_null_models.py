import itertools
import random
from collections import Counter

import igraph as ig
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mobnet as mn
from tests.common import peopled

KEEPS = ["links", "degree", "strength"]
any_warning = pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")


def weighted(graph, spread=0.5, seed=1):
    weights = np.random.default_rng(seed).lognormal(0, spread, graph.size()).tolist()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return graph


def degrees(graph):
    linked = nx.to_numpy_array(graph, sorted(graph)) > 0
    return [each.sum(axis=1).tolist() for each in (linked, linked.T, linked & linked.T)]


def strengths(graph):
    flows = nx.to_numpy_array(graph, sorted(graph))
    return np.concatenate([flows.sum(axis=0), flows.sum(axis=1)])


def weight_pairs(graph):
    flows = nx.to_numpy_array(graph)
    return Counter(zip(flows.flat, flows.T.flat, strict=True))


@any_warning
@pytest.mark.parametrize("keep", KEEPS)
@settings(max_examples=15)
@given(st.booleans(), st.integers(8, 14), st.integers(0, 1000))
def test_what_is_promised_is_kept_whatever_the_order(keep, directed, size, seed):
    graph = peopled(weighted(nx.gnp_random_graph(size, 0.45, seed, directed), seed=seed), 50)
    before = graph.copy()
    null = mn.null_model(graph, keep, rng=seed)
    assert nx.utils.graphs_equal(graph, before)
    assert (type(null), list(null.nodes.items())) == (type(graph), list(graph.nodes.items()))
    assert degrees(null) == degrees(graph) and not nx.number_of_selfloops(null)
    if keep == "strength":
        assert strengths(null) == pytest.approx(strengths(graph), rel=1e-6)
    else:
        assert weight_pairs(null) == weight_pairs(graph)
    assert keep != "links" or set(null.edges) == set(graph.edges)

    backward = type(graph)()
    backward.add_nodes_from(list(graph)[::-1])
    backward.add_edges_from(list(graph.edges(data=True))[::-1])
    other = mn.null_model(ig.Graph.from_networkx(backward), keep, rng=seed)
    assert nx.utils.edges_equal(other.to_networkx().edges(data="weight"), null.edges(data="weight"))


@pytest.mark.filterwarnings("error")
def test_an_air_network_is_rewired_and_keeps_its_strengths():
    graph = mn.datasets.us_air_travel()
    state = random.getstate()
    null = mn.null_model(graph, "strength", rng=1)
    assert random.getstate() == state
    assert degrees(null) == degrees(graph)
    assert strengths(null) == pytest.approx(strengths(graph), rel=1e-6)
    assert len(null.edges & graph.edges) < 0.6 * graph.size()
    least = [min(weight for *_, weight in each.edges(data="weight")) for each in (graph, null)]
    assert least[1] >= least[0] / 2
    assert null.graph == graph.graph | {"null_model": "strength"}
    assert null.edges != mn.null_model(graph, "strength", rng=2).edges
    with pytest.warns(mn.MobnetWarning, match="outnumber the residents"):
        mn.null_model(mn.with_traffic(graph, total=2e7), "links", rng=1)


@any_warning
@pytest.mark.parametrize(
    "graph", [nx.path_graph(5), nx.DiGraph([(0, 1), (1, 0), (2, 3), (3, 2), (0, 4), (5, 2)])]
)
def test_every_network_with_the_degrees_is_as_likely(graph):
    pairs = (itertools.permutations if graph.is_directed() else itertools.combinations)(graph, 2)
    ends = sorted(itertools.chain(*graph.edges))
    if graph.is_directed():  # A target for each source, to spare most of the subsets.
        sources, targets = zip(*graph.edges, strict=True)
        choices = {
            frozenset(zip(sources, it, strict=True)) for it in itertools.permutations(targets)
        }
    else:
        choices = map(frozenset, itertools.combinations(pairs, graph.size()))
    possible = {
        edges
        for edges in choices
        if sorted(itertools.chain(*edges)) == ends
        and all(a != b for a, b in edges)
        and degrees(type(graph)(list(edges))) == degrees(graph)
    }
    drawn = Counter(frozenset(mn.null_model(graph, rng=seed).edges) for seed in range(200))
    assert drawn.keys() == possible and len(possible) > 3
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


@any_warning
def test_shuffled_weights_land_anywhere_and_either_way_round():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 0, 2), (1, 2, 3), (2, 1, 4), (2, 3, 5)])
    drawn = Counter(mn.null_model(graph, "links", rng=seed)[0][1]["weight"] for seed in range(80))
    assert drawn.keys() == {1, 2, 3, 4}
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


@pytest.mark.parametrize("keep", KEEPS)
def test_a_symmetric_network_stays_symmetric(keep):
    flows = nx.to_numpy_array(mn.null_model(nx.karate_club_graph().to_directed(), keep, rng=1))
    assert (flows == flows.T).all()


def test_a_link_that_no_other_can_replace_stays_with_a_warning():
    graph = weighted(nx.circulant_graph(1000, [1, 7]), 0.1)
    graph.add_edge(0, 100, weight=5e4)
    with pytest.warns(mn.MobnetWarning, match="heaviest 7 of 2,001, with 96% of the real traffic"):
        null = mn.null_model(graph, "strength", rng=2)  # Some draws find that link by chance.
    assert null.has_edge(0, 100) and degrees(null) == degrees(graph)
    assert strengths(null) == pytest.approx(strengths(graph), rel=1e-6)


@pytest.mark.parametrize(
    ("graph", "keep"),
    [
        (weighted(nx.star_graph(6)), "degree"),
        (weighted(nx.complete_graph(6)), "strength"),
        (nx.petersen_graph(), "links"),
        (nx.DiGraph([(0, 1)]), "strength"),
    ],
)
def test_a_network_that_cannot_be_randomised_is_warned_of(graph, keep):
    with pytest.warns(mn.MobnetWarning, match="100% of the edges .* poor control"):
        mn.null_model(graph, keep, rng=1)


@pytest.mark.parametrize("keep", KEEPS)
def test_loops_stay_and_all_that_is_lost_is_told(keep):
    graph = nx.MultiDiGraph(
        weighted(nx.circulant_graph(12, [1, 2]).to_directed(), 0.1), units="per_capita"
    )
    graph.add_edge(0, 1, weight=0.5, km=3)
    graph.add_weighted_edges_from([(0, 0, 0.25), (0, 6, 0)])
    with pytest.warns(mn.MobnetWarning) as told:
        null = mn.null_model(peopled(graph, 100), keep, rng=1)
    assert str(told[0].message) == (
        "The null model turned per-capita weights into people and added 1 parallel edge to others "
        "and left out 1 edge of weight 0 and dropped 'km' from the edges."
    )
    assert (null[0][0], null.size(), null.graph["units"]) == ({"weight": 25}, 49, "people")
    assert null.size("weight") == pytest.approx(100 * graph.size("weight"))


def test_bad_input_is_refused():
    with pytest.raises(mn.InputError, match=r"keep must be one of .* Did you mean 'degree'"):
        mn.null_model(nx.path_graph(4), "degrees")
    with pytest.raises(mn.InputError, match="no traffic between nodes"):
        mn.null_model(nx.Graph([(0, 0)]))
