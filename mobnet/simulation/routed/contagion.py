"""The disease half of a step. All chances come from the counts before it."""

import math

import numpy as np

from mobnet._support.draws import binomial, binomial_from_hazard, exponential
from mobnet._support.jit import as_int64, inlined, lean_kernel
from mobnet._support.types import Array, Floats, Ints
from mobnet.disease.age_groups import mixed_spreaders
from mobnet.disease.tables import contact_rate
from mobnet.simulation.routed.state import CERTAIN, RoutedState, StepTables

_contact_rate, _mixed_spreaders = inlined(contact_rate), inlined(mixed_spreaders)


@inlined
def change_residents(
    stream: Array, disease: StepTables, run: RoutedState, step: int
) -> tuple[int, float]:
    """Set the hazards, and apply infections, recoveries, deaths and births to those at home.

    Returns the number of busy nodes, and a bound on the total hazard of anyone in them.
    """
    busy = 0
    for node in range(len(run.busy)):
        run.busy_nodes[np.uint64(busy)] = node
        busy += run.busy[node]
    highest = 0.0
    for at in range(busy):
        highest = max(highest, _set_hazards(disease, run, run.busy_nodes[at]))
        _change_at_home(stream, disease, run, run.busy_nodes[at], step)
    return busy, highest


@inlined
def _mixing(
    disease: StepTables, run: RoutedState, node: np.uint64, compartment: np.uint64
) -> float:
    """The people of a compartment in a node, each counted by the share of contacts made there."""
    staying = run.home[node, compartment] + run.visitors[node, compartment, 0]
    return float(staying + disease.layover * run.visitors[node, compartment, 1])


@inlined
def _set_hazards(disease: StepTables, run: RoutedState, number: int) -> float:
    """Set one node's hazards of infection, −I ln(1 − β/N). Returns a bound on anyone's total."""
    node, present, tables = np.uint64(number), 0.0, disease.tables
    for group in range(len(run.members)):
        run.members[group] = 0.0
    for compartment in range(len(run.mixing)):
        run.mixing[compartment] = people = _mixing(disease, run, node, np.uint64(compartment))
        run.members[np.uint64(disease.age[compartment])] += people
        present += people
    infection = 0.0
    for change in range(disease.first_infection, len(disease.source)):
        kind = np.uint64(change - disease.first_infection)
        beta, by = tables.transmission[kind, node], tables.infections[kind, 2]
        beta *= run.forcing[np.uint64(disease.schedule[node])]
        sources = run.mixing[np.uint64(by)]
        if len(run.members) > 1:
            sources = _mixed_spreaders(disease.contacts, run.mixing, run.members, by)
        contact = _contact_rate(beta, max(present, 1.0), tables.density_dependent)
        run.hazard[node, change] = min(sources * _hazard_of(contact), CERTAIN)
        infection += run.hazard[node, change]
    return infection + disease.top_fixed_hazard


@inlined
def _hazard_of(chance: float) -> float:
    """−ln(1 − chance). For a small chance the series is quicker, and exact to the last digit."""
    if chance < 1e-3:
        return chance * (1 + chance * (1 / 2 + chance * (1 / 3 + chance * (1 / 4 + chance / 5))))
    return -math.log1p(-chance) if chance < 1.0 else CERTAIN


