"""The sentences that the terminal and the report share."""

import math

from mobnet.invasion.results import InvasionThreshold, enough


def quantity(value: float, style: str = ".3g") -> str:
    """A number, or a word for one that is infinite or undefined."""
    return "n/a" if math.isnan(value) else "none" if math.isinf(value) else f"{value:{style}}"


def verdict(threshold: InvasionThreshold) -> str:
    if math.isinf(threshold.critical_rate):
        return "The outbreak does not invade: no travel rate brings R* above 1."
    digits = 1 if threshold.rate > 1.5 * threshold.critical_rate else 2
    multiple = f"{threshold.rate / threshold.critical_rate:,.{digits}f} times the critical rate"
    if threshold.invades:
        cut = enough(threshold.travel_cut)
        return f"The outbreak invades: travel is {multiple}, and must fall by {cut}."
    return f"The outbreak does not invade: travel is {multiple}."
