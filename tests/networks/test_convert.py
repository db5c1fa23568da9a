import inspect
from pathlib import Path

import igraph as ig
import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mobnet as mn
from mobnet.networks.convert import as_backend, as_networkx
from tests.common import FLU, peopled
from tests.test_interface import PUBLIC

TRAVEL = mn.Commuting(0.05, 1)
TOWNS = peopled(mn.lattice(2, 3), 500)
IDS = [[5, 3, 0, 1], ["b", "a", "0", ""], [(1, 0), (0, 1), (0, 0), (2,)], [2, "2", (2, 2), 0.5]]
START = {"initial": {0: 20}, "rng": 1}


def run():
    return mn.simulate(TOWNS, FLU, TRAVEL, **START)


def openflights(**keywords):
    Path("a.dat").write_text('1,"N","N","E","NOR","ENOR",60,10\n2,"S","S","E","SUD","ESUD",50,12\n')
    Path("r.dat").write_text("AA,1,NOR,1,SUD,2,,0,737\n")
    return mn.read_openflights("a.dat", "r.dat", **keywords)


MAKERS = {
    "chain": lambda **k: mn.chain(3, **k),
    "lattice": lambda **k: mn.lattice(3, **k),
    "erdos_renyi": lambda **k: mn.erdos_renyi(20, 3, rng=1, **k),
    "configuration_model": lambda **k: mn.configuration_model(20, rng=1, **k),
    "read_graph": lambda **k: mn.read_graph(pd.DataFrame({"from": ["a"], "to": ["b"]}), **k),
    "read_openflights": openflights,
    "us_airports": mn.datasets.us_airports,
    "us_air_travel": mn.datasets.us_air_travel,
    "link_loads": lambda **k: mn.link_loads(TOWNS, mn.RoutedTravel(0.01), **k),
    "run": lambda **k: run().to_graph(**k),
    "tree": lambda **k: run().invasion_tree(**k),
    "forecast": lambda **k: mn.arrival_forecast(TOWNS, FLU, TRAVEL, **START).to_graph(**k),
}


@pytest.mark.parametrize("maker", MAKERS)
def test_both_backends_hold_the_same_graph(maker, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    usual, other = MAKERS[maker](), MAKERS[maker](backend="igraph")
    ids = other.vs["name"]
    assert (ids, other.is_directed()) == (list(usual), usual.is_directed())
    assert [(ids[one], ids[two]) for one, two in other.get_edgelist()] == list(usual.edges)
    assert nx.utils.graphs_equal(as_networkx(other), usual)
    with pytest.raises(mn.InputError, match=r"backend must be one of .* Did you mean 'igraph'"):
        MAKERS[maker](backend="iGraph")


def test_every_function_that_returns_a_graph_has_a_backend_or_keeps_the_callers():
    signatures = {
        name: inspect.signature(it) for name, it in PUBLIC.items() if inspect.isfunction(it)
    }
    without = {
        name
        for name, signature in signatures.items()
        if "Graph" in str(signature.return_annotation) and "backend" not in signature.parameters
    }
    keeping = {"merge_nodes", "null_model", "with_catchments", "with_populations", "with_traffic"}
    assert without <= keeping


def test_a_graph_comes_back_in_the_callers_kind():
    graph = mn.datasets.us_airports(backend="igraph")
    places = pd.DataFrame({"population": [1e9], "latitude": [40], "longitude": [-90]})
    with pytest.warns(mn.MobnetWarning):
        results = [mn.with_catchments(graph, places), mn.merge_nodes(graph, within_km=50)]
    results += [
        mn.with_populations(graph),
        mn.with_traffic(graph, total=10),
        mn.null_model(graph, rng=1),
    ]
    assert {type(each) for each in results} == {ig.Graph}


def test_the_backend_is_checked_before_any_work(tmp_path):
    for call in (
        lambda **k: mn.read_graph(tmp_path / "missing.csv", **k),
        lambda **k: mn.datasets.openflights(cache=tmp_path, url=tmp_path.as_uri(), **k),
        lambda **k: mn.lattice(10**6, **k),
    ):
        with pytest.raises(mn.InputError, match="backend"):
            call(backend="nx")


@given(
    st.sampled_from(IDS),
    st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]),
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(1, 9)), max_size=8),
)
def test_ids_and_attributes_survive_the_round_trip(ids, kind, edges):
    graph = kind(name="towns", year=2020)
    graph.add_nodes_from(ids, name="Springfield")
    graph.nodes[ids[1]].clear()
    graph.add_edges_from((ids[a], ids[b], {"name" if w % 2 else "weight": w}) for a, b, w in edges)
    converted = as_backend(graph, "igraph")
    back = as_networkx(converted)
    assert list(back.nodes(data=True)) == list(graph.nodes(data=True))
    assert list(back.edges(data=True)) == list(graph.edges(data=True))
    assert back.graph == graph.graph
    assert list(converted.to_networkx()) == ids or isinstance(ids[0], str)
    assert str(converted).startswith("IGRAPH")


@pytest.mark.parametrize("ids", IDS)
def test_an_igraph_result_gives_the_same_run(ids):
    graph = peopled(nx.cycle_graph(ids), [300, 400, 500, 600])
    nx.set_node_attributes(graph, "Springfield", "name")
    first = mn.simulate(graph, FLU, TRAVEL, initial={ids[1]: 20}, rng=1)
    again = mn.simulate(first.to_graph(backend="igraph"), FLU, TRAVEL, initial={ids[1]: 20}, rng=1)
    pd.testing.assert_frame_equal(again.nodes, first.nodes)
