import json
from pathlib import Path

import pytest

import mobnet as mn
from mobnet.cli.reading import Reading, load_distances


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_a_network_goes_through_every_format(cli):
    Path("in.txt").write_text("von\tnach\tpax\n01\tb\t1,500\n")
    Path("places.csv").write_text("key,people\n01,5\nb,6\nc,0\n")
    flags = "--source von --target nach --weight pax --decimal . --delimiter tab --undirected"
    flags += " --nodes places.csv --id key --population people --json"
    status, out, err = cli("convert", "in.txt", "a.graphml", *flags.split())
    assert (status, err) == (0, "")
    assert json.loads(out) == {"nodes": 3, "edges": 1, "directed": False, "files": ["a.graphml"]}
    for step in (
        "a.graphml b.gexf.gz",
        "b.gexf.gz c.gml",
        "c.gml d.xlsx",
        "d.xlsx e.parquet --nodes-out f.csv",
    ):
        assert cli("convert", *step.split())[::2] == (0, "")
    graph = mn.read_graph("e.parquet", nodes="f.csv")
    assert list(graph.edges(data="weight")) == [("01", "b", 1500)]
    assert dict(graph.nodes(data="population")) == {"01": 5, "b": 6, "c": 0}
    assert not graph.is_directed()


def test_a_table_of_places_is_cleaned(cli):
    Path("raw.csv").write_text("Census\n\nKey;People\n01;1 200\n")
    assert cli("convert", "raw.csv", "clean.csv", "--id", "Key", "--population", "People")[0] == 0
    assert Path("clean.csv").read_text().split() == ["id,population", "01,1200"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,km\nA,B,1\n", "Choose with --weight, or count each row as 1 with --unweighted."),
        ("from;to;flow\nA;B;1,234\n", "with --decimal '.' or --decimal ','."),
        ("Paris,Rome\nA,B\n", "with --source and --target, or give --header-row 0 if"),
        ("from,to,flow\nA,B,id=3\n", "'id=3' is not a number"),
    ],
)
def test_errors_speak_of_flags(cli, text, expected):
    Path("in.csv").write_text(text)
    status, out, err = cli("convert", "in.csv", "out.graphml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert expected in err
    assert not Path("out.graphml").exists()


def test_warnings_speak_of_flags(cli):
    mn.write_graphml(mn.chain(2), "in.graphml")
    assert "Keep them with --nodes-out." in cli("convert", "in.graphml", "out.csv")[2]


def test_an_error_in_the_distances_says_which_flags_reach_them():
    Path("km.csv").write_text("von,nach,km\nA,B,5\n")
    with pytest.raises(mn.InputError, match="only --distance, --encoding and --decimal"):
        load_distances(Path("km.csv"), Reading())


def test_distances_take_the_ids_of_the_places():
    Path("km.csv").write_text(",1001,1003\n1001,0,5\n1003,5,0\n")
    with pytest.warns(mn.MobnetWarning, match="Joined 2 ids"):
        distances = load_distances(Path("km.csv"), Reading(), ["01001", "01003"])
    assert distances.loc["01001", "01003"] == 5


def test_a_null_model_is_that_of_the_library(cli):
    graph = mn.configuration_model(30, rng=1)
    mn.write_graph(graph, "a.graphml")
    status, out, _ = cli("convert", "a.graphml", "b.graphml", "--null-model", "degree", "--rng", 7)
    assert status == 0 and "seed 7" in out
    assert mn.read_graph("b.graphml").edges == mn.null_model(graph, rng=7).edges
    assert "--null-model links" in cli("convert", "a.graphml", "b.gml", "--null-model", "links")[2]
    for flags in (["--rng", 7], ["--null-model", "degrees"]):
        status, _, errors = cli("convert", "missing.graphml", "c.graphml", *flags)
        assert status != 0 and "--null-model" in errors
