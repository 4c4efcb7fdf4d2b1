"""The load on a drive train that a test machine moves, and its simulator."""

import math

import numpy as np

from wavetwin.numerics.compiled import Floats
from wavetwin.parts.damage import SOUND, Damage, remaining
from wavetwin.parts.drivetrain.damaged import drive_friction, turn_damaged
from wavetwin.parts.drivetrain.drive import Drive, holding_force, resistor_current
from wavetwin.parts.waves import Waves

MOST_FRICTION = 1.5  # of the rated force: the machine is rigid, so it drags even a seized drive train along
FREE_STEP = 0.002  # radians of the bench's frequency, for a drive train that has lost its line


class Bench:
    drive: Drive
    travel: float  # m, from end to end
    middle: float  # m of line that are out halfway
    speed: float  # m/s, rated
    force: float  # N, rated
    frequency: float  # rad/s, of a sine that takes the whole travel at the rated speed


def _run_free(bench: Bench, damage: Damage, angle: float, spin: float, times: Floats) -> Floats:
    """Rows of angle in rad and speed in rad/s at `times`, from those with which the line parted."""
    drive, now, rows = bench.drive, damage.wire_parted.at, np.zeros((2, len(times)))
    rows[0] = stop = angle + damage.wire_parted.severity * bench.travel / drive.radius
    for row, time in enumerate(times):
        steps = math.ceil((time - now) * bench.frequency / FREE_STEP)
        dt, now = (time - now) / steps, time
        for _ in range(steps):
            spin = turn_damaged(spin, holding_force(angle, 1.0, drive) * drive.radius, drive, damage, now, dt)
            angle += spin * dt
        if angle >= stop:
            break
        rows[:, row] = angle, spin
    return rows


def respond(bench: Bench, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
    """The machine plays the sea's elevation, eased off towards the ends of the travel. It is rigid, and can push."""
    from scipy.interpolate import CubicSpline  # slow to load

    drive, reach, elevation = bench.drive, bench.travel / 2, sea.signal()
    motion = CubicSpline(np.arange(len(elevation)) * sea.step, -reach * np.tanh(elevation / reach))
    excursion, speed, acceleration = (motion(times, order) for order in range(3))
    angle, spin = -(bench.middle + excursion) / drive.radius, -speed / drive.radius
    parted = (times > damage.wire_parted.at) & (damage.wire_parted.severity > 0)
    if parted.any():
        place, pace = (float(motion(damage.wire_parted.at, order)) for order in range(2))
        first = -(bench.middle + place) / drive.radius, -pace / drive.radius
        angle[parted], spin[parted] = _run_free(bench, damage, *first, times[parted])
        excursion[parted], speed[parted] = -drive.radius * angle[parted] - bench.middle, -drive.radius * spin[parted]
    current = np.vectorize(lambda each: resistor_current(each, drive))(spin)
    current *= [remaining(damage.generator_trip, now) for now in times.tolist()]
    braking = drive.torque_per_amp * np.abs(current) + drive.damping * np.abs(spin) + drive.friction
    damping, friction = drive_friction(drive, damage, math.inf)
    jam = (damping - drive.damping) * np.abs(spin) + friction - drive.friction
    braking += (times > damage.drivetrain_jam.at) * np.minimum(jam, MOST_FRICTION * bench.force * drive.radius)
    holding = np.vectorize(lambda each: holding_force(each, 1.0, drive))(angle)
    way = np.sign((speed / bench.speed).round(5))  # in a calm, rounding errors must not rattle the friction
    tension = holding + (way * braking + drive.inertia * acceleration / drive.radius) / drive.radius
    return {
        "wire_tension": np.where(parted, 0.0, tension),
        "stroke": bench.middle + excursion,
        "pulley_angle": angle,
        "line_speed": speed,
        "excursion": excursion,
        "holding_force": holding,
        "generator_current": current,
        "generator_torque": drive.torque_constant * current,
        "generator_power": drive.volts * np.abs(current * spin),
    }
