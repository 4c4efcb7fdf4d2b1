"""Radiation's memory as a few stable states, for any number of coupled modes.

The poles come from the singular values of the impulse response's Hankel matrix (Kung 1978). The outputs and the added
mass are then fitted to the impedance.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wavetwin.hydrodynamics.coefficients import Coefficients, Complexes
from wavetwin.hydrodynamics.radiation import convolution
from wavetwin.numerics.compiled import Floats

MOST_POLES = 24  # a complex one, with its conjugate, is two states
STATES_FOR_A_MODE = 8  # at the most
STATE_COST = 0.1  # where no fit is good, a state for each mode must lower the error by this share: tables have spikes
GOOD_FIT = 0.02  # RMS error of the impedance, over the largest damping
HARMLESS = 0.002  # of the inertia's impedance: an error so small changes no motion
STRIDE = 4  # steps of the convolution between the Hankel matrix's samples
LEAST_WEIGHT = 0.1  # of waves far shorter than those that matter: they are low, but a body may resonate among them


@dataclass(frozen=True)
class StateSpace:
    """z' = pole × z + inputs · q', and the force is −added_mass q'' − damping q' − Re Σ outputs × z."""

    added_mass: Floats  # mode × mode
    damping: Floats  # on each mode: just enough that the fit creates no energy
    poles: Complexes
    inputs: Complexes  # pole × mode
    outputs: Complexes  # pole × mode

    @property
    def states(self) -> int:
        return len(self.poles) + int(np.count_nonzero(self.poles.imag))

    def impedance(self, frequency: Floats) -> Complexes:
        """B + iωA against ω."""
        s, residues = 1j * frequency[:, None], self.outputs[:, :, None] * self.inputs[:, None, :] / 2
        memory = np.tensordot(1 / (s - self.poles), residues, 1)
        memory += np.tensordot(1 / (s - self.poles.conj()), residues.conj(), 1)
        return np.asarray(memory + s[:, None] * self.added_mass + np.diag(self.damping))


def reduce_radiation(water: Coefficients, mass: Floats, peak: float) -> StateSpace:
    """The fewest states that fit well around `peak` rad/s, or else the best fit. `mass` is without the added mass."""
    full, modes = convolution(water), len(mass)
    scale = 1 / np.sqrt(np.diag(mass + full.added_mass))  # so that each mode counts by how far a force moves it
    weights = full.weights * np.outer(scale, scale)
    frequency = np.geomspace(peak / 10, 2 * water.frequency[-1], 120)
    wanted = np.tensordot(np.exp(-1j * np.outer(frequency, np.arange(len(weights)) * full.step)), weights, 1)
    # The convolution forgets the longest waves' memory, so it only stands in beyond the table.
    tabled = (frequency >= water.frequency[0]) & (frequency <= water.frequency[-1])
    memory = water.radiation(frequency[tabled]) - 1j * frequency[tabled, None, None] * full.added_mass
    wanted[tabled] = memory * np.outer(scale, scale)
    emphasis = np.maximum(1 / (1 + (frequency / peak / 1.5) ** 4), LEAST_WEIGHT) * np.sqrt(frequency / peak).clip(max=1)
    emphasis *= np.where(tabled, 1.0, LEAST_WEIGHT)
    tolerance = max(GOOD_FIT * wanted.real.max(), HARMLESS * peak)

    kernel = weights[::STRIDE].copy()
    kernel[0] *= 2  # the trapezoidal rule had halved it
    lags = np.add.outer(*[np.arange(len(kernel) // 2)] * 2)
    hankel, shifted = (kernel[lags + lag].transpose(0, 2, 1, 3).reshape(len(lags) * modes, -1) for lag in (0, 1))
    values, vectors = np.linalg.eigh(hankel)  # it is symmetric, so these give its singular values
    order, fits = np.argsort(-np.abs(values)), []
    for count in range(2, min(2 * MOST_POLES, STATES_FOR_A_MODE * modes, len(order)) + 1):
        basis, sizes = vectors[:, order[:count]], values[order[:count]]
        steps, shapes = np.linalg.eig(basis.T @ shifted @ basis / sizes)
        inputs = np.linalg.solve(shapes, sizes[:, None] * basis[:modes].T).astype(complex)
        kept = (np.abs(steps) < 1) & ((steps.imag > 0) | ((steps.imag == 0) & (steps.real > 0)))
        if not 0 < kept.sum() <= MOST_POLES:
            continue
        poles, inputs = np.log(steps[kept].astype(complex)) / (STRIDE * full.step), inputs[kept]
        inputs = np.where(poles.imag[:, None] == 0, inputs.real, inputs)
        fit = _fit_outputs(poles, inputs / np.linalg.norm(inputs, axis=1)[:, None], frequency, wanted, emphasis)
        errors = np.linalg.norm(fit.impedance(frequency) - wanted, 2, axis=(1, 2))
        fits.append((float(np.sqrt(np.average(errors**2, weights=emphasis**2))), fit))
        if fits[-1][0] < tolerance:
            break
    fit = min(fits, key=lambda each: each[0] * (1 + STATE_COST / modes) ** each[1].states)[1]
    added_mass = full.added_mass + fit.added_mass / np.outer(scale, scale)
    return StateSpace(added_mass, fit.damping / scale**2, fit.poles, fit.inputs / scale, fit.outputs / scale)


def _fit_outputs(poles: Complexes, inputs: Complexes, frequency: Floats, wanted: Any, emphasis: Floats) -> StateSpace:
    s, count, modes = 1j * frequency[:, None, None], len(poles), inputs.shape[1]
    direct, mirrored = inputs.T / (s - poles) / 2, inputs.T.conj() / (s - poles.conj()) / 2
    terms = np.concatenate([direct + mirrored, 1j * (direct - mirrored), s * np.eye(modes)], axis=2)

    def rows(table: Complexes) -> Floats:
        weighted = (table * emphasis[:, None, None]).reshape(-1, table.shape[2])
        return np.concatenate([weighted.real, weighted.imag])

    found = np.linalg.lstsq(rows(terms), rows(wanted.transpose(0, 2, 1)))[0]
    outputs, added_mass = found[:count] + 1j * found[count : 2 * count], (found[2 * count :] + found[2 * count :].T) / 2
    impedance = StateSpace(added_mass, np.zeros(modes), poles, inputs, outputs).impedance(
        np.geomspace(frequency[0] / 10, frequency[-1] * 10, 400)
    )
    # Each mode takes a share by how much it radiates.
    shares = np.einsum("fii->fi", wanted.real).max(axis=0)
    shares = shares.clip(LEAST_WEIGHT**2 * shares.max())
    absorbed = (impedance + impedance.conj().transpose(0, 2, 1)) / 2 / np.sqrt(np.outer(shares, shares))
    return StateSpace(added_mass, shares * max(-np.linalg.eigvalsh(absorbed).min(), 0.0), poles, inputs, outputs)
