"""A drive train: a line over a pulley or on a ram, what holds it, its friction, and a generator.

The pulley's angle grows as the line is taken in, against its tension. A ram is a pulley with a radius of one metre, so
that its torques are forces. Its stroke grows the other way, under tension.
"""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wavetwin.devices import units
from wavetwin.devices.instrumentation import Instrumented
from wavetwin.devices.sections import Section
from wavetwin.diagnosis.modes import WEAR, FailureMode, grades
from wavetwin.filtering.model import any_of
from wavetwin.numerics.compiled import build, inlined
from wavetwin.parts.oscillator import implicit_share
from wavetwin.parts.waves import GRAVITY

ENDLESS = 1e9  # rad: an encoder may count on from any zero
LOAD_SENSORS = "generator_current", "generator_torque", "generator_power"
MOTION_SENSORS = "pulley_angle", "stroke", "line_speed"
LEAST_DAMPING = 0.05  # of the critical one: a jam is measured against no less, whatever the file says
# Times the usual damping. A file's estimate of it may be out by the first of these.
WORN, JAMMED, SEIZED = 2.2, grades(4.5, 60.0), 1e4
BINDING = grades(0.15, 2.0)  # of the holding force, taken by dry friction
_Force = Annotated[float, units.unit("N"), units.NOT_NEGATIVE]


class CounterweightSection(Section):
    mass: units.Mass


class SpringSection(Section):
    preload: _Force  # where the angle or the stroke is zero
    stiffness: Annotated[float, units.unit("N/m"), units.NOT_NEGATIVE] = 0.0


class PulleySection(Section):
    radius: units.Length
    inertia: Annotated[float, units.unit("kg*m^2"), units.NOT_NEGATIVE]
    damping: Annotated[float, units.unit("N*m*s"), units.NOT_NEGATIVE]
    friction: units.Torque = 0.0


class RamSection(Section):
    mass: units.ExtraMass  # with the geared generator's inertia
    damping: units.Damping
    friction: _Force = 0.0


class GeneratorSection(Section):
    gear_ratio: units.Ratio  # on a ram, radians for each metre
    torque_constant: Annotated[float, units.unit("N*m/A"), units.POSITIVE]
    voltage_constant: Annotated[float, units.unit("V*s/rad"), units.POSITIVE] | None = None
    resistance: Annotated[float, units.unit("ohm"), units.POSITIVE] | None = None
    ratchet: Literal["falling", "rising", "none"] = "falling"
    signed: Annotated[bool, Field(strict=True)] | None = None  # unless given, only a resistor's current is rectified

    @model_validator(mode="after")
    def _turns_both_ways_if_signed(self) -> Self:
        if self.signed is not None and self.ratchet != "none":
            raise ValueError('signed needs ratchet = "none": behind a ratchet the generator turns one way only')
        return self


class Drive:
    radius: float  # m
    inertia: float  # kg m², with any counterweight
    damping: float  # N m s
    friction: float  # N m, dry
    jam: float  # N m, the dry friction that a failure adds
    creep: float  # rad/s, below which dry friction fades out
    preload: float  # N that hold the line at an angle of zero
    stiffness: float  # N/m, of a spring that does so
    torque_constant: float  # N m/A, at the generator
    torque_per_amp: float  # N m/A, at the pulley
    volts: float  # V per rad/s of the pulley
    sense: float  # 1 if a positive current brakes the line going out, -1 coming in, and 0 either way
    amps_falling: float  # A per rad/s through the resistor; zero where the ratchet freewheels, or without a resistor
    amps_rising: float
    resistance: float  # Ω, or zero


