"""Simulated trials: a device's full physics in an irregular sea, seen through noisy sensors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import ValidationError

from wavetwin.devices.controller import ControllerSection
from wavetwin.devices.schema import Channel, Device
from wavetwin.hydrodynamics.waves import tide_at
from wavetwin.numerics.compiled import Floats, Integers, build
from wavetwin.parts.damage import DEFAULT_SEVERITY, Breakable, Damage, Onset, stands_by
from wavetwin.parts.sensor_failures import SENSOR_TROUBLES, Readings
from wavetwin.parts.waves import Sea

MOST_SAMPLES = 20_000_000
MOST_WAVES = 100_000
FASTEST_CURRENT = 10.0  # m/s
STARTING = 5.0  # s for which a controller is starting


@dataclass(frozen=True)
class Trial:
    time: Integers  # ns from the start
    columns: dict[str, Floats]  # what a logger would record, in its own units
    truth: dict[str, Floats]  # every quantity, in SI units
    peaks: dict[str, Floats] = field(default_factory=dict)  # each line's largest tension since the sample before


@dataclass(frozen=True)
class Failure:
    sensor: str  # empty where the machine breaks
    how: str
    at: float  # s
    severity: float
    part: int = 0  # among those that can have this failure


def possible_failures(device: Device) -> list[str]:
    """Every name that `simulate` can fail on this device."""
    return [*_machine_failures(device), *(f"{name}:{how}" for name in device.channels() for how in SENSOR_TROUBLES)]


def describe_failures(device: Device) -> str:
    choices = _machine_failures(device)
    if sensors := ", ".join(device.channels()):
        choices = [*choices, f"SENSOR:HOW (SENSOR: {sensors}; HOW: {', '.join(SENSOR_TROUBLES)})"]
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
    truly: Mapping[str, Any] | None = None,
    tide: float = 0.0,
    current: float = 0.0,
    standby: Sequence[float] = (),
) -> Trial:
    """Run a device in a JONSWAP sea of significant height `hs` (m) and peak period `tp` (s).

    Several heights are passed through evenly over `duration` (s). Sensors are read at `rate` (Hz).
    Each of `fail` breaks the machine or a sensor, as in `wire_parted@100` or `wire_tension:drift@100:0.3`.
    `truly` has the values, by dotted key, in which the device differs from its file. `tide` is a range (m), and
    `current` a speed (m/s). `standby` is when the controller drops the load, for how long, and how often (s).
    """
    stated, device = device, _as_built(device, truly or {})
    heights = [float(height) for height in np.atleast_1d(hs)]
    for name, value in ("tp", tp), ("duration", duration), ("rate", rate):
        if not 0 < value < math.inf:
            raise ValueError(f"{name} = {value:g} must be a positive number")
    if not all(0 <= height <= device.site.water_depth for height in heights):
        raise ValueError(f"hs must lie between 0 and the water depth, {device.site.water_depth:g} m")
    if duration * rate > MOST_SAMPLES or duration / tp > MOST_WAVES:
        raise ValueError(f"duration = {duration:g} s is more than {MOST_SAMPLES:,} samples or {MOST_WAVES:,} waves")
    _check_surroundings(device, tide, current)
    failures = read_failures(device, fail, duration)
    waves, sensors, faults = np.random.default_rng(seed).spawn(3)
    seconds = np.arange(max(1, round(duration * rate))) / rate
    sea, channels = Sea(heights, tp, duration, waves, tide=tide, current=current), device.channels()
    broken = (each for each in failures if not each.sensor)
    onsets = {each.how: build(Onset, at=each.at, severity=each.severity, part=each.part) for each in broken}
    if standby:
        onsets["generator_trip"] = _standing_by(
            device, standby, onsets.get("generator_trip", build(Onset, at=duration))
        )
    sound = None
    if onsets and isinstance(device, Breakable):
        response = device.respond(sea, seconds, build(Damage, **onsets))
        if not standby and any(channel.delay for channel in channels.values()):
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
        if f"sensors.{name}.wander" in (truly or {}):
            values += _wander(device.sensors[name], channel, rate, len(seconds), faults)
        for failure in (each for each in failures if each.sensor == name):
            first = int(np.searchsorted(seconds, failure.at, side="right"))
            readings = Readings(seconds, values, channel.noise, quantity.counter, faults)
            values[first:] = SENSOR_TROUBLES[failure.how].spoil(readings, first, failure.severity)
        columns[channel.column] = (values - channel.bias) / channel.gain
    if stated.controller:
        columns[stated.controller.column] = _states(stated.controller, onsets.get("generator_trip"), seconds)
    peaks = {name: response[f"{name}_max"] for name in truth if f"{name}_max" in response}
    if tide:
        truth |= {"tide": (level := tide_at(sea, seconds)), "wave_elevation": truth["wave_elevation"] - level}
    return Trial(np.round(seconds * 1e9).astype(np.int64), columns, truth, peaks)


def _as_built(device: Device, truly: Mapping[str, Any]) -> Device:
    try:
        return device.with_constants(truly) if truly else device
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}".removeprefix(": ") for each in error.errors())
        raise ValueError(f"truly {'; '.join(problems).replace('Value error, ', '')}") from None
    except (TypeError, AttributeError):
        raise ValueError(f"truly {', '.join(truly)}: expected the key of a table, such as float.mass") from None


def _check_surroundings(device: Device, tide: float, current: float) -> None:
    if not 0 <= tide <= device.site.water_depth * device.takes_waves:
        raise ValueError(f"tide = {tide:g} must lie between 0 and the water depth, and needs a device in waves")
    if current and not (abs(current) <= FASTEST_CURRENT and hasattr(device.site, "current")):
        raise ValueError(f"current = {current:g} must be at most {FASTEST_CURRENT:g} m/s, and needs a moored body")


def _standing_by(device: Device, standby: Sequence[float], trip: Onset) -> Onset:
    if not any(each.endswith("generator_trip") for each in _machine_failures(device)):
        raise ValueError(f"standby: {device.id} has no generator to stop")
    start, lasting, every = (*standby, math.nan, 1e18)[:3] if len(standby) == 1 else (*standby, 1e18)[:3]
    if len(standby) > 3 or not (0 <= start < math.inf and 0 < lasting < every < math.inf):
        raise ValueError("standby needs a time and a length in s, and may have a period that is longer than that")
    trip.standby_from, trip.standby_for, trip.standby_every = start, lasting, every
    return trip


def _states(controller: ControllerSection, trip: Onset | None, seconds: Floats) -> Floats:
    """It is starting for the last of each spell."""
    listed = (*controller.standby, *controller.starting)
    operating = controller.operating[0] if controller.operating else max(listed) + 1
    if trip is None:
        return np.full(len(seconds), operating)
    now, soon = (np.array([stands_by(trip, each) for each in (seconds + ahead).tolist()]) for ahead in (0, STARTING))
    return np.where(now, np.where(soon, listed[0], (controller.starting or listed)[0]), operating)


def _wander(sensor: Any, channel: Channel, rate: float, count: int, random: np.random.Generator) -> Floats:
    """A slow error, as of a GNSS fix. It is in the same unit as the noise."""
    from scipy.signal import lfilter  # slow to load

    kept, sd = (
        math.exp(-1 / rate / sensor.wander_time),
        sensor.wander * (channel.noise / sensor.noise if sensor.noise else 1),
    )
    shocks = random.standard_normal(count + 1)
    return np.asarray(sd * lfilter([math.sqrt(1 - kept**2)], [1, -kept], shocks[1:], zi=shocks[:1])[0])


def _machine_failures(device: Device) -> list[str]:
    return device.simulated_failures() if isinstance(device, Breakable) else []


def _read_failure(device: Device, text: str, duration: float) -> Failure:
    name, _, numbers = text.partition("@")
    (sensor, _, how), (moment, graded, degree) = name.rpartition(":"), numbers.partition(":")
    parts = [each for each in _machine_failures(device) if each.endswith(f":{how}")]
    if how in DEFAULT_SEVERITY and name not in possible_failures(device) and parts:
        raise ValueError("name a part that can have this failure")
    if name not in possible_failures(device):
        lacked = name in DEFAULT_SEVERITY or (sensor and how in SENSOR_TROUBLES)
        raise ValueError(f"the device has no such {'sensor' if sensor else 'part'}" if lacked else "unknown failure")
    sensor, part = ("", parts.index(name)) if name in parts else (sensor, 0)
    default = SENSOR_TROUBLES[how].default_severity if sensor else DEFAULT_SEVERITY[how]
    try:
        at, severity = float(moment), float(degree) if graded else default or 1.0
    except ValueError:
        raise ValueError("expected NAME@SECONDS or NAME@SECONDS:SEVERITY") from None
    if not 0 <= at < duration:
        raise ValueError(f"the time must be at least 0 and less than the duration, {duration:g} s")
    if graded and default is None:
        raise ValueError(f"{how} takes no severity")
    signed = bool(sensor) and SENSOR_TROUBLES[how].signed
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
