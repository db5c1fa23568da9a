import dataclasses
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import mobnet as mn
from mobnet.model import Model
from mobnet.networks.view import as_network
from mobnet.simulation.engine import RunOptions
from mobnet.simulation.ensembles.fingerprint import fingerprint
from mobnet.simulation.ensembles.hashes_v1 import network_hash
from tests.common import FLU, peopled, town_map

HERE = Path(__file__).parent


def places(power=1):
    graph = peopled(nx.empty_graph(4, nx.DiGraph), 200)
    for node in graph:
        graph.nodes[node].update(x=float(node) ** power, y=0.0)
    return graph


def study(travel, graph=None, disease=FLU, **options):
    graph = town_map(10) if graph is None else graph
    usual = {"graph": graph, "disease": disease, "travel": travel}
    return usual | {"initial": {0: 9}, "runs": 2, "rng": 1} | options


CLOSED = mn.Intervention(close_nodes=[5], cut_links={(0, 1): 0.5}, trips="lost", start=3)
# The first release wrote a file for each, in version_1/. Never write them anew.
RELEASED = {
    "routed": study(
        mn.RoutedTravel(0.01, h=0.1, destinations=nx.DiGraph([(0, 3), (3, 4)])), max_steps=30
    ),
    "commuting": study(mn.Commuting(0.1, 1, schedule={5: 0.5}), duration=20, time_step=0.5),
    "trips": study(mn.TripsAndRelocations(60, 2), places(), outbreak_threshold=0.1),
    "function": study(mn.Commuting(0.1, 1, schedule=lambda time: float(time < 9))),
    "intervention": study(mn.DirectCoupling(0.1, 1), intervention=CLOSED),
}
GAPS = {"trips": "the coordinates", "function": "the schedule function"}


def hashes(call):

    given = {name: call[name] for name in call.keys() - {"graph", "runs", "rng"}}
    options = RunOptions(**{name: given.pop(name) for name in vars(RunOptions()) if name in given})
    return fingerprint([Model(as_network(call["graph"]), **given)], options)[:2]


@pytest.mark.parametrize("name", RELEASED)
def test_version_1_opens_as_it_is_and_migrates_with_a_new_run(name, tmp_path, made, recwarn):
    path = Path(shutil.copy(HERE / "version_1" / f"{name}.db", tmp_path))
    call, before = RELEASED[name] | {"checkpoint": path}, path.read_bytes()
    old = mn.ensemble(**call).table
    assert (made, path.read_bytes()) == ([], before)
    assert [GAPS[name] in str(each.message) for each in recwarn] == [True] * (name in GAPS)

    resumed = mn.ensemble(**call | {"runs": 3}).table
    recwarn.clear()
    assert mn.ensemble(**call | {"runs": 3}).table.equals(resumed)
    assert resumed[:2].equals(old)
    assert (made, len(recwarn)) == ([(0, 2)], 0)
    other = {
        "trips": {"graph": places(3)},
        "function": {"travel": mn.Commuting(0.1, 1, schedule=lambda _time: 1)},
    }
    with pytest.raises(mn.InputError, match="other settings"):
        mn.ensemble(**call | other.get(name, {"initial": {0: 8}}))


@pytest.mark.parametrize("name", RELEASED)
def test_version_2_opens(name, tmp_path, made):
    """Its hashes go by the names and values of the compiled arrays. A change needs a migration."""
    path = shutil.copy(HERE / "version_2" / f"{name}.db", tmp_path)
    assert len(mn.ensemble(**RELEASED[name], checkpoint=path).table) == 2
    assert made == []


@pytest.mark.filterwarnings("ignore:.*version 1")
def test_the_incidence_of_version_1_runs_is_the_fall_in_susceptibles(tmp_path):
    path = shutil.copy(HERE / "version_1" / "commuting.db", tmp_path)
    runs = mn.ensemble(**RELEASED["commuting"], checkpoint=path)
    assert runs.incidence.sum() + 9 == pytest.approx(runs.table["cases"].mean())


