from collections import Counter

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mobnet as mn


def test_the_configuration_model_follows_its_power_law_and_is_uncorrelated():
    graph = mn.configuration_model(3000, exponent=2.5, min_degree=2, rng=1)
    degrees, values = np.array([degree for _, degree in graph.degree]), np.arange(2, 55)
    assert 2 <= degrees.min() <= degrees.max() <= 54
    edges = [2, 3, 4, 6, 10, 20, 55]
    expected = np.histogram(values, edges, weights=values**-2.5)[0]
    assert (
        stats.chisquare(np.histogram(degrees, edges)[0], 3000 * expected / expected.sum()).pvalue
        > 1e-3
    )
    assert abs(nx.degree_assortativity_coefficient(graph)) < 4 / graph.number_of_edges() ** 0.5
    assert nx.number_of_selfloops(graph) == 0


def test_all_graphs_with_the_degrees_are_equally_likely():
    rng = np.random.default_rng(1)
    seen = Counter(frozenset(mn.configuration_model([2] * 5, rng=rng).edges) for _ in range(600))
    assert len(seen) == 12  # The five-cycles on labelled nodes.
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3


@given(st.lists(st.integers(0, 7), min_size=1, max_size=8))
def test_a_sequence_is_met_exactly_or_refused(degrees):
    if nx.is_graphical(degrees):
        assert [
            degree for _, degree in mn.configuration_model(degrees=degrees, rng=1).degree
        ] == degrees
    else:
        with pytest.raises(mn.InputError, match="No simple graph"):
            mn.configuration_model(degrees=degrees)


def test_a_sequence_that_stub_matching_never_meets_is_met():
    assert mn.configuration_model([59] * 60, rng=1).number_of_edges() == 60 * 59 // 2


@pytest.mark.parametrize(
    "make", [mn.configuration_model, lambda n, rng: mn.erdos_renyi(n, 4, rng=rng)]
)
def test_seeds_repeat(make):
    assert (
        list(make(100, rng=1).edges) == list(make(100, rng=1).edges) != list(make(100, rng=2).edges)
    )


def test_erdos_renyi_has_its_mean_degree():
    assert mn.erdos_renyi(2000, 6, rng=1).number_of_edges() == pytest.approx(
        6000, abs=4 * 6000**0.5
    )


def test_chains_and_lattices():
    assert nx.is_isomorphic(mn.chain(6, periodic=True), nx.cycle_graph(6))
    assert mn.lattice(3, 4).number_of_edges() == 17
    assert set(mn.lattice(4, periodic=True)[0]) == {1, 3, 4, 12}


@pytest.mark.parametrize(
    "call",
    [
        lambda: mn.configuration_model(0),
        lambda: mn.configuration_model(10, max_degree=10),
        lambda: mn.configuration_model(10, rng=-1),
        lambda: mn.configuration_model(3, degrees=[1, 1]),
        lambda: mn.erdos_renyi(5, 5),
        lambda: mn.lattice(10**6),
        lambda: mn.with_populations(mn.chain(3), by="size"),
        lambda: mn.with_populations(mn.chain(1)),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(mn.InputError):
        call()


def test_populations_follow_strength_in_both_libraries():
    graph = nx.DiGraph(
        [("b", "a", {"weight": 3}), ("a", "c", {"weight": 1}), ("c", "c", {"weight": 9})]
    )
    assert dict(mn.with_populations(graph, mean=80).nodes(data="population")) == {
        "b": 90,
        "a": 120,
        "c": 30,
    }
    assert mn.with_populations(ig.Graph.from_networkx(graph), mean=80).vs["population"] == [
        90,
        120,
        30,
    ]


@pytest.mark.parametrize("form", [dict, lambda view: view, lambda view: pd.Series(dict(view))])
def test_degrees_by_id_keep_their_ids(form):
    real = nx.les_miserables_graph()
    assert dict(mn.configuration_model(degrees=form(real.degree), rng=1).degree) == dict(
        real.degree
    )
