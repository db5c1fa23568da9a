import dataclasses
import math
import warnings

import networkx as nx
import numpy as np
import pytest

import mobnet as mn
from tests.common import FLU, WithCarriers, dying_out, final_size, peopled, scale_free, town_map
from tests.invasion.reference import branching_ratio, expected_outbreaks, non_backtracking

TRAVEL = mn.RoutedTravel(rate=2e-4, infected_mobility=0.5)
SEIR = mn.SEIR(2, 0.25, incubation_rate=0.4)


@pytest.mark.parametrize(
    ("disease", "options"),
    [
        (FLU, {}),
        (mn.SIR(3, 1), {"destinations": "uniform"}),
        (mn.SIR(1.5, 0.04), {"routing": "traffic", "destinations": "strength"}),
        (FLU, {"stay": 6}),
        (SEIR, {}),
        (SEIR, {"stay": "trip_length"}),
        (mn.SEIR(2, 0.25, incubation_rate=0.25), {"stay": 3, "infected_mobility": 0}),
    ],
)
def test_the_sample_matches_every_trip_listed(disease, options):
    graph, travel = town_map(20), dataclasses.replace(TRAVEL, **options)
    m = expected_outbreaks(graph, disease, travel)
    found = mn.invasion_threshold(graph, disease, travel)
    assert 0 < found.relative_error < 0.01
    tolerance = 4 * found.relative_error
    assert found.branching_ratio == pytest.approx(branching_ratio(m), rel=tolerance)
    assert branching_ratio(m * found.critical_rate / travel.rate) == pytest.approx(1, rel=tolerance)
    m = m * min(found.critical_rate / travel.rate, 1)  # Nodes are ranked before links saturate.
    columns = found.nodes[["spreading", "exposure", "contribution"]].T
    np.testing.assert_allclose(columns, non_backtracking(m)[1:], atol=3e-3)


@pytest.mark.slow
def test_the_reported_error_covers_the_spread_between_seeds():
    found = [mn.invasion_threshold(scale_free(150), FLU, TRAVEL, rng=seed) for seed in range(6)]
    rates = np.array([each.critical_rate for each in found])
    assert (
        0 < rates.std(ddof=1) / rates.mean() < 2 * np.mean([each.relative_error for each in found])
    )


def test_the_cut_brings_the_ratio_to_one():
    graph, travel = scale_free(150), mn.RoutedTravel(1e-3)
    found = mn.invasion_threshold(graph, FLU, travel)
    assert found.invades
    cut = mn.invasion_threshold(
        graph, FLU, travel, intervention=mn.Intervention(cut_links=found.travel_cut)
    )
    assert cut.branching_ratio == pytest.approx(1, rel=4 * cut.relative_error)


@pytest.mark.parametrize("method", ["network", "mean_field"])
def test_a_closed_node_is_a_missing_one(method):
    ring = peopled(nx.cycle_graph(8), 500)
    ring.nodes[0]["population"] = 0
    closed = mn.invasion_threshold(
        ring, FLU, TRAVEL, method=method, intervention=mn.Intervention(close_nodes=[0], start=50)
    )
    removed = mn.invasion_threshold(ring.subgraph(range(1, 8)), FLU, TRAVEL, method=method)
    assert closed.critical_rate == pytest.approx(removed.critical_rate, rel=1e-4)


@pytest.mark.parametrize("method", ["network", "mean_field", "simulation"])
@pytest.mark.parametrize("r0", [0, 0.8, 1])
def test_no_invasion_without_local_growth(method, r0):
    found = mn.invasion_threshold(scale_free(30), mn.SIR(r0, 0.25), TRAVEL, method=method)
    assert (found.critical_rate, found.invades, found.travel_cut) == (math.inf, False, 0)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(3)])
@pytest.mark.parametrize("travel", [TRAVEL, mn.Commuting(0.1, 1), mn.Diffusion(0.1)])
def test_no_invasion_without_links(graph, travel):
    found = mn.invasion_threshold(peopled(graph, 1000), FLU, travel)
    assert (found.branching_ratio, found.critical_rate) == (0, math.inf)


def test_a_rate_of_zero_still_has_a_critical_rate():
    still, moving = (
        mn.invasion_threshold(town_map(20), FLU, mn.RoutedTravel(rate)) for rate in (0, 1e-3)
    )
    assert (still.branching_ratio, still.critical_rate) == (0, pytest.approx(moving.critical_rate))


