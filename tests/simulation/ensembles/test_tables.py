import dataclasses
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mobnet as mn
from mobnet.simulation.ensembles.tasks import run_generator
from tests.common import FLU, peopled, town_map

GRAPH, START = town_map(10), {"initial": {0: 2}, "rng": 1}
ROUTED = mn.RoutedTravel(5e-3)


@pytest.mark.parametrize(
    ("disease", "travel"), [(mn.SIR(2, 0.02), ROUTED), (FLU, mn.Commuting(0.02, 1))]
)
def test_an_ensemble_summarises_the_runs_of_simulate(disease, travel):
    many = mn.ensemble(GRAPH, disease, travel, runs=25, **START)
    runs = [
        mn.simulate(GRAPH, disease, travel, initial={0: 2}, rng=run_generator(1, n))
        for n in range(25)
    ]
    shares = [run.diseased_fraction for run in runs]
    assert many.table["diseased_fraction"].tolist() == shares
    assert many.table["peak_time"].tolist() == [run.history["I"].idxmax() for run in runs]
    interval = stats.ttest_1samp(shares, 0).confidence_interval()
    assert many.summary.loc["diseased_fraction", ["ci_low", "ci_high"]].tolist() == pytest.approx(
        interval
    )

    means = (
        pd.concat(run.nodes[["outbreak", "attack_rate", "arrival_time"]] for run in runs)
        .groupby("id")
        .mean()
    )
    found = many.nodes[["outbreak_frequency", "attack_rate", "arrival_time"]]
    np.testing.assert_allclose(found, means, atol=1e-3)
    wilson = stats.binomtest(round(25 * found.iloc[1, 0]), 25).proportion_ci(method="wilson")
    assert many.nodes.loc[1, ["ci_low", "ci_high"]].tolist() == pytest.approx(wilson)

    for name in ("I", "diseased"):
        band = many.bands[many.bands["compartment"] == name].set_index(many.bands.columns[0])
        curves = pd.concat([run.history[name] for run in runs], axis=1).sort_index().ffill()
        assert band.index[-1] == pytest.approx(curves.index[-1])
        curves = curves.reindex(band.index, method="nearest")
        assert band["mean"].tolist() == pytest.approx(curves.mean(axis=1).tolist())
        assert band["q95"].tolist() == pytest.approx(curves.quantile(0.95, axis=1).tolist())


def test_more_runs_and_other_workers_leave_runs_as_they_were():
    few = mn.ensemble(GRAPH, FLU, ROUTED, runs=10, workers=1, **START)
    more = mn.ensemble(GRAPH, FLU, ROUTED, runs=30, workers=5, **START)
    pd.testing.assert_frame_equal(few.table, more.table[:10])
    assert few.table["cases"].nunique() > 5


def test_the_seed_of_an_unseeded_ensemble_repeats_it():
    first = mn.ensemble(GRAPH, FLU, ROUTED, runs=5)
    pd.testing.assert_frame_equal(
        first.table, mn.ensemble(GRAPH, FLU, ROUTED, runs=5, rng=first.seed).table
    )


def test_a_sweep_is_an_ensemble_at_each_setting():
    def swept(per):
        over = {"rate": np.array([1e-3, 1e-2]), "r0": [3, 1.5], "travel.stay": ["trip_length"]}
        table = mn.sweep(GRAPH, FLU, ROUTED, over=over, per=per, runs=8, **START)
        assert len(table.groupby(list(over))) == 4
        return (
            table.query("rate == 0.01 and r0 == 3").drop(columns=list(over)).reset_index(drop=True)
        )

    travel = dataclasses.replace(ROUTED, rate=1e-2, stay="trip_length")
    alone = mn.ensemble(GRAPH, mn.SIR(3, 0.25), travel, runs=8, **START)
    pd.testing.assert_frame_equal(swept("run"), alone.table.reset_index())
    pd.testing.assert_frame_equal(swept("node"), alone.nodes.reset_index())
    pd.testing.assert_frame_equal(swept("time"), alone.bands)
    row = swept("setting").loc[0]
    assert (row["diseased_fraction"], row["cases_q95"]) == (
        alone.diseased_fraction,
        alone.summary.loc["cases", "q95"],
    )


