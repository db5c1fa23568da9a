"""The record of a sweep: what it takes to repeat it."""

import dataclasses
import platform
from importlib import metadata
from typing import Any

import pandas as pd

from mobnet._support.version import VERSION
from mobnet.disease.transitions import Disease
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.interventions import Intervention
from mobnet.model import Model
from mobnet.networks.convert import is_graph
from mobnet.networks.view import as_network
from mobnet.simulation.ensembles.hashes_v1 import network_hash

RECORD_FORMAT, _RECORD_VERSION = "mobnet sweep record", 1
_LIBRARIES = ("igraph", "networkx", "numba", "numpy", "pandas", "scipy")


def record_of(model: Model, over: dict[str, Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """`keywords` are those of `sweep` that decide its table."""
    return {
        "format": RECORD_FORMAT,
        "version": _RECORD_VERSION,
        "command": None,
        "seed": keywords["rng"],
        "runs": keywords["runs"],
        "over": over | _graphs(over),
        "disease": _described(model.disease),
        "travel": _described(model.travel),
        "intervention": _described(model.intervention),
        "options": {name: value for name, value in keywords.items() if name != "progress"},
        "assumptions": model.assumptions,
        "network_sha256": network_hash(model.network),
        "versions": {"mobnet": VERSION, "python": platform.python_version()}
        | {name: metadata.version(name) for name in _LIBRARIES},
    }


def _graphs(over: dict[str, Any]) -> dict[str, Any]:
    """The hash of each network that is swept, by its label."""
    hashes = {label: network_hash(each) for label, each in over.get("graph", {}).items()}
    return {"graph": hashes} if hashes else {}


def _described(part: Any) -> Any:
    """Its kind and every field in full. A graph stands as a hash."""
    if isinstance(part, list | tuple):
        return [_described(each) for each in part]
    if is_graph(part):
        return network_hash(as_network(part, quiet=True))
    if isinstance(part, pd.DataFrame):
        return part.to_dict("index")
    if not isinstance(part, Disease | MobilityModel | Intervention):
        return part
    own: Any = part
    fields = {each.name: getattr(part, each.name) for each in dataclasses.fields(own)} | vars(own)
    return {"kind": type(part).__name__} | {name: _described(each) for name, each in fields.items()}
