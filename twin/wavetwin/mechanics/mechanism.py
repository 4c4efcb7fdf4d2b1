"""The equations of motion: (M + A∞) q'' = applied − K q − Σ leverage × force.

The simulator and the filter differ only in the applied force, which is that of the waves and of radiation's memory,
and in how they move the chains.
"""

from typing import Annotated

from wavetwin.mechanics.catenary import Chain, Hanging
from wavetwin.mechanics.kinematics import (
    MOST_COORDINATES,
    Coordinates,
    Poses,
    Tree,
    Triple,
    add_leverage,
    place,
    point_position,
)
from wavetwin.mechanics.laws import Port, call_law
from wavetwin.mechanics.vectors import Vector, dot, load, norm, plus, scaled
from wavetwin.numerics.compiled import Floats, inlined, layout

MOST_ELEMENTS, MOST_CHAINS = 32, 12
MOST_CONSTANTS, MOST_VARIABLES = 2048, 160  # of all elements together; the variables include those of sensors
ON_MODE, BETWEEN_POINTS, CHAIN = range(3)
GAIN, DEVIATION, OWN = range(3)  # the places of an element's variables, from its first
RATTLE = OWN  # a chain's only one: the quick part of its deviation, as its links land and its length rings
_BYTES = 8

Matrix = Annotated[Floats, (MOST_COORDINATES, MOST_COORDINATES)]


class Fitting:
    """An element as it is fitted."""

    form: float
    law: float  # its address; or a chain's place among the chains
    constants: float  # the place of its first one
    variables: float
    has_state: float
    leverage: Coordinates  # on a mode: m of stroke for a unit of each coordinate
    frame: float
    at: Triple
    other_frame: float
    anchor: Triple
    length: float  # m between those two at rest
    working: float
    parted: float
    jam: float  # N s/m


class Mechanism:
    tree: Tree
    mobility: Matrix  # the inverse of M + A∞
    added_share: Matrix  # that times A∞
    stiffness: Matrix
    preload: Coordinates  # what balances the elements at rest
    tide_force: Coordinates  # for each metre
    elements: float
    fittings: Annotated[list[Fitting], MOST_ELEMENTS]
    chains: Annotated[list[Chain], MOST_CHAINS]
    constants: Annotated[Floats, MOST_CONSTANTS]
    fastest: float  # rad/s, on all its springs and dampers at once


class Motion:
    position: Coordinates  # m or rad
    velocity: Coordinates
    tide: float  # m
    radiation_gain: float
    chain_weight_gain: float
    chain_drag_gain: float
    chain_inertia_gain: float
    variables: Annotated[Floats, MOST_VARIABLES]


class Pull:
    """A chain's force, and how it would differ if its fairlead moved a little otherwise."""

    hanging: Hanging
    fairlead: Triple  # m, where the chain has it
    along: Triple  # the direction in which it pulls the chain
    speed: float  # m/s, that way
    dynamic: float  # N beyond the static tension
    drag: float  # N, the two parts of that on which the gains act
    inertia: float
    impedance: float  # N s/m


class Element:
    port: Port
    leverage: Coordinates
    friction: float  # N, of a simulated jam


class Work:
    """What follows from one `Motion`."""

    poses: Poses
    elements: Annotated[list[Element], MOST_ELEMENTS]
    pulls: Annotated[list[Pull], MOST_CHAINS]
    applied: Coordinates
    force: Coordinates
    acceleration: Coordinates
    scratch: Coordinates


MECHANISM, MOTION, WORK = layout(Mechanism), layout(Motion), layout(Work)


@inlined
def fairlead(fitting: Fitting, work: Work) -> Vector:
    return point_position(work.poses.frames[int(fitting.frame)], load(fitting.at))


@inlined
def arrange(mechanism: Mechanism, motion: Motion, work: Work) -> None:
    """All that follows from the positions."""
    tree, poses, count = mechanism.tree, work.poses, int(mechanism.tree.count)
    place(tree, motion.position, poses)
    for index in range(int(mechanism.elements)):
        fitting, element, stroke = mechanism.fittings[index], work.elements[index], 0.0
        for coordinate in range(count):
            element.leverage[coordinate] = fitting.leverage[coordinate]
            stroke += fitting.leverage[coordinate] * motion.position[coordinate]
        if fitting.form == BETWEEN_POINTS:
            near = fairlead(fitting, work)
            far = point_position(poses.frames[int(fitting.other_frame)], load(fitting.anchor))
            chord = plus(near, far, -1.0)
            length = norm(chord)
            stroke = length - fitting.length
            add_leverage(tree, poses, int(fitting.frame), near, scaled(chord, 1 / length), element.leverage)
            add_leverage(tree, poses, int(fitting.other_frame), far, scaled(chord, -1 / length), element.leverage)
        elif fitting.form == CHAIN:
            near, pull = fairlead(fitting, work), work.pulls[int(fitting.law)]
            stroke = dot(plus(near, load(pull.fairlead), -1.0), load(pull.hanging.gradient))  # as N of tension
            add_leverage(tree, poses, int(fitting.frame), near, load(pull.along), element.leverage)
        element.port.stroke = stroke