class Driven(Instrumented):
    """The tables of a device file that describe its drive train."""

    counterweight: CounterweightSection | None = None
    spring: SpringSection | None = None
    pulley: PulleySection | None = None
    ram: RamSection | None = None
    generator: GeneratorSection

    def has(self, quantity: str) -> bool:
        parts = {
            "pulley_angle": self.pulley is not None,
            "stroke": self.ram is not None,
            "holding_force": self.counterweight is None,
            "generator_torque": "generator_torque" in self.sensors,
        }
        return parts.get(quantity, True) and super().has(quantity)

    def check_drive(self) -> None:
        if (self.pulley is None) == (self.ram is None):
            raise ValueError("the line runs over a [pulley] or on a [ram]: give one of these tables")
        if self.counterweight and self.spring:
            raise ValueError("the line is held by a [counterweight] or by a [spring]: give only one of these tables")
        if not (self.counterweight or self.spring or "holding_force" in self.sensors):
            raise ValueError("nothing holds the line: give a [counterweight], a [spring] or [sensors.holding_force]")
        metered = self.sensors.keys() & {"generator_current", "generator_torque"}
        if self.sensors and self.generator.resistance is None and not metered:
            raise ValueError("[generator] resistance is missing, and no sensor measures the current or the torque")

    def drive_warnings(self) -> list[str]:
        torque, voltage = self.generator.torque_constant, self.generator.voltage_constant
        if voltage is None or math.isclose(torque, voltage, rel_tol=0.02):
            return []
        return [
            f"[generator] voltage_constant = {voltage:.4g} V s/rad differs from torque_constant = {torque:.4g} N m/A; "
            "in SI units they are equal in a machine that conserves energy"
        ]

    def preload(self) -> float:
        """N that hold the line at rest."""
        return self.counterweight.mass * GRAVITY if self.counterweight else self.spring.preload if self.spring else 0.0

    def drive(self, creep_speed: float, damper: float = 0.0) -> Drive:
        """Dry friction fades out below `creep_speed` m/s.

        A generator without a resistor brakes as a `damper` of so many N s/m. A simulator needs some such law.
        """
        generator = self.generator
        if self.ram:
            radius, inertia, damping, friction = 1.0, self.ram.mass, self.ram.damping, self.ram.friction
        else:
            assert self.pulley
            radius, inertia = self.pulley.radius, self.pulley.inertia
            damping, friction = self.pulley.damping, self.pulley.friction
        torque_per_amp = generator.gear_ratio * generator.torque_constant
        volts = generator.gear_ratio * (generator.voltage_constant or generator.torque_constant)
        amps = volts / generator.resistance if generator.resistance else damper * radius**2 / torque_per_amp
        signed = generator.resistance is None if generator.signed is None else generator.signed
        return build(
            Drive,
            radius=radius,
            inertia=inertia + (self.counterweight.mass * radius**2 if self.counterweight else 0.0),
            damping=damping,
            friction=friction,
            creep=creep_speed / radius,
            preload=self.preload(),
            stiffness=self.spring.stiffness if self.spring else 0.0,
            torque_constant=generator.torque_constant,
            torque_per_amp=torque_per_amp,
            volts=volts,
            sense={"falling": 1.0, "rising": -1.0, "none": float(signed)}[generator.ratchet],
            amps_falling=0.0 if generator.ratchet == "rising" else amps,
            amps_rising=0.0 if generator.ratchet == "falling" else amps,
            resistance=generator.resistance or 0.0,
        )


@inlined
def holding_force(angle: float, spring_gain: float, drive: Drive) -> float:
    """N with which the counterweight or the spring takes in the line."""
    return drive.preload - spring_gain * drive.stiffness * drive.radius * angle


@inlined
def direction(spin: float, drive: Drive) -> float:
    """The sign of the speed, rounded off within the creep."""
    return spin / math.sqrt(spin**2 + drive.creep**2)


@inlined
def amps_per_spin(spin: float, drive: Drive) -> float:
    return drive.amps_falling if spin < 0 else drive.amps_rising


@inlined
def resistor_current(spin: float, drive: Drive) -> float:
    """A, as the sensor reads them."""
    return amps_per_spin(spin, drive) * (-drive.sense * spin if drive.sense else abs(spin))


@inlined
def generator_torque(current: float, spin: float, drive: Drive) -> float:
    """N m on the pulley, towards taking in the line."""
    return drive.torque_per_amp * current * (drive.sense if drive.sense else -direction(spin, drive))


@inlined
def generator_power(current: float, spin: float, drive: Drive) -> float:
    """W, the current times the induced voltage. Negative while motoring."""
    return drive.volts * current * (-drive.sense * spin if drive.sense else abs(spin))


@inlined
def turn(spin: float, torque: float, damping: float, friction: float, load: float, drive: Drive, dt: float) -> float:
    """The pulley's next speed in rad/s under `torque`. `load` scales the resistor's braking."""
    drag = damping + (friction + drive.jam) / math.sqrt(spin**2 + drive.creep**2)
    braking = load * drive.torque_per_amp
    decay = (drag + braking * amps_per_spin(spin, drive)) * dt / drive.inertia
    share = implicit_share(decay)
    free = spin * (1 - (1 - share) * decay) + torque * dt / drive.inertia
    # The ratchet goes by the new speed, whose sign is that of `free`.
    return free / (1 + share * (drag + braking * amps_per_spin(free, drive)) * dt / drive.inertia)


def trip(path: str) -> FailureMode:
    """Unless a load cell feels that the load is gone, the sea could explain the motion with it too."""
    unloaded = {f"{path}.amps_falling": 0.0, f"{path}.amps_rising": 0.0}
    return FailureMode("generator_trip", unloaded, LOAD_SENSORS, refuted_by=("wire_tension",))


def failure_modes(path: str, drive: Drive, critical: float) -> list[FailureMode]:
    """For the drive at `path` in a model's constants. `critical` is the damping in N m s that would stop its motion."""
    usual = max(drive.damping, LEAST_DAMPING * critical)
    seen_by = any_of(*MOTION_SENSORS, *LOAD_SENSORS)  # a load cell alone takes any force for the sea's
    dampings = [(WEAR, WORN), *(("drivetrain_jam", factor) for factor in JAMMED)]
    return [
        trip(path),
        *(
            FailureMode(kind, {f"{path}.damping": factor * usual}, in_load=drive.resistance > 0, seen_by=seen_by)
            for kind, factor in dampings
        ),
        *(
            FailureMode(
                "drivetrain_jam",
                {f"{path}.damping": factor * usual, f"{path}.jam": share * drive.preload * drive.radius},
                in_load=drive.resistance > 0,
                seen_by=seen_by,
            )
            for factor, share in zip(JAMMED, BINDING, strict=True)
        ),
        FailureMode(
            "drivetrain_jam",
            {f"{path}.damping": SEIZED * usual},
            (*LOAD_SENSORS, *MOTION_SENSORS),
            seen_by=any_of(*MOTION_SENSORS),
        ),
    ]