@pytest.mark.parametrize(
    ("disease", "travel", "field"),
    [
        (FLU, mn.Diffusion(0.01), "rate"),
        (mn.SIS(2, 0.25), mn.DirectCoupling(0.1, 1), "return_rate"),
        (None, mn.TripsAndRelocations(20, 2), "stay"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*drift")
def test_every_stochastic_model_sweeps(disease, travel, field):
    table = mn.sweep(
        peopled(mn.chain(4), 200), disease, travel, over={field: [1, 2]}, runs=3, duration=10, rng=1
    )
    assert table[[field, "runs", "duration"]].to_numpy().tolist() == [[1, 3, 10], [2, 3, 10]]


def test_memory_does_not_grow_with_runs_times_nodes():
    graph = peopled(nx.empty_graph(3000), 10)

    def peak(runs):
        tracemalloc.start()
        mn.ensemble(graph, FLU, ROUTED, runs=runs, max_steps=3, **START)
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return held

    peak(1)
    assert peak(500) - peak(20) < 480 * 3000  # Under a byte for each run and node.


def test_progress_goes_to_standard_error(capsys):
    mn.ensemble(GRAPH, FLU, ROUTED, runs=7, progress=True, **START)
    printed = capsys.readouterr()
    assert (printed.out, "7/7" in printed.err) == ("", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": {"rat": [1]}}, "Did you mean 'rate'"),
        ({"over": {"rate": 0.1}}, "list of values"),
        ({"over": {"rate": []}}, "list of values"),
        ({"over": {"h": [1, 2]}}, "h must"),
        ({"over": {"recovery_rate": [0.5, 2]}}, "chance per step"),
        ({"over": {"h": [1], "travel.h": [0.5]}}, "twice"),
        ({"progress": "no"}, "progress"),
        ({"runs": 0}, "runs"),
        ({"workers": 0}, "workers"),
        ({"executor": "dask"}, "executor"),
    ],
)
def test_bad_arguments_are_found_before_any_run(options, message, tmp_path):
    with pytest.raises(mn.InputError, match=message):
        mn.sweep(GRAPH, FLU, ROUTED, checkpoint=tmp_path / "runs", **{"over": {"h": [1]}} | options)
    assert not list(tmp_path.iterdir())


def test_either_measure_of_transmission_can_vary():
    by_r0, by_beta = (
        mn.sweep(GRAPH, FLU, ROUTED, over=over, runs=3, **START)["cases"]
        for over in ({"r0": [3]}, {"transmission_rate": [0.75]})
    )
    assert by_r0.equals(by_beta)


def test_a_sweep_refuses_to_lose_what_a_disease_was_given():
    class ByHand(mn.Disease):
        def __init__(self, beta=0.3, **vital):
            super().__init__(**vital)
            self.beta = beta

        def transitions(self):
            return [mn.Infection("S", "I", self.beta), mn.Transition("I", "R", 0.25)]

    with pytest.raises(mn.InputError, match="cannot copy 'beta'"):
        mn.sweep(GRAPH, ByHand(0.9), ROUTED, over={"death_rate": [0, 0.01]})


def test_runs_that_were_cut_off_or_died_out_are_counted():
    over = {"r0": [0, 3]}
    table = mn.sweep(GRAPH, FLU, ROUTED, over=over, runs=4, max_steps=40, initial={0: 9}, rng=1)
    assert table["finished"].tolist() == [1, 0]
    one = mn.ensemble(GRAPH, FLU, ROUTED, runs=1, max_steps=1, **START)
    assert "1 run, mean D/V 0.000, 1 with no outbreak, 1 cut off" in repr(one)
    assert one.summary[["ci_low", "ci_high"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("disease", "message"),
    [
        (mn.SIRS(6, 0.5, waning_rate=0.02), "only .* of the peak"),
        (mn.SIRS(0.5, 0.25, waning_rate=0.1), "hold .* level"),
    ],
)
def test_bands_that_mislead_are_warned_of(disease, message):
    graph = peopled(mn.chain(2), 10_000)
    with pytest.warns(mn.MobnetWarning, match=message):
        mn.ensemble(graph, disease, ROUTED, runs=3, max_steps=4200, initial={0: 50}, rng=1)


def test_incidence_adds_up_to_the_cases_while_old_immunity_wanes():
    @dataclasses.dataclass(frozen=True)
    class Variant(mn.Disease):
        def transitions(self):
            waning = mn.Transition("R", "S", 0.002)
            return [mn.Infection("S", "I", 0.6), mn.Transition("I", "P", 0.25), waning]

    graph = mn.with_populations(mn.chain(2), "uniform", mean=20_000)
    options = {"initial": {0: 100}, "immune": 0.3, "duration": 150, "runs": 3, "rng": 1}
    runs = mn.ensemble(graph, Variant(), mn.Commuting(0.01, 1), **options)
    assert runs.incidence.min() >= 0
    assert runs.incidence.sum() == pytest.approx(runs.table["cases"].mean() - 100)
