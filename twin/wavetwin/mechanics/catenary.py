"""A chain from a fairlead to an anchor on the bed, as lumped masses (Hall and Goupee 2015).

In waves its tension is mostly drag and inertia, which a static catenary lacks. The water is taken to be still, and the
bed to be level and smooth.
"""

import math
from typing import Annotated

from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.mechanics.kinematics import Triple
from wavetwin.mechanics.vectors import Vector, dot, load, norm, plus, scaled, store
from wavetwin.numerics.compiled import Floats, inlined

SEGMENTS = 20
AXIAL_DAMPING = 0.3  # of the critical, between two nodes: they ring faster than anything in a real chain
COURANT = 0.65  # of the time in which a pull crosses a segment: the longest step that is stable with that damping
LANDING = 0.4  # of √(segment / g): in that time a node comes down, as its segment would land link by link
LEAST_PULL = 0.02  # of a segment's weight: the horizontal force of a chain that hangs straight down
ITERATIONS, HALVINGS, CONVERGED = 60, 20, 1e-9  # of Newton's method; the last is a share of the length


class Chain:
    """Masses and forces are those of one segment."""

    anchor: Triple  # m
    segment: float  # m
    weight: float  # N, in water
    stiffness: float  # N, EA
    axial_mass: float  # kg, with the added mass
    normal_mass: float
    axial_drag: float  # N s²/m²
    normal_drag: float


class Hanging:
    """The chain at rest under its fairlead."""

    horizontal: float  # N
    vertical: float
    tension: float
    gradient: Triple  # N/m, of that tension as the fairlead moves
    outward: Triple  # level, away from the anchor


class Nodes:
    """From the fairlead to the anchor."""

    position: Annotated[Floats, (SEGMENTS + 1, 3)]  # m
    velocity: Annotated[Floats, (SEGMENTS + 1, 3)]  # m/s
    force: Triple  # N, of the fairlead on the chain
    highest: float  # N, the greatest tension at the top in the last step
    lifting: float  # N that has accelerated the nodes upwards over the last step


@inlined
def _lift(chain: Chain, vertical: float, segment: int) -> float:
    """N, the vertical part of a segment's tension. The bed bears the rest of the chain."""
    return max(vertical - (segment + 0.5) * chain.weight, 0.0)


@inlined
def _reach(chain: Chain, horizontal: float, vertical: float) -> tuple[float, float, float, float, float, float]:
    """The complementary energy in J; its gradient, which is span and height in m; and their flexibility in m/N."""
    energy = span = height = level = mixed = upright = 0.0
    for segment in range(SEGMENTS):
        lift = _lift(chain, vertical, segment)
        tension = math.sqrt(horizontal**2 + lift**2)
        length, turning = chain.segment * (1 / tension + 1 / chain.stiffness), chain.segment / tension**3
        energy += chain.segment * tension * (1 + tension / chain.stiffness / 2)
        span, height = span + length * horizontal, height + length * lift
        level, mixed = level + length - turning * horizontal**2, mixed - turning * horizontal * lift
        upright += (length - turning * lift**2) * (lift > 0)
    return energy, span, height, level, mixed, upright


@inlined
def hang(chain: Chain, fairlead: Vector, hanging: Hanging) -> None:
    """By Newton's method on the complementary energy, which is convex. It starts from the last result."""
    east, north, rise = plus(fairlead, load(chain.anchor), -1.0)
    away, rise = max(math.hypot(east, north), CONVERGED), max(rise, 0.0)
    least, lowest = LEAST_PULL * chain.weight, (0.5 + LEAST_PULL) * chain.weight
    horizontal, vertical = hanging.horizontal, hanging.vertical
    if not 0 < horizontal + vertical < math.inf:
        horizontal = vertical = chain.weight * (1 + rise / chain.segment)
    energy, span, height, level, mixed, upright = _reach(chain, horizontal, vertical)
    for _ in range(ITERATIONS):
        determinant = level * upright - mixed**2
        wider = (upright * (away - span) - mixed * (rise - height)) / determinant
        higher = (level * (rise - height) - mixed * (away - span)) / determinant
        if horizontal == least and wider < 0:  # the rest lies loose on the bed
            wider, higher = 0.0, (rise - height) / upright
        if not wider * (away - span) + higher * (rise - height) > CONVERGED * chain.weight * chain.segment:
            horizontal, vertical = max(horizontal + wider, least), max(vertical + higher, lowest)  # too small to test
            break
        before, first, second = energy - horizontal * away - vertical * rise, horizontal, vertical
        for halving in range(HALVINGS):
            horizontal, vertical = max(first + wider / 2**halving, least), max(second + higher / 2**halving, lowest)
            energy, span, height, level, mixed, upright = _reach(chain, horizontal, vertical)
            if energy - horizontal * away - vertical * rise < before:
                break
    tension, determinant = math.hypot(horizontal, vertical), level * upright - mixed**2
    outward = (upright * horizontal - mixed * vertical) / determinant / tension * (horizontal > least)
    upward = (level * vertical - mixed * horizontal) / determinant / tension
    hanging.horizontal, hanging.vertical, hanging.tension = horizontal, vertical, tension
    store(hanging.outward, (east / away, north / away, 0.0))
    store(hanging.gradient, (outward * east / away, outward * north / away, upward if outward else 0.0))


