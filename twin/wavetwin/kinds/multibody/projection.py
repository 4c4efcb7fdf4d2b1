"""Bodies and lines as SVG that the console moves, seen from the side or from above."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.mechanics.assembly import Part
from wavetwin.mechanics.elements.lines import Line
from wavetwin.mechanics.kinematics import GROUND, SLIDE
from wavetwin.numerics.compiled import Floats

WIDTH = 400  # pixels
SMALLEST = 10  # pixels, of a body
LONGEST_LABEL = 16  # letters
SIDE, PLAN = 2, 1  # the axis that points up the page


def label(name: str) -> str:
    words = name.replace("_", " ")
    return html.escape(words if len(words) <= LONGEST_LABEL else f"{words[: LONGEST_LABEL - 5]}…{words[-4:]}")


def load_of(part: Part) -> str:
    return f"{part.name}_{'tension' if isinstance(part.element, Line) else 'force'}"


@dataclass(frozen=True)
class Projection:
    skeleton: Skeleton
    up: int
    scale: float  # pixels a metre
    origin: tuple[float, float]  # pixels

    def place(self, point: Any) -> tuple[float, float]:
        x, y = self.origin[0] + self.scale * point[0], self.origin[1] - self.scale * point[self.up]
        return round(float(x), 2), round(float(y), 2)

    def carried(self, frame: int, content: str) -> str:
        """What is drawn at rest, moving with this frame. Turns out of the page are left out."""
        while frame != GROUND:
            link, coordinate = self.skeleton.tree.links[frame - 1], self.skeleton.coordinates[frame - 1]
            name, frame = coordinate.name, int(link.parent)
            if link.joint == SLIDE:
                right, down = self.scale * link.axis[0], -self.scale * link.axis[self.up]
                # From the side, a body that drifts or rides the tide must stay in view.
                swings = {"surge": f'data-slide="{name} {right:g}"', "heave": f'data-shift="{name} {down:g}"'}
                motion = swings.get(coordinate.mode or "") if self.up == SIDE else None
                motion = motion or f'data-move="{name} {right:g} {down:g}"'
                content = f"<g {motion}>{content}</g>" if right or down else content
            elif clockwise := link.axis[1] if self.up == SIDE else -link.axis[2]:
                x, y = self.place(link.pivot)
                turned = f'<g data-turn="{name} {clockwise:g}"><g transform="translate({-x} {-y})">{content}</g></g>'
                content = f'<g transform="translate({x} {y})">{turned}</g>'
        return content

    def bodies(self, boxes: Mapping[str, Floats]) -> str:
        drawn = []
        for name in sorted(boxes, key=lambda name: self.skeleton.frames[name]):
            (x, y), sides = self.place(boxes[name].mean(axis=0)), self.scale * (boxes[name][1] - boxes[name][0])
            width, height = max(sides[0], SMALLEST), max(sides[self.up], SMALLEST)
            size = f'x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" height="{height:.1f}"'
            shape = f'<rect class="body" {size} rx="{min(width, height) / 5:.1f}"><title>{label(name)}</title></rect>'
            drawn.append(self.carried(self.skeleton.frames[name], shape))
        return "".join(drawn)

    def line(self, part: Part, far: Sequence[float], *, loaded: bool = True) -> str:
        """From where it is fixed to its body, to the point `far` of whatever holds its other end."""
        fitting, key, drawn = part.fitting, f"{self.up}-{part.name}", ""
        (x1, y1), (x2, y2) = ends = self.place(fitting.at), self.place(far)
        for end, (frame, (x, y)) in enumerate(zip((fitting.frame, fitting.other_frame), ends, strict=True), 1):
            drawn += self.carried(int(frame), f'<g data-point="{key}-{end}" transform="translate({x} {y})"/>')
        load = f'data-load="{load_of(part)}" data-line="{part.name}"' if loaded else ""
        return f'{drawn}<line class="wire" {load} data-ends="{key}-1 {key}-2" x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}"/>'
