"""The arrays that the stochastic kernels read and change."""

from typing import NamedTuple

from mobnet._support.types import Array, Floats, Ints
from mobnet.disease.tables import DiseaseTables


class Choices(NamedTuple):
    """Each state's moves, the likeliest first."""

    starts: Ints
    """[state + 1]"""
    targets: Ints
    """[move]"""
    weights: Floats
    """[move]"""
    tails: Floats
    """[move]: its weight and those of the state's later moves."""
    totals: Floats
    """[state]"""
    rare_from: Ints
    """[state]: the first of its moves that few people take."""
    rare: Array
    """[move]: an alias table of each state's rare moves."""


class ChainTables(NamedTuple):
    """A `Chain`, with its moves in the form that is quick to draw from."""

    home: Ints
    place: Ints
    place_starts: Ints
    """[node + 1]: where each place's states start in `by_place`."""
    by_place: Ints
    leaving: Choices
    under_way: Choices
    mobility: Floats
    commuting: bool
    return_rates: Floats
    """[home]: for commuting."""
    homes_change: bool


class HalfStepTables(NamedTuple):
    """A disease over one step. The compartment after the last holds the dead."""

    tables: DiseaseTables
    time_step: float
    first_half: Floats
    """[source, target]: the chance of this target, for one who took no earlier target."""
    second_half: Floats
    births: float
    """Per resident and half step."""
    census: Ints
    """[age group, home]: the residents at the start."""
    resettling: Floats
    """[home]: the chance that a newly infected commuter is placed anew for the rest of the step."""
    contacts: Floats
    """[age group, age group]"""
    schedule: Ints
    """[node]: its place in `MarkovState.forcing`."""


class MarkovState(NamedTuple):
    """All that one run changes."""

    stream: Array
    counts: Ints
    """[compartment, state]"""
    changed: Ints
    """[compartment + 1, state]: those who may not change again in this half step."""
    cases: Ints
    outbreak_cases: Ints
    caught_at: Ints
    """[home]: where one of its cases, picked at random, was infected."""
    arrival_time: Floats
    infected_by: Ints
    outbreak_time: Floats
    forcing: Floats
    """[schedule]: what multiplies transmission in this step."""
    infections: Ints
    """[age group]: all so far."""
    # The rest is working space.
    moving: Ints
    landed: Ints
    sender: Ints
    """[state]: where its latest arrivals came from."""
    people: Ints
    """[node]"""
    members: Ints
    """[age group, node]"""
    spreaders: Ints
    """[compartment, node]"""
    counted: Ints
    """[compartment, node]"""
    hazards: Floats
    """[infection]"""
