"""Whether a run's movement changes the populations that its results are measured against."""

from collections.abc import Iterator

import numpy as np
import scipy

from mobnet._support.checks import shown, warn
from mobnet._support.sparse import Sparse, scale_rows
from mobnet._support.types import Floats
from mobnet.disease.tables import DiseaseTables
from mobnet.mobility.chain import Chain
from mobnet.mobility.markov import MarkovMovement
from mobnet.networks.view import Network

_GENERATIONS = (20, 200)
_NOTABLE_DRIFT = 0.1  # Of a node's own population.
_DRIFT_STEPS, _MOST_EXPLICIT_DRIFT_STEPS = 64, 4000


def check_drift(
    network: Network, movement: MarkovMovement, tables: DiseaseTables, duration: float | None
) -> None:
    """With no `duration`, look as far ahead as an epidemic in all the people would last."""
    if not movement.free.homes_change or duration == 0:
        return
    infected_for = _time_infected(tables)
    if duration is None:
        growth = abs(tables.local_r0(network.population).max() - 1)
        generations = 2 * np.log1p(network.population.sum()) / max(growth, 1e-9)
        duration = infected_for * float(np.clip(generations, *_GENERATIONS))
    ill = min(infected_for / duration, 1) * movement.mobility.max()
    mobility = max(movement.mobility[0], ill)
    edges = np.union1d(np.minimum(movement.timetable.starts, duration), [duration])
    factors = mobility * movement.schedule.profile(0, duration, 0).means(edges)
    phases = [
        (_changes_of_home(movement.chain_at(start), factor), length)
        for start, length, factor in zip(edges, np.diff(edges), factors, strict=False)
    ]
    tell_drift(network, phases, tables.death_rate * tables.replenished)


def tell_drift(network: Network, phases: list[tuple[Sparse, float]], turnover: float = 0) -> None:
    """Warn if populations change, under per-capita rates that each hold for a length of time.

    People are replaced at the rate `turnover` by others, who are spread as the census is.
    """
    people = farthest = start = network.population
    for rates, length in phases:
        for people in _drifting(people, rates, length, turnover, start):  # noqa: B020
            farthest = np.where(abs(people - start) > abs(farthest - start), people, farthest)
    change = abs(farthest - start) / np.where(start > 0, start, 1)
    drifting = np.argsort(-change, kind="stable")[: np.count_nonzero(change > _NOTABLE_DRIFT)]
    if len(drifting):
        worst = ", ".join(
            f"{shown(network.ids[at])} from {start[at]:,.7g} to {float(f'{farthest[at]:.2g}'):,.9g}"
            for at in drifting[:3]
        )
        warn(
            f"Populations will drift by over {_NOTABLE_DRIFT:.0%} in {len(drifting):,} of "
            f"{network.size:,} nodes by time {sum(length for _, length in phases):.4g}: {worst}. "
            "Attack rates, outbreaks and thresholds refer to the populations at the start. Balance "
            "the moves into and out of each node, as Commuting(...).as_diffusion() does."
        )


def _drifting(
    people: Floats, rates: Sparse, length: float, turnover: float, census: Floats
) -> Iterator[Floats]:
    """Euler's steps of dN/dt = NQ + turnover × (census − N): backward if forward were too many."""
    exits, born = rates.sum(axis=1) + turnover, turnover * length * census
    change = scipy.sparse.csc_array(rates.T - scipy.sparse.diags_array(exits)) * length
    if np.all(abs(change @ people + born) <= _NOTABLE_DRIFT / 10 * people):
        return  # No node ever changes faster, for its size, than the fastest does now.
    steps = _DRIFT_STEPS + 2 * exits.max() * length
    same = scipy.sparse.eye_array(len(people), format="csc")
    if steps < _MOST_EXPLICIT_DRIFT_STEPS:
        step, born = (same + change / int(steps)).dot, born / int(steps)
    else:
        steps, step = _DRIFT_STEPS, scipy.sparse.linalg.splu(same - change / _DRIFT_STEPS).solve
        born = step(born / steps)
    for _ in range(int(steps)):
        yield (people := step(people) + born)


def _time_infected(tables: DiseaseTables) -> float:
    """The longest that one person is infected for on average, over all their infections."""
    if not (tables.infected.any() and tables.burns_out):
        return np.inf
    ending = -tables.changes[np.ix_(tables.infected, tables.infected)]
    return float(np.linalg.pinv(ending).sum(axis=1).max())


def _changes_of_home(chain: Chain, mobility: float) -> Sparse:
    moves = scale_rows(chain.leaving, mobility * chain.time_shares(mobility))
    rates = chain.by_home @ moves @ chain.by_home.T
    return scipy.sparse.csr_array(rates - scipy.sparse.diags_array(rates.diagonal()))
