"""The forces on a float and counterweight, shared by the simulator and the filter's model."""

import math

from wavetwin.numerics.compiled import clip, inlined
from wavetwin.parts.drivetrain.drive import Drive
from wavetwin.parts.line.wire import TensionPulley, Wire


class Float:
    mass: float  # kg, with the added mass
    stiffness: float  # N/m, hydrostatic
    damping: float  # N s/m, by radiation
    drag: float  # N s²/m²
    draft: float  # m, at rest
    height: float  # m
    frequency: float  # rad/s, of free heave


class Rig:
    buoy: Float
    drive: Drive
    wire: Wire
    pulley: TensionPulley
    rest_tension: float  # N
    rest_offset: float  # m, of the tension pulley
    rest_detour: float  # m
    bounce_frequency: float  # rad/s, of the counterweight on the bare wire


@inlined
def wetness(immersion: float, buoy: Float) -> float:
    """The share of the waves' dynamic forces that reach the float. They fade as its keel leaves the water."""
    return clip(immersion / (0.25 * buoy.draft), 0.0, 1.0)


@inlined
def water_force(immersion: float, attenuation: float, buoy: Float) -> float:
    """Buoyancy in N beyond that at rest. `attenuation` is how much less of the wave, in m, the keel feels."""
    return buoy.stiffness * (clip(immersion, 0.0, buoy.height) - buoy.draft - wetness(immersion, buoy) * attenuation)


def usual_damper(buoy: Float) -> float:
    """N s/m that a generator without a resistor is taken to brake with: a quarter of the critical damping."""
    return math.sqrt(buoy.stiffness * buoy.mass) / 2
