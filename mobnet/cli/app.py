"""The `mobnet` command."""

import importlib
import importlib.util
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from mobnet import __version__
from mobnet.cli.output import tell
from mobnet.errors import InputError, MobnetWarning

_COMMANDS = ("analyze", "generate", "flows", "fit", "threshold", "simulate", "sweep", "convert")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in _COMMANDS:
    if importlib.util.find_spec(f"mobnet.cli.{_name}"):
        app.command(_name)(getattr(importlib.import_module(f"mobnet.cli.{_name}"), _name))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mobnet {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Mobility flows, invasion thresholds and epidemics on networks."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Each warning is told once; bad input gets one message and exit status 2."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    told: set[str] = set()

    def tell_once(message: Warning | str, *_details: object, **_more: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"Warning: {message}")

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", MobnetWarning)
        warnings.showwarning = tell_once
        try:
            app(arguments, prog_name="mobnet", obj=["mobnet", *arguments])
        except InputError as error:
            tell(f"Error: {error}")
            sys.exit(2)
