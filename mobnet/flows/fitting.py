"""Fitting flow laws to observed flows."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from mobnet._support.checks import check_choice, check_flag, listed, shown, suggestion, warn
from mobnet._support.progress import progress_bar
from mobnet._support.types import AnyGraph, Floats
from mobnet.errors import InputError
from mobnet.flows.catalogue import LAWS
from mobnet.flows.constraints import CONSTRAINTS, ConstraintName
from mobnet.flows.law import FlowLaw, changed, check_law
from mobnet.flows.likelihood import Likelihood, inverse
from mobnet.flows.observed import Observed, as_observed
from mobnet.flows.places import AnyDistances, ByPlace
from mobnet.flows.scores import BIN_KM, scores_of
from mobnet.flows.search import Summit, climb, scan_scales

_BLOCKS_IN_SAMPLE = 20
_LINKS_IN_SAMPLE = 1000


@dataclass(frozen=True, eq=False, repr=False)
class FlowFit:
    """A law fitted to observed flows.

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

    def __repr__(self) -> str:
        values = self.law.parameters
        fitted = [
            f"{name}={values[name]:.4g} ± {e:.2g}" for name, e in self.standard_errors.items()
        ]
        facts = [f"constraint={self.constraint!r}", f"cpc={self.scores['cpc']:.3f}"]
        return f"FlowFit({', '.join([type(self.law).__name__, *fitted, *facts])})"


def fit_flows(
    observed: AnyGraph,
    law: FlowLaw,
    *,
    constraint: ConstraintName = None,
    fixed: Mapping[str, float] | Iterable[str] = (),
    distances: "AnyDistances | None" = None,
    min_distance: float = 0.0,
    opportunities: "ByPlace | None" = None,
) -> FlowFit:
    """Fit a law's parameters by Poisson maximum likelihood (Flowerdew and Aitkin 1982).

    It maximises Σ (y log μ − μ) over all pairs of different places. A pair with no edge is an
    observed zero. A parameter that the constraint cancels, such as gravity's `k` and `a` under
    `"production"`, or that the data cannot tell, keeps its value and gets no standard error.

    Args:
        observed: A graph whose nodes are the places, and whose weights are people. Self-flows,
            and flows from or to empty places, are left out with a warning.
        law: The law, whose values are where the search starts.
        constraint: As in `flow_graph`, with the totals of `observed`.
        fixed: Parameters to hold: their names, or their values by name.
        distances: As in `flow_graph`.
        min_distance: As in `flow_graph`.
        opportunities: As in `flow_graph`.

    Examples:
        >>> import pandas as pd
        >>> places = pd.DataFrame({"population": [10, 20, 30, 40], "x": [0, 1, 3, 7], "y": 0})
        >>> observed = mn.flow_graph(places, mn.Gravity(b=0.8, c=1.5))
        >>> fit = mn.fit_flows(observed, mn.Gravity(), constraint="production")
        >>> round(fit.law.b, 4), round(fit.law.c, 4), round(fit.scores["cpc"], 4)
        (0.8, 1.5, 1.0)
    """
    check_choice("constraint", constraint, CONSTRAINTS)
    law, free = _held(law, fixed)
    return _fit(
        as_observed(observed, distances, opportunities, min_distance), law, free, constraint
    )


