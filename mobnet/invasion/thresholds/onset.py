"""Where invasion sets in on a seeding matrix, and which nodes set it off."""

import math

import numpy as np

from mobnet._support.sparse import Sparse
from mobnet.invasion.thresholds.half_reach import half_reach
from mobnet.invasion.thresholds.spectrum import Mode, Spectrum
from mobnet.networks.view import Network


class Onset:
    """At R* = 1 or, with too few cycles for that, where an outbreak reaches half of the nodes."""

    def __init__(
        self, m: Sparse, network: Network, rng: np.random.Generator, *, spectral: bool = False
    ) -> None:
        self.spectrum = Spectrum(m, backtracking=spectral)
        critical = self.spectrum.critical_rate
        self.by_reach = None if spectral or critical < math.inf else half_reach(m, network, rng)
        self.rate = self.by_reach.rate if self.by_reach else critical

    def mode(self, rate: float = math.inf) -> Mode:
        """The mode at `rate`, but at most at the critical one.

        Far above that rate every link is sure to carry infection, so P no longer tells a hub from
        a town. Whatever ranks nodes uses this mode.
        """
        if half := self.by_reach:
            parts = half.onward, half.risk, half.onward * half.risk
            return Mode(self.spectrum.radius(half.rate), *(part / part.sum() for part in parts))
        most = self.rate if self.rate < math.inf else 1 / (self.spectrum.slope or 1)
        return self.spectrum.mode(min(rate or most, most))
