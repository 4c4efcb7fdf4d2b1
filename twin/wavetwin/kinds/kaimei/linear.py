"""Kudo's equations in regular waves: the motions, an orifice's equivalent damping, and the best loads.

The modes are each chamber's level relative to the hull, then the hull's heave and pitch unless it is fixed.
"""

import math
from dataclasses import dataclass

import numpy as np

from wavetwin.hydrodynamics.coefficients import Coefficients, Complexes
from wavetwin.numerics.compiled import Floats
from wavetwin.parts.air.turbine import ATMOSPHERE, HEAT_RATIO

MOST_CHAMBERS = 24
ITERATIONS = 200
_HARMONIC = 8 / (3 * math.pi)  # the share of a|a| sin|sin| that is a sine


@dataclass(frozen=True, eq=False)
class Vessel:
    water: Coefficients
    mass: Floats  # mode × mode, without the added mass
    stiffness: Floats
    area: Floats  # m², of each chamber
    orifice: Floats  # m², with the coefficient of discharge
    drag: float  # Pa s²/m², at the lips
    air_height: float  # m
    air_density: float  # kg/m³
    draft: float  # m

    @property
    def air_spring(self) -> Floats:
        """N/m of each chamber, were it sealed."""
        return HEAT_RATIO * ATMOSPHERE * self.area / self.air_height

    def impedance(self, frequency: float) -> Complexes:
        """Force per velocity with the chambers open: equation 8."""
        inertia = 1j * frequency * self.mass + self.stiffness / (1j * frequency)
        return np.asarray(self.water.radiation(np.array([frequency]))[0] + inertia)

    def lip_damping(self, speed: Floats) -> Floats:
        """N s/m, at this amplitude of each level's speed."""
        return _HARMONIC * self.drag * self.area * speed

    def orifice_damping(self, flow_speed: Floats) -> Floats:
        """N s/m, where the air leaves as if the level moved at this amplitude of speed: equation 41."""
        return np.asarray(_HARMONIC * self.air_density / 2 * self.area**3 / self.orifice**2 * flow_speed)


@dataclass(frozen=True)
class Motion:
    velocity: Complexes  # of each mode
    flow_speed: Floats  # m/s, the amplitude of each orifice's flow over its chamber's area
    power: float  # W


def move(vessel: Vessel, frequency: float, amplitude: float, loads: Floats | None = None) -> Motion:
    """With these dampings in N s/m, or else with the orifices."""
    count, impedance = len(vessel.area), vessel.impedance(frequency)
    force = vessel.water.force(np.array([frequency]))[0] * amplitude
    speed = flow_speed = np.full(count, frequency * amplitude)
    for _ in range(ITERATIONS):
        damping = vessel.orifice_damping(flow_speed) if loads is None else loads
        passed = 1 / (1 + 1j * frequency * damping / vessel.air_spring)  # the rest of the motion squeezes the air
        on_levels = damping * passed + vessel.lip_damping(speed)
        velocity = np.linalg.solve(impedance + np.diag(np.pad(on_levels, (0, len(force) - count))), force)
        before, found = flow_speed, np.abs(velocity[:count])
        speed, flow_speed = (speed + found) / 2, (flow_speed + found * np.abs(passed)) / 2
        if np.allclose(flow_speed, before, rtol=1e-6, atol=0):
            break
    return Motion(velocity, flow_speed, float(damping @ flow_speed**2) / 2)


def best_loads(vessel: Vessel, frequency: float, amplitude: float) -> Floats:
    """The damping in N s/m of each chamber that absorbs most in all."""
    count, open_impedance = len(vessel.area), vessel.impedance(frequency)
    force, loads = vessel.water.force(np.array([frequency]))[0], None
    for _ in range(4 if vessel.drag else 1):  # the drag at the lips depends on the loads in turn
        speed = np.abs(move(vessel, frequency, amplitude, loads).velocity[:count])
        mobility = np.linalg.inv(open_impedance + np.diag(np.pad(vessel.lip_damping(speed), (0, len(force) - count))))
        # Kudo's hull is fixed and his air stiff. Both motions fold into what the orifices see.
        impedance = np.linalg.inv(mobility[:count, :count] + np.diag(1j * frequency / vessel.air_spring))
        loads = _kudo(impedance, impedance @ (mobility @ force)[:count])
    return np.asarray(loads)


def _kudo(impedance: Complexes, force: Complexes) -> Floats:
    """Equations 27 to 31."""
    adjoint = impedance.conj().T
    loads = first = np.linalg.norm(impedance, axis=1)
    for _ in range(ITERATIONS):
        flow = np.linalg.solve(impedance + np.diag(loads), force)
        weighted = np.linalg.solve(adjoint + np.diag(loads), loads * flow)
        # A chamber may do best wide open or shut, and its load would then run away.
        loads = np.clip(np.abs(adjoint @ weighted) / np.abs(weighted), first / 1e3, first * 1e3)
    return np.asarray(loads)
