"""The one place where the arguments that a message names are spelt as flags."""

import re
from collections.abc import Collection

from mobnet.errors import MARK, marked

# Those that are not the argument's own name with hyphens.
_SPELLINGS = {
    "by": "--merge-by",
    "by='uniform'": "--population-by uniform",
    "close_nodes": "--close",
    "country": "--catchment-country",
    "country=False": "--catchment-country none",
    "cumulative=False": "--new-cases",
    "cut_links": "--cut",
    "directed=False": "--undirected",
    "ensemble": "mobnet simulate --runs",
    "fixed": "--fix",
    "flow_graph": "mobnet flows",
    "flow_graph's max_fraction": "mobnet flows --max-fraction",
    "invasion_risk": "mobnet threshold --out",
    "keep": "--null-model",
    "latitude=False": "--planar",
    "max_km": "--catchment-limit",
    "mean": "--mean-population",
    "method='network'": "mobnet threshold --method network",
    "method='simulation'": "mobnet threshold --method simulation",
    "observed": "--cases",
    "population=False": "--no-population",
    "rate=None": "--rate-from-weights",
    "shares": "--age-shares",
    "simulate": "mobnet simulate without --equations",
    "skip_sums=False": "--keep-sums",
    "total": "--total-traffic",
    "weight=False": "--unweighted",
    "with_catchments": "--catchments",
    "with_populations": "--population-by",
    "with_traffic(per_capita=True)": "--per-capita",
    "with_traffic(period=)": "--period",
    "within_km": "--merge-within",
    "write_graph(nodes=)": "--nodes-out",
}


def in_flags(message: BaseException, flags: Collection[str]) -> str:
    """An error or a warning, for one who typed a command that has these `flags`."""

    def spelt(found: re.Match[str]) -> str:
        name, rest = found.groups()
        if name + rest in _SPELLINGS and rest:
            return _SPELLINGS[name + rest]
        own = f"--{name.replace('_', '-')}"
        if (flag := own if own in flags else _SPELLINGS.get(name)) is None:
            return name + rest
        value = rest[1:].strip("'") if rest.startswith("=") and rest != "=True" else ""
        follows = rest == "=" and re.match(r"[\w'\"]", found.string[found.end() :])
        return f"{flag} {'none' if value == 'None' else value}".strip() + (" " if follows else "")

    return MARK.sub(spelt, marked(message))
