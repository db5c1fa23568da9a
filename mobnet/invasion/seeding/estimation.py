"""The way to a model's seeding matrix: a sample of its trips, or a closed form."""

from collections.abc import Callable

import numpy as np

from mobnet.invasion.seeding.markov import markov_seeding
from mobnet.invasion.seeding.matrix import Seeding
from mobnet.model import Model

Estimate = Callable[[], Seeding]
"""Adds up a sample. Draw all samples first, since adding up may drop the route tables."""
Estimator = Callable[[float], Estimate]
"""Draws a sample of so many times the usual size, if the matrix needs one."""


def estimator_of(model: Model, rng: np.random.Generator) -> Estimator:
    model = model.from_outset()
    if model.travel._stepwise:
        from mobnet.invasion.seeding.routed import RoutedSampler  # It loads numba.

        return RoutedSampler(model, rng).draw
    seeding = markov_seeding(model)
    return lambda _size: lambda: seeding
