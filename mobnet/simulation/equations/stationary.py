"""What holds in the long run: who is where, the coupling of places, R₀ and the endemic state."""

from typing import Literal, cast

import numpy as np
import pandas as pd
import scipy

from mobnet._support.checks import check_choice
from mobnet._support.memory import require_memory
from mobnet._support.perron import Perron
from mobnet._support.sparse import Sparse, ratio, scale_rows
from mobnet._support.types import AnyGraph, Floats
from mobnet.disease.tables import check_disease
from mobnet.disease.transitions import Disease
from mobnet.errors import InputError
from mobnet.mobility.interventions import Interventions
from mobnet.mobility.markov import MarkovMobility, MarkovMovement
from mobnet.model import Model
from mobnet.networks.view import as_network
from mobnet.simulation.equations.long_run import LongRun, Replenished
from mobnet.simulation.equations.next_generation import NextGeneration
from mobnet.simulation.equations.solution import GROUPINGS
from mobnet.simulation.equations.system import Equations, Regime, markov_movement

_PLAIN_ITERATIONS = 3
_MOST_ITERATIONS = 100
_TOLERANCE = 1e-10
_VANISHED = 1e-7  # A force this far below its first estimate is on its way to 0.


def numbers_present(
    graph: AnyGraph, travel: MarkovMobility, *, intervention: Interventions = None
) -> pd.Series:
    """The people in each place, residents and visitors, once travel has settled.

    Under commuting it is Nᵐ = Σₙ pₙᵐNₙ, with pₙᵐ the share of their time that residents of n spend
    in m. Under diffusion and relocations it is where populations drift to.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        travel: `Commuting`, `Diffusion`, `DirectCoupling` or `TripsAndRelocations`.
        intervention: Restrictions on travel, in force throughout.

    Returns:
        People, by id.

    Raises:
        InputError: If travel is routed, or has a schedule.

    Examples:
        >>> G = mn.with_populations(mn.chain(3), "uniform", mean=1000)
        >>> mn.numbers_present(G, mn.Commuting(rate=1, return_rate=4)).round().tolist()
        [900.0, 1200.0, 900.0]
    """
    model = Model(as_network(graph), None, travel, intervention=intervention)
    regime, people = disease_free(model)
    return model.network.series(regime.present(people)[0], "present")


def coupling_matrix(
    graph: AnyGraph, travel: MarkovMobility, *, intervention: Interventions = None
) -> pd.DataFrame:
    """εₙₖ = Σₘ pₙᵐpₖᵐ/Nᵐ, with p and N as in `numbers_present`.

    When travel is fast, the force of infection on residents of n is β Σₖ εₙₖIₖ. ε is symmetric,
    and Σₖ εₙₖNₖ = 1. It describes the healthy, so `infected_mobility` does not enter.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        travel: `Commuting`, `Diffusion`, `DirectCoupling` or `TripsAndRelocations`.
        intervention: Restrictions on travel, in force throughout.

    Returns:
        ε, per person, as a square table by id.

    Raises:
        InputError: If travel is routed, has a schedule, or moves people for good.

    References:
        Belik, Geisel and Brockmann (2009), The impact of human mobility on spatial disease
        dynamics.

    Examples:
        >>> G = mn.with_populations(mn.chain(2), "uniform", mean=1)
        >>> mn.coupling_matrix(G, mn.Commuting(rate=1, return_rate=4)).round(2).values.tolist()
        [[0.68, 0.32], [0.32, 0.68]]
    """
    network = as_network(graph)
    movement = _steady(Model(network, None, travel, intervention=intervention))
    if movement.chain_at(0).homes_change:
        raise InputError(
            "A coupling matrix needs people who keep their homes, and this travel moves them for "
            "good. Use Commuting, DirectCoupling, or trips without relocations."
        )
    require_memory(16 * network.size**2, "The coupling matrix", "Use fewer nodes.")
    shares = movement.chain_at(0).presence(movement.mobility[0])
    coupling = shares.T @ scale_rows(shares, ratio(1.0, shares @ network.population))
    order = network.caller_order
    return pd.DataFrame(coupling.tocsr()[order][:, order].toarray(), network.index, network.index)


def network_r0(
    graph: AnyGraph,
    disease: Disease,
    travel: MarkovMobility,
    *,
    intervention: Interventions = None,
) -> float:
    """R₀ of the whole network: the spectral radius of the next-generation matrix FV⁻¹.

    F holds new infections and V travel, recovery and death, with everyone susceptible and where
    travel has settled. The rate equations grow if it exceeds 1. Whether whole people carry an
    outbreak from node to node is another question, which `invasion_threshold` answers.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        disease: Any disease without age groups or a schedule.
        travel: `Commuting`, `Diffusion`, `DirectCoupling` or `TripsAndRelocations`.
        intervention: Restrictions on travel, in force throughout.

    Returns:
        The number of cases that a typical case causes; infinite if no one recovers or dies.

    Raises:
        InputError: If travel is routed or has a schedule, or the disease has age groups or a
            schedule.

    References:
        Diekmann, Heesterbeek and Roberts (2010).

    Examples:
        >>> G = mn.with_populations(mn.chain(2), "uniform")
        >>> flu = mn.SIR(r0={0: 3, 1: 1}, recovery_rate=0.25)
        >>> [round(mn.network_r0(G, flu, mn.Diffusion(rate)), 2) for rate in (0, 0.1, 1000)]
        [3.0, 2.42, 2.0]
    """
    network = as_network(graph)
    model = Model(network, check_disease(disease), travel, intervention=intervention)
    tables, (regime, people) = model.tables, disease_free(model)
    alone = tables.local_r0(np.ones(network.size)).max()
    if alone in (0, np.inf):
        return float(alone)
    infected = np.flatnonzero(np.repeat(tables.infected, people.shape[1]))
    rank = regime.equations.rank
    generations = NextGeneration(
        regime.response(people)[infected],
        -regime.linear[infected][:, infected],
        regime.influence(people)[:, infected],
        None if rank is None else rank[infected],
    )
    return Perron().root(generations)


