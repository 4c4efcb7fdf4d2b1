"""Running either command line."""

import logging
import signal
import sqlite3
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from wavetwin_edge.core.errors import InputError


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(version("wavetwin"))
        except PackageNotFoundError:  # the agent, installed alone
            print(version("wavetwin-edge"))
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the release.")]


def run_command(app: Callable[[], object]) -> None:
    """Run a command line. Bad input ends in one message and status 2."""
    logging.basicConfig(format="%(message)s")
    for package in ("wavetwin", "wavetwin_edge", "wavetwin_services"):
        logging.getLogger(package).setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop as cleanly as on Ctrl-C
    try:
        app()
    except (InputError, sqlite3.OperationalError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{error.filename}: {error.strerror}" if error.filename else error, file=sys.stderr)
        sys.exit(2)
