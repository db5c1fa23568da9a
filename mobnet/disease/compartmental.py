"""The usual compartmental diseases."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from mobnet._support.checks import REQUIRED, check_number, keep_checked
from mobnet._support.described import Described
from mobnet._support.types import ByNode
from mobnet.disease.transitions import Disease, Infection, Transition, mortality
from mobnet.errors import InputError


@dataclass(frozen=True, repr=False)
class SI(Described, Disease):
    """Infection with no recovery.

    Args:
        transmission_rate: β, per unit of time: one number, or one for each node by id.
        birth_rate: Births per resident and unit of time.
        census_births: Whether births follow the population at the start, not that at the time.
        death_rate: Deaths per person and unit of time. By default the birth rate.
        density_dependent: If true, the force of infection is βI rather than βI/N.
        schedule: A factor on transmission over time, such as `{30: 0.6}`, as in `Disease`.

    Raises:
        InputError: If a rate is negative.
    """

    transmission_rate: float | ByNode

    def __post_init__(self) -> None:
        super().__post_init__()
        keep_checked(self, "transmission_rate", 0)

    def transitions(self) -> list[Transition | Infection]:
        return [Infection("S", "I", self.transmission_rate)]


@dataclass(frozen=True, repr=False)
class _Recovering(Described, Disease):
    r0: float | ByNode | None = None
    recovery_rate: float = REQUIRED
    _: KW_ONLY
    transmission_rate: float | ByNode | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.recovery_rate is REQUIRED:
            raise InputError(
                "⟪recovery_rate⟫ must be given. It is 1 over the mean infectious period, such as "
                "0.25 for 4 days."
            )
        check_number("recovery_rate", self.recovery_rate, above=0)
        if (self.r0 is None) == (self.transmission_rate is None):
            raise InputError("Give either r0 or transmission_rate, and not both.")
        if self.density_dependent and self.r0 is not None:
            raise InputError(
                "With ⟪density_dependent=True⟫, R₀ grows with a node's population. "
                "Give transmission_rate in place of r0."
            )
        keep_checked(self, "transmission_rate" if self.r0 is None else "r0", 0)

    def _beta(self, reaching_infectious: float = 1.0) -> float | ByNode:
        if self.r0 is None:
            return self.transmission_rate
        scale = (self.recovery_rate + mortality(self)) / reaching_infectious
        if isinstance(self.r0, Mapping):
            return {node: r0 * scale for node, r0 in self.r0.items()}
        return self.r0 * scale


@dataclass(frozen=True, repr=False)
class SIR(_Recovering):
    """Infection, then lasting immunity.

    Give `recovery_rate`, and either `r0` or `transmission_rate`. The unit of time is that of the
    mobility model: for `RoutedTravel`, a step.

    Args:
        r0: The basic reproduction number: one number, or one for each node by id. It sets β = R₀(μ
            + death rate).
        recovery_rate: μ, per unit of time: the inverse of the mean infectious period. Required.
        transmission_rate: β itself, per unit of time, in place of `r0`: one number, or by id.
        birth_rate: Births per resident and unit of time.
        census_births: Whether births follow the population at the start, not that at the time.
        death_rate: Deaths per person and unit of time. By default the birth rate.
        density_dependent: If true, the force of infection is βI rather than βI/N.
        schedule: A factor on transmission over time, such as `{30: 0.6}`, as in `Disease`.

    Raises:
        InputError: If `recovery_rate` is left out, a rate is out of range, both or neither of `r0`
            and `transmission_rate` are given, or `r0` comes with `density_dependent`.

    Examples:
        >>> mn.SIR(r0=1.5, recovery_rate=0.25).transitions()[0]
        Infection(source='S', target='I', rate=0.375, by='I')
    """

    def transitions(self) -> list[Transition | Infection]:
        return [Infection("S", "I", self._beta()), Transition("I", "R", self.recovery_rate)]


@dataclass(frozen=True, repr=False)
class SIS(_Recovering):
    """Infection that leaves no immunity.

    Give `recovery_rate`, and either `r0` or `transmission_rate`. The unit of time is that of the
    mobility model: for `RoutedTravel`, a step.

    Args:
        r0: The basic reproduction number: one number, or one for each node by id. It sets β = R₀(μ
            + death rate).
        recovery_rate: μ, per unit of time: the inverse of the mean infectious period. Required.
        transmission_rate: β itself, per unit of time, in place of `r0`: one number, or by id.
        birth_rate: Births per resident and unit of time.
        census_births: Whether births follow the population at the start, not that at the time.
        death_rate: Deaths per person and unit of time. By default the birth rate.
        density_dependent: If true, the force of infection is βI rather than βI/N.
        schedule: A factor on transmission over time, such as `{30: 0.6}`, as in `Disease`.

    Raises:
        InputError: If `recovery_rate` is left out, a rate is out of range, both or neither of `r0`
            and `transmission_rate` are given, or `r0` comes with `density_dependent`.
    """

    def transitions(self) -> list[Transition | Infection]:
        return [Infection("S", "I", self._beta()), Transition("I", "S", self.recovery_rate)]


@dataclass(frozen=True, repr=False)
class SIRS(_Recovering):
    """Immunity that wanes.

    Give `recovery_rate`, `waning_rate`, and either `r0` or `transmission_rate`. The unit of time is
    that of the mobility model: for `RoutedTravel`, a step.

    Args:
        r0: The basic reproduction number: one number, or one for each node by id. It sets β = R₀(μ
            + death rate).
        recovery_rate: μ, per unit of time: the inverse of the mean infectious period. Required.
        transmission_rate: β itself, per unit of time, in place of `r0`: one number, or by id.
        waning_rate: Per unit of time: the inverse of the mean time for which immunity lasts.
        birth_rate: Births per resident and unit of time.
        census_births: Whether births follow the population at the start, not that at the time.
        death_rate: Deaths per person and unit of time. By default the birth rate.
        density_dependent: If true, the force of infection is βI rather than βI/N.
        schedule: A factor on transmission over time, such as `{30: 0.6}`, as in `Disease`.

    Raises:
        InputError: If `recovery_rate` is left out, a rate is out of range, both or neither of `r0`
            and `transmission_rate` are given, or `r0` comes with `density_dependent`.
    """

    _: KW_ONLY
    waning_rate: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("waning_rate", self.waning_rate, 0)

    def transitions(self) -> list[Transition | Infection]:
        return [
            Infection("S", "I", self._beta()),
            Transition("I", "R", self.recovery_rate),
            Transition("R", "S", self.waning_rate),
        ]


@dataclass(frozen=True, repr=False)
class SEIR(_Recovering):
    """A latent period before the infectious one.

    Give `recovery_rate`, `incubation_rate`, and either `r0` or `transmission_rate`. The unit of
    time is that of the mobility model: for `RoutedTravel`, a step.

    Args:
        r0: The basic reproduction number: one number, or one for each node by id. It sets β = R₀(μ
            + death rate), over the share who survive the latent period.
        recovery_rate: μ, per unit of time: the inverse of the mean infectious period. Required.
        transmission_rate: β itself, per unit of time, in place of `r0`: one number, or by id.
        incubation_rate: Per unit of time: the inverse of the mean time from infection to being
            infectious.
        birth_rate: Births per resident and unit of time.
        census_births: Whether births follow the population at the start, not that at the time.
        death_rate: Deaths per person and unit of time. By default the birth rate.
        density_dependent: If true, the force of infection is βI rather than βI/N.
        schedule: A factor on transmission over time, such as `{30: 0.6}`, as in `Disease`.

    Raises:
        InputError: If `recovery_rate` is left out, a rate is out of range, both or neither of `r0`
            and `transmission_rate` are given, or `r0` comes with `density_dependent`.
    """

    _: KW_ONLY
    incubation_rate: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("incubation_rate", self.incubation_rate, above=0)

    def transitions(self) -> list[Transition | Infection]:
        surviving = self.incubation_rate / (self.incubation_rate + mortality(self))
        return [
            Infection("S", "E", self._beta(surviving)),
            Transition("E", "I", self.incubation_rate),
            Transition("I", "R", self.recovery_rate),
        ]
