import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mobnet as mn
from mobnet.flows import generate
from tests.flows import plain

PLACES = plain.scattered(12)
PLACES["out"] = np.rint(PLACES["population"] / 10)
PLACES["in"] = PLACES["out"].to_numpy()[::-1]
OUT, IN = PLACES["out"].to_numpy(), PLACES["in"].to_numpy()
PRODUCTION = {"constraint": "production", "outflow": "out"}
DOUBLY = {"constraint": "doubly", "outflow": "out", "inflow": "in"}


def test_constraints_match_plain_scaling(law, small_blocks):
    free = mn.flow_matrix(PLACES, law)
    assert_allclose(mn.flow_matrix(PLACES, law, **PRODUCTION), (free.T * OUT / free.sum(1)).T)
    found = mn.flow_matrix(PLACES, law, constraint="attraction", inflow="in")
    assert_allclose(found, free * IN / free.sum(0))
    for _ in range(3000):
        free *= (OUT / free.sum(1))[:, None]
        free *= IN / free.sum(0)
    assert_allclose(mn.flow_matrix(PLACES, law, **DOUBLY), free, rtol=1e-6)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-12])
def test_doubly_meets_its_tolerance_when_trips_are_short(tolerance):
    places = plain.scattered(300)
    outflow = places["population"] * (np.arange(300) > 2)
    inflow = outflow * np.random.default_rng(0).uniform(0.5, 1.5, 300) * (np.arange(300) != 9)
    inflow *= outflow.sum() / inflow.sum()
    totals = {"outflow": outflow, "inflow": inflow, "tolerance": tolerance}
    found = mn.flow_matrix(places, mn.Gravity(c=5), constraint="doubly", **totals)
    assert_allclose(found.sum(1), outflow, rtol=tolerance)
    assert_allclose(found.sum(0), inflow, rtol=tolerance)


def test_doubly_gives_the_same_without_holding_the_matrix(monkeypatch, small_blocks):
    held = mn.flow_graph(PLACES, mn.Radiation(), top_k=11, **DOUBLY)
    monkeypatch.setattr(generate, "MOST_PLACES_HELD", 0)
    streamed = mn.flow_graph(PLACES, mn.Radiation(), top_k=11, **DOUBLY)
    assert list(streamed.edges(data="weight")) == list(held.edges(data="weight"))


def test_a_remote_place_keeps_its_proportions_where_flows_underflow():
    places = pd.DataFrame({"population": 1, "x": [0, 5000, 5001], "y": 0})
    law, near = mn.Gravity(c=1, decay="exponential"), 1 / (1 + np.exp(-1))
    leaving = mn.flow_matrix(places, law, constraint="production", outflow=1)
    arriving = mn.flow_matrix(places, law, constraint="attraction", inflow=1)
    assert_allclose([leaving[0], arriving[:, 0]], [[0, near, 1 - near]] * 2)


def test_totals_are_joined_by_id():
    found = mn.flow_matrix(
        PLACES, mn.Gravity(), constraint="production", outflow=PLACES["out"][::-1]
    )
    assert_allclose(found.sum(1), OUT)


def test_zero_totals_give_no_flows():
    for options in ({"total": 0}, {"outflow": 0}, {"inflow": 0}, {"outflow": 0, "inflow": 0}):
        name = {"total": "total", "outflow": "production", "inflow": "attraction"}[min(options)]
        constraint = "doubly" if len(options) == 2 else name
        assert not mn.flow_matrix(PLACES, mn.Gravity(), constraint=constraint, **options).any()


def test_max_fraction_scales_only_the_rows_above_it():
    law, population = mn.Gravity(k=1e-3), PLACES["population"].to_numpy()
    free = mn.flow_matrix(PLACES, law)
    cap = np.median(free.sum(1) / population)
    over = free.sum(1) > cap * population
    capped = mn.flow_matrix(PLACES, law, max_fraction=cap)
    assert_array_equal(capped[~over], free[~over])
    assert_allclose(capped[over], (free.T * cap * population / free.sum(1)).T[over])
    rates = mn.flow_matrix(PLACES, law, max_fraction=cap, per_capita=True)
    assert_allclose(rates, capped / population[:, None])