@pytest.mark.parametrize("size", [10, 400])
def test_commuting_and_diffusion_on_a_ring_in_closed_form(size):
    ring, z = peopled(nx.cycle_graph(size), 1000), final_size(2)
    beta, mu, omega, establishment_probability = 0.5, 0.25, 2, 0.5
    visiting = (
        0.5
        * z
        / mu
        * beta
        * establishment_probability
        / (beta * establishment_probability + mu + omega)
    )
    returning = z * 2 / (omega + mu) * establishment_probability
    for travel, seeds in [
        (mn.Commuting(1e-3, omega, infected_mobility=0.5), visiting + returning),
        (mn.Commuting(1e-3, omega, infected_mobility=0.5, only_infected_travel=True), visiting),
        (mn.DirectCoupling(1e-3, omega), 2 * z * 2 * establishment_probability / omega),
        (mn.Diffusion(1e-3, infected_mobility=0.5), 0.5 * z / mu * establishment_probability),
    ]:
        found, each_way = mn.invasion_threshold(ring, FLU, travel), 1000 / 2 * seeds
        assert found.branching_ratio == pytest.approx(-np.expm1(-1e-3 * each_way), rel=1e-6)
        found = mn.invasion_threshold(ring, FLU, travel, method="spectral")
        assert found.branching_ratio == pytest.approx(2 * -np.expm1(-1e-3 * each_way), rel=1e-6)
        assert found.critical_rate == pytest.approx(np.log(2) / each_way, rel=1e-6)


def test_the_mean_field_formula():
    graph = scale_free(300)
    k, b = (
        np.array(list(each.values()))
        for each in (dict(graph.degree), nx.betweenness_centrality(graph, normalized=False))
    )
    n = np.array([graph.nodes[node]["population"] for node in graph])
    classes = np.unique(k)
    size, people, crossing = (
        np.array([f(each[k == c]) for c in classes])
        for f, each in [(len, k), (np.mean, n), (np.mean, b)]
    )
    factor = 1 * 1e-4 * final_size(2) / 0.25
    eta = np.polyfit(np.log(classes), np.log(crossing), 1)[0]
    found = mn.invasion_threshold(graph, FLU, TRAVEL, method="mean_field")
    assert found.branching_ratio == pytest.approx(
        factor * (size * people) @ crossing / (size @ crossing)
    )
    assert found.critical_rate == pytest.approx(TRAVEL.rate / found.branching_ratio)
    assert found.eta == pytest.approx(eta)
    assert found.power_law_ratio == pytest.approx(
        factor * n.mean() * np.mean(k ** (1 + eta)) / k.mean() / np.mean(k**eta)
    )
    diffusing = mn.invasion_threshold(graph, FLU, mn.Diffusion(1e-4), method="mean_field")
    assert diffusing.branching_ratio == pytest.approx(
        factor * n.mean() * np.mean(k * k - k) / k.mean() ** 2
    )


def test_weights_are_never_lengths():
    graph = peopled(nx.cycle_graph(5), 100)
    nx.set_edge_attributes(graph, {edge: 1 + 99 * (0 in edge) for edge in graph.edges}, "weight")
    assert (
        mn.invasion_threshold(graph, FLU, TRAVEL, method="mean_field").nodes["betweenness"].tolist()
        == [1] * 5
    )


def test_the_mean_field_formula_says_when_it_has_no_betweenness():
    with pytest.warns(mn.MobnetWarning, match="no betweenness"):
        found = mn.invasion_threshold(
            peopled(nx.complete_graph(5), 100), FLU, TRAVEL, method="mean_field"
        )
    assert found.branching_ratio == pytest.approx(1e-4 * final_size(2) / 0.25 * 100)


def test_runs_alone_find_the_threshold_of_a_random_graph():
    """On a complete graph outbreaks percolate as on an Erdős–Rényi one, which is sampled here."""
    size, people, disease = 64, 2000, mn.SIR(2, 0.5)
    graph = peopled(nx.complete_graph(size), people)
    found = mn.invasion_threshold(
        graph, disease, mn.RoutedTravel(1e-4), method="simulation", runs=400
    )
    establishment_probability = 1 - dying_out(2, 0.5)
    seeds = (
        people
        * final_size(2)
        * (-np.expm1(-establishment_probability) / 0.5 + 2 * establishment_probability)
        / (size - 1)
    )

    def further_outbreaks(rate, rng):
        chance, left, new = -np.expm1(-rate * seeds), np.full(50_000, size - 1), np.ones(50_000)
        while new.any():
            new = rng.binomial(left, 1 - (1 - chance) ** new)
            left -= new
        return size - 1 - left.mean()

    low, high = (found.critical_rate * (1 + sign * 4 * found.relative_error) for sign in (-1, 1))
    rng = np.random.default_rng(1)
    assert further_outbreaks(low, rng) < size ** (1 / 3) < further_outbreaks(high, rng)
    assert found.confidence_interval[0] < found.critical_rate < found.confidence_interval[1]
    assert found.relative_error < 0.05


