"""The device file of an overtopping reservoir."""

import math
from typing import ClassVar

from wavetwin.compiled import Floats, build
from wavetwin.devices import units
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.events import Rule
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.overtopping import estimator, physics
from wavetwin.kinds.overtopping.tuning import Tuning
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.waves import GRAVITY, Waves

_GAUGED = any_of("water_level")


class RampSection(Section):
    width: units.Length
    crest_height: units.Length
    run_up: units.Ratio = 2.0


class ReservoirSection(Section):
    area: units.Area
    lowest_level: units.Length


class TurbineSection(Section):
    flow_area: units.Area
    efficiency: units.Share = 0.8


class OvertoppingDevice(Device, Tunable):
    tuning_class: ClassVar = Tuning
    quantities: ClassVar = {
        "water_level": Quantity("m"),
        "inflow": Quantity("m^3/s", _GAUGED, sensed=False),  # a floor at zero would bias its mean
        "turbine_flow": Quantity("m^3/s", _GAUGED, rests_at_zero=True, commanded=True),
        "generator_power": Quantity("W", _GAUGED, rests_at_zero=True, commanded=True),
    }
    forecasts_without_waves: ClassVar = True
    event_quantities: ClassVar = {"reservoir_spill": "water_level"}

    ramp: RampSection
    reservoir: ReservoirSection
    turbine: TurbineSection

    def check_possible(self) -> None:
        if self.reservoir.lowest_level >= self.ramp.crest_height:
            raise ValueError(f"[reservoir] lowest_level must be below the crest, {self.ramp.crest_height:g} m")
        if self.reservoir.area < max(self.ramp.width * self.ramp.crest_height, 20 * self.turbine.flow_area):
            raise ValueError(f"[reservoir] area = {self.reservoir.area:g} m² is too small to hold a wave's water")

    def default_rules(self) -> list[Rule]:
        crest, lowest = self.ramp.crest_height, self.reservoir.lowest_level
        return [
            Rule("reservoir_spill", "water_level", "above", crest, normal=lowest, priority="advisory", forecast=True)
        ]

    def natural_period(self) -> float:
        """Of a wave that is as high as the crest, at the usual steepness of 1 in 40."""
        return math.sqrt(2 * math.pi * 40 * self.ramp.crest_height / GRAVITY)

    def model(self) -> Model:
        return estimator.model(self._basin(), self.tuned())

    def simulated_failures(self) -> list[str]:
        return ["generator_trip", "duct_blocked", "turbine_degraded"]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        return physics.respond(self._basin(), self.ramp.run_up, sea, times, damage)

    def schematic(self) -> str:
        scale, rate = 130 / self.ramp.crest_height, 4 / physics.turbine_flow(self.ramp.crest_height, self._basin())
        return f"""<svg viewBox="0 0 400 280" role="img" aria-label="The ramp, the reservoir and its turbine">
<rect class="water" data-move="water_level 0 {-scale:g}" data-needs="water_level"
  x="150" y="190" width="230" height="400"/>
<rect class="water" y="190" width="400" height="90"/><line class="datum" x2="400" y1="190" y2="190"/>
<path class="structure" d="M10 280L140 60H156V178H290V280ZM330 280V178H376V40H392V280Z"/>
<path class="wire" data-load="water_level" d="M136 60H160"/>
<g transform="translate(310 210)"><circle class="machine" r="18"/>
  <path class="spokes" data-spin="turbine_flow {rate:g}" d="M-16 0H16M0 -16V16"/></g>
<text class="name" x="8" y="18">Inflow</text><text x="8" y="38" data-value="inflow"/>
<text class="name" x="200" y="18">Level</text><text x="200" y="38" data-value="water_level"/>
<text x="280" y="206" text-anchor="end" data-value="turbine_flow"/>
<text x="280" y="226" text-anchor="end" data-value="generator_power"/>
</svg>"""

    def _basin(self) -> physics.Basin:
        return build(
            physics.Basin,
            width=self.ramp.width,
            crest=self.ramp.crest_height,
            lowest=self.reservoir.lowest_level,
            area=self.reservoir.area,
            flow_area=self.turbine.flow_area,
            efficiency=self.turbine.efficiency,
            weight=self.site.water_density * GRAVITY,
        )
