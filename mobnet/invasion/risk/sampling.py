"""Each node's chance of an outbreak."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from mobnet._support.checks import (
    as_generator,
    check_count,
    check_number,
    counted,
    listed,
    shown,
    warn,
)
from mobnet._support.progress import progress_bar
from mobnet._support.threads import on_all_cores
from mobnet._support.types import AnyGraph, Bools, ByNode, Floats, Ints, Rng
from mobnet.disease.transitions import Disease
from mobnet.errors import InputError
from mobnet.invasion.seeding.estimation import estimator_of
from mobnet.invasion.seeding.limits import tell_risk_limits, tell_sampling_error
from mobnet.invasion.seeding.matrix import Seeding
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.interventions import Interventions
from mobnet.model import Model
from mobnet.networks.view import as_network
from mobnet.simulation.engine import RunOptions
from mobnet.simulation.ensembles.running import run_all

if TYPE_CHECKING:
    from mobnet.invasion.risk.cascade import Cascade

_SAMPLES = (1_000, 40_000)
_NODES_SAMPLED = 1_000_000  # Small networks are quick, so they get more samples.
_SEEDS_SAMPLED = 20_000_000  # Bounds the work where each cascade sends many seeds.
_SAMPLES_FOR_USUAL_TRIPS, _MOST_TRIPS = 2_000, 16
_NODES_A_TASK, _LEAST_TASKS = 40_000, 16
_USUAL_RUNS = 400
_MOST_DOUBT, _FEW_NODES = 0.03, 0.02
_ESTABLISHING = 7  # Seeds expected to establish; none does about once in a thousand.


def invasion_risk(
    graph: AnyGraph,
    disease: Disease,
    travel: MobilityModel,
    *,
    initial: ByNode | None = None,
    immune: float | ByNode = 0,
    intervention: Interventions = None,
    outbreak_threshold: float | None = None,
    samples: int | None = None,
    rng: Rng = 0,
    progress: bool = False,
) -> pd.Series:
    """Each node's chance of an outbreak from given seeds. The mean is the expected D/V.

    It samples cascades over the seeding matrix of `invasion_threshold`, in which each node runs a
    stochastic outbreak of its true size. So it allows for invasions that die out early, counts no
    i→j→i, and has no fitted constant. Cascades take in `cancel_trips`. With `h` below 1, unless
    they leave nearly no node's outbreak in doubt, the risks come from runs, and a warning says so.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        disease: `SIR` or `SEIR`, without deaths.
        travel: `RoutedTravel`, `Commuting`, `DirectCoupling` or `Diffusion`.
        initial: The number of people infectious at the start, by id. By default the risk is
            averaged over the random seeds of `simulate`.
        immune: The share who start immune, from 0 to 1: one number, or by id, with 0 for the rest.
        intervention: Closed nodes and cut links, in force from the outset.
        outbreak_threshold: As in `simulate`.
        samples: The number of cascades: by default 1,000, and up to 40,000 where they are
            quick. Or of runs: by default 400. A risk x has a standard error of √(x(1−x)/samples).
        rng: A seed or a generator. The default is fixed, so the same call gives the same answer.
        progress: Whether to show a progress bar.

    Returns:
        By id, a chance from 0 to 1. `attrs["assumptions"]` says what was assumed.

    Raises:
        InputError: For a disease or a mobility model that it does not cover, such as one with
            deaths, age groups or a schedule.

    Examples:
        >>> G = mn.with_populations(mn.chain(3), by="uniform")
        >>> flu = mn.SIR(r0=2, recovery_rate=0.25)
        >>> mn.invasion_risk(G, flu, mn.RoutedTravel(rate=0), initial={0: 50}).tolist()
        [1.0, 0.0, 0.0]
    """
    samples = None if samples is None else check_count("samples", samples, 1)
    model = Model(
        as_network(graph), disease, travel, initial, intervention, outbreak_threshold, immune
    )
    return _cascades(model, samples, rng).risk(samples, samples, progress)


def invasion_curve(
    graph: AnyGraph,
    disease: Disease,
    travel: MobilityModel,
    *,
    rates: Iterable[float],
    initial: ByNode | None = None,
    immune: float | ByNode = 0,
    intervention: Interventions = None,
    outbreak_threshold: float | None = None,
    samples: int = 300,
    rng: Rng = 0,
    progress: bool = False,
) -> pd.Series:
    """The expected D/V, the mean of `invasion_risk`, at each of several `rates` of travel.

    D/V is the share of nodes with an outbreak. It builds the seeding matrix only once.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        disease: `SIR` or `SEIR`, without deaths.
        travel: As in `invasion_risk`. Each of `rates` takes the place of its rate.
        rates: Departures per person and unit of time; for routed travel, chances per step.
        initial: The number of people infectious at the start, by id. By default the risk is
            averaged over the random seeds of `simulate`.
        immune: The share who start immune, from 0 to 1: one number, or by id, with 0 for the rest.
        intervention: As in `invasion_risk`.
        outbreak_threshold: As in `invasion_risk`.
        samples: The number of cascades, or of runs, at each rate.
        rng: As in `invasion_risk`.
        progress: As in `invasion_risk`.

    Returns:
        By rate, a share from 0 to 1. `attrs["assumptions"]` says what was assumed.

    Raises:
        InputError: As in `invasion_risk`, or if a rate is negative, or for routed travel above 1.

    Examples:
        >>> G = mn.with_populations(mn.chain(4), by="uniform")
        >>> flu, travel = mn.SIR(r0=3, recovery_rate=0.25), mn.RoutedTravel(rate=1e-4)
        >>> mn.invasion_curve(G, flu, travel, rates=[0, 0.05], initial={0: 50}).tolist()
        [0.25, 1.0]
    """
    if not isinstance(rates, Iterable):
        raise InputError(f"⟪rates⟫ must be a list, as in [1e-4, 1e-3]; got {shown(rates)}.")
    model = Model(
        as_network(graph), disease, travel, initial, intervention, outbreak_threshold, immune
    )
    most = 1 if travel._stepwise else math.inf
    rates = [check_number("Each of rates", rate, 0, most) for rate in rates]
    samples = check_count("samples", samples, 1)
    if travel._stepwise and cast(Any, travel).rate is None and model.rate < max(rates, default=0):
        _ = model.at_rate(max(rates)).movement  # It refuses more traffic than people can make.
    return _cascades(model, samples, rng).curve(rates, samples, progress)


def _cascades(model: Model, samples: int | None, rng: Rng) -> "Cascades":
    model = model.from_outset()
    # More cascades would gain nothing over the same sample of trips.
    size = float(np.clip((samples or 0) / _SAMPLES_FOR_USUAL_TRIPS, 1, _MOST_TRIPS))
    return Cascades(model, estimator_of(model, as_generator(rng))(size)(), rng)


def cascades_from(source: int, model: Model, seeding: Seeding, rng: Rng) -> "Cascades":
    """From enough cases in `source` for an outbreak there."""
    local = seeding.local
    establishing = math.ceil(_ESTABLISHING / local.establishment_probability[source])
    most = math.ceil(local.final_size[source] * model.susceptibles[source] / 4)
    seeds = {model.network.ids[source]: min(establishing, most)}
    return Cascades(replace(model, initial=seeds), seeding, rng)


class Cascades:
    """A model's seeding matrix and seeds, from which risks follow at any rate."""

    def __init__(self, model: Model, seeding: Seeding, rng: Rng) -> None:
        self._model, self._network, self._seeds = model, model.network, model.seeds
        self._seeding, self._rng = seeding, as_generator(rng)

    def risk(self, samples: int | None, runs: int | None, progress: bool = False) -> pd.Series:
        """Each node's chance of an outbreak at the model's own rate, from cascades or else runs."""
        risk, simulated = self.frequencies(samples, progress), ""
        if self.hold(risk):
            self.tell_limits(risk)
            tell_sampling_error(self._network, self._seeding, risk)
            if doubtful := [self._network.ids[at] for at in np.flatnonzero(self._in_doubt(risk))]:
                warn(
                    f"With avoidance the risk of {listed(doubtful)} can be too low. Use ⟪ensemble⟫."
                )
        else:
            [risk], simulated = self.simulated([self._seeding.rate], runs or _USUAL_RUNS, progress)
        return self._stated(self._network.series(risk, "risk"), simulated)

    def frequencies(self, samples: int | None, progress: bool = False) -> Floats:
        cascade = self._at(self._seeding.rate)
        if samples is None:
            work = min(len(cascade.columns), float(cascade.people @ cascade.row_total)) + 1
            most = min(_NODES_SAMPLED / self._network.size, _SEEDS_SAMPLED / work)
            samples = int(np.clip(most, *_SAMPLES))
        with progress_bar("Cascades", samples, progress) as advance:
            return self._sample(cascade, samples, advance)

    def curve(self, rates: list[float], samples: int, progress: bool = False) -> pd.Series:
        """The mean risk at each of `rates`."""
        with progress_bar("Cascades", samples * len(rates), progress) as advance:
            risks = [self._sample(self._at(rate), samples, advance) for rate in rates]
        held = {rate: risk for rate, risk in zip(rates, risks, strict=True) if self.hold(risk)}
        if held:
            tell_risk_limits(self._network, self._seeding, max(held), held[max(held)])
        rest = sorted(set(rates) - set(held))
        from_runs, simulated = self.simulated(rest, samples, progress) if rest else ([], "")
        others = dict(zip(rest, from_runs, strict=True))
        means = [others.get(rate, risk).mean() for rate, risk in zip(rates, risks, strict=True)]
        curve = pd.Series(means, pd.Index(rates, name="rate"), float, "diseased_fraction")
        return self._stated(curve, simulated)

    def hold(self, risk: Floats) -> bool:
        """Whether cascades that gave these risks can be trusted."""
        return bool(self._in_doubt(risk).mean() <= _FEW_NODES)

    def _in_doubt(self, risk: Floats) -> Bools:
        """[node]: whether avoidance may raise its risk above that from cascades.

        They drop the travellers who go round an outbreak, though those carry infection to new
        places. That cannot matter to a node that has an outbreak about as often as any has.
        """
        h = cast(Any, self._model.travel).h if self._model.avoids else 1
        if h in (0, 1):  # With 0, travellers walk at random.
            return np.full(len(risk), h == 0)
        groups, most = self._seeding.groups, np.zeros(len(risk))
        np.maximum.at(most, groups, risk)
        return np.asarray((most[groups] - risk > _MOST_DOUBT) & (self._model.susceptibles > 0))

    def simulated(self, rates: list[float], runs: int, progress: bool) -> tuple[list[Floats], str]:
        """The risks at each rate from runs, and a sentence that says so."""
        model, at = self._model, ", ".join(f"{rate:.3g}" for rate in rates)
        told = (
            f"Risks at a rate of {at}: from {counted(runs, 'run')}, with a standard error of up to "
            f"{0.5 / math.sqrt(runs):.2g}."
        )
        warn(f"{told} Cascades cannot follow where avoidance takes infection; runs take longer.")
        models = [model if rate == model.rate else model.at_rate(rate) for rate in rates]
        tallies, _ = run_all(
            models, RunOptions(), runs=runs, rng=self._rng, progress=progress, keep_curves=False
        )
        return [tally.outbreaks / runs for tally in tallies], told

    def tell_limits(self, risk: Floats) -> None:
        tell_risk_limits(self._network, self._seeding, self._seeding.rate, risk)

    def _stated(self, result: pd.Series, simulated: str) -> pd.Series:
        result.attrs["assumptions"] = (*self._model.assumptions, *filter(None, [simulated]))
        return result

    def _at(self, rate: float) -> "Cascade":
        from mobnet.invasion.risk.cascade import cascade_of

        return cascade_of(self._seeding, rate, self._model.susceptibles, self._model.outbreak_cases)

    def _sample(self, cascade: "Cascade", samples: int, advance: Callable[[int], None]) -> Floats:
        from mobnet._support.draws import new_stream
        from mobnet.invasion.risk.cascade_kernels import run_cascades

        size, entropy = self._network.size, int(self._rng.integers(2**63))
        batch = int(np.clip(_NODES_A_TASK // size, 1, max(samples // _LEAST_TASKS, 1)))

        def run_batch(first: int) -> Ints:
            rng, count = np.random.default_rng([entropy, first]), min(batch, samples - first)
            initial = np.array([self._seeds.draw(rng) for _ in range(count)])
            outbreaks = np.zeros(size, dtype=np.int64)
            run_cascades(new_stream(rng), cascade, initial, outbreaks)
            advance(count)
            return outbreaks

        return np.asarray(sum(on_all_cores(run_batch, range(0, samples, batch))) / samples)
