"""How the traffic on a link grows with the degrees at its ends: w ∝ (kk′)^θ."""

from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.sparse import Sparse, row_numbers
from mobnet._support.types import Floats
from mobnet.networks.view import Network

NOTABLE_MISFIT = 0.05  # The share that lies elsewhere than a law puts it.
_STEEPEST = 5.0


def dominated(terms: Floats) -> list[str]:
    """What to say of a moment that one node makes up most of."""
    return ["that its one dominant node cannot seed itself"] * bool(terms.max() > terms.sum() / 2)


class TrafficByDegree(NamedTuple):
    degree: Floats
    appeal: Floats
    """[node]: k^θ, and 0 for a node with no link."""
    theta: float
    left_out: list[str]
    """What that law does not describe."""


def traffic_by_degree(network: Network, links: Sparse) -> TrafficByDegree:
    """θ by Poisson regression over the open `links`, so that it fits their mean traffic."""
    degree = np.diff(links.indptr).astype(np.float64)
    logs = np.log(degree[row_numbers(links)] * degree[links.indices])
    shares, theta, left_out = links.data / (links.data.sum() or 1), 0.0, []

    def fitted(theta: float) -> Floats:
        return np.asarray(scipy.special.softmax(theta * logs))

    if links.nnz and np.ptp(logs) > 1e-9 and np.ptp(shares):
        theta = scipy.optimize.minimize_scalar(
            lambda theta: scipy.special.logsumexp(theta * logs) - theta * (shares @ logs),
            bounds=(-_STEEPEST, _STEEPEST),
            options={"xatol": 1e-9},
        ).x
    if network.flows.nnz < network.links.nnz:
        left_out.append("the direction of one-way links")
    elif links.nnz:
        one_sided = abs(network.flows - network.flows.T).sum() / network.flows.sum() / 2
        if max(np.abs(shares - fitted(theta)).sum() / 2, one_sided) > NOTABLE_MISFIT:
            left_out.append("the weights of single links")
    return TrafficByDegree(
        degree, np.maximum(degree, 1) ** theta * (degree > 0), float(theta), left_out
    )
