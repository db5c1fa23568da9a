"""The public files, against the figures that come with them."""

import networkx as nx
import pytest

import mobnet as mn
from tests.io.helpers import quietly

GRAPH_FILES = {
    "cdata.graphml": (2, 1),
    "withdesc.graphml": (2, 1),
    "moviegalaxies.graphml": (27, 102),
    "Les Miserables.gexf": (77, 254),
    "zeroweight.gexf": (2, 1),
    "test.graphml": (6, 7),
    "links.net": (4, 7),
    "celegansneural.gml": (297, 2359),
    "short.graphml": (1, 0),
    "exptest.graphml": (41, 118),
    "nested.xml": (14, 12),
    "yed_created_edges.graphml": (5, 3),
}


@pytest.mark.parametrize("name", GRAPH_FILES)
def test_graph_files_open_with_all_their_nodes_and_edges(public_data, name):
    path = public_data / "graph-files" / name
    nodes, edges = GRAPH_FILES[name]
    assert len(quietly(mn.read_graph, path)) == nodes
    assert quietly(mn.read_graph, path, weight=False).size("weight") == edges


def test_gephis_node_table_repeats_an_id(public_data):
    with pytest.raises(mn.InputError, match="line 4: the id '2' is a duplicate"):
        mn.read_graph(public_data / "graph-files" / "test_utf8_chars_with_bom.csv")


def test_openflights(public_data):
    with pytest.warns(mn.MobnetWarning, match="892 routes"):
        graph = mn.read_graph(public_data / "openflights")
    assert (len(graph), len(graph.edges), graph.size("weight")) == (3214, 36907, 67663 - 892)
    sizes = sorted(map(len, nx.weakly_connected_components(graph)))
    assert (len(sizes), sizes[-1]) == (7, 3188)
    assert graph.nodes["JFK"]["city"] == "New York"


def test_us_counties(public_data):
    folder = public_data / "us-counties-2000"
    graph = mn.read_graph(folder / "flows.csv", nodes=folder / "counties.csv")
    assert (len(graph), len(graph.edges), graph.size("weight")) == (3108, 161522, 34097929)
    assert dict(graph.out_degree(weight="weight")) == dict(graph.nodes(data="out_commuters"))


def test_new_york_polygons(public_data):
    folder = public_data / "new-york-2011"
    graph = mn.read_graph(
        folder / "NY_commuting_flows_2011.csv", nodes=folder / "NY_counties_2011.geojson"
    )
    assert (len(graph), len(graph.edges)) == (62, 1954)
    manhattan = graph.nodes["36061"]
    assert (manhattan["latitude"], manhattan["longitude"]) == pytest.approx(
        (40.78, -73.97), abs=0.03
    )


def test_austrian_distances(public_data):
    assert mn.read_distances(public_data / "austria" / "austria.csv", distance="Dij").shape == (
        9,
        9,
    )


def test_german_counties_add_up_to_the_files_own_total(public_data):
    path = public_data / "germany" / "kreise.csv"
    places = quietly(mn.read_places, path, id="Schlüssel-nummer", population="insgesamt")
    assert (len(places), places["population"].sum()) == (401, 83_019_213)
