"""What commands print: results on standard output, everything else on standard error."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def emit(result: Mapping[str, Any], lines: Iterable[str], *, as_json: bool) -> None:
    """Print `result` as strict JSON, where infinity and NaN are null, or else print `lines`."""
    if as_json:
        print(to_json(result))
    else:
        print(printable("\n".join(lines)))


def to_json(result: Mapping[str, Any]) -> str:
    """Strict JSON: tables become lists of rows, and infinity and NaN become null."""
    return json.dumps(_plain(result), indent=2, allow_nan=False)


def tell(message: str) -> None:
    """Print a warning or an error."""
    print(printable(message), file=sys.stderr)


def printable(text: str) -> str:
    """Text in which a label's control characters cannot drive the terminal."""
    return "".join(
        character if character.isprintable() or character == "\n" else ascii(character)[1:-1]
        for character in text
    )


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        named = any(name is not None for name in value.index.names)
        value = value.reset_index(drop=not named).to_dict("records")
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
