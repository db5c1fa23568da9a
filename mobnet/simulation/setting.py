"""From a network, a disease and a way of moving to something that can be run many times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mobnet._support.checks import check_count, check_number
from mobnet._support.types import ByNode, Ints
from mobnet.errors import InputError
from mobnet.models.interventions import Intervention
from mobnet.models.outbreaks import Seeds, cases_for_outbreak, outbreak_thresholds, seeds_of
from mobnet.models.routed import RoutedTravel
from mobnet.models.transitions import Disease, Reactions, reactions_of
from mobnet.models.travel import Travel, check_travel
from mobnet.networks.view import Network
from mobnet.simulation.engine import Engine, Outcome

_STEPS_IF_IT_BURNS_OUT = 100_000
_STEPS_IF_IT_PERSISTS = 1_000


@dataclass(frozen=True, eq=False)
class Setting:
    """Everything that decides a run, apart from the network and chance."""

    disease: Disease | None
    travel: Travel
    initial: ByNode | None = None
    intervention: Intervention | None = None
    outbreak_threshold: float | None = None
    max_steps: int | None = None
    duration: float | None = None
    time_step: float | None = None


@dataclass(frozen=True, eq=False)
class Runner:
    """A setting on a network, checked and with its tables built."""

    engine: Engine
    seeds: Seeds
    outbreak_cases: Ints
    compartments: tuple[str, ...]
    meant_to_finish: bool
    """Whether a run that is cut off would surprise the caller."""

    def run(
        self, rng: np.random.Generator, tick: Callable[[int], None], record_nodes: bool = False
    ) -> Outcome:
        initial = self.seeds.draw(rng)
        return self.engine.run(
            initial, self.outbreak_cases, rng, record_nodes=record_nodes, tick=tick
        )


def prepare(network: Network, setting: Setting) -> Runner:
    """Check a setting, the quick checks first, and build its engine."""
    check_travel(setting.travel)
    if setting.disease is None:
        if setting.initial is not None:
            raise InputError("initial counts the infected, so it needs a disease.")
        nobody = np.zeros(0, dtype=np.int64)
        never = np.full(network.size, np.iinfo(np.int64).max)
        engine = _engine(network, None, setting)
        return Runner(engine, Seeds(network.size, nobody, nobody, 0), never, ("N",), False)
    reactions = reactions_of(setting.disease, network)
    seeds = seeds_of(network, setting.initial)
    thresholds = outbreak_thresholds(network, reactions, setting.outbreak_threshold)
    return Runner(
        _engine(network, reactions, setting),
        seeds,
        cases_for_outbreak(network.people, thresholds),
        reactions.compartments,
        meant_to_finish=setting.max_steps is None and setting.duration is None,
    )


def _engine(network: Network, reactions: Reactions | None, setting: Setting) -> Engine:
    travel = setting.travel
    if not isinstance(travel, RoutedTravel):
        from mobnet.simulation.recurrent.engine import recurrent_engine

        if setting.max_steps is not None:
            raise InputError(
                f"{type(travel).__name__} runs in continuous time. Give duration, not max_steps."
            )
        return recurrent_engine(
            network,
            reactions,
            travel,
            duration=setting.duration,
            time_step=setting.time_step,
            intervention=setting.intervention,
        )

    from mobnet.simulation.routed.engine import routed_engine

    if reactions is None:
        raise InputError("RoutedTravel needs a disease, such as SIR(r0=1.5, recovery_rate=0.25).")
    if setting.duration is not None or setting.time_step is not None:
        raise InputError(
            "RoutedTravel runs in whole steps. Give max_steps, not duration or time_step."
        )
    max_steps = _STEPS_IF_IT_BURNS_OUT if reactions.burns_out else _STEPS_IF_IT_PERSISTS
    if setting.max_steps is not None:
        max_steps = check_count("max_steps", setting.max_steps)
        check_number("max_steps", max_steps, high=2e9)
    return routed_engine(
        network, reactions, travel, max_steps=max_steps, intervention=setting.intervention
    )
