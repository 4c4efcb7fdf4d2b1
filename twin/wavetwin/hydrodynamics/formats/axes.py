"""From each body's own axes to the global ones."""

import math
from dataclasses import replace

import numpy as np

from wavetwin.hydrodynamics.database import RIGID_MODES, Database, Mode
from wavetwin.hydrodynamics.formats.reading import Reading
from wavetwin.numerics.compiled import Floats

ALIGNED = 1e-9  # the largest cosine between axes that count as square


def about_z(angle: float) -> Floats:
    """Takes a vector from axes turned anticlockwise by `angle` (rad) to the global ones."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def in_global_axes(reading: Reading) -> Database:
    """An oblique mode whose partner was not computed, like surge without sway, becomes a generalised mode."""
    database = reading.database
    if not any(reading.bearings):
        return database
    modes, turn = list(database.modes), np.eye(len(database.modes))
    for body, bearing in enumerate(reading.bearings):
        rotation = about_z(bearing)[:2, :2]
        for pair in RIGID_MODES[0:2], RIGID_MODES[3:5]:
            places = [place for place, mode in enumerate(database.modes) if mode.body == body and mode.name in pair]
            if len(places) == 2:
                turn[np.ix_(places, places)] = rotation
            elif places:
                (place,) = places
                direction = rotation[:, pair.index(modes[place].name)]
                if np.abs(direction).min() < ALIGNED:
                    axis = int(np.argmax(np.abs(direction)))
                    modes[place], turn[place, place] = Mode(body, pair[axis]), np.sign(direction[axis])
                else:
                    modes[place] = Mode(body, f"mode {reading.numbers[place]}")
    return replace(
        database,
        modes=tuple(modes),
        added_mass=turn @ database.added_mass @ turn.T,
        damping=turn @ database.damping @ turn.T,
        excitation=database.excitation @ turn.T,
        stiffness=None if database.stiffness is None else turn @ database.stiffness @ turn.T,
    )
