"""The nodes whose closure lowers R* most."""

from typing import Literal

import numpy as np
import pandas as pd

from mobnet._support.checks import as_generator, check_count
from mobnet._support.progress import progress_bar
from mobnet._support.types import AnyGraph, Floats, Rng
from mobnet.invasion.local import local_course
from mobnet.invasion.network import estimator_of
from mobnet.invasion.spectrum import Spectrum
from mobnet.models.interventions import Intervention
from mobnet.models.transitions import Disease
from mobnet.models.travel import Travel, check_travel
from mobnet.networks.view import as_network, id_index

_SAMPLE_SIZE = 0.5


def rank_closures(
    graph: AnyGraph,
    disease: Disease,
    travel: Travel,
    *,
    count: int = 5,
    trips: Literal["rerouted", "lost"] = "rerouted",
    candidates: int = 5,
    rng: Rng = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Close nodes one after another, each time the one that lowers R* most.

    Each round works R* out anew for each of the few nodes that contribute most to it. The search
    is greedy, so a better set may exist.

    Args:
        graph: As in `invasion_threshold`, like `disease`, `travel` and `rng`.
        disease: `SIR` or `SEIR`.
        travel: R* is lowered at this way of moving's rate.
        count: How many nodes to close. There are fewer rows if R* reaches 0 first.
        trips: Whether trips through a closed node are rerouted or lost, as in `Intervention`.
        candidates: How many nodes each round tries. Each costs about one threshold.
        rng: A seed or a generator.
        progress: Whether to show a progress bar.

    Returns:
        By id, in the order of closing: the `branching_ratio` and the `critical_rate` once that
        node and all above it are closed.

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
    check_travel(travel)
    network, entropy = as_network(graph), int(as_generator(rng).integers(2**63))
    local = local_course(network, disease, travel)

    def with_closed(nodes: list[int]) -> tuple[float, float, Spectrum]:
        closure = Intervention(close_nodes=[network.ids[node] for node in nodes], trips=trips)
        estimator = estimator_of(network, local, travel, closure, np.random.default_rng(entropy))
        seeding = estimator(_SAMPLE_SIZE)
        spectrum = Spectrum(seeding.outbreaks())
        return spectrum.radius(seeding.rate), seeding.rate, spectrum

    closed: list[int] = []
    rows = []
    radius, rate, spectrum = with_closed(closed)
    with progress_bar("Closures", count, progress) as advance:
        while len(closed) < count and radius > 0:
            shortlist = _top(spectrum.mode(rate).contribution, candidates)
            trials = ((node, with_closed([*closed, node])) for node in shortlist)
            best, (radius, rate, spectrum) = min(trials, key=lambda trial: trial[1][0])
            closed.append(best)
            rows.append((radius, spectrum.critical_rate))
            advance(1)
    index = id_index([network.ids[node] for node in closed])
    return pd.DataFrame(rows, index, ["branching_ratio", "critical_rate"], dtype=float)


def _top(contribution: Floats, count: int) -> list[int]:
    order = np.argsort(-contribution, kind="stable")[:count]
    return [int(node) for node in order if contribution[node] > 0]
