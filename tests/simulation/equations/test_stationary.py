from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import mobnet as mn
from tests.common import peopled, town_map
from tests.simulation.markov.reference import FLU, generator, row, uneven

PEOPLE = np.array([4000, 1000, 2500, 500])
MEASLES = mn.SIR(transmission_rate=40, recovery_rate=48, birth_rate=0.05, density_dependent=True)


def city_and_village(vacation_index, stay=5 / 365):
    G = nx.Graph([("city", "village")])
    nx.set_node_attributes(G, {"city": 10, "village": 1}, "population")
    between_relocations = 11 * (1 + vacation_index)  # One of the eleven moves in a year.
    return (
        G,
        MEASLES,
        mn.TripsAndRelocations(
            between_relocations / vacation_index, stay, between_relocations, relocate_at_once=True
        ),
    )


def papers_equations(vacation_index, births_by_census):
    """Where Skufca and ben-Avraham's Eqs. 7 to 9 settle, as [compartment, home, place]."""
    census = np.array([10, 1])
    relocating = 0.5 / (1 + vacation_index) / census

    def derivative(_time, values):
        x = values.reshape(3, 2, 2)
        infections, recoveries = 40 * x[0] * x[1].sum(axis=0), 48 * x[1]
        change = np.array([-infections, infections - recoveries, recoveries]) - 0.05 * x
        change[0] += 0.05 * np.diag(census if births_by_census else x.sum(axis=(0, 2)))
        for home, other in ((0, 1), (1, 0)):
            moving = relocating[home] * x[:, home, home]
            setting_out = vacation_index * moving - x[:, home, other] * 365 / 5
            change[:, home, home] -= moving + setting_out
            change[:, other, other] += moving
            change[:, home, other] += setting_out
        return change.ravel()

    start = np.multiply.outer([0.12, 0.001, 0.879], np.diag(census)).ravel()
    ended = solve_ivp(derivative, (0, 1e5), start, "LSODA", rtol=1e-8, atol=1e-13)
    return ended.y[:, -1].reshape(3, 2, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("index", "infected", "susceptible"),
    [(0.01, 1.23e-5, 0.20), (1, 1.49e-5, 0.27), (10, 3.89e-5, 0.56), (100, 9.29e-5, 0.83)],
)
def test_the_city_and_village(index, infected, susceptible):
    # The paper fixes births at the census, which gives the reference values. By default they follow
    # residents, whose number relocations shift by up to 0.7%.
    by_census, by_residents = (papers_equations(index, census) for census in (True, False))
    assert by_census[1, :, 1].sum() == pytest.approx(infected, abs=5e-8)
    assert by_census[0, 1].sum() == pytest.approx(susceptible, abs=5e-3)
    model = city_and_village(index)
    homes, places = mn.steady_state(*model), mn.steady_state(*model, by="place")
    np.testing.assert_allclose(homes.T, by_residents.sum(axis=2), rtol=1e-5)
    np.testing.assert_allclose(places.T, by_residents.sum(axis=1), rtol=1e-5)
    fixed = model[0], replace(MEASLES, census_births=True), model[2]
    np.testing.assert_allclose(mn.steady_state(*fixed).T, by_census.sum(axis=2), rtol=1e-5)
    assert places["I"]["village"] == pytest.approx(infected, rel=0.015)
    assert homes["S"]["village"] / homes.loc["village"].sum() == pytest.approx(
        susceptible, abs=5e-3
    )


def test_infection_in_the_village_peaks_at_stays_of_20_to_50_days():
    infected = {
        days: mn.steady_state(*city_and_village(10, days / 365), by="place")["I"]["village"]
        for days in (2, 5, 10, 20, 30, 50, 100)
    }
    assert 20 <= max(infected, key=infected.get) <= 50


@pytest.mark.parametrize(
    "travel",
    [
        mn.Commuting(0.3, 2),
        mn.Diffusion(0.2),
        mn.TripsAndRelocations(10, 2, return_probability=0.3),
        mn.TripsAndRelocations(10, 2, 30, return_probability=0.5, relocate_while_away=True),
    ],
)
def test_numbers_present_are_the_long_run(travel):
    expected = np.diag(PEOPLE).ravel() @ expm(1e4 * generator(uneven(), travel))
    np.testing.assert_allclose(mn.numbers_present(uneven(), travel), expected.reshape(4, 4).sum(0))


