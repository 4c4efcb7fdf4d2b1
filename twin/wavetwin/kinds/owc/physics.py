"""The water column and its plant, shared by the simulator and the filter's model."""

from wavetwin.numerics.compiled import inlined
from wavetwin.parts.air.turbine import Turbine, air_height, compression, operate
from wavetwin.parts.line.wire import Mooring, mooring_tension


class Column:
    area: float  # m²
    draft: float  # m
    air_height: float  # m
    air_volume_gain: float
    mass: float  # kg, with the added mass and the duct's water
    duct_mass: float  # kg of water that flows level, and so rises and falls with the hull
    stiffness: float  # N/m, hydrostatic
    damping: float  # N s/m, by radiation
    drag: float  # N s²/m², at the lip
    frequency: float  # rad/s, with the chamber open
    sealed_frequency: float  # rad/s, on the air's spring as well


class Hull:
    """All zero where the chamber is fixed."""

    mass: float  # kg, with the added mass and the duct's water
    stiffness: float  # N/m, hydrostatic
    radiance: float  # the waves that it makes, over those that the column makes at the same speed
    drag: float  # N s²/m²
    draft: float  # m


class Control:
    """Generator torque is coefficient × speed^exponent. The valve shuts and reopens at two speeds."""

    coefficient: float
    exponent: float
    most_torque: float  # N m
    close_speed: float  # rad/s
    open_speed: float  # rad/s


class Plant:
    column: Column
    hull: Hull
    mooring: Mooring
    turbine: Turbine
    control: Control
    air_density: float  # kg/m³
    top_speed: float  # rad/s, the overspeed limit; zero without a rotor


@inlined
def air_volume(level: float, column: Column) -> float:
    """m³."""
    return column.air_volume_gain * column.area * air_height(level, column.air_height)


@inlined
def coupling_force(velocity: float, pressure: float, column: Column) -> float:
    """N down on the water and up on the hull, by the air and by the drag at the lip."""
    return column.drag * abs(velocity) * velocity + column.area * pressure


@inlined
def hull_force(heave: float, heave_rate: float, plant: Plant) -> float:
    """N by buoyancy, drag and mooring."""
    pull = mooring_tension(heave, heave_rate, plant.mooring) - plant.mooring.pretension
    return -plant.hull.stiffness * heave - plant.hull.drag * abs(heave_rate) * heave_rate - pull


@inlined
def accelerations(on_water: float, on_hull: float, plant: Plant) -> tuple[float, float]:
    """m/s² of the level in the chamber, and of the hull, under these forces in N."""
    column, hull = plant.column, plant.hull
    if hull.mass == 0:
        return on_water / column.mass, 0.0
    upright = column.mass - column.duct_mass
    determinant = column.mass * hull.mass + upright * column.duct_mass
    return (
        (on_water * hull.mass - on_hull * upright) / determinant,
        (on_hull * column.mass + on_water * column.duct_mass) / determinant,
    )


@inlined
def duty(pressure: float, speed: float, valve: float, plant: Plant) -> tuple[float, float, float]:
    """The turbine's Ψ, flow out in m³/s and torque in N m. Behind a shut valve it only churns the air."""
    density = plant.air_density * max(compression(pressure), 1.0)
    return operate(pressure * valve, speed, density, plant.turbine)
