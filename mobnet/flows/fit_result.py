"""A fitted law: its errors and scores, and what it assumed."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from mobnet._support.notebook import Tabular
from mobnet._support.types import Floats
from mobnet.flows.constraints import ConstraintName
from mobnet.flows.law import FlowLaw
from mobnet.flows.likelihood import Likelihood
from mobnet.flows.observed import Observed
from mobnet.flows.scores import BIN_KM, scores_of
from mobnet.flows.search import Optimum
from mobnet.flows.uncertainty import uncertainty

_FEWEST_PAIRS = 5
_MEANINGS: dict[ConstraintName, str] = {
    None: "Unconstrained: the law alone explains how many people leave and enter each place.",
    "total": "Total-constrained: only the number of all trips is taken from the data.",
    "production": "Production-constrained: each place's outflow is taken from the data.",
    "attraction": "Attraction-constrained: each place's inflow is taken from the data.",
    "doubly": "Doubly constrained: each place's outflow and inflow are taken from the data.",
}
_UNDIRECTED = (
    " Each undirected edge is one observation, of the flow each way. It cannot tell an origin's"
    " effect from a destination's, as gravity's a from b."
)


@dataclass(frozen=True, eq=False, repr=False)
class FlowFit(Tabular):
    """A law fitted to observed flows. Printed, it says what the fit assumed.

    Attributes:
        law: The law with its fitted parameters. The others keep the values given.
        constraint: The constraint of the fit, which `flow_graph` needs to repeat its flows.
        standard_errors: For each fitted parameter, the sandwich error (HC2). It allows for
            overdispersion of any form, and takes the flows to be independent.
        quasi_poisson_errors: Poisson's errors times the root of `dispersion`, as GLM packages
            report them. They take the variance to be proportional to the expected flow.
        dispersion: Pearson's χ² for each degree of freedom; 1 for Poisson counts.
        deviance: Twice the log-likelihood that a perfect prediction would gain.
        log_likelihood: The Poisson log-likelihood.
        aic: Akaike's criterion, which counts the constraint's factors as parameters.
        scores: `cpc`, `cpl`, `cpc_distance`, `rmse` and `kl_divergence`, as in `flow_scores`.
        observed: The flows that were fitted, in people, from each row to each column.
        predicted: The fitted flows, in the same form.
    """

    law: FlowLaw
    constraint: ConstraintName
    standard_errors: dict[str, float]
    quasi_poisson_errors: dict[str, float]
    dispersion: float
    deviance: float
    log_likelihood: float
    aic: float
    scores: dict[str, float]
    observed: pd.DataFrame
    predicted: pd.DataFrame
    _assumptions: str = ""
    _distinct: int = 0
    """The fitted parameters, where those that the data force to be equal count as one."""
    _cautions: tuple[str, ...] = ()

    @property
    def _table(self) -> pd.DataFrame:
        names = ("deviance", "dispersion", "log_likelihood", "aic")
        return pd.Series(self.scores | {name: getattr(self, name) for name in names}).to_frame(
            "fit"
        )

    def __repr__(self) -> str:
        values = self.law.parameters
        fitted = [
            f"{name}={values[name]:.4g} ± {e:.2g}" for name, e in self.standard_errors.items()
        ]
        facts = [f"constraint={self.constraint!r}", f"cpc={self.scores['cpc']:.3f}"]
        return (
            f"FlowFit({', '.join([type(self.law).__name__, *fitted, *facts])})\n{self._assumptions}"
        )


def result_of(data: Observed, likelihood: Likelihood, optimum: Optimum) -> FlowFit:
    """The errors and scores at the best parameters."""
    prediction, axes, curvature, names = optimum
    law, seen, ways = prediction.law, data.flows.data, likelihood.ways
    spread = uncertainty(likelihood, prediction, axes.slopes(law), curvature)
    fitted = len(names) + float(np.sum(spread.freedom - 1)) + likelihood.factors
    # As many parameters as flows leave nothing to judge noise by.
    left = likelihood.pairs / ways - fitted
    judged = left > 1e-6 and likelihood.pairs > ways
    dispersion = likelihood.pearson(prediction) / left if judged else math.nan
    cautions = _limits(optimum)
    # The largest flows dominate the error only if there is noise, and it is not Poisson's.
    if dispersion > 1e-6 * likelihood.total / likelihood.pairs and not 0.5 < dispersion < 1.5:
        cautions += [
            f"The {axes.names[at]} of {type(law).__name__} rests in effect on fewer than "
            f"{_FEWEST_PAIRS} pairs, so its standard error may be too small. Add places, or split "
            "the largest."
            for at in np.flatnonzero(spread.support < _FEWEST_PAIRS)[-1:]
        ]

    def errors(variances: Floats) -> dict[str, float]:
        units = np.where(axes.is_log, [law.parameters[name] for name in axes.names], 1)
        found = zip(axes.names, (units * np.sqrt(np.abs(variances))).tolist(), strict=True)
        return dict.fromkeys(names, math.inf) | dict(found)

    surprise = float(seen @ np.log(seen)) - prediction.weighted_logs
    log_likelihood = (
        prediction.log_likelihood - float(scipy.special.gammaln(seen + 1).sum())
    ) / ways
    predicted = np.concatenate([block.flows for block in prediction.blocks])
    width = BIN_KM if data.on_globe else None
    scores = scores_of(data.flows, predicted, data.places.distances, width)
    # From logarithms, since a prediction that underflows to zero would make it infinite.
    divergence = surprise / likelihood.total + math.log(prediction.total / likelihood.total)
    return FlowFit(
        law=law,
        constraint=likelihood.constraint.name,
        quasi_poisson_errors=errors(spread.poisson * dispersion),
        standard_errors=errors(spread.sandwich * (1 if judged else math.nan)),
        dispersion=dispersion,
        deviance=max(0.0, 2 * (surprise - likelihood.total + prediction.total) / ways),
        log_likelihood=log_likelihood,
        aic=2 * (fitted - log_likelihood),
        scores=scores | {"kl_divergence": max(0.0, divergence)},
        observed=data.labelled(data.flows.toarray()),
        predicted=data.labelled(predicted),
        _assumptions=_MEANINGS[likelihood.constraint.name] + _UNDIRECTED * (ways == 2),
        _distinct=len(names) - int(np.sum(spread.freedom < 1e-6)),
        _cautions=tuple(cautions),
    )


def _limits(optimum: Optimum) -> list[str]:
    law, axes = optimum.prediction.law, optimum.axes
    flat = [
        f"These flows set no best {name} for {type(law).__name__}: the likelihood is flat "
        f"from about {law.parameters[name]:.3g} on."
        for name in optimum.fitted
        if name not in axes.names
    ]
    return flat + [
        f"The best {axes.names[at]} for {type(law).__name__} is "
        f"{law.parameters[axes.names[at]]:g}, the end of its range. Its error is rough."
        for at in np.flatnonzero(axes.blocked(law, optimum.curvature.score))
    ]
