"""What can be read off a mechanism: each quantity, whether a sensor measures it or not, is one probe."""

import math
from typing import Annotated

from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.mechanics.kinematics import Triple, euler_angle, point_acceleration, point_position, rotated
from wavetwin.mechanics.mechanism import Mechanism, Motion, Work
from wavetwin.mechanics.vectors import Vector, cross, dot, load, norm, plus, scaled
from wavetwin.numerics.compiled import Floats, inlined

MOST_PROBES = 128
(
    POSITION,  # of the coordinate `index`
    VELOCITY,
    ACCELERATION,
    DISPLACEMENT,  # from rest, of the point `at` of the frame `index`, along a fixed `axis`
    ANGLE,  # of that frame, about the fixed axis whose component is 1
    SPECIFIC_FORCE,  # at that point, along an `axis` that turns with the body: what an accelerometer reads
    SPIN,  # about such an axis
    TILT,  # of such an axis above the horizon
    STROKE,  # of the element `index`
    SPEED,
    FORCE,
    POWER,
    TOTAL_POWER,
    VARIABLE,  # at the place `index`
    SEA,  # only its wave column
    NOTHING,
) = range(16)
NO_COLUMN = AS_STATED = -1


class Probe:
    """It gives `scale` × (what it reads + `tide` × the tide) + `zero`, plus its column of the waves' loads."""

    reads: float
    index: float
    at: Triple
    axis: Triple
    scale: float
    zero: float
    tide: float
    column: float
    turn: float  # the place among the variables of the rotation vector by which it is mounted askew
    shift: float  # and of the three distances by which it is misplaced


class Probes:
    count: float
    feel_motion: float  # whether any needs the frames' velocities
    each: Annotated[list[Probe], MOST_PROBES]


@inlined
def turned(vector: Vector, rotation: Vector) -> Vector:
    """By Rodrigues's formula, about the `rotation` and by its length in rad."""
    angle = max(norm(rotation), 1e-12)
    axis, cosine = scaled(rotation, 1 / angle), math.cos(angle)
    return plus(
        plus(scaled(vector, cosine), cross(axis, vector), math.sin(angle)), axis, dot(axis, vector) * (1 - cosine)
    )


@inlined
def _three(variables: Floats, first: float) -> Vector:
    return variables[int(first)], variables[int(first) + 1], variables[int(first) + 2]


@inlined
def misplacement(probe: Probe, variables: Floats) -> float:
    """m along its axis, while its body is at rest."""
    return 0.0 if probe.shift == AS_STATED else dot(_three(variables, probe.shift), load(probe.axis))


@inlined
def _read_frame(probe: Probe, variables: Floats, work: Work) -> float:
    pose, at, axis = work.poses.frames[int(probe.index)], load(probe.at), load(probe.axis)
    if probe.turn != AS_STATED:
        axis = turned(axis, _three(variables, probe.turn))
    if probe.reads == DISPLACEMENT:
        place = at if probe.shift == AS_STATED else plus(at, _three(variables, probe.shift))
        return dot(plus(point_position(pose, place), at, -1.0), axis)
    if probe.reads == ANGLE:
        return euler_angle(pose, int(axis[1] + 2 * axis[2]))
    axis = rotated(pose, axis)
    if probe.reads == SPECIFIC_FORCE:
        return dot(point_acceleration(pose, point_position(pose, at)), axis) + GRAVITY * axis[2]
    return dot(load(pose.spin), axis) if probe.reads == SPIN else math.asin(min(max(axis[2], -1.0), 1.0))


@inlined
def _read_element(probe: Probe, work: Work) -> float:
    port = work.elements[int(probe.index)].port
    if probe.reads <= SPEED:
        return port.stroke if probe.reads == STROKE else port.speed
    return port.force if probe.reads == FORCE else port.power


@inlined
def read(probe: Probe, mechanism: Mechanism, motion: Motion, work: Work) -> float:
    """After `accelerate` and `kinematics.move`. The caller adds the wave column."""
    index, value = int(probe.index), 0.0
    if probe.reads <= VELOCITY:
        value = motion.position[index] if probe.reads == POSITION else motion.velocity[index]
    elif probe.reads == ACCELERATION:
        value = work.acceleration[index]
    elif probe.reads <= TILT:
        value = _read_frame(probe, motion.variables, work)
    elif probe.reads <= POWER:
        value = _read_element(probe, work)
    elif probe.reads == TOTAL_POWER:
        for element in range(int(mechanism.elements)):
            value += work.elements[element].port.power
    elif probe.reads == VARIABLE:
        value = motion.variables[index]
    return float(probe.scale * (value + probe.tide * motion.tide) + probe.zero)
