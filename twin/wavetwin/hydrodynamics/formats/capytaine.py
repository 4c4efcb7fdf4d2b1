"""Capytaine's dataset, as netCDF. Its values are in SI units, and its phases are those of exp(−iωt)."""

import logging
import math

import numpy as np

from wavetwin.hydrodynamics.database import LONGEST_NAME, RIGID_MODES, Mode, PanelBody
from wavetwin.hydrodynamics.formats.containers import Container
from wavetwin.hydrodynamics.formats.reading import Reading, check_size, listed, point, tidied
from wavetwin.numerics.compiled import Floats

FREQUENCIES = ("omega", "freq", "period", "wavenumber", "wavelength")
DOFS = ("influenced_dof", "radiating_dof")
_CONDITIONS = {"rho": "densities", "g": "gravities", "forward_speed": "forward speeds", "body_name": "separate bodies"}

log = logging.getLogger(__name__)


class _Dataset:
    """At one water depth."""

    def __init__(self, file: Container, depth: float | None) -> None:
        self.file = file
        for name, plural in _CONDITIONS.items():
            if name in file and len(values := self.labels(name)) > 1:
                raise ValueError(f"has several {plural}: {listed(values)}; save it with one")
        self.chosen: dict[str, int] = {}
        self.depth = None
        if "water_depth" in file:
            depths = file.numbers("water_depth").ravel()
            if len(depths) > 1 and depth is None:
                raise ValueError(f"has several water depths, and none was chosen: {listed(depths)} m")
            self.chosen["water_depth"] = int(np.argmin(np.abs(1 / depths - 1 / (depth or math.inf))))
            self.depth = float(depths[self.chosen["water_depth"]])
            if len(depths) > 1:
                log.warning("Of the coefficients' water depths, %s m, that of %g m is used", listed(depths), self.depth)

    def labels(self, name: str) -> list[str] | list[float]:
        return self.file.texts(name) if self.file.is_text(name) else self.file.numbers(name).ravel().tolist()

    def table(self, name: str, *axes: str) -> Floats:
        """With these axes in this order. One that the file has squeezed out has a length of 1."""
        if name not in self.file:
            raise ValueError(f"has no {name}")
        dimensions, values = self.file.dimensions(name), self.file.numbers(name)
        if not values.ndim == len(dimensions) == len(set(dimensions)):
            raise ValueError(f"is damaged: {name} does not have a name for each of its dimensions")
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if size > 1 and dimension not in (*axes, *self.chosen):
                labels = self.labels(dimension) if dimension in self.file else range(size)
                raise ValueError(f"has {name} for several values of {dimension}: {listed(labels)}; save it with one")
        values = values[tuple(slice(None) if each in axes else self.chosen.get(each, 0) for each in dimensions)]
        present = [each for each in dimensions if each in axes]
        values = np.asarray(values).transpose([present.index(each) for each in axes if each in present])
        return np.expand_dims(values, [place for place, each in enumerate(axes) if each not in present])


