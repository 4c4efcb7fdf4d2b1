"""The moving drawing of a tidal turbine. Lengths are in pixels."""

DEPTH, BED = 230, 280
WIDEST = 70  # of a radius


def turbine(hub: float, radius: float, span: float, blades: int | None) -> str:
    """From downstream. A rotor with `blades` is on a vertical axis, and is shown from above too."""
    radius, y = min(radius, WIDEST) if blades else radius, BED - hub
    arm, count = f"M0 0V{-radius:g}" + "m-9 0h18" * bool(blades), blades or 3
    arms = "".join(
        f'<path class="spokes" transform="rotate({360 * each / count:g})" d="{arm}"/>' for each in range(count)
    )
    rotor = f"""<circle class="datum" fill="none" r="{radius:g}"/><g data-spin="turbine_speed 1">{arms}</g>
<circle class="machine" r="8"/>"""
    cage = (
        f"""<rect class="spokes" x="{110 - radius:g}" y="{y - span / 2:g}" width="{2 * radius:g}" height="{span:g}"/>"""
    )
    tower = 110 if blades else 200
    return f"""<svg viewBox="0 0 400 300" role="img" aria-label="The rotor on its tower">
<rect class="water" y="{BED - DEPTH}" width="400" height="{DEPTH}"/><path class="structure" d="M0 {BED}H400V300H0Z"/>
<path class="wire" data-load="rotor_thrust" d="M{tower} {y - span / 2 * bool(blades):g}V{BED}"/>
{cage * bool(blades)}<g transform="translate({295 if blades else 200} {y:g})">{rotor}</g>
<text class="name" x="4" y="18">Current</text><text x="4" y="38" data-value="current_speed"/>
<text class="name" x="108" y="18">Thrust</text><text x="108" y="38" data-value="rotor_thrust"/>
<text class="name" x="212" y="18">Speed</text><text x="212" y="38" data-value="turbine_speed"/>
<text class="name" x="316" y="18">Power</text><text x="316" y="38" data-value="generator_power"/>
</svg>"""
