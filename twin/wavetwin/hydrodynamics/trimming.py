"""The part of a database that is worth keeping: no noise from short waves, and no finer steps than are needed."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wavetwin.hydrodynamics.coefficients import FEWEST_FREQUENCIES
from wavetwin.hydrodynamics.database import RIGID_MODES, Database
from wavetwin.numerics.compiled import Floats

KEPT_FREQUENCIES = 100
KEPT_HEADINGS = 36
FELT = 0.05  # of the largest wave force
WIDEST_BAND = 4.0  # times the frequency of most damping; above, panel methods give mostly noise
NEGLIGIBLE = 1e-4  # of the strongest mode's damping
MEDIAN_WIDTH = 5  # frequencies; passes over the spikes of irregular frequencies


def trimmed(database: Database, modes: Sequence[int] | None = None) -> Database:
    """With all its modes, at the frequencies that any of `modes` needs. Those are places in `database.modes`."""
    count = useful_frequencies(database, modes)
    rows = slice(0, count, math.ceil(count / KEPT_FREQUENCIES))
    columns = slice(0, None, math.ceil(len(database.heading) / KEPT_HEADINGS))
    return replace(
        database,
        frequency=database.frequency[rows].copy(),
        heading=database.heading[columns].copy(),
        added_mass=database.added_mass[rows].copy(),
        damping=database.damping[rows].copy(),
        excitation=database.excitation[rows, columns].copy(),
    )


def useful_frequencies(database: Database, modes: Sequence[int] | None = None) -> int:
    """How many, from the lowest."""
    frequency = database.frequency
    if len(frequency) <= FEWEST_FREQUENCIES:
        return len(frequency)
    damping = np.einsum("fii->fi", database.damping)
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(damping, MEDIAN_WIDTH, axis=0), axis=-1)
    judged = _radiating(database, smooth.max(axis=0), range(len(database.modes)) if modes is None else modes)
    in_band = frequency[:, None] <= WIDEST_BAND * frequency[MEDIAN_WIDTH // 2 + np.argmax(smooth[:, judged], axis=0)]
    # A section's damping is greatest in the longest waves, so its table goes on for as long as the force does.
    force = np.abs(database.excitation[:, :, judged]).max(axis=1)
    still_felt = np.logical_and.accumulate(force > FELT * np.maximum.accumulate(force))
    return max(int((in_band | still_felt).any(axis=1).sum()), FEWEST_FREQUENCIES)


def _radiating(database: Database, peaks: Floats, modes: Sequence[int]) -> NDArray[np.intp]:
    """Those of `modes` whose damping is more than noise. A rotation counts as travel at about the body's size."""
    turns = np.array([mode.name in RIGID_MODES[3:] for mode in database.modes])
    added_mass = np.median(np.abs(np.einsum("fii->fi", database.added_mass)), axis=0)  # m³, or m⁵ for a rotation
    size = (added_mass ** np.where(turns, 1 / 5, 1 / 3)).max() or 1.0
    places = np.array(modes, np.intp)
    strength = np.maximum(peaks / np.where(turns, size**2, 1), 0)[places]
    return np.compress(strength >= NEGLIGIBLE * strength.max(initial=0), places)
