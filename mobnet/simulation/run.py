"""The result of one stochastic run."""

from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import pandas as pd

from mobnet._support.checks import check_choice
from mobnet._support.types import AnyGraph, Backend, Ints
from mobnet.errors import InputError
from mobnet.model import Model
from mobnet.networks.convert import as_backend
from mobnet.networks.view import annotate
from mobnet.simulation.engine import Outcome
from mobnet.simulation.result import Result, groups_of


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """One stochastic epidemic, as `simulate` returns it.

    Attributes:
        history: By step or time, the people in each compartment, and `diseased`, the number of
            nodes that have had an outbreak so far.
        incidence: By step or time, the new infections since the one before.
        nodes: By id: `population`; `cases`, the infections of its residents; `attack_rate`;
            `outbreak`; `arrival_time`, when an infected person was first there, and `infected_by`,
            where that person was infected; and `outbreak_time`. What never happened is missing.
        finished: True if the run ended with no one infected, False if it was cut off at
            `max_steps` or `duration`.
        assumptions: Sentences that say what the model took for granted.
    """

    history: pd.DataFrame
    nodes: pd.DataFrame
    finished: bool
    _by_home: Ints | None = field(kw_only=True)

    @property
    def diseased_fraction(self) -> float:
        """D/V: the share of all nodes that have had an outbreak."""
        return float(self.nodes["outbreak"].mean())

    def compartment(self, name: str) -> pd.DataFrame:
        """The people in one compartment.

        Args:
            name: The compartment, such as `"I"`.

        Returns:
            People, with a row for each time and a column for each home.

        Raises:
            InputError: If there is no such compartment, or the run was made without
                `record_nodes=True`.
        """
        names = list(self.history.columns[:-1])
        check_choice("The compartment", name, names)
        if self._by_home is None:
            raise InputError("This run kept only totals. Simulate it with record_nodes=True.")
        counts = self._by_home[:, names.index(name), self._network.caller_order]
        return pd.DataFrame(counts, index=self.history.index, columns=self.nodes.index)

    def invasion_tree(self, *, backend: Backend = "networkx") -> AnyGraph:
        """Link each node with an outbreak from where its first imported case was infected.

        A place that passed infection on with no outbreak of its own is kept, with
        `outbreak=False`, so that every branch leads back to a seed.

        Args:
            backend: Which library's graph to return. igraph has the ids in `name`.

        Returns:
            A directed forest, whose nodes have the network's attributes and the columns of `nodes`.

        Raises:
            InputError: If `backend` is neither "networkx" nor "igraph".
        """
        parents = dict(zip(self.nodes.index, self.nodes["infected_by"], strict=True))
        kept = set()
        for node in self.nodes.index[self.nodes["outbreak"]]:
            while node is not None and node not in kept:
                kept.add(node)
                node = parents[node]
        rows = self.nodes[[node in kept for node in parents]]
        attributes = dict(zip(self._network.ids, self._network.attributes, strict=True))
        tree = nx.DiGraph()
        tree.add_nodes_from((node, attributes[node]) for node in rows.index)
        tree.add_edges_from(
            (parents[node], node) for node in rows.index if parents[node] is not None
        )
        annotate(tree, rows)
        return as_backend(tree, backend)

    def __repr__(self) -> str:
        ending = "ended" if self.finished else "cut off"
        return (
            f"<Run: outbreaks in {self.nodes['outbreak'].sum():,} of {len(self.nodes):,} nodes "
            f"({self.diseased_fraction:.1%}), {self.nodes['cases'].sum():,} cases, "
            f"{ending} at {self.history.index.name} {self.history.index[-1]:g}>"
        )


def diseased_over_time(outcome: Outcome) -> Ints:
    """The number of nodes that have had an outbreak, at each of the outcome's times."""
    reached = np.sort(outcome.outbreak_time)
    return np.searchsorted(reached, outcome.times * (1 + 1e-12), side="right").astype(np.int64)


def labelled_run(model: Model, outcome: Outcome) -> Run:
    """Put the caller's ids back on an engine's outcome."""
    network = model.network
    parents = np.full(network.size, None, dtype=object)
    for node in np.flatnonzero(outcome.infected_by >= 0):
        parents[node] = network.ids[outcome.infected_by[node]]
    nodes = network.table(
        population=network.people,
        cases=outcome.cases,
        attack_rate=outcome.cases / np.maximum(network.people, 1),
        outbreak=~np.isnan(outcome.outbreak_time),
        arrival_time=outcome.arrival_time,
        infected_by=parents,
        outbreak_time=outcome.outbreak_time,
    )
    times = pd.Index(outcome.times, name=model.clock)
    history = pd.DataFrame(outcome.totals, times, list(model.compartments))
    history["diseased"] = diseased_over_time(outcome)
    return Run(
        history, nodes, outcome.finished, assumptions=model.assumptions, _network=network,
        _infections=pd.Series(outcome.infections, times), _by_home=outcome.by_home,
        _infections_by_home=None if outcome.by_home is None else outcome.by_home[:, -1],
        _by_group=groups_of(model, times, outcome.by_group),
    )  # fmt: skip
