"""The flows in and out of a reservoir, and its simulator. Levels are in m above still water, flows in m³/s."""

import math

import numpy as np

from wavetwin.compiled import Floats, clip, compiled, flatten, inlined, layout
from wavetwin.parts.damage import DAMAGE, SOUND, Damage, remaining
from wavetwin.parts.waves import GRAVITY, Waves

WEIR = (2 / 3) ** 1.5  # critical flow over a broad crest
THROTTLE = 0.1  # the share of the reservoir's depth over which the turbine closes as it empties


class Basin:
    width: float  # m, of the crest
    crest: float
    lowest: float
    area: float  # m²
    flow_area: float  # m², of the turbine
    weight: float  # N/m³, of the water
    efficiency: float


BASIN = layout(Basin)


@inlined
def over_crest(level: float, basin: Basin) -> float:
    return WEIR * basin.width * math.sqrt(GRAVITY * max(level - basin.crest, 0.0) ** 3)


@inlined
def turbine_flow(head: float, basin: Basin) -> float:
    opening = clip((head - basin.lowest) / (THROTTLE * (basin.crest - basin.lowest)), 0.0, 1.0)
    return opening * basin.flow_area * math.sqrt(2 * GRAVITY * max(head, 0.0))


@inlined
def electric_power(head: float, flow: float, basin: Basin) -> float:
    """W. Both it and the flow are negative while the turbine pumps."""
    return (
        basin.weight
        * head
        * flow
        * (basin.efficiency if flow > 0 else (basin.efficiency > 0) / max(basin.efficiency, 1e-9))
    )


@inlined
def surge_time(basin: Basin) -> float:
    """s in which a flow over the crest changes."""
    return math.sqrt(basin.crest / GRAVITY)


@compiled
def _integrate(basin_values: Floats, onsets: Floats, run_up: Floats, step: float) -> Floats:
    basin, damage, rows = basin_values.view(BASIN)[0], onsets.view(DAMAGE)[0], np.zeros((3, len(run_up)))
    level = basin.lowest
    for index in range(len(run_up)):
        inflow, outflow = over_crest(run_up[index], basin), turbine_flow(level, basin)
        # A row late, or interpolation would show the failure before its time.
        outflow *= remaining(damage.duct_blocked, (index - 1) * step)
        rows[0, index], rows[1, index], rows[2, index] = level, inflow, outflow
        level += (inflow - outflow - over_crest(level, basin)) * step / basin.area
    return rows


def respond(basin: Basin, run_up: float, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
    """Each wave climbs the ramp to `run_up` times its elevation, and what stands above the crest flows in."""
    rows = _integrate(flatten(basin), flatten(damage), run_up * sea.signal(), sea.step)
    level, inflow, outflow = (np.interp(times, np.arange(len(row)) * sea.step, row) for row in rows)
    power = basin.efficiency * basin.weight * level * outflow
    for onset in damage.generator_trip, damage.turbine_degraded:  # the water runs on through the turbine
        power *= [remaining(onset, now) for now in times.tolist()]
    return {
        "water_level": level,
        "inflow": inflow,
        "turbine_flow": outflow,
        "generator_power": power,
    }
