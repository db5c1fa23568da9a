"""Hashes of what the engines read, which tell one study from another on any machine."""

import dataclasses
import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from mobnet._support.types import Floats
from mobnet.model import Model
from mobnet.networks.view import Network, sort_key
from mobnet.schedule import Schedule
from mobnet.simulation.engine import RunOptions
from mobnet.simulation.simulator import Simulator

_BITS = 32  # About ten digits. The last few of a float depend on the processor and the libraries.
_READINGS_A_STEP = 16


class Fingerprint(NamedTuple):
    network: str
    settings: str
    schedule: Callable[[int, float], str | None]
    """The hash of a setting's schedule functions up to a time; None if it has none.

    How long runs last is not known beforehand, so this is asked of each run once it has ended.
    """


def fingerprint(models: list[Model], options: RunOptions) -> Fingerprint:
    """All that decides the runs of these models, apart from the seed: their compiled arrays."""
    digests, functions = [], {}
    for number, model in enumerate(
        map(dataclasses.replace, models)
    ):  # Copies, so none stays compiled.
        timing: list[Any] = [options.max_steps, options.engine]
        step, schedules = 1.0, [model.movement.schedule, *model.forcing.schedules]
        if not model.travel._stepwise:
            engine: Any = Simulator(model, options).engine
            timing, step = [engine.time_step, engine.duration, engine.until_clear], engine.time_step
        functions[number] = [each for each in schedules if callable(each.given)], step
        tables = model.tables._asdict()
        census = tables.pop("census_births")
        parts = model.compartments, list(tables.values()), _movement(model), model.seeds
        # Files made without these have no such parts, and must keep their hash.
        extras: list[Any] = [model.immunity.people] * bool(model.immunity.people.any())
        extras += [model.forcing] * (not model.forcing.steady)
        extras += [model.ages[1:]] * bool(model.ages.names)
        extras += ["census"] * census
        digests.append(_digest([*parts, model.outbreak_cases, timing, *extras]))
    sampled: dict[tuple[int, float], Floats] = {}

    def values(function: Schedule, step: float, until: float) -> Floats:
        key, count = (id(function.given), step), max(round(until / step) * _READINGS_A_STEP, 1)
        known = sampled.get(key, np.zeros(0))
        if len(known) < count:  # Time 0 and the middle of each step are among these.
            times = np.arange(len(known), count) / _READINGS_A_STEP * step
            known = sampled[key] = np.append(known, function.at(times).round(12))
        return known[:count]

    def schedule(setting: int, until: float) -> str | None:
        its, step = functions[setting]
        return _digest(np.concatenate([values(each, step, until) for each in its])) if its else None

    places = [_places(network) for network in dict.fromkeys(model.network for model in models)]
    return Fingerprint(" ".join(places), _digest(digests), schedule)


def _places(network: Network) -> str:
    ids = repr([sort_key(node) for node in network.ids])
    return _digest([ids, network.population, network.people, network.flows])


def _movement(model: Model) -> dict[str, Any]:
    """Under the names that files know. Periods before the last are added only if there are any."""
    parts = {
        each.name: getattr(model.movement, each.name) for each in dataclasses.fields(model.movement)
    }
    regimes, starts, regime = parts.pop("timetable")
    if model.travel._stepwise:
        rerouting = [each is None or each.trips == "rerouted" for each in regimes]
        pairs = zip(parts.pop("cuts"), rerouting, strict=True)
        by_regime = [{"cut": cut, "reroute": reroute} for cut, reroute in pairs]
        if parts["schedule"].given is None:
            del parts["schedule"]
        if not parts["retrace"]:
            del parts["retrace"]
    else:
        parts["free"] = model.movement.free
        by_regime = [{"restricted": chain} for chain in parts.pop("chains")]
    if regime[:-1].any():
        parts["periods"] = [starts, [by_regime[each] for each in regime]]
    parts |= by_regime[regime[-1]]
    return parts | {"restricted_from": starts[-1] if regime[-1] else np.inf}


def _digest(value: Any) -> str:
    if callable(value):
        value = "function"
    elif dataclasses.is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    elif scipy.sparse.issparse(value):
        matrix = scipy.sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        value = [matrix.indptr, matrix.indices, matrix.data]
    if isinstance(value, dict):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        content = f"[{','.join(map(_digest, value))}]".encode()
    elif value is None or isinstance(value, str):
        content = repr(value and str(value)).encode()
    else:
        numbers = np.asarray(value, dtype=np.float64)
        fraction, exponent = np.frexp(numbers + 0.0)  # Adding 0 turns -0 into 0.
        rounded = np.ldexp(np.rint(fraction * 2.0**_BITS), exponent - _BITS)
        content = repr(numbers.shape).encode() + np.asarray(rounded, dtype="<f8").tobytes()
    return hashlib.sha256(content).hexdigest()
