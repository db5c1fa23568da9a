"""The theory, for travellers who go home by the route that they came."""

import collections
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import mobnet as mn
from mobnet.invasion.seeding.estimation import estimator_of
from mobnet.model import Model
from mobnet.networks.view import as_network
from tests.common import FLU, dying_out, peopled, town_map
from tests.invasion.reference import expected_outbreaks
from tests.invasion.test_avoidance import caught_in

TRAVEL = mn.RoutedTravel(2e-4, infected_mobility=0.5, retrace=True)


@pytest.mark.parametrize(
    ("disease", "options", "closed"),
    [
        (FLU, {}, []),
        (mn.SEIR(2, 0.25, incubation_rate=0.4), {"stay": "trip_length", "layover": 0.5}, []),
        (FLU, {"routing": "traffic", "stay": 2}, [(0, 5)]),
    ],
)
def test_the_seeding_matrix_is_that_of_every_trip_listed(disease, options, closed):
    graph, travel = town_map(20), replace(TRAVEL, **options)
    closure = mn.Intervention(cut_links=dict.fromkeys(closed, 1), trips="rerouted")
    model = Model(as_network(graph), disease, travel, intervention=closure if closed else None)
    estimate = estimator_of(model, np.random.default_rng(1))
    samples = travel.rate * np.array([estimate(0.1)().outbreaks().toarray() for _ in range(30)])
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    graph.remove_edges_from(closed)
    for retrace in (True, False):
        m = expected_outbreaks(graph, disease, replace(travel, retrace=retrace))
        # Amounts are kept in single precision.
        assert (abs(samples.mean(axis=0) - m) <= 4.5 * error + 1e-6 * m).all() == retrace


def exposure_on_the_way(graph, disease, h, stay):
    """In node 0, that of one traveller a step between all other pairs, by the simulator's rule."""
    beta, mu = disease.r0 * disease.recovery_rate, disease.recovery_rate
    susceptible, curve = 1.0, [0.0] * 12 + [1 / (1000 * (1 - dying_out(disease.r0, mu)))]
    while curve[-1] > 1e-4:
        new = susceptible * -np.expm1(-beta * curve[-1])
        susceptible -= new
        curve.append(curve[-1] * (1 - mu) + new)
    curve = [0.0] * stay + curve
    exposure, total = -np.expm1(-beta * np.pad(curve, (0, stay + 2 * len(graph)))), 0.0
    for target in set(graph) - {0}:
        distance, crowd = nx.shortest_path_length(graph, target), collections.Counter()
        for step, level in enumerate(curve):
            crowd.update((home,) for home in set(graph) - {0, target})
            crowd, before = collections.Counter(), crowd
            for route, people in before.items():
                place = route[-1]
                costs = {
                    other: h * (distance[other] - distance[place]) + (1 - h) * level * (other == 0)
                    for other in ([target] if target in graph[place] else graph[place])
                }
                best = [other for other in costs if costs[other] == min(costs.values())]
                for other in best:
                    total += people / len(best) * exposure[step] * (other == 0)
                    if other != target:
                        kept = route[: route.index(other)] if other in route else route
                        crowd[*kept, other] += people / len(best)
                    elif 0 in route:
                        back = step + stay + len(route) - route.index(0)
                        total += people / len(best) * exposure[back]
    return total


@pytest.mark.parametrize(("h", "stay"), [(0.6, 25), (0.1, 0), (0.02, 25)])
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
def test_exposure_is_that_of_travellers_who_follow_the_rule(edges, h, stay):
    """Those who got through before the outbreak grew come home through it."""
    graph, disease, travel = nx.Graph(edges), mn.SIR(3, 0.1), replace(TRAVEL, stay=stay)
    visits = caught_in(graph, 0, disease, replace(travel, layover=0))
    plain, wary = (caught_in(graph, 0, disease, replace(travel, h=it)) - visits for it in (1, h))
    expected = [exposure_on_the_way(graph, disease, each, stay) for each in (1, h)]
    assert wary / plain == pytest.approx(expected[1] / expected[0], abs=0.02)


@pytest.mark.slow
def test_a_forecast_and_risks_follow_the_route():
    """Nodes 1 and 3 lie on the two routes from 0 to 2, so no one who retraces passes both."""
    ring = peopled(nx.cycle_graph(4), [10_000, 10_000, 0, 10_000])
    disease = mn.SIR({0: 0, 1: 3, 2: 0, 3: 3}, 0.25)
    travel = mn.RoutedTravel(0.02, infected_mobility=0, destinations=nx.DiGraph([(0, 2)]))
    for retrace in (False, True):
        model = ring, disease, replace(travel, retrace=retrace)
        forecast = mn.arrival_forecast(*model, initial={1: 50}, horizon=60, samples=50)
        assert (forecast.nodes["likely_source"][3] == 1) != retrace
        assert (mn.invasion_risk(*model, initial={1: 50})[3] > 0.9) != retrace
