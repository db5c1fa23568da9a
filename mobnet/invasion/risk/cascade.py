"""A seeding matrix at one rate of travel, in the form that cascades run on."""

import math
from typing import NamedTuple

import numpy as np

from mobnet._support.alias import alias_tables
from mobnet._support.sparse import ratio
from mobnet._support.types import Array, Floats, Ints
from mobnet.invasion.seeding.matrix import CAUGHT, PASSED_ON, TAKEN_OUT, Seeding

_LARGE_NODE = 10_000
_GROWTH_A_STRIDE = 0.8  # The logarithm of an outbreak's growth while its seeds wait.


class Cascade(NamedTuple):
    """A seeding matrix at one rate of travel. Pressure is counted in infectious periods."""

    people: Ints
    outbreak_cases: Ints
    step_hazard: float
    """−ln(1 − μ) where periods are whole steps, and 0 where they are exponential."""
    recovery: float
    local_hazard: Floats
    """[node]: what one period of a resident's brings on each other resident."""
    resident_share: Floats
    """[node]: of those who are there."""
    contact_pressure: Floats
    """[node]: the periods that make one contact."""
    by_residents: Floats
    """[node]: turns a row's TAKEN_OUT into seeds per period."""
    by_visitors: Floats
    """[node]: the same for its other amounts."""
    group: Ints
    """[node]: nodes that travel joins have the same."""
    overlap: Floats
    """[group]: turns a generation's exposures of travellers into those of one at other stops."""
    stride: int
    """The generations over which a large outbreak's seeds are gathered before they are sent."""
    settling: bool
    """Whether those who arrive stay for good, as in diffusion."""
    renewal: Floats
    """[node]: turns the TAKEN_OUT that reaches it into the share of it replaced in a generation."""
    starts: Ints
    columns: Array
    amounts: Array
    entries: Array
    """Alias tables over each row's entries."""
    row_total: Floats
    batch: Floats


def cascade_of(seeding: Seeding, rate: float, people: Ints, outbreak_cases: Ints) -> Cascade:
    """Scale a seeding matrix to a rate, allowing for those who are away and those who visit."""
    local, presence = seeding.local, seeding.presence
    leaving = rate * seeding.per_person_at_home(rate, people)
    at_home = 1 / (1 + leaving * ratio(presence.away, people))
    infectious_at_home = 1 / (1 + leaving * ratio(presence.infectious_away, people))
    group = seeding.groups

    def total(values: Floats) -> Floats:
        return np.bincount(group, values).astype(np.float64)

    setting_out = ratio(total(leaving * at_home * presence.away), total(presence.away))
    calls = total(ratio(presence.visitors, presence.visitor_stay))
    elsewhere = ratio(1.0, total(presence.trips)) - ratio(1.0, calls)
    present = people * at_home + setting_out[group] * presence.visitors
    infecting = local.exposure_that_infects(presence.visitor_stay)
    by_residents = ratio(leaving * infectious_at_home, people)
    by_visitors = ratio(setting_out[group] * infectious_at_home * infecting, present)
    amounts, ones = seeding.amounts, np.ones(len(people))
    inflow = ones @ seeding.matrix(amounts[:, TAKEN_OUT])
    weights = seeding.by_entry(by_visitors) * (amounts[:, PASSED_ON] + amounts[:, CAUGHT])
    weights += seeding.by_entry(by_residents) * amounts[:, TAKEN_OUT]
    # Seeds may wait while outbreaks about double, which changes who is reached by 0.002 or so.
    # In small nodes, and where people settle, too much changes meanwhile, and little is gained.
    stride = 1
    if presence.settlers is None and people.mean() > _LARGE_NODE:
        stride = max(round(_GROWTH_A_STRIDE / math.log(max(local.r0.max(), 1.2))), 1)
    return Cascade(
        people=people,
        outbreak_cases=outbreak_cases,
        step_hazard=-math.log(max(1 - local.recovery, 1e-300)) if local.stepwise else 0.0,
        recovery=local.recovery,
        local_hazard=ratio(local.r0 * infectious_at_home * at_home, present),
        resident_share=ratio(people * at_home, present),
        contact_pressure=ratio(1.0, local.r0),
        by_residents=by_residents,
        by_visitors=by_visitors,
        group=group,
        overlap=ratio(local.recovery * np.maximum(elsewhere, 0), setting_out),
        stride=stride,
        settling=presence.settlers is not None,
        renewal=ratio(-np.expm1(-ratio(rate * (presence.settlers or 0) * inflow, people)), inflow),
        starts=seeding.starts,
        columns=seeding.columns,
        amounts=amounts,
        entries=alias_tables(seeding.starts, np.arange(len(weights), dtype=np.int32), weights),
        row_total=seeding.matrix(weights) @ ones,
        batch=np.ones(len(people)) * seeding.batch,
    )