def steady_state(
    graph: AnyGraph,
    disease: Disease,
    travel: MarkovMobility,
    *,
    by: Literal["home", "place"] = "home",
    intervention: Interventions = None,
) -> pd.DataFrame:
    """The endemic state of the rate equations: people by node and compartment.

    It is the state in which infection persists wherever it can, and has no one infected if
    `network_r0` is below 1. The disease must renew its susceptibles, and births must match deaths.
    With `census_births=True` they come to match at any death rate above 0.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        disease: A disease that can persist, such as SIS, SIRS, or SIR with births.
        travel: `Commuting`, `Diffusion`, `DirectCoupling` or `TripsAndRelocations`.
        by: Whether people count at their home or in their present place.
        intervention: Restrictions on travel, in force throughout.

    Returns:
        People, with a row for each id and a column for each compartment.

    Raises:
        InputError: If the disease burns out, populations never settle, no steady state is found, or
            `network_r0` does not cover the model.

    Examples:
        >>> G = mn.with_populations(mn.chain(3), "uniform", mean=1000)
        >>> sis = mn.SIS(r0=4, recovery_rate=0.1)
        >>> mn.steady_state(G, sis, mn.Commuting(rate=1, return_rate=4))["I"].round(3).tolist()
        [750.0, 750.0, 750.0]
    """
    check_choice("by", by, GROUPINGS)
    network = as_network(graph)
    model = Model(network, check_disease(disease), travel, intervention=intervention)
    tables = model.tables
    if tables.birth_rate != tables.death_rate and not tables.replenished:
        raise InputError(
            f"With ⟪birth_rate=⟫{tables.birth_rate:g} and ⟪death_rate=⟫{tables.death_rate:g} "
            "populations never settle. Make them equal, or use solve."
        )
    regime, healthy = disease_free(model)
    people = _endemic(regime, healthy)
    totals = regime.present(people) if by == "place" else regime.residents(people)
    return network.table(**dict(zip(model.compartments, totals, strict=True)))


def _steady(model: Model) -> MarkovMovement:
    model.check_plain_disease()
    return markov_movement(model.from_outset())


def disease_free(model: Model) -> tuple[Regime, Floats]:
    """The equations, and their unknowns with everyone susceptible and travel settled."""
    movement = _steady(model)
    chain, mobility = movement.chain_at(0), movement.mobility[0]
    healthy = chain.time_shares(mobility) * model.network.population[chain.home]
    if chain.homes_change:
        healthy = LongRun(chain.generator(mobility), healthy).people
    equations = Equations(model, chain)
    people = np.zeros(equations.shape)
    people[0] = equations.placed(healthy)
    if model.tables.replenished:  # Then births and deaths have a say in where people live.
        settled = _settled(equations, equations.regime().linear, people)
        people[0] = settled.people.reshape(people.shape).sum(axis=0)
    return equations.regime(), people


def _settled(equations: Equations, terms: Sparse, start: Floats) -> LongRun | Replenished:
    if equations.tables.replenished:
        return Replenished(terms.T, cast(Floats, equations.fixed_births), equations.rank)
    return LongRun(terms.T, start.ravel(), equations.rank)


def _endemic(regime: Regime, healthy: Floats) -> Floats:
    """Under fixed forces of infection people follow a Markov chain. Find forces that it returns."""

    def settle(forces: Floats) -> LongRun | Replenished:
        return _settled(regime.equations, regime.under_forces(forces), healthy)

    # Starting from everyone infectious, both iterations come down on the endemic root, not on 0.
    present = regime.present(healthy)
    forces = scale = regime.equations.contact_rates(present) * present.sum(axis=0)
    for iteration in range(_MOST_ITERATIONS):
        settled = settle(forces)
        people = settled.people.reshape(healthy.shape)
        if not iteration and forces.any() and not people[regime.equations.tables.infected].any():
            raise InputError(
                "This disease burns out, so it has no endemic state. Give it a birth_rate, use SIS "
                "or SIRS, or follow its course with solve."
            )
        returned = regime.equations.forces(regime.present(people))
        if iteration < _PLAIN_ITERATIONS:
            forces = scale = returned
            continue
        excess = ratio(returned - forces, scale)
        if np.abs(excess).max() < _TOLERANCE:
            return settle(forces * (forces > _VANISHED * scale)).people.reshape(healthy.shape)
        step = _newton_step(regime, settled, excess.ravel(), scale.ravel())
        forces = np.maximum(forces + step.reshape(forces.shape), forces / 1000)
        del settled  # Two sets of factors would double the memory.
    raise InputError("Found no steady state. Follow the epidemic with solve.")


def _newton_step(
    regime: Regime, settled: LongRun | Replenished, excess: Floats, scale: Floats
) -> Floats:
    people = settled.people.reshape(regime.equations.shape)
    response, influence = regime.response(people), regime.influence(people)

    def excess_removed(step: Floats) -> Floats:
        return step - ratio(influence @ settled.shift(response @ (scale * step)), scale)

    operator = scipy.sparse.linalg.LinearOperator(
        (len(scale),) * 2, excess_removed, dtype=np.float64
    )
    step = None
    for restart in (50, 400):
        step, failed = scipy.sparse.linalg.gmres(
            operator, excess, step, rtol=1e-6, restart=restart, maxiter=4
        )
        if not failed:
            return np.asarray(scale * step)
    return scale * excess  # A plain iteration is slow, but cannot leap past the endemic root.
