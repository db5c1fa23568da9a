"""Whatever the commands write, a script can."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mobnet as mn
from tests.common import FLU, peopled, scale_free


@pytest.fixture
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mn.write_graphml(scale_free(60), "net.graphml")
    return mn.read_graph("net.graphml")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ([], []),
        (
            ["--r0", 2, "--rate", 1e-3, "--stay", 1],
            [mn.SIR(2, 0.25), mn.RoutedTravel(1e-3, stay=1)],
        ),
    ],
)
def test_analyze_and_save_do_what_the_command_does(flags, model, graph, cli):
    assert cli("analyze", "net.graphml", "--runs", 3, "--out", "typed", *flags)[0] == 0
    result = mn.analyze(graph, *model, runs=3)
    *tables, report = map(Path, result.save("scripted"))
    for path in tables:
        assert path.read_bytes() == Path("typed", path.name).read_bytes()

    def results(page):
        text = page.read_text(encoding="utf-8")
        return text[text.index("<h1>") : text.index("<h2>Assumptions")], text[
            text.index("<script") :
        ]

    assert results(report) == results(Path("typed", "report.html"))
    assert pd.read_csv("typed/nodes.csv")["risk"].tolist() == pytest.approx(
        result.nodes["risk"].tolist()
    )


def test_commuting_has_no_avoidance_to_compare(graph):
    model = graph, mn.SIR(2, 0.25), mn.Commuting(1e-3, 1)
    result = mn.analyze(*model, runs=2)
    assert result.avoiding is result.threshold_avoiding is result.avoidance_effect is None
    assert result.threshold.critical_rate == mn.invasion_threshold(*model).critical_rate
    assert "avoid infection" not in Path(result.save("out")[-1]).read_text(encoding="utf-8")
    with pytest.raises(mn.InputError, match="h is for routed travel"):
        mn.analyze(*model, h=0.1)


def test_a_sweep_writes_the_commands_record(graph, cli):
    cli("sweep", "net.graphml", "--over", "h=1,0.1", "--runs", 2, "--initial", "0=5")
    model = graph, mn.SIR(1.5, 0.25), mn.RoutedTravel(1e-3)
    mn.sweep(*model, over={"h": [1, 0.1]}, runs=2, initial={0: 5}, rng=1, record="own.json")
    typed, own = (json.loads(Path(name).read_text()) for name in ("sweep.json", "own.json"))
    assert set(own.pop("assumptions")) < set(typed.pop("assumptions"))
    assert typed.pop("command").startswith("mobnet sweep")
    assert own == typed | {"command": None}


def test_a_node_with_no_cases_is_no_seed():
    line = peopled(nx.path_graph(3), 1000)
    found = mn.analyze(line, initial=pd.Series([10, 0, 0]), runs=2).nodes["effective_distance"]
    assert found.tolist() == pytest.approx([0, 1, 2 + np.log(2)])


def test_a_record_holds_long_settings_whole(graph):
    closure = mn.Intervention(close_nodes=range(10, 50), trips="lost")
    travel = mn.RoutedTravel(0, destinations=graph)
    mn.sweep(graph, FLU, travel, over={"h": [1]}, runs=1, intervention=closure, record="own.json")
    record = json.loads(Path("own.json").read_text())
    assert record["intervention"]["close_nodes"] == list(range(10, 50))
    assert record["travel"]["destinations"] == record["network_sha256"]


@pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
@pytest.mark.parametrize(
    ("r0", "cases", "leaves_out"), [(0.5, 30, False), (3, 1, False), (3, 2, True)]
)
def test_the_comparison_leaves_out_only_a_few_runs_that_died_by_chance(r0, cases, leaves_out):
    graph = peopled(nx.complete_bipartite_graph(3, 8), 2000)
    disease = mn.SIR({node: 3 if node else r0 for node in graph}, 0.25)
    travel = mn.RoutedTravel(3e-3, h=0.5, infected_mobility=0)
    result = mn.analyze(graph, disease, travel, initial={0: cases}, runs=100)
    effect, means = result.avoidance_effect, [result.baseline, result.avoiding]
    same = effect[["without", "with"]].tolist() == pytest.approx(
        [e.diseased_fraction for e in means]
    )
    assert (effect["left_out"] > 0) == leaves_out != same
    assert effect["runs"] + effect["left_out"] == 100 and effect["ci_low"] < effect["ci_high"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
def test_a_chosen_rate_scales_counted_traffic():
    """Every trip is one hop, so avoidance can change nothing."""
    graph = mn.with_populations(mn.configuration_model(40, rng=1), "uniform", mean=2000)
    busy = set(sorted(graph, key=graph.degree)[-12:])
    for one, other, edge in graph.edges(data=True):
        edge["weight"] = 10 if {one, other} <= busy else 0.02
    model = graph, mn.SIR(2, 0.25), mn.RoutedTravel(None, destinations=graph)
    result = mn.analyze(*model, choose_rate=True, runs=2)
    without, avoiding = result.threshold, result.threshold_avoiding
    error = 4 * (without.relative_error + avoiding.relative_error) + 1e-3
    assert avoiding.rate == pytest.approx(without.rate)
    assert avoiding.critical_rate == pytest.approx(without.critical_rate, rel=error)
