"""Calibration from a free-decay test: push the float or the column in still water, and let go.

    (m + ma) x'' + (b + B) x' + Cd ½ ρ A |x'| x' + k x = 0

The two damping terms are the a φ + b φ² of the classical curve of extinction. Fitting the equation
to the whole record uses every sample and not the peaks alone.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from wavetwin.calibration.constants import HYDRODYNAMICS, Finding
from wavetwin.devices.schema import Device
from wavetwin.numerics.compiled import Floats, Integers

MOST_SWINGS = 12
RESTING = 0.25  # of the record: its last part, whose mean is taken as the resting value
LARGEST_RESIDUAL = 0.35  # of the motion's own rms


def calibrate_decay(device: Device, time: Integers, columns: Mapping[str, Floats]) -> list[Finding]:
    body, readings = device.oscillator(), device.to_si(columns)
    if body is None:
        raise ValueError(f"a {device.kind} device has no free-decay test")
    name = next((name for name in body.positions if name in readings), None)
    if name is None:
        raise ValueError(f"a free-decay test needs a sensor for one of: {', '.join(body.positions)}")
    known = np.isfinite(readings[name])
    seconds, position = _after_release((time[known] - time[0]) / 1e9, readings[name][known] * body.positions[name])
    size, crossings = abs(position[0]), np.flatnonzero(np.diff(position > 0))
    if len(crossings) < 2:
        raise ValueError(f"{name} does not swing through its resting value after the release")
    if seconds[-1] < RESTING * np.ptp(time[known]) / 1e9:  # so few swings are left that any wave would fit
        raise ValueError(f"{name} does not decay: it is largest near the end. Were there waves, or is it cut short?")
    guess = math.pi / (seconds[crossings[1]] - seconds[crossings[0]])
    kept = seconds < MOST_SWINGS * 2 * math.pi / guess
    phase, relative = seconds[kept] * guess, position[kept] / size

    def residuals(unknowns: Floats) -> Floats:
        stiffness, linear, quadratic, start, speed, rest = unknowns

        def slope(_: float, state: Floats) -> list[float]:
            return [state[1], -stiffness * state[0] - (linear + quadratic * abs(state[1])) * state[1]]

        swing = solve_ivp(slope, (0, phase[-1]), [start, speed], t_eval=phase, rtol=1e-7, atol=1e-9)
        return np.asarray(swing.y[0] + rest - relative)

    bounds = [0.1, 0, 0, -2, -2, -1], [10, 5, 5, 2, 2, 1]
    fit = least_squares(residuals, [1.0, 0.05, 0.05, relative[0], 0.0, 0.0], bounds=bounds, diff_step=1e-4)
    if fit.fun.std() > LARGEST_RESIDUAL * relative.std():
        raise ValueError(f"{name} does not decay like a free oscillation; were there waves, or a second push?")
    # Neighbouring residuals are alike, so they count for less than their number.
    alike = min(max(float(np.corrcoef(fit.fun[1:], fit.fun[:-1])[0, 1]), 0.0), 0.999)
    sds = np.sqrt(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac)) * fit.fun.var() * (1 + alike) / (1 - alike))
    mass = body.stiffness / (fit.x[0] * guess**2)
    values = (
        (mass - body.mass, mass * sds[0] / fit.x[0]),
        (fit.x[1] * guess * mass - body.damping, sds[1] * guess * mass),
        (fit.x[2] * mass / size / body.drag, sds[2] * mass / size / body.drag),
    )
    return [
        Finding(f"{body.table}.{key}", unit, float(value), float(sd))
        if value > 2 * sd
        else Finding(
            f"{body.table}.{key}",
            unit,
            reason=f"the test gives {value:.3g} ± {sd:.2g}, which is not clearly above zero",
        )
        for (key, unit), (value, sd) in zip(HYDRODYNAMICS.items(), values, strict=True)
    ]


def _after_release(seconds: Floats, position: Floats) -> tuple[Floats, Floats]:
    """From the last moment near the largest displacement, measured from where the motion ends."""
    if len(position) < 20:
        raise ValueError("a free-decay test needs at least 20 readings")
    position = position - position[-math.ceil(RESTING * len(position)) :].mean()
    peak = int(np.argmax(np.abs(position)))
    release = peak + max(int(np.argmax(position[peak:] / (position[peak] or 1) < 0.9)), 1) - 1
    return seconds[release:] - seconds[release], position[release:]
