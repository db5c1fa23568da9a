"""Thresholds that treat all nodes of one degree alike."""

import math

import numpy as np
import scipy

from mobnet._support.checks import warn
from mobnet._support.described import changed_fields
from mobnet._support.sparse import Sparse
from mobnet.errors import InputError
from mobnet.invasion.thresholds.results import InvasionThreshold
from mobnet.mobility.interventions import Intervention, cut_shares
from mobnet.model import Model
from mobnet.networks.view import Network

_BEHAVIOUR = ("h", "cancel_trips")
_FEWEST_NODES = 50


def mean_field_threshold(model: Model) -> InvasionThreshold:
    """Each case that leaves an outbreak founds another with the chance R₀ − 1."""
    network, local, travel = model.network, model.local, model.travel
    if not travel._has_mean_field:
        raise InputError(f"There is no mean-field formula for {travel!r}. Use ⟪method='network'⟫.")
    if np.ptp(local.beta) or np.ptp(local.susceptible):
        raise InputError(
            "The mean-field formula needs one R₀ everywhere, and one share immune. "
            "Use ⟪method='network'⟫."
        )
    links, kept = _links_left(network, model.restriction)
    rate, part = model.rate, travel._mean_field(network, links, local)
    fields = [name for name in changed_fields(travel) if name not in travel._in_mean_field]
    behaviour = [name for name in fields if name in _BEHAVIOUR]
    left_out = [f"behaviour ({', '.join(behaviour)})"] if behaviour else []
    left_out += [name for name in fields if name not in behaviour] + part.left_out
    if isinstance(getattr(travel, "rate", None), dict):
        left_out.append("differences in rate between nodes")
    if np.count_nonzero(network.degree) < _FEWEST_NODES:
        left_out.append("how few nodes there are")
    if left_out:
        warn(f"The mean-field formula leaves out {' and '.join(left_out)}. Use ⟪method='network'⟫.")
    attack_rate = local.final_size[0] * local.susceptible[0]
    per_person = float(max(local.r0[0] - 1, 0) * kept * attack_rate)
    slope, away = float(per_person * part.seeds), kept * part.time_away
    return InvasionThreshold(
        method="mean_field",
        rate=rate,
        branching_ratio=rate * slope / (1 + rate * away),
        critical_rate=1 / (slope - away) if slope > away else math.inf,
        nodes=network.table(degree=np.diff(links.indptr).astype(np.int64), **part.nodes),
        eta=part.eta,
        power_law_ratio=float(rate * per_person * part.power_law_seeds),
        theta=part.theta,
        _network=network,
    )


def _links_left(network: Network, intervention: Intervention | None) -> tuple[Sparse, float]:
    """The links that stay open, and the share of travel that is left on all of them."""
    links = network.links
    shares = cut_shares(intervention, network, links)
    levels = np.unique(shares[shares < 1])
    if len(levels) > 1 or (
        intervention and intervention.trips == "lost" and 0 < np.mean(shares == 1) < 1
    ):
        raise InputError(
            "The mean-field formula knows no single links: it takes closures with "
            "⟪trips='rerouted'⟫, and one share for all links. Use ⟪method='network'⟫."
        )
    left = scipy.sparse.csr_array(links, copy=True)
    left.data[shares == 1] = 0
    left.eliminate_zeros()
    return left, 1 - float(levels.sum())
