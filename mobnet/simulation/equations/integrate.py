"""Driving scipy's solvers over the rate equations, keeping only totals by node."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy

from mobnet._support.factors import Factors
from mobnet._support.sparse import ratio
from mobnet._support.types import Floats
from mobnet.errors import InputError
from mobnet.model import Model
from mobnet.schedule import Profile
from mobnet.simulation.equations.curves import SMALLEST, Curves
from mobnet.simulation.equations.system import Equations, markov_movement

EXPLICIT, IMPLICIT = ("RK45", "DOP853"), ("BDF", "Radau")

# A longer step, times the fastest rate, lets errors grow until they seed outbreaks of their own.
_STABLE_STRIDE = {"RK45": 2.8, "DOP853": 5.0}
_MOST_EXPLICIT_STEPS = 2000
_STIFF_RATIO = 100
_UNKNOWNS_WORTH_A_KERNEL = 5000
_MOST_UNKNOWNS_FOR_EXACT_JACOBIAN = 2000
# An error in a fraction of a person shifts the epidemic only by its logarithm, so may exceed rtol.
_SLACK = {"RK45": 30, "DOP853": 30, "BDF": 10, "Radau": 30}
_FIRST_STRIDE = 0.1
_READINGS_A_STRIDE = 32
_FASTEST_OWN_GROWTH = 3  # In units of the fastest rate; the tip of a front grows at up to 2.


class Integration:
    """The solver's way through a model. After the people, its unknowns are each home's infections.

    Attributes:
        crossed: [level, home]: when its cases reached each of the `levels`; NaN until then.
        repeated: Whether it is one of many, so that even a small system repays loading a kernel.
    """

    def __init__(
        self, model: Model, times: Floats, method: str | None, rtol: float, levels: Floats
    ) -> None:
        markov_movement(model)
        self._model, self._forcing = model, model.forcing
        self.tables, self.movement = model.by_age
        self._strongest = model.tables.scaled(model.forcing.highest(times[-1]))
        self.times, self.method, self.rtol, self._levels = times, method, rtol, levels
        self.crossed = np.full(levels.shape, np.nan)
        self.repeated = False
        self._steps: dict[float, Floats] = {}

    @property
    def curves(self) -> Curves:
        """What `totals` has passed through."""
        totals = self._model.ages.added_up(np.array(list(self._steps.values())), 1)
        return Curves(np.array(list(self._steps)), totals)

    def totals(self, residents: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """At each time: [compartment, node] by home and by place, and infections [group, home].

        `residents` is [group, compartment, node] at time 0.
        """
        model, movement, times = self._model, self.movement, self.times
        by_chain = {chain: Equations(model, chain) for chain in movement.chains}
        cases = residents[:, model.tables.infected].sum(axis=(0, 1))
        amounts = np.concatenate([cases, model.network.population])
        self._atol = self.rtol * amounts[amounts > 0].min(initial=1.0)
        people = self._placed(by_chain[movement.chain_at(0)], residents)

        def infections(values: Floats) -> Floats:
            return values[people.size :].reshape(len(residents), -1)

        def totals_at(time: float, values: Floats) -> tuple[Floats, Floats, Floats]:
            equations = by_chain[movement.chain_at(time)]
            regime = equations.regime(movement.schedule.factor(time) if equations.instant else 1.0)
            now = values[: people.size].reshape(people.shape)
            return regime.residents(now), regime.present(now), infections(values)

        values = np.append(people, np.zeros_like(residents[:, 0]))
        self._steps[0.0] = people.sum(axis=1)
        self.crossed[cases >= self._levels] = 0
        if times[0] == 0:
            yield totals_at(0, values)
        pace = self._strongest.fastest_rate(totals_at(0, values)[1].sum(axis=0))
        readings = max(len(times), _READINGS_A_STRIDE * pace * times[-1])
        profile = movement.schedule.profile(0, times[-1], readings)
        seasons = [each.profile(0, times[-1], readings) for each in self._forcing.schedules]
        # The solver starts afresh wherever rates jump.
        breaks = {times[-1], *np.minimum(movement.timetable.starts, times[-1])}
        breaks.update(*(each.jumps for each in (profile, *seasons)))
        given = zip(seasons, self._forcing.schedules, strict=True)
        self._functions = [profile for profile, each in given if callable(each.given)]
        for start, end in itertools.pairwise(sorted(breaks)):
            equations = by_chain[movement.chain_at(start)]
            for solver in self._advance(equations, profile, start, end, values, pace):
                so_far = (cases + infections(each).sum(axis=0) for each in (values, solver.y))
                self._note_crossings(solver, *so_far)
                values = solver.y
                self._steps[solver.t] = values[: people.size].reshape(people.shape).sum(axis=1)
                first, last = np.searchsorted(times, [solver.t_old, solver.t], side="right")
                if last > first:
                    interpolant = solver.dense_output()
                    for time in times[first:last]:
                        yield totals_at(time, interpolant(time))

    def _placed(self, equations: Equations, residents: Floats) -> Floats:
        """[compartment, state]: the healthy are away as usual, and the cases are at home."""
        people, infected = np.zeros(equations.shape), self._model.tables.infected
        home = equations.chain.home[: equations.shape[1]]
        for group, own in enumerate(residents):
            first, cases = group * len(own), own[infected].sum(axis=0)
            healthy = equations.placed(self.movement.at_start(own.sum(axis=0), cases, first))
            shares = ratio(own * ~infected[:, None], own[~infected].sum(axis=0))
            people[first : first + len(own)] = shares[:, home] * healthy
            people[first : first + len(own), : len(cases)] += own * infected[:, None]
        return people

    def _note_crossings(self, solver: Any, before: Floats, after: Floats) -> None:
        """Within a step cases grow exponentially, or linearly if there were none."""
        level, home = np.nonzero((after >= self._levels) & np.isnan(self.crossed))
        if len(home):
            low, high, wanted = before[home], after[home], self._levels[level, home]
            with np.errstate(all="ignore"):
                share = np.where(low > 0, np.log(wanted / low) / np.log(high / low), wanted / high)
            self.crossed[level, home] = solver.t_old + share * (solver.t - solver.t_old)

    def _advance(
        self,
        equations: Equations,
        profile: Profile,
        start: float,
        end: float,
        values: Floats,
        pace: float,
    ) -> Iterator[Any]:
        """The solver after each step, with the infected of each home held to a relative error.

        Where they change faster than the disease's `pace` explains, they are being swamped by
        arrivals or emptied by departures. So is their error, which it would be slow to control.
        """
        infected, home = self.tables.infected, equations.chain.home[: equations.shape[1]]
        count = math.prod(equations.shape)
        atol = np.full(len(values), self._atol)
        atol[count:] = np.inf  # Infections follow from the people, so need no control of their own.

        def by_home(values: Floats) -> Floats:
            people = values[:count].reshape(equations.shape)
            return np.asarray(abs(np.bincount(home, people[infected].sum(axis=0))) + SMALLEST)

        while start < end:
            solver = self._solver(equations, profile.during(start, end), end, values)
            rtol, now = self.rtol * _SLACK[type(solver).__name__], by_home(values)
            scale = np.full(len(now), now.sum())
            while solver.status == "running":
                allowed = np.minimum(rtol * scale, self._atol)
                atol[:count].reshape(equations.shape)[infected] = allowed[home]
                solver.atol = atol
                message = solver.step()
                if solver.status == "failed":
                    break  # New arrivals can make the tolerance too tight, so start again.
                yield solver
                values = solver.y
                before, now = now, by_home(values)
                own = abs(np.log(now / before)) <= _FASTEST_OWN_GROWTH * pace * solver.step_size
                scale = np.where(own & (now > 2 * SMALLEST), now, now.sum())
            if solver.status == "failed" and solver.t - start <= 1e-9 * start:
                raise InputError(
                    f"The solver stopped at time {solver.t:g}: {message} "
                    "Check the rates, or try another method or a larger rtol."
                )
            start = solver.t

    def _solver(self, equations: Equations, profile: Profile, end: float, values: Floats) -> Any:
        people = values[: math.prod(equations.shape)].reshape(equations.shape)
        start, last, fixed = profile.times[0], profile.times[-1], profile.factors[0]
        varying = bool(np.ptp(profile.factors))

        def factor_at(time: float) -> float:
            return self.movement.schedule.factor(min(time, last)) if varying else float(fixed)

        travel_rate = 0.0
        if not equations.instant:
            greatest = profile.factors.max() * equations.mobility.max()
            travel_rate = equations.chain.relaxation_rate(greatest)
        present = equations.regime(fixed).present(people).sum(axis=0)
        disease_rate = self._strongest.fastest_rate(present)
        small = people.size <= _MOST_UNKNOWNS_FOR_EXACT_JACOBIAN and len(people) == equations.width
        method = self.method or _method_for(travel_rate, disease_rate, self.times[-1], small)

        seasons = [each.during(start, end) for each in self._functions]
        seasons = [each for each in seasons if np.ptp(each.factors)]
        equations.transmission = self.tables.transmission * self._forcing.at((start + last) / 2)

        def in_season(function: Callable[[float, Floats], Any]) -> Callable[[float, Floats], Any]:
            def forced(time: float, values: Floats) -> Any:
                factors = self._forcing.at(min(time, last))
                equations.transmission = self.tables.transmission * factors
                return function(time, values)

            return forced if seasons else function

        @in_season
        def jacobian(time: float, values: Floats) -> Any:
            regime = equations.regime(factor_at(time))
            now = values[: people.size].reshape(people.shape)
            matrix = regime.jacobian(now, exact=small).tocsc()
            matrix.resize(len(values), len(values))  # Nothing depends on the infections so far.
            return matrix

        options: dict[str, Any] = {"rtol": self.rtol, "atol": self._atol}
        changing = [profile] * varying + seasons
        options["max_step"] = min((each.longest_step for each in changing), default=np.inf)
        if rate := travel_rate + disease_rate:
            options["first_step"] = min(_FIRST_STRIDE / rate, end - start)
        if method in IMPLICIT:
            options["jac"] = jacobian
        elif rate:
            options["max_step"] = min(options["max_step"], _STABLE_STRIDE[method] / rate)
        derivative = in_season(_derivative(equations, factor_at, varying, self.repeated))
        solver = getattr(scipy.integrate, method)(derivative, start, values, end, **options)
        if method == "BDF":
            # scipy leaves these rows unset and reads one in its first step, which can warn of NaN.
            solver.D[2:] = 0
        if method in IMPLICIT:  # In a large system SuperLU's own order fills in four times as much.
            rank = equations.rank
            rank = None if small or rank is None else np.pad(rank, (0, len(values) - len(rank)))
            solver.lu = lambda matrix: Factors(matrix, rank)
        return solver


def _method_for(travel_rate: float, disease_rate: float, span: float, small: bool) -> str:
    explicit_steps = span * (travel_rate + disease_rate) / _STABLE_STRIDE["RK45"]
    # Without the exact Jacobian, an implicit step cannot outrun the disease either.
    gains = small or travel_rate > _STIFF_RATIO * disease_rate
    return "BDF" if gains and explicit_steps > _MOST_EXPLICIT_STEPS else "RK45"


def _derivative(
    equations: Equations, factor_at: Callable[[float], float], varying: bool, repeated: bool
) -> Callable[[float, Floats], Floats]:
    commuting = equations.chain.return_rate and not equations.instant
    count = math.prod(equations.shape)
    if commuting and (repeated or count >= _UNKNOWNS_WORTH_A_KERNEL):
        from mobnet.simulation.equations.kernels import commuting_derivative

        return commuting_derivative(equations, factor_at)

    def derivative(time: float, values: Floats) -> Floats:
        regime = equations.regime(factor_at(time) if equations.instant or not varying else 1.0)
        people, cases = values[:count], np.zeros(len(values) - count)
        change: Floats = regime.linear @ people
        if equations.fixed_births is not None:
            change += equations.fixed_births
        if varying:
            change += (factor_at(time) - regime.factor) * (equations.scheduled @ people)
        by_group = cases.reshape(-1, equations.chain.size)
        regime.infections(
            people.reshape(equations.shape), change.reshape(equations.shape), by_group
        )
        return np.concatenate([change, cases])

    return derivative
