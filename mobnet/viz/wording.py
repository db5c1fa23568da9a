"""The sentences that the terminal and the report share."""

import math

from mobnet.invasion.results import InvasionThreshold


def quantity(value: float, style: str = ".3g") -> str:
    """A number, or a word for one that is infinite or undefined."""
    return "n/a" if math.isnan(value) else "none" if math.isinf(value) else f"{value:{style}}"


def cut_needed(threshold: InvasionThreshold) -> str:
    """The share of travel to cut, rounded up so that it is enough, and never to 100%."""
    digits = (
        0
        if threshold.travel_cut < 0.95
        else math.ceil(-math.log10(1 - threshold.travel_cut + 1e-15)) - 1
    )
    return f"{math.ceil(threshold.travel_cut * 10 ** (digits + 2)) / 10**digits:.{digits}f}%"


def verdict(threshold: InvasionThreshold) -> str:
    if math.isinf(threshold.critical_rate):
        return "The outbreak cannot invade at any travel rate."
    digits = 1 if threshold.rate > 1.5 * threshold.critical_rate else 2
    multiple = f"{threshold.rate / threshold.critical_rate:,.{digits}f} times the critical rate"
    if threshold.invades:
        return (
            f"The outbreak invades: travel is {multiple}, and must fall by {cut_needed(threshold)}."
        )
    return f"The outbreak does not invade: travel is {multiple}."
