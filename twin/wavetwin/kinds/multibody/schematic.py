"""The moving drawing of a multibody device: a side view, a plan of its mooring, and its main figures."""

from collections.abc import Iterator, Mapping, Sequence

from wavetwin.kinds.multibody import plan_view, side_view
from wavetwin.kinds.multibody.projection import WIDTH, label, load_of
from wavetwin.kinds.multibody.sections import ChartedSite
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.mechanics.assembly import Part
from wavetwin.mechanics.element import TakeOff
from wavetwin.mechanics.elements.lines import Line
from wavetwin.numerics.compiled import Floats

ROW, GAP = 19, 8  # pixels


def schematic(
    skeleton: Skeleton, parts: Sequence[Part], boxes: Mapping[str, Floats], site: ChartedSite, *, directional: bool
) -> str:
    """`directional` says whether the twin estimates the waves' direction."""
    lines = plan_view.spread_lines(parts)
    figures = list(_figures(skeleton, parts, {part.name for part in lines}))
    plan = "".join(plan_view.plan_view(skeleton, lines, boxes, site.bearing, directional=directional)) if lines else ""
    top = side_view.HEIGHT + ROW * ((len(figures) + 1) // 2) + GAP
    height, listed = top + plan_view.HEIGHT * bool(lines), ""
    for place, (name, value) in enumerate(figures):
        x, y = place % 2 * (WIDTH // 2 + GAP), side_view.HEIGHT + ROW * (1 + place // 2)
        listed += f'<text class="name" x="{x}" y="{y}">{label(name)}</text>'
        listed += f'<text x="{x + WIDTH // 2 - GAP}" y="{y}" text-anchor="end" {value}/>'
    described = "The bodies from the side" + ", and their mooring from above" * bool(lines)
    return f"""<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{described}">
{"".join(side_view.side_view(skeleton, parts, boxes, site))}
<rect class="air" x="-1" y="{side_view.HEIGHT}" width="{WIDTH + 2}" height="{height}"/>
{listed}
<g transform="translate(0 {top})">{plan}</g>
</svg>"""


def _figures(skeleton: Skeleton, parts: Sequence[Part], in_plan: set[str]) -> Iterator[tuple[str, str]]:
    """Each name, with the attributes that show its value."""
    for each in skeleton.coordinates:
        if each.mode not in ("roll", "yaw"):
            yield each.name, f'data-value="{each.name}"'
    for part in parts:
        if isinstance(part.element, Line | TakeOff) and part.name not in in_plan:
            yield part.name, f'data-value="{load_of(part)}" data-line="{part.name}"'
        for name in (f"{part.name}_{field}" for field in part.element.reported()):
            yield name, f'data-value="{name}"'
    if any(part.element.delivers_power for part in parts):
        yield "power", 'data-value="generator_power"'
