"""Where invasion sets in on a seeding matrix, and which nodes set it off."""

import math
from functools import cached_property

from mobnet._support.sparse import Sparse
from mobnet.invasion.thresholds.half_reach import HalfReach, half_reach
from mobnet.invasion.thresholds.spectrum import Mode, Spectrum


class Onset:
    """At R* = 1 or, with too few cycles for that, where an outbreak reaches half of the nodes."""

    def __init__(self, outbreaks: Sparse, *, spectral: bool = False) -> None:
        self.spectrum = self._ranking = Spectrum(outbreaks, backtracking=spectral)
        self.rate = self.spectrum.critical_rate
        self.by_reach: HalfReach | None = None
        if math.isinf(self.rate) and not spectral:
            self.by_reach = half_reach(outbreaks)
        if self.by_reach:
            self.rate, self._ranking = self.by_reach.rate, Spectrum(outbreaks, backtracking=True)

    def mode_at(self, rate: float) -> Mode:
        """The mode at `rate`, but at most at the critical one.

        Far above that rate every link is sure to carry infection, so P no longer tells a hub from
        a town. Whatever ranks nodes uses this mode.
        """
        return self._ranking.mode(rate) if 0 < rate < self._unsaturated else self.mode

    @cached_property
    def mode(self) -> Mode:
        return self._ranking.mode(self._unsaturated)

    @property
    def _unsaturated(self) -> float:
        return self.rate if self.rate < math.inf else 1 / (self._ranking.slope or 1)
