"""`wavetwin response`."""

from pathlib import Path
from typing import Annotated

import typer

from wavetwin_services.cli.options import DevicePath


def response(
    device: DevicePath,
    periods: Annotated[str, typer.Option(metavar="4,5,6", help="Of regular waves, s.")],
    height: Annotated[
        float | None, typer.Option(help="Crest to trough, m. [default: the limit of small waves]")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Also draw it.")] = None,
) -> None:
    """Print motion and power against wave period, as CSV."""
    from wavetwin_services.report.response import as_csv, draw, response_table
    from wavetwin_services.site.device_files import open_model

    loaded = open_model(device, needs_sensors=False).device
    rows = response_table(loaded, periods, height)
    print(as_csv(rows))
    if plot is not None:
        draw(loaded, rows, height, plot)
