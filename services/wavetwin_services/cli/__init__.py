"""The `wavetwin` command, with a module for each subcommand. They import what they need late, so `--help` is quick."""

import atexit
import gc

import typer

from wavetwin_edge.core.command import Version, run_command
from wavetwin_services.cli import (
    add,
    backup,
    calibrate,
    check,
    demo,
    export,
    grafana,
    init,
    new,
    notify,
    refill,
    replay,
    response,
    serve,
    simulate,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback()
def _group(version: Version = False) -> None:
    """A live digital twin for wave energy converters on sea trial."""


for command in (
    demo.demo,
    new.new,
    check.check,
    simulate.simulate,
    replay.replay,
    calibrate.calibrate,
    response.response,
    serve.serve,
    export.export,
    backup.backup,
    refill.refill,
    notify.notify,
    init.init,
    add.add,
):
    app.command()(command)
app.add_typer(grafana.app, name="grafana")


def main() -> None:
    # Numba loads a million objects that never die, and the collector would go through them again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    run_command(app)