def test_diffusion_drains_into_sinks():
    G = nx.DiGraph(
        [(0, 1, {"weight": 3}), (0, 2, {"weight": 1}), (2, 3, {"weight": 1}), (3, 2, {"weight": 1})]
    )
    G.add_node(4)
    nx.set_node_attributes(G, 100, "population")
    np.testing.assert_allclose(mn.numbers_present(G, mn.Diffusion(1)), [0, 175, 112.5, 112.5, 100])


@pytest.mark.parametrize("r", [1, 0.5, 0.2])
def test_a_trip_has_one_plus_r_over_r_legs(r):
    G = nx.complete_graph(4)
    nx.set_node_attributes(G, {0: 1, 1: 0, 2: 0, 3: 0}, "population")
    at_home = mn.numbers_present(G, mn.TripsAndRelocations(50, 2, return_probability=r))[0]
    stops = (1 - at_home) / 2 / (at_home / 50)  # Stops ended, for each trip begun.
    assert stops + 1 == pytest.approx((1 + r) / r)


@pytest.mark.parametrize(("exponent", "edges"), [(1, True), (None, False)])
def test_trips_by_gravity(exponent, edges):
    G = nx.empty_graph(3) if not edges else nx.path_graph(3)
    x, people = np.array([0, 1, 3]), np.array([100, 200, 700])
    for node in G:
        G.nodes[node].update(x=x[node], y=0, population=people[node])
    pull = people / (np.abs(x - x[:, None]) + np.diag([np.inf] * 3)) ** (exponent or 2)
    visits = pull / (people / 1000 @ pull).sum() * 2 / 10 + np.eye(3)
    found = mn.numbers_present(G, mn.TripsAndRelocations(10, 2, distance_exponent=exponent))
    np.testing.assert_allclose(found, people / visits.sum(axis=1) @ visits)


def test_relocations_may_have_a_graph_of_their_own():
    travel = mn.TripsAndRelocations(None, 1, 5, relocations=nx.DiGraph([(2, 0)]))
    np.testing.assert_allclose(mn.numbers_present(row(3, 100), travel), [200, 100, 0])


def test_the_coupling_matrix_is_the_force_of_direct_coupling():
    G, travel = uneven(), mn.DirectCoupling(1, 3)
    w = nx.to_numpy_array(G)
    p = 0.75 * np.eye(4) + 0.25 * w / w.sum(axis=1, keepdims=True)
    coupling = mn.coupling_matrix(G, travel)
    np.testing.assert_allclose(coupling, p / (PEOPLE @ p) @ p.T)
    curves = mn.solve(G, mn.SI(2), travel, initial={0: 10}, times=[0, 1e-5], rtol=1e-12)
    force = -np.log(curves.compartment("S")).diff().iloc[1] / 1e-5
    np.testing.assert_allclose(force, 2 * coupling[0] * 10, rtol=1e-4)


@pytest.mark.parametrize(
    "travel", [mn.Commuting(0.3, 2, infected_mobility=0.5), mn.Diffusion(0.2, infected_mobility=3)]
)
def test_r0_is_the_radius_of_the_next_generation_matrix(travel):
    G, r0 = uneven(), np.array([0.5, 3, 1, 2])
    healthy = (np.diag(PEOPLE).ravel() @ expm(1e4 * generator(G, travel))).reshape(4, 4)
    F = np.einsum("hp,pq,k->hpkq", 0.25 * r0 * healthy / healthy.sum(0), np.eye(4), np.ones(4))
    V = 0.25 * np.eye(16) - generator(G, travel, travel.infected_mobility).T
    expected = np.abs(np.linalg.eigvals(F.reshape(16, 16) @ np.linalg.inv(V))).max()
    assert mn.network_r0(G, mn.SIR(dict(enumerate(r0)), 0.25), travel) == pytest.approx(expected)


@pytest.mark.parametrize(
    "travel", [mn.Commuting(1e-4, 2), mn.DirectCoupling(1, 5), mn.Diffusion(0.1)]
)
def test_r0_of_a_large_network(travel):
    G = mn.with_populations(mn.configuration_model(600, rng=1), "degree")
    seir = mn.SEIR(1.7, 0.25, incubation_rate=0.5, birth_rate=0.01)
    assert mn.network_r0(G, seir, travel) == pytest.approx(1.7)
    hot_spot = mn.SIR({node: 1 + (node == 5) for node in G}, 0.25)
    assert 1 < mn.network_r0(G, hot_spot, travel) < 2


def test_r0_without_recovery_or_transmission():
    assert mn.network_r0(uneven(), mn.SI(1), mn.Diffusion(1)) == np.inf
    assert mn.network_r0(uneven(), mn.SI(0), mn.Diffusion(1)) == 0


