"""Births that are fixed at the census."""

import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mobnet as mn
from tests.common import assert_mean, peopled
from tests.simulation.markov.reference import solved, uneven

pytestmark = pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
DISEASE = mn.SIR(3, 0.25, birth_rate=0.06, death_rate=0.04, census_births=True)
TRAVEL = [
    mn.Commuting(0.3, 2, infected_mobility=0.5),
    mn.Diffusion(0.2),
    mn.TripsAndRelocations(10, 2, 20),
]
CONTACTS = pd.DataFrame([[9, 3], [1, 5]], ["child", "adult"], ["child", "adult"])
BY_AGE = mn.AgeStructured(DISEASE, CONTACTS, {"child": 0.25, "adult": 0.75})


@pytest.mark.parametrize("travel", TRAVEL, ids=repr)
def test_the_equations_and_their_steady_state_are_the_plain_ones(travel):
    times = [0, 10, 40, 800]
    expected = solved(uneven(), DISEASE, travel, {0: 10}, times).sum(axis=3)
    found = mn.solve(uneven(), DISEASE, travel, initial={0: 10}, times=times, rtol=1e-9)
    for at, name in enumerate("SIR"):
        np.testing.assert_allclose(found.compartment(name), expected[:, at], rtol=1e-6, atol=1e-6)
    settled = mn.steady_state(uneven(), DISEASE, travel)
    np.testing.assert_allclose(settled.T, expected[-1], rtol=1e-6)


@pytest.mark.parametrize("kernel_from", [0, 10**9])
@pytest.mark.parametrize("travel", [TRAVEL[0], mn.DirectCoupling(0.3, 2)], ids=repr)
def test_each_age_group_nears_its_level_in_the_equations(travel, kernel_from, monkeypatch):
    """dN/dt = bN₀ − dN."""
    name = "mobnet.simulation.equations.integrate._UNKNOWNS_WORTH_A_KERNEL"
    monkeypatch.setattr(name, kernel_from)
    found = mn.solve(uneven(), BY_AGE, travel, initial={0: 10}, times=[30], rtol=1e-9)
    expected = np.array([2000, 6000]) * (1.5 - 0.5 * np.exp(-0.04 * 30))
    assert people_by_group(found) == pytest.approx(expected)


def people_by_group(result):
    last = result.history_by_group.iloc[-1]
    return [sum(last[name, group] for name in "SIR") for group in CONTACTS]


@pytest.mark.parametrize(
    ("travel", "options", "remaining"),
    [
        (mn.RoutedTravel(0.05), {"max_steps": 30, "engine": "individuals"}, 0.96**30),
        (mn.RoutedTravel(0.05), {"max_steps": 30, "engine": "parties"}, 0.96**30),
        *[(each, {"duration": 30}, np.exp(-0.04 * 30)) for each in TRAVEL],
    ],
)
def test_each_age_group_nears_its_level_in_runs(travel, options, remaining):
    runs = (
        mn.simulate(uneven(), BY_AGE, travel, initial={0: 100}, rng=seed, **options)
        for seed in range(20)
    )
    for found, census in zip(
        np.transpose([*map(people_by_group, runs)]), (2000, 6000), strict=True
    ):
        assert_mean(found, census * (1.5 - 0.5 * remaining))


def test_long_steps_keep_the_level():
    disease = mn.SIR(0, 0.01, birth_rate=0.9, death_rate=0.6, census_births=True)
    model = peopled(nx.path_graph(2), [1e6, 0]), disease, mn.Commuting(0.1, 1)
    run = mn.simulate(*model, initial={0: 1}, duration=2000, time_step=1, rng=1)
    assert_mean(run.history["S"].iloc[50::10], 1.5e6)


def test_r0_is_that_of_the_population_that_births_keep_up():
    """Births keep 1,500 people, and each case meets them all."""
    dense = replace(DISEASE, r0=None, transmission_rate=1e-3, density_dependent=True)
    found = mn.network_r0(peopled(nx.empty_graph(1), 1000), dense, mn.Diffusion(0))
    assert found == pytest.approx(1e-3 * 1500 / 0.29)


@pytest.mark.parametrize(("turnover", "drifts"), [(0.002, True), (0.2, False), (50, False)])
def test_births_hold_back_the_drift_of_populations(turnover, drifts):
    """The smaller node gains 4 people in a unit of time, and settles near 1000 + 4/turnover."""
    disease = mn.SIR(0, 1, birth_rate=turnover, census_births=True)
    model = peopled(nx.path_graph(2), [1000, 5000]), disease, mn.Diffusion(1e-3)
    with warnings.catch_warnings(record=True, action="always") as told:
        found = mn.solve(*model, initial={1: 1}, times=[500])
    assert (found.compartment("S").iloc[-1, 0] > 1100) == drifts
    assert any("will drift" in str(each.message) for each in told) == drifts


def test_what_is_refused_or_warned_of():
    with pytest.raises(mn.InputError, match="census_births must be"):
        mn.SIR(2, 0.25, census_births="fixed")
    with pytest.raises(mn.InputError, match="never settle"):
        mn.steady_state(uneven(), replace(DISEASE, death_rate=0), TRAVEL[0])
    with pytest.warns(mn.MobnetWarning, match="no effect without a birth_rate"):
        mn.network_r0(uneven(), mn.SIR(2, 0.25, census_births=True), TRAVEL[0])
