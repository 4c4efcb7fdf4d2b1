"""`wavetwin check`."""

from pathlib import Path
from typing import Annotated

import typer

from wavetwin_edge.core.errors import InputError
from wavetwin_services.cli.options import DevicePath, Waves


def check(
    device: DevicePath,
    files: Annotated[list[str] | None, typer.Argument(metavar="[FILE...]")] = None,
    waves: Waves = None,
    tuning: Annotated[bool, typer.Option("--tuning", help="Only list the defaults of the kind's tuning.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the hydrodynamic coefficients and their fit.")
    ] = None,
    fix: Annotated[
        Path | None, typer.Option(metavar="NEW.toml", help="Write the device file with the mistakes found mended.")
    ] = None,
) -> None:
    """Validate a device file, say what its sensors can reveal, and check data files and the installation."""
    from wavetwin.devices.mistakes import Mistake
    from wavetwin.installation.fixing import fixed
    from wavetwin_services.replaying.inspection import describe_data, describe_device, describe_tuning, describe_waves
    from wavetwin_services.site.device_files import open_device

    if fix and not files:
        raise InputError("--fix needs a data file, in which to find the mistakes")
    if fix and fix.suffix != ".toml":  # so that a slip of the arguments overwrites no record
        raise InputError(f"--fix {fix}: the new device file's name must end in .toml")
    file, mistakes = open_device(device, needs_sensors=bool(files)), list[Mistake]()
    loaded = file.device
    if tuning:
        print(*describe_tuning(loaded), sep="\n")
        return
    lines = [*describe_device(loaded), *(describe_data(loaded, files, mistakes) if files else ())]
    print(*lines, *(describe_waves(loaded, waves) if waves else ()), sep="\n")
    if fix is not None:
        fix.parent.mkdir(parents=True, exist_ok=True)
        # In another folder it could not find a file of coefficients, so they are packed into it.
        text = file.source if fix.parent.samefile(device.parent) else file.text
        fix.write_text(fixed(text, mistakes), encoding="utf-8", newline="")
        print(f"Wrote {fix}")
    if plot is not None:
        from wavetwin_services.report.hydrodynamics import draw_hydrodynamics

        draw_hydrodynamics(loaded, plot)
