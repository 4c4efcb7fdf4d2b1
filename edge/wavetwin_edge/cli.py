"""The `wavetwin-edge` command."""

import math
import threading
from pathlib import Path
from typing import Annotated

import typer

from wavetwin_edge.core.command import Version, run_command
from wavetwin_edge.core.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback()
def _group(version: Version = False) -> None:
    """Send a wave energy converter's sensor data to the wavetwin service, losing nothing."""


@app.command()
def send(
    device: Annotated[Path, typer.Argument(metavar="DEVICE.toml")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    broker: Annotated[str, typer.Option(metavar="URL", help="mqtt://HOST:PORT, or mqtts:// for TLS.")],
    spool: Annotated[Path, typer.Option(metavar="DIR", help="Where samples wait until they are stored.")],
    speed: Annotated[float, typer.Option(metavar="N", help="Times real time; 0 is as fast as possible.")] = 1.0,
) -> None:
    """Stream files with their own time stamps, and exit once the service has stored them."""
    from wavetwin_edge.send import send_files
    from wavetwin_edge.transport.mqtt import Broker

    if not 0 <= speed < math.inf:
        raise InputError(f"--speed {speed:g} must be zero or a positive number")
    send_files(device, files, Broker(url=broker), spool, speed)


@app.command()
def run(settings: Annotated[Path, typer.Argument(metavar="EDGE.toml")]) -> None:
    """Read live sources and send their samples, until stopped."""
    from wavetwin_edge.agent import Settings, run_agent
    from wavetwin_edge.core.settings import load_settings

    run_agent(load_settings(settings, Settings), threading.Event())


@app.command()
def check(
    settings: Annotated[Path, typer.Argument(metavar="EDGE.toml")],
    seconds: Annotated[float, typer.Option(metavar="S", min=0.1, max=3600, help="For how long to listen.")] = 5.0,
) -> None:
    """Connect to each source and to the broker, and print live values and what is wrong. Nothing is sent."""
    from wavetwin_edge.agent import Settings
    from wavetwin_edge.checking import PROBLEM, check_agent
    from wavetwin_edge.core.settings import load_settings

    print(*(lines := check_agent(load_settings(settings, Settings), seconds)), sep="\n")
    if any(line.startswith(PROBLEM) for line in lines):
        raise typer.Exit(1)


def main() -> None:
    run_command(app)
