"""The coordinates of a multibody device, and how each moves its bodies. None of it needs the hydrodynamics."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wavetwin.devices.naming import suggestion
from wavetwin.hydrodynamics.database import RIGID_MODES
from wavetwin.kinds.multibody.sections import BodySection, ModeSection
from wavetwin.mechanics import kinematics
from wavetwin.mechanics.element import Element
from wavetwin.mechanics.elements.lines import Catenary
from wavetwin.mechanics.kinematics import GENERALISED, GROUND, MOST_COORDINATES, SLIDE, TURN
from wavetwin.mechanics.mechanism import BETWEEN_POINTS, CHAIN, ON_MODE, Fitting
from wavetwin.mechanics.vectors import Vector
from wavetwin.numerics.compiled import Floats, build

AXES: tuple[Vector, ...] = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
_CHAINED = "surge", "sway", "heave", "yaw", "pitch", "roll"  # in the order of Euler's angles


@dataclass(frozen=True)
class Coordinate:
    name: str
    unit: str
    body: str | None  # None for a generalised mode
    mode: str | None = None  # which of a free body's


class Skeleton:
    def __init__(self, bodies: Mapping[str, BodySection], modes: Mapping[str, ModeSection], depth: float) -> None:
        self.bodies, self._depth = bodies, depth
        self.tree, self.coordinates, self.frames = build(kinematics.Tree), list[Coordinate](), dict[str, int]()
        for name in bodies:
            self._attach(name, ())
        for name, mode in modes.items():
            self._link(Coordinate(name, mode.unit, None), GROUND, GENERALISED, AXES[0], AXES[0])
        if not self.coordinates:
            raise ValueError("[bodies] nothing can move")
        self.count, self._rest = len(self.coordinates), build(kinematics.Poses)
        kinematics.place(self.tree, np.zeros(self.count), self._rest)
        # Each is a body's mode that the joints allow, at its centre of mass.
        self.motions = {
            self.named(body, mode): (body, place)
            for body in bodies
            for place, mode in enumerate(RIGID_MODES)
            if np.abs(self.jacobian(body, bodies[body].centre_of_mass)[place]).max() > 1e-9
        }

    def named(self, body: str, what: str) -> str:
        return what if len(self.bodies) == 1 else f"{body}_{what}"

    def body(self, body: str | None, key: str = "body") -> str:
        """A device's only body need not be named."""
        if body is None and len(self.bodies) != 1:
            raise ValueError(f"{key} is missing")
        if (body := body or next(iter(self.bodies))) not in self.frames:
            raise ValueError(f"{key} = {body[:50]!r} is no body; {suggestion(body, self.bodies)}")
        return body

    def frame(self, body: str | None, key: str = "body") -> int:
        return self.frames[self.body(body, key)]

    def floats(self, frame: int) -> bool:
        """Whether it is free to rise with the tide."""
        if frame == GROUND:
            return False
        return self.coordinates[frame - 1].mode == "heave" or self.floats(int(self.tree.links[frame - 1].parent))

    def jacobian(self, body: str, at: Vector, position: Floats | None = None) -> Floats:
        """Rigid mode × coordinate: how the point `at` of a body moves, and how the body turns. By default at rest."""
        poses, rows, frame = self._rest, np.zeros((6, self.count)), self.frames[body]
        if position is not None:
            kinematics.place(self.tree, position, poses := build(kinematics.Poses))
        for row, axis in zip(rows, AXES, strict=False):
            kinematics.add_leverage(
                self.tree, poses, frame, kinematics.point_position(poses.frames[frame], at), axis, row
            )
        while frame != GROUND:
            rows[3:, frame - 1], frame = poses.frames[frame].unit_spin, int(self.tree.links[frame - 1].parent)
        return rows

    def mass(self) -> Floats:
        """Of the rigid bodies, over the coordinates."""
        mass = np.zeros((self.count, self.count))
        for name, body in self.bodies.items():
            rows = self.jacobian(name, body.centre_of_mass)
            if rows[3:].any() and not body.inertias():
                raise ValueError(f"[bodies.{name}] can turn, so it needs inertia or gyration_radii")
            mass += rows.T @ np.diag([body.mass] * 3 + (body.inertias() or [0.0] * 3)) @ rows
        return mass

    def fitting(self, element: Element) -> Fitting:
        if element.mode is not None:
            if element.body or element.at or element.anchor or element.to or isinstance(element, Catenary):
                raise ValueError(
                    "an element acts on a mode, or from at to anchor, but not both; a catenary has no mode"
                )
            fitting, (leverage, unit) = build(Fitting, form=ON_MODE), self._mode(element.mode)
            if unit == "m" and element.lever != 1:
                raise ValueError(f"lever is for a mode that turns, and {element.mode} moves in a line")
            fitting.leverage[: self.count] = element.lever * leverage
            return fitting
        if element.at is None or element.anchor is None:
            raise ValueError("needs a mode to act on, or the two points at and anchor")
        frame, anchor = self.frame(element.body), (*element.anchor, -self._depth)[:3]
        other = GROUND if element.to is None else self.frame(element.to, "to")
        length = np.linalg.norm(np.subtract(element.at, anchor))
        if frame == other or length < 1e-6:
            raise ValueError("its two ends must be apart, and able to move one against the other")
        form = CHAIN if isinstance(element, Catenary) else BETWEEN_POINTS
        return build(Fitting, form=form, frame=frame, at=element.at, other_frame=other, anchor=anchor, length=length)

    def _mode(self, name: str) -> tuple[Floats, str]:
        coordinates = {each.name: place for place, each in enumerate(self.coordinates)}
        if name in self.motions:
            body, place = self.motions[name]
            return self.jacobian(body, self.bodies[body].centre_of_mass)[place], "m" if place < 3 else "rad"
        if name not in coordinates:
            raise ValueError(
                f"mode = {name[:50]!r} is no motion of this device; {suggestion(name, {*self.motions, *coordinates})}"
            )
        return np.eye(self.count)[coordinates[name]], self.coordinates[coordinates[name]].unit

    def _attach(self, name: str, below: tuple[str, ...]) -> int:
        """Returns its frame. `below` are the bodies that wait for it."""
        if name in self.frames:
            return self.frames[name]
        body, frame = self.bodies[name], GROUND
        if (joint := body.joint) is None:
            for mode in (each for each in _CHAINED if each in (body.modes or RIGID_MODES)):
                turns, axis = divmod(RIGID_MODES.index(mode), 3)
                coordinate = Coordinate(self.named(name, mode), "rad" if turns else "m", name, mode)
                frame = self._link(coordinate, frame, TURN if turns else SLIDE, AXES[axis], body.centre_of_mass)
        else:
            if joint.to is not None and joint.to not in self.bodies:
                raise ValueError(
                    f"[bodies.{name}.joint] to = {joint.to[:50]!r} is no body; {suggestion(joint.to, self.bodies)}"
                )
            if joint.to in (*below, name):
                raise ValueError(f"[bodies.{name}.joint] closes a loop of joints; use a stiff spring for one of them")
            frame = GROUND if joint.to is None else self._attach(joint.to, (*below, name))
            if joint.axis is not None:
                turns = joint.type == "hinge"
                coordinate = Coordinate(f"{name}_{'angle' if turns else 'stroke'}", "rad" if turns else "m", name)
                frame = self._link(
                    coordinate, frame, TURN if turns else SLIDE, joint.axis, joint.at or body.centre_of_mass
                )
        self.frames[name] = frame
        return frame

    def _link(self, coordinate: Coordinate, parent: int, joint: int, axis: Vector, pivot: Vector) -> int:
        if len(self.coordinates) == MOST_COORDINATES:
            raise ValueError(f"[bodies] and [modes] have more than {MOST_COORDINATES} degrees of freedom")
        self.tree.links[len(self.coordinates)] = build(
            kinematics.Link, parent=parent, joint=joint, axis=axis, pivot=pivot
        )
        self.coordinates.append(coordinate)
        self.tree.count = len(self.coordinates)
        return len(self.coordinates)
