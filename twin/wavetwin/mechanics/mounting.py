"""How an IMU is turned and where an antenna stands, as parameters of the filter. No crew mounts them as drawn."""

from collections.abc import Iterator, Mapping, Set

import numpy as np

from wavetwin.filtering.model import Parameter, any_of
from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly, Readout
from wavetwin.mechanics.failures import ALIGNED
from wavetwin.mechanics.records import Constants

TURNS, SHIFTS = ("roll", "pitch", "yaw"), ("x", "y", "z")
REACH = 5.0  # sd, beyond which it is not askew but mounted another way


def names(box: str, *, is_antenna: bool) -> list[str]:
    """Of the box's three parameters: a rotation vector in rad, or a shift in m, along the body's axes at rest."""
    return [f"{box}_{each}_offset" for each in (SHIFTS if is_antenna else TURNS)]


def parameters(
    assembly: Assembly, fitted: Set[str], constants: Constants, places: Iterator[int]
) -> Iterator[tuple[int, str, Parameter]]:
    """Each with its place among the variables, which is also written into the probes."""
    tuning, readouts = constants.tuning, {name: each for name, each in assembly.readouts.items() if name in fitted}
    for box in dict.fromkeys(each.box for each in readouts.values() if each.box):
        own = {name: each for name, each in readouts.items() if each.box == box}
        first, rows = next(iter(own.values())), [next(places) for _ in range(3)]
        is_antenna = first.reads == probes.DISPLACEMENT
        for name, probe in zip(assembly.readouts, constants.probes.each, strict=False):
            if name in own:
                setattr(probe, "shift" if is_antenna else "turn", rows[0])
        if is_antenna:  # its height shows against an IMU's motion; alone, it could not be told from the hull's
            sds = [tuning.antenna_error * any(each.box not in ("", box) for each in readouts.values())] * 3
        else:
            sds = [tuning.mounting_error * each for each in _shown_turns(assembly, own, readouts)]
        for row, name, sd in zip(rows, names(box, is_antenna=is_antenna), sds, strict=True):
            unit, lasting = "m" if is_antenna else "rad", tuning.mounting_time / assembly.frequency
            # A tilt is integrated, and cannot wait. An antenna's place would take in the first guesses of the motion.
            yield row, name, Parameter(0.0, sd, -REACH * sd, REACH * sd, unit, any_of(*own), lasting, not is_antenna)


def _shown_turns(assembly: Assembly, own: Mapping[str, Readout], readouts: Mapping[str, Readout]) -> list[bool]:
    """Gravity shows a tilt to a level accelerometer. Only a sensor that is tied to the earth shows a yaw."""
    axes = np.abs([each.axis for each in own.values() if each.reads == probes.SPECIFIC_FORCE]).max(axis=0) > ALIGNED
    axes &= len(own) > 2  # fewer are lone instruments, whose bias takes up a tilt
    is_tied = any(
        (each.reads == probes.DISPLACEMENT and not each.axis[2])
        or (each.reads == probes.FORCE and each.index not in assembly.behaviours)
        for each in readouts.values()
    )
    return [axes[1], axes[0], axes[0] and axes[1] and is_tied]
