"""The metapopulation model that thresholds, engines, sweeps and fingerprints all take."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from mobnet._support.checks import warn
from mobnet._support.types import AnyGraph, ByNode, Floats, Ints
from mobnet.disease.age_groups import AgeGroups, age_groups_of
from mobnet.disease.age_structure import AgeStructured
from mobnet.disease.forcing import Forcing, checked_schedules, forcing_of
from mobnet.disease.immunity import Immunity, immunity_of
from mobnet.disease.local_outbreak import LocalOutbreak, local_outbreak
from mobnet.disease.outbreaks import Seeds, outbreak_thresholds, seeds_of
from mobnet.disease.tables import DiseaseTables, check_disease, no_disease, tables_of
from mobnet.disease.transitions import Disease, schedule_of
from mobnet.errors import InputError
from mobnet.mobility.base import MobilityModel, check_travel, with_mean
from mobnet.mobility.interventions import (
    Intervention,
    Interventions,
    Timetable,
    cut_shares,
    each_of,
    timetable_of,
)
from mobnet.networks.convert import is_daily
from mobnet.networks.view import Network
from mobnet.parameters import Path, path_of, value_at, with_values

_MOST_SLOWING = 0.2


@dataclass(frozen=True, eq=False)
class Model:
    """Subpopulations, a disease, a mobility model, interventions and initial conditions.

    Each part is checked and compiled to arrays once, on first use.
    """

    network: Network
    disease: Disease | None
    """None moves people with no disease."""
    travel: MobilityModel
    initial: ByNode | None = None
    intervention: Interventions = None
    outbreak_threshold: float | None = None
    immune: float | ByNode = 0

    def __post_init__(self) -> None:
        check_travel(self.travel)
        if self.disease is not None:
            check_disease(self.disease)
        if getattr(self.travel, "rate", 0) is None and not self.network.weighted:
            warn(
                "With ⟪rate=None⟫ weights are people, but no edge has a 'weight', so each carries "
                "one person. Put the traffic in that attribute, or give a rate."
            )
        for each in self.interventions:
            cut_shares(each, self.network, self.network.links)
        if self.disease is None and self.initial is not None:
            raise InputError("⟪initial⟫ counts the infected, so it needs a disease.")
        if self.disease is None and self.outbreak_threshold is not None:
            warn("⟪outbreak_threshold⟫ has no effect without a disease.")

    @property
    def compartments(self) -> tuple[str, ...]:
        return self.disease.compartments if self.disease else ("N",)

    @property
    def interventions(self) -> tuple[Intervention, ...]:
        return each_of(self.intervention)

    @cached_property
    def timetable(self) -> Timetable:
        return timetable_of(self.intervention)

    @property
    def restriction(self) -> Intervention | None:
        """The interventions in force at time 0, as one."""
        return self.timetable.regimes[self.timetable.at(0)]

    @property
    def clock(self) -> str:
        return "step" if self.travel._stepwise else "time"

    @property
    def avoids(self) -> bool:
        """Whether travellers react to infection."""
        return self.travel._without_avoidance() != self.travel

    def time_unit(self, graph: AnyGraph) -> str:
        """What to call the unit of time, on the graph that the network came from."""
        return "day" if is_daily(graph) else "step" if self.travel._stepwise else "time unit"

    @cached_property
    def tables(self) -> DiseaseTables:
        if self.disease is None:
            return no_disease(self.network.size)
        tables = tables_of(self.disease, self.network)
        names = [*(f"The rate of leaving {name}" for name in self.compartments), "⟪birth_rate⟫"]
        for name, rate in zip(names, [*-tables.changes.diagonal(), tables.birth_rate], strict=True):
            if self.travel._stepwise and rate > 1 + 1e-12:
                raise InputError(
                    f"{name} is {rate:g}, but routed travel reads it as a chance per step, which "
                    "is at most 1. Express all rates in a shorter unit of time."
                )
        return tables

    @cached_property
    def movement(self) -> Any:
        """A `RoutedMovement` if time goes in steps, and otherwise a `MarkovMovement`."""
        return self.travel._movement(self.network, self.tables, self.timetable)

    @cached_property
    def ages(self) -> AgeGroups:
        return age_groups_of(self.disease, self.network)

    @cached_property
    def by_age(self) -> tuple[DiseaseTables, Any]:
        """`tables` and `movement` with every compartment once for each age group."""
        mobility = np.outer(self.ages.mobility, self.movement.mobility).ravel()
        return self.ages.tables(self.tables), replace(self.movement, mobility=mobility)

    @cached_property
    def rate(self) -> float:
        """The rate of travel that a threshold is a value of."""
        return self.travel._mean_rate(self.network)

    @cached_property
    def forcing(self) -> Forcing:
        plain = self.disease.disease if isinstance(self.disease, AgeStructured) else self.disease
        return forcing_of(self.network, checked_schedules(schedule_of(plain)))

    def check_plain_disease(self) -> None:
        if len(self.ages.names) > 1:
            raise InputError(
                "This does not cover age groups. Use ⟪ensemble⟫ or ⟪solve⟫, or give the disease "
                "without AgeStructured."
            )
        if not self.forcing.steady:
            raise InputError(
                "This needs transmission that stays the same, and the disease has a schedule. "
                "Leave that out, or use ⟪ensemble⟫."
            )

    @cached_property
    def immunity(self) -> Immunity:
        return immunity_of(self.network, self.tables, self.compartments, self.immune)

    @property
    def susceptible(self) -> Floats:
        """[node]: the share of residents who are not immune at the start."""
        return 1 - self.immunity.share

    @property
    def susceptibles(self) -> Ints:
        """[node]: their number, the initial cases included."""
        return self.network.people - self.immunity.people

    @property
    def effective_r0(self) -> Floats:
        """[node]: its R₀ on its own, with the immune left out."""
        return self.tables.local_r0(self.network.population) * self.susceptible

    @cached_property
    def local(self) -> LocalOutbreak:
        """The immune only dilute contacts, so the theory follows the others alone."""
        self.check_plain_disease()
        population, stepwise = self.network.population, self.travel._stepwise
        if np.ptp(self.susceptible) and not stepwise and self.movement.free.homes_change:
            warn(
                "People who move for good even out differences in ⟪immune⟫, and the theory keeps "
                "each node's share as it starts. Check with ⟪ensemble⟫."
            )
        return local_outbreak(self.disease, self.tables, population, self.susceptible, stepwise)

    @cached_property
    def seeds(self) -> Seeds:
        return seeds_of(self.network, self.initial if self.disease else {}, self.susceptibles)

    @cached_property
    def outbreak_levels(self) -> Floats:
        """[node]: the attack rate that counts as an outbreak."""
        if self.disease is None:
            return np.ones(self.network.size)
        size = self.ages.final_size(self.effective_r0)
        return outbreak_thresholds(
            self.network, self.tables, self.susceptible, size, self.outbreak_threshold
        )

    @cached_property
    def outbreak_cases(self) -> Ints:
        """[node]: the fewest cases that reach it; at least one, so that empty nodes never do."""
        cases = np.ceil(self.outbreak_levels * self.network.people - 1e-9)
        return np.maximum(cases, 1).astype(np.int64)

    @cached_property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences on what it takes for granted, where another reading would change numbers."""
        lines = [f"Disease: {self.disease!r}.", f"Travel: {self.travel!r}."]
        if immune := self.immunity.share @ self.network.population:
            share = immune / self.network.population.sum()
            lines.append(f"Immunity: {100 * share:.3g}% of all people start immune.")
        if self._slowing:
            lines.append(f"Whole steps: {self._slowing[1]}.")
        if self.ages.names:
            lines.append("Ages: contacts are scaled to the disease's R₀, and nobody ages.")
        for limits in self.interventions:
            fate = "are not made" if limits.trips == "lost" else self.travel._rerouted_trips
            lines.append(f"Restrictions: {limits!r}. Trips that meet a closure {fate}.")
        return tuple(lines)

    def tell_slowing(self) -> None:
        """Warn if whole steps change the speed of an epidemic notably."""
        if self._slowing and self._slowing[0] > _MOST_SLOWING:
            warn(
                f"Routed travel runs in whole steps, which slow so fast a disease: "
                f"{self._slowing[1]}. R₀ and final sizes are kept, but times are late. Express "
                "all rates in a shorter step."
            )

    def from_outset(self) -> "Model":
        """The model as whatever has no clock takes it."""
        if self.travel.schedule is not None:
            raise InputError(
                "Thresholds, risks and steady states need steady travel, at rates that stay the "
                "same. Leave out ⟪schedule⟫, or use ⟪ensemble⟫ or ⟪solve⟫."
            )
        timed = [each for each in self.interventions if each.start or each.end is not None]
        if not timed:
            return self
        if max(each.start for each in timed) >= min(
            math.inf if each.end is None else each.end for each in timed
        ):
            raise InputError(
                "Thresholds, risks and steady states have no clock, and these interventions never "
                "all hold at once. Give those of one time, or use ⟪ensemble⟫."
            )
        first = timed[0]
        warn(
            "Thresholds, risks and steady states have no clock, so the intervention holds from the "
            f"outset{'' if first.end is None else ' and for good'}, not from "
            f"⟪start=⟫{first.start:g}{'' if first.end is None else f' to {first.end:g}'}. For "
            "its timing, simulate it."
        )
        always = [replace(each, start=0, end=None) for each in self.interventions]
        return replace(self, intervention=always)

    def at_rate(self, rate: float) -> "Model":
        """With another rate of travel. Where weights give the volume, they are scaled."""
        if cast(Any, self.travel).rate is not None:
            return self.varied({"travel.rate": rate})
        edges = self.network.edges * (rate / self.rate)
        return replace(self, network=replace(self.network, edges=edges))

    def varied(self, parameters: Mapping[str, Any], argument: str = "over") -> "Model":
        """With other values of what `path_of` names.

        One number for rates of travel by node is their mean, and for initial cases their total.
        """
        changes: dict[Path, Any] = {}
        for name, value in parameters.items():
            if (path := path_of(self, name, argument)) in changes:
                raise InputError(f"{path[-1]!r} is named twice. Give all its values at once.")
            now = value_at(self, path)
            if isinstance(value, numbers.Real) and path == ("travel", "rate"):
                value = with_mean(now, cast(float, value), self.network)
            elif isinstance(value, numbers.Real) and path == ("initial",) and now is not None:
                total = sum(dict(now).values()) or 1
                value = {node: cases * value / total for node, cases in now.items()}
            elif isinstance(value, numbers.Real) and isinstance(now, Mapping | pd.Series):
                example = f"{name}[{next(iter(now.keys()), '')}]"
                warn(
                    f"⟪{argument}⟫ puts one number in place of all the values of {name!r}. To vary "
                    f"one of them, write {example!r}."
                )
            by_age = isinstance(self.disease, AgeStructured) and path[0] == "disease"
            if argument == "over" and by_age and path[1] in ("susceptibility", "contacts"):
                warn(
                    f"R₀ is held fixed while ⟪over⟫ varies {name!r}, so protecting one group "
                    "raises transmission in the others. To model a measure, lower ⟪r0⟫ with it."
                )
            changes[path] = value
        return cast(Model, with_values(self, changes))

    @cached_property
    def _slowing(self) -> tuple[float, str] | None:
        """The share by which steps lower the growth rate r, to ln(1 + r), and the same in words."""
        tables = self.tables.scaled(self.susceptible)
        growth = tables.growth_rate(self.network.population) if self.travel._stepwise else 0
        if growth < 1e-9:
            return None
        slowed = math.log1p(growth)
        words = f"cases grow at a rate of {slowed:.3g} a step, against {growth:.3g}"
        return 1 - slowed / growth, f"{words} in continuous time"
