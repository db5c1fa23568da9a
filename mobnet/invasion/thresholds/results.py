"""The result of `invasion_threshold`."""

import math
from dataclasses import dataclass, field

import pandas as pd

from mobnet._support.checks import shown
from mobnet._support.types import NodeId
from mobnet.invasion.seeding.matrix import Seeding
from mobnet.networks.view import Network


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InvasionThreshold:
    """Whether, and from what rate of travel, a local outbreak invades the network.

    Attributes:
        method: `"network"`, `"mean_field"` or `"simulation"`. What a method does not give is NaN.
        rate: The rate of travel that was asked about, in departures per person and unit of time.
        branching_ratio: R*, the number of outbreaks that one founds while the invasion grows.
        critical_rate: The rate at which R* = 1; infinite if no rate reaches that.
        nodes: By id. `"network"`: `contribution`, a node's share of R*, which is the product of
            `spreading` and `exposure`, the right and left eigenvectors; each adds up to 1. They
            are taken at no more than the critical rate, since far above it all links look alike.
            `"mean_field"`: `degree` and `betweenness`.
        relative_error: The sampling error of R* and of the critical rate, as a share.
        confidence_interval: 95% limits of the critical rate, from sampling alone.
        eta: The exponent of mean betweenness against degree, bₖ ∝ k^η.
        power_law_ratio: The mean-field R* if Nₖ ∝ k and bₖ ∝ k^η held exactly.
        source: The node from which an outbreak would spread most widely.
        risk: The expected share of nodes with an outbreak, once one has taken hold in `source`.
            NaN where it would take runs, with `h` below 1; `invasion_risk` makes them.
        decides: False where that risk contradicts `invades`, as among a few cities or on a tree.
        assumptions: Sentences that say what the model took for granted.
    """

    method: str
    rate: float
    branching_ratio: float
    critical_rate: float
    nodes: pd.DataFrame
    relative_error: float = 0.0
    confidence_interval: tuple[float, float] = (math.nan, math.nan)
    eta: float = math.nan
    power_law_ratio: float = math.nan
    source: NodeId = None
    risk: float = math.nan
    decides: bool = True
    assumptions: tuple[str, ...] = ()
    criterion: str = "branching"
    theta: float = math.nan
    _network: Network | None = None
    _seeding: Seeding | None = None

    @property
    def invades(self) -> bool:
        """Whether the rate lies above the critical one."""
        return self.rate > self.critical_rate

    @property
    def travel_cut(self) -> float:
        """The share of all travel that must be cut to bring R* down to 1."""
        return 1 - self.critical_rate / self.rate if self.invades else 0.0

    def __repr__(self) -> str:
        ratio = "" if math.isnan(self.branching_ratio) else f"R* = {self.branching_ratio:.3g} "
        error = f" ± {self.relative_error:.1%}" if self.relative_error >= 5e-4 else ""
        verdict = (
            f"invades; cut travel by {enough(self.travel_cut)}" if self.invades else "contained"
        )
        if not self.decides:
            verdict = doubt(self)
        return (
            f"<InvasionThreshold ({self.method}): {ratio}at rate {self.rate:.3g}, "
            f"critical rate {self.critical_rate:.3g}{error}, {verdict}>"
        )


def doubt(threshold: InvasionThreshold) -> str:
    """What to say in place of a verdict that the risk contradicts."""
    side, only = ("above", "only ") if threshold.invades else ("below", "")
    return (
        f"R* does not decide here: travel is {side} the threshold, yet an outbreak in "
        f"{shown(threshold.source)} leads to outbreaks in {only}{threshold.risk:.1%} of the nodes"
    )


def enough(cut: float) -> str:
    """A share to cut, rounded up so that it is enough, with digits that tell it from 100%."""
    digits = 0 if cut < 0.95 else math.ceil(-math.log10(1 - cut + 1e-15)) - 1
    return f"{math.ceil(cut * 10 ** (digits + 2)) / 10**digits:.{digits}f}%"
