"""A mechanism in small waves: its equations linearised about rest, and solved with the panel method's own tables."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wavetwin.hydrodynamics.coefficients import Complexes
from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly
from wavetwin.mechanics.kinematics import move
from wavetwin.mechanics.mechanism import OWN, Work, accelerate, advance_elements
from wavetwin.mechanics.mooring import arrange_at_rest
from wavetwin.numerics.compiled import Floats, build

SMALL = 1e-7  # of a variable's scale: a nudge that leaves no drag, and is still far above rounding
INSTANT = 1e-4  # radians of the fastest motion, over which the rate of an element's own state is taken


class Linearised:
    """Its variables are the positions, the velocities, and the elements' own states."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._mechanism, self._probes = assembly, assembly.mechanism(), assembly.probes()
        count, self._work = assembly.count, build(Work)
        own = dict(self._own_scales())
        self._own = list(own)
        scales = np.concatenate([assembly.travel, assembly.travel * assembly.frequency, list(own.values())])
        nudges = np.diag(SMALL * scales)
        slopes = np.array([(self._rates(each) - self._rates(-each)) / (2 * each.sum()) for each in nudges]).T
        self.forces, self._own_rates, self._loads, self._readings = np.split(
            slopes, np.cumsum([count, len(own), len(assembly.parts)])
        )
        self.stiffness = -self.forces[:, :count]
        # All now: a chain is solved from its last solution, so a later call could differ in the last bit.
        nothing, readouts = np.zeros(len(scales)), slice(-len(self._readings), None)
        self.at_rest = self._rates(nothing)[readouts]
        by_acceleration = [self._rates(nothing, each)[readouts] - self.at_rest for each in np.eye(count)]
        # Of each readout to a position, a velocity and an acceleration: order × readout × coordinate.
        self.sensitivities = np.array(
            [self._readings[:, :count], self._readings[:, count : 2 * count], np.transpose(by_acceleration)]
        )

    def amplitudes(self, frequency: float) -> tuple[Complexes, float]:
        """Of the readouts, and the mean W that the take-offs absorb, in a wave of 1 m amplitude and this many rad/s."""
        assembly, s, count = self._assembly, 1j * frequency, self._assembly.count
        moving = np.vstack([np.eye(count), s * np.eye(count)])
        own = np.linalg.solve(
            s * np.eye(len(self._own)) - self._own_rates[:, 2 * count :], self._own_rates[:, : 2 * count] @ moving
        )
        variables, loads = np.vstack([moving, own]), assembly.loads.at(np.array([frequency]), assembly.heading)[0]
        impedance = (
            s**2 * assembly.mass + s * assembly.tables.radiation(np.array([frequency]))[0] - self.forces @ variables
        )
        position = np.linalg.solve(impedance, loads[:count])
        waves = [loads[each.column] if each.column != probes.NO_COLUMN else 0 for each in assembly.readouts.values()]
        forces, speeds = self._loads @ variables @ position, s * assembly.leverages @ position
        absorbing = [part.element.delivers_power for part in assembly.parts]
        readings = (self._readings @ variables + s**2 * self.sensitivities[2]) @ position + waves
        return readings, float((forces * speeds.conj()).real @ absorbing / 2)

    def _own_scales(self) -> Iterator[tuple[int, float]]:
        assembly = self._assembly
        for index, behaviour in assembly.behaviours.items():
            for place, name in enumerate(assembly.own_variables(index), assembly.first_variables[index] + OWN):
                yield place, (behaviour.variables[name].sd if name in behaviour.variables else 0.0) or 1.0

    def _rates(self, nudge: Floats, acceleration: Any = 0.0) -> Floats:
        """The forces on the coordinates, the rates of the elements' own states, their forces, and the readouts."""
        mechanism, work, motion, count = self._mechanism, self._work, self._assembly.rest(), self._assembly.count
        motion.position[:count], motion.velocity[:count] = nudge[:count], nudge[count : 2 * count]
        motion.variables[self._own] += nudge[2 * count :]
        arrange_at_rest(mechanism, motion, work)
        accelerate(mechanism, motion, work)
        work.acceleration[:count] = acceleration
        move(mechanism.tree, motion.velocity, work.acceleration, work.poses)
        readings = [probes.read(each, mechanism, motion, work) for each in self._probes.each[: int(self._probes.count)]]
        loads = [each.port.force for each in work.elements[: len(self._assembly.parts)]]
        before, dt = motion.variables[self._own], INSTANT / mechanism.fastest
        advance_elements(mechanism, motion, work, dt)
        return np.concatenate([work.force[:count], (motion.variables[self._own] - before) / dt, loads, readings])


@functools.lru_cache(maxsize=8)
def linearised(assembly: Assembly) -> Linearised:
    return Linearised(assembly)


def small_wave_response(assembly: Assembly, period: float, motions: Iterable[str]) -> dict[str, float]:
    """The RAO of each of these readouts, and `mean_power` in W for an amplitude of one metre."""
    readings, power = linearised(assembly).amplitudes(2 * np.pi / period)
    amplitudes = dict(zip(assembly.readouts, np.abs(readings).tolist(), strict=True))
    return {name: amplitudes[name] for name in motions} | {"mean_power": power}
