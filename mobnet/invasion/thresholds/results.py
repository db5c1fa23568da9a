"""The result of `invasion_threshold`."""

import math
from dataclasses import dataclass, field, replace
from typing import cast

import networkx as nx
import numpy as np
import pandas as pd

from mobnet._support.checks import check_number, shown, warn
from mobnet._support.memory import require_memory
from mobnet._support.notebook import Tabular
from mobnet._support.sparse import row_numbers
from mobnet._support.types import AnyGraph, Backend, NodeId
from mobnet.errors import InputError
from mobnet.invasion.seeding.matrix import Seeding, chances_of
from mobnet.networks.convert import as_backend, check_backend
from mobnet.networks.view import Network, annotate

_BYTES_AN_EDGE = 500
_NEARLY_SURE = 0.99


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InvasionThreshold(Tabular):
    """Whether, and from what rate of travel, a local outbreak invades the network.

    Attributes:
        method: That of `invasion_threshold`. What a method does not give is NaN.
        rate: The rate of travel that was asked about, in departures per person and unit of time.
        branching_ratio: R*, the number of outbreaks that one founds while the invasion grows.
        critical_rate: The rate from which an outbreak invades; infinite if it does at no rate.
        criterion: What sets that rate. `"branching"`: R* = 1. `"half_reach"`, where there are too
            few cycles for R* to pass 1: an outbreak in the worst place is expected to reach half of
            the other nodes.
        nodes: By id. `"network"` and `"spectral"`: `contribution`, a node's share of R*, and
            `spreading` and `exposure`, from the right and left eigenvectors; each adds up to 1.
            They are taken at no more than the critical rate, far above which all links look alike.
            `"mean_field"`: `degree` and `betweenness`.
        relative_error: The sampling error of R* and of the critical rate, as a share.
        confidence_interval: 95% limits of the critical rate, from sampling alone.
        theta: The exponent of a link's traffic against the degrees at its ends, w ∝ (kk′)^θ.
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
    _network: Network = field(default=cast(Network, None))
    _seeding: Seeding | None = None

    @property
    def invades(self) -> bool:
        """Whether the rate lies above the critical one."""
        return self.rate > self.critical_rate

    @property
    def travel_cut(self) -> float:
        """The share of all travel that must be cut to reach the critical rate."""
        return 1 - self.critical_rate / self.rate if self.invades else 0.0

    def to_graph(self, *, backend: Backend = "networkx") -> AnyGraph:
        """The network, with the columns of `nodes` as node attributes.

        Args:
            backend: Which library's graph to return. igraph has the ids in `name`.

        Returns:
            A new graph, with all the attributes of the one given.

        Raises:
            InputError: For an unknown `backend`.
        """
        return self._network.to_graph(self.nodes, backend)

    def seeding_graph(
        self, *, rate: float | None = None, min_chance: float = 0.0, backend: Backend = "networkx"
    ) -> AnyGraph:
        """Who would seed whom: a directed graph whose weights are the chances P.

        Args:
            rate: The rate of travel; by default that of the threshold. Far above `critical_rate`
                every chance is 1, so give that one to rank or group the links.
            min_chance: Links with a lower chance are left out. Routed travel links most pairs.
            backend: Which library's graph to return. igraph has the ids in `name`.

        Returns:
            The nodes of `to_graph`. An edge has `outbreaks`, the number m that an outbreak in its
            source is expected to found in its target, and `weight`, 1 − exp(−m).

        Raises:
            InputError: Unless the method was `"network"` or `"spectral"`; or if the graph would not
                fit in memory.
        """
        check_backend(backend)
        if self._seeding is None:
            raise InputError(f"{self.method!r} has no seeding matrix. Use ⟪method='network'⟫.")
        at = self.rate if rate is None else check_number("rate", rate, 0)
        m, network = self._seeding.outbreaks(), self._network
        chances = chances_of(m, at).data
        kept = (chances > 0) & (chances >= check_number("min_chance", min_chance, 0, 1))
        require_memory(kept.sum() * _BYTES_AN_EDGE, "The seeding graph", "Raise ⟪min_chance⟫.")
        sure = np.mean(chances[kept] > _NEARLY_SURE) if kept.any() else 0.0
        if rate is None and sure > 0.25 and self.invades:
            warn(
                f"At this rate {sure:.0%} of the links are nearly sure to carry infection, so "
                "their weights are alike. To tell them apart, give the critical rate as ⟪rate⟫."
            )
        graph, ids = nx.DiGraph(rate=at), network.ids
        graph.add_nodes_from((ids[each], network.attributes[each]) for each in network.caller_order)
        annotate(graph, self.nodes)
        columns = (
            each[kept].tolist() for each in (row_numbers(m), m.indices, chances, m.data * at)
        )
        graph.add_edges_from(
            (ids[source], ids[target], {"weight": chance, "outbreaks": outbreaks})
            for source, target, chance, outbreaks in zip(*columns, strict=True)
        )
        return as_backend(graph, backend)

    def _under(self, assumptions: tuple[str, ...]) -> "InvasionThreshold":
        """With the model's assumptions before those of the method."""
        return replace(self, assumptions=(*assumptions, *self.assumptions))

    def __repr__(self) -> str:
        ratio = "" if math.isnan(self.branching_ratio) else f"R* = {self.branching_ratio:.3g} "
        if self.criterion == "half_reach":
            ratio = "by half reach, as cycles are too few; "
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
