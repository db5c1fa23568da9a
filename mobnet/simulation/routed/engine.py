"""Runs of routed travel: the set-up, and the loop over steps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mobnet._support.draws import new_stream
from mobnet._support.jit import array_kernel, as_int64, doubled
from mobnet._support.memory import require_memory
from mobnet._support.types import Array, Floats, Ints
from mobnet.disease.tables import DiseaseTables
from mobnet.errors import InputError
from mobnet.mobility.routing.routes import Routes
from mobnet.mobility.routing.trips import RoutedMovement, Trips, plan_trips
from mobnet.model import Model
from mobnet.schedule import STEPS_A_BLOCK, StepMeans
from mobnet.simulation.engine import Outcome, RunOptions, grouped, recorded_steps
from mobnet.simulation.residents import Residents, residents_of
from mobnet.simulation.routed.contagion import (
    add_up_hazards,
    change_parties,
    change_residents,
    change_travellers,
    update_prevalence,
)
from mobnet.simulation.routed.moving import arrive, count_visitors, hop, set_out
from mobnet.simulation.routed.parties import (
    MOST_PARTIES,
    Parties,
    count_departures,
    new_roster,
    party_tables,
    send_parties,
    set_grain,
)
from mobnet.simulation.routed.state import (
    CERTAIN,
    NEVER,
    PARTY,
    TRAVELLER,
    Behaviour,
    RoutedState,
    StepTables,
)
from mobnet.simulation.routed.trails import next_trails, retrace

_STEPS_A_CALL = 1024
_WORK_A_CALL = 1_000_000  # Hops and nodes; short calls let Ctrl-C through.
_USUAL_TRIP_STEPS = 10
_BYTES_A_TRAVELLER = 3 * (TRAVELLER.itemsize + 4)  # While it doubles, an array is held thrice.
_BYTES_A_TRAIL = 32
_STEPS_IF_IT_BURNS_OUT, _STEPS_IF_IT_PERSISTS = 100_000, 1_000
_FEW_DEPARTURES = 20_000  # Up to here, following everyone takes about a second.


@dataclass(frozen=True, eq=False)
class RoutedEngine:
    """Routed travel and a disease on one network, ready for many runs."""

    residents: Residents
    movement: RoutedMovement
    routes: Routes
    trips: list[Trips]
    """[regime]"""
    behaviour: Behaviour
    disease: StepTables
    travel_means: StepMeans
    forcing_means: StepMeans
    max_steps: int
    parties: Parties | None
    """None follows every traveller alone."""
    time_step: int = 1

    def run(
        self,
        initial: Ints,
        outbreak_cases: Ints,
        rng: np.random.Generator,
        record_nodes: bool,
        tick: Callable[[int], None],
        every: int = 1,
    ) -> Outcome:
        run = self._initial_state(self.residents.with_cases(initial, rng), initial, outbreak_cases)
        stream, roster = new_stream(rng), self.parties and new_roster(*run.home.shape)
        travellers, count, step = np.empty(1024, TRAVELLER if roster is None else PARTY), 0, 0
        trails = np.empty(0, np.uint16)
        totals = [np.append(run.totals[:-1], run.infections)[None]]
        by_home, imports = [_by_home(run, travellers[:0], initial)], [run.imports.copy()]
        while self._goes_on(run, step):
            steps, factor = self._stretch(
                step, every - step % every if record_nodes else _STEPS_A_CALL
            )
            behaviour, parties = self._scaled(factor)
            history = np.empty((steps, totals[0].size), dtype=np.int64)
            travellers, trails, count, made = _advance(
                stream, self.routes, self.trips[self.movement.timetable.at(step + 1)], behaviour,
                self.disease, run, parties, roster, travellers, trails, count, step,
                self.forcing_means.means(step, steps), history,
            )  # fmt: skip
            totals.append(history[:made].copy())
            step += made
            if record_nodes and not (step % every and self._goes_on(run, step)):
                by_home.append(_by_home(run, travellers[:count], initial))
                imports.append(run.imports.copy())
            tick(made)
        times = recorded_steps(step, every)
        return Outcome(
            times=times,
            by_group=grouped(np.concatenate(totals)[times], len(run.members)),
            cases=run.cases,
            arrival_time=_times(run.arrival_step),
            infected_by=run.infected_by,
            outbreak_time=_times(run.outbreak_step),
            finished=not run.totals[self.disease.infected].any(),
            by_home=np.array(by_home) if record_nodes else None,
            imports=np.array(imports) if record_nodes else None,
        )

    def _goes_on(self, run: RoutedState, step: int) -> bool:
        return step < self.max_steps and bool(run.totals[self.disease.infected].any())

    def _stretch(self, made: int, most: int) -> tuple[int, float]:
        """For how many more steps travel stays the same, and the factor of its schedule."""
        if not (self.travel_means.steady and self.forcing_means.steady):
            most = min(most, STEPS_A_BLOCK - made % STEPS_A_BLOCK)
        same_regime = np.ceil(self.movement.timetable.next_change(made + 1)) - made - 1
        steps = int(min(most, self.max_steps - made, same_regime))
        factors = self.travel_means.means(made, steps).ravel()
        return int(np.argmax(factors != factors[0]) or steps), factors[0]

    def _scaled(self, factor: float) -> tuple[Behaviour, Parties | None]:
        behaviour, parties = self.behaviour, self.parties
        if factor == 1:
            return behaviour, parties
        self.movement.check_volume(factor)
        behaviour = behaviour._replace(top_rate=np.minimum(behaviour.top_rate * factor, 1))
        return behaviour, parties and parties._replace(
            departures=parties.departures * factor, arrivals=parties.arrivals * factor
        )

    def _initial_state(self, people: Ints, initial: Ints, outbreak_cases: Ints) -> RoutedState:
        size, compartments = len(initial), len(self.disease.infected)
        home = np.zeros((size, compartments), dtype=np.int64)
        home[:, :-1] = people.reshape(-1, size).T
        residents = people.sum(axis=1).T.copy()
        run = RoutedState(
            home=home,
            at_home=home.sum(axis=1),
            residents=residents,
            parents=residents.copy() if self.disease.tables.census_births else residents,
            visitors=np.zeros((size, compartments, 2), dtype=np.int64),
            totals=home.sum(axis=0),
            forcing=np.ones(len(self.forcing_means.schedules)),
            prevalence=np.zeros(size),
            busy=np.zeros(size, dtype=np.bool_),
            busy_nodes=np.arange(size + 1),
            hazard=np.tile(self.disease.fixed_hazard, (size, 1)),
            scratch=np.zeros(compartments, dtype=np.int64),
            mixing=np.zeros(compartments - 1),
            members=np.zeros(len(people)),
            infections=np.zeros(len(people), dtype=np.int64),
            cases=initial.copy(),
            outbreak_cases=outbreak_cases,
            outbreak_step=np.where(initial >= outbreak_cases, 0, NEVER),
            arrival_step=np.where(initial > 0, 0, NEVER),
            first_arrivals=np.zeros(size, dtype=np.int64),
            infected_by=np.full(size, -1),
            imports=np.zeros(size, dtype=np.int64),
        )
        update_prevalence(self.disease, run, run.busy_nodes[:size])
        return run


def routed_engine(model: Model, options: RunOptions) -> RoutedEngine:
    """Build the tables, if they fit."""
    tables, movement = model.by_age
    if len(tables.infected) > 254:
        raise InputError("Routed travel takes up to 254 compartments, counting each age group's.")
    usual = _STEPS_IF_IT_BURNS_OUT if model.tables.burns_out else _STEPS_IF_IT_PERSISTS
    max_steps = usual if options.max_steps is None else int(options.max_steps)
    highest = movement.schedule.highest(min(max_steps, STEPS_A_BLOCK))
    movement.check_volume(max(highest, 1))
    people, links = model.network.people, movement.links
    chance = movement.departures.chance * highest
    many = people @ chance > max(_FEW_DEPARTURES, MOST_PARTIES * len(people))
    in_parties = many if options.engine == "auto" else options.engine == "parties"
    if not in_parties:
        stay = 0 if movement.stay == "trip_length" else int(movement.stay)
        under_way = float(people @ np.minimum(chance * (_USUAL_TRIP_STEPS + stay), 1.0))
        require_memory(
            under_way * (_BYTES_A_TRAVELLER + _BYTES_A_TRAIL * movement.retrace),
            f"Following about {under_way:,.0f} travellers at once",
            "Use ⟪engine='parties'⟫.",
        )
    routes, trips = plan_trips(movement)
    behaviour = Behaviour(
        top_rate=np.minimum(movement.departures.chance * movement.mobility.max(), 1.0),
        relative_rate=movement.mobility / movement.mobility.max(),
        h=movement.h,
        cancel_trips=movement.cancel_trips,
        first_link=links.indptr.astype(np.int64),
        neighbours=links.indices.astype(np.uint16),
        link_weight=links.data if movement.by_traffic else np.ones(links.nnz),
    )
    parties = (
        party_tables(movement.destinations, behaviour.top_rate, people) if in_parties else None
    )
    return RoutedEngine(
        residents_of(model, whole=True),
        movement,
        routes,
        trips,
        behaviour,
        _step_tables(model, tables),
        StepMeans((movement.schedule,), 1, max_steps),
        StepMeans(model.forcing.schedules, 1, max_steps),
        max_steps,
        parties,
    )


def _step_tables(model: Model, tables: DiseaseTables) -> StepTables:
    rates = np.pad(tables.transition_rates, ((0, 1), (0, 1)))
    rates[:-1, -1] = tables.death_rate
    sources, targets = np.nonzero(rates)
    earlier = (np.cumsum(rates, axis=1) - rates)[sources, targets]
    chances = rates[sources, targets] / np.maximum(1 - earlier, rates[sources, targets])
    with np.errstate(divide="ignore"):
        hazards = np.minimum(-np.log1p(-chances), CERTAIN)
    infections = tables.infections
    infected = np.append(tables.infected, False)
    return StepTables(
        tables=tables,
        source=np.concatenate([sources, infections[:, 0]]),
        target=np.concatenate([targets, infections[:, 1]]),
        first_infection=len(sources),
        fixed_hazard=np.concatenate([hazards, np.zeros(len(infections))]),
        top_fixed_hazard=float(np.bincount(sources, hazards, minlength=1).max()),
        infected=infected,
        can_change=infected | rates.any(axis=1),
        layover=model.movement.layover,
        contacts=model.ages.contacts,
        age=np.arange(len(tables.infected)) // len(model.compartments),
        schedule=model.forcing.group,
    )


def _by_home(run: RoutedState, travellers: Array, initial: Ints) -> Ints:
    counts = run.home.copy()
    np.add.at(counts, (travellers["home"], travellers["compartment"]), travellers["size"])
    people = counts.T[:-1].reshape(len(run.members), -1, len(counts)).sum(axis=0)
    return np.vstack([people, run.cases - initial])


def _times(steps: Ints) -> Floats:
    return np.where(steps == NEVER, np.nan, steps)


@array_kernel
def _advance(
    stream: Array,
    routes: Routes,
    trips: Trips,
    behaviour: Behaviour,
    disease: StepTables,
    run: RoutedState,
    parties: Parties | None,
    roster: Any,
    travellers: Array,
    trails: Array,
    count: int,
    step: int,
    forcing: Floats,
    history: Ints,
) -> tuple[Array, Array, int, int]:
    """Make up to `len(history)` steps. Returns the travellers, trails, count and steps made."""
    nodes = len(run.at_home)
    listed = np.empty(len(travellers) + 1, dtype=np.uint32)
    starts = np.empty(0, dtype=np.uint32)
    work, made, infected = 0, 0, 1
    while made < len(history) and infected and work < _WORK_A_CALL:
        step += 1
        for each in range(len(run.forcing)):
            run.forcing[each] = forcing[made, each]
        if parties is None:
            node, person = as_int64(0), as_int64(0)
            while node < nodes:
                if count == len(travellers):
                    travellers = doubled(travellers)
                count, node, person = set_out(
                    stream, routes, trips, behaviour, run, travellers, count, step, node, person
                )
        else:
            set_grain(behaviour, disease, run, roster)
            for tier in range(len(trips.layers)):
                most, growth = count_departures(
                    stream, behaviour, disease, run, parties, roster, trips.tier_shares, tier
                )
                while count + most > len(travellers):
                    travellers = doubled(travellers)
                count = send_parties(
                    stream, routes, trips, behaviour, run, parties, roster,
                    growth, trips.layers[tier], travellers, count, step,
                )  # fmt: skip
        while len(listed) <= len(travellers):
            listed = doubled(listed)
        if trips.retrace:
            trails, starts = next_trails(travellers[:count], trails)
        hop(stream, routes, trips, behaviour, run.prevalence, travellers[:count], listed)
        if trips.retrace:
            retrace(travellers[:count], trails, starts)

        # Those who have just come home meet the disease as travellers, at the same chances.
        arrived = count_visitors(stream, disease, run, travellers[:count], listed, step)
        busy, highest = change_residents(stream, disease, run, step)
        if parties is None:
            if highest > 0.0:
                change_travellers(stream, disease, run, travellers[:count], highest, step)
        else:
            set_grain(behaviour, disease, run, roster)
            add_up_hazards(disease, run, roster.hazard)
            at, end, untried = as_int64(0), count, as_int64(-1)
            while at < end:
                if count == len(travellers):
                    travellers, listed = doubled(travellers), doubled(listed)
                count, at, untried = change_parties(
                    stream, disease, run, roster.grain, roster.hazard,
                    travellers, count, at, end, untried, step,
                )  # fmt: skip
            for new in range(end, count):
                listed[arrived] = new
                arrived += travellers[new]["place"] == travellers[new]["target"]
        update_prevalence(disease, run, run.busy_nodes[:busy])
        count = arrive(stream, trips, run, travellers[:count], listed[:arrived], step)

        infected = 0
        for compartment in range(len(run.totals)):
            history[made, compartment] = run.totals[compartment]
            infected += run.totals[compartment] * disease.infected[compartment]
        for group in range(len(run.infections)):  # In the place of the dead.
            history[made, len(run.totals) - 1 + group] = run.infections[group]
        work += count + nodes
        made += 1
    return travellers, trails, count, made
