"""Fitting constants, offsets and noise levels to records.

The filter already learns gains and offsets. Calibration runs it over the records, moves what it learned
into the device's constants, and repeats until nothing moves. So a first guess may be far off.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wavetwin.calibration.constants import HYDRODYNAMICS, Finding, applied
from wavetwin.calibration.excerpt import Records
from wavetwin.devices import units
from wavetwin.devices.schema import Device
from wavetwin.devices.uncertain_constants import Constant
from wavetwin.filtering.model import Parameter
from wavetwin.numerics.compiled import Floats
from wavetwin.twin import Twin

MOST_PASSES = 12
DETERMINED = 0.6  # the most of its prior sd that a parameter may keep
NOISE_SAMPLES = 200_000
ZERO_BAND = 0.1  # of its sd: a parameter so near zero is being held there by its bound
AT_ZERO = "the fit ran into its limit of zero"


@dataclass(frozen=True)
class _Learned:
    value: float
    sd: float
    determined: bool


def fit(device: Device, records: Records) -> list[Finding]:
    """The standard deviations assume that the model's form is right."""
    noises = _noise_levels(device, records)
    fitted = applied(device, noises)
    found: dict[str, Finding] = {}
    for _ in range(MOST_PASSES):
        learned = _learn(fitted, records)
        findings = [_finding(fitted, constant, learned) for constant in fitted.uncertain_constants()]
        findings += _offsets(fitted, learned)
        moved = [
            each
            for each in findings
            if each.value is not None and abs(each.value - fitted.constant(each.key)) > each.sd
        ]
        # A constant that an earlier pass has moved stays moved, even if this one is less sure of it.
        found |= {
            each.key: each for each in findings if each.value is not None or found.get(each.key, each).value is None
        }
        try:
            fitted = applied(fitted, findings)
        except ValueError:
            raise ValueError("the records call for an impossible device; check the sensors' units and signs") from None
        if not moved:
            break
    reason = "it takes a free-decay test"
    body = device.oscillator()
    unidentifiable = (
        [Finding(f"{body.table}.{key}", unit, reason=reason) for key, unit in HYDRODYNAMICS.items()] if body else []
    )
    return [*found.values(), *unidentifiable, *noises]


def _learn(device: Device, records: Records) -> dict[str, _Learned]:
    twin, variables = Twin(device, cross_checks=False), device.model().variables
    names = [name for name in twin.units if name not in device.quantities]
    paths: dict[str, list[Floats]] = {name: [] for name in names}
    sds: dict[str, float] = {}
    for time, columns in records():
        update = twin.update(time, device.to_si(columns))
        for name in names:
            paths[name].append(update.columns[name][::-50][::-1].copy())
            sds[name] = float(update.columns[f"{name}_sd"][-1])
    learned = {}
    for name, parts in paths.items():
        path, variable = np.concatenate(parts), variables.get(name)
        # The filter's own sd assumes a true model. How much the value wandered shows the rest.
        sd = math.hypot(sds[name], float(path[len(path) // 2 :].std()))
        if isinstance(variable, Parameter):
            far = abs(path[-1] - variable.start) > 3 * sd
            learned[name] = _Learned(float(path[-1]), sd, far or sd < DETERMINED * variable.sd)
    return learned


def _finding(device: Device, constant: Constant, learned: Mapping[str, _Learned]) -> Finding:
    main = constant.main
    if main not in learned:
        return Finding(constant.key, constant.unit, reason="these sensors cannot reveal it")
    if not learned[main].determined:
        return Finding(constant.key, constant.unit, reason="these records do not pin it down")
    if constant.equals:
        value, sd = max(learned[main].value, 0.0), learned[main].sd
        return Finding(constant.key, constant.unit, value, sd, caveat=AT_ZERO if value < ZERO_BAND * sd else "")
    gains = [
        (learned[name], power) for name, power in constant.gains.items() if name in learned and learned[name].determined
    ]
    value = device.constant(constant.key) * math.prod(gain.value**power for gain, power in gains)
    last = constant.key[constant.key.rfind(".") :]  # the same key of several parts, such as each chain's weight
    sharing = sum(each.gains == constant.gains and each.key.endswith(last) for each in device.uncertain_constants())
    caveat = f"one factor is fitted for {sharing} such constants together" if sharing > 1 else ""
    sd = value * math.hypot(*(gain.sd / gain.value for gain, _ in gains))
    return Finding(constant.key, constant.unit, value, sd, caveat=caveat)


def _offsets(device: Device, learned: Mapping[str, _Learned]) -> list[Finding]:
    findings = []
    for name, channel in device.channels().items():
        sensor, offset = device.sensors[name], learned.get(f"{name}_offset")
        # The offset of a level is the tide, which is no property of the sensor.
        if offset is not None and abs(offset.value) > offset.sd and device.quantities[name].unit != "m":
            factor = channel.gain / sensor.scale
            unit = sensor.unit or device.quantities[name].unit
            findings.append(
                Finding(f"sensors.{name}.offset", unit, sensor.offset - offset.value / factor, offset.sd / factor)
            )
    return findings


def _noise_levels(device: Device, records: Records) -> list[Finding]:
    """From fourth differences, which keep white noise (times √70) and all but erase the waves."""
    differences: dict[str, list[Floats]] = {name: [] for name in device.sensors if not device.quantities[name].switch}
    # To the unit of its noise, which is not always that of its column: a latitude's is in m.
    channels, si = device.channels(), {name: each.unit for name, each in device.quantities.items()}
    scales = {
        name: channels[name].gain / units.factor(device.sensors[name].unit or si[name], si[name])
        for name in differences
    }
    for _, columns in records():
        for name, parts in differences.items():
            if sum(map(len, parts)) < NOISE_SAMPLES:
                values = columns[channels[name].column] * scales[name]
                parts.append(np.diff(values[np.abs(values) < 1e30], 4))
    findings = []
    for name, parts in differences.items():
        sensor, sizes = device.sensors[name], np.abs(np.concatenate(parts))
        key, unit = f"sensors.{name}.noise", sensor.unit or device.quantities[name].unit
        # Nine in ten of a Gaussian's values lie within 1.645 sd; snaps and spikes lie beyond.
        noise = float(np.quantile(sizes, 0.9)) / 1.645 / math.sqrt(70) if len(sizes) >= 100 else None
        if noise is None:
            findings.append(Finding(key, unit, reason="too few readings"))
        elif noise < sensor.noise / 20 or noise == 0:
            findings.append(Finding(key, unit, reason="the readings have been smoothed, which hides their noise"))
        else:
            findings.append(Finding(key, unit, noise, 2 * noise / math.sqrt(len(sizes))))
    return findings
