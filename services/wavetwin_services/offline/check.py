"""What `wavetwin check` says about a device file and its data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from wavetwin import Device
from wavetwin_edge.readers.files import read_files
from wavetwin_edge.readers.layout import Tally
from wavetwin_edge.samples import SECOND, iso
from wavetwin_services.devices import layout_of
from wavetwin_services.offline.summary import Moments


def describe_device(device: Device) -> Iterator[str]:
    yield f"{device.id}: a valid {device.kind} device"
    revealed = device.revealed(device.sensors.keys())
    yield "\nQuantities"
    for name, quantity in device.quantities.items():
        if name in device.sensors:
            yield f"  {name:<22}{quantity.unit:<8}measured, in column {device.sensors[name].column!r}"
        elif device.has(name):
            verdict = "estimated" if name in revealed else "not revealed by these sensors"
            yield f"  {name:<22}{quantity.unit:<8}{verdict}"
    yield "\nEvents"
    for rule in device.rules():
        side = "beyond ±" if rule.side == "either" else f"{rule.side} "
        unit = device.quantities[rule.quantity].unit.removeprefix("1")
        after = f" within {rule.window:.2g} s of {rule.after}" if rule.after else ""
        remark = (
            " (not watched)" if rule.quantity not in revealed else "" if rule.kind in device.limits else " (default)"
        )
        yield f"  {rule.kind:<22}{f'{rule.quantity} {side}{rule.limit:.5g} {unit}'.strip()}{after}{remark}"


def describe_data(device: Device, files: Sequence[Path]) -> Iterator[str]:
    tally, moments = Tally(), defaultdict[str, Moments](Moments)
    count = first = last = 0
    for block in read_files(files, layout_of(device), tally):
        first, last, count = first if count else int(block.time[0]), int(block.time[-1]), count + len(block)
        for name, values in device.to_si(block.columns).items():
            moments[name].add(values)
    rate = f", {(count - 1) / (last - first) * SECOND:.4g} a second" if count > 1 else ""
    yield f"\n{count} samples from {iso(first)} to {iso(last)}{rate}"
    for name, seen in moments.items():
        span = (
            f"{seen.low:.5g} to {seen.high:.5g} {device.quantities[name].unit.removeprefix('1')}".strip()
            if seen.count
            else "no values"
        )
        yield f"  {name:<22}{span}, {count - seen.count} missing"
    yield from (f"Left out {line}" for line in tally.lines())
