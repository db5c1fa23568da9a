"""Flags, and groups of them that several commands share, each declared once as a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from mobnet._support.files import as_path

_Command = Callable[..., None]

Seed = Annotated[int, typer.Option("--rng", min=0, help="The random seed.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
ENGINES = "routed: auto (default), individuals or parties."


def flag(text: str, metavar: str | None = None, default: Any = None, **more: Any) -> Any:
    """The default of a parameter or field that is a flag of the same name, unless `name=`."""
    shown = "default" not in text.lower() and default is not False
    option = {"help": text, "metavar": metavar, "show_default": shown} | more
    return dataclasses.field(default=default, metadata=option)


def with_flags(command: _Command) -> _Command:
    """Declare a command's flags to typer. A parameter that is a dataclass stands for its fields."""

    @functools.wraps(command)
    def call(**arguments: Any) -> None:
        _filled(command, {name: _expanded(value) for name, value in arguments.items()})

    parameters = list(_parameters(command))
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call


def _expanded(value: Any) -> Any:
    """Windows' shells, and any shell after `--out=`, leave a ~ to the program."""
    if isinstance(value, list):
        return list(map(_expanded, value))
    return as_path(value) if isinstance(value, Path) else value


def _parameters(taker: Any) -> Iterator[inspect.Parameter]:
    fields = getattr(taker, "__dataclass_fields__", {})
    for name, each in inspect.signature(taker).parameters.items():
        declared = fields.get(name, each.default)
        if dataclasses.is_dataclass(each.annotation):
            yield from _parameters(each.annotation)
        elif isinstance(declared, dataclasses.Field) and declared.metadata:
            more = dict(declared.metadata)
            spelling = more.pop("name", f"--{name.replace('_', '-')}")
            option = typer.Option(declared.default, spelling, **more)
            yield each.replace(kind=each.KEYWORD_ONLY, default=option)
        else:
            yield each.replace(kind=each.KEYWORD_ONLY)


def _filled(taker: Any, arguments: dict[str, Any]) -> Any:
    kinds = {name: each.annotation for name, each in inspect.signature(taker).parameters.items()}
    groups = {name: kind for name, kind in kinds.items() if dataclasses.is_dataclass(kind)}
    own = {name: arguments[name] for name in kinds.keys() - groups.keys()}
    return taker(**own, **{name: _filled(kind, arguments) for name, kind in groups.items()})
