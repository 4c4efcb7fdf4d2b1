"""The moving drawing of a hull with many chambers, from the side. Heights are drawn larger than lengths."""

from wavetwin.hydrodynamics.barge import Barge

WATERLINE, SPAN = 180, 360  # pixels


def schematic(barge: Barge, air_height: float) -> str:
    along, up = SPAN / barge.length, 110 / (barge.draft + air_height)  # pixels a metre
    roof, keel = -air_height * up, barge.draft * up
    columns = "\n".join(
        f"""<svg x="{(x - length / 2) * along + 1:g}" y="{roof:g}" width="{max(length * along - 2, 1):g}" height="110">
  <rect class="air" width="400" height="110"/>
  <rect class="water" data-shift="water_level_{number} {-up:g}" y="{-roof:g}" width="400" height="300"/></svg>
<text x="{x * along:g}" y="{roof - 12:g}" text-anchor="middle">{number}</text>"""
        # Of chambers side by side, one is drawn.
        for x, (number, length) in {
            x: (number, length) for number, (x, _, length, _) in enumerate(barge.chambers, 1)
        }.items()
    )
    return f"""<svg viewBox="0 0 400 340" role="img" aria-label="Sea, hull and the level in each chamber">
<rect class="water" data-shift="wave_elevation {-up:g}" x="0" y="{WATERLINE}" width="400" height="900"/>
<line class="datum" x1="0" x2="400" y1="{WATERLINE}" y2="{WATERLINE}"/>
<g transform="translate(200 {WATERLINE})"><g data-shift="hull_heave {-up:g}"><g data-turn="hull_pitch -1">
<rect class="body" x="{-SPAN / 2 - 2:g}" y="{roof - 5:g}" width="{SPAN + 4}" height="{keel - roof + 5:g}"/>
{columns}
</g></g></g>
<text x="10" y="24" data-value="air_power"/>
<text x="390" y="24" text-anchor="end" data-value="peak_pressure"/>
</svg>"""