def test_the_hash_in_sweep_records_is_that_of_the_first_release():

    released = "aafdb44b08ba539d1d59ad75aa8aa44f35eed23e703839e36b170524c89e0fc0"
    assert network_hash(as_network(town_map())) == released


@pytest.mark.filterwarnings("ignore:census_births")
def test_every_field_of_every_model_changes_the_fingerprint():
    other = {
        "census_births": True,
        "destinations": "uniform",
        "routing": "traffic",
        "trips": "rerouted",
        "schedule": {3: 0.5},
        "close_nodes": [2],
        "cut_links": 0.1,
        "end": 6,
        "relocations": nx.DiGraph([(0, 1)]),
    }
    graph = town_map(10)
    for node in graph:
        graph.nodes[node].update(x=node, y=0)
    travels = [
        mn.RoutedTravel(0.01, stay=2),
        mn.Commuting(0.1, 1),
        mn.DirectCoupling(0.1, 1),
        mn.Commuting(0.1, 1).as_diffusion(),
        mn.TripsAndRelocations(60, 2, 900),
    ]
    seen = []
    for travel in travels:
        disease = mn.SIRS(recovery_rate=0.2, transmission_rate=0.002, waning_rate=0.1)
        call = study(travel, graph, disease, intervention=CLOSED)
        changes = [{}, {"initial": None}, {"outbreak_threshold": 0.9}, {"intervention": None}]
        if isinstance(travel, mn.RoutedTravel):
            changes += [{"max_steps": 9}, {"engine": "parties"}]
        else:
            changes += [{"duration": 9}, {"time_step": 0.01}]
        for owner in ("disease", "travel", "intervention"):
            for name in {each.name for each in dataclasses.fields(call[owner])} - {"r0"}:
                old = getattr(call[owner], name)
                new = not old if isinstance(old, bool) else other.get(name) or (old or 0.2) / 2
                changes.append({owner: dataclasses.replace(call[owner], **{name: new})})
        seen += [hashes(call | change) for change in changes]
    assert len(set(seen)) == len(seen)


def test_subclasses_are_known_by_what_they_do():
    class Reordered(mn.SIR):
        compartments = ("S", "R", "I")

    class Renamed(mn.Commuting):
        pass

    usual = hashes(study(mn.Commuting(0.1, 1)))
    assert hashes(study(Renamed(0.1, 1))) == usual
    assert hashes(study(Renamed(0.1, 1), disease=Reordered(2, 0.25))) != usual


@pytest.mark.slow
def test_neither_the_process_nor_the_last_digits_matter():
    script = f"from {__name__} import *; print([hashes(each) for each in RELEASED.values()])"
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=HERE.parents[2],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        text=True,
    )
    assert printed.strip() == str([hashes(each) for each in RELEASED.values()])
    exact, noisy, other = (
        hashes(study(mn.Commuting(0.1 * (1 + error), 1))) for error in (0, 1e-15, 1e-8)
    )
    assert exact == noisy != other


@pytest.mark.parametrize(
    ("schedule", "options"),
    [
        (lambda time: math.cos(8 * math.pi * time), {"time_step": 0.25}),  # 1 at every quarter.
        (lambda time: float(time < 1200), {"disease": mn.SIR(2, 0.005)}),
    ],
)
def test_a_schedule_is_known_wherever_runs_read_it(schedule, options, tmp_path):
    def run(schedule):
        travel = mn.Commuting(0.1, 1, schedule=lambda time: (1 + schedule(time)) / 2)
        return mn.ensemble(**study(travel, checkpoint=tmp_path / "runs", **options)).table

    assert run(lambda _time: 1).equals(run(lambda _time: 1.0))
    with pytest.raises(mn.InputError, match="another schedule"):
        run(schedule)
