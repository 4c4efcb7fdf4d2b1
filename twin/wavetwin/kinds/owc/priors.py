"""What the filter believes of a water column before its first sample."""

import math
from collections.abc import Mapping

import numpy as np

from wavetwin.filtering.model import Model, Parameter, Variable, any_of, gain, offset
from wavetwin.kinds.owc.adaptation import adapt
from wavetwin.kinds.owc.estimator import CONSTANTS, FRAME, Constants, Memory, propagate
from wavetwin.kinds.owc.physics import Plant
from wavetwin.kinds.owc.tuning import Tuning
from wavetwin.numerics.compiled import build, flatten
from wavetwin.parts import sea
from wavetwin.parts.air import control_law, turbine
from wavetwin.parts.air.turbine import ATMOSPHERE
from wavetwin.parts.drivetrain import shaft
from wavetwin.parts.line import wire
from wavetwin.parts.waves import GRAVITY, Transfer


def model(
    plant: Plant,
    excitation: Transfer,
    hull_excitation: Transfer,
    sensor_noise: Mapping[str, float],
    law_is_given: bool,
    tuning: Tuning,
) -> Model:
    column, control, rotor = plant.column, plant.control, plant.top_speed > 0
    prior, most = tuning.prior, tuning.range
    lags = sea.fit_gain(excitation, column.frequency)
    sea_constants, sea_memory, sea_variables = sea.sea_model(
        *lags, column.frequency, column.draft, sea.with_slow_start(tuning.sea, tuning.slow_start), excitation
    )
    top = plant.top_speed or 1.0
    law = control_law.first_law(
        lambda speed: (
            np.minimum(control.coefficient * speed**control.exponent, control.most_torque) if rotor else speed
        ),
        top,
        prior.given_law if law_is_given else prior.guessed_law,
        tuning.pace / column.frequency,
        tuning.law,
    )
    torque = law.torque_scale * rotor
    drag = torque / top**2
    head = column.stiffness * column.draft / column.area
    flow = column.area * column.draft * column.frequency
    gauged = any_of("chamber_pressure water_level")
    metered = any_of(
        "chamber_pressure turbine_speed generator_torque", "chamber_pressure turbine_speed generator_power"
    )
    tide_time, datum_time = prior.tide_time / column.frequency, prior.datum_time / column.frequency
    floats, pretension = plant.hull.mass > 0, plant.mooring.pretension
    tide = prior.sealed_tide * head * (plant.turbine.opening == 0)
    variables = {
        "pressure": Variable(0, prior.pressure * head, -most.vacuum * ATMOSPHERE),
        "speed": Variable(top / 2 * rotor, prior.speed * top * rotor, 0.0),
        "deviation": Variable(0, torque),
        "shut": Variable(0, prior.shut * (control.close_speed < math.inf), 0.0, 1.0),
        "velocity": Variable(0, prior.motion * column.draft * column.frequency),
        "level": Variable(
            0, prior.motion * column.draft, -2 * (column.draft + column.air_height), 2 * column.air_height
        ),
        "disturbance": Variable(0, prior.disturbance * column.stiffness * column.draft),
        "flow_bias": Variable(0, prior.flow_bias * flow),
        "heave": Variable(0, prior.motion * column.draft * floats),
        "heave_rate": Variable(0, prior.motion * column.draft * column.frequency * floats),
        "hull_disturbance": Variable(0, prior.disturbance * plant.hull.stiffness * column.draft),
        **sea_variables,
        "flow_gain": gain(prior.flow_gain, (*gauged, *any_of("chamber_pressure air_flow"))),
        "air_volume_gain": gain(prior.air_volume_gain, gauged, drift_time=tide_time),
        "turbine_gain": gain(prior.turbine_gain * rotor, metered),
        "inertia_gain": gain(prior.inertia_gain * rotor, metered, span=2),
        "friction": Parameter(
            plant.turbine.friction,
            prior.friction * torque,
            -torque,
            plant.turbine.friction + 2 * torque,
            "N*m",
            metered,
        ),
        "windage": Parameter(
            plant.turbine.windage,
            prior.windage * drag,
            -most.least_windage * drag,
            plant.turbine.windage + most.most_windage * drag,
            "N*m*s^2",
            metered,
        ),
        "chamber_pressure_offset": offset(
            prior.pressure_offset * head + tide + sensor_noise.get("chamber_pressure", 0),
            "Pa",
            any_of("chamber_pressure"),
            drift_time=prior.sealed_tide_time / column.frequency if tide else Parameter.drift_time,
        ),
        "water_level_offset": offset(2 * column.air_height, "m", any_of("water_level"), drift_time=datum_time),
        "air_flow_offset": offset(
            prior.flow_offset * flow + sensor_noise.get("air_flow", 0), "m^3/s", any_of("air_flow")
        ),
        "wave_elevation_offset": offset(2 * column.air_height, "m", any_of("wave_elevation"), drift_time=datum_time),
        "mooring_gain": gain(prior.mooring_gain * (pretension > 0), any_of("hull_heave wire_tension")),
        "hull_heave_offset": offset(column.draft, "m", any_of("hull_heave"), drift_time=datum_time),
        "hull_acceleration_offset": offset(prior.acceleration_offset * GRAVITY, "m/s^2", any_of("hull_acceleration")),
        "wire_tension_offset": offset(prior.tension_offset * pretension, "N", any_of("wire_tension")),
    }
    memory = build(
        Memory,
        sea=sea_memory,
        law=law,
        valve=1.0,
        usual_speed=top / 2,
        flow_variance=(prior.flow * flow) ** 2,
        air_noise_scale=1.0,
        shaft_noise_scale=1.0,
        load_noise_scale=1.0,
        persistence=1.0,
    )
    reach = most.reach * (column.air_height + column.draft)
    most_torque = most.torque * torque
    failures = [
        *turbine.failure_modes(
            "plant.turbine", plant.turbine, tuning.pressure_scale * head, top / 2, plant.air_density
        ),
        *(
            shaft.failure_modes("shaft", plant.turbine.inertia * top / 2 / torque, "chamber_pressure", "air_flow")
            if rotor
            else ()
        ),
        *wire.mooring_failures("plant.mooring", plant.mooring),
    ]
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(
            build(
                Constants,
                tuning=tuning,
                plant=plant,
                sea=sea_constants,
                hull_wave=sea.fit_blend(hull_excitation, *lags, 2 * column.frequency)[0],
                pressure_scale=tuning.pressure_scale * head,
                reads_power="generator_power" in sensor_noise,
            )
        ),
        memory=flatten(memory),
        variables=variables,
        ranges={
            "water_level": (-reach, reach),
            "chamber_pressure": (-min(most.vacuum * ATMOSPHERE, most.pressure * head), most.pressure * head),
            "air_flow": (-most.flow * flow, most.flow * flow),
            "turbine_speed": (-most.reverse_speed * top, most.speed * top),
            "generator_torque": (-most_torque, most_torque),
            "generator_power": (-most_torque * top, most_torque * top),
            "wave_elevation": (-reach, reach),
            "valve_open": (0.0, 1.0),
            "sea_level": (-column.draft - column.air_height, column.draft + column.air_height),
            "hull_heave": (-reach, reach),
            "hull_acceleration": (-most.acceleration * GRAVITY, most.acceleration * GRAVITY),
            "wire_tension": (-pretension, pretension + plant.mooring.wire.stiffness * reach),
        },
        longest_step=tuning.longest_step / column.frequency,
        longest_coast=tuning.longest_coast / column.frequency,
        tracked={**sea.TRACKED, **({"law_coefficient": "N*m*s^2"} if rotor else {})},
        failures=failures,
        constants_layout=CONSTANTS,
    )