@inlined
def _change_at_home(
    stream: Array, disease: StepTables, run: RoutedState, number: int, step: int
) -> None:
    node, dead, unchanged = np.uint64(number), len(disease.infected) - 1, run.scratch
    for compartment in range(dead):
        unchanged[compartment] = run.home[node, compartment]
    for group in range(len(run.members) if disease.tables.birth_rate else 0):
        born = binomial(stream, run.parents[node, group], disease.tables.birth_rate)
        susceptible = group * (dead // len(run.members))
        run.home[node, susceptible] += born
        run.at_home[node] += born
        run.residents[node, group] += born
        run.totals[susceptible] += born
    for change in range(len(disease.source)):
        source, target = np.uint64(disease.source[change]), np.uint64(disease.target[change])
        moved = binomial_from_hazard(stream, unchanged[source], run.hazard[node, change])
        if moved:
            unchanged[source] -= moved
            run.home[node, source] -= moved
            run.home[node, target] += moved
            if disease.target[change] == dead:
                run.at_home[node] -= moved
            _record(disease, run, change, number, moved, step)


@inlined
def change_travellers(
    stream: Array,
    disease: StepTables,
    run: RoutedState,
    travellers: Array,
    highest: float,
    step: int,
) -> None:
    """Lay the travellers end to end, each `highest` long, and jump along them by waiting times.

    Whoever a jump lands on changes if it lands within its own hazards.
    """
    at = -1
    while True:
        wait = exponential(stream)
        if wait >= (len(travellers) - at - 1) * highest:
            return
        passed = min(int(wait / highest), len(travellers) - at - 2)
        at += passed + 1
        wait = max(wait - passed * highest, 0.0)
        if run.busy[travellers[at]["place"]]:
            _change(disease, run, travellers[at], wait, step)


@inlined
def add_up_hazards(disease: StepTables, run: RoutedState, totals: Floats) -> None:
    """Fill `totals`, [node, compartment, passing through], with the hazard of any change."""
    totals[:] = 0.0
    for node in range(len(totals)):
        for change in range(len(disease.source) if run.busy[node] else 0):
            share = disease.layover if change >= disease.first_infection else 1.0
            totals[node, disease.source[change], 0] += run.hazard[node, change]
            totals[node, disease.source[change], 1] += run.hazard[node, change] * share


@inlined
def change_parties(
    stream: Array,
    disease: StepTables,
    run: RoutedState,
    grain: Ints,
    totals: Floats,
    parties: Array,
    count: int,
    at: int,
    end: int,
    untried: int,
    step: int,
) -> tuple[int, int, int]:
    """As `change_travellers`, for groups of 2^grain members. One that changes leaves its party.

    It goes from party `at`, of which `untried` members are left (−1: all), to `end`. Returns the
    number of parties, and where to go on from if the array filled up.
    """
    wait = exponential(stream)
    while at < end and count < len(parties):
        each = parties[at]
        untried = as_int64(each["size"]) if untried < 0 else untried
        power, passing = grain[each["place"]], np.uint8(each["place"] != each["target"])
        hazard = totals[each["place"], each["compartment"], passing]
        groups = ((untried - 1) >> power) + 1
        if wait >= groups * hazard:
            wait -= groups * hazard
            at, untried = at + 1, -1
            continue
        passed = min(int(wait / hazard), groups - 1)
        untried -= passed << power
        members = min(untried, 1 << power)
        untried -= members
        if members < each["size"]:
            each["size"] -= members
            parties[count] = each
            each = parties[count]
            each["size"] = members
            count += 1
        _change(disease, run, each, max(wait - passed * hazard, 0.0), step)
        wait = exponential(stream)
    return count, at, untried


@inlined
def _change(
    disease: StepTables, run: RoutedState, traveller: Array, wait: float, step: int
) -> None:
    """Make the change within whose hazard `wait` falls, if there is one."""
    place, size = traveller["place"], as_int64(traveller["size"])
    passing = np.uint8(place != traveller["target"])
    for change in range(len(disease.source)):
        share = disease.layover if passing and change >= disease.first_infection else 1.0
        if disease.source[change] == traveller["compartment"]:
            wait -= run.hazard[place, change] * share
        if wait < 0.0:
            run.visitors[place, traveller["compartment"], passing] -= size
            run.visitors[place, disease.target[change], passing] += size
            traveller["compartment"] = disease.target[change]
            if change >= disease.first_infection:
                traveller["infected_in"] = place
            _record(disease, run, change, as_int64(traveller["home"]), size, step)
            return


@inlined
def _record(
    disease: StepTables, run: RoutedState, change: int, home: int, people: int, step: int
) -> None:
    group = np.uint64(disease.age[np.uint64(disease.source[change])])
    run.totals[np.uint64(disease.source[change])] -= people
    run.totals[np.uint64(disease.target[change])] += people
    if change >= disease.first_infection:
        run.infections[group] += people
        run.cases[home] += people
        if run.cases[home] >= run.outbreak_cases[home]:
            run.outbreak_step[home] = min(run.outbreak_step[home], step)
    elif disease.target[change] == len(disease.infected) - 1:
        run.residents[home, group] -= people


@lean_kernel
def update_prevalence(disease: StepTables, run: RoutedState, nodes: Array) -> None:
    """Bring the prevalence of `nodes` up to date, and mark those where nothing can happen."""
    living = len(disease.infected) - 1
    for at in range(len(nodes)):
        node = np.uint64(nodes[at])
        present = infectious = can_change = 0.0
        for compartment in range(living):
            people = _mixing(disease, run, node, np.uint64(compartment))
            present += people
            infectious += people * disease.tables.infectious[compartment]
            can_change += people * disease.can_change[compartment]
        run.prevalence[node] = infectious / max(present, 1.0)
        run.busy[node] = can_change > 0 or disease.tables.birth_rate > 0.0
