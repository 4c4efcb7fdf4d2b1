"""What `wavetwin check` says about a device file and its data."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin import Device
from wavetwin.calibration import plausibility, stability
from wavetwin.devices import tuning
from wavetwin.devices.mistakes import Mistake
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.installation.inspection import inspect
from wavetwin.installation.notices import UNEXPLAINED
from wavetwin.installation.recording import MOST_SAMPLES
from wavetwin.installation.survey import Survey
from wavetwin.limits import coverage
from wavetwin.mechanics.elements.lines import Line
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import EMPTY, SECOND, Samples, concatenate, iso
from wavetwin_edge.core.tally import Tally
from wavetwin_services.formatting import amount, percent
from wavetwin_services.replaying.records import read_record
from wavetwin_services.report.reference import Reference
from wavetwin_services.report.summary import Moments

HALF_HOUR = 1800 * SECOND
NAMES = 22  # the width of their column, at the least


def describe_device(device: Device) -> Iterator[str]:
    yield f"{device.id}: a valid {device.kind} device"
    observable, unwatched = coverage.estimable(device, device.sensors.keys()), coverage.unwatched(device, [])
    if device.sensors and "wave_elevation" in observable and not isinstance(device, stability.Assembled):
        yield f"Its natural period is {device.natural_period():.3g} s."
    yield from device.remarks()
    width = _width(
        [*filter(device.has, device.quantities), *device.monitored_units(), *(rule.kind for rule in device.rules())]
    )
    if isinstance(device, stability.Assembled):
        yield from _describe_mechanism(device, width)
    yield from ["\nQuantities"] * device.has_model
    for name, quantity in device.quantities.items():
        if name in device.sensors:
            yield f"  {name:<{width}}{quantity.unit:<8}measured, in column {device.sensors[name].column!r}"
        elif device.has(name):
            verdict = "estimated" if name in observable else "not revealed by these sensors"
            yield f"  {name:<{width}}{quantity.unit:<8}{verdict}"
    yield from ["\nChannels"] * bool(device.monitored())
    for name, channel in device.monitored().items():
        yield f"  {name:<{width}}{channel.unit:<7} in column {channel.column!r}" + f", bit {channel.bit}" * (
            channel.bit is not None
        )
    defaults = device.default_limits()
    yield "\nEvents" if device.rules() else "\nNo limits are watched."
    for rule in device.rules():
        side = "beyond ±" if rule.side == "either" else f"{rule.side} "
        unit = device.unit_of(rule.quantity).removeprefix("1")
        after = f" within {rule.window:.2g} s of {rule.after}" if rule.after else ""
        remark = " (not watched)" if rule.kind in unwatched else " (default)" * (rule in defaults)
        yield f"  {rule.kind:<{width}}{f'{rule.quantity} {side}{rule.limit:.5g} {unit}'.strip()}{after}{remark}"
    yield from _describe_failures(device, width)


def _describe_failures(device: Device, width: int) -> Iterator[str]:
    modes, lines = device.model().failures if device.sensors else (), list[str]()
    for kind in FAILURES:
        parts = defaultdict[str, list[str]](list)
        for part in dict.fromkeys(mode.part for mode in modes if mode.kind == kind):
            own = [mode for mode in modes if (mode.kind, mode.part) == (kind, part)]
            shown = [mode.shows_on(device.sensors.keys()) for mode in own]
            if all(shown):
                parts["looked for"].append(part)
            else:
                parts[
                    "found only if severe" if any(shown) else "not looked for, since these sensors cannot show it"
                ].append(part)
        lines += (
            f"  {kind:<{width}}{verdict}: {', '.join(names)}".removesuffix(": ") for verdict, names in parts.items()
        )
    yield from ["\nFailures of the machine", *lines] if lines else ()


def _width(names: Iterable[str]) -> int:
    return max([NAMES, *(len(name) + 2 for name in names)])


def _describe_mechanism(device: stability.Assembled, width: int) -> Iterator[str]:
    assembly = device.assembly
    periods, errors = stability.natural_periods(assembly), stability.radiation_errors(assembly)
    yield f"\n{'Degrees of freedom':<{width + 10}}{'natural period':<18}error of the radiation's fit"
    for (name, unit), period, error in zip(device.coordinates().items(), periods, errors, strict=True):
        swing = "unstable" if math.isnan(period) else "none" if math.isinf(period) else amount(period, "s")
        yield f"  {name:<{width}}{unit:<8}{swing:<18}{percent(round(error, 4))}"
    yield f"Radiation is fitted with {assembly.radiation.states} states."
    yield from (f"Warning: {warning}" for warning in stability.instabilities(device, periods))
    if lines := {part.name: part.element for part in assembly.parts if isinstance(part.element, Line)}:
        yield "\nTension at rest"
        yield from (f"  {name:<{width}}{amount(line.rest_tension(assembly.site), 'N')}" for name, line in lines.items())


def describe_tuning(device: Device) -> Iterator[str]:
    if not isinstance(device, tuning.Tunable):
        raise InputError(f"{device.id}: the kind {device.kind} has no [tuning]")
    return tuning.describe_tuning(device.tuning_class)


def describe_data(device: Device, sources: Sequence[str], mistakes: list[Mistake] | None = None) -> Iterator[str]:
    """Those that it finds in the installation are added to `mistakes`."""
    tally, moments = Tally(), defaultdict[str, Moments](Moments)
    count, last, start, spans = 0, 0, EMPTY, dict[str, Any]()
    for block in read_record(device, sources, tally):
        readings = Samples(block.time, device.to_si(block.columns))
        start = start if len(start) >= MOST_SAMPLES else concatenate([start, readings])
        count, last = count + len(block), int(block.time[-1])
        for name, values in readings.columns.items():
            moments[name].add(values)
            if len(heard := block.time[np.isfinite(values)]):
                spans[name] = spans.get(name, heard)[0], heard[-1]
    if not count:
        raise InputError(f"{device.id}: there are no samples")
    warnings, width = list[str](), _width([*device.sensors, *device.monitored()])
    for files, understood in tally.kinds.values():
        others = f", and {len(files) - 1} more like it" if len(files) > 1 else ""
        yield f"\n{files[0]}{others}\n  {understood.form}; time from {understood.time}"
        for name, sensor in {**device.channels(), **device.monitored()}.items():
            if heading := understood.columns.get(sensor.column):
                stated = understood.units.get(sensor.column)
                yield f"  {name:<{width}}column {heading.strip()!r}" + (f", stated in {stated!r}" if stated else "")
        if unused := understood.unused():
            yield f"  Not used, and not sent: {', '.join(repr(each[:60]) for each in unused[:50])}"
        warnings += plausibility.stated_units(device, understood.units)
    rate = f", usually {SECOND / np.median(np.diff(start.time)):.4g} a second" if count > 1 else ""
    yield f"\n{count} samples from {iso(start.time[0])} to {iso(last)}{rate}"
    for name, moment in moments.items():
        unit = device.unit_of(name).removeprefix("1")
        span = f"{moment.low:.5g} to {moment.high:.5g} {unit}".strip() if moment.count else "no values"
        yield f"  {name:<{width}}{span}, {count - moment.count} missing"
        if not moment.count:
            warnings.append(f"{name} has no values")
        elif (
            name in device.sensors
            and spans[name][1] - spans[name][0] < 0.6 * (last - start.time[0])
            and not device.quantities[name].switch
        ):
            first, final = map(iso, spans[name])
            warnings.append(
                f"{name} has values only from {first} to {final}; do all the files keep the same time zone?"
            )
    yield from tally.sentences()
    if device.sensors:
        sensed = start.with_columns([name for name in start.columns if name in device.sensors])
        found, learned, in_waves = inspect(device, start.time, start.columns)
        (mistakes if mistakes is not None else []).extend([*found.mistakes, *learned])
        yield from _describe_installation(found, learned, in_waves)
        named = {name for each in found.mistakes for name in each.sensors}
        warnings += plausibility.implausible(
            device, {name: sensed.columns[name] for name in sensed.columns if name not in named}
        )
    yield from (f"Warning: {warning}" for warning in warnings)


def _describe_installation(found: Survey, learned: Sequence[Mistake], in_waves: bool) -> Iterator[str]:
    """The gravest first."""
    yield "\nInstallation"
    if not found.fits:
        yield f"  Error: {UNEXPLAINED}"
        yield from (f"    perhaps {each}" for each in found.guesses)
    for each in sorted([*found.mistakes, *learned], key=lambda each: each.usual):
        yield f"  {'Absorbed' if each.usual else 'Error'}: {each}"
        yield from (f"    or {rival}" for rival in each.rivals)
    if found.fits and not (found.mistakes or learned):
        yield "  No mistake shows in this record."
    if not in_waves:
        yield "  It has too little movement to show a wrong sign, unit or lag. Check again on a record in waves."


def describe_waves(device: Device, paths: Sequence[Path]) -> Iterator[str]:
    """The sea in the first half hours."""
    reference = Reference(paths, device)
    first, last = reference.span()
    yield f"\nWaves from {iso(first)} to {iso(last)}"
    spans = [(start, min(start + HALF_HOUR, last)) for start in range(first, max(last, first + 1), HALF_HOUR)]
    for (start, _), sea in zip(spans[:4], reference.seas(spans), strict=False):
        figures = f"Hm0 {sea.hm0:.2f} m, Te {sea.te:.1f} s, {amount(sea.flux, 'W/m')}" if sea else "no sea state"
        yield f"  from {iso(start)}  {figures}"
    yield from reference.tally.sentences()
