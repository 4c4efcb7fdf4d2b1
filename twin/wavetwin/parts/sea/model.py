"""The incident wave as a hidden state.

Noise drives two oscillators that give it the spectrum that `sea_spectrum` follows, w. The force on a device is the
wave times a gain that falls with frequency, first fitted as 1 / |D(iω)|² with D(s) = 1 + βs + αs². No causal
filter has such a gain, but η = w D(−s) / D(s) has the spectrum of w, and the force is then w / D(s)².
So two more oscillators give force and elevation with that ratio at every frequency. A blend of their signals then
gives the true gain and phase, as nearly as it can over the present spectrum.
"""

import copy
import math
from typing import Annotated, Any

import numpy as np

from wavetwin.devices.tuning import build_tuning
from wavetwin.filtering.model import Variable
from wavetwin.numerics.compiled import Floats, build, inlined
from wavetwin.parts.oscillator import swing
from wavetwin.parts.sea import shapes
from wavetwin.parts.sea.shapes import FREQUENCY
from wavetwin.parts.sea.spectrum import (
    ELEVATION,
    FORCE,
    QUICK_FORCE,
    SIGNALS,
    Spectrum,
    SpectrumConstants,
    SpectrumTuning,
    first_spectrum,
    track,
    unfelt,
)
from wavetwin.parts.waves import Transfer

FELT = 0.1  # of the hydrostatic force: the gain is fitted for as long as it stays above this
CANCELLING = 1e-4  # penalty on a blend's weights: large ones that cancel would magnify the errors of the time step
TRACKED = {"tracked_wave_height": "m", "tracked_wave_period": "s"}


class SeaTuning:
    spectrum: SpectrumTuning
    surroundings: float = 0.1  # weight of the waves an octave around a spectrum, so that its blend is sane there too
    height_error: float = 0.2  # of the tracked height, which rests on ten waves only
    period_error: float = 0.1  # of the tracked period, likewise
    ripples: float = 0.02  # of the wave's sd: what is too short for any device to feel
    force_error: float = 0.01  # of the hydrostatic force of the waves, in small ones
    steep_force_error: float = 0.05  # and that much more where their sd is the device's size, as linear theory fails


class SeaState:
    """Four oscillators: each a length in m, and its rate."""

    peak: float
    peak_rate: float
    skirt: float
    skirt_rate: float
    keel: float
    keel_rate: float
    force: float  # over the hydrostatic stiffness
    force_rate: float


class SeaConstants:
    tuning: SeaTuning
    lag: float  # β, s
    inertia: float  # α, s²
    size: float  # m, of the device
    spectrum: SpectrumConstants


SeaMemory = Spectrum
# Weights on the force and its rate, the keel and its rate, and the elevation: another linear response to the same wave.
Blend = Annotated[Floats, SIGNALS]
Signals = tuple[float, float, float, float, float]


def signal_transfers(lag: float, inertia: float, frequency: Floats) -> Any:
    """Frequency × signal, over the elevation."""
    s = 1j * frequency
    keel, delay = 1 / (1 - lag * s + inertia * s**2), 1 + lag * s + inertia * s**2
    return np.array([keel / delay, s * keel / delay, keel, s * keel, np.ones_like(s)]).T


def _fit_blends(wanted: Any, lag: float, inertia: float, frequency: Floats, variances: Floats) -> Floats:
    """For each row of `variances`, the weights that come nearest to a transfer, and their squared error as a share."""
    transfers = np.column_stack([signal_transfers(lag, inertia, frequency), wanted])
    products = (transfers[:, :, None] * transfers[:, None, :].conj()).real.reshape(len(frequency), -1)
    moments = (variances @ products).reshape(-1, SIGNALS + 1, SIGNALS + 1)
    normal, aim, size = moments[:, :-1, :-1], moments[:, :-1, -1], moments[:, -1, -1]
    weights = np.linalg.solve(normal * (1 + CANCELLING * np.eye(SIGNALS)), aim[..., None])[..., 0]
    error = size - 2 * (weights * aim).sum(axis=1) + np.einsum("si,sij,sj->s", weights, normal, weights)
    return np.column_stack([weights, error / np.maximum(size, np.finfo(float).tiny)])


