"""The hashes in checkpoints and sweep records of version 1. Files hold them, so they never change.

They are of the caller's arguments, less the fields that have their default.
"""

import dataclasses
import hashlib
import json
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mobnet._support.described import changed_fields
from mobnet.disease.transitions import Disease, mortality
from mobnet.mobility.base import mean_of
from mobnet.model import Model
from mobnet.networks.convert import is_graph
from mobnet.networks.view import Network, as_network, sort_key
from mobnet.simulation.engine import RunOptions

_SCHEDULE_SPAN, _SCHEDULE_POINTS = 1000.0, 4001


def hashes(models: list[Model], options: RunOptions) -> tuple[str, str]:
    """Those of the network and of the settings."""
    located = any(getattr(each.travel, "distance_exponent", None) is not None for each in models)
    settings = [_setting(model, options) for model in models]
    networks = dict.fromkeys(model.network for model in models)
    return " ".join(network_hash(each, located) for each in networks), _digest(settings)


def gaps(models: list[Model], options: RunOptions) -> list[str]:
    """What decides these runs, and may differ though the hashes agree."""
    found, network = set(), models[0].network
    located = all("x" in each or "latitude" in each for each in network.attributes)
    for travel in (vars(model.travel) for model in models):
        # Earlier files followed every traveller, where "auto" now takes parties.
        rate = mean_of(travel.get("rate") or 0, network)
        departures = rate * network.people.sum() * ("routing" in travel)
        if options.engine == "auto" and departures > max(20_000, 32 * network.size):
            found.add("the engine")
        if callable(travel.get("schedule")):
            found.add("the schedule function")
        if located and travel.get("distance_exponent", 0) is None and not network.flows.nnz:
            found.add("the coordinates")
    return sorted(found)


def network_hash(network: Network, with_coordinates: bool = False) -> str:
    """Differs for other ids, flows or populations."""
    names = ["population", *(["latitude", "longitude", "x", "y"] if with_coordinates else [])]
    values = [[_plain(each.get(name), 0) for name in names] for each in network.attributes]
    return _digest([_graph_hash(network), values])


def _setting(model: Model, options: RunOptions) -> dict[str, Any]:
    given = {
        name: getattr(model, name) for name in ("initial", "intervention", "outbreak_threshold")
    }
    given |= changed_fields(options)
    newer = model.ages.names or model.tables.census_births
    if model.immunity.people.any() or not model.forcing.steady or newer:
        given["newer"] = True  # No file of this version has these.
    given = {name: value for name, value in given.items() if value is not None}
    given |= {"kind": "Setting", "disease": model.disease, "travel": model.travel}
    span = options.duration or _SCHEDULE_SPAN
    return {name: _plain(value, span) for name, value in given.items()}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _graph_hash(network: Network) -> str:
    digest = hashlib.sha256(repr([sort_key(node) for node in network.ids]).encode())
    for array in (network.flows.indptr, network.flows.indices, network.flows.data):
        digest.update(np.asarray(array, dtype="<f8").tobytes())
    return digest.hexdigest()


def _plain(value: Any, span: float) -> Any:
    if isinstance(value, Disease):
        vital = [value.birth_rate, mortality(value), value.density_dependent]
        return _plain([*value.transitions(), *vital], span)
    if dataclasses.is_dataclass(value):
        return _changed_fields(value, span)
    if isinstance(value, Mapping | pd.Series):
        return {repr(sort_key(key)): _plain(each, span) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each, span) for each in value]
    if isinstance(value, tuple):  # Node ids, in an order that does not matter.
        return sorted(repr(sort_key(each)) for each in value)
    if is_graph(value):
        return _graph_hash(as_network(value, quiet=True))
    if callable(value):
        return _sampled(value, span)
    return float(value) if isinstance(value, numbers.Real | np.bool_) else str(value)


def _changed_fields(model: Any, span: float) -> dict[str, Any]:
    changed = {"kind": type(model).__name__}
    for field in dataclasses.fields(model):
        value = _plain(getattr(model, field.name), span)
        if field.default is dataclasses.MISSING or value != _plain(field.default, span):
            changed[field.name] = value
    return changed


def _sampled(schedule: Callable[[float], Any], span: float) -> list[str]:
    """A function is known by its values."""
    values = []
    for time in np.linspace(0, span, _SCHEDULE_POINTS).tolist():
        try:
            values.append(f"{float(schedule(time)):.12g}")
        except (ArithmeticError, LookupError, TypeError, ValueError):
            values.append("undefined")  # A run may never get that far.
    return values
