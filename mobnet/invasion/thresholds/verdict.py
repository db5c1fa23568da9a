"""Holding the verdict of R* to what an outbreak in the worst place goes on to do.

R* counts only cycles of seeding, short ones too. So it can be below 1 where one city infects every
other place, and above 1 where outbreaks soon run out of new neighbours.
"""

import dataclasses

import numpy as np
import scipy

from mobnet._support.checks import warn
from mobnet._support.sparse import Sparse
from mobnet._support.types import Floats, Ints, Rng
from mobnet.invasion.risk.sampling import cascades_from
from mobnet.invasion.seeding.matrix import Seeding, chances_of
from mobnet.invasion.thresholds.results import InvasionThreshold, doubt
from mobnet.model import Model
from mobnet.networks.view import Network

_WIDE_SHARE = 0.25
_RUNS = 40
_SAMPLES, _NODES_SAMPLED = (64, 1_000), 20_000
_MOST_PRODUCTS, _MOST_GENERATIONS = 1e8, 1_000


def judged_by_cascades(
    threshold: InvasionThreshold, model: Model, seeding: Seeding, rng: Rng
) -> InvasionThreshold:
    """The threshold with its `source`, `risk` and `decides`."""
    local, network = seeding.local, model.network
    cases = local.final_size * model.susceptibles
    if not cases.any():
        return dataclasses.replace(threshold, risk=0.0)
    chances, risks, cascades = chances_of(seeding.outbreaks(), seeding.rate), {}, {}
    most_direct = int(np.lexsort((cases, chances.sum(axis=1)))[-1])
    sources = sorted({widest_source(chances, cases), most_direct})
    del chances  # Cascades need the room.
    for source in sources:
        cascades[source] = each = cascades_from(source, model, seeding, rng)
        risks[source] = each.frequencies(int(np.clip(_NODES_SAMPLED / network.size, *_SAMPLES)))
        each.tell_limits(risks[source])
    source = max(risks, key=lambda each: risks[each].sum())
    if not cascades[source].hold(risk := risks[source]):
        # Runs take long, so they are made only to confirm a doubt.
        if _decides(threshold, network, source, risk, seeding.groups):
            return dataclasses.replace(threshold, source=network.ids[source])
        [risk], _ = cascades[source].simulated([seeding.rate], _RUNS, progress=False)
    return judged(threshold, network, source, risk, seeding.groups)


def widest_source(chances: Sparse, cases: Floats) -> int:
    """The node with the most expected descendants; of equals, that with the most cases.

    Nodes that are likely to seed each other count as one group, or a small cycle would beat a hub.
    """
    count, group = scipy.sparse.csgraph.connected_components(chances > 0.5, connection="strong")
    members = np.bincount(group).astype(np.float64)
    between = chances.data * (np.repeat(group, np.diff(chances.indptr)) != group[chances.indices])
    onward = scipy.sparse.csr_array((between, chances.indices, chances.indptr), chances.shape)
    descendants = members
    for _ in range(int(np.clip(_MOST_PRODUCTS / (chances.nnz + 1), 3, _MOST_GENERATIONS))):
        earlier = descendants
        descendants = members + np.bincount(group, onward @ earlier[group], count)
        if descendants.max() >= len(cases) or np.allclose(descendants, earlier, rtol=1e-3):
            break
    return int(np.lexsort((cases, descendants[group].round(3), cases > 0))[-1])


def judged(
    threshold: InvasionThreshold, network: Network, source: int, risk: Floats, groups: Ints
) -> InvasionThreshold:
    """The same, from each node's `risk` given an outbreak in `source`."""
    decides = _decides(threshold, network, source, risk, groups)
    threshold = dataclasses.replace(
        threshold, source=network.ids[source], risk=float(risk.mean()), decides=decides
    )
    if not decides:
        warn(f"{doubt(threshold)}. Go by each node's risk, from ⟪invasion_risk⟫.")
    return threshold


def _decides(
    threshold: InvasionThreshold, network: Network, source: int, risk: Floats, groups: Ints
) -> bool:
    further, inhabited = risk.sum() - risk[source], network.people > 0
    if threshold.invades:  # V^⅓ is the size of a critical cluster.
        others = inhabited.sum() - 1
        return bool(further >= min(others ** (1 / 3), _WIDE_SHARE * others))
    return bool(further <= _WIDE_SHARE * (inhabited[groups == groups[source]].sum() - 1))
