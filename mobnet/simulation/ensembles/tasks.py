"""A run as a task for any worker: which setting of a sweep, and which run of it."""

import numbers
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mobnet._support.checks import as_generator
from mobnet._support.types import Rng
from mobnet.model import Model
from mobnet.networks.view import Network
from mobnet.simulation.engine import RunOptions
from mobnet.simulation.ensembles.summary import Summary, summarise
from mobnet.simulation.simulator import Simulator

_SIMULATORS_KEPT = 2


class Task(NamedTuple):
    setting: int
    number: int


def seed_of(rng: Rng) -> int:
    """The whole number that repeats what is drawn from `rng`."""
    generator = as_generator(rng)
    return int(rng if isinstance(rng, numbers.Integral) else generator.integers(2**53))


def run_generator(seed: int, number: int) -> np.random.Generator:
    """A run's stream comes from the seed and its number alone, whatever the setting."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))


def _bare(network: Network) -> Network:
    attributes = [
        {name: value for name, value in each.items() if isinstance(value, numbers.Real | str)}
        for each in network.attributes
    ]
    return replace(network, attributes=attributes, graph_attributes={}, edge_attributes=None)


class RunMaker:
    """All that a worker needs to make any run. It keeps only the latest models compiled."""

    def __init__(
        self, models: list[Model], options: RunOptions, seed: int, record_nodes: bool = False
    ) -> None:
        self._models, self._options, self._seed = models, options, seed
        self._record_nodes = record_nodes
        self._simulators: dict[int, Simulator] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker is sent bare networks, and compiles for itself."""
        bare = {network: _bare(network) for network in {model.network for model in self._models}}
        models = [replace(model, network=bare[model.network]) for model in self._models]
        return RunMaker, (models, self._options, self._seed, self._record_nodes)

    def simulator(self, setting: int) -> Simulator:
        with self._lock:
            if setting not in self._simulators:
                if len(self._simulators) == _SIMULATORS_KEPT:
                    del self._simulators[next(iter(self._simulators))]
                model = self._models[setting]
                model = replace(model) if len(self._models) > _SIMULATORS_KEPT else model
                self._simulators[setting] = Simulator(model, self._options)
            return self._simulators[setting]

    def run(
        self, task: Task, simulator: Simulator, tick: Callable[[int], None] = lambda _steps: None
    ) -> Summary:
        outcome = simulator.run(run_generator(self._seed, task.number), tick, self._record_nodes)
        return summarise(outcome, simulator.model)
