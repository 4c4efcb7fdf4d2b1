"""What the filter believes of a float and counterweight before its first sample."""

import math
from collections.abc import Mapping, Set
from dataclasses import replace

from wavetwin.diagnosis.modes import FailureMode
from wavetwin.filtering.model import Model, Parameter, Variable, any_of, gain, offset
from wavetwin.kinds.counterweight import adaptation, estimator
from wavetwin.kinds.counterweight.physics import Rig, usual_damper
from wavetwin.kinds.counterweight.tuning import Tuning
from wavetwin.numerics.compiled import build, flatten
from wavetwin.parts import drivetrain, sea
from wavetwin.parts.drivetrain import generator, restoring
from wavetwin.parts.drivetrain.drive import ENDLESS
from wavetwin.parts.waves import GRAVITY, Transfer

ENCODERS = ("pulley_angle", "stroke")


def model(
    rig: Rig, excitation: Transfer, depth: float, on_ram: bool, noise: Mapping[str, float], tuning: Tuning
) -> Model:
    """In water `depth` m deep. `noise` has the fitted sensors."""
    buoy, drive, rest = rig.buoy, rig.drive, rig.rest_tension
    sea_constants, sea_memory, sea_variables = sea.sea_model(
        *sea.fit_gain(excitation, buoy.frequency), buoy.frequency, buoy.draft, tuning.sea
    )
    load, load_memory, load_variables = generator.generator_model(
        drive, noise, _full_current(rig), _full_spin(rig), buoy.frequency, tuning.generator
    )
    hold, hold_memory, hold_variables = restoring.holder_model(
        "holding_force" in noise, rest, buoy.draft / drive.radius, buoy.frequency, tuning.holder
    )
    least_current = tuning.zero_band * load.noise
    if not load.metered and drive.resistance:
        least_current = math.sqrt(tuning.zero_band * noise.get("generator_power", 0) / drive.resistance)
    constants = build(
        estimator.Constants,
        rig=rig,
        tuning=tuning,
        sea=sea_constants,
        generator=load,
        holder=hold,
        least_current=least_current,
        has_accelerometer="float_acceleration" in noise,
    )
    memory = build(
        estimator.Memory,
        sea=sea_memory,
        generator=load_memory,
        holder=hold_memory,
        rate_variance=(rest * buoy.frequency) ** 2,
    )
    return Model(
        propagate=estimator.propagate,
        adapt=adaptation.adapt,
        frame=estimator.FRAME,
        constants=flatten(constants),
        memory=flatten(memory),
        variables={
            **_motion(rig, noise, tuning),
            **sea_variables,
            **load_variables,
            **hold_variables,
            **_parameters(rig, on_ram, noise, tuning),
        },
        ranges=_ranges(rig, depth, noise.keys(), tuning),
        longest_step=tuning.longest_step / buoy.frequency,
        longest_coast=tuning.longest_coast / buoy.frequency,
        tracked=sea.TRACKED,
        failures=[
            FailureMode("wire_parted", {}, tuple(noise), sign="parting.sign"),
            *drivetrain.failure_modes("rig.drive", drive, 2 * buoy.mass * buoy.frequency * drive.radius**2),
        ],
        constants_layout=estimator.CONSTANTS,
    )


def _full_spin(rig: Rig) -> float:
    """rad/s at one draft in one radian."""
    return rig.buoy.draft * rig.buoy.frequency / rig.drive.radius


def _full_current(rig: Rig) -> float:
    """A at that speed."""
    drive = rig.drive
    amps = max(drive.amps_falling, drive.amps_rising) or usual_damper(rig.buoy) * drive.radius**2 / drive.torque_per_amp
    return amps * _full_spin(rig)


