"""The filter's model of a reservoir. It knows nothing of waves: the inflow is whatever explains the level."""

import math

from wavetwin.compiled import Floats, build, compiled, flatten, follow, layout
from wavetwin.diagnosis.modes import FailureMode
from wavetwin.filtering.model import Frame, Model, Variable, any_of, frame_layout, gain
from wavetwin.kinds.overtopping.physics import Basin, electric_power, over_crest, surge_time, turbine_flow
from wavetwin.kinds.overtopping.tuning import Tuning
from wavetwin.parts.air.turbine import BLOCKED
from wavetwin.parts.drivetrain.shaft import blade_failures
from wavetwin.parts.stand_in import StandIn, adapt_stand_in, faded, stand_in


class State:
    level: float  # m
    inflow: float  # m³/s
    deviation: float  # m³/s, of the turbine's flow from its law
    efficiency_gain: float


class Output:
    water_level: float
    inflow: float
    turbine_flow: float
    generator_power: float
    flow_gain: float  # the usual flow and power, over the stated ones
    power_gain: float


class Memory:
    mean_square: float  # (m³/s)², of the inflow lately
    law: StandIn


class Constants:
    tuning: Tuning
    basin: Basin


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constants: Floats) -> None:
    basin, points, observed = constants.view(CONSTANTS)[0].basin, states.view(STATE), outputs.view(OUTPUT)
    law = frame.view(FRAME)[0].memory.law
    for point in range(len(points)):
        state, output = points[point], observed[point]
        state.deviation = faded(state.deviation, law, dt)
        flow = law.gain * turbine_flow(state.level, basin) + state.deviation
        state.level += (state.inflow - flow - over_crest(state.level, basin)) * dt / basin.area
        output.water_level, output.inflow, output.turbine_flow = state.level, state.inflow, flow
        output.generator_power = state.efficiency_gain * electric_power(state.level, flow, basin)
        output.flow_gain, output.power_gain = law.gain, law.gain * state.efficiency_gain


@compiled
def adapt(frame_values: Floats, dt: float, constants: Floats) -> None:
    basin, tuning = constants.view(CONSTANTS)[0].basin, constants.view(CONSTANTS)[0].tuning
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    surge, inflow = surge_time(basin), frame.state.inflow
    frame.memory.mean_square = follow(frame.memory.mean_square, inflow**2, dt, tuning.inflow_window * surge)
    # Inflow comes in bursts: it changes fastest while it is large, and the first may come out of a calm.
    frame.process_noise.inflow = (
        inflow**2 + frame.memory.mean_square + (turbine_flow(basin.crest, basin) / 2) ** 2
    ) / surge
    measured = not (math.isnan(frame.reading.turbine_flow) and math.isnan(frame.reading.generator_power))
    law, stated = frame.memory.law, turbine_flow(frame.state.level, basin)
    frame.process_noise.deviation = adapt_stand_in(law, stated, frame.estimate.turbine_flow, measured, dt)
    frame.unmodelled.flow_gain = frame.unmodelled.power_gain = law.gain_sd
    stray = frame.unmodelled.turbine_flow = law.stray * law.rated
    frame.unmodelled.generator_power = electric_power(frame.state.level, stray, basin)
    frame.unmodelled.inflow = math.hypot(tuning.area_error * inflow, stray)
    gate = frame.gate_inflation
    gate.water_level = gate.turbine_flow = tuning.gate_inflation
    gate.generator_power = tuning.gate_inflation * (basin.efficiency > 0)  # after a trip, any power is news


def model(basin: Basin, tuning: Tuning) -> Model:
    full_flow, surge = turbine_flow(basin.crest, basin), surge_time(basin)
    full_power = electric_power(basin.crest, full_flow, basin)
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(build(Constants, tuning=tuning, basin=basin)),
        memory=flatten(build(Memory, law=stand_in(full_flow, surge, tuning.law))),
        variables={
            "level": Variable((basin.lowest + basin.crest) / 2, tuning.first_level_sd * basin.crest),
            "inflow": Variable(0, tuning.first_inflow_sd * full_flow),
            "deviation": Variable(0, tuning.law.first_stray * full_flow),
            "efficiency_gain": gain(tuning.efficiency_error, any_of("water_level turbine_flow generator_power")),
        },
        ranges={
            "water_level": (-basin.crest, tuning.most_reading * basin.crest),
            "turbine_flow": (-tuning.most_reading * full_flow, tuning.most_reading * full_flow),
            "generator_power": (-tuning.most_power * full_power, tuning.most_power * full_power),
        },
        longest_step=tuning.longest_step * surge,
        longest_coast=tuning.longest_coast * surge,
        tracked={"flow_gain": "1", "power_gain": "1"},
        failures=[
            FailureMode(
                "generator_trip", {"basin.efficiency": 0.0}, ("generator_power",), refuted_by=("turbine_flow",)
            ),
            *(
                FailureMode(
                    "duct_blocked",
                    {"basin.flow_area": share * basin.flow_area},
                    ("turbine_flow", "generator_power") * (share == BLOCKED[-1]),
                )
                for share in BLOCKED
            ),
            *blade_failures("basin.efficiency", basin.efficiency, any_of("turbine_flow generator_power")),
        ],
        constants_layout=CONSTANTS,
    )
