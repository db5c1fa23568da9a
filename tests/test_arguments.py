"""Every field, keyword and flag of an epidemic changes the result, or is refused, or is warned of.

Each is found by inspection, so a new one fails here until it has a value to be changed to.
"""

import dataclasses
import inspect
import json
import warnings

import networkx as nx
import pandas as pd
import pytest
import typer

import mobnet as mn
from mobnet.cli.app import app
from mobnet.cli.building import Building
from mobnet.cli.reading import Reading


def towns(seed=1):
    graph = nx.connected_watts_strogatz_graph(12, 4, 0.3, seed=seed)
    graph.add_edge(0, 6)
    for node in graph:
        graph.nodes[node].update(population=300 + 100 * node, x=float(node), y=float(node % 3))
    nx.set_edge_attributes(graph, {(u, v): 1 + (u + 2 * v) % 5 for u, v in graph.edges}, "weight")
    return graph


GRAPH = towns()
OTHER = {
    # Diseases
    "r0": 4, "recovery_rate": 0.1, "incubation_rate": 0.2, "waning_rate": 0.2,
    "transmission_rate": 1, "birth_rate": 0.01, "death_rate": 0.01, "density_dependent": True,
    "census_births": True,
    # Mobility models
    "retrace": True,
    "rate": 0.02, "infected_mobility": 20, "h": 0.01, "cancel_trips": True, "routing": "traffic",
    "destinations": "uniform", "stay": 3, "layover": 0.2, "return_rate": 0.3,
    "only_infected_travel": True,
    "schedule": {2: 0.1}, "matched_return_rate": 2, "time_between_trips": 20,
    "time_between_relocations": 50, "return_probability": 0.5, "relocate_at_once": True,
    "relocate_while_away": True, "relocations": towns(2), "distance_exponent": 1,
    # Interventions
    "close_nodes": [5, 8, 10], "cut_links": 0.5, "trips": "lost", "start": 6, "end": 2,
    # Keywords
    "initial": {11: 30}, "rng": 7, "outbreak_threshold": 0.99, "max_steps": 3, "duration": 3,
    "time_step": 0.1, "engine": "parties", "samples": 30, "runs": 11, "rates": [1e-4], "count": 2,
    "candidates": 1, "times": [0, 4], "rtol": 0.01, "by": "place", "method": "DOP853",
    "horizon": 20, "record_every": 4, "immune": 0.3,
}  # fmt: skip
# These change how a result is worked out or kept, and have tests of their own.
NOT_OF_THE_MODEL = {"progress", "workers", "executor", "checkpoint", "record_nodes", "intervention"}
SEIR, SIRS = mn.SEIR(3, 0.5, incubation_rate=0.5), mn.SIRS(3, 0.5, waning_rate=0.1)
TRAVEL = [
    mn.RoutedTravel(5e-4),
    mn.Commuting(1e-3, 1),
    mn.DirectCoupling(1e-3, 1),
    mn.Diffusion(5e-4),
    mn.TripsAndRelocations(400, 2, 200),
]
CLOSURE = mn.Intervention(close_nodes=[6], trips="rerouted")
SEEDED = {"initial": {0: 20}, "rng": 1}
CALLS = {
    "network": (mn.invasion_threshold, SEIR, {"method": "network"}),
    "mean_field": (mn.invasion_threshold, SEIR, {"method": "mean_field"}),
    "simulation": (mn.invasion_threshold, SEIR, {"method": "simulation", "runs": 10}),
    "risk": (mn.invasion_risk, SEIR, SEEDED | {"samples": 200}),
    "reach": (mn.invasion_reach, SEIR, {"samples": 200}),
    "curve": (mn.invasion_curve, SEIR, SEEDED | {"samples": 200, "rates": [5e-4]}),
    "forecast": (mn.arrival_forecast, SEIR, SEEDED | {"samples": 20, "horizon": 60}),
    "closures": (mn.rank_closures, SEIR, {"count": 1, "candidates": 2, "trips": "rerouted"}),
    "simulate": (mn.simulate, SEIR, SEEDED),
    "parties": (mn.simulate, SEIR, SEEDED | {"engine": "parties"}),
    "ensemble": (mn.ensemble, SEIR, SEEDED | {"runs": 2}),
    "solve": (mn.solve, SIRS, {"initial": {0: 20}, "times": [0, 5, 30]}),
    "network_r0": (mn.network_r0, mn.SIR({n: 1 + n % 3 for n in GRAPH}, 0.5), {}),
    "steady_state": (
        mn.steady_state,
        dataclasses.replace(SIRS, r0={n: 2 + n % 3 for n in GRAPH}),
        {},
    ),
}
NOT_FOR_ALL = ("mean_field", "forecast", "parties", "solve", "network_r0", "steady_state")
EXACT = ("Commuting", "DirectCoupling", "Diffusion")
BY_THEORY = ("network", "risk", "reach", "curve", "closures")
INVARIANT = [  # Calls, mobility models, names.
    (["curve"], ["RoutedTravel", *EXACT], {"rate"}),  # `rates` takes its place.
    (["closures"], ["RoutedTravel", *EXACT], {"candidates"}),  # The first may be the best.
    (["network", "mean_field", "closures"], EXACT, {"rng"}),  # Closed forms draw nothing.
    (["mean_field"], ["RoutedTravel"], {"rng"}),
    (BY_THEORY, ["DirectCoupling"], {"recovery_rate", "incubation_rate"}),  # Only R₀ counts.
    # The healthy seed nothing.
    (["network", "reach", "closures"], ["Diffusion"], {"only_infected_travel"}),
    (["mean_field"], ["Commuting", "DirectCoupling"], {"recovery_rate", "incubation_rate"}),
    (["network_r0"], ["DirectCoupling"], {"birth_rate", "death_rate"}),  # `r0` allows for them.
    (["steady_state"], ["Diffusion"], {"by"}),  # Everyone is at home.
    (["parties"], ["RoutedTravel"], {"engine"}),  # It is "parties" already.
]