@pytest.mark.parametrize("r0", [0.5, 0.99, 1.001, 1.1, 3, 200])
def test_sis_has_its_steady_state_at_one_minus_one_over_r0(r0):
    state = mn.steady_state(uneven(), mn.SIS(r0, 0.2), mn.Commuting(0.3, 2))
    np.testing.assert_allclose(state["I"], PEOPLE * max(1 - 1 / r0, 0), rtol=1e-5)
    np.testing.assert_allclose(state.sum(axis=1), PEOPLE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "travel",
    [mn.Commuting(0.01, 2), mn.Diffusion(0.05, infected_mobility=0.1), mn.DirectCoupling(1, 9)],
)
@pytest.mark.parametrize(
    "disease",
    [
        mn.SIRS({0: 0.5, 1: 3, 2: 0.9, 3: 0, 4: 0.5}, 0.2, waning_rate=0.05),
        mn.SEIR({0: 4, 1: 3, 2: 0.9, 3: 0, 4: 2}, 0.2, incubation_rate=0.3, birth_rate=0.02),
    ],
)
def test_the_steady_state_is_where_solve_ends(disease, travel):
    G = uneven()
    G.add_node(4, population=300)
    curves = mn.solve(G, disease, travel, initial={1: 1, 4: 1}, times=[2e4], rtol=1e-8)
    state = mn.steady_state(G, disease, travel, by="place")
    for name in disease.compartments:
        found = curves.compartment(name, by="place").iloc[0]
        np.testing.assert_allclose(state[name], found, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    "G", [town_map(), peopled(nx.empty_graph(1), 50), peopled(nx.DiGraph([(0, 1)]), [50, 0])]
)
@pytest.mark.parametrize(
    "travel",
    [
        mn.Commuting(0.5, 2),
        mn.Commuting(0, 2),
        mn.Commuting(0.5, 2).as_diffusion(),
        mn.DirectCoupling(0.5, 2),
        mn.Diffusion(0.5),
        mn.TripsAndRelocations(9, 2, 30, return_probability=0.5),
        mn.TripsAndRelocations(None, 2),
    ],
)
def test_empty_and_isolated_nodes(G, travel):
    sis, people = mn.SIS(2, 0.25), sum(size for _, size in G.nodes(data="population"))
    assert mn.numbers_present(G, travel).sum() == pytest.approx(people)
    assert mn.network_r0(G, sis, travel) == pytest.approx(2)
    assert mn.steady_state(G, sis, travel)["I"].sum() == pytest.approx(people / 2)
    curves = mn.solve(G, sis, travel, initial={0: 5}, times=[10])
    run = mn.simulate(G, sis, travel, initial={0: 5}, rng=1, duration=10)
    for result in (curves, run):
        np.testing.assert_allclose(result.history["S"] + result.history["I"], people)


def test_an_intervention_holds_throughout():
    closure = mn.Intervention(close_nodes=[0], start=100)
    disease = mn.SIS({0: 2, 1: 0.5}, 0.2)
    model = row(2, 100), disease, mn.Commuting(1, 1)
    assert mn.network_r0(*model, intervention=closure) == pytest.approx(2)
    np.testing.assert_allclose(mn.steady_state(*model, intervention=closure)["I"], [50, 0])


def test_pairings_with_no_meaning():
    G, commuting = row(3, 100), mn.Commuting(1, 2)
    with pytest.raises(mn.InputError, match="burns out"):
        mn.steady_state(G, FLU, commuting)
    with pytest.raises(mn.InputError, match="never settle"):
        mn.steady_state(G, mn.SIR(2, 0.2, birth_rate=0.1, death_rate=0), commuting)
    with pytest.raises(mn.InputError, match="keep their homes"):
        mn.coupling_matrix(G, mn.Diffusion(1))
    with pytest.raises(mn.InputError, match="Leave out schedule"):
        mn.numbers_present(G, mn.Diffusion(1, schedule={3: 0}))
    with pytest.raises(mn.InputError, match="no rate equations"):
        mn.network_r0(G, FLU, mn.RoutedTravel(0.1))
    with pytest.raises(mn.InputError, match="needs latitude"):
        mn.numbers_present(uneven(), mn.TripsAndRelocations(9, 1, distance_exponent=2))
    G.nodes[1]["x"] = 0.0
    with pytest.raises(mn.InputError, match="Nodes 0 and 1 have the same coordinates"):
        mn.numbers_present(G, mn.TripsAndRelocations(9, 1, distance_exponent=2))
