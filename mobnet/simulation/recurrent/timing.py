"""The stochastic engine's time step and duration."""

import math

import numpy as np

from mobnet._support.checks import check_number, warn
from mobnet._support.types import Floats
from mobnet.errors import InputError
from mobnet.models.transitions import Reactions

DEFAULT_DURATION = 365.0

# Each is the time step times the disease's fastest rate.
_DEFAULT_STRIDE = 0.25
_COARSE_STRIDE = 1.0
_IMPOSSIBLE_STRIDE = 2.0


def fastest_rate(reactions: Reactions, present: Floats) -> float:
    """The greatest rate at which one person changes compartment or infects others."""
    if not len(reactions.infections):
        return 0.0
    contacts = reactions.transmission * (present if reactions.density_dependent else 1)
    infecting = max(
        contacts[reactions.infections[:, 2] == by].sum(axis=0).max()
        for by in np.flatnonzero(reactions.infectious)
    )
    changing = reactions.transition_rates.sum(axis=1).max() + reactions.death_rate
    return float(max(infecting, changing, reactions.birth_rate))


def step_and_duration(
    time_step: float | None, duration: float | None, fastest: float, longest_default: float
) -> tuple[float, float | None]:
    """Check or choose the step, and make the duration a whole number of steps."""
    if duration is not None:
        duration = check_number("duration", duration, above=0)
    if time_step is None:
        longest = min(longest_default, _DEFAULT_STRIDE / fastest if fastest else 1, 1)
        step = 2.0 ** math.floor(math.log2(longest))
        return step if duration is None else duration / _steps_in(duration, step), duration
    step = check_number("time_step", time_step, above=0)
    advice = f"Leave it out, or use {_DEFAULT_STRIDE / max(fastest, 1e-300):.2g} or less."
    problem = f"time_step={step:g} is too long for a disease with a rate of {fastest:g}"
    if step * fastest >= _IMPOSSIBLE_STRIDE:
        raise InputError(f"{problem}. {advice}")
    if step * fastest > _COARSE_STRIDE:
        warn(f"{problem}: R₀ is kept, but the epidemic's speed is not. {advice}")
    return step, None if duration is None else step * _steps_in(duration, step)


def _steps_in(duration: float, step: float) -> int:
    return math.ceil(duration / step * (1 - 1e-12))