def test_samples_keep_row_totals_and_follow_the_seed(small_blocks):
    def draw(places, rng):
        return mn.flow_matrix(places, mn.Radiation(), sample=True, rng=rng, **PRODUCTION)

    drawn = draw(PLACES, 1)
    assert drawn.dtype == np.int64 and not drawn.diagonal().any()
    assert_array_equal(drawn.sum(1), OUT)
    assert_array_equal(draw(PLACES[::-1], 1), drawn[::-1, ::-1])
    assert not np.array_equal(draw(PLACES, 2), drawn)


def test_samples_are_unbiased_and_keep_a_grand_total(small_blocks):
    options, rng = {"constraint": "total", "total": 20}, np.random.default_rng(1)
    mean = mn.flow_matrix(PLACES, mn.UniformSelection(), **options)
    draws = np.array(
        [
            mn.flow_matrix(PLACES, mn.UniformSelection(), sample=True, rng=rng, **options)
            for _ in range(300)
        ]
    )
    assert set(draws.sum(axis=(1, 2))) == {20}
    assert np.all(np.abs(draws.mean(0) - mean) <= 4.5 * np.sqrt(mean / 300))


def test_samples_never_round_above_the_cap():
    drawn = mn.flow_matrix(PLACES, mn.Gravity(), max_fraction=0.013, sample=True, rng=1)
    assert_array_equal(drawn.sum(1), np.floor(0.013 * PLACES["population"]))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"constraint": "producton"}, "Did you mean 'production'"),
        ({"constraint": "production"}, "needs outflow="),
        ({"outflow": "out"}, "not used"),
        (PRODUCTION | {"outflow": "outs"}, "Did you mean 'out'"),
        (PRODUCTION | {"outflow": 500}, "share"),
        (PRODUCTION | {"outflow": [1, 2]}, "12 numbers"),
        (PRODUCTION | {"outflow": PLACES["out"][1:]}, "no value for 'p0'"),
        (PRODUCTION | {"outflow": -PLACES["out"]}, "'p0'"),
        (DOUBLY | {"inflow": 0.5}, "equal totals"),
        (DOUBLY | dict.fromkeys(["outflow", "inflow"], [99] + [1] * 11), "No flows can meet"),
        ({"constraint": "attraction", "inflow": 0.1, "opportunities": np.arange(12)}, "to 'p0'"),
        ({"max_fraction": 2}, "max_fraction"),
        ({"rng": 1}, "sample=True"),
        ({"per_capita": "yes"}, "per_capita"),
    ],
)
def test_bad_options(options, named):
    with pytest.raises(mn.InputError, match=named):
        mn.flow_matrix(PLACES, mn.Gravity(), **options)


def test_an_outflow_from_an_empty_place_is_refused():
    places = PLACES.assign(population=np.arange(12))
    with pytest.raises(mn.InputError, match="'p0' has an outflow"):
        mn.flow_matrix(places, mn.Radiation(), **PRODUCTION)
    with pytest.raises(mn.InputError, match="'p0' is empty"):
        mn.flow_matrix(places, mn.Gravity(a=0), per_capita=True)


def test_no_convergence_is_an_error():
    class Nearby(mn.FlowLaw):
        def flows(self, pairs):
            return pairs.distance < 2

    places = pd.DataFrame({"population": 1, "x": [0, 1, 10, 11], "y": 0})
    with pytest.raises(mn.InputError, match="did not reach tolerance"):
        mn.flow_matrix(
            places, Nearby(), constraint="doubly", outflow=1, inflow=[1.5, 1.5, 0.5, 0.5]
        )
