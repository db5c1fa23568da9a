"""The rate of travel at which a local outbreak goes global."""

from typing import Literal, get_args

from mobnet._support.checks import as_generator, check_choice, check_count, warn
from mobnet._support.types import AnyGraph, ByNode, Rng
from mobnet.disease.transitions import Disease
from mobnet.invasion.thresholds.mean_field import mean_field_threshold
from mobnet.invasion.thresholds.network import network_threshold
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.invasion.thresholds.simulated import simulated_threshold
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.interventions import Interventions
from mobnet.model import Model
from mobnet.networks.view import as_network

Method = Literal["network", "spectral", "mean_field", "simulation"]
METHODS = get_args(Method)
USUAL_RUNS = 200


def invasion_threshold(
    graph: AnyGraph,
    disease: Disease,
    travel: MobilityModel,
    *,
    method: Method = "network",
    immune: float | ByNode = 0,
    intervention: Interventions = None,
    runs: int = USUAL_RUNS,
    rng: Rng = 0,
    progress: bool = False,
) -> InvasionThreshold:
    """The branching ratio R* of outbreaks, and the rate of travel at which it is 1.

    - `"network"` works on the actual graph. With mᵢⱼ the outbreaks that one in i is expected to
      found in j, and P = 1 − exp(−m), R* is the leading eigenvalue of P's non-backtracking matrix.
      Short cycles make its critical rate a lower bound, often 20 to 40% low for routed travel.
      On a tree or a ring R* never passes 1, and the result's `criterion` is `"half_reach"`.
    - `"spectral"` takes the spectral radius of P. It also counts j seeding i again, after i has had
      its outbreak, so its critical rate is too low.
    - `"mean_field"` is the formula of Meloni et al. for routed travel, of Colizza and Vespignani
      for diffusion, or of Balcan and Vespignani for commuting. It can be off several times over.
    - `"simulation"` finds, from runs alone, the rate at which a seeded node leads on average to
      outbreaks in V^⅓ others.

    All but the formula take in avoidance (`h`, `cancel_trips`), and check their verdict against the
    `risk` from the worst place to start. The formula leaves behaviour out, and warns of that.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
        disease: `SIR` or `SEIR` without deaths; for `"simulation"`, any whose outbreaks end.
        travel: `RoutedTravel`, `Commuting`, `DirectCoupling` or `Diffusion`.
        method: One of the four above.
        immune: The share who start immune, from 0 to 1: one number, or by id, with 0 for the rest.
        intervention: Closed nodes and cut links, in force from the outset.
        runs: For `"simulation"`, the runs at each rate near the threshold.
        rng: A seed or a generator, for the sample of routed trips or for the runs. The default is
            fixed, so the same call gives the same answer.
        progress: Whether `"simulation"` shows a progress bar.

    Returns:
        R* at the rate of `travel`; the critical rate, in departures per person and unit of time;
        and the verdict.

    Raises:
        InputError: For a disease, a mobility model or an intervention that the method does not
            cover. None covers schedules or `TripsAndRelocations`.

    References:
        - Karrer, Newman and Zdeborová (2014), doi:10.1103/PhysRevLett.113.208702.
        - Meloni et al. (2011), doi:10.1038/srep00062.
        - Colizza and Vespignani (2008), doi:10.1016/j.jtbi.2007.11.028.
        - Balcan and Vespignani (2011), doi:10.1038/nphys1944.

    Examples:
        >>> G = mn.with_populations(mn.configuration_model(200, rng=1), by="degree")
        >>> flu = mn.SIR(r0=1.5, recovery_rate=0.25)
        >>> threshold = mn.invasion_threshold(G, flu, mn.RoutedTravel(rate=1e-3))
        >>> threshold.invades, f"{threshold.critical_rate:.0e}"
        (True, '1e-04')
    """
    check_choice("method", method, METHODS)
    runs = check_count("runs", runs, 10)
    if method != "simulation" and runs != USUAL_RUNS:
        warn("⟪runs⟫ has no effect without ⟪method='simulation'⟫.")
    model = Model(as_network(graph), disease, travel, intervention=intervention, immune=immune)
    return threshold_of(model, method, runs, rng, progress)


def threshold_of(
    model: Model, method: str, runs: int, rng: Rng, progress: bool = False
) -> InvasionThreshold:
    model, generator = model.from_outset(), as_generator(rng)
    if method == "simulation":
        found = simulated_threshold(model, runs, generator, progress)
    elif method == "mean_field":
        found = mean_field_threshold(model)
    else:
        found = network_threshold(model, generator, spectral=method == "spectral")[0]
    return found._under(model.assumptions)