@pytest.fixture(autouse=True)
def _coarse_searches(monkeypatch):
    monkeypatch.setattr("mobnet.invasion.seeding.itineraries._LEAST_TRIPS", 10_000)
    monkeypatch.setattr("mobnet.invasion.risk.sampling._SAMPLES", (200, 200))
    for name, value in {"_SCOUTING_STRIDE": 30, "_CLEAR_BY": -1e99, "_RESAMPLES": 5}.items():
        monkeypatch.setattr(f"mobnet.invasion.thresholds.simulated.{name}", value)


def numbers(result):
    if isinstance(result, pd.Series | pd.DataFrame):
        return result.to_csv()
    if dataclasses.is_dataclass(result):
        shown = {name: each for name, each in vars(result).items() if name[0] != "_"}
        return [numbers(each) for name, each in shown.items() if name != "assumptions"]
    return repr(result)


def outcome(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", mn.MobnetWarning)
        found = numbers(function(*arguments, **keywords))
    return found, {str(each.message) for each in told}


def changes(function, disease, travel, keywords):
    """Yield each name, and a function that makes the arguments with it changed."""
    arguments = {"disease": disease, "travel": travel} | keywords
    for owner, model in arguments.items():
        for field in dataclasses.fields(model) if dataclasses.is_dataclass(model) else ():
            change = {field.name: OTHER[field.name]}
            yield field.name, lambda o=owner, m=model, c=change: {o: dataclasses.replace(m, **c)}
    for name in list(inspect.signature(function).parameters)[3:]:
        if name not in NOT_OF_THE_MODEL:
            yield name, lambda name=name: {name: OTHER[name]}


@pytest.mark.slow
@pytest.mark.parametrize("travel", TRAVEL, ids=lambda travel: type(travel).__name__)
@pytest.mark.parametrize("call", CALLS)
def test_fields_and_keywords(call, travel):
    function, disease, keywords = CALLS[call]
    if "intervention" in inspect.signature(function).parameters:
        keywords = keywords | {"intervention": CLOSURE}
    usual = {"disease": disease, "travel": travel} | keywords
    try:
        found, told = outcome(function, GRAPH, **usual)
    except mn.InputError:
        assert isinstance(travel, mn.TripsAndRelocations) or call in NOT_FOR_ALL
        return
    ignored = set()
    for name, change in changes(function, disease, travel, keywords):
        try:
            other, also_told = outcome(function, GRAPH, **usual | change())
        except mn.InputError:
            continue
        if other == found and also_told <= told:
            ignored.add(name)
    kind = type(travel).__name__
    allowed = [names for calls, kinds, names in INVARIANT if call in calls and kind in kinds]
    assert not ignored.difference(*allowed)


COMMANDS = {
    "threshold": "threshold",
    "threshold by formula": "threshold --method mean_field",
    "threshold of commuting": "threshold --travel commuting",
    "forecast": "forecast --samples 20 --horizon 60",
    "simulate": "simulate",
    "equations": "simulate --travel commuting --equations",
    "analyze": "analyze --runs 2",
    "sweep": "sweep --over infected_mobility=1,0.5 --runs 2",
}
FLAG_VALUES = {name: str(value) for name, value in OTHER.items()} | {
    "disease": "seir", "travel": "diffusion", "schedule": "2=0.1", "initial": "10=30", "close": "5",
    "cut": "0.5", "population_by": "uniform", "mean_population": "500", "method": "simulation",
    "closures": "1", "per": "node", "over": "r0=2,3", "runs": "12", "top": "2",
    "start_date": "2020-01-01", "transmission_schedule": "2=0.1", "node_rate": "11=0.02",
    "node_return_rate": "11=0.3", "intervention": "close=5", "contacts": "missing.csv",
    "age_shares": "missing.csv", "age_where": "a=b", "susceptibility": "a=1", "group_travel": "a=1",
}  # fmt: skip
# Files in and out, which the tests of reading and building cover.
NOT_MODEL_FLAGS = {"as_json", "out", "seeding", "network", "checkpoint", "workers", "scheduler"}
NOT_MODEL_FLAGS |= {
    field.name for kind in (Reading, Building) for field in dataclasses.fields(kind)
}
INVARIANT_FLAGS = {"threshold by formula": {"--rng"}}


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_flags(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mn.write_graphml(GRAPH, "net.graphml")
    name, *usual = COMMANDS[command].split()

    def run(*more):
        model = ("--r0", 3, "--recovery-rate", 0.5, "--rate", 5e-4)
        status, out, errors = cli(name, "net.graphml", *model, *usual, *more, "--json")
        found = json.loads(out) if status == 0 else {}
        echoes = {"assumptions", "command", "seed", "disease", "travel", "options"}
        return {key: found[key] for key in found.keys() - echoes}, errors

    found, ignored = run(), set()
    assert found[0]
    for option in typer.main.get_command(app).commands[name].params:
        flag = option.opts[0]
        if option.name not in NOT_MODEL_FLAGS and not (option.is_flag and flag in usual):
            value = [] if option.is_flag else [FLAG_VALUES[flag[2:].replace("-", "_")]]
            ignored |= {flag} if run(flag, *value) == found else set()
    assert ignored <= INVARIANT_FLAGS.get(command, set())
