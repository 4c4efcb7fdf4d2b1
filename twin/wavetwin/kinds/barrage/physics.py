"""The flows through a barrage, and its simulator. Levels are in m above the mean sea, and flows in m³/s."""

import math
from typing import Annotated

import numpy as np

from wavetwin.compiled import Floats, clip, compiled, flatten, inlined, layout
from wavetwin.parts.damage import DAMAGE, Damage, remaining
from wavetwin.parts.waves import GRAVITY, Waves, signal_at

POINTS = 32  # of the basin's area, evenly spaced in level
MOON, SUN = 44714.0, 43200.0  # s, of their semidiurnal tides
STEP = 1.0  # s, of the simulator
# What only the simulator has.
SOLAR_SHARE = 0.25  # of the spring tide
STILLING = 30.0  # s by which the sea's gauge smooths the waves
GATE_TIME = 600.0  # s from shut to open
SEICHE_DAMPING = 0.1  # of the critical one
OFF_DESIGN = 0.15  # of the efficiency, lost at no head


class Basin:
    bottom: float  # the first level of the areas
    spacing: float  # m between them
    areas: Annotated[Floats, POINTS]  # m²
    turbine_area: float  # m², with the discharge coefficient
    sluice_area: float
    lowest_head: float  # m
    efficiency: float
    weight: float  # N/m³, of the water


BASIN = layout(Basin)


@inlined
def area_at(level: float, basin: Basin) -> float:
    return signal_at(basin.areas, basin.spacing, clip(level - basin.bottom, 0.0, basin.spacing * (POINTS - 1)))


@inlined
def jet_speed(head: float) -> float:
    return math.sqrt(2 * GRAVITY * max(head, 0.0))


@inlined
def seiche_frequency(basin: Basin, depth: float) -> float:
    """rad/s, of the slowest in a square basin."""
    return math.pi * math.sqrt(GRAVITY * depth / area_at(0.0, basin))


@compiled
def _integrate(basin_values: Floats, onsets: Floats, sea: Floats, start_head: float, depth: float) -> Floats:
    basin, damage, rows = basin_values.view(BASIN)[0], onsets.view(DAMAGE)[0], np.zeros((5, len(sea)))
    level, opening, running, seiche = sea[0] + start_head, 1.0, True, 0.0
    sloshing = -2 * basin.turbine_area * jet_speed(start_head) / area_at(level, basin)  # m/s: steady at first
    frequency = min(seiche_frequency(basin, depth), 0.5 / STEP)
    for index in range(len(sea)):
        head, now = level + seiche - sea[index], (index - 1) * STEP  # a row late, for interpolation
        running = head >= (1.5 * basin.lowest_head if running else start_head)  # the gates take their time
        opening = clip(opening + (1 if running else -1) * STEP / GATE_TIME, 0.0, 1.0)
        outflow, inflow = opening * basin.turbine_area * jet_speed(head), basin.sluice_area * jet_speed(-head)
        efficiency = basin.efficiency * (1 - OFF_DESIGN * max(1 - head / start_head, 0.0))
        power = remaining(damage.generator_trip, now) * efficiency * basin.weight * head * outflow
        rows[0, index], rows[1, index], rows[2, index], rows[3, index] = level + seiche, outflow, inflow, power
        rows[4, index] = opening * clip(basin.lowest_head - head, 0.0, basin.lowest_head)
        # Water leaves and comes at the barrage, so the level there runs ahead of the basin's mean.
        rise = (inflow - outflow) / area_at(level, basin)
        sloshing += frequency**2 * seiche * STEP
        seiche += (2 * rise - sloshing - 2 * SEICHE_DAMPING * frequency * seiche) * STEP
        level += rise * STEP
    return rows


def respond(
    basin: Basin, spring_range: float, start_head: float, depth: float, waves: Waves, times: Floats, damage: Damage
) -> dict[str, Floats]:
    """It starts in the ebb of a spring tide, with the turbines open."""
    clock = np.arange(math.ceil(times[-1] / STEP) + 2) * STEP
    chop = waves.signal(lambda each: 1 / (1 + 1j * each * STILLING))
    moon, sun = (-np.sin(2 * np.pi * clock / period) for period in (MOON, SUN))
    tide = spring_range / 2 * ((1 - SOLAR_SHARE) * moon + SOLAR_SHARE * sun)
    rows = _integrate(flatten(basin), flatten(damage), tide, start_head, depth)
    level, outflow, inflow, power, shortfall = (np.interp(times, clock, row) for row in rows)
    sea = np.interp(times, clock, tide) + np.interp(times, np.arange(len(chop)) * waves.step, chop)
    return {
        "sea_level": sea,
        "basin_level": level,
        "head": level - sea,
        "head_shortfall": shortfall,
        "turbine_flow": outflow,
        "sluice_flow": inflow,
        "generator_power": power,
    }
