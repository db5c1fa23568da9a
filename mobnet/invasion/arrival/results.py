"""The result of an arrival forecast."""

import datetime
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mobnet._support.checks import checked_date
from mobnet._support.notebook import Tabular
from mobnet._support.types import AnyGraph, Backend, Floats
from mobnet.networks.view import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ArrivalForecast(Tabular):
    """When an outbreak that does not die out reaches each node, as `arrival_forecast` returns it.

    Times are in the unit of the model's rates, from the initial cases. One that falls after the
    horizon, or never comes, is missing: `median` is there only if `probability` is at least 0.5.

    Attributes:
        nodes: By id: `probability`, that an infected person has been there by the horizon; `q10`,
            `median` and `q90`, the times by which that chance is 10, 50 and 90%;
            `outbreak_median`, the median time of its own outbreak; and `likely_source`, where its
            first case is most often infected. With an intervention there is `delay` too, by how
            much that puts `median` back.
        cdf: By time and node, the chance of arrival so far.
        imports: By time and node, the people infected elsewhere who are expected to have come so
            far: visitors, those who only pass through, and residents who come home.
        establishment_probability: The chance that the first outbreak does not die out.
        delay: The median of the nodes' delays; infinite if the intervention puts most of them
            past the horizon, and NaN with no intervention.
        samples: The number of sampled outbreaks behind it.
        assumptions: Sentences that say what the model took for granted.
    """

    nodes: pd.DataFrame
    cdf: pd.DataFrame
    imports: pd.DataFrame
    establishment_probability: float
    delay: float
    samples: int
    assumptions: tuple[str, ...]
    _network: Network
    _unit: str

    def dates(self, start_date: str | datetime.date) -> pd.DataFrame:
        """`q10`, `median`, `q90` and `outbreak_median` as the calendar days on which they fall.

        Args:
            start_date: The date of time 0, such as "2020-01-15". The unit of time must be a day.

        Returns:
            By id, those four columns as dates, missing where the time is.

        Raises:
            InputError: If `start_date` is not a date, or text in that form.
        """
        times = self.nodes[["q10", "median", "q90", "outbreak_median"]]
        first = np.datetime64(checked_date(start_date), "D")
        return times.apply(lambda days: first + np.floor(days.to_numpy()).astype("timedelta64[D]"))

    def to_graph(self, *, backend: Backend = "networkx") -> AnyGraph:
        """The network with the columns of `nodes`, and `median` as `arrival_time` for Gephi.

        Args:
            backend: Which library's graph to return. igraph has the ids in `name`.

        Returns:
            A new graph, with the attributes that the network had when this result was made.
            Weights are those of the model: parallel edges are added up, and rates are people.

        Raises:
            InputError: If `backend` is neither "networkx" nor "igraph".
        """
        return self._network.to_graph(self._for_gephi(), backend)

    def plot(self, count: int = 25, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the first nodes' ranges, as `plot.arrival_ranges` does.

        Args:
            count: How many nodes.
            ax: Where to draw. By default, on a new figure.

        Returns:
            The axes.

        Raises:
            InputError: If `count` is not a whole number from 1.
        """
        from mobnet.viz.charts import arrival_ranges

        return arrival_ranges(self, count, ax=ax)

    def _for_gephi(self) -> pd.DataFrame:
        return self.nodes.assign(arrival_time=self.nodes["median"])

    def _in_order(self) -> pd.DataFrame:
        """The nodes that may be reached, other than the seeds, from the first to the last."""
        # Whole steps leave many ties, which the area under the chance of arrival breaks.
        nodes = self.nodes.iloc[np.lexsort((-self.cdf.sum(), self.nodes["median"]))]
        return nodes[nodes["q10"].notna() & (nodes["median"] != 0)]

    def __repr__(self) -> str:
        likely = self.nodes["median"].dropna()
        half = f", half of them by {self._unit} {likely.median():.4g}" if len(likely) else ""
        return (
            f"<ArrivalForecast: likely to reach {len(likely):,} of {len(self.nodes):,} nodes"
            f"{half}; takes hold with probability {self.establishment_probability:.2f}>"
        )


def quantile(times: Floats, share: float) -> Floats:
    """[node]: the time by which that share of the samples, [node, sample], has arrived."""
    return np.sort(times, axis=1)[:, math.ceil(share * times.shape[1] - 1e-9) - 1]


def overall_delay(before: Floats, after: Floats) -> float:
    """The median over the nodes, other than seeds, that are likely to be reached at first."""
    delays = np.where(np.isnan(after), np.inf, after - before)[before > 0]
    return float(np.median(delays)) if len(delays) else math.nan