def test_tiny_populations_get_a_warning():
    with pytest.warns(mn.MobnetWarning, match="too small"):
        mn.invasion_threshold(scale_free(50, mean=5), FLU, TRAVEL)


@pytest.mark.parametrize(
    ("disease", "travel", "options", "message"),
    [
        (mn.SIS(2, 0.2), TRAVEL, {}, "no invasion threshold"),
        (
            mn.SIR(2, 0.2, birth_rate=0.01),
            TRAVEL,
            {"method": "simulation"},
            "no invasion threshold",
        ),
        (WithCarriers(0.3), TRAVEL, {}, "method='simulation'"),
        (FLU, mn.TripsAndRelocations(60, 5), {}, "no single rate"),
        (FLU, mn.Commuting(0.1, 1, schedule={5: 0}), {}, "steady travel"),
        (FLU, mn.RoutedTravel(0.1, layover=0.5), {"method": "mean_field"}, "no mean-field"),
        (FLU, TRAVEL, {"intervention": [3]}, "must be an Intervention"),
        (FLU, TRAVEL, {"method": "meanfield"}, "Did you mean"),
        (
            FLU,
            TRAVEL,
            {"method": "mean_field", "intervention": mn.Intervention(cut_links={(0, 1): 0.5})},
            "single links",
        ),
    ],
)
def test_pairings_with_no_meaning(disease, travel, options, message):
    with pytest.raises(mn.InputError, match=message):
        mn.invasion_threshold(town_map(), disease, travel, **options)


@pytest.mark.parametrize("size", [90, 300])
def test_one_sided_flows_on_a_chain(size):
    """A tridiagonal matrix has the spectrum of the symmetric one with the same products."""
    chain = peopled(nx.DiGraph(nx.path_graph(size)), 1000)
    nx.set_edge_attributes(chain, {(u, v): 9 if v > u else 1 for u, v in chain.edges}, "weight")
    shares = nx.to_numpy_array(chain) / nx.to_numpy_array(chain).sum(axis=1, keepdims=True)

    def ratio(rate):
        chances = -np.expm1(-rate * 1000 * final_size(2) / 0.25 * 0.5 * shares)
        return np.linalg.eigvalsh(np.sqrt(chances * chances.T)).max()

    found = mn.invasion_threshold(chain, FLU, mn.Diffusion(1e-3), method="spectral")
    assert found.branching_ratio == pytest.approx(ratio(1e-3), rel=1e-6)
    assert ratio(found.critical_rate) == pytest.approx(1, rel=1e-6)
    assert found.nodes["contribution"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_the_error_of_long_trips_is_not_understated():
    model = (peopled(mn.chain(1200), 1000), mn.SIR(2, 0.9), mn.RoutedTravel(1e-4))
    with warnings.catch_warnings(action="ignore", category=mn.MobnetWarning):
        found = [mn.invasion_threshold(*model, rng=seed) for seed in range(2)]
    gap = abs(found[0].critical_rate / found[1].critical_rate - 1)
    assert gap < 4 * math.hypot(*(each.relative_error for each in found))


@pytest.mark.parametrize("travel", [TRAVEL, mn.DirectCoupling(0.01, 1), mn.Diffusion(0.01)])
@pytest.mark.filterwarnings("ignore:.*drift")
def test_places_where_no_one_lives_have_no_outbreaks(travel):
    found = mn.invasion_threshold(peopled(nx.star_graph(30), [1000] + [0] * 30), FLU, travel)
    assert (found.branching_ratio, found.critical_rate) == (0, math.inf)


@pytest.mark.slow
def test_runs_find_the_threshold_in_any_unit_of_time():
    graph = peopled(nx.complete_graph(10), 300)
    quick, slow = (
        mn.invasion_threshold(graph, mn.SIR(4, mu), mn.Diffusion(0.1), method="simulation", runs=20)
        for mu in (0.25, 0.005)
    )
    error = math.hypot(quick.relative_error, slow.relative_error)
    assert slow.critical_rate * 50 == pytest.approx(quick.critical_rate, rel=4 * error)
