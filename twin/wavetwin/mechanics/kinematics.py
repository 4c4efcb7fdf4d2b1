"""Where the bodies are. Each coordinate is one link of a tree, which slides along an axis or turns about it.

A point is named by where it lies at rest. Velocities are twists about the origin, as in Featherstone (2008):
a point p moves at `speed + spin × p`.
"""

import math
from typing import Annotated

from wavetwin.mechanics.vectors import Vector, cross, dot, load, plus, scaled, store
from wavetwin.numerics.compiled import Floats, inlined

MOST_COORDINATES = 20
SLIDE, TURN, GENERALISED = range(3)
GROUND = 0  # the frame of the sea bed. Frame j + 1 is the one that coordinate j moves

Triple = Annotated[Floats, 3]
Coordinates = Annotated[Floats, MOST_COORDINATES]


class Link:
    parent: float  # a frame
    joint: float
    axis: Triple  # at rest
    pivot: Triple


class Pose:
    axes: Annotated[Floats, (3, 3)]  # where x, y and z now point
    shift: Triple  # m, of the point that was at the origin
    unit_spin: Triple  # the twist of its own coordinate
    unit_speed: Triple
    spin: Triple  # rad/s
    speed: Triple  # m/s
    spin_rate: Triple
    speed_rate: Triple


class Tree:
    count: float
    links: Annotated[list[Link], MOST_COORDINATES]


class Poses:
    frames: Annotated[list[Pose], MOST_COORDINATES + 1]


@inlined
def rotated(pose: Pose, vector: Vector) -> Vector:
    axes = pose.axes
    return (
        axes[0, 0] * vector[0] + axes[1, 0] * vector[1] + axes[2, 0] * vector[2],
        axes[0, 1] * vector[0] + axes[1, 1] * vector[1] + axes[2, 1] * vector[2],
        axes[0, 2] * vector[0] + axes[1, 2] * vector[1] + axes[2, 2] * vector[2],
    )


@inlined
def point_position(pose: Pose, at: Vector) -> Vector:
    return plus(rotated(pose, at), load(pose.shift))


@inlined
def point_velocity(pose: Pose, position: Vector) -> Vector:
    """After `move`, of the point that is now at `position`."""
    return plus(load(pose.speed), cross(load(pose.spin), position))


@inlined
def point_acceleration(pose: Pose, position: Vector) -> Vector:
    tangential = plus(load(pose.speed_rate), cross(load(pose.spin_rate), position))
    return plus(tangential, cross(load(pose.spin), point_velocity(pose, position)))


@inlined
def euler_angle(pose: Pose, axis: int) -> float:
    """Roll, pitch or yaw in rad, for a body that has yawed, then pitched and then rolled."""
    axes = pose.axes
    if axis == 1:
        return -math.asin(min(max(axes[0, 2], -1.0), 1.0))
    return math.atan2(axes[1, 2], axes[2, 2]) if axis == 0 else math.atan2(axes[0, 1], axes[0, 0])


@inlined
def place(tree: Tree, position: Floats, poses: Poses) -> None:
    ground = poses.frames[GROUND]
    ground.axes[0, 0] = ground.axes[1, 1] = ground.axes[2, 2] = 1.0
    for index in range(int(tree.count)):
        link = tree.links[index]
        if link.joint == GENERALISED:
            continue
        parent, pose = poses.frames[int(link.parent)], poses.frames[index + 1]
        axis = rotated(parent, load(link.axis))
        if link.joint == SLIDE:
            for row in range(3):
                for column in range(3):
                    pose.axes[row, column] = parent.axes[row, column]
            store(pose.shift, plus(load(parent.shift), axis, position[index]))
            store(pose.unit_speed, axis)
            continue
        cosine, sine = math.cos(position[index]), math.sin(position[index])
        for row in range(3):  # Rodrigues's formula
            before = parent.axes[row, 0], parent.axes[row, 1], parent.axes[row, 2]
            after = plus(
                plus(scaled(before, cosine), cross(axis, before), sine), axis, dot(axis, before) * (1 - cosine)
            )
            pose.axes[row, 0], pose.axes[row, 1], pose.axes[row, 2] = after
        pivot = point_position(parent, load(link.pivot))
        store(pose.shift, plus(pivot, rotated(pose, load(link.pivot)), -1.0))
        store(pose.unit_spin, axis)
        store(pose.unit_speed, cross(pivot, axis))


@inlined
def move(tree: Tree, velocity: Floats, acceleration: Floats, poses: Poses) -> None:
    """After `place`: each frame's velocity and acceleration."""
    for index in range(int(tree.count)):
        parent, pose = poses.frames[int(tree.links[index].parent)], poses.frames[index + 1]
        unit_spin, unit_speed, rate = load(pose.unit_spin), load(pose.unit_speed), velocity[index]
        spin, speed = plus(load(parent.spin), unit_spin, rate), plus(load(parent.speed), unit_speed, rate)
        store(pose.spin, spin)
        store(pose.speed, speed)
        spin_rate = plus(load(parent.spin_rate), unit_spin, acceleration[index])
        speed_rate = plus(load(parent.speed_rate), unit_speed, acceleration[index])
        store(pose.spin_rate, plus(spin_rate, cross(spin, unit_spin), rate))
        store(pose.speed_rate, plus(speed_rate, plus(cross(spin, unit_speed), cross(speed, unit_spin)), rate))


@inlined
def add_leverage(tree: Tree, poses: Poses, frame: int, position: Vector, along: Vector, leverage: Floats) -> None:
    """Add how far a point of this frame moves `along` a direction, for a unit of each coordinate."""
    moment = cross(position, along)
    while frame != GROUND:
        pose = poses.frames[frame]
        leverage[frame - 1] += dot(load(pose.unit_speed), along) + dot(load(pose.unit_spin), moment)
        frame = int(tree.links[frame - 1].parent)
