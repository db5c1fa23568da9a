"""The critical rate from runs alone."""

import contextlib
import math
import warnings
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from mobnet._support.progress import progress_bar
from mobnet._support.threads import on_all_cores
from mobnet._support.types import Bools, Floats, Ints
from mobnet.disease.local_outbreak import check_burns_out
from mobnet.disease.outbreaks import final_size
from mobnet.errors import InputError
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.invasion.thresholds.verdict import judged, widest_source
from mobnet.model import Model
from mobnet.networks.paths import components
from mobnet.simulation.engine import RunOptions
from mobnet.simulation.simulator import Simulator

_SEED_CASES = 20
_FEWEST_NODES = 10
_SCOUTING_STRIDE, _GRID_STRIDE = 2.0, 1.2
_CLEAR_BY = 3  # Standard errors by which the grid's ends must miss the target.
_LOWEST = 1e-12  # Of the starting rate; it only bounds the work.
_HIGHEST_RATE = 100.0
_RESAMPLES = 2_000

Sizes = Callable[[float, int], Floats]


def simulated_threshold(
    model: Model, runs: int, rng: np.random.Generator, progress: bool
) -> InvasionThreshold:
    """The rate at which a seeded node leads, on average, to outbreaks in V^⅓ others.

    That is the mean size of a critical cluster in a random graph. Below the threshold the mean
    stays bounded as V grows, and above it grows as V, so this rate tends to the true one.
    """
    network, tables, rate = model.network, model.tables, model.rate
    inhabited = np.count_nonzero(network.people)
    if inhabited < _FEWEST_NODES:
        raise InputError(
            f"⟪method='simulation'⟫ needs {_FEWEST_NODES} inhabited nodes to tell an invasion from "
            f"a cluster, and there are {inhabited}. Use ⟪ensemble⟫ for a network this small."
        )
    check_burns_out(model.disease, tables)
    model.check_plain_disease()
    top = min(model.travel._highest_rate(network), _HIGHEST_RATE)
    if cast(Any, model.travel).rate is None:  # Weights can only be as large as the people allow.
        top = rate
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
            while 0 < top < 1 and model.at_rate(2 * top).movement:
                top *= 2
    estimate, resampled = math.inf, np.full(1, math.inf)
    cases = final_size(model.effective_r0) * model.susceptibles
    source, risk = widest_source(network.flows.sign(), cases), None
    if top and cases.any():
        with progress_bar("Runs", None, progress) as advance:
            outbreaks = _sampler(model, rng, advance)

            def sizes(rate: float, runs: int) -> Floats:
                seeds = rng.choice(network.size, runs, p=network.people / network.people.sum())
                found = outbreaks(rate, seeds)
                return np.asarray(found.sum(axis=1) - found[np.arange(runs), seeds], np.float64)

            # So rare that the largest outbreak sends a traveller one time in a thousand.
            rates = tables.transition_rates
            start = 1e-3 * float(rates[rates > 0].min(initial=1) / network.people.max())
            estimate, resampled = _locate(sizes, inhabited ** (1 / 3), start, top, runs, rng)
            risk = outbreaks(rate, np.full(max(runs // 10, 10), source)).mean(axis=0)
    low, high = np.quantile(resampled, [0.025, 0.975], method="nearest")
    found = InvasionThreshold(
        method="simulation",
        rate=rate,
        branching_ratio=math.nan,
        critical_rate=estimate,
        nodes=network.table(population=network.people),
        relative_error=(high - low) / estimate / 3.92 if math.isfinite(estimate) else math.nan,
        confidence_interval=(float(low), float(high)),
        risk=0.0,
        _network=network,
    )
    return (
        found if risk is None else judged(found, network, source, risk, components(network.links))
    )


def _sampler(
    model: Model, rng: np.random.Generator, advance: Callable[[int], None]
) -> Callable[[float, Ints], Bools]:
    """A function from a rate and each run's seeded node to the outbreaks, [run, node]."""
    people = model.susceptibles

    def outbreaks(rate: float, seeds: Ints) -> Bools:
        engine = Simulator(model.at_rate(rate), RunOptions()).engine

        def run(task: tuple[int, int]) -> Bools:
            seed, entropy = task
            initial = np.zeros(len(people), dtype=np.int64)
            initial[seed] = min(_SEED_CASES, people[seed])
            stream = np.random.default_rng(entropy)
            outcome = engine.run(initial, model.outbreak_cases, stream, False, lambda _steps: None)
            advance(1)
            return ~np.isnan(outcome.outbreak_time)

        tasks = zip(seeds, rng.integers(2**63, size=len(seeds)), strict=True)
        return np.array(list(on_all_cores(run, tasks)))

    return outbreaks


def _locate(
    sizes: Sizes, target: float, start: float, top: float, runs: int, rng: np.random.Generator
) -> tuple[float, Floats]:
    """Scout with few runs, then widen a fine grid until it brackets the target beyond doubt."""
    rate, scouts = min(start, top), max(runs // 10, 10)
    while sizes(rate, scouts).mean() >= target and rate > start * _LOWEST:
        rate /= 100
    while sizes(rate, scouts).mean() < target:
        if rate == top:
            return math.inf, np.full(1, math.inf)
        rate = min(rate * _SCOUTING_STRIDE, top)

    def margin(rate: float) -> float:
        return float((grid[rate].mean() - target) / (grid[rate].std() / math.sqrt(runs) + 1e-9))

    rate /= math.sqrt(_SCOUTING_STRIDE)
    grid = {rate: sizes(rate, runs)}
    while margin(lowest := min(grid)) > -_CLEAR_BY and lowest > start * _LOWEST:
        grid[lowest / _GRID_STRIDE] = sizes(lowest / _GRID_STRIDE, runs)
    while margin(highest := max(grid)) < _CLEAR_BY and highest < top:
        grid[min(highest * _GRID_STRIDE, top)] = sizes(min(highest * _GRID_STRIDE, top), runs)

    rates = np.array(sorted(grid))
    samples = np.array([grid[rate] for rate in rates])
    again = (rng.choice(each, (_RESAMPLES, runs)).mean(axis=1) for each in samples)
    resampled = [_crossing(rates, means, target) for means in zip(*again, strict=True)]
    return _crossing(rates, samples.mean(axis=1), target), np.array(resampled)


def _crossing(rates: Floats, means: Floats | tuple[float, ...], target: float) -> float:
    """Interpolate on logarithms. The true means rise with the rate, so noisy ones are sorted."""
    rising = np.log(np.maximum(np.sort(means), 1e-9))
    return math.exp(np.interp(math.log(target), rising, np.log(rates), right=math.inf))
