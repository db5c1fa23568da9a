"""The stochastic engine for movement in continuous time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from mobnet._support.checks import check_number, warn
from mobnet._support.draws import new_stream
from mobnet._support.memory import require_memory
from mobnet._support.sparse import ratio
from mobnet._support.types import Floats, Ints
from mobnet.disease.tables import DiseaseTables
from mobnet.errors import InputError
from mobnet.mobility.chain import Chain
from mobnet.mobility.drift import check_drift
from mobnet.mobility.markov import MarkovMovement
from mobnet.model import Model
from mobnet.schedule import StepMeans
from mobnet.simulation.engine import Outcome, RunOptions, grouped, recorded_steps
from mobnet.simulation.markov.movement_kernels import disperse
from mobnet.simulation.markov.sampling import choices_of
from mobnet.simulation.markov.state import ChainTables, HalfStepTables, MarkovState
from mobnet.simulation.markov.step_kernels import advance, record
from mobnet.simulation.markov.timing import (
    DEFAULT_DURATION,
    step_and_duration,
    step_for_schedule,
    tell_moved_change,
)
from mobnet.simulation.residents import Residents, residents_of

_WORK_A_CALL = 4e6  # Counts updated between two ticks, for about a tenth of a second.
_MOST_STEPS_A_CALL = 512
_READINGS_A_STEP = 8
_MOST_JUMPS_A_STEP = 1e5
_VISITS_A_STEP_WHEN_INSTANT = 1e12


@dataclass(frozen=True, eq=False)
class MarkovEngine:
    """A model made ready for many runs."""

    time_step: float
    duration: float | None
    """None where the run lasts until no one is infected."""
    until_clear: bool
    residents: Residents
    movement: MarkovMovement
    chains: list[ChainTables]
    """[regime]"""
    disease: HalfStepTables
    travel_means: StepMeans
    forcing_means: StepMeans

    def run(
        self,
        initial: Ints,
        outbreak_cases: Ints,
        rng: np.random.Generator,
        record_nodes: bool,
        tick: Callable[[int], None],
        every: int = 1,
    ) -> Outcome:
        """Run once from `initial` cases in each node, and record `every` so many steps."""
        run, infected = self._populate(initial, outbreak_cases, rng), self.disease.tables.infected
        totals, by_home = self._blank_records(1, 0, record_nodes, every)
        anyone = record(run, self.chains[0], self.disease, 0, totals, by_home)
        records, latest = [(totals, by_home)], by_home
        for first, count, moves in self._stretches():
            if self.until_clear and not anyone:
                break
            factors = self.travel_means.means(first, count).ravel()
            forcing = self.forcing_means.means(first, count)
            totals, by_home = self._blank_records(count, first, record_nodes, every)
            made = advance(
                run, moves, self.disease, first, factors, forcing, self.until_clear, totals, by_home
            )
            latest, due = by_home[made - 1 : made], slice(-(first + 1) % every, made, every)
            records.append((totals[:made], by_home[due].copy()))
            anyone = bool(totals[made - 1, : len(infected)][infected].any())
            tick(made)
        totals, by_home = map(np.concatenate, zip(*records, strict=True))
        steps = recorded_steps(len(totals) - 1, every)
        by_home = np.concatenate([by_home, latest]) if steps[-1] % every else by_home
        by_home[:, -1] -= initial
        return Outcome(
            times=steps * self.time_step,
            by_group=grouped(totals[steps], len(run.members)),
            cases=run.cases,
            arrival_time=run.arrival_time,
            infected_by=run.infected_by,
            outbreak_time=run.outbreak_time,
            finished=not anyone,
            by_home=by_home if record_nodes else None,
        )

    def _stretches(self) -> Iterator[tuple[int, int, ChainTables]]:
        """The first step, the length and the chain of each call to the kernel."""
        last, chain, timetable = self.travel_means.last, self.movement.free, self.movement.timetable
        in_steps = timetable._replace(starts=np.floor(timetable.starts / self.time_step + 0.5))
        work: float = len(self.disease.tables.infected) * (chain.states + chain.leaving.nnz)
        if not chain.return_rate:
            work *= 1 + self.time_step * chain.exit_rates(1).max()
        most = np.clip(_WORK_A_CALL // work, 1, _MOST_STEPS_A_CALL)
        first = 0
        while first < last:
            count = int(min(most, last - first, in_steps.next_change(first) - first))
            yield first, count, self.chains[in_steps.at(first)]
            first += count

    def _blank_records(
        self, steps: int, earlier: int, record_nodes: bool, every: int
    ) -> tuple[Ints, Ints]:
        groups, compartments, size = self.residents.before.shape
        shape = (compartments + 1, size)
        if record_nodes and earlier:
            planned = max((self.duration or 0) / self.time_step, earlier + steps)
            require_memory(
                16 * planned / every * math.prod(shape),
                "Recording every node at every step",
                "Use record_every, record_nodes=False, or a shorter duration.",
            )
        totals = np.zeros((steps, groups * shape[0]), dtype=np.int64)
        return totals, np.zeros((steps if record_nodes else 0, *shape), dtype=np.int64)

    def _populate(
        self, initial: Ints, outbreak_cases: Ints, rng: np.random.Generator
    ) -> MarkovState:
        chain, compartments = self.movement.free, len(self.disease.tables.infected)
        size, states, people = chain.size, chain.states, self.residents.with_cases(initial, rng)

        def zeros(*shape: int) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        run = MarkovState(
            stream=new_stream(rng),
            counts=zeros(compartments, states),
            changed=zeros(compartments + 1, states),
            cases=np.array(initial, dtype=np.int64),
            outbreak_cases=np.array(outbreak_cases, dtype=np.int64),
            caught_at=np.where(initial > 0, np.arange(size), -1),
            arrival_time=np.where(initial > 0, 0.0, np.nan),
            infected_by=np.full(size, -1, dtype=np.int64),
            outbreak_time=np.where(initial >= outbreak_cases, 0.0, np.nan),
            forcing=np.ones(len(self.forcing_means.schedules)),
            infections=zeros(len(people)),
            moving=zeros(states),
            landed=zeros(states),
            sender=zeros(states),
            people=zeros(size),
            members=zeros(len(people), size),
            spreaders=zeros(compartments, size),
            counted=zeros(compartments, size),
            hazards=np.zeros(len(self.disease.tables.infections)),
        )
        run.counts[:, :size] = people.reshape(-1, size)
        is_healthy = ~self.disease.tables.infected[: people.shape[1]]
        ends = (chain.home[size:], np.arange(size, states))
        for group, own in enumerate(people):
            first, healthy = group * len(own), own[is_healthy].sum(axis=0)
            placed = self.movement.at_start(own.sum(axis=0), own.sum(axis=0) - healthy, first)
            chances = ratio(placed, healthy[chain.home])
            away = scipy.sparse.csr_array((chances[size:], ends), shape=(size, states))
            choices = choices_of(away, healthy.astype(np.float64))
            for compartment in np.flatnonzero(is_healthy & own.any(axis=1))[::-1]:
                disperse(run, choices, run.counts[first + compartment])
        return run


def markov_engine(model: Model, options: RunOptions) -> MarkovEngine:
    """Choose the step, and build the tables for it."""
    network, tables, duration = model.network, model.tables, options.duration
    group_tables, movement = model.by_age
    until_clear = duration is None and model.disease is not None
    if duration is None and not (model.disease and tables.burns_out):
        duration = DEFAULT_DURATION
        if model.disease is None and 0 < movement.free.exit_rates(1).max() * duration < 1:
            warn(f"Few people move in the default duration of {duration:g}. Give a ⟪duration⟫.")
    people = model.movement.at_start(network.people, np.zeros(network.size))
    # A step must not outlast a stop, or the newly infected would transmit in the wrong place.
    stay = movement.stay if model.disease else math.inf
    highest = model.forcing.highest(check_number("duration", duration or DEFAULT_DURATION, above=0))
    fastest = tables.scaled(highest).fastest_rate(movement.free.by_place @ people)
    step, duration = step_and_duration(options.time_step, duration, fastest, stay)
    steps = _MOST_STEPS_A_CALL if duration is None else round(duration / step)
    profile = movement.schedule.profile(0, steps * step, _READINGS_A_STEP * steps)
    step = step_for_schedule(movement, profile, step, given=options.time_step is not None)
    _check_jumps(movement, step, profile.factors.max())
    if step > stay:
        warn(
            f"⟪time_step=⟫{step:g} is longer than a stay of {stay:g}, so stops infect too "
            "few people or too many. Leave it out, or use no more than the stay."
        )
    for change in movement.timetable.starts[movement.timetable.starts < (duration or np.inf)]:
        tell_moved_change(change, step, fastest)
    check_drift(network, model.movement, tables, duration)
    chains = [_chain_tables(movement, chain, people, step) for chain in movement.chains]
    last = round(duration / step) if duration else math.inf
    return MarkovEngine(
        step,
        duration,
        until_clear,
        residents_of(model, whole=True),
        movement,
        chains,
        _half_step_tables(model, group_tables, step, chains[0].return_rates),
        StepMeans((movement.schedule,), step, last),
        StepMeans(model.forcing.schedules, step, last),
    )


def _check_jumps(movement: MarkovMovement, step: float, factor: float) -> None:
    """Outside commuting every jump is made, and a step cannot be interrupted."""
    jumps = step * movement.free.exit_rates(factor * movement.mobility.max()).max()
    if jumps > _MOST_JUMPS_A_STEP and not movement.free.return_rate:
        raise InputError(
            f"Some people would move {jumps:,.0f} times in a step of {step:g}, which is too many "
            "to simulate. Check the unit of the rates, lower them, or use solve."
        )


def _chain_tables(
    movement: MarkovMovement, chain: Chain, people: Floats, step: float
) -> ChainTables:
    slowest = chain.return_rates.min()
    speedup = _VISITS_A_STEP_WHEN_INSTANT / (slowest * step) if movement.instant else 1.0
    # One draw places those who set out within this time, which tells the rare moves apart.
    window = 1 / (1 / (step * speedup) + (chain.return_rate or chain.exit_rates(1).max()))
    return ChainTables(
        home=chain.home.astype(np.int64),
        place=chain.place.astype(np.int64),
        place_starts=chain.by_place.indptr.astype(np.int64),
        by_place=chain.by_place.indices.astype(np.int64),
        leaving=choices_of(chain.leaving, people * window),
        under_way=choices_of(chain.under_way, people * window),
        mobility=movement.mobility * speedup,
        commuting=chain.return_rate > 0,
        return_rates=chain.return_rates * speedup,
        homes_change=chain.homes_change,
    )


def _half_step_tables(
    model: Model, tables: DiseaseTables, step: float, return_rates: Floats
) -> HalfStepTables:
    rates = np.pad(tables.transition_rates, (0, 1))
    rates[:-1, -1] = tables.death_rate
    half = (rates - np.diag(rates.sum(axis=1))) * step / 2
    unchanged = np.eye(len(half))
    births, visits = tables.birth_rate * step / 2, return_rates * step / 2
    # Either keeps a population level against the same rate of deaths, which come in two halves.
    if tables.census_births:
        births /= 1 - (tables.death_rate * step / 2) ** 2
    else:
        births = math.sqrt((1 + births) / (1 - births)) - 1
    return HalfStepTables(
        tables=tables,
        time_step=step,
        first_half=_one_after_another(np.linalg.inv(unchanged - half)),
        second_half=_one_after_another(unchanged + half),
        births=births,
        census=residents_of(model, whole=True).before.sum(axis=1),
        # With this chance, the mean time that is left of a visit is 1 / return_rate.
        resettling=ratio(visits - np.tanh(visits), visits),
        contacts=model.ages.contacts,
        schedule=model.forcing.group,
    )


def _one_after_another(chances: Floats) -> Floats:
    """The chance of each change, given that none of the earlier ones in its row was made."""
    changes = np.where(chances > 1e-15, chances, 0) * (1 - np.eye(len(chances)))
    return ratio(changes, 1 - np.cumsum(changes, axis=1) + changes)[:-1]
