"""What the filter believes of a moving body before its first sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wavetwin.compiled import build, flatten
from wavetwin.diagnosis.modes import WEAR, FailureMode, grades
from wavetwin.filtering.model import Model, Variable, any_of, gain, offset
from wavetwin.hydrodynamics.coefficients import Coefficients
from wavetwin.hydrodynamics.radiation import reduce_to_bands
from wavetwin.kinds.body.estimator import CONSTANTS, FRAME, Constants, Memory, adapt, propagate
from wavetwin.kinds.body.physics import Body
from wavetwin.kinds.body.tuning import Tuning
from wavetwin.parts import sea, wire
from wavetwin.parts.waves import GRAVITY

_MOTIONS, _LOADS = ("position", "velocity", "acceleration"), ("accumulator_pressure", "generator_power", "pto_force")
WORN, JAMMED, SEIZED = 0.1, grades(0.3, 3.0), 15.0  # of the critical damping
RUNAWAY = 30.0  # times its flow, through a hydraulic motor whose generator is off


def _failures(body: Body, mass: float) -> list[FailureMode]:
    modes = wire.mooring_failures("body.tether", body.tether)
    take_off, critical = body.take_off, 2 * mass * body.frequency
    if take_off.rated_force > 0:
        off = {"damping": 0.0, "efficiency": 0.0, "conductance": RUNAWAY * take_off.conductance}
        silenced = ("generator_power",) if take_off.area > 0 else _LOADS  # a ram still pumps
        constants = {f"body.take_off.{name}": value for name, value in off.items()}
        gauge = "wave_elevation"  # without one, a change of damping looks just like a change of the sea
        if take_off.area > 0:
            modes.append(FailureMode("generator_trip", constants, silenced, in_load=True))
        else:
            modes.append(FailureMode("generator_trip", constants, silenced, refuted_by=(gauge,)))
        modes.append(FailureMode(WEAR, {"jam": WORN * critical}))
        modes += [FailureMode("drivetrain_jam", {"jam": share * critical}, seen_by=any_of(gauge)) for share in JAMMED]
        modes.append(
            FailureMode(
                "drivetrain_jam",
                {"jam": SEIZED * critical},
                (*_MOTIONS, "accumulator_pressure", "generator_power"),
                refuted_by=("generator_power",),
            )
        )
    return modes


def model(body: Body, water: Coefficients, sensor_noise: Mapping[str, float], tuning: Tuning) -> Model:
    bands, take_off, pretension = reduce_to_bands(water), body.take_off, body.tether.pretension
    size, force_scale = GRAVITY / body.frequency**2, float(np.abs(water.excitation).max())

    def transfer(frequency: Any) -> Any:
        return water.force(frequency)[:, 0] / force_scale

    lags = sea.best_lags(transfer, body.frequency)
    sea_constants, sea_memory, sea_variables = sea.sea_model(*lags, body.frequency, size, tuning.sea, transfer)
    travel = body.travel
    speed, rated, wave = travel * body.frequency, take_off.rated_force, force_scale * size
    hydraulic = take_off.area > 0
    top_pressure = rated / take_off.area if hydraulic else 0.0
    first_pressure, counted = tuning.first_memory * top_pressure, range(1, int(bands.count) + 1)
    variables = {
        "position": Variable(0, tuning.first_motion * travel),
        "velocity": Variable(0, tuning.first_motion * speed),
        "disturbance": Variable(0, tuning.force_error * wave),
        "harmonic_impulse": Variable(0, tuning.force_error * wave / body.frequency),
        "harmonic": Variable(0, tuning.force_error * wave),
        "tilt": Variable(0, tuning.acceleration_bias * GRAVITY * ("acceleration" in sensor_noise)),
        "deviation": Variable(0, tuning.first_deviation * rated),
        "ram": Variable(0, tuning.first_load * rated * hydraulic),
        "pressure": Variable(take_off.precharge + first_pressure, first_pressure, take_off.precharge),
        **{f"band_{band}": Variable(0, tuning.first_memory * travel) for band in counted},
        **{f"band_rate_{band}": Variable(0, tuning.first_memory * speed) for band in counted},
        **sea_variables,
        "load_gain": gain(
            tuning.gain_error * (rated > 0),
            any_of(*(f"{motion} {load}" for motion in _MOTIONS for load in _LOADS)),
            span=tuning.load_span,
        ),
        "radiation_gain": gain(tuning.panel_error, ()),
        "tether_gain": gain(tuning.gain_error * (pretension > 0), any_of("position wire_tension")),
        "position_offset": offset(tuning.position_zero * travel + sensor_noise.get("position", 0), "m", ()),
        "acceleration_offset": offset(tuning.acceleration_bias * GRAVITY, "m/s^2", any_of("acceleration")),
        "pto_force_offset": offset(
            tuning.load_zero * rated + sensor_noise.get("pto_force", 0), "N", any_of("pto_force")
        ),
        "wire_tension_offset": offset(tuning.tension_zero * pretension, "N", any_of("wire_tension")),
        "wave_elevation_offset": offset(size, "m", any_of("wave_elevation"), tuning.tide_time / body.frequency),
    }
    swell = tuning.swell * body.frequency
    swell_force = force_scale * abs(transfer(np.array([swell]))[0])
    constants = build(
        Constants,
        body=body,
        bands=bands,
        sea=sea_constants,
        tuning=tuning,
        force_scale=force_scale,
        swell_force=swell_force,
        swell_motion=swell_force / max(body.stiffness, (body.mass + bands.added_mass) * swell**2),
        faintest_power=sensor_noise.get("generator_power", 0),
        calmest=(tuning.calmest * wave) ** 2,
    )
    memory = build(
        Memory,
        sea=sea_memory,
        wave_variance=(tuning.first_force * wave) ** 2,
        load_variance=(tuning.first_memory * rated) ** 2,
        control_scale=1.0,
    )
    reach, largest = tuning.farthest * travel, tuning.largest
    power = tuning.farthest * largest * rated * speed
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(constants),
        memory=flatten(memory),
        variables=variables,
        ranges={
            "position": (-reach, reach),
            "velocity": (-largest * speed, largest * speed),
            "acceleration": (-largest * GRAVITY, largest * GRAVITY),
            "pto_force": (-largest * rated, largest * rated),
            "wire_tension": (-pretension, 2 * pretension + body.tether.wire.stiffness * reach),
            "accumulator_pressure": (-first_pressure, largest * top_pressure),
            "generator_power": (-power, power),
            "wave_elevation": (-largest * size, largest * size),
        },
        longest_step=tuning.longest_step / body.frequency,
        longest_coast=tuning.longest_coast / body.frequency,
        tracked=sea.TRACKED,
        failures=_failures(body, body.mass + bands.added_mass),
        constants_layout=CONSTANTS,
    )
