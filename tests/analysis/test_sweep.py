"""Sweeps over graphs, and of thresholds."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest

import mobnet as mn
from tests.common import FLU, scale_free

GRAPHS = {"small": scale_free(40), "large": scale_free(60)}
TRAVEL = mn.Commuting(1e-3, 3)


def test_each_row_is_the_threshold_of_its_setting():
    over = {"graph": GRAPHS, "r0": [1.5, 2], "method": ["network", "spectral"]}
    table = mn.sweep(GRAPHS["small"], FLU, TRAVEL, over=over, per="threshold", immune=0.1)
    assert len(table) == 8
    for row in table.itertuples():
        model = GRAPHS[row.graph], replace(FLU, r0=row.r0), TRAVEL
        found = mn.invasion_threshold(*model, method=row.method, immune=0.1)
        assert (row.critical_rate, row.risk) == (found.critical_rate, found.risk)
    threads = mn.sweep(None, FLU, TRAVEL, over=over, per="threshold", immune=0.1, workers=2)
    pd.testing.assert_frame_equal(threads, table)


def test_each_graph_has_the_runs_of_its_ensemble(tmp_path):
    options = {"runs": 3, "rng": 1, "initial": {0: 20}}
    files = {"checkpoint": tmp_path / "runs.db", "record": tmp_path / "record.json"}
    over = {"graph": list(GRAPHS.values())}
    table = mn.sweep(None, FLU, TRAVEL, over=over, per="node", **options, **files)
    runs = mn.ensemble(GRAPHS["large"], FLU, TRAVEL, **options)
    own = table[table["graph"] == 1].set_index("id").drop(columns="graph")
    pd.testing.assert_frame_equal(own, runs.nodes)
    assert len(set(json.loads(files["record"].read_text())["over"]["graph"].values())) == 2
    over["graph"][1] = scale_free(60, rng=2)
    with pytest.raises(mn.InputError, match="another network"):
        mn.sweep(None, FLU, TRAVEL, over=over, **options, **files)


@pytest.mark.slow
def test_workers_get_each_graph_and_send_their_warnings():
    over, travel = {"graph": GRAPHS}, mn.Commuting(2, 3)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.warns(mn.MobnetWarning, match="rough guide"):
            thresholds = mn.sweep(None, FLU, travel, over=over, per="threshold", executor=pool)
        runs = mn.sweep(None, FLU, TRAVEL, over=over, runs=2, rng=1, executor=pool)
    pd.testing.assert_frame_equal(runs, mn.sweep(None, FLU, TRAVEL, over=over, runs=2, rng=1))
    found = mn.invasion_threshold(GRAPHS["large"], FLU, travel)
    assert thresholds["critical_rate"].iloc[1] == found.critical_rate


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": {"graph": GRAPHS["small"]}}, "needs graphs"),
        ({"over": {"graph": {"bare": mn.chain(3)}}}, "graph 'bare': No 'population'"),
        ({"over": {"graph": ["a.csv"]}}, "use read_graph"),
        ({"over": {"method": ["spectrum"]}}, "Did you mean"),
        ({"over": {"method": ["spectral"]}, "per": "run"}, "per='threshold'"),
        ({"over": {"initial": [1, 2]}, "initial": {0: 1}}, "no initial cases"),
        ({"over": {"r0": [2]}, "checkpoint": "runs.db"}, "keeps runs"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(mn.InputError, match=message):
        mn.sweep(GRAPHS["small"], FLU, TRAVEL, **{"per": "threshold"} | options)


@pytest.mark.parametrize("option", [{"runs": 20}, {"initial": {0: 1}}, {"duration": 5}])
def test_what_is_only_for_runs_is_warned_of(option):
    with pytest.warns(mn.MobnetWarning, match=f"{next(iter(option))} has no effect"):
        mn.sweep(GRAPHS["large"], FLU, TRAVEL, over={"r0": [2]}, per="threshold", **option)


def test_the_command_replaces_only_its_own_record(cli, tmp_path):
    mn.write_graph(GRAPHS["small"], network := tmp_path / "net.graphml")
    model = "--travel", "commuting", "--rate", 1e-3, "--over", "r0=2", "--per", "threshold"
    command = "sweep", network, *model, "--out", tmp_path / "study.csv"
    assert [cli(*command)[0] for _ in range(2)] == [0, 0]
    (tmp_path / "study.json").write_text('{"my": "settings"}')
    assert "no sweep record" in cli(*command)[2]
    assert (tmp_path / "study.json").read_text() == '{"my": "settings"}'


def test_varying_susceptibility_says_that_r0_is_held():
    groups = ["child", "adult"]
    contacts = pd.DataFrame([[9, 3], [1, 5]], groups, groups)
    aged = mn.AgeStructured(FLU, contacts, {"child": 0.25, "adult": 0.75})
    with pytest.warns(mn.MobnetWarning, match="R₀ is held fixed"):
        mn.sweep(
            GRAPHS["small"], aged, TRAVEL, over={"susceptibility[child]": [0.3]}, runs=1, rng=1
        )
