"""Swaps of the ends of links, which keep every degree (Maslov and Sneppen 2002).

igraph's own rewiring draws on global state, and cannot keep one-way and two-way links apart.
"""

from collections.abc import Iterable

import numpy as np

from mobnet._support.types import Ints

_SWAPS_A_LINK = 20

Pair = tuple[int, int]


class Rewiring:
    """Links that swap ends with others of their kind. No pair is ever linked twice, either way."""

    def __init__(
        self,
        two_way: Iterable[Pair],
        one_way: Iterable[Pair] = (),
        barred: Iterable[Pair] = (),
        *,
        rng: np.random.Generator,
    ) -> None:
        self.two_way, self.one_way, self._rng = list(two_way), list(one_way), rng
        self._taken = {_ordered(*pair) for pair in (*self.two_way, *self.one_way, *barred)}

    def shuffle(self) -> None:
        """Try enough swaps to forget the start."""
        for _ in range(_SWAPS_A_LINK):
            for links in (self.two_way, self.one_way):
                if (count := len(links)) > 1:
                    self._swap(links, self._rng.integers(count, size=count))

    def move(self, numbers: Ints) -> None:
        """Try one swap for each of these links. The two-way ones are numbered first."""
        count = len(self.two_way)
        self._swap(self.two_way, numbers[numbers < count])
        self._swap(self.one_way, numbers[numbers >= count] - count)

    def _swap(self, links: list[Pair], firsts: Ints) -> None:
        taken, two_way = self._taken, links is self.two_way
        draws = self._rng.integers([[len(links)], [1 + two_way]], size=(2, len(firsts)))
        for first, second, flip in zip(firsts.tolist(), *draws.tolist(), strict=True):
            a, b = links[first]
            c, d = links[second][::-1] if flip else links[second]
            one, other = (a, d) if a < d else (d, a), (c, b) if c < b else (b, c)
            if a != d and c != b and one not in taken and other not in taken:
                taken -= {_ordered(a, b), _ordered(c, d)}
                taken |= {one, other}
                links[first], links[second] = (one, other) if two_way else ((a, d), (c, b))


def _ordered(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)
