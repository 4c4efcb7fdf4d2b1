"""The device file of a float and counterweight."""

import builtins
import math
from typing import ClassVar

from wavetwin.devices import units
from wavetwin.devices.adjustments import Setting, proportional
from wavetwin.devices.limits import Curve
from wavetwin.devices.rules import Rule
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.devices.uncertain_constants import Constant, Oscillator
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.counterweight import physics, priors, simulator
from wavetwin.kinds.counterweight.schematic import schematic
from wavetwin.kinds.counterweight.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build
from wavetwin.parts import waves
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.drivetrain.drive import Driven
from wavetwin.parts.line.wire import (
    TensionPulley,
    TensionPulleySection,
    Wire,
    WireSection,
    detour,
    settled_offset,
    wire_rules,
)
from wavetwin.parts.waves import GRAVITY

CREEP = 2e-3  # of one draft in one radian: the speed below which dry friction fades out, in simulator and filter


class FloatSection(Section):
    diameter: units.Length
    height: units.Length
    mass: units.Mass
    added_mass: units.ExtraMass | None = None
    radiation_damping: units.Damping | None = None
    drag_coefficient: units.Coefficient = 1.0
    buoyancy_factor: units.Ratio | None = None
    linear_drag_coefficient: units.Coefficient | None = None


_ENCODERS = ("pulley_angle", "stroke")
_METERS = ("generator_current", "generator_torque", "generator_power")
_FLOAT = ("float_heave", "float_velocity", "float_acceleration")
# These sensors sit on one chain of motion, so each says something about all of it.
_CHAIN = any_of("wire_tension", *_FLOAT, *_ENCODERS, "wave_elevation")
# The generator's see the load, but nothing while the ratchet freewheels.
_LOAD = (*_CHAIN, *any_of(*_METERS))
_MOTION = any_of(*_ENCODERS, "float_heave", "float_velocity")
_METERED = any_of(*(f"{encoder} {meter}" for encoder in _ENCODERS for meter in _METERS))
_METER_CHECKS = (*_MOTION, *any_of(*(f"{encoder} wire_tension" for encoder in _ENCODERS)))
_ENCODER_CHECKS = any_of(*_METERS, "wire_tension", "float_heave", "float_acceleration")


