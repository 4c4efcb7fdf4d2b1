"""The loads on a rotor in a stream, and its simulator. Currents are in m/s, speeds in rad/s."""

import math
from typing import Annotated

import numpy as np

from wavetwin.numerics.compiled import Floats, compiled, flatten, inlined, layout
from wavetwin.parts.damage import DAMAGE, LEAST_FRICTION, SOUND, Damage, added_friction, remaining
from wavetwin.parts.waves import Transfer, Waves, signal_at, wavenumber

POINTS = 64  # of each curve, evenly spaced in tip-speed ratio
STRIPS = 5  # horizontal, in which the simulator takes the swept area
SHEAR = 1 / 7  # the current grows with this power of the height above the bed
THRUST_RIPPLE = 0.5  # of the torque's, as a blade's drag stays when its lift is gone
OVERTONE = 0.3  # of the simulated ripple, at twice its frequency: a blade gains less downstream
TIDE_PERIOD = 44714.0  # s, of the moon's semidiurnal tide


class Rotor:
    radius: float  # m
    inertia: float  # kg m²
    force_factor: float  # kg/m: ½ ρ A
    last_ratio: float  # of the curves
    torque_curve: Annotated[Floats, POINTS]
    thrust_curve: Annotated[Floats, POINTS]
    rated_current: float
    rated_speed: float
    rated_torque: float  # N m
    blades: float  # on a vertical axis, where each pass of one gives a ripple; else zero
    ripple: float  # of the torque, as a share of its mean


ROTOR = layout(Rotor)


@inlined
def loads(current: float, speed: float, rotor: Rotor) -> tuple[float, float]:
    """The stream's torque in N m and thrust in N. Past its table the torque goes on falling, and the thrust stays."""
    ratio = max(speed, 0.0) * rotor.radius / max(abs(current), 1e-3 * rotor.rated_current)
    force, step = rotor.force_factor * current**2, rotor.last_ratio / (POINTS - 1)
    return (
        force * rotor.radius * signal_at(rotor.torque_curve, step, ratio),
        force * signal_at(rotor.thrust_curve, step, min(ratio, rotor.last_ratio)),
    )


@inlined
def usual_load(speed: float, rotor: Rotor) -> float:
    """N m of a generator that holds the best tip-speed ratio, up to its rated torque."""
    return rotor.rated_torque * min((speed / rotor.rated_speed) ** 2, 1.0)


def spin_up_time(rotor: Rotor) -> float:
    """s from rest to rated speed at rated torque."""
    return rotor.inertia * rotor.rated_speed / rotor.rated_torque


@compiled
def _integrate(
    rotor_values: Floats, onsets: Floats, currents: Floats, shares: Floats, step: float, pieces: int
) -> Floats:
    rotor, damage, rows = rotor_values.view(ROTOR)[0], onsets.view(DAMAGE)[0], np.zeros((3, currents.shape[1]))
    speed = rotor.rated_speed * min(abs(currents[STRIPS // 2, 0]) / rotor.rated_current, 1.0)
    phase = 0.0
    for index in range(rows.shape[1]):
        now = (index - 1) * step  # a row late, or interpolation would show a failure before its time
        friction = added_friction(damage, now) * LEAST_FRICTION * rotor.rated_torque
        for piece in range(pieces):
            load, torque, thrust = remaining(damage.generator_trip, now) * usual_load(speed, rotor), 0.0, 0.0
            for strip in range(STRIPS):
                current = signal_at(currents[strip], 1.0, index + piece / pieces)
                strip_torque, strip_thrust = loads(current, speed, rotor)
                torque, thrust = torque + shares[strip] * strip_torque, thrust + shares[strip] * strip_thrust
            ripple = rotor.ripple * (math.cos(phase) + OVERTONE * math.cos(2 * phase))
            torque, thrust = torque * (1 + ripple), thrust * (1 + THRUST_RIPPLE * ripple)
            phase += rotor.blades * speed * step / pieces
            if piece == 0:
                rows[0, index], rows[1, index], rows[2, index] = speed, load, thrust
            torque *= remaining(damage.turbine_degraded, now)
            speed = max(speed + (torque - load - friction) / rotor.inertia * step / pieces, 0.0)
    return rows


def _orbital_velocity(height: float, depth: float) -> Transfer:
    def transfer(frequency: Floats) -> Floats:
        k = wavenumber(frequency, depth)
        decay = (np.exp(k * (height - depth)) + np.exp(-k * (height + depth))) / (1 - np.exp(-2 * k * depth))
        return np.asarray(frequency * decay)

    return transfer


def respond(
    rotor: Rotor, hub: float, span: float, depth: float, peak: float, sea: Waves, times: Floats, damage: Damage = SOUND
) -> dict[str, Floats]:
    """From the tide's `peak` current onwards, for a rotor `span` m high, whose middle is `hub` m above the bed."""
    across = np.linspace(-1, 1, 2 * STRIPS + 1)[1::2]
    widths = np.ones(STRIPS) if rotor.blades else np.sqrt(1 - across**2)
    shares, heights = widths / widths.sum(), hub + span / 2 * across
    currents = np.array([sea.signal(_orbital_velocity(height, depth)) for height in heights])
    clock = np.arange(currents.shape[1]) * sea.step
    currents += np.outer((heights / hub) ** SHEAR, peak * np.cos(2 * np.pi * clock / TIDE_PERIOD))
    pieces = math.ceil(200 * sea.step / spin_up_time(rotor))
    rows = _integrate(flatten(rotor), flatten(damage), currents, shares, sea.step, pieces)
    speed, load, thrust, current = (np.interp(times, clock, row) for row in (*rows, np.abs(shares @ currents)))
    return {
        "current_speed": current,
        "rotor_thrust": thrust,
        "turbine_speed": speed,
        "generator_torque": load,
        "generator_power": load * speed,
    }
