"""The flags that describe a disease and a mobility model."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx

from mobnet._support.checks import check_choice
from mobnet._support.types import NodeId
from mobnet.analysis.defaults import USUAL, USUAL_DAILY
from mobnet.cli.flags import flag
from mobnet.cli.reading import Reading, load_network
from mobnet.cli.values import assignment, assignments, by_node, literal
from mobnet.disease.compartmental import SEIR, SI, SIR, SIRS, SIS
from mobnet.disease.transitions import Disease
from mobnet.errors import InputError
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.commuting import Commuting, DirectCoupling
from mobnet.mobility.diffusion import Diffusion
from mobnet.mobility.routed import RoutedTravel
from mobnet.mobility.trips import TripsAndRelocations
from mobnet.networks.convert import is_daily

_DISEASES = {"sir": SIR, "seir": SEIR, "sis": SIS, "sirs": SIRS, "si": SI, "none": None}
_TRAVEL = {
    "routed": RoutedTravel,
    "commuting": Commuting,
    "diffusion": Diffusion,
    "direct-coupling": DirectCoupling,
    "trips": TripsAndRelocations,
}


@dataclass(frozen=True)
class DiseaseFlags:
    disease: str = flag("sir (default), seir, sis, sirs, si or none.", default="sir")
    r0: float | None = flag("The basic reproduction number; default 1.5.")
    recovery_rate: float | None = flag("Per step; default 0.25.")
    incubation_rate: float | None = flag("seir; default 0.5.")
    waning_rate: float | None = flag("sirs: the loss of immunity.")
    transmission_rate: float | None = flag("In place of --r0.")
    birth_rate: float | None = flag("Per resident.")
    census_births: bool = flag("Births follow the population at the start.", default=False)
    death_rate: float | None = flag("By default the birth rate.")
    density_dependent: bool = flag("Do not divide by N.", default=False)
    transmission_schedule: list[str] | None = flag(
        "Scale transmission from a time on; repeatable.", "[NODE@]TIME=FACTOR"
    )

    def build(self, known: dict[str, NodeId]) -> Disease | None:
        given = _given(self, "disease", "transmission_schedule")
        if self.transmission_schedule:
            given["schedule"] = _schedule(
                self.transmission_schedule, "--transmission-schedule", known
            )
        usual = {"r0": None} if "transmission_rate" in given else {}
        disease: Disease | None = _build("--disease", self.disease, _DISEASES, given, USUAL | usual)
        return disease


@dataclass(frozen=True)
class RoutedFlags:
    rate: float | None = flag("Trips per person and step; by default the weights, if daily.")
    node_rate: list[str] | None = flag("In place of --rate in one node; repeatable.", "NODE=RATE")
    rate_from_weights: bool = flag("Weights are people per unit of time; no --rate.", default=False)
    infected_mobility: float | None = flag("Multiplies the rate of the infectious; default 1.")
    h: float | None = flag("routed: from 0, shun infection, to 1, ignore it.")
    cancel_trips: bool = flag("routed: drop trips to infected places.", default=False)
    destinations: str | None = flag(
        "routed: population (default), strength, uniform, weights or a flow file."
    )
    routing: str | None = flag("routed: uniform (default) or traffic.")
    stay: str | None = flag("routed: extra steps, or trip_length. trips: time at a stop.")

    layover: float | None = flag("routed: the share of a step's contacts in transit; default 1.")
    retrace: bool = flag("routed: go home by the route that was taken out.", default=False)

    def build(self, graph: nx.Graph, usual: dict[str, Any]) -> MobilityModel:
        """The travel on `graph`. `usual` has the defaults that suit that network."""
        return self._built("routed", _given(self), graph, usual)

    def makes_up_rate(self, travel: MobilityModel) -> bool:
        return self.rate is None and getattr(travel, "rate", None) is not None

    def _built(
        self, kind: str, given: dict[str, Any], graph: nx.Graph, usual: dict[str, Any]
    ) -> MobilityModel:
        if given.pop("rate_from_weights", False):
            if self.rate is not None or kind.lower() == "trips":
                raise InputError(
                    "--rate-from-weights takes the place of --rate, and needs --travel routed, "
                    "commuting, diffusion or direct-coupling."
                )
            given["rate"] = None
        if "stay" in given:
            given["stay"] = literal(given["stay"])
        if given.get("destinations") == "weights":
            given["destinations"] = graph
        elif Path(given.get("destinations", "")).suffix:
            given["destinations"] = load_network(Path(given["destinations"]), Reading())
        usual = USUAL | (USUAL_DAILY if is_daily(graph) else {}) | usual
        for name in ("rate", "return_rate"):
            option = f"--node-{name.replace('_', '-')}"
            if own := assignments(given.pop(f"node_{name}", None), option, "JFK=0.01"):
                if given.get(name) is None:
                    raise InputError(f"{option} needs --{option[7:]} for the other nodes.")
                given[name] = by_node(own, given[name], {str(node): node for node in graph})
        travel: MobilityModel = _build("--travel", kind, _TRAVEL, given, usual)
        return travel


@dataclass(frozen=True)
class TravelFlags(RoutedFlags):
    travel: str = flag(
        "routed (default), commuting, diffusion, direct-coupling or trips.", default="routed"
    )
    return_rate: float | None = flag("commuting; default 1.")
    node_return_rate: list[str] | None = flag("The same for one home; repeatable.", "NODE=RATE")
    matched_return_rate: float | None = flag("diffusion: carry the flows of such commuting.")
    only_infected_travel: bool = flag("The healthy stay at home.", default=False)
    schedule: list[str] | None = flag("Scale travel from a time on; repeatable.", "TIME=FACTOR")
    time_between_trips: float | None = flag("trips.")
    time_between_relocations: float | None = flag("trips.")
    return_probability: float | None = flag("trips: of going home after a stop; default 1.")
    relocate_at_once: bool = flag("trips: move home and person together.", default=False)
    relocate_while_away: bool = flag("trips: travellers relocate too.", default=False)
    distance_exponent: float | None = flag("trips: go by gravity, not by the weights.")

    def build(self, graph: nx.Graph, usual: dict[str, Any]) -> MobilityModel:
        given = _given(self, "travel")
        if self.schedule:
            given["schedule"] = _schedule(self.schedule, "--schedule", {})
        return self._built(self.travel, given, graph, usual)


def _schedule(texts: list[str], name: str, known: dict[str, NodeId]) -> Any:
    """A node that has changes of its own has only those."""
    own: dict[str, dict[Any, float]] = {}
    for key, factor in (assignment(text, name, "30=0.2") for text in texts):
        node, _, time = key.rpartition("@")
        own.setdefault(node, {})[literal(time)] = factor
    return by_node(own, own.pop("", {}), known)


def _given(flags: Any, *leave_out: str) -> dict[str, Any]:
    values = {name: value for name, value in vars(flags).items() if name not in leave_out}
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def _build(
    option: str, kind: str, kinds: dict[str, Any], given: dict[str, Any], usual: dict[str, Any]
) -> Any:
    kind = kind.lower().replace("_", "-")
    check_choice(option, kind, kinds)
    fields = {field.name: field for field in dataclasses.fields(kinds[kind])} if kinds[kind] else {}
    for name in given.keys() - fields.keys():
        raise InputError(f"--{name.replace('_', '-')} has no meaning for {option} {kind}.")
    settings = {name: value for name, value in usual.items() if name in fields} | given
    for name, field in fields.items():
        if field.default is dataclasses.MISSING and name not in settings:
            raise InputError(f"{option} {kind} needs --{name.replace('_', '-')}.")
    return kinds[kind] and kinds[kind](**settings)