class CounterweightDevice(Driven, Tunable, Device):
    quantities: ClassVar = {
        "wire_tension": Quantity("N", _LOAD, checked_by=(*_MOTION, *_METERED), floor=0.0, rests_at_zero=True),
        "float_heave": Quantity("m", _CHAIN, checked_by=any_of(*_ENCODERS, "float_velocity")),
        "float_velocity": Quantity("m/s", _CHAIN, checked_by=any_of(*_ENCODERS, "float_heave")),
        "float_acceleration": Quantity("m/s^2", _CHAIN, checked_by=_MOTION, optional=True),
        "pulley_angle": Quantity("rad", _CHAIN, counter=True, checked_by=_ENCODER_CHECKS, optional=True),
        "stroke": Quantity("m", _CHAIN, checked_by=_ENCODER_CHECKS, optional=True),
        "holding_force": Quantity("N", _CHAIN, optional=True, rests_anywhere=True, commanded=True),
        "generator_current": Quantity("A", _LOAD, checked_by=_METER_CHECKS, rests_at_zero=True, commanded=True),
        "generator_torque": Quantity(
            "N*m", _LOAD, checked_by=_METER_CHECKS, rests_at_zero=True, optional=True, commanded=True
        ),
        "generator_power": Quantity("W", _LOAD, checked_by=_METER_CHECKS, rests_at_zero=True, commanded=True),
        "wave_elevation": Quantity("m", _CHAIN),
        "float_immersion": Quantity("m", _CHAIN, sensed=False),
    }
    tuning_class: ClassVar = Tuning
    motions: ClassVar = ("float_heave", "pulley_angle", "stroke")
    event_quantities: ClassVar = {
        **dict.fromkeys(("wire_slack", "wire_overload"), "wire_tension"),
        **dict.fromkeys(("float_submerged", "float_suspended"), "float_immersion"),
    }

    float: FloatSection
    wire: WireSection
    tension_pulley: TensionPulleySection | None = None

    def has(self, quantity: str) -> bool:
        return super().has(quantity) and (quantity != "float_acceleration" or quantity in self.sensors)

    def check_possible(self) -> None:
        if self.preload() == 0:
            raise ValueError(
                "nothing holds the wire at rest, which sets the draft: give a [counterweight] or a [spring] preload."
                " With [sensors.holding_force], that preload is its reading in still water"
            )
        self.check_drive()
        if not self.counterweight and (self.ram.mass if self.ram else self.pulley and self.pulley.inertia) == 0:
            key = "[ram] mass" if self.ram else "[pulley] inertia"
            raise ValueError(f"{key} must be above zero where there is no counterweight; include the geared generator")
        mass, lifted = self.float.mass, _lifted(self)
        holder = "counterweight" if self.counterweight else "spring"
        displaced = self.site.water_density * _area(self) * self.float.height
        if mass - lifted >= displaced:
            raise ValueError(
                f"[float] mass = {mass:g} kg sinks: the float displaces at most {displaced:.6g} kg "
                f"and the {holder} lifts {lifted:g} kg"
            )
        if lifted >= mass:
            key = f"mass = {lifted:g} kg" if self.counterweight else f"preload = {self.preload():g} N"
            raise ValueError(f"[{holder}] {key} lifts the {mass:g} kg float out of the water")
        if _draft(self) >= self.site.water_depth:
            raise ValueError(
                f"[site] water_depth = {self.site.water_depth:g} m grounds the float, which draws {_draft(self):.3g} m"
            )

    def warnings(self) -> list[str]:
        return self.drive_warnings()

    def default_rules(self) -> list[Rule]:
        rig = _rig(self)
        bounce = 2 * math.pi / rig.bounce_frequency
        return [
            # Unless a limit is given, overload is a wire that carries half the float's weight more than at rest.
            *wire_rules(
                rig.rest_tension,
                rig.rest_tension + self.float.mass * GRAVITY / 2,
                max(2 * bounce, 0.1 / rig.buoy.frequency),
                slack_from=_CHAIN,  # the wire slackens while the ratchet freewheels
            ),
            Rule("float_submerged", "float_immersion", "above", rig.buoy.height, rig.buoy.draft, priority="warning"),
            Rule("float_suspended", "float_immersion", "below", 0.0, rig.buoy.draft),
        ]

    def natural_period(self) -> builtins.float:
        return 2 * math.pi / float(_float(self).frequency)

    def small_wave_response(self, period: builtins.float) -> dict[str, builtins.float]:
        """Without dry friction, which would hold the pulley still."""
        key = "ram.friction" if self.ram else "pulley.friction"
        return Device.small_wave_response(self.with_constants({key: 0}), period)

    def settings(self, hm0: builtins.float, tp: builtins.float) -> list[Setting]:
        resistance = self.generator.resistance
        settings = [proportional("generator.resistance", "ohm", resistance)] if resistance else []
        if self.tension_pulley:
            settings.append(
                proportional("tension_pulley.spring_stiffness", "N/m", self.tension_pulley.spring_stiffness)
            )
        return settings

    def fatigue_curve(self) -> Curve:
        return self.wire.fatigue_curve()

    def schematic(self) -> str:
        return schematic(_rig(self), self.float.diameter, self.ram is not None, self.counterweight is not None)

    def uncertain_constants(self) -> list[Constant]:
        constants = [
            Constant("pulley.damping", "N*m*s", {"friction_gain": 1}),
            Constant("pulley.friction", "N*m", equals="dry_friction"),
            Constant("ram.damping", "N*s/m", {"friction_gain": 1}),
            Constant("ram.friction", "N", equals="dry_friction"),
            Constant("spring.stiffness", "N/m", {"holding_gain": 1}),
            Constant("generator.torque_constant", "N*m/A", {"torque_gain": 1}),
            Constant("generator.voltage_constant", "V*s/rad", {"torque_gain": 1}),
            Constant("generator.resistance", "ohm", {"current_gain": -1, "torque_gain": 1}, rival="current_deviation"),
            Constant("wire.stiffness", "N/m", {"compliance_gain": -1}),
            Constant("tension_pulley.spring_stiffness", "N/m", {"spring_gain": 1}),
        ]
        return [constant for constant in constants if self.constant(constant.key) is not None]

    def oscillator(self) -> Oscillator:
        """With the wire taut and the generator disconnected."""
        rig = _rig(self)
        radius = rig.drive.radius
        return Oscillator(
            table="float",
            positions={"float_heave": 1.0, **({"stroke": -1.0} if self.ram else {"pulley_angle": radius})},
            stiffness=rig.buoy.stiffness + rig.drive.stiffness,
            mass=self.float.mass + rig.drive.inertia / radius**2,
            damping=rig.drive.damping / radius**2,
            drag=self.site.water_density * _area(self) / 2,
        )

    def model(self) -> Model:
        rig = _rig(self)
        noise = {name: channel.noise for name, channel in self.channels().items()}
        return priors.model(
            rig, _excitation(self, rig.buoy.damping), self.site.water_depth, self.ram is not None, noise, self.tuned()
        )

    def simulated_failures(self) -> list[str]:
        return ["wire_parted", "drivetrain_jam", "generator_trip"]

    def respond(self, sea: waves.Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        rig = _rig(self, simulated=True)
        return simulator.respond(rig, _excitation(self, rig.buoy.damping), sea, times, damage)


def _area(device: CounterweightDevice) -> float:
    return math.pi * device.float.diameter**2 / 4


def _lifted(device: CounterweightDevice) -> float:
    """kg of the float that the wire carries at rest."""
    return device.counterweight.mass if device.counterweight else device.preload() / GRAVITY


def _draft(device: CounterweightDevice) -> float:
    return (device.float.mass - _lifted(device)) / (device.site.water_density * _area(device))


def _added_mass(device: CounterweightDevice) -> float:
    """Unless given, that of a disc wetted on one side."""
    given = device.float.added_mass
    return device.site.water_density * device.float.diameter**3 / 6 if given is None else given


def _excitation(device: CounterweightDevice, damping: float) -> waves.Transfer:
    if device.float.buoyancy_factor is not None:
        return waves.keel_pressure(_draft(device), device.float.buoyancy_factor)
    stiffness = device.site.water_density * GRAVITY * _area(device)
    return waves.heave_excitation(device.site.water_depth, _draft(device), stiffness, _added_mass(device), damping)


def _float(device: CounterweightDevice) -> physics.Float:
    site, section = device.site, device.float
    stiffness, mass = site.water_density * GRAVITY * _area(device), section.mass + _added_mass(device)
    frequency = math.sqrt(stiffness / mass)
    damping = section.radiation_damping
    if damping is None and section.linear_drag_coefficient is not None:  # measured in free decay, radiation and all
        damping = (
            section.linear_drag_coefficient * _area(device) * site.water_density * math.sqrt(GRAVITY * section.diameter)
        )
    if damping is None:
        damping = waves.haskind_damping(
            frequency, stiffness, _excitation(device, 0.0), site.water_depth, site.water_density
        )
    return build(
        physics.Float,
        mass=mass,
        stiffness=stiffness,
        damping=damping,
        drag=site.water_density * section.drag_coefficient * _area(device) / 2,
        draft=_draft(device),
        height=section.height,
        frequency=frequency,
    )


def _rig(device: CounterweightDevice, simulated: bool = False) -> physics.Rig:
    buoy = _float(device)
    drive = device.drive(CREEP * buoy.draft * buoy.frequency, physics.usual_damper(buoy) * simulated)
    pulley = build(TensionPulley, stiffness=1.0, first_span=1.0, second_span=1.0)
    if (section := device.tension_pulley) is not None:
        pulley.stiffness, pulley.free_offset = section.spring_stiffness, section.free_offset
        pulley.first_span, pulley.second_span = section.spans
        pulley.mass, pulley.damping = section.mass, section.damping
    rest_tension = drive.preload
    rest_offset = settled_offset(rest_tension, pulley)
    return build(
        physics.Rig,
        buoy=buoy,
        drive=drive,
        wire=build(Wire, stiffness=device.wire.stiffness, damping=device.wire.damping),
        pulley=pulley,
        rest_tension=rest_tension,
        rest_offset=rest_offset,
        rest_detour=detour(rest_offset, pulley)[0],
        bounce_frequency=math.sqrt(device.wire.stiffness * (drive.radius**2 / drive.inertia + 1 / buoy.mass)),
    )
