"""Travellers who go home by the route that they came."""

import collections
import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import mobnet as mn
from tests.common import assert_mean, peopled, standard_scores, town_map
from tests.invasion.reference import round_trips
from tests.simulation.routed.reference import reference_runs
from tests.simulation.routed.test_against_reference import (
    INITIAL,
    LIMIT,
    RUNS,
    SEIR,
    SIR,
    STEPS,
    features,
    kernel_runs,
)

ENGINES = ("individuals", "parties")
CASES = {
    "ties by traffic": (SIR, {"routing": "traffic"}),
    "detours and stays": (SEIR, {"h": 0.05, "stay": "trip_length", "layover": 0.5}),
    "loops": (SIR, {"h": 0, "stay": 2, "cancel_trips": True}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_both_engines_are_the_reference(case):
    disease, options = CASES[case]
    travel = mn.RoutedTravel(0.03, retrace=True, **options)
    expected = features(*reference_runs(town_map(), disease, travel, INITIAL, RUNS, 2, STEPS))
    for engine in ENGINES:
        ours = features(*kernel_runs(disease, travel, engine))
        assert standard_scores(ours, expected).max() < LIMIT, engine
    anew = features(*kernel_runs(disease, replace(travel, retrace=False)))
    assert standard_scores(anew, expected).max() > LIMIT


@pytest.mark.filterwarnings("ignore:Routed travel runs in whole steps")
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("retrace", "cut", "share"), [(False, 0, 3 / 4), (True, 0, 1 / 2), (True, 0.4, 7 / 10)]
)
def test_the_share_of_trips_that_meet_one_of_two_routes(engine, retrace, cut, share):
    """Node 0 sends one wave to node 3 of a ring, and node 1 infects all who pass through it.

    The cut starts with the wave and ends while it is away. It moves trips to node 1's side.
    """
    ring, people = peopled(nx.cycle_graph(6), [10_000, 10, 0, 0, 0, 0]), 10_000
    travel = mn.RoutedTravel(
        dict.fromkeys(ring, 0) | {0: 1},
        destinations=nx.DiGraph([(0, 3)]),
        stay=2,
        retrace=retrace,
        schedule={1: 0},
    )
    disease = mn.SI(dict.fromkeys(ring, 0) | {1: 1e9})
    closure = mn.Intervention(cut_links={(4, 5): cut}, trips="rerouted", end=3)
    options = {"initial": {1: 10}, "max_steps": 9, "engine": engine, "intervention": closure}
    runs = mn.ensemble(ring, disease, travel, runs=40, rng=1, **options)
    assert_mean((runs.table["cases"] - 10) / people, share)


def test_link_loads_are_those_of_every_trip_listed():
    graph = peopled(town_map(), 10_000)
    travel = mn.RoutedTravel(None, routing="traffic", retrace=True)
    expected = collections.Counter()
    for home, _, nodes, trips in round_trips(graph, travel):
        expected.update(dict.fromkeys(itertools.pairwise([home, *nodes]), trips))
    loads, anew = (
        nx.get_edge_attributes(mn.link_loads(graph, replace(travel, retrace=each)), "weight")
        for each in (True, False)
    )
    assert loads == pytest.approx(dict(expected))
    assert anew != pytest.approx(dict(expected), rel=0.01)


def test_a_run_does_not_depend_on_where_it_is_paused():
    """Recording nodes leaves the kernel after every step, with trips under way."""
    model = town_map(20), SIR, mn.RoutedTravel(0.03, h=0.05, retrace=True)
    whole, paused = (
        mn.simulate(*model, initial=INITIAL, rng=1, record_nodes=each) for each in (False, True)
    )
    assert np.array_equal(whole.history, paused.history)


def test_text_is_refused():
    with pytest.raises(mn.InputError, match="retrace must be True or False"):
        mn.RoutedTravel(0.1, retrace="no")
