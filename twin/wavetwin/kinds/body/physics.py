"""The forces on a moving body, shared by the simulator and the filter's model. All act at the power take-off."""

import math

from wavetwin.compiled import clip, inlined
from wavetwin.parts.turbine import HEAT_RATIO
from wavetwin.parts.wire import Mooring, Wire, mooring_tension, wire_tension


class TakeOff:
    """A linear generator; or, with a ram's `area`, a hydraulic circuit."""

    damping: float  # N s/m
    area: float  # m²
    oil_stiffness: float  # N/m, of the ram while its check valves are shut
    precharge: float  # Pa
    gas_volume: float  # m³, at that pressure
    conductance: float  # m³/s through the motor for each Pa above the precharge
    efficiency: float
    rated_force: float  # N


class Body:
    mass: float  # kg, without the added mass
    stiffness: float  # N/m
    drag: float  # N s²/m²
    travel: float  # m either way, to the end stops
    stop: Wire  # pushes as a wire pulls: only one way
    tether: Mooring
    take_off: TakeOff
    frequency: float  # rad/s, of the waves that matter
    fastest: float  # rad/s, on all its springs at once


@inlined
def stop_force(position: float, velocity: float, body: Body) -> float:
    side = math.copysign(1.0, position)
    return -side * wire_tension(abs(position) - body.travel, side * velocity, body.stop)


@inlined
def passive_force(position: float, velocity: float, body: Body) -> float:
    """N by buoyancy, drag, tether and end stops."""
    pull = mooring_tension(position, velocity, body.tether) - body.tether.pretension
    return (
        stop_force(position, velocity, body) - body.stiffness * position - body.drag * abs(velocity) * velocity - pull
    )


@inlined
def motor_flow(pressure: float, take_off: TakeOff) -> float:
    """m³/s."""
    return take_off.conductance * max(pressure - take_off.precharge, 0.0)


@inlined
def pump(
    ram: float, pressure: float, velocity: float, load: float, take_off: TakeOff, dt: float
) -> tuple[float, float]:
    """The ram's force in N and the accumulator's pressure in Pa after `dt`. `load` scales the motor's flow.

    The ram is a spring of oil until its pressure opens the check valves, and then pumps into the accumulator.
    """
    pressure = max(pressure, take_off.precharge)
    most, squeezed = take_off.area * pressure, ram - take_off.oil_stiffness * velocity * dt
    pumped = take_off.area * max(abs(squeezed) - most, 0.0) / take_off.oil_stiffness
    stiffness = HEAT_RATIO * pressure / (take_off.gas_volume * (take_off.precharge / pressure) ** (1 / HEAT_RATIO))
    # Implicit in the motor's flow and in the ram's own spring, so that a small accumulator stays stable.
    give = 1 / stiffness + load * take_off.conductance * dt + (pumped > 0) * take_off.area**2 / take_off.oil_stiffness
    pressure += (pumped - load * motor_flow(pressure, take_off) * dt) / give
    return clip(squeezed, -take_off.area * pressure, take_off.area * pressure), pressure


@inlined
def generated(force: float, velocity: float, pressure: float, load: float, take_off: TakeOff) -> float:
    """W."""
    taken = load * pressure * motor_flow(pressure, take_off) if take_off.area > 0 else -force * velocity
    return take_off.efficiency * taken
