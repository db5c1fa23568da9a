"""One network gives one answer, however it is held."""

import copy
import math
import random

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mobnet as mn
from mobnet.networks.view import as_network
from tests.common import FLU, peopled, town_map

TRAVEL = mn.RoutedTravel(rate=0.02, h=0.1, routing="traffic")


def shuffled(graph):
    rng, result = random.Random(1), nx.Graph()
    result.add_nodes_from(rng.sample(list(graph.nodes(data=True)), len(graph)))
    result.add_edges_from((v, u, data) for u, v, data in reversed(list(graph.edges(data=True))))
    return result


def split_in_two(graph, kind):
    result = kind()
    result.add_nodes_from(graph.nodes(data=True))
    for u, v, weight in graph.edges(data="weight"):
        result.add_weighted_edges_from([(u, v, weight / 4), (v, u, 3 * weight / 4)])
    return result


FORMS = {
    "shuffled": shuffled,
    "directed": lambda graph: split_in_two(graph, nx.DiGraph),
    "multigraph": lambda graph: split_in_two(graph, nx.MultiGraph),
    "igraph": lambda graph: ig.Graph.from_networkx(shuffled(graph), vertex_attr_hashable="name"),
    "igraph multigraph": lambda graph: ig.Graph.from_networkx(split_in_two(graph, nx.MultiDiGraph)),
}


def answers(graph):
    return [
        mn.simulate(graph, FLU, TRAVEL, initial={0: 5}, rng=1).nodes,
        mn.invasion_threshold(graph, FLU, TRAVEL).nodes,
        mn.invasion_threshold(graph, FLU, TRAVEL, method="mean_field").nodes,
        mn.invasion_risk(graph, FLU, TRAVEL, initial={0: 5}, samples=100).to_frame(),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_network_gives_the_same_answers(form):
    for ours, theirs in zip(answers(town_map(5)), answers(FORMS[form](town_map(5))), strict=True):
        pd.testing.assert_frame_equal(ours, theirs.sort_index())


def test_ids_of_any_kind_come_back_as_they_were_in_the_callers_order():
    ids = [("a", 1), 2**62 + 1, "01001", frozenset({1}), 0.5, 7]
    graph = peopled(nx.path_graph(ids), 200)
    run = mn.simulate(graph, FLU, mn.RoutedTravel(0.1), initial={("a", 1): 30}, rng=1)
    assert [(node, type(node)) for node in run.nodes.index] == [(node, type(node)) for node in ids]
    assert list(run.to_graph()) == ids
    assert set(run.nodes["infected_by"].iloc[1:]) <= set(ids)
    assert mn.effective_distance(graph, ("a", 1)).iloc[1] == 1


def test_no_function_changes_its_graph_or_global_random_state():
    graph = town_map(5)
    before, state = copy.deepcopy(graph), (random.getstate(), np.random.get_state()[1].copy())  # noqa: NPY002
    answers(graph)
    mn.with_populations(graph, mean=3)
    mn.configuration_model(50)
    mn.erdos_renyi(50, 2)
    assert nx.utils.graphs_equal(graph, before)
    assert random.getstate() == state[0]
    assert (np.random.get_state()[1] == state[1]).all()  # noqa: NPY002


def test_repairs_are_told_once_with_counts_at_the_callers_line():
    graph = peopled(nx.Graph([(0, 0, {"weight": 2}), (0, 1, {"weight": 0}), (1, 2)]), 10)
    with pytest.warns(
        mn.MobnetWarning, match="1 self-loop.*1 edge of weight 0.*1 edge with no"
    ) as told:
        network = as_network(graph)
    assert (len(told), told[0].filename) == (1, __file__)
    assert network.degree.tolist() == [0, 1, 1]


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf, "3", True])
def test_bad_amounts_are_named(bad):
    with pytest.raises(mn.InputError, match="weight of edge 'a' to 'b'"):
        as_network(nx.Graph([("a", "b", {"weight": bad})]))
    with pytest.raises(mn.InputError, match="population of node 1"):
        mn.simulate(peopled(nx.path_graph(2), np.array([5, bad], dtype=object)), FLU, TRAVEL)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph(), "empty"),
        ("routes.graphml", "read_graph"),
        (nx.path_graph(3), "No 'population' on 3 nodes.*with_populations"),
        (ig.Graph(2, vertex_attrs={"name": ["a", "a"]}), "'a' is missing or repeated"),
        (peopled(nx.path_graph(3), 0), "No one lives"),
    ],
)
def test_bad_graphs_are_named(graph, message):
    with pytest.raises(mn.InputError, match=message):
        mn.simulate(graph, FLU, TRAVEL)


@pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(0, 9)), min_size=1),
    st.booleans(),
)
def test_links_are_the_sum_of_both_directions(edges, directed):
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_weighted_edges_from(edges)
    expected = nx.to_numpy_array(graph, nodelist=sorted(graph))
    expected = expected + expected.T if directed else expected
    np.fill_diagonal(expected, 0)
    assert (as_network(graph).links.toarray() == expected).all()


@pytest.mark.parametrize("backend", ["networkx", "igraph"])
def test_per_capita_flows_are_the_same_network_as_people(backend, tmp_path):
    places = peopled(mn.chain(4), [100, 900, 0, 4000])
    people, rates = (
        mn.flow_graph(places, mn.Gravity(k=1e-4), per_capita=per_capita, backend=backend)
        for per_capita in (False, True)
    )
    mn.write_graphml(rates, tmp_path / "rates.graphml")
    for graph in (rates, mn.read_graph(tmp_path / "rates.graphml")):
        np.testing.assert_allclose(
            as_network(graph).flows.toarray(), as_network(people).flows.toarray()
        )
    with pytest.warns(mn.MobnetWarning, match="per capita"):
        mn.write_graph(rates, tmp_path / "rates.csv", nodes=tmp_path / "nodes.csv")


def test_new_results_replace_old_ones_and_leave_the_users_own():
    graph = peopled(nx.path_graph(2), 10)
    graph.nodes[0].update(risk=0.9, effective_distance=0)
    graph.nodes[1].update(risk="low")
    result = mn.simulate(graph, FLU, TRAVEL, rng=1).to_graph()
    assert dict(result.nodes(data="risk")) == {0: None, 1: "low"}


def test_a_lost_leading_zero_is_suggested():
    with pytest.raises(mn.InputError, match="Did you mean '01001'"):
        mn.effective_distance(nx.path_graph(["15001", "01001", "10011"]), "1001")


@pytest.mark.parametrize(
    "travel", [mn.Commuting(None, 1), mn.Diffusion(None), mn.RoutedTravel(None)]
)
def test_counted_travel_without_weights_is_told(travel):
    graph = mn.with_populations(nx.complete_graph(5), "uniform")
    with pytest.warns(mn.MobnetWarning, match="each carries one person"):
        mn.simulate(graph, mn.SIR(0.5, 0.5), travel, initial={0: 1}, rng=1)


@pytest.mark.parametrize("name", ["passengers", "Weight"])
def test_traffic_under_another_name_is_told(name):
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, 5, name)
    with pytest.warns(mn.MobnetWarning, match=f"'{name}' plays no part"):
        mn.effective_distance(graph, 0)
