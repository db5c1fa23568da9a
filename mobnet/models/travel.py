"""All the ways of moving, as one type."""

from typing import TypeAlias

from mobnet._support.checks import shown
from mobnet.errors import InputError
from mobnet.models.recurrent import Commuting, Diffusion, DirectCoupling, TripsAndRelocations
from mobnet.models.routed import RoutedTravel

Travel: TypeAlias = RoutedTravel | Commuting | Diffusion | DirectCoupling | TripsAndRelocations


def check_travel(travel: object) -> None:
    """Refuse anything that is not a way of moving."""
    if not isinstance(travel, Travel):
        raise InputError(
            f"travel must be a way of moving, such as RoutedTravel(rate=1e-4); got {shown(travel)}."
        )
