"""The `coadjoint` command."""

import importlib
import io
import pkgutil
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from coadjoint import commands


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"coadjoint {version('coadjoint')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Check Lie–Poisson derivations symbolically and numerically."""


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for found in pkgutil.iter_modules(commands.__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{commands.__name__}.{found.name}")
            app.command(found.name)(module.command)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a terminal may have no Greek letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    build_app()(prog_name="coadjoint")
