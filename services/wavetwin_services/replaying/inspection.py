"""What `wavetwin check` says about a device file and its data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin import Device, watching
from wavetwin.calibration import plausibility
from wavetwin.devices import tuning
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import EMPTY, SECOND, Samples, concatenate, iso
from wavetwin_edge.core.tally import Tally
from wavetwin_services.formatting import amount
from wavetwin_services.replaying.records import read_record
from wavetwin_services.report.reference import Reference
from wavetwin_services.report.summary import Moments

HALF_HOUR = 1800 * SECOND


def describe_device(device: Device) -> Iterator[str]:
    yield f"{device.id}: a valid {device.kind} device"
    observable, unwatched = watching.estimable(device, device.sensors.keys()), watching.unwatched(device, [])
    if "wave_elevation" in observable:
        yield f"Its natural period is {device.natural_period():.3g} s."
    yield "\nQuantities"
    for name, quantity in device.quantities.items():
        if name in device.sensors:
            yield f"  {name:<22}{quantity.unit:<8}measured, in column {device.sensors[name].column!r}"
        elif device.has(name):
            verdict = "estimated" if name in observable else "not revealed by these sensors"
            yield f"  {name:<22}{quantity.unit:<8}{verdict}"
    yield "\nEvents" if device.rules() else "\nNo limits are watched."
    for rule in device.rules():
        side = "beyond ±" if rule.side == "either" else f"{rule.side} "
        unit = device.quantities[rule.quantity].unit.removeprefix("1")
        after = f" within {rule.window:.2g} s of {rule.after}" if rule.after else ""
        remark = " (not watched)" if rule.kind in unwatched else "" if rule.kind in device.limits else " (default)"
        yield f"  {rule.kind:<22}{f'{rule.quantity} {side}{rule.limit:.5g} {unit}'.strip()}{after}{remark}"


def describe_tuning(device: Device) -> Iterator[str]:
    if not isinstance(device, tuning.Tunable):
        raise InputError(f"{device.id}: the kind {device.kind} has no [tuning]")
    return tuning.describe_tuning(device.tuning_class)


def describe_data(device: Device, sources: Sequence[str]) -> Iterator[str]:
    tally, moments = Tally(), defaultdict[str, Moments](Moments)
    count, last, start, spans = 0, 0, EMPTY, dict[str, Any]()
    for block in read_record(device, sources, tally):
        readings = Samples(block.time, device.to_si(block.columns))
        start = start if len(start) >= plausibility.TRIED_SAMPLES else concatenate([start, readings])
        count, last = count + len(block), int(block.time[-1])
        for name, values in readings.columns.items():
            moments[name].add(values)
            if len(heard := block.time[np.isfinite(values)]):
                spans[name] = spans.get(name, heard)[0], heard[-1]
    if not count:
        raise InputError(f"{device.id}: there are no samples")
    warnings: list[str] = []
    for files, understood in tally.kinds.values():
        others = f", and {len(files) - 1} more like it" if len(files) > 1 else ""
        yield f"\n{files[0]}{others}\n  {understood.form}; time from {understood.time}"
        for name, sensor in device.sensors.items():
            if heading := understood.columns.get(sensor.column):
                stated = understood.units.get(sensor.column)
                yield f"  {name:<22}column {heading.strip()!r}" + (f", stated in {stated!r}" if stated else "")
        warnings += plausibility.stated_units(device, understood.units)
    rate = f", usually {SECOND / np.median(np.diff(start.time)):.4g} a second" if count > 1 else ""
    yield f"\n{count} samples from {iso(start.time[0])} to {iso(last)}{rate}"
    for name, moment in moments.items():
        unit = device.quantities[name].unit.removeprefix("1")
        span = f"{moment.low:.5g} to {moment.high:.5g} {unit}".strip() if moment.count else "no values"
        yield f"  {name:<22}{span}, {count - moment.count} missing"
        if not moment.count:
            warnings.append(f"{name} has no values")
        elif spans[name][1] - spans[name][0] < 0.6 * (last - start.time[0]) and not device.quantities[name].switch:
            first, final = map(iso, spans[name])
            warnings.append(
                f"{name} has values only from {first} to {final}; do all the files keep the same time zone?"
            )
    yield from (f"Left out {line}" for line in tally.lines())
    yield from (
        f"Warning: {warning}" for warning in [*warnings, *plausibility.implausible(device, start.time, start.columns)]
    )


def describe_waves(device: Device, paths: Sequence[Path]) -> Iterator[str]:
    """The sea in the first half hours."""
    reference = Reference(paths, device)
    first, last = reference.span()
    yield f"\nWaves from {iso(first)} to {iso(last)}"
    yield from (f"Left out {line}" for line in reference.tally.lines())
    spans = [(start, min(start + HALF_HOUR, last)) for start in range(first, last, HALF_HOUR)[:4]]
    for (start, _), sea in zip(spans, reference.seas(spans), strict=True):
        figures = f"Hm0 {sea.hm0:.2f} m, Te {sea.te:.1f} s, {amount(sea.flux, 'W/m')}" if sea else "no sea state"
        yield f"  from {iso(start)}  {figures}"
