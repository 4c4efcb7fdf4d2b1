"""The filter's model of a barrage. It knows nothing of the tide or the gates: they are what explains the readings."""

import math

from wavetwin.compiled import Floats, build, clip, compiled, flatten, follow, inlined, layout
from wavetwin.filtering.model import Frame, Model, Variable, any_of, frame_layout, gain
from wavetwin.kinds.barrage.physics import MOON, Basin, area_at, jet_speed, seiche_frequency
from wavetwin.kinds.barrage.tuning import Tuning
from wavetwin.parts.cut_off import CutOff, follow_power, trip

SPAN = 3.0  # of the efficiency's gain, either way
_GENERATING = any_of("sea_level basin_level generator_power")


class State:
    sea: float  # m
    sea_rate: float  # m/s
    level: float  # m, the basin's mean
    seiche: float  # m by which the level at the barrage lies above that
    turbines: float  # how far they are open
    sluices: float
    efficiency_gain: float  # of the power, over what the level's fall gives


class Output:
    sea_level: float
    basin_level: float
    head: float
    head_shortfall: float
    turbine_flow: float
    sluice_flow: float
    generator_power: float


class Memory:
    chop: float  # m², of the sea's gauge about the tide
    level: float  # m at the barrage, a step ago
    missed: float  # m³/s lately, by which the level has moved more than the flows explain
    cut_off: CutOff


class Constants:
    tuning: Tuning
    basin: Basin
    tidal_range: float  # m
    rated_power: float  # W
    seiche_sd: float  # m
    seiche_time: float  # s


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def _at_barrage(state: State) -> float:
    """m, the basin's level there."""
    return state.level + state.seiche


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constants: Floats) -> None:
    basin, points, observed = constants.view(CONSTANTS)[0].basin, states.view(STATE), outputs.view(OUTPUT)
    seiche_time, centre = constants.view(CONSTANTS)[0].seiche_time, points[0]
    flooding = centre.sea > _at_barrage(centre)  # then nothing shows the turbines, and they are taken to shut
    shutting = 1 / (1 + flooding * dt / constants.view(CONSTANTS)[0].tuning.longest_step)
    for point in range(len(points)):
        state, output = points[point], observed[point]
        # The area is as likely to be wrong as the efficiency, so each takes half of the blame.
        half = math.sqrt(max(state.efficiency_gain, 1 / SPAN))
        state.sea += state.sea_rate * dt
        state.turbines *= shutting
        state.seiche /= 1 + dt / seiche_time
        head = _at_barrage(state) - state.sea
        output.turbine_flow = state.turbines * basin.turbine_area * jet_speed(head)
        output.sluice_flow = state.sluices * basin.sluice_area * jet_speed(-head)
        state.level += (output.sluice_flow - output.turbine_flow) * dt / (half * area_at(state.level, basin))
        output.sea_level, output.basin_level, output.head = state.sea, state.sea + head, head
        output.head_shortfall = state.turbines * clip(basin.lowest_head - output.head, 0.0, basin.lowest_head)
        output.generator_power = half * basin.efficiency * basin.weight * output.head * output.turbine_flow


@inlined
def _widen_flows(frame: Frame[State, Output, Memory], constants: Constants, dt: float) -> None:
    """A wrong power, or a head of the wrong sign, leaves no trace in any one innovation."""
    basin, tuning, memory, estimate = constants.basin, constants.tuning, frame.memory, frame.estimate
    level, window = _at_barrage(frame.state), tuning.balance_window * constants.seiche_time
    area, gauged = area_at(level, basin), not math.isnan(frame.reading.sea_level + frame.reading.basin_level)
    if gauged and dt > 0 and not math.isnan(memory.level):
        missed = area * (level - memory.level) / dt + estimate.turbine_flow - estimate.sluice_flow
        memory.missed = follow(memory.missed, missed, dt, window)
    memory.level = level if gauged and dt > 0 else math.nan
    unexplained = max(abs(memory.missed) - area * constants.seiche_sd / window, 0.0)
    # Without a head the turbines and the sluices may be at anything from shut to full flow.
    unknown = jet_speed(constants.tidal_range / 2) / 2 * math.isnan(memory.level)
    turbines = tuning.flow_error * estimate.turbine_flow + unknown * basin.turbine_area
    sluices = tuning.flow_error * estimate.sluice_flow + unknown * basin.sluice_area
    frame.unmodelled.turbine_flow = math.hypot(turbines, unexplained * (level > frame.state.sea))
    frame.unmodelled.sluice_flow = sluices


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    tuning, noise, state, unmodelled = constants.tuning, frame.process_noise, frame.state, frame.unmodelled
    # A gate that has no head on it shows nothing, and is taken to stay as it is.
    head = _at_barrage(state) - state.sea
    noise.turbines = clip(head / constants.basin.lowest_head, tuning.least_head, 1.0) ** 2 / tuning.gate_time
    noise.sluices = (head < 0) / tuning.gate_time
    frame.held.efficiency_gain = state.turbines < tuning.running or head <= 0
    noise.sea_rate = (math.pi * constants.tidal_range / MOON) ** 2 / tuning.tide_time
    if not math.isnan(frame.reading.sea_level):
        frame.memory.chop = follow(frame.memory.chop, (frame.reading.sea_level - state.sea) ** 2, dt, tuning.chop_time)
    unmodelled.sea_level = unmodelled.head = math.sqrt(frame.memory.chop)
    noise.seiche = 2 * constants.seiche_sd**2 / constants.seiche_time
    _widen_flows(frame, constants, dt)
    unmodelled.generator_power = 0.0
    follow_power(frame, constants.basin.efficiency, constants.rated_power, dt)
    if frame.memory.cut_off.sign <= 0 and not math.isnan(frame.outlier.generator_power):
        noise.turbines = 1 / tuning.longest_step  # they are being shut or opened in haste


def model(basin: Basin, tidal_range: float, depth: float, tuning: Tuning) -> Model:
    head, levels = tidal_range / 2, (-tuning.most_level * tidal_range, tuning.most_level * tidal_range)
    power = basin.weight * head * basin.turbine_area * jet_speed(head)
    frequency, rise = seiche_frequency(basin, depth), basin.turbine_area * jet_speed(head) / area_at(0.0, basin)
    seiche = tuning.seiche * rise / frequency
    sizes = {"tidal_range": tidal_range, "rated_power": power, "seiche_sd": seiche, "seiche_time": math.tau / frequency}
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(build(Constants, tuning=tuning, basin=basin, **sizes)),
        memory=flatten(build(Memory, chop=(tuning.first_chop * tidal_range) ** 2)),
        variables={
            "sea": Variable(0, tidal_range / 2),
            "sea_rate": Variable(0, math.pi * tidal_range / MOON),
            "level": Variable(0, tidal_range / 2),
            "seiche": Variable(0, seiche),
            "turbines": Variable(0.5, 0.5, 0.0, 2.0),
            "sluices": Variable(0.5, 0.5, 0.0, 2.0),
            "efficiency_gain": gain(tuning.efficiency_error, _GENERATING, SPAN, tuning.wear_time),
        },
        ranges={
            "sea_level": levels,
            "basin_level": levels,
            "generator_power": (-power, tuning.most_power * power),
        },
        longest_step=tuning.longest_step,
        longest_coast=tuning.longest_coast,
        failures=[trip("basin.efficiency")],
        constants_layout=CONSTANTS,
    )
