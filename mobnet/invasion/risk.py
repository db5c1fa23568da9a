"""Each node's chance of an outbreak."""

import numpy as np
import pandas as pd

from mobnet._support.checks import as_generator, check_count, warn
from mobnet._support.progress import progress_bar
from mobnet._support.threads import on_all_cores
from mobnet._support.types import AnyGraph, ByNode, Ints, Rng
from mobnet.invasion.local import local_course
from mobnet.invasion.network import MOST_AWAY, estimator_of, share_away
from mobnet.invasion.seeding import Seeding
from mobnet.models.interventions import Intervention
from mobnet.models.outbreaks import Seeds, cases_for_outbreak, outbreak_thresholds, seeds_of
from mobnet.models.transitions import Disease, reactions_of
from mobnet.models.travel import Travel, check_travel
from mobnet.networks.view import Network, as_network

_SAMPLES = (1_000, 40_000)
_NODES_SAMPLED = 1_000_000  # Small networks are quick, so they get more samples.
_NODES_A_TASK = 40_000


def invasion_risk(
    graph: AnyGraph,
    disease: Disease,
    travel: Travel,
    *,
    initial: ByNode | None = None,
    intervention: Intervention | None = None,
    outbreak_threshold: float | None = None,
    samples: int | None = None,
    rng: Rng = 0,
    progress: bool = False,
) -> pd.Series:
    """Each node's chance of an outbreak from given seeds. The mean is the expected D/V.

    It samples cascades over the seeding matrix of `invasion_threshold`, in which each node runs a
    stochastic outbreak of its true size. So it allows for invasions that die out early, counts no
    i→j→i, and has no fitted constant. Avoidance (`h`, `cancel_trips`) does not enter.

    Args:
        graph: Nodes with a `population`; an edge's `weight` is its traffic.
        disease: `SIR` or `SEIR`.
        travel: `RoutedTravel`, `Commuting`, `DirectCoupling` or `Diffusion`.
        initial: As in `simulate`. By default the risk is averaged over its random seeds.
        intervention: Closed nodes and cut links, in force from the outset.
        outbreak_threshold: As in `simulate`.
        samples: The number of cascades: by default 1,000, and up to 40,000 on small networks. A
            risk x has a standard error of √(x(1−x)/samples).
        rng: A seed or a generator. The default is fixed, so the same call gives the same answer.
        progress: Whether to show a progress bar.

    Examples:
        >>> G = mn.with_populations(mn.chain(3), by="uniform")
        >>> flu = mn.SIR(r0=2, recovery_rate=0.25)
        >>> mn.invasion_risk(G, flu, mn.RoutedTravel(rate=0), initial={0: 50}).tolist()
        [1.0, 0.0, 0.0]
    """
    generator, network = as_generator(rng), as_network(graph)
    check_travel(travel)
    if samples is None:
        samples = int(np.clip(_NODES_SAMPLED // network.size, *_SAMPLES))
    samples = check_count("samples", samples, 1)
    local, seeds = local_course(network, disease, travel), seeds_of(network, initial)
    thresholds = outbreak_thresholds(network, reactions_of(disease, network), outbreak_threshold)
    seeding = estimator_of(network, local, travel, intervention, generator).seeding(1)
    people = network.people
    away = float(people @ share_away(network.population, seeding, seeding.rate)) / max(
        people.sum(), 1
    )
    if away > MOST_AWAY:
        warn(
            f"These risks are only a rough guide: {away:.0%} of people are away at a time, and the "
            "theory assumes that most are at home. Check them with ensemble."
        )
    outbreak_cases = cases_for_outbreak(people, thresholds)
    outbreaks = _count_outbreaks(
        network, seeding, seeds, outbreak_cases, samples, generator, progress
    )
    return network.series(outbreaks / samples, "risk")


def _count_outbreaks(
    network: Network,
    seeding: Seeding,
    seeds: Seeds,
    outbreak_cases: Ints,
    samples: int,
    rng: np.random.Generator,
    progress: bool,
) -> Ints:
    from mobnet.invasion.cascade import cascade_of, run_cascades
    from mobnet.simulation.draws import new_stream

    cascade = cascade_of(seeding, network.people, outbreak_cases)
    batch, entropy = max(_NODES_A_TASK // network.size, 1), int(rng.integers(2**63))

    def run_batch(first: int) -> tuple[int, Ints]:
        own_rng = np.random.default_rng([entropy, first])
        initial = np.array([seeds.draw(own_rng) for _ in range(min(batch, samples - first))])
        counts = np.zeros(network.size, dtype=np.int64)
        run_cascades(new_stream(own_rng), cascade, initial, counts)
        return len(initial), counts

    outbreaks = np.zeros(network.size, dtype=np.int64)
    with progress_bar("Cascades", samples, progress) as advance:
        for done, counts in on_all_cores(run_batch, range(0, samples, batch)):
            outbreaks += counts
            advance(done)
    return outbreaks
