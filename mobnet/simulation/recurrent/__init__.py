"""The engines for movement in continuous time."""

from mobnet.models.recurrent import Commuting, Diffusion, DirectCoupling, TripsAndRelocations
from mobnet.simulation.recurrent.fronts import front_speed, mean_peak_time, measure_front_speed
from mobnet.simulation.recurrent.solution import Solution, solve
from mobnet.simulation.recurrent.stationary import (
    coupling_matrix,
    network_r0,
    numbers_present,
    steady_state,
)

__all__ = [
    "Commuting",
    "Diffusion",
    "DirectCoupling",
    "Solution",
    "TripsAndRelocations",
    "coupling_matrix",
    "front_speed",
    "mean_peak_time",
    "measure_front_speed",
    "network_r0",
    "numbers_present",
    "solve",
    "steady_state",
]