@inlined
def hanging_force(hanging: Hanging) -> Vector:
    """N, of the fairlead on the chain."""
    return plus((0.0, 0.0, hanging.vertical), load(hanging.outward), hanging.horizontal)


@inlined
def lay(chain: Chain, fairlead: Vector, hanging: Hanging, nodes: Nodes) -> None:
    """At rest, as `hang` has found it."""
    position, outward = fairlead, load(hanging.outward)
    for node in range(SEGMENTS + 1):
        store(nodes.position[node], position if node < SEGMENTS else load(chain.anchor))
        store(nodes.velocity[node], (0.0, 0.0, 0.0))
        lift = _lift(chain, hanging.vertical, node)
        length = chain.segment * (1 / math.hypot(hanging.horizontal, lift) + 1 / chain.stiffness)
        span = length * hanging.horizontal
        if lift == 0:  # a loose chain is gathered evenly
            span = dot(plus(position, load(chain.anchor), -1.0), outward) / max(SEGMENTS - node, 1)
        position = plus(plus(position, outward, -span), (0.0, 0.0, 1.0), -length * lift)
    store(nodes.force, hanging_force(hanging))
    nodes.lifting = 0.0


@inlined
def _node(table: Floats, node: int) -> Vector:
    return table[node, 0], table[node, 1], table[node, 2]


@inlined
def _segment(chain: Chain, nodes: Nodes, node: int, damping: float) -> tuple[Vector, float]:
    """The direction from a node to the next, and the tension between them in N."""
    chord = plus(_node(nodes.position, node + 1), _node(nodes.position, node), -1.0)
    length = norm(chord)
    along = scaled(chord, 1 / (length + CONVERGED * chain.segment))
    rate = dot(plus(_node(nodes.velocity, node + 1), _node(nodes.velocity, node), -1.0), along)
    strain = length / chain.segment - 1
    return along, max(chain.stiffness * strain + damping * rate, 0.0) if strain > 0 else 0.0


@inlined
def _water_force(chain: Chain, velocity: Vector, along: Vector) -> Vector:
    """N, of weight and drag on one node."""
    axial = dot(velocity, along)
    normal = plus(velocity, along, -axial)
    drag = plus(scaled(normal, -chain.normal_drag * norm(normal)), along, -chain.axial_drag * abs(axial) * axial)
    return drag[0], drag[1], drag[2] - chain.weight


@inlined
def _rising(nodes: Nodes) -> float:
    total = 0.0
    for node in range(1, SEGMENTS):
        total += nodes.velocity[node, 2]
    return total


@inlined
def tow(chain: Chain, nodes: Nodes, velocity: Vector, dt: float) -> None:
    """Advance by `dt` s, in which the fairlead's velocity changes evenly to this one."""
    spring = chain.stiffness / chain.segment
    damping, mass = AXIAL_DAMPING * math.sqrt(spring * chain.axial_mass), chain.normal_mass
    pieces = math.ceil(dt * math.sqrt(spring / chain.axial_mass) / COURANT)
    step, first, lighter = dt / max(pieces, 1), _node(nodes.velocity, 0), mass / chain.axial_mass - 1
    landing = max(LANDING * math.sqrt(chain.segment / GRAVITY), step)
    rising, highest = _rising(nodes), 0.0
    for piece in range(pieces):
        for node in range(SEGMENTS):
            for axis in range(3):
                nodes.position[node, axis] += nodes.velocity[node, axis] * step
        above, upper = _segment(chain, nodes, 0, damping)
        store(nodes.force, plus(scaled(above, -upper), _water_force(chain, _node(nodes.velocity, 0), above), -0.5))
        highest = max(highest, upper)
        for node in range(1, SEGMENTS):
            below, lower = _segment(chain, nodes, node, damping)
            along, moving = scaled(plus(above, below), 0.5), _node(nodes.velocity, node)
            force = plus(plus(_water_force(chain, moving, along), below, lower), above, -upper)
            east, north, up = plus(moving, plus(force, along, lighter * dot(force, along)), step / mass)
            up = max(up, (chain.anchor[2] - nodes.position[node, 2]) / landing)
            nodes.velocity[node, 0], nodes.velocity[node, 1], nodes.velocity[node, 2] = east, north, up
            above, upper = below, lower
        store(nodes.velocity[0], plus(first, plus(velocity, first, -1.0), (piece + 1) / pieces))
    nodes.highest = highest
    nodes.lifting = mass * (_rising(nodes) - rising) / dt
