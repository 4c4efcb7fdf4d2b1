"""What each of a mechanism's sensors can show, from its sensitivity to each coordinate."""

from collections.abc import Set
from typing import Any

import numpy as np

from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly, Part, Readout
from wavetwin.mechanics.elements.lines import Line
from wavetwin.mechanics.linear import linearised
from wavetwin.mechanics.mechanism import CHAIN
from wavetwin.mechanics.records import NONE, Constants, Sensing
from wavetwin.numerics.compiled import Floats

FAINT = 0.05  # of a sensor's greatest sensitivity: it does not show a coordinate to which it has less
_ACCELEROMETERS = probes.ACCELERATION, probes.SPECIFIC_FORCE
_OF_ELEMENT = probes.FORCE, probes.POWER, probes.VARIABLE


def describe_sensing(assembly: Assembly, fitted: Set[str], constants: Constants) -> list[list[str]]:
    """Fills in `constants.sensing`, but for the places of the slow errors.

    Returns, for each part, the fitted sensors that show the coordinate which moves it most.
    """
    slopes = linearised(assembly).sensitivities  # by order of derivative, readout and coordinate
    sizes = np.abs(slopes) * assembly.travel * assembly.frequency ** np.arange(3)[:, None, None]
    shows = sizes > FAINT * sizes.max(axis=(0, 2), keepdims=True)
    rests, swells = linearised(assembly).at_rest, _in_long_swell(assembly, constants.tuning.swell)
    levelled = any(
        name in fitted and each.reads in (probes.ANGLE, probes.TILT) for name, each in assembly.readouts.items()
    )
    for index, (name, readout) in enumerate(assembly.readouts.items()):
        sensing = constants.sensing[index]
        sensing.is_free, sensing.rest, sensing.swell = name not in fitted, rests[index], swells[index]
        sensing.per_acceleration = slopes[2, index, assembly.principal]
        _describe_subject(sensing, assembly, readout, constants)
        _describe_motion(sensing, assembly, readout, shows[:, index], sizes[0, index])
        _describe_errors(sensing, assembly, readout, levelled, constants)
    moving = [
        (index, name)
        for index, name in enumerate(assembly.readouts)
        if constants.sensing[index].moves and name in fitted
    ]
    if not moving:
        _trust_only_the_elements(assembly, fitted, constants)
    main = np.abs(assembly.leverages * assembly.travel).argmax(axis=1)
    return [[name for index, name in moving if shows[:, index, row].any()] for row in main]


def _part_of(assembly: Assembly, readout: Readout) -> Part | None:
    return assembly.parts[readout.index] if readout.reads in _OF_ELEMENT else None


def _in_long_swell(assembly: Assembly, share: float) -> list[float]:
    """What each readout does in a metre of swell, at this share of the natural frequency."""
    swell, principal = share * assembly.frequency, assembly.principal
    forces = np.abs(assembly.loads.at(np.array([swell]), assembly.heading)[0])
    resistance = max(assembly.stiffness[principal, principal], assembly.inertia[principal, principal] * swell**2)
    motions = np.abs(linearised(assembly).sensitivities[0, :, principal]) * (forces[principal] / resistance)
    return [
        forces[readout.column] if readout.reads == probes.SEA else motion * (readout.reads not in _OF_ELEMENT)
        for readout, motion in zip(assembly.readouts.values(), motions, strict=True)
    ]


def _describe_subject(sensing: Sensing, assembly: Assembly, readout: Readout, constants: Constants) -> None:
    """The load, chain, wave force or travel that it reads."""
    part = _part_of(assembly, readout)
    unmeasured_chain = part is not None and part.fitting.form == CHAIN and sensing.is_free
    sensing.is_load = readout.reads in (probes.FORCE, probes.VARIABLE) and not readout.commanded
    sensing.chain = constants.mechanism.fittings[readout.index].law if unmeasured_chain else NONE
    sensing.coordinate = readout.column if readout.reads == probes.SEA and readout.column < assembly.count else NONE
    sensing.element = readout.index if readout.reads in (probes.STROKE, probes.SPEED) else NONE
    sensing.is_accelerometer = readout.reads in _ACCELEROMETERS


def _describe_motion(sensing: Sensing, assembly: Assembly, readout: Readout, shows: Any, sizes: Floats) -> None:
    """`shows` is by order of derivative and coordinate; `sizes` is what each coordinate's usual travel reads."""
    part = _part_of(assembly, readout)
    # A take-off's force is the controller's, and a chain's is its own motion's.
    independent = readout.reads == probes.TOTAL_POWER or (
        part is not None and (part.element.delivers_power or part.fitting.form == CHAIN)
    )
    sensing.moves = shows.any() and not independent
    orders = np.flatnonzero(shows[:, assembly.principal]) if sensing.moves else np.zeros(0)
    sensing.order = orders[0] if len(orders) else NONE
    sensing.is_level = readout.unit == "m" and shows[0, list(assembly.drifting)].any()
    # A restored coordinate shows by its rate too, but the tide hides how high the device floats.
    slow = [row for row in range(assembly.count) if shows[: 1 if row in assembly.drifting else 2, row].any()]
    slow = [int(sizes.argmax())] if sensing.is_level else slow  # a drift would hide the rest
    sensing.shows = sum(1 << row for row in slow if row not in assembly.tidal) * sensing.moves
    sensing.feels = sum(1 << row for row in np.flatnonzero(shows.any(axis=0)).tolist()) * sensing.moves
    is_position = readout.reads in (probes.DISPLACEMENT, probes.ANGLE) and not readout.box and not any(shows[1:].flat)
    row = int(sizes.argmax())
    sensing.drifts, sensing.travel = (row if is_position and row in assembly.drifting else NONE), sizes[row]
    sensing.jumps = independent or (sensing.moves and not shows[0].any()) or sensing.is_accelerometer


def _describe_errors(
    sensing: Sensing, assembly: Assembly, readout: Readout, levelled: bool, constants: Constants
) -> None:
    """What the model leaves out of it, and how it wanders. `levelled` says that some sensor shows an angle."""
    tuning, part = constants.tuning, _part_of(assembly, readout)
    sensing.unmodelled = readout.unmodelled + tuning.vibration * sensing.is_accelerometer
    sensing.least_unmodelled = tuning.trim * (readout.reads == probes.ANGLE and not levelled)
    if readout.reads == probes.FORCE and part and part.fitting.form != CHAIN:
        error = tuning.pretension_error if isinstance(part.element, Line) else assembly.behaviours[readout.index].error
        sensing.least_unmodelled = error * abs(sensing.rest) * sensing.is_free
    sensing.wander, sensing.wander_sd, sensing.wander_time = NONE, readout.wander, readout.wander_time
    if readout.reads == probes.ACCELERATION:  # it tilts in ways that the model lacks
        sensing.wander_share, sensing.wander_time = tuning.tilt_error, tuning.tilt_time / assembly.frequency


def _trust_only_the_elements(assembly: Assembly, fitted: Set[str], constants: Constants) -> None:
    """Without a sensor of motion, that is known no better than the law of the element which shows it."""
    sensed = (
        each.index for name, each in assembly.readouts.items() if name in fitted and each.reads == probes.VARIABLE
    )
    error = max((assembly.behaviours[index].error for index in sensed), default=0.0)
    for sensing in constants.sensing[: len(assembly.readouts)]:
        sensing.unmodelled += error * sensing.moves
