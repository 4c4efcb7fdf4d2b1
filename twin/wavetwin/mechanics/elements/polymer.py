"""A polymer take-off, or dielectric elastomer generator: a sheet of rubber that is also a capacitor.

It is held at its width, so its area grows with its stretch λ, and its capacitance with λ². It is charged while it
contracts, and must then work against its own field E:

    force = (μ (λ − λ⁻³) − ε E² / λ) × volume / length + damping × speed        E = λ × voltage / thickness
"""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from wavetwin.compiled import build, clip
from wavetwin.devices import units
from wavetwin.events import Rule, upper_limit
from wavetwin.mechanics.element import Behaviour, OwnVariable, Port, Surroundings, TakeOff

VACUUM = 8.8541878e-12  # F/m
SWITCHING = 0.1  # radians of the waves in which it is charged or emptied
CREEP = 0.01  # of its length in a radian: below this speed it is only partly charged
VOLTAGE_WANDER = 0.3  # a controller may charge it otherwise
MODULUS_ERROR = 0.1  # rubber softens with heat and with its first cycles
Stretch = Annotated[units.Ratio, Field(gt=1)]


class Sheet:
    length: float  # m, unstretched
    prestretch: float
    elastic: float  # N: μ × volume / length
    electric: float  # N/V²: ε × volume / length / thickness²
    thickness: float  # m, unstretched
    damping: float  # N s/m
    voltage: float  # V
    creep: float  # m/s
    switching: float  # s
    efficiency: float


class Charge:
    voltage: float  # V
    stretch: float
    field: float  # V/m


def contract(port: Port, sheet: Sheet, state: Charge) -> None:
    stretch = sheet.prestretch + (port.stroke + port.speed * port.dt) / sheet.length
    wanted = port.working * sheet.voltage * clip(-port.speed / sheet.creep, 0.0, 1.0)
    if port.dt > 0:
        state.voltage += (wanted - state.voltage) * port.dt / (sheet.switching + port.dt)
        state.stretch, state.field = stretch, stretch * state.voltage / sheet.thickness
    if stretch <= 1:  # it hangs slack
        return
    relief = port.gain * sheet.electric * state.voltage**2 * stretch
    port.force += sheet.elastic * (stretch - stretch**-3) - relief + sheet.damping * port.speed
    port.power = -sheet.efficiency * relief * port.speed


class Polymer(TakeOff):
    gained: ClassVar = "permittivity", "1"
    commanded: ClassVar = "voltage", "field"

    length: units.Length
    thickness: units.Length
    volume: Annotated[float, units.unit("m^3"), units.POSITIVE]
    prestretch: Stretch
    shear_modulus: units.Pressure
    permittivity: Annotated[units.Ratio, Field(ge=1)]  # over the vacuum's
    damping: units.Damping = 0.0
    voltage: Annotated[float, units.unit("V"), units.POSITIVE]
    most_stretch: Stretch
    breakdown_field: Annotated[float, units.unit("V/m"), units.POSITIVE]

    @model_validator(mode="after")
    def _survives_rest(self) -> Self:
        if self.most_stretch <= self.prestretch:
            raise ValueError("most_stretch must be more than prestretch")
        if self.prestretch * self.voltage / self.thickness >= self.breakdown_field:
            raise ValueError("prestretch × voltage / thickness must be less than breakdown_field")
        return self

    def setting(self) -> tuple[str, str]:
        return "voltage", "V"

    def reported(self) -> Mapping[str, str]:
        return {"voltage": "V", "stretch": "1", "field": "V/m"}

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        stretch = f"{name}_stretch"
        return [
            *super().rules(name, around),
            upper_limit(f"{name}_overstretch", stretch, self.most_stretch, self.prestretch, forecast=True),
            Rule(f"{name}_slack", stretch, "below", 1.0, self.prestretch, priority="warning"),
            upper_limit(f"{name}_breakdown", f"{name}_field", self.breakdown_field),
        ]

    def symbol(self, name: str) -> str:
        return f"""<path class="machine" d="M-11 -14Q-4 0 -11 14H11Q4 0 11 -14Z"/>
<path class="wire" data-load="{name}_field" d="M-15 -10V10M15 -10V10"/>"""

    def behaviour(self, around: Surroundings) -> Behaviour:
        section = self.volume / self.length
        sheet = build(
            Sheet,
            elastic=self.shear_modulus * section,
            electric=VACUUM * self.permittivity * section / self.thickness**2,
            creep=CREEP * self.length * around.frequency,
            switching=SWITCHING / around.frequency,
            **{
                key: getattr(self, key)
                for key in ("length", "prestretch", "thickness", "damping", "voltage", "efficiency")
            },
        )
        variables = {
            "voltage": OwnVariable(0.0, self.voltage / 2, wander=VOLTAGE_WANDER),
            "stretch": OwnVariable(self.prestretch, 0.0),
            "field": OwnVariable(0.0, 0.0),
        }
        stiffest = 4 * sheet.elastic / self.length  # unstretched
        return Behaviour(contract, sheet, stiffest, self.damping, 1 / sheet.switching, variables, error=MODULUS_ERROR)
