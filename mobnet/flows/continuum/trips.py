"""Where trips end on a landscape, and whether its cells are fine enough to say."""

from typing import Any, Literal, TypeAlias

import numpy as np

from mobnet._support.checks import check_choice, warn
from mobnet._support.types import Floats, Ints
from mobnet.errors import InputError
from mobnet.flows.arithmetic import mass_power, rings
from mobnet.flows.continuum.cells import diverges
from mobnet.flows.continuum.sites import Sites
from mobnet.flows.gravity import Gravity
from mobnet.flows.law import check_law
from mobnet.flows.opportunities import OpportunityLaw, tell_unused_scale

Normalization: TypeAlias = Literal["rescale", "spread"] | None
ContinuumLaw: TypeAlias = OpportunityLaw | Gravity

# With this share of trips inside their own cell, a flux across a border is about a tenth too low.
_MOST_UNMOVED = 0.2
_MOST_UNMOVED_IF_AVERAGED = 0.5


class Trips:
    """A law's trips from one `point`, or else from the sites themselves."""

    def __init__(
        self, sites: Sites, law: ContinuumLaw, normalize: Normalization, point: Floats | None = None
    ) -> None:
        _check(law, normalize)
        self._sites, self._law, self._normalize = sites, law, normalize
        if isinstance(law, Gravity):
            with np.errstate(all="ignore"):
                self._corrections = sites.corrections(law, point)
        elif normalize is None:
            tell_unused_scale(law)

    def tell_if_coarse(self, unmoved: float, origin: str) -> None:
        """Warn if results follow the cells, given the share of trips that stay in their own."""
        law = self._law
        averaged = isinstance(law, Gravity) and self._sites.own_distance is not None
        if isinstance(law, Gravity) and diverges(law):
            spared = self._normalize is None and not diverges(law, 3)
            warn(
                f"Power decay with c={law.c:g} has no usable continuum limit, as the shortest "
                f"trips outweigh the rest. So {'trips near home' if spared else 'all results'} "
                "follow the spacing of the cells or points. Use c of at most 1.97, "
                "decay='exponential' or 'stretched', or flow_graph between places."
            )
        elif unmoved * self._sites.elongation > (
            _MOST_UNMOVED_IF_AVERAGED if averaged else _MOST_UNMOVED
        ):
            warn(
                f"{unmoved:.0%} of trips from {origin} end in the cell or at the point where they "
                "began, so results depend on the spacing. Use a finer landscape, or a law with "
                "longer trips, such as RadiationWithSelection."
            )

    def chances(self, distance: Floats, homes: Ints) -> Floats:
        """For each row's origin, the chance that its trip ends at each site."""
        law, normalize = self._law, self._normalize
        mass = np.where(distance < np.inf, self._sites.opportunities, 0)
        total = mass.sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            if isinstance(law, Gravity):
                chances = self._gravity(distance, homes, law)
            else:
                nearer, ring = rings(
                    np.minimum(distance, 1e300),
                    self._sites.opportunities,
                    self._sites.metric.resolution,
                )
                world = np.where(total > 0, total, 1)
                chances = np.where(mass > 0, law._taken(nearer, ring, world) * mass / ring, 0)
                if normalize == "spread":
                    chances += law.survival(world, world) * mass / world
        if not (chances.min() >= 0 and chances.max() < np.inf):
            raise InputError(
                f"{law} gives a chance that is negative, too large or not a number on this "
                "landscape. Check its parameters against the units of the landscape."
            )
        if normalize == "rescale":
            sums = chances.sum(axis=1, keepdims=True)
            chances /= np.where(sums > 0, sums, 1)
        return chances

    def _gravity(self, distance: Floats, homes: Ints, law: Gravity) -> Floats:
        sites = self._sites
        if sites.own_distance is not None:
            distance = np.maximum(distance, sites.own_distance[homes, None])
        logs = law._log_deterrence(distance) + self._corrections(homes)
        logs += np.log(mass_power(sites.opportunities / sites.area, law.b) * sites.area)
        # A point has no extent, so a power law sends nobody from it to its own spot.
        logs[(distance == np.inf) | ((distance == 0) & ~(logs < np.inf))] = -np.inf
        if self._normalize:
            peaks = logs.max(axis=1, keepdims=True)
            return np.asarray(np.exp(logs - np.where(peaks > -np.inf, peaks, 0)))
        return np.exp(logs) * law.k * mass_power(sites.population[homes, None] / sites.area, law.a)


def _check(law: Any, normalize: Any) -> None:
    check_law(law)
    check_choice("normalize", normalize, ("rescale", "spread", None))
    if type(law).flows is Gravity.flows:
        if normalize == "spread":
            raise InputError("normalize='spread' needs a law with a P(a), which Gravity has not.")
    elif not isinstance(law, OpportunityLaw):
        raise InputError(
            f"{type(law).__name__} has no continuum form. Use Gravity, or an OpportunityLaw "
            "such as Radiation or RadiationWithSelection."
        )
