"""What `wavetwin response` prints and draws."""

from collections.abc import Sequence
from pathlib import Path

from wavetwin import Device
from wavetwin.analysis.response import response
from wavetwin_edge.core.errors import InputError
from wavetwin_services.formatting import prefixed, words

MOST_PERIODS = 2000
STILL = 1e-3  # per m of wave: the least that an axis spans, so that rounding errors do not look like motion


def response_table(device: Device, periods: str, height: float | None) -> list[dict[str, float]]:
    if not device.motions:
        raise InputError(f"a device of kind {device.kind} has no part that swings with the waves, and so no response")
    try:
        seconds = [float(part) for part in periods.split(",")]
    except ValueError:
        raise InputError(f"--periods {periods[:40]!r} is not a list of seconds such as 4,5,6") from None
    if len(seconds) > MOST_PERIODS:
        raise InputError(f"--periods has more than {MOST_PERIODS} values")
    try:
        return [response(device, period, height) for period in seconds]
    except ValueError as error:
        raise InputError(f"--{error}") from None


def as_csv(rows: Sequence[dict[str, float]]) -> str:
    return "\n".join([",".join(rows[0]), *(",".join(f"{value:.6g}" for value in row.values()) for row in rows)])


def draw(device: Device, rows: Sequence[dict[str, float]], height: float | None, path: Path) -> None:
    from wavetwin_services.report import drawing  # slow to load

    table = {name: [row[name] for row in sorted(rows, key=lambda row: row["period"])] for name in rows[0]}
    motions = [name for name in device.motions if name in table]
    figure, axes = drawing.stacked(len(motions) + 1)
    for axis, name in zip(axes, motions, strict=False):
        axis.plot(table["period"], table[name], ".-", color=drawing.ESTIMATE)
        axis.set_ylim(0, max(1.1 * max(table[name]), STILL))
        drawing.name_panel(axis, f"{words(name)}, {device.quantities[name].unit} per m of wave")
    most = max(table["mean_power"]) or max(table["power_bound"])
    unit, scale = prefixed("W", most)
    for name, style, colour in ("mean_power", ".-", drawing.ESTIMATE), ("power_bound", "--", drawing.MEASURED):
        axes[-1].plot(table["period"], [value / scale for value in table[name]], style, color=colour)
    wave = "small waves, scaled to an amplitude of 1 m" if height is None else f"waves {height:g} m high"
    drawing.name_panel(axes[-1], f"absorbed power in {wave}, {unit}; dashed: its theoretical bound")
    axes[-1].set(ylim=(0, 2 * most / scale), xlabel="period, s")
    drawing.save(figure, path)
