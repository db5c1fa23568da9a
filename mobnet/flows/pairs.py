"""What a flow law is shown: a block of origins against every destination."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mobnet._support.types import Floats, Ints
from mobnet.flows.arithmetic import rings
from mobnet.flows.places import Places, row_blocks


class Pairs:
    """Some origins i, in rows, against all destinations j, in columns.

    mobnet makes these and passes them to `FlowLaw.flows`. The arrays are read-only, broadcast
    against each other, and are worked out when first used.
    """

    # Members with an underscore are for this package's own laws, and no promise to users.

    def __init__(self, places: Places, rows: slice) -> None:
        self._places, self._rows = places, rows

    @property
    def origin(self) -> Floats:
        """pᵢ, the population of each origin, as a column."""
        return _read_only(self._places.population[self._rows, None])

    @property
    def destination(self) -> Floats:
        """pⱼ, the opportunities at each destination, as a row. By default, its population."""
        return _read_only(self._places.opportunities[None, :])

    @property
    def home(self) -> Floats:
        """The opportunities at each origin, as a column."""
        return _read_only(self._places.opportunities[self._rows, None])

    @cached_property
    def distance(self) -> Floats:
        """dᵢⱼ, at least `min_distance`."""
        return self._tidied(self._places.distances.leaving(self._rows))

    @property
    def nearer(self) -> Floats:
        """sᵢⱼ, the opportunities nearer to i than j is, without those at i."""
        return self._rings[0]

    @property
    def ring(self) -> Floats:
        """The opportunities just as far from i as j is, with those at j and without those at i."""
        return self._rings[1]

    @cached_property
    def _rings(self) -> tuple[Floats, Floats]:
        places = self._places
        nearer, ring = rings(
            self.distance, places.opportunities, places.distances.resolution, self._rows.start
        )
        return _read_only(nearer), _read_only(ring)

    @cached_property
    def _log_distance(self) -> Floats:
        """log dᵢⱼ, and 0 on the diagonal."""
        logs = np.log(self.distance)
        logs[self._diagonal] = 0
        return logs

    @cached_property
    def _distance_back(self) -> Floats:
        """dⱼᵢ. It is the very array `distance` where the two are equal."""
        back = self._places.distances.arriving(self._rows)
        same = back is None or np.array_equal(back := self._tidied(back), self.distance)
        return self.distance if same or back is None else back

    @cached_property
    def _diagonal(self) -> tuple[Ints, Ints]:
        columns = np.arange(self._rows.start, self._rows.stop)
        return columns - self._rows.start, columns

    def _tidied(self, distance: Floats) -> Floats:
        if self._places.min_distance:
            np.maximum(distance, self._places.min_distance, out=distance)
        distance[self._diagonal] = 0
        return _read_only(distance)


def all_pairs(places: Places) -> Iterator[Pairs]:
    """Every pair of places, block by block."""
    return (Pairs(places, rows) for rows in row_blocks(places.size))


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array
