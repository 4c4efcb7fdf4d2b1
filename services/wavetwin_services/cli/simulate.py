"""`wavetwin simulate`."""

from typing import Annotated

import typer

from wavetwin_edge.core.errors import InputError
from wavetwin_services.cli.options import DevicePath, OutFolder


def simulate(
    device: DevicePath,
    out: OutFolder,
    hs: Annotated[float, typer.Option(help="Significant wave height, m.")] = 1.0,
    tp: Annotated[float, typer.Option(help="Peak period, s.")] = 7.0,
    duration: Annotated[float, typer.Option(help="s.")] = 600.0,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    rate: Annotated[float, typer.Option(help="Samples a second.")] = 50.0,
    hs_end: Annotated[float | None, typer.Option(help="The height at the end, for a sea that builds or dies.")] = None,
    fail: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME@SECONDS",
            help="Break the machine or a sensor, such as wire_parted@100 or pulley_angle:slip@100."
            " Add :SEVERITY, up to 1, for how badly. Repeatable.",
        ),
    ] = None,
) -> None:
    """Simulate a trial in an irregular sea: sensors.csv, and truth.csv apart."""
    import wavetwin
    from wavetwin_services.report.simulated_trial import write_trial
    from wavetwin_services.site.device_files import open_model

    file = open_model(device, needs_sensors=False)
    try:
        trial = wavetwin.simulate(
            file.device,
            hs=[hs, hs if hs_end is None else hs_end],
            tp=tp,
            duration=duration,
            seed=seed,
            rate=rate,
            fail=fail or (),
        )
    except ValueError as error:
        raise InputError(f"--{error}") from None
    write_trial(file, trial, out)
    print(f"Wrote {len(trial.time)} samples to {out / 'sensors.csv'}, and the truth to {out / 'truth.csv'}")
