"""`wavetwin simulate`."""

import tomllib
from typing import Annotated, Any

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
    truly: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="How the device differs from its file, such as sensors.gyro_y.scale=-1 or float.mass=2e4. Repeatable.",
        ),
    ] = None,
    tide: Annotated[float, typer.Option(help="The tide's range, m.")] = 0.0,
    current: Annotated[float, typer.Option(help="On a moored body, along the waves, m/s.")] = 0.0,
    standby: Annotated[
        str, typer.Option(metavar="AT:SECONDS[:EVERY]", help="When the controller drops the load, and for how long.")
    ] = "",
) -> None:
    """Simulate a trial in an irregular sea: sensors.csv, and truth.csv apart."""
    import wavetwin
    from wavetwin_services.report.simulated_trial import write_trial
    from wavetwin_services.site.device_files import open_model, parsed

    file = open_model(device, needs_sensors=False)
    try:
        trial = wavetwin.simulate(
            file.device.model_copy(update={"controller": parsed(file.text).controller}),
            hs=[hs, hs if hs_end is None else hs_end],
            tp=tp,
            duration=duration,
            seed=seed,
            rate=rate,
            fail=fail or (),
            truly=dict(map(_setting, truly or ())),
            tide=tide,
            current=current,
            standby=_times(standby),
        )
    except ValueError as error:
        raise InputError(f"--{error}") from None
    write_trial(file, trial, out)
    print(f"Wrote {len(trial.time)} samples to {out / 'sensors.csv'}, and the truth to {out / 'truth.csv'}")


def _setting(text: str) -> tuple[str, Any]:
    """The value is as in a device file, but text needs no quotes."""
    key, is_set, value = (each.strip() for each in text.partition("="))
    if not (key and is_set):
        raise ValueError(f"truly {text}: expected KEY=VALUE")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def _times(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(":") if text]
    except ValueError:
        raise ValueError(f"standby {text}: expected AT:SECONDS or AT:SECONDS:EVERY") from None
