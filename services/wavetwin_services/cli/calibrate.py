"""`wavetwin calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from wavetwin_services.cli.options import DataFiles, DevicePath, End, Start


def calibrate(
    device: DevicePath,
    files: DataFiles,
    out: Annotated[Path, typer.Option(metavar="FITTED.toml", help="The device file to write.")],
    free_decay: Annotated[bool, typer.Option("--free-decay", help="The file is a release in still water.")] = False,
    start: Start = None,
    end: End = None,
) -> None:
    """Fit delays, uncertain constants and noise levels to records, and test the fit."""
    from wavetwin.calibration.annotation import describe
    from wavetwin_services.replaying.calibration import calibrate_files
    from wavetwin_services.site.device_files import open_model
    from wavetwin_services.span import Span

    calibrated = calibrate_files(open_model(device), files, out, free_decay=free_decay, span=Span.parse(start, end))
    width = max([36, *(len(each.key) + 2 for each in calibrated.findings)])
    for finding in sorted(calibrated.findings, key=lambda each: each.value is None):
        print(f"{finding.key:<{width}}{describe(finding)}")
    if calibrated.verdict:
        print("", *calibrated.verdict, sep="\n")
    print(f"Wrote {' and '.join(map(str, calibrated.written))}")
