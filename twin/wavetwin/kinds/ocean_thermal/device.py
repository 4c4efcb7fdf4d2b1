"""The device file of an ocean thermal plant, and its drawing."""

from typing import Annotated, ClassVar

from wavetwin.compiled import Floats, build
from wavetwin.devices import units
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.events import Rule
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.ocean_thermal import estimator, physics
from wavetwin.kinds.ocean_thermal.estimator import FOULING
from wavetwin.kinds.ocean_thermal.tuning import Tuning
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.waves import Waves

FOULED = 0.7  # of a clean exchanger's conductance
LOSING = 300.0  # s for which the pumps may take more than the generator gives, as at a start
_POWER = (*any_of("generator_power"), *FOULING)


class ExchangerSection(Section):
    conductance: Annotated[float, units.unit("W/K"), units.POSITIVE]
    inlet: Annotated[float, units.unit("K")]
    flow: Annotated[float, units.unit("m^3/s"), units.POSITIVE]
    pump_power: Annotated[float, units.unit("W"), units.NOT_NEGATIVE]
    fouling_time: Annotated[float, units.unit("s"), units.POSITIVE] = 100 * physics.DAY


class TurbineSection(Section):
    efficiency: units.Share = 0.8


class OceanThermalDevice(Device, Tunable):
    tuning_class: ClassVar = Tuning
    quantities: ClassVar = {
        "evaporator_conductance": Quantity("W/K", FOULING, sensed=False),
        "condenser_conductance": Quantity("W/K", FOULING, sensed=False),
        "net_power": Quantity("W", tuple(each | {"warm_flow", "cold_flow"} for each in _POWER), sensed=False),
        "generator_power": Quantity("W", FOULING, rests_at_zero=True, commanded=True),
        "evaporating_temperature": Quantity("K", FOULING),
        "condensing_temperature": Quantity("K", FOULING),
        **{f"{water}_inlet": Quantity("K", rests_anywhere=True) for water in ("warm", "cold")},
        **{f"{water}_outlet": Quantity("K") for water in ("warm", "cold")},
        **{
            name: Quantity("m^3/s", rests_at_zero=True, rests_anywhere=True, commanded=True)
            for name in ("warm_flow", "cold_flow")
        },
    }
    takes_waves: ClassVar = False
    power_quantity: ClassVar = "net_power"
    event_quantities: ClassVar = {
        "evaporator_fouled": "evaporator_conductance",
        "condenser_fouled": "condenser_conductance",
        "net_loss": "net_power",
    }

    evaporator: ExchangerSection
    condenser: ExchangerSection
    turbine: TurbineSection = TurbineSection()

    def check_possible(self) -> None:
        for name, each in ("evaporator", self.evaporator), ("condenser", self.condenser):
            if not estimator.LIQUID[0] < each.inlet < estimator.LIQUID[1]:
                raise ValueError(f'[{name}] inlet = {each.inlet:g} K is no sea water\'s; write one like "28 degC"')
        if self.evaporator.inlet <= self.condenser.inlet:
            raise ValueError("[evaporator] inlet must be warmer than [condenser] inlet")
        if self._designed_net_power() <= 0:
            raise ValueError("pump_power: the pumps would take more than the turbine can give")

    def default_rules(self) -> list[Rule]:
        clean = {"evaporator": self.evaporator.conductance, "condenser": self.condenser.conductance}
        return [
            *(
                Rule(f"{name}_fouled", f"{name}_conductance", "below", FOULED * each, each, priority="warning")
                for name, each in clean.items()
            ),
            Rule("net_loss", "net_power", "below", 0.0, self._designed_net_power(), priority="warning", delay=LOSING),
        ]

    def natural_period(self) -> float:
        """The plant has none. This is of the longest waves that may reach its pumps."""
        return float(self.tuned().pace)

    def model(self) -> Model:
        return estimator.model(self._plant(), self.tuned())

    def simulated_failures(self) -> list[str]:
        return ["generator_trip"]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        return physics.respond(self._plant(), sea, times, damage)

    def schematic(self) -> str:
        exchangers = "".join(
            f"""<g transform="translate(0 {y})"><rect class="water" y="-14" width="400" height="28"/>
<rect class="machine" x="110" y="-24" width="180" height="48" rx="6"/>
<rect class="wire" data-load="{name}_conductance" x="110" y="-24" width="180" height="48" rx="6"/>
<text class="name" x="200" y="-4" text-anchor="middle">{name.title()}</text>
<text x="200" y="15" text-anchor="middle" data-value="{name}_conductance"/>
<text x="8" y="5" data-value="{water}_inlet"/><text x="392" y="5" text-anchor="end" data-value="{water}_outlet"/></g>"""
            for name, water, y in (("evaporator", "warm", 36), ("condenser", "cold", 214))
        )
        return f"""<svg viewBox="0 0 400 250" role="img" aria-label="The cycle between the warm and the cold water">
<path class="spokes" d="M135 60V190M265 60V190"/>{exchangers}<circle class="machine" cx="135" cy="125" r="10"/>
<g transform="translate(265 125)"><circle class="machine" r="24"/>
  <path class="spokes" data-spin="generator_power {3 / self._designed_net_power():g}" d="M-22 0H22M0 -22V22"/></g>
<text x="275" y="84" data-value="evaporating_temperature"/><text x="275" y="176" data-value="condensing_temperature"/>
<text class="name" x="300" y="121">Net</text><text x="300" y="139" data-value="net_power"/>
</svg>"""

    def _designed_net_power(self) -> float:
        gross = physics.gross_power(*physics.design_point(plant := self._plant()), plant)
        return physics.net_power(gross, self.evaporator.flow, self.condenser.flow, plant)

    def _plant(self) -> physics.Plant:
        return build(
            physics.Plant,
            evaporator=build(physics.Exchanger, **self.evaporator.model_dump()),
            condenser=build(physics.Exchanger, **self.condenser.model_dump()),
            capacity=self.site.water_density * physics.SPECIFIC_HEAT,
            efficiency=self.turbine.efficiency,
        )