def fit_blend(transfer: Transfer, lag: float, inertia: float, highest: float) -> tuple[Blend, float]:
    """The blend that is nearest to `transfer` in waves of up to `highest` rad/s, and its RMS error as a share."""
    relative = np.linspace(0.1, 1, 40)
    variances = 1 / (1 + (2 * relative[None]) ** 4) ** 2  # short waves are low
    (fit,) = _fit_blends(transfer(relative * highest), lag, inertia, relative * highest, variances)
    return fit[:-1], math.sqrt(max(fit[-1], 0.0))


def fit_gain(excitation: Transfer, natural_frequency: float) -> tuple[float, float]:
    """β and α for a force that falls steadily from the hydrostatic one."""
    frequency = natural_frequency * np.geomspace(0.01, 30, 600)
    gain = np.abs(excitation(frequency))
    felt = np.logical_and.accumulate(gain > FELT)
    # 1 / gain − 1 = (β² − 2α) ω² + α² ω⁴, weighted so that the error of the gain itself is least.
    weight = gain[felt] ** 1.5
    powers = np.column_stack([frequency[felt] ** 2, frequency[felt] ** 4])
    square, fourth = np.linalg.lstsq(powers * weight[:, None], (1 / gain[felt] - 1) * weight)[0]
    inertia = math.sqrt(max(fourth, square**2 / 20))
    return math.sqrt(max(square, 0.0) + 2 * inertia), inertia


def best_lags(transfer: Transfer, natural_frequency: float) -> tuple[float, float]:
    """β and α for any force: those whose signals blend best into it, in wind seas of every period."""
    frequency, wind_seas = natural_frequency * FREQUENCY, shapes.variances()[: shapes.PEAKS]
    wanted = transfer(frequency)
    felt = wind_seas @ np.abs(wanted) ** 2 / wind_seas.sum(axis=1)
    corners, dampings = natural_frequency * np.geomspace(0.5, 4, 10), (0.25, 0.35, 0.5, 0.7, 1.0)
    choices = [(2 * damping / corner, corner**-2) for corner in corners for damping in dampings]
    return min(
        choices, key=lambda lags: np.sqrt(felt) @ _fit_blends(wanted, lags[0], lags[1], frequency, wind_seas)[:, -1]
    )


def with_slow_start(tuning: SeaTuning, factor: float) -> SeaTuning:
    """A first guess that is `factor` times as high, and is left that much more slowly."""
    slow = copy.deepcopy(tuning)
    slow.spectrum.first_height *= factor
    slow.spectrum.settling *= factor
    return slow


def sea_model(
    lag: float,
    inertia: float,
    natural_frequency: float,
    size: float,
    tuning: SeaTuning | None = None,
    transfer: Transfer | None = None,
) -> tuple[SeaConstants, SeaMemory, dict[str, Variable]]:
    """Constants, first memory and variables for a device of about `size` metres.

    `transfer` is what `excitation` is to follow, as metres of force for each metre of wave. By default it is 1 / |D|².
    """
    tuning, frequency = build_tuning(SeaTuning) if tuning is None else tuning, natural_frequency * FREQUENCY
    gain = 1 / np.abs(1 + 1j * lag * frequency - inertia * frequency**2) ** 2
    blends = np.zeros((shapes.SHAPES, SIGNALS + 1))
    blends[:, 0] = 1.0
    if transfer is not None:
        variances = shapes.variances() + tuning.surroundings * shapes.surroundings()
        blends = _fit_blends(gain := transfer(frequency), lag, inertia, frequency, variances)
    spectrum, memory = first_spectrum(np.abs(gain) ** 2, blends, natural_frequency, size, tuning.spectrum)
    constants = build(SeaConstants, tuning=tuning, size=size, lag=lag, inertia=inertia, spectrum=spectrum)
    sd, variables = math.sqrt(memory.variance), {}
    for name in ("peak", "skirt", "keel", "force"):
        variables[f"sea.{name}"], variables[f"sea.{name}_rate"] = Variable(0, sd), Variable(0, sd * memory.upper)
    return constants, memory, variables


@inlined
def _shaped(sea: SeaState, memory: SeaMemory) -> float:
    return sea.peak - sea.skirt - 2 * memory.lower_damping * sea.skirt_rate / memory.lower


@inlined
def elevation(sea: SeaState, constants: SeaConstants, memory: SeaMemory) -> float:
    """The incident wave in m."""
    return _shaped(sea, memory) - 2 * constants.lag * sea.keel_rate


@inlined
def signals(sea: SeaState, constants: SeaConstants, memory: SeaMemory) -> Signals:
    return sea.force, sea.force_rate, sea.keel, sea.keel_rate, elevation(sea, constants, memory)


