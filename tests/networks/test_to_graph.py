"""What `to_graph` gives back of the caller's graph."""

import copy
import pickle
import threading

import igraph as ig
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mobnet as mn
from mobnet.model import Model
from mobnet.networks.view import as_network
from mobnet.simulation.engine import RunOptions
from mobnet.simulation.ensembles.fingerprint import fingerprint
from mobnet.simulation.ensembles.tasks import RunMaker
from tests.common import FLU, peopled

TRAVEL = mn.Commuting(0.05, 1)
pytestmark = pytest.mark.filterwarnings("ignore:The model (left out|took)")


def result_of(graph):
    return mn.solve(graph, FLU, TRAVEL, initial={0: 5}, times=[0, 1])


@given(
    st.sampled_from([nx.Graph, nx.DiGraph]),
    st.permutations(range(4)),
    st.dictionaries(
        st.tuples(st.integers(0, 3), st.integers(0, 3)),
        st.dictionaries(st.sampled_from(["weight", "km", "name"]), st.integers(0, 9)),
    ),
    st.booleans(),
)
def test_attributes_of_edges_and_of_the_graph_come_back(kind, order, edges, through_igraph):
    graph = peopled(nx.empty_graph(order, kind), 100)
    graph.graph.update(name="towns", time_unit="day")
    graph.add_edges_from((*pair, record) for pair, record in edges.items())
    network = as_network(ig.Graph.from_networkx(graph) if through_igraph else graph)
    back = network.to_graph(network.table())
    assert (type(back), back.graph, back.size()) == (kind, graph.graph, graph.size())
    for *pair, record in graph.edges(data=True):
        assert back.edges[pair] == {"weight": 1} | record


@pytest.mark.parametrize("convert", [nx.MultiGraph, ig.Graph.from_networkx])
def test_parallel_edges_add_their_weights_and_list_the_rest(convert):
    graph = peopled(nx.empty_graph(3, nx.MultiGraph), 100)
    graph.add_edge(0, 1, weight=2, km=5, line="A")
    graph.add_edge(1, 0, weight=3, km=5)
    graph.add_edge(1, 2, weight=1, km=7)
    assert list(result_of(convert(graph)).to_graph().edges(data=True)) == [
        (0, 1, {"weight": 5, "km": [5, 5], "line": ["A", None]}),
        (1, 2, {"weight": 1, "km": 7}),
    ]


def test_rates_come_back_as_people_and_are_not_multiplied_again():
    graph = peopled(nx.DiGraph([(0, 1, {"weight": 0.1})], units="per_capita"), 200)
    twice = result_of(result_of(graph).to_graph()).to_graph()
    assert (twice.edges[0, 1], twice.graph) == ({"weight": 20}, {"units": "people"})
    assert graph.graph == {"units": "per_capita"}


def test_later_changes_to_either_graph_do_not_reach_the_result():
    graph = peopled(nx.Graph([(0, 1, {"km": 5}), (1, 2, {"km": 6})], year=2020), 100)
    result = result_of(graph)
    before = copy.deepcopy(result.to_graph())
    for each in (graph, result.to_graph()):
        each.graph["year"] = each.edges[0, 1]["km"] = each.nodes[0]["population"] = 1
        each.remove_edge(1, 2)
    assert nx.utils.graphs_equal(result.to_graph(), before)
    assert (before.graph, before.edges[0, 1]["km"]) == ({"year": 2020}, 5)


def test_other_attributes_reach_neither_workers_nor_checkpoints():
    plain, rich = (peopled(nx.path_graph(3), 100) for _ in range(2))
    rich.graph["lock"] = rich.edges[0, 1]["lock"] = threading.Lock()  # It cannot be pickled.
    models = [[Model(as_network(graph), FLU, TRAVEL, {0: 5})] for graph in (plain, rich)]
    assert len({len(pickle.dumps(RunMaker(each, RunOptions(), 1))) for each in models}) == 1
    assert len({fingerprint(each, RunOptions())[:2] for each in models}) == 1
