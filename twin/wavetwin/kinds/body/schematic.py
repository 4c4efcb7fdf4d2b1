"""The moving drawing of a body."""

WATERLINE = 130


def schematic(travel: float, frequency: float, tethered: bool, lever: float | None, is_flap: bool) -> str:
    """A buoy; or, with a `lever` in m, a flap on the bed or two floats on a hinge.

    It has `travel` m each way, in waves of about `frequency` rad/s.
    """
    scale = 55 / travel  # pixels a metre
    shift = f"position {-scale:g}"
    if lever is None:
        moving = f"""<line class="wire" data-load="pto_force" data-reach="{shift}" x1="200" x2="200" y1="280" y2="160"/>
<rect class="body" data-shift="{shift}" x="140" y="100" width="120" height="62" rx="12"/>
<rect class="machine" x="182" y="270" width="36" height="60" rx="4"/>"""
        if tethered:
            moving += f"""<line class="wire" data-load="wire_tension" data-reach="{shift}"
  x1="152" x2="152" y1="330" y2="160"/><text x="144" y="300" text-anchor="end" data-value="wire_tension"/>"""
    elif is_flap:
        moving = f"""<g transform="translate(200 312)">
  <rect class="body" data-turn="position {1 / lever:g}" x="-12" y="-200" width="24" height="200" rx="10"/>
  <circle class="machine" r="16"/></g>"""
    else:
        moving = f"""<g transform="translate(200 {WATERLINE})">
  <rect class="body" data-turn="position {0.5 / lever:g}" x="-170" y="-16" width="162" height="36" rx="8"/>
  <rect class="body" data-turn="position {-0.5 / lever:g}" x="8" y="-16" width="162" height="36" rx="8"/>
  <circle class="machine" r="13"/></g>"""
    return f"""<svg viewBox="0 0 400 340" role="img" aria-label="Sea, body and power take-off">
<rect class="water" data-shift="wave_elevation {-35 * frequency**2 / 4:g}"
  x="0" y="{WATERLINE}" width="400" height="900"/>
<line class="datum" x1="0" x2="400" y1="{WATERLINE}" y2="{WATERLINE}"/>
<path class="structure" d="M0 330H400V340H0Z"/>
{moving}
<text x="390" y="24" text-anchor="end" data-value="position"/>
<text x="390" y="296" text-anchor="end" data-value="pto_force"/>
<text x="390" y="318" text-anchor="end" data-value="generator_power"/>
</svg>"""
