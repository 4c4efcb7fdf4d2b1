"""The bodies in the plane of x and z, with their joints and what pulls on them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wavetwin.devices.sections import Site
from wavetwin.kinds.multibody.projection import SIDE, WIDTH, Projection
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.mechanics.assembly import Part
from wavetwin.mechanics.element import TakeOff
from wavetwin.mechanics.elements.lines import Catenary, Line
from wavetwin.mechanics.mechanism import ON_MODE
from wavetwin.numerics.compiled import Floats

HEIGHT = 230  # pixels
ROOM = 0.5  # of the bodies' level extent, for them to move in
BED = 10  # pixels


def side_view(skeleton: Skeleton, parts: Sequence[Part], boxes: Mapping[str, Floats], site: Site) -> Iterator[str]:
    """It runs on below `HEIGHT`, where it must be covered."""
    view = _fitted(skeleton, boxes, site.water_depth)
    surface, bed = view.origin[1], view.place((0, 0, -site.water_depth))[1]
    yield f"""<rect class="water" data-shift="wave_elevation {-view.scale:g}"
  x="0" y="{surface:.1f}" width="{WIDTH}" height="{3 * HEIGHT}"/>
<line class="datum" x1="0" x2="{WIDTH}" y1="{surface:.1f}" y2="{surface:.1f}"/>"""
    if bed < HEIGHT:
        yield f'<path class="structure" d="M0 {bed}H{WIDTH}V{HEIGHT}H0Z"/>'
    for body in skeleton.bodies.values():
        if body.joint and body.joint.to is None:  # a post, from the bed
            x, y = view.place(body.joint.at or body.centre_of_mass)
            yield f'<path class="structure" d="M{x - 5:.1f} {y}h10V{bed}h-10Z"/>'
    yield view.bodies(boxes)
    for part in parts:
        if part.fitting.form != ON_MODE:
            yield view.line(part, _far_end(part, site), loaded=isinstance(part.element, Line | TakeOff))
    yield from _machinery(view, parts)


def _fitted(skeleton: Skeleton, boxes: Mapping[str, Floats], depth: float) -> Projection:
    """To the bodies and the surface. The bed is shown if it is near."""
    corners = np.vstack(list(boxes.values()))
    low, high = corners.min(axis=0), corners.max(axis=0)
    room = ROOM * (high - low)[:2].max()
    top, bottom = max(high[2], 0.0) + room, max(low[2] - room, -depth)
    scale = min(WIDTH / (high[0] - low[0] + room), (HEIGHT - BED) / (top - bottom))
    origin = WIDTH / 2 - scale * (low[0] + high[0]) / 2, (HEIGHT - BED + scale * (top + bottom)) / 2
    return Projection(skeleton, SIDE, scale, origin)


def _far_end(part: Part, site: Site) -> list[float]:
    """A chain is drawn straight, along its direction at the fairlead."""
    at, anchor = part.fitting.at, part.fitting.anchor
    if isinstance(part.element, Catenary):
        hanging = part.element.hanging(site)
        span = (at[2] - anchor[2]) * hanging.horizontal / hanging.vertical
        return [*(at - span * hanging.outward)[:2], anchor[2]]
    return list(anchor)


def _machinery(view: Projection, parts: Sequence[Part]) -> Iterator[str]:
    """A pin for each hinge, and the symbol of each element that acts on a mode."""
    skeleton = view.skeleton
    owners = {each.name: each.body for each in skeleton.coordinates}
    owners |= {name: body for name, (body, _) in skeleton.motions.items()}
    for name, body in skeleton.bodies.items():
        hinge = body.joint and body.joint.at
        x, y = view.place(hinge or body.centre_of_mass)
        drawn = f'<circle class="machine" cx="{x}" cy="{y}" r="6"/>' if hinge else ""
        symbols = "".join(
            part.element.symbol(part.name) for part in parts if owners.get(part.element.mode or "") == name
        )
        drawn += f'<g transform="translate({x} {y})">{symbols}</g>' if symbols else ""
        yield view.carried(skeleton.frames[name], drawn) if drawn else ""
