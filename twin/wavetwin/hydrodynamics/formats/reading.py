"""What every reader gives, and the limits and tidying that they share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wavetwin.hydrodynamics.coefficients import FEWEST_FREQUENCIES, Complexes
from wavetwin.hydrodynamics.database import MOST_MODES, Database, Mode, PanelBody, Point
from wavetwin.numerics.compiled import Floats

LARGEST_FILE = 256 * 1024**2
MOST_FREQUENCIES = 5000
MOST_HEADINGS = 720
MOST_VALUES = 10_000_000  # frequencies × modes × (modes + headings)
SAME_HEADING = 1e-6  # rad; single precision's error in a full turn
MOST_LISTED = 12


@dataclass(frozen=True)
class Reading:
    """A database with each body's modes in the axes that the file uses, and how the file refers to them."""

    database: Database
    numbers: tuple[int, ...]  # of the modes, as the file counts them from 1
    bearings: tuple[float, ...] = ()  # rad from the global x axis to each body's; none if they are all the same
    length_scale: float = 1.0  # m; generalised modes were made dimensional with it, as translations


def check_size(frequencies: int = 1, headings: int = 1, modes: int = 1) -> None:
    """To be called before tables of this size are made."""
    for name, count, most in (
        ("modes", modes, MOST_MODES),
        ("frequencies", frequencies, MOST_FREQUENCIES),
        ("headings", headings, MOST_HEADINGS),
        ("coefficients", frequencies * modes * (modes + headings), MOST_VALUES),
    ):
        if count > most:
            raise ValueError(f"has more than {most:,} {name}")


def listed(values: Iterable[float | str]) -> str:
    shown = [repr(value) if isinstance(value, str) else f"{value:g}" for value in values]
    return ", ".join(shown[:MOST_LISTED]) + ", …" * (len(shown) > MOST_LISTED)


def point(values: Sequence[float] | Floats) -> Point | None:
    """None unless they are three numbers."""
    if np.shape(values) != (3,) or not np.isfinite(values).all():
        return None
    return float(values[0]), float(values[1]), float(values[2])


def tidied(
    *,
    bodies: Sequence[PanelBody],
    modes: Sequence[Mode],
    numbers: Sequence[int],
    depth: float | None,
    frequency: Floats,
    heading: Floats,
    added_mass: Floats,
    damping: Floats,
    excitation: Complexes,
    stiffness: Floats | None,
) -> Reading:
    """From tables with the axes and units of `Database`, in any order, with NaN for what was not computed."""
    finite = np.isfinite(frequency) & (frequency > 0)
    radiates, forced = np.isfinite(added_mass) & np.isfinite(damping), np.isfinite(excitation)
    kept = np.flatnonzero(np.einsum("fii->fi", radiates[finite]).any(axis=0) & forced[finite].any(axis=(0, 1)))
    if not len(kept):
        raise ValueError("has no added mass, damping and exciting force for any mode")
    directions, columns = _headings(np.where(forced[finite].any(axis=(0, 2)), heading, np.nan))
    whole = radiates[:, kept][:, :, kept].all(axis=(1, 2)) & forced[:, columns][:, :, kept].all(axis=(1, 2))
    rows = np.flatnonzero(finite & whole)
    rows = rows[np.argsort(frequency[rows])]
    if len(rows) < FEWEST_FREQUENCIES:
        others = f" besides {lost} with missing values" if (lost := finite.sum() - len(rows)) else ""
        raise ValueError(f"has {len(rows)} frequencies{others}, and at least {FEWEST_FREQUENCIES} are needed")
    if stiffness is not None:
        stiffness = stiffness[np.ix_(kept, kept)]
        stiffness = None if np.isnan(stiffness).all() else np.where(np.isnan(stiffness), 0.0, stiffness)
    database = Database(
        tuple(bodies),
        tuple(modes[each] for each in kept.tolist()),
        depth,
        frequency[rows],
        directions,
        added_mass[np.ix_(rows, kept, kept)],
        damping[np.ix_(rows, kept, kept)],
        excitation[np.ix_(rows, columns, kept)],
        stiffness,
    )
    return Reading(database, tuple(numbers[each] for each in kept.tolist()))


def _headings(heading: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Rising within one turn, with their places in the file. 0° and 360° are one heading."""
    wrapped = heading % math.tau
    wrapped[wrapped > math.tau - SAME_HEADING] = 0
    places = np.argsort(wrapped, kind="stable")[: np.isfinite(wrapped).sum()]
    if not len(places):
        raise ValueError("has no heading that is a number")
    places = places[np.diff(wrapped[places], prepend=-1) > SAME_HEADING]
    return wrapped[places], places
