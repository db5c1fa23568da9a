"""What runs, ensembles and solutions have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import pandas as pd

from mobnet._support.checks import warn
from mobnet._support.notebook import Tabular
from mobnet._support.sparse import ratio
from mobnet._support.types import AnyGraph, Array, Backend
from mobnet.errors import InputError
from mobnet.model import Model
from mobnet.networks.view import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Groups(NamedTuple):
    table: pd.DataFrame
    history: pd.DataFrame
    incidence: pd.DataFrame


def groups_of(
    model: Model, times: pd.Index, by_group: Array, residents: Array | None = None
) -> Groups | None:
    """From `Outcome.by_group`; and `residents` at time 0, if that is not the first time."""
    if not model.ages.names:
        return None
    names = pd.Index(model.ages.names, name="group", tupleize_cols=False)
    start = by_group[0, :, :-1] if residents is None else residents.sum(axis=2)
    infections = np.maximum.accumulate(by_group[:, :, -1])
    people, cases = start.sum(axis=1), start[:, model.tables.infected].sum(axis=1) + infections[-1]
    table = {"population": people, "cases": cases, "attack_rate": ratio(cases, people)}
    columns = pd.MultiIndex.from_product([model.compartments, names], names=[None, "group"])
    return Groups(
        pd.DataFrame(table, names),
        pd.DataFrame(by_group[:, :, :-1].swapaxes(1, 2).reshape(len(times), -1), times, columns),
        pd.DataFrame(np.diff(infections, axis=0, prepend=0), times, names),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Tabular):
    """The course of an epidemic: by time in `history` and `incidence`, and by id in `nodes`."""

    assumptions: tuple[str, ...] = ()
    _network: Network = field(default=cast(Network, None))
    _infections: pd.Series = None
    """By time: all so far."""
    _infections_by_home: Array | None = None
    _by_group: Groups | None = None

    if TYPE_CHECKING:  # Each kind has these two, as a field or a property.

        @property
        def history(self) -> pd.DataFrame: ...

        @property
        def nodes(self) -> pd.DataFrame: ...

    @property
    def incidence(self) -> pd.Series:
        """By time, the new infections in the interval that ends then, without the initial cases."""
        if self._infections.hasnans:
            warn("The checkpoint's older runs kept no incidence. For it, make them anew.")
        counts = np.diff(self._infections, prepend=0)
        return pd.Series(counts, self._infections.index, name="incidence")

    @property
    def incidence_by_node(self) -> pd.DataFrame:
        """`incidence` by time and home. Runs and ensembles have it with `record_nodes=True`."""
        if self._infections_by_home is None:
            raise InputError("Only totals were kept. Simulate it with record_nodes=True.")
        counts = np.diff(self._infections_by_home, axis=0, prepend=0)
        network = self._network
        return pd.DataFrame(counts[:, network.caller_order], self._infections.index, network.index)

    @property
    def groups(self) -> pd.DataFrame:
        """By age group: `population`, `cases` and `attack_rate`. It needs `AgeStructured`."""
        return self._groups().table

    @property
    def history_by_group(self) -> pd.DataFrame:
        """`history` with a column for each compartment and age group, as in `["I", "0-4"]`."""
        return self._groups().history

    @property
    def incidence_by_group(self) -> pd.DataFrame:
        """`incidence` by time and age group."""
        return self._groups().incidence

    def _groups(self) -> Groups:
        if self._by_group is None:
            raise InputError("This disease has no age groups. Give it some with AgeStructured.")
        return self._by_group

    def to_graph(self, *, backend: Backend = "networkx") -> AnyGraph:
        """The network, with the columns of `nodes` as node attributes.

        Args:
            backend: Which library's graph to return. igraph has the ids in `name`.

        Returns:
            A new graph, with the attributes that the network had when this result was made.
            Weights are those of the model: parallel edges are added up, and rates are people.

        Raises:
            InputError: If `backend` is neither "networkx" nor "igraph".
        """
        return self._network.to_graph(self.nodes, backend)

    def plot(
        self, compartments: str | Iterable[str] | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the epidemic curves, as `plot.epidemic_curves` does.

        Args:
            compartments: By default all of them. `"diseased"` counts the nodes with an outbreak.
            ax: Where to draw. By default, on a new figure.

        Returns:
            The axes.

        Raises:
            InputError: If the result has no such compartment.
        """
        from mobnet.viz.charts import epidemic_curves

        return epidemic_curves(self, compartments, ax=ax)


def check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(
            "⟪result⟫ must be what solve or simulate returns, or an ensemble; "
            f"got {type(result).__name__}."
        )