def _motion(rig: Rig, noise: Mapping[str, float], tuning: Tuning) -> dict[str, Variable]:
    buoy, rest, radius = rig.buoy, rig.rest_tension, rig.drive.radius
    # With no sensor of position the tide cannot be seen, and heave is taken about its mean.
    tide = buoy.draft * any(name in noise for name in (*ENCODERS, "float_heave"))
    heave, spin = tide + tuning.first_heave * buoy.draft, tuning.first_speed * _full_spin(rig)
    return {
        "tension": Variable(rest, tuning.first_tension * rest),
        "tension_rate": Variable(0, rest * buoy.frequency),
        "spin": Variable(0, spin),
        "angle": Variable(0, heave / radius),
        "heave": Variable(0, heave),
        "velocity": Variable(0, spin * radius),
        "deflection": Variable(
            rig.rest_offset,
            tuning.first_deflection * rig.rest_offset,
            0.0,
            tuning.most_deflection * rig.pulley.free_offset,
        ),
        "tide": Variable(0, tide),
        "disturbance": Variable(0, tuning.first_disturbance * buoy.stiffness * buoy.draft),
    }


def _parameters(rig: Rig, on_ram: bool, noise: Mapping[str, float], tuning: Tuning) -> dict[str, Variable]:
    buoy, drive, rest, encoder, span = rig.buoy, rig.drive, rig.rest_tension, ENCODERS[on_ram], tuning.gain_span
    weighed, placed = any_of(f"wire_tension {encoder}"), any_of(f"float_heave {encoder}")
    metered = any_of(*(f"generator_{load} {encoder}" for load in ("current", "torque", "power")))
    dry = tuning.least_dry_friction_sd * rest * drive.radius + tuning.dry_friction_sd * drive.friction
    bias = offset(tuning.accelerometer_offset * GRAVITY, "m/s^2", any_of("float_acceleration"))
    most_dry = drive.friction + tuning.dry_friction_span * dry
    return {
        "friction_gain": gain(tuning.friction_sd, weighed, tuning.friction_span),
        "dry_friction": Parameter(drive.friction, dry, 0.0, most_dry, "N" if on_ram else "N*m", weighed),
        "torque_gain": gain(tuning.torque_sd, weighed, span),
        "current_gain": gain(tuning.current_sd * (drive.resistance > 0), metered, span),
        "compliance_gain": gain(tuning.compliance_sd * ({"float_heave", encoder} <= noise.keys()), placed),
        "spring_gain": gain(tuning.spring_sd * (rig.pulley.free_offset > 0), placed, span),
        "holding_gain": gain(tuning.spring_sd * (drive.stiffness > 0 and "holding_force" not in noise), weighed, span),
        "wire_tension_offset": offset(tuning.load_cell_offset * rest + noise.get("wire_tension", 0), "N", weighed),
        "float_heave_offset": offset(tuning.heave_offset * buoy.draft * (encoder in noise), "m", placed),
        "float_acceleration_offset": replace(bias, never_held=True),
        "generator_current_offset": offset(
            tuning.current_offset * _full_current(rig) + noise.get("generator_current", 0), "A", metered
        ),
        "wave_elevation_offset": offset(buoy.draft, "m", any_of("wave_elevation"), tuning.gauge_drift / buoy.frequency),
    }


def _ranges(rig: Rig, depth: float, sensors: Set[str], tuning: Tuning) -> dict[str, tuple[float, float]]:
    buoy, drive = rig.buoy, rig.drive
    pull = tuning.most_pull * (buoy.stiffness * buoy.draft + rig.rest_tension)
    reach = tuning.most_heights * buoy.height + tuning.most_speed * buoy.draft
    spin, current = tuning.most_speed * _full_spin(rig), tuning.most_speed * _full_current(rig)
    sounded = min(reach, depth + tuning.most_zero * buoy.draft)  # a sensor of its own may have any datum
    either_way = {
        **{name: reach if name in sensors else sounded for name in ("float_heave", "wave_elevation")},
        "float_velocity": spin * drive.radius,
        "float_acceleration": pull / buoy.mass,
        "pulley_angle": ENDLESS,
        "stroke": reach,
        "generator_current": current,
        "generator_torque": current * drive.torque_constant,
        "generator_power": current * drive.volts * spin,
    }
    forces = dict.fromkeys(("wire_tension", "holding_force"), (-tuning.most_push * rig.rest_tension, pull))
    return forces | {name: (-most, most) for name, most in either_way.items()}
