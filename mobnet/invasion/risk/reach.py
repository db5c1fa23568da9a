"""How far an outbreak would spread from each node."""

import numpy as np
import pandas as pd
import scipy

from mobnet._support.checks import as_generator, check_count, shown, warn
from mobnet._support.progress import progress_bar
from mobnet._support.sparse import Sparse
from mobnet._support.threads import on_all_cores
from mobnet._support.types import AnyGraph, ByNode, Floats, Rng
from mobnet.disease.transitions import Disease
from mobnet.invasion.risk.sampling import cascades_from
from mobnet.invasion.seeding.estimation import estimator_of
from mobnet.invasion.seeding.matrix import BROUGHT_HOME, PASSED_ON, TAKEN_OUT, Seeding, chances_of
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.interventions import Interventions
from mobnet.model import Model
from mobnet.networks.view import as_network

USUAL_SAMPLES = 1_000
_SURE = 12  # A link that founds so many outbreaks on average fails 6 times in a million.
_ELEMENTS_A_TASK = 200_000
_CHECKING_SAMPLES, _SCALED_FROM, _MOST_ERROR = 200, 0.02, 0.05


def invasion_reach(
    graph: AnyGraph,
    disease: Disease,
    travel: MobilityModel,
    *,
    immune: float | ByNode = 0,
    intervention: Interventions = None,
    samples: int = USUAL_SAMPLES,
    rng: Rng = 0,
    progress: bool = False,
) -> pd.Series:
    """By source, the expected share of nodes with an outbreak, once one has taken hold there.

    It samples directed bond percolation on the seeding matrix, where one sample serves all sources.
    `invasion_risk` is more accurate for any one source. Where its cascades from the widest source
    reach clearly fewer nodes, as among small populations, the result is scaled down to match. A
    warning says if it still differs by over 0.05 from theirs, there or from the median source.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        disease: `SIR` or `SEIR`, without deaths.
        travel: `RoutedTravel`, `Commuting`, `DirectCoupling` or `Diffusion`.
        immune: The share who start immune, from 0 to 1: one number, or by id, with 0 for the rest.
        intervention: Closed nodes and cut links, in force from the outset.
        samples: The standard error is at most 0.5/√samples.
        rng: A seed or a generator. The default is fixed, so the same call gives the same answer.
        progress: Whether to show a progress bar.

    Returns:
        By id, a share from 0 to 1 that counts the source too; 0 where no outbreak can take hold.
        `attrs["assumptions"]` says what was assumed.

    Raises:
        InputError: As in `invasion_risk`.

    Examples:
        >>> import networkx as nx
        >>> G = mn.with_populations(nx.DiGraph([(0, 1), (1, 2), (2, 3)]), "uniform", mean=1e6)
        >>> travel = mn.Commuting(1e-3, return_rate=3, only_infected_travel=True)
        >>> mn.invasion_reach(G, mn.SIR(r0=2, recovery_rate=0.25), travel).tolist()
        [1.0, 0.75, 0.5, 0.25]
    """
    samples, generator = check_count("samples", samples, 1), as_generator(rng)
    model = Model(
        as_network(graph), disease, travel, intervention=intervention, immune=immune
    ).from_outset()
    seeding = estimator_of(model, generator)(1)()
    can_start = seeding.local.final_size * model.susceptibles > 0
    reach = can_start * _percolated(_outbreaks(model, seeding), samples, generator, progress)
    if can_start.any():
        reach = _held_to_cascades(reach, model, seeding, samples, generator)
    result = model.network.series(reach, "reach")
    result.attrs["assumptions"] = model.assumptions
    return result


def _outbreaks(model: Model, seeding: Seeding) -> Sparse:
    """The seeding matrix at its rate, allowing as cascades do for those who are away or visit."""
    from mobnet.invasion.risk.cascade import cascade_of  # It loads numba.

    cascade = cascade_of(seeding, seeding.rate, model.susceptibles, model.outbreak_cases)
    cases, amounts = seeding.local.final_size * model.susceptibles, seeding.amounts
    seeds = seeding.by_entry(cases * cascade.by_residents) * amounts[:, TAKEN_OUT]
    visitors = amounts[:, PASSED_ON] + amounts[:, BROUGHT_HOME]
    return seeding.founded(seeds + seeding.by_entry(cases * cascade.by_visitors) * visitors)


def _percolated(m: Sparse, samples: int, rng: np.random.Generator, progress: bool) -> Floats:
    from mobnet.invasion.risk.percolation import between, reached

    # At real traffic most nodes are sure to seed one another, and can stand as one.
    _, group = scipy.sparse.csgraph.connected_components(m > _SURE, connection="strong")
    chances, shares = chances_of(between(m, group), 1.0), np.bincount(group) / len(group)
    batch = max(_ELEMENTS_A_TASK // (chances.nnz + len(shares)), 1)
    entropy = int(rng.integers(2**63))
    with progress_bar("Samples", samples, progress) as advance:

        def total(first: int) -> Floats:
            count = min(batch, samples - first)
            draws = np.random.default_rng([entropy, first]).random((count, chances.nnz))
            found = reached(chances, draws < chances.data, shares)
            advance(count)
            return np.asarray(found.sum(axis=0))

        totals = np.asarray(sum(on_all_cores(total, range(0, samples, batch))))
    return np.asarray((totals[group] / samples).round(12))


def _held_to_cascades(
    reach: Floats, model: Model, seeding: Seeding, samples: int, rng: np.random.Generator
) -> Floats:
    """Scale it down to the cascades from the widest source, and check it on the median one."""
    own, sources = (reach > 0) / len(reach), np.flatnonzero(reach)
    widest, median = sources[np.argsort(reach[sources], kind="stable")[[-1, len(sources) // 2]]]
    for source in dict.fromkeys([widest, median]):
        cascades = cascades_from(source, model, seeding, rng)
        cascades.tell_limits(risk := cascades.frequencies(_CHECKING_SAMPLES))
        if not cascades.hold(risk):
            warn(
                "With avoidance the reach can be too low, since it drops the travellers who go "
                "round an outbreak. For one source, ⟪invasion_risk⟫ follows them."
            )
            break
        risk = np.minimum(risk / (risk[source] or 1), 1)
        # The share varies mostly by whether the outbreak gets out, which the likeliest node tells.
        found, gets_out = risk.mean(), np.delete(risk, source).max(initial=1e-9)
        variance = (found - own[source]) ** 2 * (1 / gets_out - 1)
        noise = 2 * np.sqrt(variance * (1 / _CHECKING_SAMPLES + 1 / samples))
        if source == widest and reach[source] - found > _SCALED_FROM + noise:
            reach = own + (reach - own) * max(found - own[source], 0) / (reach - own)[source]
        if abs(found - reach[source]) > _MOST_ERROR + noise:
            warn(
                f"The reach is only a rough guide here: from {shown(model.network.ids[source])} it "
                f"is {reach[source]:.2f}, and cascades give {found:.2f}. For one source, use "
                "⟪invasion_risk⟫."
            )
            break
    return reach