@inlined
def blended(sea: SeaState, constants: SeaConstants, memory: SeaMemory, blend: Blend) -> float:
    felt = blend[0] * sea.force + blend[1] * sea.force_rate + blend[2] * sea.keel + blend[3] * sea.keel_rate
    return float(felt + blend[4] * elevation(sea, constants, memory))


@inlined
def excitation(sea: SeaState, constants: SeaConstants, memory: SeaMemory) -> float:
    """The wave force in m, by the blend that suits the present spectrum."""
    return blended(sea, constants, memory, memory.traits)


@inlined
def elevation_rate(sea: SeaState, constants: SeaConstants, memory: SeaMemory) -> float:
    """m/s."""
    shaped = _shaped(sea, memory)
    shaped_rate = sea.peak_rate - sea.skirt_rate - 2 * memory.lower_damping * memory.lower * shaped
    return shaped_rate - 2 * constants.lag * (shaped - sea.keel - constants.lag * sea.keel_rate) / constants.inertia


@inlined
def advance_sea(sea: SeaState, constants: SeaConstants, memory: SeaMemory, dt: float) -> None:
    peak, shaped, keel, upper, lower = sea.peak, _shaped(sea, memory), sea.keel, memory.upper, memory.lower
    stiffness, damping = 1 / constants.inertia, constants.lag / constants.inertia
    sea.peak, sea.peak_rate = swing(peak, sea.peak_rate, 0.0, upper**2, 2 * memory.upper_damping * upper, dt)
    drive = lower**2 * (peak + sea.peak) / 2
    sea.skirt, sea.skirt_rate = swing(sea.skirt, sea.skirt_rate, drive, lower**2, 2 * memory.lower_damping * lower, dt)
    drive = stiffness * (shaped + _shaped(sea, memory)) / 2
    sea.keel, sea.keel_rate = swing(keel, sea.keel_rate, drive, stiffness, damping, dt)
    drive = stiffness * (keel + sea.keel) / 2
    sea.force, sea.force_rate = swing(sea.force, sea.force_rate, drive, stiffness, damping, dt)


@inlined
def tracked_sea(memory: SeaMemory) -> tuple[float, float]:
    """Significant height in m and peak period in s."""
    return 4 * math.sqrt(memory.found), memory.period


@inlined
def adapt_sea(
    frame: Any,
    constants: SeaConstants,
    observable: bool,
    dt: float,
    inertial: bool = False,
    unexplained: float = 0.0,
    force_sd: float = 0.0,
) -> float:
    """For a frame whose state and memory have a `sea`, held unless `observable`. Returns the peak period in s.

    `inertial` says that nothing but an accelerometer shows the motion. `unexplained` is the force, in m, that the
    filter has put down to other causes: waves that it does not expect show there first. `force_sd` is the sd of
    the estimated wave force, in m.
    """
    sea, memory, unmodelled, tuning = frame.state.sea, frame.memory.sea, frame.unmodelled, constants.tuning
    gauged = not math.isnan(frame.reading.wave_elevation)
    if gauged:
        signal = frame.reading.wave_elevation - frame.state.wave_elevation_offset
    else:
        signal = excitation(sea, constants, memory) + unexplained
    source = ELEVATION if gauged else QUICK_FORCE if inertial else FORCE
    track(memory, constants.spectrum, signal, force_sd, source, dt if observable else 0.0)
    frame.process_noise.sea.peak_rate = memory.noise
    height, period = tracked_sea(memory)
    own = max(frame.estimate_sd.wave_elevation**2 - unmodelled.wave_elevation**2, 0.0)
    hidden = unfelt(memory, constants.spectrum, math.sqrt(own))
    highest = 4 * math.sqrt(memory.variance + hidden)
    unmodelled.tracked_wave_height = tuning.height_error * height + (highest - height) / 2
    unmodelled.tracked_wave_period = tuning.period_error * period
    unmodelled.wave_elevation = math.sqrt(tuning.ripples**2 * memory.variance + hidden)
    return period


@inlined
def disturbance_noise(memory: SeaMemory, constants: SeaConstants, stiffness: float, frequency: float) -> float:
    """N²/s of a force that stands for the errors of the hydrodynamics, and fades in 1 / `frequency` seconds."""
    wave_sd, tuning = math.sqrt(memory.variance), constants.tuning
    share = tuning.force_error + tuning.steep_force_error * wave_sd / constants.size
    return 2 * frequency * (stiffness * wave_sd * share) ** 2
