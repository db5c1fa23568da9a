"""Any disease, among age groups that mix by a contact matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mobnet._support.checks import check_number, listed, shown, suggestion, warn
from mobnet._support.types import Floats
from mobnet.disease.forcing import SchedulesLike
from mobnet.disease.tables import check_disease
from mobnet.disease.transitions import Disease, Infection, Transition
from mobnet.errors import InputError

_MOST_UNRETURNED = 0.1  # The share of all contacts.


@dataclass(frozen=True, eq=False, repr=False)
class AgeStructured(Disease):
    """A disease whose force of infection on group a is β σₐ Σᵦ Cₐᵦ Iᵦ/Nᵦ, among those present.

    σC is scaled to a spectral radius of 1, so the disease keeps its R₀. Nobody ages: the newborn
    join their parent's group. Initial cases and the immune are shared out by the groups' sizes.
    Results add the groups up, and have them apart in `groups` and `history_by_group`.

    Args:
        disease: Any other disease. Its births, deaths and schedule hold in every group.
        contacts: C, a table of the contacts that a person of the row's group has with the
            column's. Only their ratios count.
        shares: The groups' shares, or numbers, of people: by group, or a table of node id by group.
        susceptibility: σ, a factor by group, with 1 for the rest.
        travel: A factor on the rate at which each group leaves home, with 1 for the rest. The
            factors are scaled to a mean of 1 over all people.

    Raises:
        InputError: If the groups differ between the arguments, or a value is negative or missing.

    Examples:
        >>> import pandas as pd
        >>> contacts = pd.DataFrame([[9, 3], [1, 5]], ["child", "adult"], ["child", "adult"])
        >>> flu = mn.AgeStructured(mn.SIR(1.5, 0.25), contacts, {"child": 0.25, "adult": 0.75})
        >>> G, travel = mn.with_populations(mn.chain(3), "uniform"), mn.Commuting(0.1, 1)
        >>> curves = mn.solve(G, flu, travel, initial={0: 1}, times=[500])
        >>> curves.groups["attack_rate"].round(2).to_dict()
        {'child': 0.64, 'adult': 0.26}
    """

    disease: Disease
    contacts: pd.DataFrame
    shares: Mapping[Any, Any] | pd.Series | pd.DataFrame
    _: KW_ONLY
    susceptibility: Mapping[Any, float] | None = None
    travel: Mapping[Any, float] | None = None

    # These are the inner disease's to set.
    birth_rate: float = field(default=0.0, init=False)
    census_births: bool = field(default=False, init=False)
    death_rate: float | None = field(default=None, init=False)
    density_dependent: bool = field(default=False, init=False)
    schedule: SchedulesLike = field(default=None, init=False)

    def __post_init__(self) -> None:
        if isinstance(check_disease(self.disease), AgeStructured):
            raise InputError("⟪disease⟫ has age groups already. Give the one inside it.")
        contacts = _checked_contacts(self.contacts, self.shares)
        groups = contacts.index
        own = {"contacts": contacts, "shares": _checked_shares(self.shares, groups)}
        for name in ("susceptibility", "travel"):
            given = getattr(self, name)
            own[name] = _by_group({} if given is None else given, groups, name, 1.0)
        for name in ("birth_rate", "census_births", "death_rate", "density_dependent", "schedule"):
            own[name] = getattr(self.disease, name)
        for name, value in own.items():
            object.__setattr__(self, name, value)
        shares = own["shares"]
        pooled = shares.sum() if isinstance(shares, pd.DataFrame) else pd.Series(shares)
        _tell_reciprocity(contacts.to_numpy(), pooled.to_numpy())

    def transitions(self) -> Sequence[Transition | Infection]:
        return self.disease.transitions()

    def __repr__(self) -> str:
        differing = [
            f", {name}={shown(unusual)}"
            for name in ("susceptibility", "travel")
            if (unusual := {at: each for at, each in getattr(self, name).items() if each != 1})
        ]
        return f"AgeStructured({self.disease!r}, {len(self.contacts)} groups{''.join(differing)})"


def _checked_contacts(given: Any, shares: Any) -> pd.DataFrame:
    """A bare matrix takes its groups, in order, from `shares`."""
    try:
        table = pd.DataFrame(given)
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if table.empty or table.shape[0] != table.shape[1]:
        raise InputError(
            "⟪contacts⟫ must be a square table, with the groups as its index and columns; got "
            + (f"{table.shape[0]} rows and {table.shape[1]} columns." if table.size else "none.")
        )
    if not isinstance(given, pd.DataFrame | Mapping) and hasattr(shares, "keys"):
        names = list(_as_table(shares).keys() if _is_by_node(shares) else shares.keys())
        table.index = table.columns = names if len(names) == len(table) else table.index
    if table.index.has_duplicates:
        raise InputError("⟪contacts⟫ has two rows for one group. Give one for each.")
    rows = [_by_group(row, table.index, f"contacts of {shown(at)}") for at, row in table.iterrows()]
    return pd.DataFrame(rows, table.index.rename("group"), table.index.rename(None))


def _is_by_node(shares: Any) -> bool:
    values = shares.values() if isinstance(shares, Mapping) else ()
    return isinstance(shares, pd.DataFrame) or any(hasattr(each, "keys") for each in values)


def _as_table(shares: Any) -> pd.DataFrame:
    return shares if isinstance(shares, pd.DataFrame) else pd.DataFrame(shares).T


def _checked_shares(given: Any, groups: pd.Index) -> dict[Any, float] | pd.DataFrame:
    if not _is_by_node(given):
        if not sum((shares := _by_group(given, groups, "shares")).values()):
            raise InputError("⟪shares⟫ are all 0. Give each group's share or number of people.")
        return shares
    table = _as_table(given)
    rows = [_by_group(row, groups, f"shares of node {shown(at)}") for at, row in table.iterrows()]
    return pd.DataFrame(rows, table.index, groups)


def _by_group(
    given: Any, groups: pd.Index, name: str, default: float | None = None
) -> dict[Any, float]:
    """Labels match as text, since a file's header is text where its first column is numbers."""
    if not hasattr(given, "keys"):
        if np.ndim(given) != 1 or len(given) != len(groups):
            raise InputError(f"{name} needs a value for each of {listed(groups)}.")
        given = dict(zip(groups, given, strict=True))
    values, known = {str(group): value for group, value in given.items()}, list(map(str, groups))
    if len(values) < len(given):
        raise InputError(f"{name} names a group twice. Give one value for each.")
    for group in sorted(values.keys() - known):
        raise InputError(
            f"{name} names the group {group!r}, and the rows of ⟪contacts⟫ are {listed(groups)}."
            + suggestion(group, groups)
        )
    return {
        group: check_number(f"{name} for group {shown(group)}", values.get(str(group), default), 0)
        for group in groups
    }


def _tell_reciprocity(contacts: Floats, people: Floats) -> None:
    def unreturned(matrix: Floats) -> float:
        meetings = (people[:, None] * matrix) * (people > 0)
        return float(abs(meetings - meetings.T).sum() / 2 / (meetings.sum() or 1))

    share, transposed = unreturned(contacts), unreturned(contacts.T)
    if share > _MOST_UNRETURNED or share > max(3 * transposed, 0.01):
        warn(
            f"⟪contacts⟫ is far from reciprocal at these ⟪shares⟫: {share:.0%} of the contacts "
            "that one group has with another are not returned."
            + " It may be transposed: a row is the group that has them."
            * (transposed < share)
        )
