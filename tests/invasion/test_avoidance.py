"""Thresholds, risks and forecasts where travellers avoid infection."""

import dataclasses
import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mobnet as mn
from mobnet.invasion.seeding.estimation import estimator_of
from mobnet.invasion.seeding.matrix import CAUGHT
from mobnet.model import Model
from mobnet.networks.view import as_network
from tests.common import FLU, peopled, scale_free

pytestmark = pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
TRAVEL = mn.RoutedTravel(2e-4, infected_mobility=0.5)
SEVERE = mn.SIR(4, 0.25)


def prevalence_curve(disease):
    susceptible, curve = 1.0, [1e-4]
    while curve[-1] > 1e-6:
        new = susceptible * -np.expm1(-disease.r0 * disease.recovery_rate * curve[-1])
        susceptible -= new
        curve.append(curve[-1] * (1 - disease.recovery_rate) + new)
    return np.array(curve)


def exposure_on_the_way(graph, infected, disease, h):
    """That of one traveller a step between all pairs, who follow the simulator's plain rule."""
    total, beta = 0.0, disease.r0 * disease.recovery_rate
    for target in set(graph) - {infected}:
        distance = nx.shortest_path_length(graph, target)
        crowd = np.zeros(len(graph))
        for level in [1e-9] * 20 + list(prevalence_curve(disease)):
            crowd, before = np.zeros(len(graph)), crowd + 1
            for place in set(graph) - {target}:
                costs = {
                    other: h * (distance[other] - distance[place])
                    + (1 - h) * level * (other == infected)
                    for other in ([target] if target in graph[place] else graph[place])
                }
                best = [other for other in costs if costs[other] == min(costs.values())]
                crowd[best] += before[place] / len(best)
            total += crowd[infected] * -np.expm1(-beta * level)
    return total


def caught_in(graph, node, disease, travel):
    model = Model(as_network(peopled(graph, 1000)), disease, travel)
    seeding = estimator_of(model, np.random.default_rng(1))(1)()
    return seeding.amounts[seeding.rows == node, CAUGHT].sum(dtype=float)


@pytest.mark.parametrize("h", [0.6, 0.1, 0.02])
@pytest.mark.parametrize(
    "edges",
    [
        [(0, 1), (1, 2), (2, 3), (3, 0), (2, 4), (0, 4)],
        [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 5)],
        [(0, 1), (0, 2), (1, 2), (0, 3), (3, 4), (2, 5)],
        [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (1, 6), (0, 7)],
    ],
    ids=["ties", "aside", "no way round", "back"],
)
def test_exposure_is_that_of_travellers_who_follow_the_rule(edges, h):
    """With equal populations, as many travel between any two nodes."""
    graph, disease = nx.Graph(edges), mn.SIR(3, 0.1)
    visits = caught_in(graph, 0, disease, dataclasses.replace(TRAVEL, layover=0))
    plain, wary = (
        caught_in(graph, 0, disease, dataclasses.replace(TRAVEL, h=each)) - visits
        for each in (1, h)
    )
    expected = exposure_on_the_way(graph, 0, disease, h) / exposure_on_the_way(graph, 0, disease, 1)
    assert wary / plain == pytest.approx(expected, abs=0.02)


def test_cancelled_trips_spare_visitors_the_prevalence_that_they_would_meet():
    pair, disease = nx.path_graph(2), mn.SIR(3, 0.1)
    curve = prevalence_curve(disease)
    exposure = -np.expm1(-0.3 * curve)
    wary = caught_in(pair, 0, disease, dataclasses.replace(TRAVEL, cancel_trips=True))
    left = exposure @ (1 - curve) / exposure.sum()
    assert wary / caught_in(pair, 0, disease, TRAVEL) == pytest.approx(left, rel=1e-3)


@settings(max_examples=4)
@given(st.integers(0, 100), st.floats(1.3, 5))
def test_stronger_avoidance_never_lowers_the_critical_rate(seed, r0):
    model = scale_free(40, rng=seed), mn.SIR(r0, 0.25)
    found = [mn.invasion_threshold(*model, mn.RoutedTravel(0, h=h)) for h in (1, 0.5, 0.02)]
    for weak, strong in itertools.pairwise(found):
        error = np.hypot(weak.relative_error, strong.relative_error)
        assert strong.critical_rate > weak.critical_rate * (1 - 4 * error)


