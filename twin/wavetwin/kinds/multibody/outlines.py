"""A box to draw for each body, since a device file has no shapes."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from wavetwin.kinds.multibody.sections import BodySection, MountedSensor
from wavetwin.mechanics.element import Element
from wavetwin.mechanics.vectors import Vector
from wavetwin.numerics.compiled import Floats

ROOMIEST = 2.0  # times its displaced volume. A spar's inertia is that of a wide plate on a slender column
THINNEST = 0.1  # of its longest side
SQUAT = np.array([1.25, 1.25, 0.8])  # the sides of a body that states no inertia, over those of a cube


def outlines(
    bodies: Mapping[str, BodySection], elements: Iterable[Element], sensors: Iterable[MountedSensor], density: float
) -> dict[str, Floats]:
    """Each body's lowest and highest corner at rest, in m. It reaches to all that is fixed to it."""
    points, boxes = list(_fixed_points(bodies, elements, sensors)), {}
    for name, body in bodies.items():
        centre, half = np.array(body.centre_of_mass), _sides(body, density) / 2
        arms = np.array([half, -half, *(at - centre for owner, at in points if owner == name)])
        reach = np.abs(arms[:, :2]).max(axis=0)
        boxes[name] = centre + np.array([[*-reach, arms[:, 2].min()], [*reach, arms[:, 2].max()]])
    return boxes


def _sides(body: BodySection, density: float) -> Floats:
    """Of the uniform box that has its inertia."""
    volume = body.volume or body.mass / density
    if not (inertias := body.inertias()):
        return np.asarray(volume ** (1 / 3) * SQUAT)
    squares = np.array(inertias) / body.mass
    sides = np.sqrt(6 * np.maximum(squares.sum() - 2 * squares, 0))
    sides = np.maximum(sides, THINNEST * sides.max())
    if sides.argmax() == 2:
        sides[:2] *= min(np.sqrt(ROOMIEST * volume / sides.prod()), 1)
    return np.asarray(sides)


def _fixed_points(
    bodies: Mapping[str, BodySection], elements: Iterable[Element], sensors: Iterable[MountedSensor]
) -> Iterator[tuple[str | None, Vector]]:
    only = next(iter(bodies))
    yield from ((each.body or only, each.at) for each in sensors if each.at)
    for element in elements:
        if element.at and element.anchor:
            yield element.body or only, element.at
            if len(element.anchor) == 3:
                yield element.to, element.anchor
    for name, body in bodies.items():
        if joint := body.joint:
            yield from ((each, joint.at) for each in (name, joint.to) if joint.at)
            if joint.type == "slider":
                yield joint.to, body.centre_of_mass
