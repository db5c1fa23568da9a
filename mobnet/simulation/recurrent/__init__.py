"""The engines for movement in continuous time."""

from mobnet.models.recurrent import Commuting, Diffusion, DirectCoupling, TripsAndRelocations

__all__ = ["Commuting", "Diffusion", "DirectCoupling", "TripsAndRelocations"]
