"""The seeding matrix: how much infection an outbreak in one node sends to each other one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from mobnet._support.sparse import Sparse, ratio
from mobnet._support.types import Array, Floats, Ints
from mobnet.disease.local_outbreak import LocalOutbreak

TAKEN_OUT, PASSED_ON, BROUGHT_HOME, CAUGHT = range(4)
WAYS = 4
_FEWEST_AT_HOME = 0.01


class Presence(NamedTuple):
    """Who is where on average, for each node, at a rate of 1."""

    visitors: Floats
    visitor_stay: Floats
    """The time that one trip spends there, both ways together; it does not depend on the rate."""
    away: Floats
    infectious_away: Floats
    """As `away`, if everyone were a case and only infectious time counted."""
    trips: Floats
    """Those that its residents begin in a unit of time."""
    settlers: float | None = None
    """Where no one goes home: the healthy who move in a generation of cases, per TAKEN_OUT."""
    moves: "Sparse | None" = None
    """Where the healthy move for good: their rates from row to column."""
    relative_error: Floats | float = 0.0
    """Of the travel that exposes a node, where that comes from a sample of trips."""

    def among(self, susceptible: Floats) -> "Presence":
        """In units of each node's own susceptibles, so that visitors dilute it as they truly do."""
        counts = ("visitors", "away", "infectious_away", "trips")
        return self._replace(**{name: getattr(self, name) * susceptible for name in counts})


@dataclass(frozen=True, eq=False)
class Seeding:
    """What travel carries from row to column, at a rate of 1, if all its susceptibles fall ill.

    The unit is a case: a short visit counts as the fraction of a case that is as likely to found
    an outbreak. Each entry has four amounts:

    - TAKEN_OUT: by the row's residents, who leave infected;
    - PASSED_ON: by travellers infected in the row, further along their trips;
    - BROUGHT_HOME: by the column's residents, infected in the row and still so when they return;
    - CAUGHT: all of the column's residents infected in the row, which seeds nothing more.
    """

    local: LocalOutbreak
    rate: float
    """The rate of travel that was asked about."""
    counted: bool
    """Whether that rate counts departures per resident, rather than per person at home."""
    starts: Ints
    columns: Array
    amounts: Array
    """[entry, way]"""
    presence: Presence
    trips_drawn: int = 0
    """The size of the sample that it was estimated from, if any."""
    batch: Floats | float = 1.0
    """[node]: the mean seeds sent together, since one traveller can infect several places."""
    scale: Floats | float = 1.0
    """[node]: what its row of m is multiplied by."""

    @property
    def rows(self) -> Array:
        return self.by_entry(np.arange(len(self.local.beta), dtype=np.int32))

    def by_entry(self, by_row: Array) -> Array:
        return np.repeat(by_row, np.diff(self.starts))

    def matrix(self, values: Array) -> Sparse:
        """With `values` by entry."""
        size = len(self.local.beta)
        parts = values, self.columns, self.starts.astype(np.int32)
        return scipy.sparse.csr_array(parts, (size, size))

    @cached_property
    def groups(self) -> Ints:
        """A number for each node, the same for nodes that travel joins."""
        joined = self.matrix(np.ones(len(self.columns)))
        labels = scipy.sparse.csgraph.connected_components(joined, directed=False)[1]
        return np.asarray(labels, dtype=np.int64)

    def per_person_at_home(self, rate: float, population: Array) -> Floats:
        """[node]: what turns `rate` into one per person at home."""
        away = rate * ratio(self.presence.away, population) * self.counted
        return 1 / np.maximum(1 - away, _FEWEST_AT_HOME)

    def outbreaks(self) -> Sparse:
        """m: the mean outbreaks that one in the row founds in the column, at a rate of 1."""
        expected = self.by_entry(self.local.final_size * self.local.inhabited * self.scale)
        expected *= self.amounts[:, :CAUGHT] @ np.ones(CAUGHT, dtype=self.amounts.dtype)
        return self.founded(expected)

    def founded(self, seeds: Floats) -> Sparse:
        """The outbreaks that `seeds`, by entry, found in other nodes. It takes the array over."""
        seeds *= (self.local.establishment_probability * self.local.inhabited)[self.columns]
        seeds[self.rows == self.columns] = 0
        matrix = self.matrix(seeds)
        matrix.indices = matrix.indices.copy()
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix


def chances_of(m: Sparse, rate: float) -> Sparse:
    """P = 1 − exp(−rate × m)"""
    with np.errstate(over="ignore"):
        values = m.data * -rate
    np.negative(np.expm1(values, out=values), out=values)
    return scipy.sparse.csr_array((values, m.indices, m.indptr), m.shape)
