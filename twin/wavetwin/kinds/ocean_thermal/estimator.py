"""The filter's model of an ocean thermal plant. Whatever governs its turbine, the heat must add up."""

from wavetwin.compiled import Floats, build, compiled, flatten, follow, inlined, layout
from wavetwin.filtering.model import Frame, Model, Variable, any_of, frame_layout, gain
from wavetwin.kinds.ocean_thermal.physics import Plant, cooling, design_point, gross_power, net_power
from wavetwin.kinds.ocean_thermal.tuning import Tuning
from wavetwin.parts.cut_off import CutOff, follow_power, trip

HEATED = "warm_inlet warm_outlet warm_flow", "cold_inlet cold_outlet cold_flow"  # each gives the heat
# The power gives the span between the fluid's two temperatures, and one of those places it.
FOULING = any_of(
    *(
        f"{heat} warm_inlet warm_flow cold_inlet cold_flow {fluid}"
        for heat in ("warm_outlet", "cold_outlet")
        for fluid in (
            "evaporating_temperature condensing_temperature",
            "evaporating_temperature generator_power",
            "condensing_temperature generator_power",
        )
    )
)
LIQUID = 268.0, 323.0  # K, beyond which no sea water or working fluid is


class State:
    warm: float  # K
    cold: float
    boiling: float
    condensing: float
    warm_flow: float  # m³/s
    cold_flow: float
    evaporator_gain: float
    condenser_gain: float
    efficiency_gain: float
    meter_gain: float  # of the cold water's heat, over the warm water's


class Output:
    evaporator_conductance: float
    condenser_conductance: float
    net_power: float
    generator_power: float
    evaporating_temperature: float
    condensing_temperature: float
    warm_inlet: float
    warm_outlet: float
    warm_flow: float
    cold_inlet: float
    cold_outlet: float
    cold_flow: float
    heat: float  # W, from the warm water
    imbalance: float  # W that come in, and do not leave


class Memory:
    heat: float  # W, lately
    cut_off: CutOff


class Constants:
    tuning: Tuning
    plant: Plant
    heat: float  # W, as designed
    rated_power: float  # W


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constants: Floats) -> None:
    plant, points, observed = constants.view(CONSTANTS)[0].plant, states.view(STATE), outputs.view(OUTPUT)
    exponent = constants.view(CONSTANTS)[0].tuning.flow_exponent
    for point in range(len(points)):
        state, output = points[point], observed[point]
        output.evaporator_conductance = evaporator = state.evaporator_gain * plant.evaporator.conductance
        output.condenser_conductance = condenser = state.condenser_gain * plant.condenser.conductance
        evaporator *= (max(state.warm_flow, 0.0) / plant.evaporator.flow) ** exponent
        condenser *= (max(state.cold_flow, 0.0) / plant.condenser.flow) ** exponent
        drop = cooling(state.warm, state.boiling, evaporator, state.warm_flow, plant)
        rise = -cooling(state.cold, state.condensing, condenser, state.cold_flow, plant)
        heat = plant.capacity * state.warm_flow * drop
        gross = state.efficiency_gain * gross_power(state.boiling, state.condensing, heat, plant)
        output.generator_power, output.net_power = gross, net_power(gross, state.warm_flow, state.cold_flow, plant)
        output.heat = heat
        output.imbalance = heat - gross - state.meter_gain * plant.capacity * state.cold_flow * rise
        output.evaporating_temperature, output.condensing_temperature = state.boiling, state.condensing
        output.warm_inlet, output.warm_outlet, output.warm_flow = state.warm, state.warm - drop, state.warm_flow
        output.cold_inlet, output.cold_outlet, output.cold_flow = state.cold, state.cold + rise, state.cold_flow


