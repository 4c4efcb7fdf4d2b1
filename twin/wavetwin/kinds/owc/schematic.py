"""The moving drawing of a water column."""

from wavetwin.kinds.owc.physics import Plant


def schematic(plant: Plant) -> str:
    column = plant.column
    scale = 190 / (column.air_height + column.draft)  # pixels a metre
    waterline = 90 + column.air_height * scale
    rotor = ""
    if plant.top_speed:
        # At its true speed the rotor would be a blur, so its limit is drawn as two turns a second.
        rotor = f"""<g transform="translate(265 52)"><circle class="machine" r="22"/>
  <path class="spokes" data-spin="turbine_speed {12 / plant.top_speed:g}"
    d="M-20 0H20M-10 -17L10 17M10 -17L-10 17"/></g>
<text x="228" y="56" text-anchor="end" data-value="turbine_speed"/>
<text x="302" y="56" data-value="generator_power"/>"""
    if plant.hull.mass:
        return _afloat(plant, scale, waterline, rotor)
    return f"""<svg viewBox="0 0 400 340" role="img" aria-label="Sea, chamber, water column and turbine">
<rect class="water" data-shift="wave_elevation {-scale:g}" x="0" y="{waterline:g}" width="178" height="900"/>
<rect class="water" data-shift="water_level {-scale:g}" x="178" y="{waterline:g}" width="182" height="900"/>
<line class="datum" x1="0" x2="350" y1="{waterline:g}" y2="{waterline:g}"/>
<path class="structure" d="M170 280V78H232V22H240V90H186V280ZM290 22H298V78H400V340H0V330H350V90H290Z"/>
{rotor}
<text x="268" y="114" text-anchor="middle" data-value="chamber_pressure"/>
<text x="268" y="310" text-anchor="middle" data-value="water_level"/>
</svg>"""


def _afloat(plant: Plant, scale: float, waterline: float, rotor: str) -> str:
    keel, heave = min(waterline + plant.hull.draft * scale, 300), f"hull_heave {-scale:g}"
    mooring = ""
    if plant.mooring.pretension:
        mooring = f"""<line class="wire" data-load="wire_tension" data-reach="{heave}"
  x1="135" x2="135" y1="340" y2="{keel:g}"/>
<text x="94" y="320" text-anchor="end" data-value="wire_tension"/>"""
    return f"""<svg viewBox="0 0 400 340" role="img" aria-label="Sea, floating hull, water column and turbine">
<rect class="water" data-shift="wave_elevation {-scale:g}" x="0" y="{waterline:g}" width="178" height="900"/>
<rect class="water" data-shift="wave_elevation {-scale:g}" x="358" y="{waterline:g}" width="42" height="900"/>
<rect class="water" data-shift="water_level {-scale:g} {heave}" x="178" y="{waterline:g}" width="180" height="900"/>
<line class="datum" x1="0" x2="400" y1="{waterline:g}" y2="{waterline:g}"/>
{mooring}
<g data-shift="{heave}">
<path class="body" d="M100 {waterline - 25:g}H172V{keel:g}H100Z"/>
<path class="structure" d="M170 280V78H232V22H240V90H186V280ZM290 22H298V78H366V280H350V90H290Z"/>
{rotor}
<text x="268" y="114" text-anchor="middle" data-value="chamber_pressure"/></g>
<text x="268" y="330" text-anchor="middle" data-value="water_level"/>
</svg>"""
