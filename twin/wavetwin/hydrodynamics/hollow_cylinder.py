"""The hydrodynamics of a thin, fixed, hollow cylinder, by matching eigenfunctions (Kiyokawa and Ohyama).

The potentials outside and inside are sums of the modes of their own depths. The unknown is the flow through
the gap under the wall, expanded in Chebyshev polynomials that carry the inverse square root with which it grows at
the lip; six terms then do what hundreds of plain ones would. Only the symmetric mode moves the mean level.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wavetwin.hydrodynamics.waves import GRAVITY, wavenumber
from wavetwin.numerics.compiled import Floats

TERMS = 6
MODES = 600  # evanescent ones
_ORDERS = 2 * np.arange(TERMS)[:, None]


@dataclass(frozen=True)
class HollowCylinder:
    radius: float  # m
    draft: float  # m, of the lip under the outside level
    depth: float  # m
    drop: float = 0.0  # m by which the inside level stands below the outside one

    def solve(self, frequency: float) -> tuple[complex, complex]:
        """The mean level per metre of incident wave with the top open, and per metre of head of air pressure.

        Both are complex amplitudes of exp(iωt), with the wave's phase taken at the axis.
        """
        radius = self.radius
        k, travelling, rates, fading = self._modes(frequency, self.depth)
        outgoing = special.hankel1(1, k * radius)
        matrix = np.outer(travelling, travelling) * special.hankel1(0, k * radius) / (k * outgoing)
        matrix += (fading * special.k0e(rates * radius) / (rates * special.k1e(rates * radius))) @ fading.T
        # The wave and what a solid cylinder would scatter, on the wall. The mode's norm is undone here.
        surface = math.sqrt(
            (2 * k * self.depth / math.cosh(min(k * self.depth, 300)) ** 2 + 2 * math.tanh(k * self.depth)) / (4 * k)
        )
        wave = travelling * surface * -2 * GRAVITY / (frequency * math.pi * k * radius * outgoing)

        k, travelling, rates, fading = self._modes(frequency, self.depth - self.drop)
        matrix -= np.outer(travelling, travelling) * special.j0(k * radius) / (k * special.j1(k * radius))
        matrix += (fading * special.i0e(rates * radius) / (rates * special.i1e(rates * radius))) @ fading.T
        pressure = 1j * GRAVITY / frequency * np.eye(TERMS)[0]

        outflow = np.linalg.solve(matrix, np.column_stack([wave, pressure]))[0]  # only the first term carries any
        by_wave, by_pressure = np.conj(2 * outflow / (1j * frequency * radius))
        return complex(by_wave), complex(by_pressure)

    def _modes(self, frequency: float, depth: float) -> tuple[float, Floats, Floats, Floats]:
        """The travelling mode's wavenumber and the others' rates, each with its normalised overlap with the terms."""
        gap, k = self.depth - self.draft, float(wavenumber(np.array([frequency]), depth)[0])
        scaled_norm = (depth * math.exp(-2 * k * depth) + (1 - math.exp(-4 * k * depth)) / (4 * k)) / 2
        signs = (-1.0) ** np.arange(TERMS)
        travelling = signs * special.ive(_ORDERS[:, 0], k * gap) * math.exp(k * (gap - depth)) / math.sqrt(scaled_norm)
        turns = roots = np.pi * np.arange(1, MODES + 1)
        for _ in range(30):
            roots = turns - np.arctan(frequency**2 * depth / GRAVITY / roots)
        norms = depth / 2 * (1 + np.sin(2 * roots) / (2 * roots))
        return k, travelling, roots / depth, special.jv(_ORDERS, roots / depth * gap) / np.sqrt(norms)
