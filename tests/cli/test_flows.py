import json
from pathlib import Path

import pytest

import mobnet as mn


@pytest.fixture(autouse=True)
def towns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text("id,pop,x,y,out\n01,100,0,0,10\n02,200,1,0,20\n03,300,3,0,30\n")
    Path("twins.csv").write_text("id,pop,x,y\na,1,0,0\nb,1,0,0\n")


@pytest.mark.parametrize("outflow", ["out", "0.1"])
def test_flows_are_written(cli, outflow):
    flags = f"--law radiation --constraint production --outflow {outflow} --top-k 1"
    status, printed, told = cli("flows", "towns.csv", *flags.split(), "--out", "f.graphml")
    assert status == 0 and "Weights are people" in printed and "Pruning dropped 3 flows" in told
    graph = mn.read_graph("f.graphml")
    assert (
        graph["01"]["02"]["weight"] == pytest.approx(8) and graph.nodes["03"]["population"] == 300
    )


def test_json_with_given_distances_and_rates(cli):
    Path("km.csv").write_text("from,to,km\n01,02,2\n01,03,100\n02,03,100\n")
    flags = "--set k=0.001 --set c=1 --distances km.csv --per-capita --json"
    result = json.loads(cli("flows", "towns.csv", *flags.split())[1])
    assert result["units"] == "per_capita" and result["people"] == pytest.approx(21.8)
    assert result["largest"][0] == {"source": "01", "target": "02", "weight": pytest.approx(0.1)}


def test_a_seed_repeats_a_sample(cli):
    command = [
        "flows",
        "towns.csv",
        "--constraint",
        "total",
        "--total",
        999,
        "--sample",
        "--rng",
        1,
    ]
    assert cli(*command) == cli(*command) and "999 people" in cli(*command)[1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("twins.csv", "set --min-distance to"),
        ("towns.csv --law radiaton", "Did you mean 'radiation'"),
        ("towns.csv --set gamma=2", "'k', 'a', 'b', 'c'"),
        ("towns.csv --set c", "c=1.5"),
        ("towns.csv --constraint production", "--constraint production needs --outflow"),
        ("towns.csv --rng 1", "Add --sample"),
        ("towns.csv --distance km", "--distances"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_bad_input_keeps_the_old_file(cli, arguments, named):
    Path("f.graphml").write_text("old")
    status, printed, told = cli("flows", *arguments.split(), "--out", "f.graphml")
    assert (status, printed) == (2, "") and named in told
    assert Path("f.graphml").read_text() == "old"
