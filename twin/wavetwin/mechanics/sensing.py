"""What each of a mechanism's sensors can show, from its sensitivity to each coordinate."""

from collections.abc import Set

import numpy as np

from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly
from wavetwin.mechanics.elements.lines import Line
from wavetwin.mechanics.linear import linearised
from wavetwin.mechanics.mechanism import CHAIN
from wavetwin.mechanics.records import NONE, Constants

FAINT = 0.05  # of a sensor's greatest sensitivity: it does not show a coordinate to which it has less
_ACCELEROMETERS = probes.ACCELERATION, probes.SPECIFIC_FORCE
_OF_ELEMENT = probes.FORCE, probes.POWER, probes.VARIABLE


def describe_sensing(assembly: Assembly, fitted: Set[str], constants: Constants) -> list[list[str]]:
    """Fills in `constants.sensing`, but for the places of the slow errors.

    Returns, for each part, the fitted sensors that show the coordinate which moves it most.
    """
    tuning = constants.tuning
    principal = assembly.principal
    frequency = assembly.frequency
    linear = linearised(assembly)
    slopes = linear.sensitivities
    sizes = np.abs(slopes) * assembly.travel * frequency ** np.arange(3)[:, None, None]
    shows = sizes > FAINT * sizes.max(axis=(0, 2), keepdims=True)
    swell = tuning.swell * frequency
    forces = np.abs(assembly.loads.at(np.array([swell]), assembly.heading)[0])
    heave = forces[principal] / max(
        assembly.stiffness[principal, principal], assembly.inertia[principal, principal] * swell**2
    )
    levelled = any(
        assembly.readouts[name].reads in (probes.ANGLE, probes.TILT) for name in fitted & assembly.readouts.keys()
    )
    for index, ((name, readout), rest) in enumerate(zip(assembly.readouts.items(), linear.at_rest(), strict=True)):
        sensing = constants.sensing[index]
        part = assembly.parts[readout.index] if readout.reads in _OF_ELEMENT else None
        # A take-off's force is the controller's, and a chain's is its own motion's.
        free = part is not None and (part.element.delivers_power or part.fitting.form == CHAIN)
        sensing.moves = shows[:, index].any() and not free and readout.reads != probes.TOTAL_POWER
        orders = np.flatnonzero(shows[:, index, principal]) if sensing.moves else np.zeros(0)
        sensing.order = orders[0] if len(orders) else NONE
        sensing.is_load = readout.reads in (probes.FORCE, probes.VARIABLE) and not readout.commanded
        # A restored coordinate shows by its rate too, but the tide hides how high the device floats.
        slow = [row for row in range(assembly.count) if shows[: 1 if row in assembly.drifting else 2, index, row].any()]
        sensing.shows_height = sensing.moves and shows[0, index, list(assembly.tidal)].any() and readout.tide == 0
        sensing.is_free = name not in fitted
        sensing.is_level = readout.unit == "m" and shows[0, index, list(assembly.drifting)].any()
        slow = [int(sizes[0, index].argmax())] if sensing.is_level else slow  # a drift would hide the rest
        sensing.shows = sum(1 << row for row in slow if row not in assembly.tidal) * sensing.moves
        sensing.least_unmodelled = tuning.trim * (readout.reads == probes.ANGLE and not levelled)
        if readout.reads == probes.FORCE and part and part.fitting.form != CHAIN:
            error = (
                tuning.pretension_error if isinstance(part.element, Line) else assembly.behaviours[readout.index].error
            )
            sensing.least_unmodelled = error * abs(rest) * (name not in fitted)
        unmeasured = part is not None and part.fitting.form == CHAIN and name not in fitted
        sensing.chain = constants.mechanism.fittings[readout.index].law if unmeasured else NONE
        sensing.coordinate = readout.column if readout.reads == probes.SEA and readout.column < assembly.count else NONE
        sensing.element = readout.index if readout.reads in (probes.STROKE, probes.SPEED) else NONE
        sensing.is_accelerometer = readout.reads in _ACCELEROMETERS
        sensing.per_acceleration = slopes[2, index, principal]
        sensing.jumps = (
            free
            or readout.reads == probes.TOTAL_POWER
            or (sensing.moves and not shows[0, index].any())
            or sensing.is_accelerometer
        )
        sensing.unmodelled = readout.unmodelled + tuning.vibration * sensing.is_accelerometer
        sensing.swell = (
            forces[readout.column]
            if readout.reads == probes.SEA
            else abs(slopes[0, index, principal]) * heave * (part is None)
        )
        sensing.rest = rest
        sensing.wander = NONE
        sensing.wander_sd = readout.wander
        sensing.wander_time = readout.wander_time
        if readout.reads == probes.ACCELERATION:  # it tilts in ways that the model lacks
            sensing.wander_share, sensing.wander_time = tuning.tilt_error, tuning.tilt_time / frequency
    moving = [
        (index, name)
        for index, name in enumerate(assembly.readouts)
        if constants.sensing[index].moves and name in fitted
    ]
    if not moving:
        sensed = (
            each.index for name, each in assembly.readouts.items() if name in fitted and each.reads == probes.VARIABLE
        )
        error = max((assembly.behaviours[index].error for index in sensed), default=0.0)
        for sensing in constants.sensing[: len(assembly.readouts)]:
            sensing.unmodelled += error * sensing.moves
    main = np.abs(assembly.leverages * assembly.travel).argmax(axis=1)
    return [[name for index, name in moving if shows[:, index, row].any()] for row in main]
