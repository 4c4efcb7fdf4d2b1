"""The device file of a tidal barrage, and its drawing."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from wavetwin.compiled import Floats, build
from wavetwin.devices import units
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.events import Rule, upper_limit
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.barrage import estimator, physics
from wavetwin.kinds.barrage.tuning import Tuning
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.waves import GRAVITY, Waves

LOW_HEAD = 0.25  # of the lowest head, by which open turbines may fall short of it
Level = Annotated[float, units.unit("m")]
_LEVELS = any_of("sea_level basin_level")


class BasinSection(Section):
    levels: Annotated[list[Level], Field(min_length=2, max_length=1000)]
    areas: list[units.Area]


class BarrageSection(Section):
    crest_height: units.Length
    sluice_area: units.Area


class TurbineSection(Section):
    flow_area: units.Area
    lowest_head: units.Length
    start_head: units.Length
    efficiency: units.Share = 0.85


class TideSection(Section):
    range: units.Length


class BarrageDevice(Device, Tunable):
    tuning_class: ClassVar = Tuning
    quantities: ClassVar = {
        "turbine_flow": Quantity("m^3/s", _LEVELS, sensed=False, floor=0.0),
        "head": Quantity("m", _LEVELS, sensed=False),
        "head_shortfall": Quantity("m", _LEVELS, sensed=False, floor=0.0),
        "sea_level": Quantity("m"),
        "basin_level": Quantity("m"),
        "sluice_flow": Quantity("m^3/s", _LEVELS, sensed=False, floor=0.0),
        "generator_power": Quantity("W", _LEVELS, rests_at_zero=True, rests_anywhere=True, commanded=True),
    }
    takes_waves: ClassVar = False
    event_quantities: ClassVar = {"low_head": "head_shortfall", "barrage_overtopping": "sea_level"}

    basin: BasinSection
    barrage: BarrageSection
    turbine: TurbineSection
    tide: TideSection

    def check_possible(self) -> None:
        if len(self.basin.areas) != len(self.basin.levels) or (np.diff(self.basin.levels) <= 0).any():
            raise ValueError("[basin] levels must rise, and areas needs a value for each")
        if not 1.5 * self.turbine.lowest_head < self.turbine.start_head < self.tide.range:
            raise ValueError("[turbine] start_head must lie between 1.5 times lowest_head and the tide's range")
        if self.barrage.crest_height <= self.tide.range / 2:
            raise ValueError(f"[barrage] crest_height must be above high water, {self.tide.range / 2:g} m")
        if min(self.basin.areas) < 500 * max(self.turbine.flow_area, self.barrage.sluice_area):
            raise ValueError(f"[basin] areas: {min(self.basin.areas):g} m² is too small for these turbines and sluices")

    def default_rules(self) -> list[Rule]:
        return [
            Rule("low_head", "head_shortfall", "above", LOW_HEAD * self.turbine.lowest_head, priority="warning"),
            upper_limit("barrage_overtopping", "sea_level", self.barrage.crest_height),
        ]

    def natural_period(self) -> float:
        """The basin has none that matters. This is of the longest waves that may reach its gauges."""
        return float(self.tuned().longest_step)

    def model(self) -> Model:
        return estimator.model(self._basin(), self.tide.range, self.site.water_depth, self.tuned())

    def simulated_failures(self) -> list[str]:
        return ["generator_trip"]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        head, depth = self.turbine.start_head, self.site.water_depth
        return physics.respond(self._basin(), self.tide.range, head, depth, sea, times, damage)

    def schematic(self) -> str:
        scale, rate = 90 / self.barrage.crest_height, 4 / self.turbine.flow_area / physics.jet_speed(self.tide.range)
        return f"""<svg viewBox="0 0 400 300" role="img" aria-label="The barrage, between the sea and the basin">
<rect class="water" data-move="sea_level 0 {-scale:g}" data-needs="sea_level" y="130" width="200" height="400"/>
<rect class="water" data-move="basin_level 0 {-scale:g}" data-needs="basin_level"
  x="200" y="130" width="200" height="400"/>
<line class="datum" x2="400" y1="130" y2="130"/>
<path class="structure" d="M180 40H220L240 228H160ZM0 272H400V300H0Z"/>
<path class="wire" data-load="sea_level" d="M180 40H220"/>
<g transform="translate(200 250)"><circle class="machine" r="20"/>
  <circle class="wire" data-load="head_shortfall" r="20"/>
  <path class="spokes" data-spin="turbine_flow {rate:g}" d="M-18 0H18M0 -18V18"/></g>
<text class="name" x="8" y="18">Sea</text><text x="8" y="36" data-value="sea_level"/>
<text class="name" x="392" y="18" text-anchor="end">Basin</text>
<text x="392" y="36" text-anchor="end" data-value="basin_level"/>
<text x="150" y="256" text-anchor="end" data-value="turbine_flow"/>
<text x="250" y="256" data-value="generator_power"/>
</svg>"""

    def _basin(self) -> physics.Basin:
        levels, spacing = np.linspace(self.basin.levels[0], self.basin.levels[-1], physics.POINTS, retstep=True)
        return build(
            physics.Basin,
            bottom=levels[0],
            spacing=spacing,
            areas=np.interp(levels, self.basin.levels, self.basin.areas),
            turbine_area=self.turbine.flow_area,
            sluice_area=self.barrage.sluice_area,
            lowest_head=self.turbine.lowest_head,
            efficiency=self.turbine.efficiency,
            weight=self.site.water_density * GRAVITY,
        )
