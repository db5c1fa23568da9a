"""The threshold on the actual graph, from its seeding matrix."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from mobnet._support.checks import shown, warn
from mobnet.invasion.seeding.estimation import Estimate, estimator_of
from mobnet.invasion.seeding.limits import tell_threshold_limits
from mobnet.invasion.seeding.matrix import Seeding
from mobnet.invasion.thresholds.half_reach import half_reach
from mobnet.invasion.thresholds.onset import Onset
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.invasion.thresholds.spectrum import Mode
from mobnet.invasion.thresholds.verdict import judged_by_cascades
from mobnet.model import Model
from mobnet.networks.view import Network

_ERROR_AIMED_AT = 0.01
_LOWER_BOUND = (
    "Critical rate: a lower bound, since R* counts short cycles. Under routed travel, runs often "
    "put it 1.2 to 1.7 times as high."
)
_LATE = 1.5  # Times the rate at which half of the nodes are reached.
_SIZES_TRIED = (1, 4, 16)
_REPLICAS, _REPLICA_SHARE = 8, 1 / 64


def network_threshold(
    model: Model,
    rng: np.random.Generator,
    choose_rate: Callable[[float], float] | None = None,
    *,
    spectral: bool = False,
) -> tuple[InvasionThreshold, Seeding]:
    """R* is the leading eigenvalue of the non-backtracking matrix or, if `spectral`, of P.

    `choose_rate` picks the rate to ask about from the critical one, in place of the model's own.
    The seeding matrix comes back too, for the risks.
    """
    threshold, seeding = _unjudged(model, rng, choose_rate, spectral)
    return judged_by_cascades(threshold, model, seeding, rng), seeding


def _unjudged(
    model: Model,
    rng: np.random.Generator,
    choose_rate: Callable[[float], float] | None,
    spectral: bool,
) -> tuple[InvasionThreshold, Seeding]:
    """The sample grows until its error is under 1%."""
    network, estimator = model.network, estimator_of(model, rng)
    for size in _SIZES_TRIED:
        estimate, *replicas = map(estimator, [size] + [size * _REPLICA_SHARE] * _REPLICAS)
        seeding = estimate()
        del estimate  # It holds the trips.
        onset = Onset(seeding.outbreaks(), network, rng, spectral=spectral)
        error = _sampling_error(replicas, seeding.trips_drawn, onset.mode())
        if error < _ERROR_AIMED_AT:
            break
    else:
        warn(f"Trips are so long and varied here that R* has a sampling error of {error:.1%}.")
    critical, by_reach = onset.rate, onset.by_reach
    if math.isfinite(critical):
        if not spectral:
            _tell_few_cycles(network, onset, rng)
        tell_threshold_limits(network, seeding, onset.mode().contribution, critical)
    if by_reach:
        error = math.hypot(error, by_reach.relative_error)
    rate = choose_rate(critical) if choose_rate else seeding.rate
    mode, seeding = onset.mode(rate), dataclasses.replace(seeding, rate=rate)
    return InvasionThreshold(
        method="spectral" if spectral else "network",
        rate=rate,
        branching_ratio=onset.spectrum.radius(rate),
        critical_rate=critical,
        criterion="half_reach" if by_reach else "branching",
        nodes=network.table(
            contribution=mode.contribution, spreading=mode.spreading, exposure=mode.exposure
        ),
        relative_error=error,
        confidence_interval=(critical * (1 - 1.96 * error), critical * (1 + 1.96 * error)),
        assumptions=() if by_reach else (_LOWER_BOUND,),
        _network=network,
        _seeding=seeding,
    ), seeding


def _tell_few_cycles(network: Network, onset: Onset, rng: np.random.Generator) -> None:
    if half := onset.by_reach:
        shape = "one ring" if onset.spectrum.cycles else "no cycle, as on a tree"
        warn(
            f"R* cannot pass 1 here, since the links that carry infection form {shape}. The "
            "critical rate is instead that at which an outbreak in "
            f"{shown(network.ids[half.source])} is expected to reach half of the other nodes."
        )
    elif half := half_reach(onset.spectrum.outbreaks, network, rng, below=onset.rate / _LATE):
        warn(
            f"This network has few cycles, so R* reaches 1 late, at a rate of {onset.rate:.3g}. "
            f"Already at {half.rate:.2g} an outbreak in {shown(network.ids[half.source])} is "
            "expected to reach half of the other nodes. See ⟪invasion_reach⟫."
        )


def _sampling_error(replicas: list[Estimate], trips: int, mode: Mode) -> float:
    """From the spread of small samples, each seen through the eigenvectors: δR* ∝ uᵀ δm v."""
    if not (trips and mode.spreading.any()):
        return 0.0
    ratios, drawn = np.zeros(_REPLICAS), 0.0
    for at, estimate in enumerate(replicas):
        replica = estimate()
        ratios[at] = mode.exposure @ (replica.outbreaks() @ mode.spreading)
        drawn += replica.trips_drawn / _REPLICAS  # At least one trip a home is drawn.
    if not ratios.any():
        return 1.0
    return float(ratios.std(ddof=1) / ratios.mean() * math.sqrt(drawn / trips))
