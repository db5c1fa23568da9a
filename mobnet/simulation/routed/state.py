"""The arrays that the routed kernels read and change."""

from typing import NamedTuple

import numpy as np

from mobnet._support.types import Array, Bools, Floats, Ints
from mobnet.disease.tables import DiseaseTables

NEVER = np.iinfo(np.int64).max
CERTAIN = 50.0  # A hazard whose chance, 1 − exp(−50), is 1 in floating point.

_FIELDS = [
    ("place", np.uint16),
    ("target", np.uint16),
    ("home", np.uint16),
    ("infected_in", np.uint16),
    ("choice", np.uint32),  # Its entry of the route table during a hop; else its trail, if any.
    ("clock", np.int32),  # The step of setting out, and then the steps left to stay.
    ("compartment", np.uint8),
    ("layer", np.uint8),
    ("staying", np.bool_),
]
TRAVELLER = np.dtype([*_FIELDS, ("size", np.uint8)], align=True)  # Its size is always 1.
PARTY = np.dtype([*_FIELDS, ("size", np.int32)], align=True)


class Behaviour(NamedTuple):
    """How people set out and choose their hops."""

    top_rate: Floats
    """[node]: the highest chance of setting out that any compartment has."""
    relative_rate: Floats
    """[compartment]: its chance of setting out, over `top_rate`."""
    h: float
    cancel_trips: bool
    first_link: Ints
    neighbours: Array
    link_weight: Floats


class StepTables(NamedTuple):
    """A step of the disease, as changes tried in turn. Infections come last, among the unchanged.

    The dead are one more compartment, the last, which no count includes.
    """

    tables: DiseaseTables
    source: Ints
    target: Ints
    first_infection: int
    fixed_hazard: Floats
    """[change]: for one that needs no contact, −ln(1 − its chance if no earlier one happened)."""
    top_fixed_hazard: float
    """The highest sum of those that any compartment has."""
    infected: Bools
    can_change: Bools
    """[compartment]: whether its presence means that something can happen in a node."""
    layover: float
    """The share of a step's contacts that those who pass through a node have there."""
    contacts: Floats
    """[age group, age group]"""
    age: Ints
    """[compartment]: its age group."""
    schedule: Ints
    """[node]: its place in `RoutedState.forcing`."""


class RoutedState(NamedTuple):
    """Everything that changes in a run, apart from the travellers."""

    home: Ints
    """[node, compartment]: residents at home."""
    at_home: Ints
    """[node]: the living among them."""
    residents: Ints
    """[node, age group]: the living, wherever they are."""
    parents: Ints
    """[node, age group]: what the birth rate applies to: `residents` itself, or the census."""
    visitors: Ints
    """[node, compartment, whether they only pass through]: travellers who are there."""
    totals: Ints
    forcing: Floats
    """[schedule]: what multiplies transmission in this step."""
    prevalence: Floats
    busy: Bools
    """[node]: whether anything can happen there. Other nodes are skipped."""
    busy_nodes: Ints
    hazard: Floats
    """[node, change]: as `StepTables.fixed_hazard`, for this step. Only busy nodes have one."""
    scratch: Ints
    """[compartment]"""
    mixing: Floats
    """[compartment]: working space for one node, as are the next."""
    members: Floats
    """[age group]"""
    infections: Ints
    """[age group]: all so far."""
    cases: Ints
    outbreak_cases: Ints
    outbreak_step: Ints
    arrival_step: Ints
    first_arrivals: Ints
    """[node]: how many infected people came in its arrival step."""
    infected_by: Ints
    imports: Ints
    """[node]: those infected elsewhere who have come so far; a stay counts once."""
