"""The chains of a mechanism, as its bodies move their fairleads."""

from typing import Any

from wavetwin.mechanics import catenary
from wavetwin.mechanics.kinematics import Triple, move, place, point_acceleration, point_velocity
from wavetwin.mechanics.mechanism import CHAIN, Mechanism, Motion, Pull, Work, arrange, fairlead
from wavetwin.mechanics.vectors import Vector, dot, load, norm, plus, scaled, store
from wavetwin.numerics.compiled import Floats, inlined, layout


class Moored:
    nodes: catenary.Nodes
    pull: Pull
    quick: Triple  # N, its force through the first of the two lags with which a loss is looked for,
    smooth: Triple  # and through both


MOORED = layout(Moored)


@inlined
def _set_pull(pull: Pull, position: Vector, velocity: Vector, force: Vector) -> None:
    tension = norm(force)
    store(pull.fairlead, position)
    store(pull.along, scaled(force, 1 / tension))
    pull.speed, pull.dynamic = dot(velocity, force) / tension, tension - pull.hanging.tension


@inlined
def _split_dynamic(pull: Pull, nodes: catenary.Nodes) -> None:
    """Gains are learned in ordinary waves, and fade out towards slack and snap: those must not be scaled away."""
    if nodes.highest > pull.dynamic + 2 * pull.hanging.tension:  # a snap is over between two samples
        pull.dynamic = nodes.highest - pull.hanging.tension
    share = pull.dynamic / pull.hanging.tension
    weight = max(1 - share**2, 0.0) if share < 0 else 1 / (1 + share**2)
    inertia = pull.hanging.tension * nodes.lifting / pull.hanging.vertical  # it acts as the weight does
    pull.drag, pull.inertia = weight * (pull.dynamic - inertia), weight * inertia


@inlined
def arrange_at_rest(mechanism: Mechanism, motion: Motion, work: Work) -> None:
    """As `arrange`, with each chain hanging still."""
    place(mechanism.tree, motion.position, work.poses)
    for index in range(int(mechanism.elements)):
        fitting = mechanism.fittings[index]
        if fitting.form == CHAIN:
            pull, position = work.pulls[int(fitting.law)], fairlead(fitting, work)
            catenary.hang(mechanism.chains[int(fitting.law)], position, pull.hanging)
            _set_pull(pull, position, (0.0, 0.0, 0.0), catenary.hanging_force(pull.hanging))
    arrange(mechanism, motion, work)


@inlined
def lay_chains(mechanism: Mechanism, work: Work, chains: Any) -> None:
    """After `arrange_at_rest`."""
    for index in range(len(chains)):
        pull = work.pulls[index]
        catenary.lay(mechanism.chains[index], load(pull.fairlead), pull.hanging, chains[index].nodes)
        chains[index].pull = pull


@inlined
def tow_chains(
    mechanism: Mechanism,
    motion: Motion,
    acceleration: Floats,
    work: Work,
    chains: Any,
    rates: tuple[float, float],
    dt: float,
) -> None:
    """Take each chain `dt` s ahead of the bodies, which have this mean acceleration meanwhile.

    Its top node follows the fairlead's acceleration. Errors of its velocity and of its position fade at the two
    `rates`, in 1/s: to follow a filter's corrections at once would jerk the chain.
    """
    move(mechanism.tree, motion.velocity, acceleration, work.poses)
    for index in range(int(mechanism.elements)):
        fitting = mechanism.fittings[index]
        if fitting.form == CHAIN:
            chain = mechanism.chains[int(fitting.law)]
            nodes = chains[int(fitting.law)].nodes
            pull = chains[int(fitting.law)].pull
            pose, position = work.poses.frames[int(fitting.frame)], fairlead(fitting, work)
            top, velocity = load(nodes.position[0]), load(nodes.velocity[0])
            wanted = plus(point_velocity(pose, position), plus(position, top, -1.0), rates[1])
            change = plus(point_acceleration(pose, position), plus(wanted, velocity, -1.0), rates[0])
            velocity = plus(velocity, change, dt)
            catenary.tow(chain, nodes, velocity, dt)
            catenary.hang(chain, load(nodes.position[0]), pull.hanging)
            _set_pull(pull, load(nodes.position[0]), velocity, load(nodes.force))
            _split_dynamic(pull, nodes)
            work.pulls[int(fitting.law)] = pull
