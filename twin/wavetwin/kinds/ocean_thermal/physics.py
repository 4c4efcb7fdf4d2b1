"""The heat flows of an ocean thermal plant, and its simulator. Temperatures are in K, and flows in m³/s."""

import math

import numpy as np

from wavetwin.compiled import Floats, compiled, flatten, inlined, layout
from wavetwin.parts.damage import DAMAGE, Damage, remaining
from wavetwin.parts.waves import Waves, signal_at

SPECIFIC_HEAT = 3990.0  # J/(kg K), of sea water
STEP = 1.0  # s, of the simulator
# What only the simulator has.
BOILING = 2750.0  # K: ammonia's vapour pressure goes with exp(−BOILING / T)
FILM = 0.6  # of a clean exchanger's resistance, which is on the water's side and goes with its flow to the −0.8
SOAKING = 30.0  # s in which an exchanger's metal follows its water
DAY, DAILY_SWING = 86400.0, 0.5  # s, and K of the warm water
INTERNAL_TIDE, COLD_SWING = 44714.0, 0.3  # s, and K of the cold water
PUMP_SWING = 0.01  # of a pump's flow, for each metre of wave


class Exchanger:
    conductance: float  # W/K, clean and at the rated flow
    inlet: float  # as designed
    flow: float  # rated
    pump_power: float  # W at that flow
    fouling_time: float  # s in which its resistance doubles


class Plant:
    evaporator: Exchanger
    condenser: Exchanger
    capacity: float  # J/(m³ K), of the water
    efficiency: float  # of Carnot's, between the working fluid's two temperatures


PLANT = layout(Plant)


@inlined
def cooling(inlet: float, fluid: float, conductance: float, flow: float, plant: Plant) -> float:
    """K that the water loses to a fluid which boils or condenses: the effectiveness is 1 − exp(−NTU)."""
    return (inlet - fluid) * -math.expm1(-max(conductance, 0.0) / (plant.capacity * max(flow, 1e-9)))


@inlined
def gross_power(boiling: float, condensing: float, heat: float, plant: Plant) -> float:
    """W from `heat` W that pass between the working fluid's two temperatures."""
    return plant.efficiency * heat * (1 - condensing / boiling)


@inlined
def net_power(gross: float, warm_flow: float, cold_flow: float, plant: Plant) -> float:
    warm, cold = plant.evaporator, plant.condenser
    return gross - warm.pump_power * (warm_flow / warm.flow) ** 3 - cold.pump_power * (cold_flow / cold.flow) ** 3


def design_point(plant: Plant) -> tuple[float, float, float]:
    """The evaporating and condensing temperatures of most power, half the span apart, and the heat in W."""
    warm, cold = (
        1 / (plant.capacity * each.flow * cooling(1.0, 0.0, each.conductance, each.flow, plant))
        for each in (plant.evaporator, plant.condenser)
    )
    heat = (plant.evaporator.inlet - plant.condenser.inlet) / 2 / (warm + cold)
    return plant.evaporator.inlet - heat * warm, plant.condenser.inlet + heat * cold, heat


@inlined
def _swallowed(boiling: float, condensing: float) -> float:
    """What a turbine passes, but for a constant: Stodola's law."""
    return math.sqrt(max(math.exp(-2 * BOILING / boiling) - math.exp(-2 * BOILING / condensing), 0.0) / boiling)


@inlined
def _fouled(exchanger: Exchanger, share: float, now: float) -> float:
    """W/K at this share of its rated flow."""
    return exchanger.conductance / (1 - FILM + FILM * math.pow(share, -0.8) + now / exchanger.fouling_time)


@compiled
def _integrate(
    values: Floats, onsets: Floats, design: tuple[float, float, float], wave: Floats, step: float, count: int
) -> Floats:
    plant, damage, rows = values.view(PLANT)[0], onsets.view(DAMAGE)[0], np.zeros((count, 12))
    warm, cold, (boiling, condensing, heat) = plant.evaporator, plant.condenser, design
    turbine = heat / _swallowed(boiling, condensing)
    for index in range(count):
        now = index * STEP
        share = 1 + PUMP_SWING * signal_at(wave, step, now)
        warm_in = warm.inlet + DAILY_SWING * math.sin(2 * math.pi * now / DAY)
        cold_in = cold.inlet + COLD_SWING * math.sin(2 * math.pi * now / INTERNAL_TIDE)
        drop = cooling(warm_in, boiling, _fouled(warm, share, now), share * warm.flow, plant)
        rise = -cooling(cold_in, condensing, _fouled(cold, share, now), share * cold.flow, plant)
        heat = turbine * _swallowed(boiling, condensing)  # after a trip, by the bypass
        gross = remaining(damage.generator_trip, now - STEP) * gross_power(boiling, condensing, heat, plant)
        rows[index, :6] = warm_in, warm_in - drop, share * warm.flow, cold_in, cold_in + rise, share * cold.flow
        rows[index, 6:10] = boiling, condensing, _fouled(warm, 1.0, now), _fouled(cold, 1.0, now)
        rows[index, 10:] = gross, net_power(gross, share * warm.flow, share * cold.flow, plant)
        boiling += (plant.capacity * share * warm.flow * drop - heat) * STEP / (SOAKING * warm.conductance)
        condensing += (heat - gross - plant.capacity * share * cold.flow * rise) * STEP / (SOAKING * cold.conductance)
    return rows


def respond(plant: Plant, waves: Waves, times: Floats, damage: Damage) -> dict[str, Floats]:
    """It starts clean, at its design point."""
    count = math.ceil(times[-1] / STEP) + 2
    rows = _integrate(flatten(plant), flatten(damage), design_point(plant), waves.signal(), waves.step, count)
    names = [f"{water}_{each}" for water in ("warm", "cold") for each in ("inlet", "outlet", "flow")]
    names += "evaporating_temperature", "condensing_temperature", "evaporator_conductance", "condenser_conductance"
    names += "generator_power", "net_power"
    return {name: np.interp(times, np.arange(count) * STEP, row) for name, row in zip(names, rows.T, strict=True)}
