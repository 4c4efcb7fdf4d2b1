"""`wavetwin check`."""

from pathlib import Path
from typing import Annotated

import typer

from wavetwin_services.cli.options import DevicePath, Waves


def check(
    device: DevicePath,
    files: Annotated[list[str] | None, typer.Argument(metavar="[FILE...]")] = None,
    waves: Waves = None,
    tuning: Annotated[bool, typer.Option("--tuning", help="Only list the defaults of the kind's tuning.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the hydrodynamic coefficients and their fit.")
    ] = None,
) -> None:
    """Validate a device file, say what its sensors can reveal, and show how data files are understood."""
    from wavetwin_services.replaying.inspection import describe_data, describe_device, describe_tuning, describe_waves
    from wavetwin_services.site.device_files import open_device

    loaded = open_device(device, needs_sensors=bool(files)).device
    if tuning:
        print(*describe_tuning(loaded), sep="\n")
        return
    lines = [*describe_device(loaded), *(describe_data(loaded, files) if files else ())]
    print(*lines, *(describe_waves(loaded, waves) if waves else ()), sep="\n")
    if plot is not None:
        from wavetwin_services.report.hydrodynamics import draw_hydrodynamics

        draw_hydrodynamics(loaded, plot)
