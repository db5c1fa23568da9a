"""The nodes whose closure raises the critical rate most."""

import functools
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from mobnet._support.checks import as_generator, check_count, warn
from mobnet._support.progress import progress_bar
from mobnet._support.types import AnyGraph, ByNode, Floats, Rng
from mobnet.disease.transitions import Disease
from mobnet.invasion.seeding.estimation import estimator_of
from mobnet.invasion.thresholds.onset import Onset
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.interventions import REROUTED, Intervention
from mobnet.model import Model
from mobnet.networks.view import as_network, id_index

_SAMPLE_SIZE = 0.5


class _Trial(NamedTuple):
    branching_ratio: float
    critical_rate: float
    slope: float
    shortlist: list[int]
    by_reach: bool


def rank_closures(
    graph: AnyGraph,
    disease: Disease,
    travel: MobilityModel,
    *,
    immune: float | ByNode = 0,
    count: int = 5,
    trips: Literal["rerouted", "lost"] = REROUTED,
    candidates: int = 5,
    rng: Rng = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Close nodes one after another, each time the one that raises the critical rate most.

    Each round tries the few nodes that contribute most to R* at the critical rate. The search is
    greedy, so a better set may exist, but it is never worse than closing the strongest nodes.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        disease: `SIR` or `SEIR`.
        travel: As in `invasion_threshold`. Its rate is that of `branching_ratio`, and has no part
            in the ranking.
        immune: The share who start immune, from 0 to 1: one number, or by id, with 0 for the rest.
        count: How many nodes to close. There are fewer rows if nothing is left to gain.
        trips: Whether trips through a closed node are rerouted or lost, as in `Intervention`.
        candidates: How many nodes each round tries. Each costs about one threshold.
        rng: As in `invasion_threshold`.
        progress: Whether to show a progress bar.

    Returns:
        By id, in the order of closing: the `branching_ratio` and the `critical_rate` once that
        node and all above it are closed.

    Raises:
        InputError: For a disease or a mobility model that the `"network"` method of
            `invasion_threshold` does not cover.

    Examples:
        >>> import networkx as nx
        >>> star = mn.with_populations(nx.star_graph(6), by="degree")
        >>> flu = mn.SIR(r0=2, recovery_rate=0.25)
        >>> mn.rank_closures(star, flu, mn.Commuting(rate=0.01, return_rate=1), count=2)
            branching_ratio  critical_rate
        id
        0               0.0            inf
    """
    count, candidates = check_count("count", count, 1), check_count("candidates", candidates, 1)
    network, entropy = as_network(graph), int(as_generator(rng).integers(2**63))
    model = Model(network, disease, travel, immune=immune)

    def closing(nodes: Iterable[int]) -> Model:
        closure = Intervention(close_nodes=[network.ids[node] for node in nodes], trips=trips)
        return replace(model, intervention=closure)

    @functools.cache
    def with_closed(*nodes: int) -> _Trial:
        generator = np.random.default_rng(entropy)
        seeding = estimator_of(closing(nodes), generator)(_SAMPLE_SIZE)()
        onset = Onset(seeding.outbreaks(), network, generator)
        return _Trial(
            onset.spectrum.radius(seeding.rate), onset.rate, onset.spectrum.slope,
            _top(onset.mode().contribution, candidates), onset.by_reach is not None,
        )  # fmt: skip

    def benefit(nodes: tuple[int, ...]) -> tuple[float, float]:
        return with_closed(*nodes).critical_rate, -with_closed(*nodes).slope

    strongest = _top(network.strength, count)
    closed: tuple[int, ...] = ()
    with progress_bar("Closures", count, progress) as advance:
        while len(closed) < count and (shortlist := with_closed(*closed).shortlist):
            next_strongest = [node for node in strongest if node not in closed][:1]
            choices = [(*closed, node) for node in (*shortlist, *next_strongest)]
            # Where hubs stand in for each other, closing all of them can beat the greedy choice.
            closed = max([*choices, tuple(strongest[: len(closed) + 1])], key=benefit)
            advance(1)
    trials = [with_closed(*closed[:at]) for at in range(len(closed) + 1)]
    if first := [at for at, trial in enumerate(trials) if trial.by_reach][:1]:
        warn(
            f"With {first[0]} closed, there are too few cycles for R* to pass 1. From there on, "
            "the critical rate is that at which an outbreak reaches half of the other nodes."
        )
    rows = [trial[:2] for trial in trials[1:]]
    index = id_index([network.ids[node] for node in closed])
    table = pd.DataFrame(rows, index, ["branching_ratio", "critical_rate"], dtype=float)
    table.attrs["assumptions"] = closing(closed).assumptions
    return table


def _top(values: Floats, count: int) -> list[int]:
    order = np.argsort(-values, kind="stable")[:count]
    return [int(node) for node in order if values[node] > 0]
