"""The sentences that the terminal and the report share."""

import math

import numpy as np
import pandas as pd

from mobnet._support.types import Bools
from mobnet.invasion.arrival.results import ArrivalForecast
from mobnet.invasion.thresholds.results import InvasionThreshold, doubt, enough
from mobnet.simulation.run import Run

_HALF_REACH = (
    "With too few cycles for R*, the critical rate is that at which an outbreak can be expected to "
    "reach half of the other places."
)


def quantity(value: float, style: str = ".3g") -> str:
    """A number, or a word for one that is infinite or undefined."""
    return "n/a" if math.isnan(value) else "none" if math.isinf(value) else f"{value:{style}}"


def timing(run: Run, unit: str, infectious: Bools) -> str:
    """When and how far the median run spreads."""
    arrival = run.nodes["arrival_time"].dropna().sort_values()
    half = math.ceil(len(run.nodes) / 2)
    reach = (
        f"half of the places by {unit} {arrival.iloc[half - 1]:,.0f}"
        if len(arrival) >= half
        else f"{len(arrival):,} of {len(run.nodes):,} places"
    )
    ill = run.history.iloc[:, np.flatnonzero(infectious)].sum(axis=1)
    return (
        f"In the median run, infection reaches {reach}, and peaks on {unit} {ill.idxmax():,g} with "
        f"{ill.max():,} people infectious; {run.nodes['cases'].sum():,} are infected in all."
    )


def verdict(threshold: InvasionThreshold, unit: str, *, made_up_rate: bool) -> str:
    if not threshold.decides and not (made_up_rate and threshold.critical_rate < math.inf):
        return f"{doubt(threshold)}."
    if math.isinf(threshold.critical_rate):
        return "The outbreak does not invade: no travel rate brings R* above 1."
    note = f" {_HALF_REACH}" * (threshold.criterion == "half_reach")
    if made_up_rate:  # A multiple of the critical rate would only repeat the assumption.
        critical = f"{threshold.critical_rate:.3g} trips per person and {unit}"
        return f"The critical rate is {critical}: above it, the outbreak invades.{note}"
    times = threshold.rate / threshold.critical_rate
    digits = 2 if times < 1.5 else 1 if times < 100 else 2 - math.floor(math.log10(times))
    multiple = f"{round(times, digits):,.{max(digits, 0)}f} times the critical rate"
    if threshold.invades:
        cut = enough(threshold.travel_cut)
        return f"The outbreak invades: travel is {multiple}, and must fall by {cut}.{note}"
    return f"The outbreak does not invade: travel is {multiple}.{note}"


def shift(without: InvasionThreshold, avoiding: InvasionThreshold) -> str:
    """What avoidance does to the threshold."""
    before, after = without.critical_rate, avoiding.critical_rate
    notable = math.isfinite(after + before) and after > 1.05 * before
    times = f", about {after / before:.1f} times as high" if notable else ""
    return (
        f"Without avoidance the critical rate is {quantity(before)}; with avoidance it is "
        f"{quantity(after)}{times}."
    )


def help_or_harm(effect: pd.Series) -> str:
    helps, harms = effect["ci_high"] < 0, effect["ci_low"] > 0
    does = "helps" if helps else "harms" if harms else "has no clear effect"
    left_out = f", without {effect['left_out']:,.0f} that died out" if effect["left_out"] else ""
    change, low, high = (f"{100 * effect[key]:+.1f}" for key in ("change", "ci_low", "ci_high"))
    return (
        f"At this rate avoidance {does}: an outbreak spreads to {effect['without']:.1%} of the "
        f"places without it and {effect['with']:.1%} with it ({change} points; 95% interval {low} "
        f"to {high}, from {effect['runs']:,.0f} pairs of runs{left_out})."
    )


def arrival_verdict(forecast: ArrivalForecast) -> str:
    """When half of the places are reached, or else how many are."""
    medians, unit = forecast.nodes["median"].dropna().sort_values(), forecast._unit
    half = math.ceil(len(forecast.nodes) / 2)
    if len(medians) >= half:
        return (
            f"The outbreak reaches half of the places by {unit} {moment(medians.iloc[half - 1])}."
        )
    return (
        f"The outbreak is likely to reach {len(medians):,} of {len(forecast.nodes):,} places by "
        f"{unit} {forecast.cdf.index[-1]:,g}."
    )


def establishment(forecast: ArrivalForecast) -> str:
    if not (chance := forecast.establishment_probability):
        return "The outbreak dies out, and the times are for outbreaks that do."
    odds = "over 99%" if chance > 0.99 else f"{100 * chance:.2g}%"
    return f"The first outbreak takes hold with a chance of {odds}; times are given that it does."


def moment(time: float) -> str:
    """A time, to the nearest whole unit unless that is too coarse. Missing is past the horizon."""
    return "later" if math.isnan(time) else f"{time:,.0f}" if abs(time) >= 10 else f"{time:.2g}"


def gain(delay: float, unit: str) -> str:
    """What a restriction buys."""
    if not math.isfinite(delay):
        return "n/a" if math.isnan(delay) else "time past the horizon"
    return f"{moment(delay)} {unit}{'' if moment(delay) == '1' else 's'}"
