"""The `.h5` file that WEC-Sim's BEMIO writes: A/ρ, B/ρω, X/ρg and C/ρg, with the phases of exp(iωt)."""

import itertools
import math

import numpy as np

from wavetwin.hydrodynamics.database import RIGID_MODES, Mode, PanelBody
from wavetwin.hydrodynamics.formats.containers import Container
from wavetwin.hydrodynamics.formats.reading import Reading, check_size, point, tidied
from wavetwin.numerics.compiled import Floats

PARAMETERS = "simulation_parameters"


def read_bemio(file: Container) -> Reading:
    if f"{PARAMETERS}/scaled" in file and file.numbers(f"{PARAMETERS}/scaled").any():
        raise ValueError("is marked as scaled, which WEC-Sim does not write; give the panel method's own file")
    frequency, heading = (_numbers(file, f"{PARAMETERS}/{name}").ravel() for name in ("w", "wave_dir"))
    if not 1 < (gravity := _number(file, f"{PARAMETERS}/g")) < 100:
        raise ValueError(f"has an impossible gravity: {gravity:g}")
    groups, modes = _modes(file)
    check_size(len(frequency), len(heading), len(modes))

    def joined(name: str, columns: int) -> Floats:
        """As frequency × influenced mode × column. Each body holds the rows of its own modes, frequency last."""
        tables = [_numbers(file, f"{group}/hydro_coeffs/{name}") for group in groups]
        if any(table.shape[1:] != (columns, len(frequency)) for table in tables) or sum(map(len, tables)) != len(modes):
            raise ValueError(f"is damaged: {name} does not fit the modes, headings and frequencies")
        return np.moveaxis(np.concatenate(tables), -1, 0)

    added_mass, damping = joined("added_mass/all", len(modes)), joined("radiation_damping/all", len(modes))
    force = joined("excitation/re", len(heading)) + 1j * joined("excitation/im", len(heading))
    # Modes that were not computed are filled with zeros.
    absent = np.flatnonzero(~np.nan_to_num(np.einsum("fii->fi", added_mass)).any(axis=0))
    added_mass[:, absent, absent] = np.nan
    stiffness = np.zeros((len(modes), len(modes)))
    for body, group in enumerate(groups):
        own = [place for place, mode in enumerate(modes) if mode.body == body]
        matrix = _restoring(file, f"{group}/hydro_coeffs/linear_restoring_stiffness", len(own))
        stiffness[np.ix_(own[: len(matrix)], own[: len(matrix)])] = matrix
    return tidied(
        bodies=[_body(file, group) for group in groups],
        modes=modes,
        numbers=range(1, len(modes) + 1),
        depth=_depth(file),
        frequency=frequency,
        heading=np.radians(heading),
        added_mass=added_mass,
        damping=damping * frequency[:, None, None],
        excitation=np.asarray(force.transpose(0, 2, 1) * gravity, complex),
        stiffness=stiffness * gravity if stiffness.any() else None,
    )


def _numbers(file: Container, name: str) -> Floats:
    if name not in file:
        raise ValueError(f"has no {name}")
    return file.numbers(name)


def _number(file: Container, name: str) -> float:
    if (values := _numbers(file, name)).size != 1:
        raise ValueError(f"is damaged: {name} is not one number")
    return float(values.item())


def _depth(file: Container) -> float | None:
    if (name := f"{PARAMETERS}/water_depth") not in file:
        return None
    return math.inf if file.is_text(name) else _number(file, name)  # the text is "infinite"


def _modes(file: Container) -> tuple[list[str], list[Mode]]:
    """And the group of each body."""
    groups, modes = list[str](), list[Mode]()
    for group in itertools.takewhile(file.__contains__, (f"body{number}" for number in itertools.count(1))):
        table = f"{group}/hydro_coeffs/added_mass/all"
        if table not in file or (count := file.shape(table)[0]) < len(RIGID_MODES):
            raise ValueError(f"has no added mass for the six rigid modes of {group}")
        check_size(modes=len(modes) + count)
        names = [*RIGID_MODES, *(f"mode {len(modes) + place + 1}" for place in range(len(RIGID_MODES), count))]
        modes += [Mode(len(groups), name) for name in names]
        groups.append(group)
    if not groups:
        raise ValueError("has no body1")
    return groups, modes


def _restoring(file: Container, name: str, modes: int) -> Floats:
    matrix = np.squeeze(file.numbers(name)) if name in file else np.zeros((6, 6))
    if matrix.shape not in ((6, 6), (modes, modes)):
        raise ValueError(f"is damaged: {name} does not fit the modes")
    # Which way round it is stored depends on the solver it came from. Yaw causes moments, but feels none.
    return matrix.T if np.abs(matrix[5, 3:5]).sum() > np.abs(matrix[3:5, 5]).sum() else matrix


def _body(file: Container, group: str) -> PanelBody:
    name, centre, volume = (f"{group}/properties/{each}" for each in ("name", "cg", "disp_vol"))
    title = "".join(file.texts(name)) if name in file else ""
    displaced = _number(file, volume) if volume in file else math.nan
    if not displaced > 0:  # BEMIO writes zeros for hydrostatics that it did not find
        return PanelBody(title or group)
    place = point(file.numbers(centre).ravel()) if centre in file else None
    return PanelBody(title or group, centre=place, volume=displaced, centre_of_mass=place)
