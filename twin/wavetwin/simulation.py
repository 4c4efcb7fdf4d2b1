"""Simulated trials: a device's full physics in an irregular sea, seen through noisy sensors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavetwin.devices.schema import Device
from wavetwin.numerics.compiled import Floats, Integers, build
from wavetwin.parts.damage import DEFAULT_SEVERITY, Breakable, Damage, Onset
from wavetwin.parts.sensor_failures import SENSOR_FAILURES, Readings
from wavetwin.parts.waves import Sea

MOST_SAMPLES = 20_000_000
MOST_WAVES = 100_000


@dataclass(frozen=True)
class Trial:
    time: Integers  # ns from the start
    columns: dict[str, Floats]  # what a logger would record, in its own units
    truth: dict[str, Floats]  # every quantity, in SI units


@dataclass(frozen=True)
class Failure:
    sensor: str  # empty where the machine breaks
    how: str
    at: float  # s
    severity: float
    part: int = 0  # among those that can have this failure


def possible_failures(device: Device) -> list[str]:
    """Every name that `simulate` can fail on this device."""
    return [*_machine_failures(device), *(f"{name}:{how}" for name in device.channels() for how in SENSOR_FAILURES)]


def describe_failures(device: Device) -> str:
    choices = _machine_failures(device)
    if sensors := ", ".join(device.channels()):
        choices = [*choices, f"SENSOR:HOW (SENSOR: {sensors}; HOW: {', '.join(SENSOR_FAILURES)})"]
    return f"{device.id} can simulate {', '.join(choices) or 'no failure'}"


def read_failures(device: Device, texts: Sequence[str], duration: float) -> list[Failure]:
    """From `NAME@SECONDS` or `NAME@SECONDS:SEVERITY`, in order of time. Raises ValueError."""
    failures: list[Failure] = []
    for text in [texts] if isinstance(texts, str) else texts:
        try:
            failure = _read_failure(device, text, duration)
            if any((each.sensor, each.how) == (failure.sensor, failure.how) for each in failures):
                raise ValueError("that failure is given twice, and only one part can have it in a trial")
        except ValueError as error:
            raise ValueError(f"fail {text}: {error}. {describe_failures(device)}") from None
        failures.append(failure)
    return sorted(failures, key=lambda failure: failure.at)


def simulate(
    device: Device,
    *,
    hs: float | Sequence[float],
    tp: float,
    duration: float,
    seed: int = 0,
    rate: float = 50.0,
    fail: Sequence[str] = (),
) -> Trial:
    """Run a device in a JONSWAP sea of significant height `hs` (m) and peak period `tp` (s).

    Several heights are passed through evenly over `duration` (s). Sensors are read at `rate` (Hz).
    Each of `fail` breaks the machine or a sensor, as in `wire_parted@100` or `wire_tension:drift@100:0.3`.
    """
    heights = [float(height) for height in np.atleast_1d(hs)]
    for name, value in ("tp", tp), ("duration", duration), ("rate", rate):
        if not 0 < value < math.inf:
            raise ValueError(f"{name} = {value:g} must be a positive number")
    if not all(0 <= height <= device.site.water_depth for height in heights):
        raise ValueError(f"hs must lie between 0 and the water depth, {device.site.water_depth:g} m")
    if duration * rate > MOST_SAMPLES or duration / tp > MOST_WAVES:
        raise ValueError(f"duration = {duration:g} s is more than {MOST_SAMPLES:,} samples or {MOST_WAVES:,} waves")
    failures = read_failures(device, fail, duration)
    waves, sensors, faults = np.random.default_rng(seed).spawn(3)
    seconds = np.arange(max(1, round(duration * rate))) / rate
    sea, channels = Sea(heights, tp, duration, waves), device.channels()
    broken = (each for each in failures if not each.sensor)
    onsets = {each.how: build(Onset, at=each.at, severity=each.severity, part=each.part) for each in broken}
    sound = None
    if onsets and isinstance(device, Breakable):
        response = device.respond(sea, seconds, build(Damage, **onsets))
        if any(channel.delay for channel in channels.values()):
            sound = device.respond(sea, seconds)
    else:
        response = device.respond(sea, seconds)
    truth = {name: response[name] for name in device.quantities if device.has(name)}
    columns = {}
    for name, channel in channels.items():
        quantity = device.quantities[name]
        sensed = _delayed(seconds, truth[name], channel.delay, quantity.switch)
        if sound is not None:  # or the spline would ring ahead of the failure
            before = seconds - channel.delay <= min(onset.at for onset in onsets.values())
            sensed = np.where(before, _delayed(seconds, sound[name], channel.delay, quantity.switch), sensed)
        values = sensed + channel.noise * sensors.standard_normal(len(seconds))
        for failure in (each for each in failures if each.sensor == name):
            first = int(np.searchsorted(seconds, failure.at, side="right"))
            readings = Readings(seconds, values, channel.noise, quantity.counter, faults)
            values[first:] = SENSOR_FAILURES[failure.how].spoil(readings, first, failure.severity)
        columns[channel.column] = (values - channel.bias) / channel.gain
    return Trial(np.round(seconds * 1e9).astype(np.int64), columns, truth)


def _machine_failures(device: Device) -> list[str]:
    return device.simulated_failures() if isinstance(device, Breakable) else []


def _read_failure(device: Device, text: str, duration: float) -> Failure:
    name, _, numbers = text.partition("@")
    (sensor, _, how), (moment, graded, degree) = name.rpartition(":"), numbers.partition(":")
    parts = [each for each in _machine_failures(device) if each.endswith(f":{how}")]
    if how in DEFAULT_SEVERITY and name not in possible_failures(device) and parts:
        raise ValueError("name a part that can have this failure")
    if name not in possible_failures(device):
        lacked = name in DEFAULT_SEVERITY or (sensor and how in SENSOR_FAILURES)
        raise ValueError(f"the device has no such {'sensor' if sensor else 'part'}" if lacked else "unknown failure")
    sensor, part = ("", parts.index(name)) if name in parts else (sensor, 0)
    default = SENSOR_FAILURES[how].default_severity if sensor else DEFAULT_SEVERITY[how]
    try:
        at, severity = float(moment), float(degree) if graded else default or 1.0
    except ValueError:
        raise ValueError("expected NAME@SECONDS or NAME@SECONDS:SEVERITY") from None
    if not 0 <= at < duration:
        raise ValueError(f"the time must be at least 0 and less than the duration, {duration:g} s")
    if graded and default is None:
        raise ValueError(f"{how} takes no severity")
    signed = bool(sensor) and SENSOR_FAILURES[how].signed
    if not 0 < (abs(severity) if signed else severity) <= 1:
        raise ValueError(f"the severity must be above 0 and at most 1{', with either sign' * signed}")
    return Failure(sensor, how, at, severity, part)


def _delayed(seconds: Floats, values: Floats, delay: float, switch: bool) -> Floats:
    """The values of `delay` seconds earlier. Beyond the trial's ends they are those at the ends."""
    if not delay or len(seconds) < 2:
        return values
    earlier = (seconds - delay).clip(seconds[0], seconds[-1])
    if switch:
        return np.asarray(values[np.rint(earlier / seconds[1]).astype(int)])
    from scipy.interpolate import CubicSpline  # slow to load

    return np.asarray(CubicSpline(seconds, values)(earlier))
