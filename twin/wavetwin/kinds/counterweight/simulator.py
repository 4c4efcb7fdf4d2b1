"""The full physics of a float and counterweight: stiff wire, radiation memory, dry friction."""

import math

import numpy as np

from wavetwin.kinds.counterweight.physics import Rig, water_force, wetness
from wavetwin.numerics.compiled import Floats, compiled, flatten, inlined, layout
from wavetwin.parts.damage import DAMAGE, SOUND, Damage, remaining, severity
from wavetwin.parts.drivetrain.damaged import turn_damaged
from wavetwin.parts.drivetrain.drive import holding_force, resistor_current
from wavetwin.parts.line.wire import detour, side_stiffness, wire_tension
from wavetwin.parts.oscillator import radiate
from wavetwin.parts.waves import Transfer, Waves, signal_at

RIG = layout(Rig)
LONGEST_RUN = 4.0  # float heights that the counterweight falls, or the spring recoils, once the wire has parted
_RECORDED = (
    "wire_tension",
    "float_heave",
    "float_velocity",
    "float_acceleration",
    "pulley_angle",
    "generator_current",
    "generator_power",
    "wave_elevation",
    "wire_tension_max",  # since the sample before
)


def respond(rig: Rig, excitation: Transfer, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
    waves = np.array([sea.signal(), sea.signal(lambda frequency: 1j * frequency), sea.signal(excitation)])
    longest_step = min(0.03 / rig.bounce_frequency, 0.002 / rig.buoy.frequency)
    record = _integrate(flatten(rig), flatten(damage), waves, sea.step, times, longest_step)
    truth = dict(zip(_RECORDED, record.T, strict=True))
    truth["stroke"] = -rig.drive.radius * truth["pulley_angle"]
    truth["holding_force"] = rig.drive.preload + rig.drive.stiffness * truth["stroke"]
    truth["generator_torque"] = rig.drive.torque_constant * truth["generator_current"]
    truth["float_immersion"] = rig.buoy.draft + truth["wave_elevation"] - truth["float_heave"]
    return truth


@inlined
def _deflect(
    offset: float, rate: float, stretch: float, stretch_rate: float, rig: Rig, dt: float
) -> tuple[float, float]:
    """The tension pulley's next speed and the wire's tension. Implicit, so the pulley may be massless.

    `stretch` and its rate are what the wire would have without the detour.
    """
    pulley, new_rate, tension = rig.pulley, rate, 0.0
    for _ in range(6 if pulley.free_offset > 0 else 1):
        length, slope = detour(offset + new_rate * dt, pulley)
        tension = wire_tension(stretch + length, stretch_rate + slope * new_rate, rig.wire)
        spring = pulley.stiffness * (pulley.free_offset - offset - new_rate * dt)
        force = spring - tension * slope - pulley.damping * new_rate - pulley.mass * (new_rate - rate) / dt
        wire = (rig.wire.stiffness * dt + rig.wire.damping) * slope**2 if tension > 0 else 0.0
        new_rate += force / (pulley.mass / dt + pulley.damping + side_stiffness(tension, pulley) * dt + wire)
    return new_rate, tension


@compiled
def _integrate(
    constants: Floats, onsets: Floats, waves: Floats, wave_step: float, times: Floats, longest_step: float
) -> Floats:
    rig, damage = constants.view(RIG)[0], onsets.view(DAMAGE)[0]
    buoy, drive = rig.buoy, rig.drive
    elevation, elevation_rate, excitation = waves[0], waves[1], waves[2]
    rest_stretch = rig.rest_tension / rig.wire.stiffness - rig.rest_detour
    now = angle = spin = heave = velocity = acceleration = offset_rate = memory = radiation = 0.0
    offset, tension, stop = rig.rest_offset, rig.rest_tension, math.inf
    record = np.zeros((len(times), len(_RECORDED)))
    for row in range(len(times)):
        steps = math.ceil((times[row] - now) / longest_step)
        dt, peak = (times[row] - now) / max(steps, 1), 0.0
        for _ in range(steps):
            # The start of the step, which rounding cannot carry past a sample that is still sound.
            began, now = now, now + dt
            if stop == math.inf and severity(damage.wire_parted, began) > 0:
                stop = angle + damage.wire_parted.severity * LONGEST_RUN * buoy.height / drive.radius
            angle, heave = min(angle + spin * dt, stop), heave + velocity * dt
            stretch, stretch_rate = (rest_stretch + drive.radius * angle - heave, drive.radius * spin - velocity)
            offset_rate, tension = _deflect(offset, offset_rate, stretch, stretch_rate, rig, dt)
            offset += offset_rate * dt
            if stop < math.inf:
                tension = 0.0
            peak = max(peak, tension)
            torque = (holding_force(angle, 1.0, drive) - tension) * drive.radius
            spin = turn_damaged(spin, torque, drive, damage, began, dt) if angle < stop else 0.0
            memory, radiation = radiate(memory, radiation, velocity, buoy.frequency, dt)
            wave = signal_at(elevation, wave_step, now)
            immersion, flow = buoy.draft + wave - heave, signal_at(elevation_rate, wave_step, now) - velocity
            water = water_force(immersion, wave - signal_at(excitation, wave_step, now), buoy)
            water += wetness(immersion, buoy) * (buoy.drag * abs(flow) * flow - buoy.damping * radiation)
            acceleration = (water + tension - rig.rest_tension) / buoy.mass
            velocity += acceleration * dt
        now = times[row]
        current = remaining(damage.generator_trip, now) * resistor_current(spin, drive)
        power = drive.volts * abs(current * spin)
        wave, peak = signal_at(elevation, wave_step, now), max(peak, tension)
        for column, value in enumerate((tension, heave, velocity, acceleration, angle, current, power, wave, peak)):
            record[row, column] = value
    return record
