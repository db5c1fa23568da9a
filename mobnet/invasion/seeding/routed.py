"""The seeding matrix of routed travel, from a sample of its trips."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mobnet._support.checks import warn
from mobnet._support.draws import new_stream
from mobnet._support.memory import require_memory
from mobnet._support.sparse import ratio
from mobnet._support.types import Array, Floats, Ints
from mobnet.invasion.seeding.avoidance import avoidance_of, exposure_left, true_share_left
from mobnet.invasion.seeding.itineraries import Itineraries, draw_itineraries, usual_trips
from mobnet.invasion.seeding.matrix import CAUGHT, PASSED_ON, TAKEN_OUT, WAYS, Presence, Seeding
from mobnet.invasion.seeding.routed_kernels import (
    Carriers,
    add_row,
    count_presence,
    index_visits,
    take_row,
)
from mobnet.mobility.routing.routes import forget_large_routes
from mobnet.mobility.routing.trips import RoutedMovement, plan_trips
from mobnet.model import Model

_PILOT_TRIPS = 2_000
_BYTES_AN_ENTRY = 64  # With the copies that the eigenvalue solver and cascades make.


class RoutedSampler:
    """Draws independent estimates of one seeding matrix."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        local = self._local = model.local
        movement: RoutedMovement = model.movement
        if movement.h == 0:
            warn(
                "With h = 0 travellers walk at random, and the network method keeps them on "
                "shortest paths where no one is infected. For R*, use ⟪method='simulation'⟫."
            )
        self._rate, self._departures, chance, counted = movement.departures
        routes, (*_, trips) = plan_trips(movement)
        self._rng, self._movement = rng, movement
        tables = routes, trips, movement.destinations
        # A cut leaves each person's chance of setting out as it was, and more people at home.
        self._counted = counted and not len(trips.cut_levels)
        if counted and not self._counted:
            self._departures = model.network.population * chance / (self._rate or 1.0)
        established = local.establishment_probability

        def worth(beta: Floats) -> Floats:
            founded = -np.expm1(-beta * established)
            return np.divide(founded, established, beta.copy(), where=established > 0)

        self._carriers = Carriers(
            recovery=local.recovery,
            incubation=local.incubation,
            infected_mobility=float(movement.mobility[model.tables.seed_compartment]),
            r0=local.r0,
            escape=np.exp(-local.beta * established),
            step_worth=worth(local.beta),
            layover=movement.layover,
            layover_worth=worth(local.beta * movement.layover),
            establishment=established,
        )
        self._usual_trips = usual_trips(*tables, self._departures, rng)
        self._avoidance = None
        if model.avoids:
            pilot = draw_itineraries(*tables, self._departures, _PILOT_TRIPS, rng).trips
            steps = pilot["weight"] @ (pilot["hops"] - 1 + pilot["stay"] / 2)
            lead = round(steps / (pilot["weight"].sum() or 1))
            self._avoidance = avoidance_of(movement, local, lead)

    def draw(self, sample_size: float) -> Callable[[], Seeding]:
        """`sample_size` times the usual number of trips, to be added up later."""
        routes, (*_, trips) = plan_trips(self._movement)
        count, destinations = (
            math.ceil(sample_size * self._usual_trips),
            self._movement.destinations,
        )
        sample = draw_itineraries(routes, trips, destinations, self._departures, count, self._rng)
        left = None
        if self._avoidance:
            left = exposure_left(new_stream(self._rng), routes, trips, self._avoidance, sample)
        return functools.partial(self._seeding, sample, left)

    def _seeding(self, sample: Itineraries, left: Array | None) -> Seeding:
        forget_large_routes()
        size = len(self._local.beta)
        first_visit, visits = index_visits(sample)
        homes = np.repeat(np.arange(size), np.diff(sample.first_trip))
        presence = self._presence(sample, homes).among(self._local.susceptible)
        sample.trips["weight"] *= self._local.susceptible[homes]  # The immune carry nothing.
        left = np.ones(len(sample.stops), dtype=np.float32) if left is None else left
        row, batch, starts = np.zeros((size, WAYS)), np.ones(size), np.zeros(size + 1, np.int64)
        columns, amounts = np.zeros(0, np.int32), np.zeros((0, WAYS), np.float32)
        for node in range(size):
            own_visits = visits[first_visit[node] : first_visit[node + 1]]
            outbreaks, founders = add_row(sample, self._carriers, node, own_visits, left, row)
            reached, sent = take_row(row)
            if founders:  # Batches of this mean size give the true chance of no export.
                seeds = sent[:, [TAKEN_OUT, PASSED_ON, CAUGHT]].sum(dtype=np.float64)
                batch[node] += max(1 / founders - 1 / outbreaks, 0) * seeds
            end = starts[node + 1] = starts[node] + len(reached)
            if end > len(columns):  # Growing in place spares a second copy of the matrix.
                require_memory(end * _BYTES_AN_ENTRY, "The seeding matrix", "Use fewer nodes.")
                columns.resize(end + end // 8, refcheck=False)
                amounts.resize((len(columns), WAYS), refcheck=False)
            columns[starts[node] : end], amounts[starts[node] : end] = reached, sent
        entries = columns[: starts[-1]], amounts[: starts[-1]]
        rate, drawn = self._rate, len(sample.trips)
        found = Seeding(self._local, rate, self._counted, starts, *entries, presence, drawn, batch)
        return replace(found, scale=true_share_left(found)) if self._avoidance else found

    def _presence(self, sample: Itineraries, homes: Ints) -> Presence:
        visitors, callers, away, infectious_away, variance = count_presence(sample, self._carriers)
        return Presence(
            visitors=visitors,
            visitor_stay=ratio(visitors, callers),
            away=away,
            infectious_away=infectious_away,
            trips=np.bincount(homes, sample.trips["weight"], len(away)).astype(np.float64),
            relative_error=ratio(np.sqrt(variance), visitors + away),
        )
