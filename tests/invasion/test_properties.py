"""What must hold on odd graphs, from villages to megacities, and for mild and fierce diseases."""

import dataclasses
import math
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mobnet as mn
from tests.common import dying_out, peopled

pytestmark = pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")
SHAPES = {
    "two nodes": nx.path_graph(2),
    "star": nx.star_graph(6),
    "tree": nx.balanced_tree(2, 2),
    "one-way tree": nx.balanced_tree(2, 2, create_using=nx.DiGraph),
    "one-way loops": nx.DiGraph([(0, 1), (1, 2), (2, 0), (1, 3), (3, 0), (3, 4), (5, 0)]),
    "disconnected": nx.disjoint_union_all([nx.wheel_graph(5), nx.path_graph(3), nx.path_graph(1)]),
}
MODELS = [
    mn.RoutedTravel(1e-4, stay=2),
    mn.Commuting(1e-4, 2),
    mn.DirectCoupling(1e-4, 2),
    mn.Diffusion(1e-4),
]


def odd_graph(shape, seed, largest=3e7):
    graph, rng = SHAPES[shape].copy(), np.random.default_rng(seed)
    peopled(graph, np.geomspace(100, largest, len(graph))[rng.permutation(len(graph))].round())
    for one, other, edge in graph.edges(data=True):
        smaller = min(graph.nodes[node]["population"] for node in (one, other))
        edge["weight"] = smaller * rng.uniform(0.001, 0.03)
    return graph


graphs = st.builds(odd_graph, st.sampled_from(list(SHAPES)), st.integers(0, 1000))
diseases = st.builds(
    lambda r0, latent: mn.SEIR(r0, 0.2, incubation_rate=0.5) if latent else mn.SIR(r0, 0.2),
    st.sampled_from([0.8, 1.2, 2, 5, 15]),
    st.booleans(),
)
models = st.sampled_from(MODELS)
counted_models = st.builds(dataclasses.replace, models, rate=st.none())


def scaled(graph, travel, factor):
    if travel.rate is not None:
        return graph, dataclasses.replace(travel, rate=travel.rate * factor)
    graph = graph.copy()
    for *_, edge in graph.edges(data=True):
        edge["weight"] *= factor
    return graph, travel


@pytest.mark.slow
@given(graphs, diseases, models | counted_models)
def test_travel_scaled_to_the_critical_rate_gives_a_ratio_of_one(graph, disease, travel):
    found = mn.invasion_threshold(graph, disease, travel)
    most = found.rate if travel.rate is None else 1
    if found.criterion == "half_reach" or found.critical_rate > most:
        assert found.branching_ratio <= 1 + 1e-9
        return
    graph, travel = scaled(graph, travel, found.critical_rate / found.rate)
    again = mn.invasion_threshold(graph, disease, travel)
    assert again.branching_ratio == pytest.approx(1, abs=1e-5 + 4 * found.relative_error)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    graphs,
    diseases,
    models | counted_models.filter(lambda each: not isinstance(each, mn.RoutedTravel)),
    st.sampled_from([0.5, 0.999, 0.999999]),
)
def test_a_cut_is_a_lower_rate(graph, disease, travel, share):
    cut, (thinned, slow) = mn.Intervention(cut_links=share), scaled(graph, travel, 1 - share)
    ours = mn.invasion_threshold(graph, disease, travel, intervention=cut)
    theirs = mn.invasion_threshold(thinned, disease, slow)
    error = 1e-5 + 4 * math.hypot(ours.relative_error, theirs.relative_error)
    assert ours.branching_ratio == pytest.approx(theirs.branching_ratio, rel=error)
    options = {"initial": {0: 20}, "samples": 500}
    ours = mn.invasion_risk(graph, disease, travel, intervention=cut, **options)
    theirs = mn.invasion_risk(thinned, disease, slow, rng=1, **options)
    assert (ours - theirs).abs().max() < 4 * (2 * 0.25 / 500) ** 0.5


@pytest.mark.slow
@given(graphs, diseases, st.sampled_from(MODELS[1:]), st.sampled_from([1 / 24, 365]))
def test_the_unit_of_time_changes_nothing(graph, disease, travel, unit):
    def in_unit(model):
        rates = {name: each for name, each in vars(model).items() if "rate" in name and each}
        return dataclasses.replace(model, **{name: each * unit for name, each in rates.items()})

    ours = mn.invasion_threshold(graph, in_unit(disease), in_unit(travel))
    theirs = mn.invasion_threshold(graph, disease, travel)
    assert ours.branching_ratio == pytest.approx(theirs.branching_ratio, rel=1e-5)
    assert ours.critical_rate == pytest.approx(theirs.critical_rate * unit, rel=1e-5)
    assert ours.risk == pytest.approx(theirs.risk, abs=4 * (2 * 0.25 / 1000) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(24))
def test_risks_agree_with_ensembles_or_warn(number):
    """The stated accuracy of 0.05 for a level of risk, plus the noise of runs and cascades."""
    shape, travel = list(SHAPES)[number % 6], MODELS[number // 6]
    routed = isinstance(travel, mn.RoutedTravel)
    graph, r0 = odd_graph(shape, number, 1e6 if routed else 3e7), [0.8, 1.5, 2, 5, 15][number % 5]
    if isinstance(travel, mn.Diffusion):
        travel = mn.Commuting(1e-5, 1).as_diffusion()
    model = graph, mn.SIR(r0, 0.5 if r0 < 5 else 0.1), travel
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        risk = mn.invasion_risk(*model, initial={0: 3}, samples=2000)
    runs = mn.ensemble(*model, initial={0: 3}, runs=200, rng=1).nodes["outbreak_frequency"]
    noise = 4 * np.sqrt(risk * (1 - risk) * (1 / 200 + 1 / 2000))
    if not any("rough guide" in str(each.message) or "drift" in str(each.message) for each in told):
        assert ((risk - runs).abs() < 0.05 + noise).all()


@pytest.mark.parametrize(
    ("disease", "travel"),
    [
        (mn.SIR(1.5, 0.25), mn.Diffusion(0.08)),
        (mn.SIR(1.5, 0.25), mn.Diffusion(2)),
        (mn.SEIR(2, 0.25, incubation_rate=0.1), mn.Diffusion(0.05)),
        (mn.SIR(1.5, 0.25), mn.Commuting(0.05, 0.25)),
        (mn.SIR(3, 0.25), mn.Commuting(0.5, 3)),
        (mn.SIR(1.5, 0.25), mn.DirectCoupling(0.5, 3)),
        (mn.SIR(1.5, 0.25), mn.RoutedTravel(0.02, stay=5)),
    ],
)
def test_one_case_takes_hold_as_often_however_people_move(disease, travel):
    graph, samples = peopled(nx.cycle_graph(6), 20_000), 5000
    q = dying_out(disease.r0, 0.25) if isinstance(travel, mn.RoutedTravel) else 1 / disease.r0
    risk = mn.invasion_risk(graph, disease, travel, initial={0: 1}, samples=samples)
    # It is exact for diffusion. Visits are to first order, and have the stated accuracy.
    noise = 4 * (0.25 / samples) ** 0.5
    assert risk[0] == pytest.approx(1 - q, abs=noise if isinstance(travel, mn.Diffusion) else 0.05)
