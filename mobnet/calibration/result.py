"""The result of a fit to reported cases."""

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mobnet._support.checks import counted
from mobnet._support.notebook import Tabular
from mobnet._support.types import ByNode, NodeId
from mobnet.disease.transitions import Disease
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.interventions import Interventions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(Tabular):
    """A model fitted to reported cases, as `calibrate` returns it.

    Attributes:
        parameters: The estimate of each fitted parameter, by name.
        intervals: By name, `low` and `high` of its 95% interval.
        correlation: Of the estimates' errors, between every two parameters.
        observed: The new cases by time or date, and by node; missing in a gap.
        predicted: The reports that the fitted model expects, in the same form.
        disease: The disease, with its fitted values.
        travel: The mobility model, likewise.
        initial: The initial cases, rounded to whole people so that `simulate` takes them.
        immune: The share who start immune.
        intervention: The restrictions on travel.
        reporting: The share of infections that are reported.
        delay: The mean time from an infection to its report.
        delay_sd: Its standard deviation.
        dispersion: k, in the variance μ + μ²/k of a count. Poisson counts have a large one.
        log_likelihood: The negative binomial log-likelihood.
        start_date: The date of time 0, if cases were by date.
        assumptions: Sentences that say what the model and the fit took for granted.
    """

    parameters: pd.Series
    intervals: pd.DataFrame
    correlation: pd.DataFrame
    observed: pd.DataFrame
    predicted: pd.DataFrame
    disease: Disease
    travel: MobilityModel
    initial: dict[NodeId, int]
    immune: float | ByNode
    intervention: Interventions
    reporting: float
    delay: float
    delay_sd: float
    dispersion: float
    log_likelihood: float
    start_date: datetime.date | None
    assumptions: tuple[str, ...]

    def plot(self, node: NodeId | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw fitted against observed cases, as `plot.fitted_cases` does.

        Args:
            node: The id of one node. By default the sum over those with a count at each time.
            ax: Where to draw. By default, on a new figure.

        Returns:
            The axes.

        Raises:
            InputError: If the fit has no cases of `node`.
        """
        from mobnet.viz.charts import fitted_cases

        return fitted_cases(self, node, ax=ax)

    @property
    def _table(self) -> pd.DataFrame:
        """The repr has the estimates, so this compares cases, over the times that have a count."""
        predicted = self.predicted.where(self.observed.notna())
        return pd.DataFrame({"observed": self.observed.sum(), "predicted": predicted.sum()})

    def __repr__(self) -> str:
        table = pd.concat([self.parameters, self.intervals], axis=1).rename_axis(None)
        counts = counted(int(self.observed.notna().to_numpy().sum()), "count")
        return (
            f"Fit to {counts}, with 95% intervals\n"
            f"{table.to_string(float_format='{:.4g}'.format)}\n"
            f"Dispersion {self.dispersion:.3g}, log-likelihood {self.log_likelihood:.1f}"
        )
