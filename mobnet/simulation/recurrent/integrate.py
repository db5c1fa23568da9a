"""Driving scipy's solvers over the rate equations, keeping only totals by node."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from mobnet._support.types import Floats
from mobnet.errors import InputError
from mobnet.models.leaving import scheduled
from mobnet.models.transitions import Reactions
from mobnet.simulation.recurrent.equations import Equations
from mobnet.simulation.recurrent.linear import Factors
from mobnet.simulation.recurrent.movement import Movement
from mobnet.simulation.recurrent.timing import fastest_rate

EXPLICIT, IMPLICIT = ("RK45", "DOP853"), ("BDF", "Radau")

# A longer step, times the fastest rate, lets errors grow until they seed outbreaks of their own.
_STABLE_STRIDE = {"RK45": 2.8, "DOP853": 5.0}
_MOST_EXPLICIT_STEPS = 2000
_STIFF_RATIO = 100
_UNKNOWNS_WORTH_A_KERNEL = 5000
_MOST_UNKNOWNS_FOR_EXACT_JACOBIAN = 2000


@dataclass(frozen=True, eq=False)
class Integration:
    """A model, the times at which it is wanted, and how exactly."""

    reactions: Reactions
    movement: Movement
    times: Floats
    method: str | None
    rtol: float
    atol: float

    def totals(self, population: Floats, cases: Floats) -> Iterator[tuple[Floats, Floats]]:
        """[compartment, node] by home and by present place, at each of the times."""
        movement, times = self.movement, self.times
        chains = {movement.chain_at(time) for time in (0, times[-1])}
        by_chain = {chain: Equations(self.reactions, movement, chain) for chain in chains}

        def totals_at(time: float, people: Floats) -> tuple[Floats, Floats]:
            equations = by_chain[movement.chain_at(time)]
            regime = equations.regime(self._factor(time) if equations.instant else 1.0)
            return regime.residents(people), regime.present(people)

        people = by_chain[movement.chain_at(0)].unknowns(
            movement.at_start(population, cases), cases
        )
        if times[0] == 0:
            yield totals_at(0, people)
        for start, end in itertools.pairwise(self._breaks()):
            solver = self._solver(by_chain[movement.chain_at(start)], start, end, people)
            for time, values in _steps(solver, times):
                yield totals_at(time, values.reshape(people.shape))
            people = solver.y.reshape(people.shape)

    def _factor(self, time: float) -> float:
        schedule = self.movement.schedule
        return 1.0 if schedule is None else float(scheduled(schedule, np.array([time]))[0])

    def _breaks(self) -> list[float]:
        """The solver starts afresh wherever rates jump."""
        schedule, end = self.movement.schedule, float(self.times[-1])
        jumps = {
            self.movement.restricted_from,
            *(schedule if isinstance(schedule, Mapping) else ()),
        }
        return sorted({0.0, end} | {time for time in jumps if time < end})

    def _solver(self, equations: Equations, start: float, end: float, people: Floats) -> Any:
        varying = callable(self.movement.schedule)
        fixed = self._factor(start)
        factor_at = self._factor if varying else lambda _time: fixed
        greatest = max(map(factor_at, np.linspace(start, end, 257 if varying else 1)))
        travel_rate = 0.0
        if not equations.instant:
            travel_rate = equations.chain.relaxation_rate(greatest * equations.mobility.max())
        present = equations.regime(fixed).present(people).sum(axis=0)
        disease_rate = fastest_rate(self.reactions, present)
        small = people.size <= _MOST_UNKNOWNS_FOR_EXACT_JACOBIAN
        method = self.method or _method_for(travel_rate, disease_rate, end - start, small)

        options: dict[str, Any] = {"rtol": self.rtol, "atol": self.atol, "max_step": np.inf}
        if method in IMPLICIT:
            options["jac"] = lambda time, values: (
                equations.regime(factor_at(time))
                .jacobian(values.reshape(people.shape), exact=small)
                .tocsc()
            )
        elif travel_rate + disease_rate > 0:
            options["max_step"] = _STABLE_STRIDE[method] / (travel_rate + disease_rate)
        if varying:  # So that a short change of the schedule is not stepped over.
            options["max_step"] = min(options["max_step"], self.times[-1] / len(self.times))
        derivative = _derivative(equations, factor_at, varying)
        solver = getattr(scipy.integrate, method)(derivative, start, people.ravel(), end, **options)
        if method in IMPLICIT and not small:  # SuperLU's own order fills in four times as much.
            solver.lu = lambda matrix: Factors(matrix, equations.rank)
        return solver


def _method_for(travel_rate: float, disease_rate: float, span: float, small: bool) -> str:
    explicit_steps = span * (travel_rate + disease_rate) / _STABLE_STRIDE["RK45"]
    # Without the exact Jacobian, an implicit step cannot outrun the disease either.
    gains = small or travel_rate > _STIFF_RATIO * disease_rate
    return "BDF" if gains and explicit_steps > _MOST_EXPLICIT_STEPS else "RK45"


def _derivative(
    equations: Equations, factor_at: Callable[[float], float], varying: bool
) -> Callable[[float, Floats], Floats]:
    commuting = equations.chain.return_rate and not equations.instant
    if commuting and math.prod(equations.shape) >= _UNKNOWNS_WORTH_A_KERNEL:
        from mobnet.simulation.recurrent.equation_kernels import commuting_derivative

        return commuting_derivative(equations, factor_at)

    def derivative(time: float, values: Floats) -> Floats:
        regime = equations.regime(factor_at(time) if equations.instant or not varying else 1.0)
        change: Floats = regime.linear @ values
        if varying:
            change += (factor_at(time) - regime.factor) * (equations.scheduled @ values)
        regime.infections(values.reshape(equations.shape), change.reshape(equations.shape))
        return change

    return derivative


def _steps(solver: Any, times: Floats) -> Iterator[tuple[float, Floats]]:
    """Run `solver` to its end, and yield the unknowns at each of `times` that it passes."""
    while solver.status == "running":
        message = solver.step()
        if solver.status == "failed":
            raise InputError(
                f"The solver stopped at time {solver.t:g}: {message} "
                "Check the rates, or try another method or a larger rtol."
            )
        first, last = np.searchsorted(times, [solver.t_old, solver.t], side="right")
        if last > first:
            interpolant = solver.dense_output()
            for time in times[first:last]:
                yield time, interpolant(time)