def test_a_way_round_that_is_closed_is_no_way_round():
    ring, cut = peopled(nx.cycle_graph(5), 1000), mn.Intervention(cut_links={(2, 3): 1})
    closed = mn.invasion_threshold(ring, SEVERE, mn.RoutedTravel(0, h=0.1), intervention=cut)
    ring.remove_edge(2, 3)
    line = mn.invasion_threshold(ring, SEVERE, mn.RoutedTravel(0, h=0.1))
    assert closed.critical_rate == pytest.approx(line.critical_rate, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("graph", "h"), [("synthetic", 0.1), ("airports", 0.01)])
def test_the_shift_of_the_threshold_is_that_in_simulation(graph, h):
    model = scale_free(500) if graph == "synthetic" else mn.datasets.us_airports(), mn.SIR(3, 0.25)

    def shift(**options):
        plain, wary = (
            mn.invasion_threshold(*model, dataclasses.replace(TRAVEL, h=each), **options)
            for each in (1, h)
        )
        return wary.critical_rate / plain.critical_rate

    assert 1.5 < shift() == pytest.approx(shift(method="simulation", runs=400), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "behaviour", "sign", "from_runs"),
    [
        (4e-5, {"h": 0.1}, -1, True),
        (3e-4, {"h": 0.1}, 1, True),
        (8e-5, {"cancel_trips": True}, -1, False),
    ],
)
def test_risks_are_those_of_an_ensemble_where_it_helps_and_where_it_harms(
    rate, behaviour, sign, from_runs
):
    model, seeds = (scale_free(200), mn.SIR(4, 0.1)), {"initial": {0: 10}}
    plain, travel = mn.RoutedTravel(rate), mn.RoutedTravel(rate, **behaviour)
    risk = mn.invasion_risk(*model, travel, **seeds)
    runs = mn.ensemble(*model, travel, runs=400, rng=1, **seeds)
    assert ("400 runs" in risk.attrs["assumptions"][-1]) == from_runs
    assert (risk - runs.nodes["outbreak_frequency"]).abs().mean() < 0.05
    assert np.sign(risk.mean() - mn.invasion_risk(*model, plain, **seeds).mean()) == sign


def test_a_curve_takes_runs_only_where_outbreaks_are_in_doubt():
    model = scale_free(40), SEVERE, mn.RoutedTravel(0, h=0.1)
    with pytest.warns(mn.MobnetWarning, match="rate of 0.0003: from 60 runs"):
        curve = mn.invasion_curve(*model, rates=[0.03, 3e-4], initial={0: 20}, samples=60)
    runs = mn.sweep(*model, over={"rate": [3e-4]}, initial={0: 20}, runs=60, rng=1, per="run")
    error = runs["diseased_fraction"].sem() * np.sqrt(2)
    assert curve.tolist() == pytest.approx([1, runs["diseased_fraction"].mean()], abs=4 * error)


def test_a_village_among_cities_is_named_and_costs_no_runs():
    graph = peopled(nx.star_graph(60), [10**7] * 60 + [100])
    with pytest.warns(mn.MobnetWarning, match="risk of 60 can be too low"):
        risk = mn.invasion_risk(graph, FLU, mn.RoutedTravel(1e-3, h=0.1), initial={0: 30})
    assert risk[60] < 0.9 < risk.drop(60).min()
    assert "runs" not in risk.attrs["assumptions"][-1]


def test_a_threshold_gives_no_risk_that_would_take_runs():
    found = mn.invasion_threshold(scale_free(100), SEVERE, mn.RoutedTravel(3e-4, h=0.1))
    assert found.invades and found.decides and np.isnan(found.risk)


def test_a_doubt_about_the_verdict_is_confirmed_by_runs():
    pair = peopled(nx.path_graph(2), 1000)
    found = mn.invasion_threshold(pair, FLU, mn.RoutedTravel(5e-4, h=0.1), method="spectral")
    plain = mn.invasion_threshold(pair, FLU, mn.RoutedTravel(5e-4))
    assert not found.decides
    assert found.risk == pytest.approx(plain.risk, abs=4 * 0.25 / np.sqrt(40))


