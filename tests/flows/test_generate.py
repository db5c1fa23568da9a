import tracemalloc

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mobnet as mn
from mobnet._support import memory
from mobnet.networks.convert import as_networkx
from tests.flows import plain

pytestmark = pytest.mark.filterwarnings("ignore:Pruning dropped")
PLACES = plain.scattered(12)[::-1].assign(label="town")


@pytest.mark.parametrize("backend", ["networkx", "igraph"])
def test_the_graph_holds_the_matrix_and_the_places(backend, small_blocks):
    before = PLACES.copy()
    graph = as_networkx(mn.flow_graph(PLACES, mn.Gravity(), per_capita=True, backend=backend))
    assert_array_equal(
        nx.to_numpy_array(graph), mn.flow_matrix(PLACES, mn.Gravity(), per_capita=True)
    )
    assert dict(graph.nodes(data=True)) == PLACES.to_dict("index")
    assert graph.is_directed() and graph.graph["units"] == "per_capita"
    assert PLACES.equals(before)


def test_igraph_keeps_a_column_called_name():
    graph = mn.flow_graph(
        plain.scattered(2).assign(name=["A", "B"]), mn.Gravity(), backend="igraph"
    )
    assert (graph.vs["name"], graph.vs["label"]) == (["p0", "p1"], ["A", "B"])


@pytest.mark.parametrize(("top_k", "min_flow"), [(3, 0), (None, 0.05), (3, 0.05), (1, 0)])
def test_pruning_keeps_the_largest_and_counts_the_rest(top_k, min_flow, small_blocks):
    full = mn.flow_matrix(PLACES, mn.Radiation())
    least = np.sort(full, axis=1)[:, [-(top_k or 12)]]
    expected = np.where((full >= least) & (full >= min_flow), full, 0)
    with pytest.warns(mn.MobnetWarning, match=f"dropped {np.sum(full != expected)} flows"):
        graph = mn.flow_graph(PLACES, mn.Radiation(), top_k=top_k, min_flow=min_flow)
    assert_array_equal(nx.to_numpy_array(graph), expected)
    assert_allclose(graph.graph["dropped_flow"], full.sum() - expected.sum())
    assert_allclose(graph.graph["dropped_share"], 1 - expected.sum() / full.sum())


def test_ties_in_pruning_do_not_depend_on_row_order():
    places = plain.grid(5).assign(population=100)
    one, two = (mn.flow_graph(each, mn.Radiation(), top_k=2) for each in (places, places[::-1]))
    assert set(one.edges) == set(two.edges) and len(one.edges) == 50


def test_sampled_weights_are_whole_people():
    graph = mn.flow_graph(PLACES, mn.Gravity(), constraint="total", total=500, sample=True, rng=1)
    assert {type(weight) for *_, weight in graph.edges(data="weight")} == {int}
    assert graph.size("weight") == 500


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (mn.Radiation(), {"constraint": "production", "outflow": 0.1}),
        (mn.CompetingDestinations(), {"constraint": "attraction", "inflow": 0.1}),
    ],
)
def test_pruned_graphs_never_hold_a_square_array(law, options):
    mn.flow_graph(plain.scattered(200), law, top_k=2, **options)  # Loads the kernels.
    places = plain.scattered(2000)
    tracemalloc.start()
    mn.flow_graph(places, law, top_k=2, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000**2 / 3


def test_a_graph_too_large_is_refused_before_any_flow(monkeypatch):
    class Started(Exception):
        pass

    class Tripwire(mn.FlowLaw):
        def flows(self, pairs):
            raise Started

    monkeypatch.setattr(memory, "total_memory", lambda: 4e9)
    for function in (mn.flow_graph, mn.flow_matrix):
        with pytest.raises(mn.InputError, match="top_k="):
            function(plain.scattered(21_000), Tripwire())
    with pytest.raises(Started):
        mn.flow_graph(plain.scattered(3108), Tripwire())


def test_flow_graphs_feed_a_simulation():
    graph = mn.flow_graph(PLACES, mn.Radiation(), constraint="production", outflow=0.1, top_k=3)
    travel = mn.Commuting(rate=0.1, return_rate=10)
    curves = mn.solve(graph, mn.SIR(2, 0.25), travel, initial={"p0": 10}, times=[0, 300])
    assert curves.history["R"].iloc[-1] / PLACES["population"].sum() == pytest.approx(
        0.797, abs=0.01
    )


@pytest.mark.parametrize(
    "options", [{"top_k": 0}, {"top_k": 1.5}, {"min_flow": -1}, {"backend": "x"}]
)
def test_bad_options(options):
    with pytest.raises(mn.InputError, match=next(iter(options))):
        mn.flow_graph(PLACES, mn.Gravity(), **options)
