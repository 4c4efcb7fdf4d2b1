"""A body in one mode as a mechanism: one coordinate, which is its travel at the take-off."""

from collections.abc import Iterator, Mapping

import numpy as np

from wavetwin.devices.sections import Site
from wavetwin.filtering.model import any_of
from wavetwin.hydrodynamics.coefficients import Coefficients
from wavetwin.hydrodynamics.radiation import strongest_frequency
from wavetwin.hydrodynamics.wave_loads import WaveLoads
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly, Part, Readout
from wavetwin.mechanics.element import Element, TakeOff
from wavetwin.mechanics.elements.lines import TautLine
from wavetwin.mechanics.elements.passive import EndStop
from wavetwin.mechanics.elements.take_offs import Hydraulic
from wavetwin.mechanics.kinematics import GENERALISED, Tree
from wavetwin.mechanics.mechanism import ON_MODE, Fitting
from wavetwin.numerics.compiled import build

# The sd of each sensor's zero.
POSITION_ZERO = 0.002  # of the travel: a stroke sensor is zeroed at rest
LOAD_ZERO = 0.005  # of the rated force: load cells creep
TENSION_ZERO = 0.01  # of the pretension
ACCELERATION_BIAS = 0.005  # of gravity: a MEMS accelerometer's bias, and its tilt
# Readings beyond these are impossible.
FARTHEST = 3.0  # travels
LARGEST = 10.0  # times the usual speed, the rated force and gravity

Ranged = Iterator[tuple[str, Readout, tuple[float, float]]]


def assemble(
    mass: float,
    stiffness: float,
    water: Coefficients,
    elements: Mapping[str, Element],
    noise: Mapping[str, float],
    site: Site,
) -> Assembly:
    """The take-off is the element `load`. `noise` is that of each fitted sensor, in SI units."""
    tree, fitting, frequency = build(Tree, count=1), build(Fitting, form=ON_MODE), strongest_frequency(water)
    tree.links[0].joint, fitting.leverage[0] = GENERALISED, 1.0
    # With no end stop, nothing but a wave's own scale bounds the motion.
    travel = next((each.travel for each in elements.values() if isinstance(each, EndStop)), GRAVITY / frequency**2)
    readouts = [*_motion(travel, frequency, noise), *_loads(elements, travel, frequency, noise)]
    return Assembly(
        site=site,
        tree=tree,
        mass=np.array([[mass]]),
        stiffness=np.array([[stiffness]]),
        tables=water,
        loads=WaveLoads(water.frequency, water.excitation[:, None]),
        heading=0.0,
        principal=0,
        travel=np.array([travel]),
        parts=[Part(name, element, fitting, f"{name}_gain", "") for name, element in elements.items()],
        readouts={name: readout for name, readout, _ in readouts},
        ranges={name: span for name, _, span in readouts},
    )


def _either_way(reach: float) -> tuple[float, float]:
    return -reach, reach


def _motion(travel: float, frequency: float, noise: Mapping[str, float]) -> Ranged:
    zero, bias = POSITION_ZERO * travel + noise.get("position", 0), ACCELERATION_BIAS * GRAVITY
    yield "position", Readout("m", probes.POSITION, bias=zero), _either_way(FARTHEST * travel)
    yield "velocity", Readout("m/s", probes.VELOCITY), _either_way(LARGEST * travel * frequency)
    accelerometer = Readout("m/s^2", probes.ACCELERATION, bias=bias, bias_learned_from=any_of("acceleration"))
    yield "acceleration", accelerometer, _either_way(LARGEST * GRAVITY)
    yield "excitation_force", Readout("N", probes.SEA, column=0), _either_way(np.inf)


def _loads(elements: Mapping[str, Element], travel: float, frequency: float, noise: Mapping[str, float]) -> Ranged:
    """A body has these columns even if it lacks the part."""
    places, load, tether = list(elements), elements.get("load"), elements.get("tether")
    if isinstance(load, TakeOff):
        zero, most = LOAD_ZERO * load.rated_force + noise.get("pto_force", 0), LARGEST * load.rated_force
        force = Readout(
            "N", probes.FORCE, places.index("load"), scale=-1.0, bias=zero, bias_learned_from=any_of("pto_force")
        )
        yield "pto_force", force, _either_way(most)
        yield "generator_power", Readout("W", probes.TOTAL_POWER), _either_way(FARTHEST * most * travel * frequency)
    else:
        yield from ((name, Readout("", probes.NOTHING), (0.0, 0.0)) for name in ("pto_force", "generator_power"))
    if isinstance(load, Hydraulic):
        top = load.rated_force / load.piston_area
        gauge = Readout("Pa", probes.VARIABLE, places.index("load"), own="pressure")
        yield "accumulator_pressure", gauge, (-top / LARGEST, LARGEST * top)
    if isinstance(tether, TautLine):
        rest = tether.pretension
        cell = Readout(
            "N",
            probes.FORCE,
            places.index("tether"),
            bias=TENSION_ZERO * rest,
            bias_learned_from=any_of("wire_tension"),
        )
        yield "wire_tension", cell, (-rest, 2 * rest + tether.stiffness * FARTHEST * travel)
    else:
        yield "wire_tension", Readout("", probes.NOTHING), (0.0, 0.0)
