"""What `wavetwin check --plot` draws: a panel method's tables, and the filter's fit to them."""

from pathlib import Path

import numpy as np

from wavetwin import Device
from wavetwin.calibration.stability import Assembled
from wavetwin_edge.core.errors import InputError
from wavetwin_services.formatting import prefixed, words
from wavetwin_services.report import drawing

UNITS = {"m": ("kg", "N*s/m", "N/m"), "rad": ("kg*m^2", "N*m*s", "N*m/m")}
FAINT = 1e-3  # of the inertia and its impedance: an axis spans at least this, so that noise looks like nothing
HEADINGS = 36  # over which the largest wave force is sought


def draw_hydrodynamics(device: Device, path: Path) -> None:
    """A row for each coordinate."""
    if not isinstance(device, Assembled):
        raise InputError(f"--plot: a device of kind {device.kind} has no table of coefficients to draw")
    assembly = device.assembly
    table = assembly.water.frequency
    fine = np.linspace(table[0], table[-1], 300)
    given, fitted = assembly.water.radiation(table), assembly.radiation.impedance(fine)
    largest = np.max([np.abs(assembly.loads.at(table, each)) for each in np.linspace(0, 2 * np.pi, HEADINGS + 1)], 0)
    figure, axes = drawing.grid(assembly.count, 3)
    for place, ((name, unit), row) in enumerate(zip(device.coordinates().items(), axes, strict=True)):
        ours, theirs = fitted[:, place, place], given[:, place, place]
        least = FAINT * assembly.inertia[place, place] * assembly.frequency ** np.arange(3)
        curves = {
            "added mass": (theirs.imag / table, fine, ours.imag / fine),
            "damping": (theirs.real, fine, ours.real),
            "wave force": (np.abs(assembly.water.excitation[:, place]), table, largest[:, place]),
        }
        for axis, (title, (dots, along, line)), si, floor in zip(row, curves.items(), UNITS[unit], least, strict=True):
            label, scale = prefixed(si, size := max(np.abs(dots).max(), np.abs(line).max(), floor))
            axis.plot(table, dots / scale, ".", color=drawing.MEASURED, markersize=4)
            if along is fine:
                axis.plot(along, line / scale, color=drawing.ESTIMATE, linewidth=1.2)
            elif assembly.loads.harmonics:
                axis.plot(along, line / scale, "--", color=drawing.MEASURED, linewidth=1)
            axis.set_ylim(min(dots.min(), line.min(), 0) / scale - 0.05 * size / scale, 1.1 * size / scale)
            axis.ticklabel_format(axis="y", style="plain")
            drawing.name_panel(axis, f"{words(name)}: {title}, {label}")
    key = f"Dots: the file, in waves towards {np.degrees(assembly.heading):.0f}°."
    key += f" Line: the filter's fit, with {assembly.radiation.states} states."
    figure.supxlabel(
        f"Frequency, rad/s. {key}{' Dashed: the most at any heading.' * bool(assembly.loads.harmonics)}", size=9
    )
    drawing.save(figure, path)
