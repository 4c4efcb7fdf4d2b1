"""The natural periods of a device that is built on `mechanics`, and whether it stays where it is put."""

import math
from collections.abc import Iterator, Mapping
from typing import Protocol, runtime_checkable

import numpy as np

from wavetwin.mechanics.assembly import Assembly
from wavetwin.mechanics.kinematics import SLIDE
from wavetwin.mechanics.linear import linearised
from wavetwin.numerics.compiled import Floats

NEUTRAL = 1e-4  # of the waves' frequency: a slower oscillation, or divergence, is rounding
ITERATIONS = 30  # each about halves the distance to the frequency whose added mass is used


@runtime_checkable
class Assembled(Protocol):
    """A device whose mechanism `wavetwin check` can describe."""

    @property
    def assembly(self) -> Assembly: ...

    def coordinates(self) -> Mapping[str, str]:
        """The name and unit of each of the assembly's, in order."""


def natural_periods(assembly: Assembly) -> list[float]:
    """s, undamped, of the coupled mode in which each coordinate moves most. Infinite if neutral, NaN if unstable."""
    from scipy.optimize import linear_sum_assignment  # slow to load

    periods, least = [], (NEUTRAL * assembly.frequency) ** 2
    shapes = _modes(assembly, assembly.frequency)[1]
    energies = np.diag(assembly.inertia)[:, None] * np.abs(shapes) ** 2
    for mode in linear_sum_assignment(energies / energies.sum(axis=0), maximize=True)[1]:
        frequency = assembly.frequency
        for _ in range(ITERATIONS):
            square = float(_modes(assembly, frequency)[0][mode])
            frequency = (frequency + math.sqrt(max(square, least))) / 2
        periods.append(2 * math.pi / frequency if square > least else math.inf if square > -least else math.nan)
    return periods


def instabilities(device: Assembled, periods: list[float]) -> Iterator[str]:
    assembly = device.assembly
    for place, (name, period) in enumerate(zip(device.coordinates(), periods, strict=True)):
        if math.isnan(period):
            yield f"the device is statically unstable in {name}; check the centre of mass and the stiffnesses"
        elif math.isinf(period) and place in assembly.drifting and assembly.tree.links[place].joint == SLIDE:
            yield f"nothing holds the device on station in {name}; add its mooring, or a spring that stands for it"


def radiation_errors(assembly: Assembly) -> Floats:
    """For each coordinate, the RMS error of the reduced impedance over the table's frequencies.

    It is a share of the whole impedance of inertia and radiation, and so about that of the motion away from resonance.
    """
    frequency = assembly.water.frequency
    table = assembly.water.radiation(frequency)
    error, whole = (
        assembly.radiation.impedance(frequency) - table,
        table + 1j * frequency[:, None, None] * assembly.mass,
    )
    return np.asarray(np.sqrt(np.mean(np.abs(np.einsum("fii->fi", error) / np.einsum("fii->fi", whole)) ** 2, axis=0)))


def _modes(assembly: Assembly, frequency: float) -> tuple[Floats, Floats]:
    """The squares of the natural frequencies, rising, and their shapes, with the added mass at this many rad/s."""
    water = assembly.water
    weights = [np.interp(frequency, water.frequency, each) for each in np.eye(len(water.frequency))]
    inertia = assembly.mass + np.tensordot(weights, water.added_mass, 1)
    squares, shapes = np.linalg.eig(np.linalg.solve(inertia, linearised(assembly).stiffness))
    order = np.argsort(squares.real)
    return squares.real[order], np.abs(shapes[:, order])