@inlined
def _allow_for_off_design(frame: Frame[State, Output, Memory], constants: Constants, dt: float) -> None:
    """Fouling shows only in steady running near the rated flows. Else the model's own errors would pass for it."""
    tuning, plant, estimate, memory = constants.tuning, constants.plant, frame.estimate, frame.memory
    memory.heat = follow(memory.heat, estimate.heat, dt, tuning.longest_coast)
    change = abs(estimate.heat - memory.heat)
    frame.pseudo_measurement_sd.imbalance = tuning.stored_heat * constants.heat + change
    frame.unmodelled.generator_power = tuning.transient_error * constants.rated_power * change / constants.heat
    warm, cold = abs(1 - estimate.warm_flow / plant.evaporator.flow), abs(1 - estimate.cold_flow / plant.condenser.flow)
    frame.unmodelled.warm_outlet = tuning.film_error * warm * abs(estimate.warm_inlet - estimate.warm_outlet)
    frame.unmodelled.cold_outlet = tuning.film_error * cold * abs(estimate.cold_inlet - estimate.cold_outlet)
    off = max(warm, cold, change / constants.heat) > tuning.near_design or estimate.heat < constants.heat / 2
    frame.held.evaporator_gain = frame.held.condenser_gain = frame.held.meter_gain = frame.held.efficiency_gain = off


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    tuning, plant, noise, gate = constants.tuning, constants.plant, frame.process_noise, frame.gate_inflation
    span = plant.evaporator.inlet - plant.condenser.inlet
    noise.warm = noise.cold = (tuning.water_change * span) ** 2 / tuning.pace
    noise.boiling = noise.condensing = (tuning.fluid_change * span) ** 2 / tuning.pace
    noise.warm_flow = (tuning.flow_change * plant.evaporator.flow) ** 2 / tuning.pace
    noise.cold_flow = (tuning.flow_change * plant.condenser.flow) ** 2 / tuning.pace
    _allow_for_off_design(frame, constants, dt)
    frame.unmodelled.net_power = tuning.pump_error * (frame.estimate.generator_power - frame.estimate.net_power)
    frame.unmodelled.evaporator_conductance = tuning.meter_error * frame.estimate.evaporator_conductance
    frame.unmodelled.condenser_conductance = tuning.meter_error * frame.estimate.condenser_conductance
    gate.warm_flow = gate.cold_flow = tuning.gate_inflation
    follow_power(frame, plant.efficiency, constants.rated_power, dt)


def model(plant: Plant, tuning: Tuning) -> Model:
    warm, cold, (boiling, condensing, heat) = plant.evaporator, plant.condenser, design_point(plant)
    span, temperatures = warm.inlet - cold.inlet, (f"{a}_{b}" for a in ("warm", "cold") for b in ("inlet", "outlet"))
    power = gross_power(boiling, condensing, heat, plant)
    starts = {"warm": warm.inlet, "cold": cold.inlet, "boiling": boiling, "condensing": condensing}
    both = any_of(*(f"{heat} evaporating_temperature condensing_temperature generator_power" for heat in HEATED))
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(build(Constants, tuning=tuning, plant=plant, heat=heat, rated_power=power)),
        memory=flatten(build(Memory, heat=heat)),
        variables={
            **{name: Variable(start, tuning.first_temperature_sd * span) for name, start in starts.items()},
            "warm_flow": Variable(warm.flow, tuning.first_flow_sd * warm.flow, 0.0),
            "cold_flow": Variable(cold.flow, tuning.first_flow_sd * cold.flow, 0.0),
            "evaporator_gain": gain(tuning.conductance_error, FOULING, tuning.fouling_span),
            "condenser_gain": gain(tuning.conductance_error, FOULING, tuning.fouling_span),
            "meter_gain": gain(tuning.meter_error, any_of(" ".join(HEATED))),
            "efficiency_gain": gain(tuning.efficiency_error, both),
        },
        ranges={
            **dict.fromkeys([*temperatures, "evaporating_temperature", "condensing_temperature"], LIQUID),
            "warm_flow": (-warm.flow, tuning.most_flow * warm.flow),
            "cold_flow": (-cold.flow, tuning.most_flow * cold.flow),
            "generator_power": (-power, tuning.most_power * power),
        },
        longest_step=tuning.pace,
        longest_coast=tuning.longest_coast,
        failures=[trip("plant.efficiency")],
        constants_layout=CONSTANTS,
    )