@pytest.mark.parametrize(
    ("method", "h", "message"),
    [
        ("network", 0.1, None),
        ("network", 0, "walk at random"),
        ("mean_field", 0.1, "behaviour (h)"),
    ],
)
def test_what_a_method_leaves_out_is_told(method, h, message):
    with warnings.catch_warnings(record=True, action="always") as told:
        mn.invasion_threshold(scale_free(60), FLU, mn.RoutedTravel(1e-6, h=h), method=method)
    assert [message in str(each.message) for each in told] == ([True] if message else [])


def test_a_forecast_from_runs_is_the_usual_one_where_there_is_nothing_to_avoid():
    """A tree has no ties, and from h = 0.5 there are no detours."""
    model, samples = (peopled(nx.path_graph(3), 20_000), FLU), 400
    cut = mn.Intervention(cut_links=0.5, trips="lost")
    options = {"initial": {0: 1}, "horizon": 90, "samples": samples, "intervention": cut}
    usual, runs = (
        mn.arrival_forecast(*model, mn.RoutedTravel(2e-3, stay=2, h=h), **options) for h in (1, 0.5)
    )
    assert runs.samples == samples and "from runs" in runs.assumptions[-1]
    chance = usual.establishment_probability
    assert runs.establishment_probability == pytest.approx(chance, abs=4 * 0.5 / np.sqrt(samples))
    error = (usual.nodes["q90"] - usual.nodes["q10"]).max() / np.sqrt(2 * samples)
    for name in ("median", "outbreak_median", "delay"):
        assert runs.nodes[name].tolist() == pytest.approx(
            usual.nodes[name].tolist(), abs=1 + 4 * error
        )
    assert runs.nodes["likely_source"].tolist() == usual.nodes["likely_source"].tolist()
    ends = runs.imports.loc[90, [0, 2]].tolist()  # No one passes through them.
    assert ends == pytest.approx(usual.imports.loc[90, [0, 2]].tolist(), rel=0.1)


def test_a_forecast_sees_the_detour():
    """Node 3 is on no shortest path from the seed, and nobody lives there."""
    ring = peopled(nx.cycle_graph(5), [1000, 1000, 1000, 0, 0])
    model = {"graph": ring, "disease": mn.SIR(4, 0.1), "initial": {0: 20, 1: 20}, "horizon": 80}
    plain, wary = (
        mn.arrival_forecast(travel=mn.RoutedTravel(0.02, h=h), samples=30, **model)
        for h in (1, 0.05)
    )
    assert (plain.nodes["probability"][3], wary.nodes["probability"][3]) == (0, 1)


def test_runs_that_all_die_out_still_give_a_forecast():
    with pytest.warns(mn.MobnetWarning, match="died out in every sample"):
        found = mn.arrival_forecast(
            scale_free(20),
            mn.SIR(0.5, 0.25),
            mn.RoutedTravel(0.01, h=0.1),
            initial={0: 20},
            samples=9,
        )
    assert (found.establishment_probability, found.samples) == (0, 9)


def test_whether_a_run_takes_hold_does_not_depend_on_the_horizon():
    """The seed cannot have an outbreak of its own, but can still export one."""
    model = peopled(nx.path_graph(2), 10_000), mn.SIR({0: 0.9, 1: 3}, 0.25)
    short, long = (
        mn.arrival_forecast(
            *model, mn.RoutedTravel(0.01, h=0.9), initial={0: 10}, horizon=each, samples=30
        )
        for each in (1, 200)
    )
    assert 0.45 < short.establishment_probability == long.establishment_probability < 0.9


def test_a_curve_refuses_more_counted_traffic_than_people_can_make():
    pair, travel = peopled(nx.path_graph(2), 1000), mn.RoutedTravel(None, stay=2)
    with pytest.raises(mn.InputError, match="residents cannot make"):
        mn.invasion_curve(pair, FLU, travel, rates=[0.1, 0.5], initial={0: 10})
