"""The water column and its plant, shared by the simulator and the filter's model."""

import math

from wavetwin.compiled import inlined
from wavetwin.parts.turbine import Turbine, compression, operate


class Column:
    area: float  # m²
    draft: float  # m
    air_height: float  # m
    air_volume_gain: float
    mass: float  # kg, with the added mass
    stiffness: float  # N/m, hydrostatic
    damping: float  # N s/m, by radiation
    drag: float  # N s²/m², at the lip
    frequency: float  # rad/s, with the chamber open
    sealed_frequency: float  # rad/s, on the air's spring as well


class Control:
    """Generator torque is coefficient × speed^exponent. The valve shuts and reopens at two speeds."""

    coefficient: float
    exponent: float
    most_torque: float  # N m
    close_speed: float  # rad/s
    open_speed: float  # rad/s


class Plant:
    column: Column
    turbine: Turbine
    control: Control
    air_density: float  # kg/m³
    top_speed: float  # rad/s, the overspeed limit; zero without a rotor


@inlined
def air_volume(level: float, column: Column) -> float:
    """m³. The duct keeps some air even when the water reaches the roof."""
    return column.air_volume_gain * column.area * max(column.air_height - level, 0.05 * column.air_height)


@inlined
def column_acceleration(level: float, velocity: float, pressure: float, force: float, column: Column) -> float:
    """m/s², where `force` is that of the waves, incident and radiated, in N."""
    force -= column.stiffness * level + column.drag * abs(velocity) * velocity + column.area * pressure
    return force / column.mass


@inlined
def duty(pressure: float, speed: float, valve: float, plant: Plant) -> tuple[float, float, float]:
    """The turbine's Ψ, flow out in m³/s and torque in N m. Behind a shut valve it only churns the air."""
    density = plant.air_density * max(compression(pressure), 1.0)
    return operate(pressure * valve, speed, density, plant.turbine)


@inlined
def loss_torque(speed: float, friction: float, windage: float, turbine: Turbine) -> float:
    """N m. Dry friction fades out as the rotor stops."""
    return friction * speed / math.sqrt(speed**2 + (10 * turbine.slowest) ** 2) + windage * speed * abs(speed)