def compare_laws(
    observed: AnyGraph,
    laws: Mapping[str, FlowLaw] | Iterable[FlowLaw] | None = None,
    *,
    constraint: ConstraintName = "production",
    distances: "AnyDistances | None" = None,
    min_distance: float = 0.0,
    opportunities: "ByPlace | None" = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit several laws to the same flows, and rank them by AIC, the best first.

    The arguments are those of `fit_flows`. `laws` is a list, or a mapping by name; by default it
    is every built-in law and variant. One that cannot be fitted is left out with a warning.

    Returns:
        A row for each law, by name: the fitted `law`, the number of `parameters` fitted, `aic`,
        `deviance`, and the scores of `flow_scores`.

    Examples:
        >>> import pandas as pd
        >>> places = pd.DataFrame({"population": [10, 20, 30, 40], "x": [0, 1, 3, 7], "y": 0})
        >>> observed = mn.flow_graph(places, mn.Radiation(k=1000))
        >>> list(mn.compare_laws(observed, [mn.Gravity(), mn.Radiation()]).index)
        ['Radiation', 'Gravity']
    """
    check_choice("constraint", constraint, CONSTRAINTS)
    named = _named(LAWS if laws is None else laws)
    data = as_observed(observed, distances, opportunities, min_distance)
    rows: dict[str, dict[str, Any]] = {}
    failures = []
    with progress_bar("Fitting", len(named), check_flag("progress", progress)) as advance:
        for name, law in named.items():
            try:
                rows[name] = _row(_fit(data, law, list(law.parameters), constraint))
            except InputError as error:
                failures.append(f"{name} is left out. {error}")
            advance(1)
    if not rows:
        raise InputError(f"No law could be fitted. {failures[0]}")
    for failure in failures:
        warn(failure)
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="name"))
    return table.sort_values("aic", kind="stable")


def _row(fit: FlowFit) -> dict[str, Any]:
    facts = {"parameters": len(fit.standard_errors), "aic": fit.aic, "deviance": fit.deviance}
    return {"law": fit.law, **facts, **fit.scores}


def _named(laws: Any) -> dict[str, FlowLaw]:
    if isinstance(laws, str) or not isinstance(laws, Iterable):
        raise InputError(f"laws must be a list of laws, or a mapping by name; got {shown(laws)}.")
    if not isinstance(laws, Mapping):
        laws = list(laws)
        kinds = [type(law).__name__ for law in laws]
        laws = {
            kind if kinds.count(kind) == 1 else repr(law): law
            for kind, law in zip(kinds, laws, strict=True)
        }
    if not laws:
        raise InputError("laws is empty. Leave it out to compare every built-in law.")
    for law in laws.values():
        check_law(law)
    return dict(laws)


def _held(law: FlowLaw, fixed: Any) -> tuple[FlowLaw, list[str]]:
    """The law with its fixed values, and the names of its other parameters."""
    check_law(law)
    if not isinstance(fixed, Iterable):
        raise InputError(f"fixed must be names, or values by name; got {shown(fixed)}.")
    names = [fixed] if isinstance(fixed, str) else list(fixed)
    if unknown := [name for name in names if name not in list(law.parameters)]:
        raise InputError(
            f"fixed names {listed(unknown)}, but the parameters of {type(law).__name__} are "
            f"{listed(law.parameters, 10) or 'none'}.{suggestion(unknown[0], law.parameters)}"
        )
    free = [name for name in law.parameters if name not in names]
    return changed(law, dict(fixed) if isinstance(fixed, Mapping) else {}), free


def _fit(data: Observed, law: FlowLaw, free: list[str], constraint: ConstraintName) -> FlowFit:
    data.places.memo.clear()
    start, likelihood = _start(data, law, free, constraint), Likelihood(data, constraint)
    moved: list[str] = []
    if constraint is None and "k" in free:
        start, moved = _best_with_k(data, start, free)
    summit = climb(likelihood, start, free)
    summit = summit._replace(fitted=[name for name in free if name in summit.fitted + moved])
    # A parameter that makes no difference goes back to its given value, if the start moved it.
    idle = {name: law.parameters[name] for name in free if name not in summit.fitted}
    restored = changed(summit.prediction.law, idle)
    if restored != summit.prediction.law:
        with suppress(InputError):
            trial = likelihood.predict(restored, summit.prediction)
            if trial.merit >= summit.prediction.merit - 1e-10 * likelihood.total:
                summit = summit._replace(prediction=trial)
    _tell_limits(summit)
    return _result(data, likelihood, summit)


def _start(data: Observed, law: FlowLaw, free: list[str], constraint: ConstraintName) -> FlowLaw:
    """Values near the best, found cheaply on a sample of the origins."""
    if "k" in free and not law.parameters["k"]:
        law = changed(law, {"k": 1.0})
    stride = max(1, len(data.blocks) // _BLOCKS_IN_SAMPLE)
    sample = Likelihood(data, "production", stride)
    if sample.links < _LINKS_IN_SAMPLE:
        sample, stride = Likelihood(data, "production"), 1
    law = scan_scales(sample, law, free)
    if stride > 1 and constraint == "production":
        with suppress(InputError):
            law = climb(sample, law, free, roughly=True).prediction.law
    return law


def _best_with_k(data: Observed, law: FlowLaw, free: list[str]) -> tuple[FlowLaw, list[str]]:
    """The best k for any other values is the one that meets the total, so it needs no search."""
    summit = climb(Likelihood(data, "total"), law, [name for name in free if name != "k"])
    best = summit.prediction
    log_k = math.log(law.parameters["k"]) + float(best.blocks[0].column_logs)
    if abs(log_k) > 700:
        raise InputError(f"k would be e^{log_k:.0f} in {best.law}. Use constraint='total'.")
    return changed(best.law, {"k": math.exp(log_k)}), summit.fitted


def _tell_limits(summit: Summit) -> None:
    law, axes = summit.prediction.law, summit.axes
    for name in summit.fitted:
        if name not in axes.names:
            warn(
                f"These flows set no best {name} for {type(law).__name__}: the likelihood is flat "
                f"from about {law.parameters[name]:.3g} on."
            )
    for at in np.flatnonzero(axes.blocked(law, summit.curvature.score)):
        warn(
            f"The best {axes.names[at]} for {type(law).__name__} is "
            f"{law.parameters[axes.names[at]]:g}, the end of its range. Its error is rough."
        )


def _result(data: Observed, likelihood: Likelihood, summit: Summit) -> FlowFit:
    prediction, axes, curvature, names = summit
    law, seen = prediction.law, data.flows.data
    pearson, sandwich = likelihood.spread(prediction, axes.slopes(law), curvature)
    fitted = len(names) + likelihood.factors
    per_freedom = 1 / (likelihood.pairs - fitted) if likelihood.pairs > fitted else math.nan
    if math.isnan(per_freedom):  # As many parameters as flows leave nothing to judge noise by.
        sandwich[:] = math.nan
    poisson = inverse(curvature.information)

    def errors(variances: Floats) -> dict[str, float]:
        units = np.where(axes.is_log, [law.parameters[name] for name in axes.names], 1)
        found = zip(axes.names, (units * np.sqrt(np.abs(variances))).tolist(), strict=True)
        return dict.fromkeys(names, math.inf) | dict(found)

    surprise = float(seen @ np.log(seen)) - prediction.weighted_logs
    log_likelihood = prediction.merit - float(scipy.special.gammaln(seen + 1).sum())
    predicted = np.concatenate([block.flows for block in prediction.blocks])
    width = BIN_KM if data.on_globe else None
    scores = scores_of(data.flows, predicted, data.places.distances, width)
    # From logarithms, since a prediction that underflows to zero would make it infinite.
    divergence = surprise / likelihood.total + math.log(prediction.total / likelihood.total)
    return FlowFit(
        law=law,
        constraint=likelihood.constraint.name,
        quasi_poisson_errors=errors(poisson.diagonal() * (pearson * per_freedom)),
        standard_errors=errors(sandwich.diagonal()),
        dispersion=pearson * per_freedom,
        deviance=max(0.0, 2 * (surprise - likelihood.total + prediction.total)),
        log_likelihood=log_likelihood,
        aic=2 * (fitted - log_likelihood),
        scores=scores | {"kl_divergence": max(0.0, divergence)},
        observed=data.labelled(data.flows.toarray()),
        predicted=data.labelled(predicted),
    )
