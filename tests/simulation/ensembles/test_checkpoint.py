import contextlib
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import mobnet as mn
from mobnet.simulation.ensembles.study import Study
from tests.common import FLU, town_map

CALL = {
    "graph": town_map(10),
    "disease": FLU,
    "travel": mn.RoutedTravel(5e-3),
    "over": {"h": [1, 0.1]},
    "initial": {0: 5},
    "intervention": mn.Intervention(close_nodes=[5, 6], cut_links={(0, 1): 0.5}),
    "per": "run",
    "runs": 20,
    "rng": 1,
}
KILLED_MIDWAY = """
import os, signal, sys
import mobnet as mn
from mobnet.simulation.ensembles.checkpoint import Checkpoint
from tests.simulation.ensembles.test_checkpoint import CALL

signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs start out ignoring it.
keep, kept = Checkpoint.keep, []
def keep_and_die(*arguments):
    kept.append(keep(*arguments))
    if len(kept) == 25:
        os.kill(os.getpid(), getattr(signal, sys.argv[2]))
Checkpoint.keep = keep_and_die
mn.sweep(**CALL, checkpoint=sys.argv[1])
"""


@pytest.fixture
def made(monkeypatch):
    """The runs that are made, rather than read."""
    tasks, run = [], Study.run
    monkeypatch.setattr(
        Study, "run", lambda study, task, *rest: tasks.append(task) or run(study, task, *rest)
    )
    return tasks


@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_the_same_call_goes_on_after_a_kill(ending, tmp_path, made):
    path, root = tmp_path / "runs", Path(__file__).parents[3]
    ended = subprocess.run(
        [sys.executable, "-c", KILLED_MIDWAY, path, ending], cwd=root, capture_output=True
    )
    assert ended.returncode < 0
    resumed = mn.sweep(**CALL, checkpoint=path)
    assert len(made) == 15
    pd.testing.assert_frame_equal(resumed, mn.sweep(**CALL), check_exact=True)


def test_more_runs_fewer_runs_and_other_tables_reuse_what_is_there(tmp_path, made):
    call = CALL | {"checkpoint": tmp_path / "runs", "rng": None}
    seed = mn.sweep(**call | {"runs": 5}).attrs["seed"]
    more, fewer = mn.sweep(**call | {"per": "time"}), mn.sweep(**call | {"runs": 3, "per": "node"})
    assert len(made) == 40
    pd.testing.assert_frame_equal(more, mn.sweep(**CALL | {"rng": seed, "per": "time"}))
    pd.testing.assert_frame_equal(fewer, mn.sweep(**CALL | {"rng": seed, "runs": 3, "per": "node"}))


def heavier():
    graph = town_map(10)
    graph.edges[0, 1]["weight"] += 1
    return graph


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"graph": town_map(11)}, "another network"),
        ({"graph": heavier()}, "another network"),
        ({"disease": mn.SIR(2.1, 0.25)}, "other settings"),
        ({"disease": mn.SIS(2, 0.25)}, "other settings"),
        ({"travel": mn.RoutedTravel(5e-3, destinations=nx.DiGraph([(0, 1)]))}, "other settings"),
        ({"over": {"h": [0.1, 1]}}, "other settings"),
        ({"initial": {1: 5}}, "other settings"),
        ({"intervention": None}, "other settings"),
        ({"max_steps": 10}, "other settings"),
        ({"rng": 2}, "another seed, rng=1"),
    ],
)
def test_another_study_is_refused_and_the_file_kept(change, message, tmp_path):
    call = CALL | {"checkpoint": tmp_path / "runs", "runs": 1}
    mn.sweep(**call)
    before = call["checkpoint"].read_bytes()
    with pytest.raises(mn.InputError, match=message):
        mn.sweep(**call | change)
    assert call["checkpoint"].read_bytes() == before


def test_schedules_are_told_apart_by_their_values(tmp_path):
    def call(schedule):
        travel = mn.Commuting(0.1, 1, schedule=schedule)
        return mn.ensemble(
            town_map(), FLU, travel, runs=2, rng=1, checkpoint=tmp_path / "runs"
        ).table

    assert call(lambda time: float(time < 20)).equals(call(lambda time: 1.0 * (time < 20)))
    with pytest.raises(mn.InputError, match="other settings"):
        call(lambda time: float(time < 30))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 2", "version 2"),
        ("PRAGMA application_id = 7", "not a mobnet checkpoint"),
        ("UPDATE runs SET summary = substr(summary, 1, 50)", "damaged"),
    ],
)
def test_unusable_checkpoints(statement, message, tmp_path):
    call = CALL | {"checkpoint": tmp_path / "runs", "runs": 1}
    mn.sweep(**call)
    with contextlib.closing(sqlite3.connect(call["checkpoint"], isolation_level=None)) as database:
        database.execute(statement)
    with pytest.raises(mn.InputError, match=message):
        mn.sweep(**call)


@pytest.mark.parametrize("text", ["x", "source,target\na,b\n" * 50])
def test_some_other_file_is_never_written_over(text, tmp_path):
    (path := tmp_path / "edges.csv").write_text(text)
    with pytest.raises(mn.InputError, match="left as it was"):
        mn.sweep(**CALL, checkpoint=path)
    assert path.read_text() == text


def test_a_file_of_version_1_still_opens(tmp_path, made):
    """Never write this file anew: it stands for those that users have kept."""
    path = shutil.copy(Path(__file__).with_name("checkpoint_v1.db"), tmp_path)
    table = mn.sweep(**CALL | {"runs": 2}, checkpoint=path)
    assert made == []
    assert table["cases"].tolist() == [1756, 1781, 1839, 1831]