@inlined
def _apply_law(mechanism: Mechanism, index: int, motion: Motion, work: Work, dt: float) -> None:
    fitting, element, first = mechanism.fittings[index], work.elements[index], int(mechanism.fittings[index].variables)
    port, speed = element.port, 0.0
    for coordinate in range(int(mechanism.tree.count)):
        speed += element.leverage[coordinate] * motion.velocity[coordinate]
    port.speed, port.dt, port.gain, port.working = speed, dt, motion.variables[first + GAIN], fitting.working
    port.force, port.power, port.error = motion.variables[first + DEVIATION], 0.0, 0.0
    if fitting.form == CHAIN:
        pull = work.pulls[int(fitting.law)]
        static = port.gain * motion.chain_weight_gain * (pull.hanging.tension + port.stroke)
        dynamic = pull.dynamic + pull.impedance * (speed - pull.speed) + motion.variables[first + RATTLE]
        dynamic += (motion.chain_drag_gain - 1) * pull.drag + (motion.chain_inertia_gain - 1) * pull.inertia
        port.force = (1 - fitting.parted) * (port.force + static + dynamic)
        return
    constants = mechanism.constants.ctypes.data + _BYTES * int(fitting.constants)
    call_law(int(fitting.law), port, constants, motion.variables.ctypes.data + _BYTES * (first + OWN))
    port.force += fitting.jam * speed + element.friction
    if fitting.parted:
        port.force = port.power = port.error = 0.0


@inlined
def accelerate(mechanism: Mechanism, motion: Motion, work: Work) -> None:
    """After `arrange`: the elements' forces, and the accelerations."""
    count = int(mechanism.tree.count)
    for row in range(count):
        force = work.applied[row] + mechanism.preload[row] + mechanism.tide_force[row] * motion.tide
        for column in range(count):
            force -= mechanism.stiffness[row, column] * motion.position[column]
        work.force[row] = force
    for index in range(int(mechanism.elements)):
        _apply_law(mechanism, index, motion, work, 0.0)
        element = work.elements[index]
        for row in range(count):
            work.force[row] -= element.leverage[row] * element.port.force
    for row in range(count):
        acceleration = 0.0
        for column in range(count):
            acceleration += mechanism.mobility[row, column] * work.force[column]
        work.acceleration[row] = acceleration
    if motion.radiation_gain != 1:  # to first order
        for row in range(count):
            work.force[row] = work.acceleration[row]
        for row in range(count):
            for column in range(count):
                work.acceleration[row] -= (
                    (motion.radiation_gain - 1) * mechanism.added_share[row, column] * work.force[column]
                )


@inlined
def advance_elements(mechanism: Mechanism, motion: Motion, work: Work, dt: float) -> None:
    """Their own states."""
    for index in range(int(mechanism.elements)):
        if mechanism.fittings[index].has_state:
            _apply_law(mechanism, index, motion, work, dt)


@inlined
def begin_step(mechanism: Mechanism, motion: Motion, work: Work, dt: float) -> None:
    """The first half of a velocity Verlet step, from the last accelerations. It leaves the velocity at mid-step."""
    for row in range(int(mechanism.tree.count)):
        motion.velocity[row] += work.acceleration[row] * dt / 2
        motion.position[row] += motion.velocity[row] * dt
    advance_elements(mechanism, motion, work, dt)


@inlined
def end_step(mechanism: Mechanism, motion: Motion, before: Floats, work: Work, dt: float) -> None:
    """The second half, once the applied force is that of the step's end. Damping acts on the velocity that the
    accelerations `before` predict.
    """
    count = int(mechanism.tree.count)
    for row in range(count):
        work.scratch[row] = motion.velocity[row]
        motion.velocity[row] += before[row] * dt / 2
    arrange(mechanism, motion, work)
    accelerate(mechanism, motion, work)
    for row in range(count):
        motion.velocity[row] = work.scratch[row] + work.acceleration[row] * dt / 2