def read_capytaine(file: Container, depth: float | None) -> Reading:
    if missing := [name for name in ("added_mass", "radiation_damping", *DOFS, "wave_direction") if name not in file]:
        raise ValueError(f"has no {missing[0]}, which Capytaine's dataset of radiation and diffraction would have")
    data = _Dataset(file, depth)
    if "forward_speed" in file and (speed := float(data.table("forward_speed"))):
        raise ValueError(f"is for a forward speed of {speed:g} m/s, not for a body at rest")
    if not (density := float(data.table("rho"))) > 0:
        raise ValueError(f"has an impossible density: {density:g}")
    axis, frequency = _frequency(data)
    heading = data.table("wave_direction", "wave_direction")
    influenced, radiating = (file.texts(name) for name in DOFS)
    check_size(len(frequency), len(heading), len(radiating))
    columns = [place for place, dof in enumerate(radiating) if dof in influenced]
    rows = [influenced.index(radiating[place]) for place in columns]

    def sized(name: str, axes: dict[str, int]) -> Floats:
        if (values := data.table(name, *axes)).shape != tuple(axes.values()):
            raise ValueError(f"is damaged: {name} does not have the dimensions {', '.join(axes)}")
        return values / density

    def matrices(name: str, leading: dict[str, int]) -> Floats:
        return sized(name, leading | {DOFS[0]: len(influenced), DOFS[1]: len(radiating)})[..., rows, :][..., columns]

    parts = ["excitation_force"] if "excitation_force" in file else ["Froude_Krylov_force", "diffraction_force"]
    axes = {"complex": 2, axis: len(frequency), "wave_direction": len(heading), DOFS[0]: len(influenced)}
    force = np.sum([sized(name, axes)[..., rows] for name in parts], axis=0)
    real, imaginary = force[::-1] if "complex" in file and file.texts("complex") == ["im", "re"] else force
    names, modes = _modes(file, [radiating[place] for place in columns])
    inertia = np.diag(matrices("inertia_matrix", {})) if "inertia_matrix" in file else np.full(len(modes), np.nan)
    masses = {mode.body: mass for mode, mass in zip(modes, inertia, strict=True) if mode.name in RIGID_MODES[:3]}
    return tidied(
        bodies=[_body(data, name, len(names), masses.get(body, math.nan), density) for body, name in enumerate(names)],
        modes=modes,
        numbers=[place + 1 for place in columns],
        depth=data.depth,
        frequency=frequency,
        heading=heading,
        added_mass=matrices("added_mass", {axis: len(frequency)}),
        damping=matrices("radiation_damping", {axis: len(frequency)}),
        excitation=real - 1j * imaginary,
        stiffness=matrices("hydrostatic_stiffness", {}) if "hydrostatic_stiffness" in file else None,
    )


def _frequency(data: _Dataset) -> tuple[str, Floats]:
    """The dimension along which it varies, and ω in rad/s."""
    given = [name for name in FREQUENCIES if name in data.file]
    if not given:
        raise ValueError(f"has none of {', '.join(FREQUENCIES)}")
    dimensions = data.file.dimensions("added_mass")
    shared = [each for each in data.file.dimensions(given[0]) if each in dimensions and each not in data.chosen]
    axis = next((each for each in dimensions if each in FREQUENCIES), shared[0] if shared else given[0])
    values = data.table(given[0], axis)
    if given[0] in ("omega", "freq", "period"):
        return axis, {"omega": values, "freq": math.tau * values, "period": math.tau / values}[given[0]]
    if data.depth is None:
        raise ValueError(f"has no water_depth, without which {given[0]} gives no frequency")
    wavenumber = values if given[0] == "wavenumber" else math.tau / values
    return axis, np.sqrt(data.table("g") * wavenumber * np.tanh(wavenumber * data.depth))


def _modes(file: Container, dofs: list[str]) -> tuple[list[str], list[Mode]]:
    """And the names of the bodies. Among several bodies, a dof is named like `float__Heave`."""
    stated = [file.texts(name) for name in ("body", "body_name") if name in file and file.is_text(name)]
    whole = next((names[0] for names in stated if len(names) == 1 and names[0]), "body 1")[:LONGEST_NAME]
    pairs = [(body or whole, name.lower()) for body, _, name in (dof.rpartition("__") for dof in dofs)]
    names = list(dict.fromkeys(body for body, _ in pairs))
    return names, [Mode(names.index(body), name) for body, name in pairs]


def _body(data: _Dataset, name: str, bodies: int, mass: float, density: float) -> PanelBody:
    known = data.file.texts("body") if "body" in data.file else []

    def own(variable: str, *axes: str) -> Floats:
        if variable in data.file:
            values = data.table(variable, "body", *axes)
            if name in known and len(known) == len(values):
                return np.asarray(values[known.index(name)])
            if bodies == len(values) == 1:
                return np.asarray(values[0])
        return np.array(np.nan)

    def vector(variable: str) -> Floats:
        dimensions = data.file.dimensions(variable) if variable in data.file else ()
        return own(variable, *[each for each in dimensions if each != "body"][-1:])

    volume = float(own("disp_mass")) / density
    return PanelBody(
        name,
        centre=point(vector("rotation_center")),
        volume=volume if math.isfinite(volume) else None,
        mass=float(mass) if math.isfinite(mass) else None,
        centre_of_mass=point(vector("center_of_mass")),
    )
