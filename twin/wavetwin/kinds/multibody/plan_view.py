"""The mooring from above, with x to the right."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wavetwin.kinds.multibody.projection import PLAN, WIDTH, Projection, label, load_of
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.mechanics.assembly import Part
from wavetwin.mechanics.elements.lines import Line
from wavetwin.mechanics.kinematics import GROUND
from wavetwin.mechanics.mechanism import ON_MODE
from wavetwin.numerics.compiled import Floats

HEIGHT, MARGIN, ROW, LETTER = 300, 44, 17, 7.5  # pixels
VALUE = 10  # letters, of a tension
STEEPEST = 0.1  # of its length: a line that spans less would be hidden under its body
_ARROW = '<path class="spokes" d="M-14 0H14M7 -5L14 0L7 5"/>'


def spread_lines(parts: Sequence[Part]) -> list[Part]:
    """Those that can be seen from above."""
    return [
        part
        for part in parts
        if isinstance(part.element, Line)
        and part.fitting.form != ON_MODE
        and part.fitting.other_frame == GROUND
        and math.dist(part.fitting.at[:2], part.fitting.anchor[:2]) > STEEPEST * part.fitting.length
    ]


def plan_view(
    skeleton: Skeleton, lines: Sequence[Part], boxes: Mapping[str, Floats], bearing: float, *, directional: bool
) -> Iterator[str]:
    """`bearing` is that of the x axis, in rad clockwise from north."""
    points = np.vstack([*boxes.values(), *(part.fitting.anchor for part in lines)])[:, :2]
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    scale = float(((np.array([WIDTH, HEIGHT]) - 2 * MARGIN) / np.ptp(points, axis=0)).min())
    view = Projection(skeleton, PLAN, scale, (WIDTH / 2 - scale * middle[0], HEIGHT / 2 + scale * middle[1]))
    x, y = view.origin
    yield f'<path class="datum" d="M{x - 21:.1f} {y:.1f}h44M{x:.1f} {y - 21:.1f}v44"/>'
    for part in lines:
        x, y = view.place(part.fitting.anchor)
        yield view.line(part, list(part.fitting.anchor)) + f'<circle class="machine" cx="{x}" cy="{y}" r="4"/>'
    yield view.bodies(boxes)
    yield from _labels(view, lines)
    yield f'<g transform="translate(22 22) rotate({-math.degrees(bearing):g})">{_ARROW}</g><text x="42" y="27">N</text>'
    if directional:
        yield f"""<g data-needs="wave_direction" transform="translate(92 22)">
<g data-turn="wave_direction -1">{_ARROW}</g><text x="20" y="5">waves</text></g>"""
    yield _scale_bar(scale)


def _labels(view: Projection, lines: Sequence[Part]) -> Iterator[str]:
    """Each at its anchor, and clear of the others."""
    taken: list[tuple[float, float, float]] = []
    for part in sorted(lines, key=lambda part: abs(part.fitting.anchor[1] - part.fitting.at[1])):
        (x, y), half = view.place(part.fitting.anchor), LETTER * (len(label(part.name)) + VALUE) / 2
        outward = ROW if y >= view.place(part.fitting.at)[1] else -ROW
        x, y = min(max(x, half), WIDTH - half), y + outward + ROW / 3  # text stands on its baseline
        while any(abs(x - left) < half + wide and abs(y - top) < ROW for left, top, wide in taken):
            y += outward
        taken.append((x, y, half))
        value = f'<tspan data-value="{load_of(part)}" data-line="{part.name}"/>'
        yield f'<text class="haloed" x="{x:.1f}" y="{y:.1f}" text-anchor="middle">{label(part.name)}: {value}</text>'


def _scale_bar(scale: float) -> str:
    most = WIDTH / 4 / scale
    metres = max(each for step in (1, 2, 5) if (each := step * 10.0 ** math.floor(math.log10(most))) <= most)
    return f"""<path class="spokes" d="M8 {HEIGHT - 12}v5h{metres * scale:.1f}v-5"/>
<text x="8" y="{HEIGHT - 17}">{metres:g} m</text>"""
