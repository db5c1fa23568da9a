"""A network with its settings and seed: all that a worker needs to make any run."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mobnet.networks.view import Network
from mobnet.simulation.ensembles.summary import Summary, summarise
from mobnet.simulation.setting import Runner, Setting, prepare

_NEEDED_ATTRIBUTES = ("population", "latitude", "longitude", "x", "y")
_RUNNERS_KEPT = 2


class Task(NamedTuple):
    setting: int
    number: int


def run_generator(seed: int, number: int) -> np.random.Generator:
    """A run's stream comes from the seed and its number alone, whatever the setting."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))


class Study:
    def __init__(self, network: Network, settings: list[Setting], seed: int) -> None:
        self.network, self.settings, self.seed = network, settings, seed
        self._runners: dict[int, Runner] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker is sent the bare network, and builds its own tables."""
        given = self.network
        attributes = [
            {name: each[name] for name in _NEEDED_ATTRIBUTES if name in each}
            for each in given.attributes
        ]
        bare = Network(given.ids, attributes, given.caller_order, given.directed, given.edges)
        return Study, (bare, self.settings, self.seed)

    def runner(self, setting: int) -> Runner:
        with self._lock:
            if setting not in self._runners:
                if len(self._runners) == _RUNNERS_KEPT:
                    del self._runners[next(iter(self._runners))]
                self._runners[setting] = prepare(self.network, self.settings[setting])
            return self._runners[setting]

    def run(
        self, task: Task, runner: Runner, tick: Callable[[int], None] = lambda _steps: None
    ) -> Summary:
        rng = run_generator(self.seed, task.number)
        return summarise(runner.run(rng, tick), self.network.people, runner.infectious)
