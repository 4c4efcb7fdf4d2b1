"""A box-shaped hull with chambers in its bottom, by Capytaine's panel method.

After Kudo, each column of water is a piston that moves its patch of the bottom. The modes are the pistons, then
heave and pitch. x points forward from amidships, waves come from ahead, and pitch lifts the bow.
"""

import itertools
import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavetwin.hydrodynamics.coefficients import Coefficients
from wavetwin.hydrodynamics.waves import GRAVITY, wavenumber
from wavetwin.numerics.compiled import Floats

PANELS = 40  # along the hull, as Kudo has it
MOST_PANELS = 3000
FREQUENCIES = 36
DEEP = 2 * math.pi  # wavenumber × depth from which the bed is not felt
# Of the Green function. Capytaine's own finer table takes half a minute to fill, and moves the power by 1 % at most.
_TABLE = {"tabulation_nr": 200, "tabulation_nz": 100, "tabulation_nb_integration_points": 251}

Patch = tuple[float, float, float, float]  # m: x and y of its centre, length and width


@dataclass(frozen=True)
class Barge:
    length: float  # m
    width: float
    draft: float
    depth: float  # of the water
    chambers: tuple[Patch, ...]

    def frequencies(self) -> Floats:
        """Up to just under the first irregular frequency, or to waves four panels long."""
        k = math.pi * math.hypot(1 / self.length, 1 / self.width)
        shortest = min(0.8 * k / math.tanh(k * self.draft), math.pi / 2 * PANELS / self.length)
        return np.linspace(0.1, 1, FREQUENCIES) * math.sqrt(GRAVITY * shortest)

    def solve(self, frequencies: Floats) -> Coefficients:
        """ImportError without Capytaine."""
        import capytaine

        logging.getLogger(__name__).warning("Working out the hull's hydrodynamics. This happens once for each shape.")
        logging.getLogger("capytaine").setLevel(logging.ERROR)
        mesh = capytaine.Mesh(*self._panels())
        modes = self._modes(mesh.faces_centers)
        body = capytaine.FloatingBody(mesh, modes)
        in_deep, in_shallow = (
            capytaine.BEMSolver(green_function=capytaine.Delhommeau(gf_singularities=form, **_TABLE))
            for form in ("high_freq", "low_freq")  # the first suits short waves, but only deep water
        )
        radiated, excitation = [], []
        for frequency, k in zip(frequencies, wavenumber(frequencies, self.depth), strict=True):
            solver, depth = (in_deep, np.inf) if k * self.depth > DEEP else (in_shallow, self.depth)
            sea = {"body": body, "omega": frequency, "rho": 1.0, "g": GRAVITY, "water_depth": depth}
            problems = [capytaine.RadiationProblem(radiating_dof=mode, **sea) for mode in modes]
            problems.append(wave := capytaine.DiffractionProblem(wave_direction=math.pi, **sea))
            *forces, scattered = (solver.solve(each, keep_details=False).forces for each in problems)
            incident = capytaine.bem.airy_waves.froude_krylov_force(wave)
            radiated.append([[force[mode] for mode in modes] for force in forces])
            excitation.append([scattered[mode] + incident[mode] for mode in modes])
        reaction, each = np.array(radiated), frequencies[:, None, None]
        return Coefficients(repr(self), frequencies, reaction.real / each**2, reaction.imag / each, np.conj(excitation))

    def _modes(self, centres: Floats) -> dict[str, Floats]:
        x, y, z = centres.T
        zero, up = np.zeros_like(x), np.array([0.0, 0.0, 1.0])
        modes = {}
        for number, (middle, side, length, width) in enumerate(self.chambers):
            inside = np.isclose(z, -self.draft) & (abs(x - middle) < length / 2) & (abs(y - side) < width / 2)
            modes[f"chamber {number}"] = np.outer(inside, up)
        return modes | {"heave": np.outer(zero + 1, up), "pitch": np.column_stack([-z, zero, x])}

    def _panels(self) -> tuple[Floats, Any]:
        """Corners and faces of the bottom and the four sides. No panel straddles the edge of a chamber."""

        def cuts(span: float, edges: list[float]) -> Floats:
            marks = np.unique(np.round(np.array([-span / 2, span / 2, *edges]) / self.length, 4)) * self.length
            pieces = np.ceil(np.diff(marks) / self.length * PANELS - 0.05).clip(1).astype(int)
            return np.asarray(np.interp(np.arange(pieces.sum() + 1), np.cumsum([0, *pieces]), marks))

        xs = cuts(self.length, [x + sign * length / 2 for x, _, length, _ in self.chambers for sign in (-1, 1)])
        ys = cuts(self.width, [y + sign * width / 2 for _, y, _, width in self.chambers for sign in (-1, 1)])
        zs = np.linspace(-self.draft, 0, len(cuts(self.draft, [])))
        if len(xs) * len(ys) + 2 * (len(xs) + len(ys)) * len(zs) > MOST_PANELS:
            raise ValueError(f"[hull] this shape would take more than {MOST_PANELS} panels")
        quads = [
            [(x0, y0, zs[0]), (x0, y1, zs[0]), (x1, y1, zs[0]), (x1, y0, zs[0])]
            for (x0, x1), (y0, y1) in itertools.product(itertools.pairwise(xs), itertools.pairwise(ys))
        ]
        rim = [(x, ys[0]) for x in xs[:-1]] + [(xs[-1], y) for y in ys[:-1]]
        rim += [(x, ys[-1]) for x in xs[:0:-1]] + [(xs[0], y) for y in ys[::-1]]
        quads += [
            [(*first, low), (*second, low), (*second, high), (*first, high)]
            for (first, second), (low, high) in itertools.product(itertools.pairwise(rim), itertools.pairwise(zs))
        ]
        return np.reshape(quads, (-1, 3)), np.arange(4 * len(quads)).reshape(-1, 4).tolist()
