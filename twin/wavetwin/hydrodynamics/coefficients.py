"""Linear hydrodynamic coefficients against frequency, and the packed form in which a device file carries them."""

import base64
import functools
import io
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavetwin.numerics.compiled import Floats

PACKED_VERSION = 1
FEWEST_FREQUENCIES = 8
FAINT = 0.01  # of a mode's own damping; less is within a panel method's error
Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Coefficients:
    """For some modes of motion, in SI units over the water's density. Phases are those of exp(iωt)."""

    subject: str  # what they were worked out for
    frequency: Floats  # rad/s, rising
    added_mass: Floats  # frequency × mode × mode
    damping: Floats
    excitation: Complexes  # frequency × mode, per metre of wave at the origin
    stiffness: float = 0.0  # hydrostatic, of a single mode

    def __post_init__(self) -> None:
        count, modes = self.excitation.shape
        if count < FEWEST_FREQUENCIES:
            raise ValueError(f"has {count} frequencies, and at least {FEWEST_FREQUENCIES} are needed")
        if self.frequency.shape != (count,) or not self.added_mass.shape == self.damping.shape == (count, modes, modes):
            raise ValueError("has tables of unequal sizes")
        if not all(np.isfinite(table).all() for table in (self.added_mass, self.damping, self.excitation)):
            raise ValueError("has values that are not numbers")
        if not (np.diff(self.frequency, prepend=0) > 0).all():
            raise ValueError("gives a frequency twice")
        if self.damping.max() <= 0 or not self.excitation.any():
            raise ValueError("has no wave force or no damping in this mode, so it cannot take power from waves")

    def scaled(self, density: float, lever: float = 1.0) -> "Coefficients":
        """In water of this density (kg/m³), with a rotation measured as the travel at the end of a lever (m)."""
        inertia = density / lever**2
        return Coefficients(
            self.subject,
            self.frequency,
            self.added_mass * inertia,
            self.damping * inertia,
            self.excitation * density / lever,
            self.stiffness * inertia,
        )

    def force(self, frequency: Floats) -> Complexes:
        """The excitation at any ω. Waves shorter than the table's last are taken to exert none."""
        return np.asarray(self._at(self.excitation, frequency) * (frequency <= self.frequency[-1])[:, None])

    def radiation(self, frequency: Floats) -> Complexes:
        """Force per velocity, B + iωA, at any ω."""
        mass, damping = self._at(self.added_mass, frequency), self._at(self.damping, frequency)
        return np.asarray(damping + 1j * frequency[:, None, None] * mass)

    def power_bound(self, frequency: Floats) -> Floats:
        """W in waves of 1 m amplitude under ideal control, F* B⁻¹ F / 8. Motions that barely radiate are left out."""
        damping = self.radiation(frequency).real
        own = np.abs(np.einsum("fii->fi", damping))
        scale = np.sqrt(np.maximum(own, 1e-9 * own.max(axis=0)))  # so that the modes' units do not matter
        strengths, shapes = np.linalg.eigh(damping / scale[:, :, None] / scale[:, None, :])
        forces = np.abs(np.einsum("fi,fik->fk", self.force(frequency) / scale, shapes))
        return np.asarray((forces**2 / np.where(strengths > FAINT, strengths, np.inf)).sum(axis=1) / 8)

    def _at(self, table: NDArray[Any], frequency: Floats) -> Any:
        from scipy.interpolate import CubicSpline  # slow to load

        return CubicSpline(self.frequency, table)(np.clip(frequency, self.frequency[0], self.frequency[-1]))


def pack(coefficients: Coefficients) -> str:
    """As text. The matrices are symmetric, so half of each is kept."""
    rows, columns = np.triu_indices(coefficients.excitation.shape[1])
    halves = np.array([coefficients.added_mass, coefficients.damping])
    np.savez(
        file := io.BytesIO(),
        version=PACKED_VERSION,
        subject=coefficients.subject,
        frequency=coefficients.frequency,
        halves=((halves[..., rows, columns] + halves[..., columns, rows]) / 2).astype(np.float32),
        excitation=coefficients.excitation.astype(np.complex64),
        stiffness=coefficients.stiffness,
    )
    return base64.b64encode(file.getvalue()).decode()


@functools.lru_cache(maxsize=32)
def unpack(text: str, density: float = 1.0, lever: float = 1.0, modes: int | None = None) -> Coefficients:
    """And scale, keeping the first `modes`. Equal arguments give one object, so what follows from it is cached too."""
    try:
        with np.load(io.BytesIO(base64.b64decode(text))) as file:
            if any(entry.compress_type for entry in file.zip.infolist()) or file["version"] != PACKED_VERSION:
                raise ValueError
            count, size = file["excitation"].shape
            rows, columns = np.triu_indices(size)
            matrices = np.zeros((2, count, size, size))
            matrices[..., rows, columns] = matrices[..., columns, rows] = file["halves"]
            mass, damping = matrices[..., :modes, :modes]
            excitation, stiffness = file["excitation"][:, :modes].astype(complex), float(file["stiffness"])
            found = Coefficients(str(file["subject"]), file["frequency"], mass, damping, excitation, stiffness)
            return found.scaled(density, lever)
    except (ValueError, TypeError, KeyError, OSError, EOFError, MemoryError, zipfile.BadZipFile):
        raise ValueError("[hydrodynamics] packed is damaged, or was written by a later release") from None
