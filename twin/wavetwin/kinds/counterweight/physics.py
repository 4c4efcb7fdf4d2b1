"""The forces on a float and counterweight, shared by the simulator and the filter's model."""

import math

from wavetwin.compiled import clip, inlined
from wavetwin.parts.oscillator import implicit_share
from wavetwin.parts.wire import TensionPulley, Wire


class Float:
    mass: float  # kg, with the added mass
    stiffness: float  # N/m, hydrostatic
    damping: float  # N s/m, by radiation
    drag: float  # N s²/m²
    draft: float  # m, at rest
    height: float  # m
    frequency: float  # rad/s, of free heave


class Drive:
    """The drive pulley with its counterweight and generator."""

    radius: float  # m
    inertia: float  # kg m², with the counterweight
    damping: float  # N m s
    friction: float  # N m, dry
    creep: float  # rad/s, below which dry friction fades out
    torque_per_amp: float  # N m/A, at the pulley
    amps_falling: float  # A per rad/s; zero where the ratchet freewheels
    amps_rising: float
    resistance: float  # Ω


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


@inlined
def amps_per_spin(spin: float, drive: Drive) -> float:
    return drive.amps_falling if spin < 0 else drive.amps_rising


@inlined
def turn(spin: float, torque: float, damping: float, friction: float, load: float, drive: Drive, dt: float) -> float:
    """The pulley's next speed in rad/s under the wire's `torque`. `load` scales the generator's braking."""
    drag = damping + friction / math.sqrt(spin**2 + drive.creep**2)
    braking = load * drive.torque_per_amp
    decay = (drag + braking * amps_per_spin(spin, drive)) * dt / drive.inertia
    share = implicit_share(decay)
    free = spin * (1 - (1 - share) * decay) + torque * dt / drive.inertia
    # The ratchet goes by the new speed, whose sign is that of `free`.
    return free / (1 + share * (drag + braking * amps_per_spin(free, drive)) * dt / drive.inertia)
