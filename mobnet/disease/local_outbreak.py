"""What a disease does within one subpopulation: the ingredients of every seeding matrix."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mobnet._support.types import Bools, Floats
from mobnet.disease.outbreaks import final_size
from mobnet.disease.tables import DiseaseTables, check_disease
from mobnet.disease.transitions import Disease
from mobnet.errors import InputError

_MOST_STEPS = 5_000  # An outbreak that takes longer is so mild that its force hardly saturates.


@dataclass(frozen=True, eq=False)
class LocalOutbreak:
    """An SIR or SEIR outbreak in each node on its own, among those who do not start immune."""

    beta: Floats
    """Contacts with the immune are left out, so `r0` is the effective reproduction number."""
    susceptible: Floats
    """Their share of all residents."""
    recovery: float
    incubation: float
    """The rate of becoming infectious; 0 where there is no latent period."""
    people: Floats
    """Their number."""
    stepwise: bool
    """Whether periods are geometric in whole steps, rather than exponential."""

    @property
    def inhabited(self) -> Bools:
        return self.people > 0

    @property
    def r0(self) -> Floats:
        return self.beta / self.recovery

    @property
    def final_size(self) -> Floats:
        return final_size(self.r0)

    @property
    def latent_period(self) -> float:
        return 1 / self.incubation if self.incubation else 0.0

    @property
    def growth_rate(self) -> Floats:
        """r in continuous time. In whole steps, cases grow by a factor of 1 + r in each."""
        return self._growth_rate(self.r0)

    def _growth_rate(self, r0: Floats) -> Floats:
        """The root of (1 + r/μ)(1 + r × latent) = R₀."""
        mu, latent = self.recovery, self.latent_period
        both = 1 / mu + latent
        return np.asarray(2 * (r0 - 1) / (both + np.sqrt(both**2 + 4 * latent / mu * (r0 - 1))))

    @property
    def generation_time(self) -> float:
        """ln R₀ over the growth rate: how long a generation takes in a growing outbreak."""
        r0 = np.maximum(self.r0.mean(), 1.001)
        return float(math.log(r0) / self._growth_rate(r0))

    @property
    def establishment_probability(self) -> Floats:
        """1 − q: the chance that one case's line does not die out."""
        if not self.stepwise:
            return 1 - 1 / np.maximum(self.r0, 1)
        # q = μe / (1 − (1−μ)e), with e = exp(−β(1−q)), is solved for 1 − q by bisection.
        low, high = np.zeros_like(self.beta), np.ones_like(self.beta)
        for _ in range(60):
            middle = (low + high) / 2
            one_step = -np.expm1(-self.beta * middle)
            below = one_step / (self.recovery + (1 - self.recovery) * one_step) > middle
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.where(self.r0 > 1, low, 0.0)

    def course(self, beta: Floats, infectious: Floats, step: float) -> Iterator[Floats]:
        """The prevalence at each step of the rate equations, until the outbreak is over."""
        infectious = infectious * (beta > self.recovery)
        susceptible, exposed = np.ones_like(infectious), np.zeros_like(infectious)
        for _ in range(_MOST_STEPS):
            if (exposed + infectious).max() < 1e-6:
                break
            yield infectious
            new = susceptible * -np.expm1(-beta * infectious * step)
            falling_ill = exposed * self.incubation * step if self.incubation else new
            susceptible, exposed = susceptible - new, exposed + new - falling_ill
            infectious = infectious * (1 - self.recovery * step) + falling_ill

    def exposure_that_infects(self, stay: Floats) -> Floats:
        """The share of an outbreak's force on visitors that infects: no one is infected twice.

        It follows the rate equations of one outbreak, with visitors replaced after `stay`.
        """
        fastest = max(self.beta.max(), self.recovery, self.incubation)
        step = 1.0 if self.stepwise else 0.05 / fastest
        turnover = step / np.maximum(stay, step)
        fresh, infected, force = np.ones_like(stay), np.zeros_like(stay), np.zeros_like(stay)
        for infectious in self.course(self.beta, np.full_like(stay, 1e-4), step):
            hazard = self.beta * infectious * step
            chance = -np.expm1(-hazard)
            infected, force = infected + fresh * chance, force + hazard
            fresh += (1 - fresh * (1 - chance)) * turnover - fresh * chance
        share = np.divide(infected, force, np.ones_like(stay), where=force > 0)
        # A visitor who stays for less than a step is infected twice less often.
        return np.asarray(1 - (1 - share) * np.minimum(stay / step, 1))


def check_burns_out(disease: Disease | None, tables: DiseaseTables) -> None:
    """Refuse a disease whose outbreaks do not end, as the notion of invasion needs."""
    check_disease(disease)
    if not tables.burns_out:
        raise InputError(
            f"{disease!r} has no invasion threshold or risk: it can persist in a node, so any "
            "travel at all spreads it in the end. Use SIR or SEIR without births, or simulate it."
        )


def local_outbreak(
    disease: Disease | None,
    tables: DiseaseTables,
    population: Floats,
    susceptible: Floats,
    stepwise: bool,
) -> LocalOutbreak:
    """Read an SIR or SEIR course from a disease's transitions, whatever its class and names."""
    check_burns_out(disease, tables)
    source, entry, infectious = tables.infections[0]
    rates = tables.transition_rates
    stages = {entry, infectious}
    onward = rates[entry, infectious]
    if (
        len(tables.infections) > 1
        or set(np.flatnonzero(tables.infected)) != stages
        or rates[source].any()
        or tables.death_rate
        or (entry != infectious and (onward < rates[entry].sum() or rates[infectious, entry]))
    ):
        raise InputError(
            f"The theory covers SIR and SEIR without deaths, and {disease!r} is neither. Use "
            "⟪method='simulation'⟫ for its threshold, and ⟪ensemble⟫ for each node's risk."
        )
    beta, recovery = tables.contacts(population)[0], float(rates[infectious].sum())
    return LocalOutbreak(
        beta * susceptible, susceptible, recovery, float(onward), population * susceptible, stepwise
    )
