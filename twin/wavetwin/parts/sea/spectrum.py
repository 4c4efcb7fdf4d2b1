"""Following the sea's spectrum, which sets the poles and the process noise of the hidden wave.

The wave force passes through a bank of band-pass filters; the sensors see it far better than the elevation, unless
there is a wave gauge. Each of `shapes` is weighed by the Whittle likelihood of the bands' powers, and the filter
takes their weighted mean. Shapes that differ only where the device feels nothing are equally likely, so what it cannot
feel stays in the band.
"""

import math
from typing import Annotated, Any

import numpy as np

from wavetwin.numerics.compiled import Floats, build, clip, follow, inlined
from wavetwin.parts.oscillator import swing
from wavetwin.parts.sea import shapes
from wavetwin.parts.sea.shapes import BAND_DAMPING, BANDS, CENTRES, FREQUENCY, PEAKS, SHAPES
from wavetwin.parts.waves import GRAVITY

SIGNALS = 5  # of the sea, which blend into a force
# What is analysed. An accelerometer cannot tell the force of a long wave from its own drift, so with one alone only
# the bands near and above the natural frequency count.
FORCE, ELEVATION, QUICK_FORCE, SOURCES = range(4)
# What is known of each shape: its blend, and the square of that blend's error; the logarithms of its poles and its peak
# period; the logarithms of the noise and of the elevation's variance for a unit variance of each signal; then the swell
# that each signal could miss, as a share of that variance.
BLEND_ERROR, UPPER, UPPER_DAMPING, LOWER, LOWER_DAMPING, PERIOD = range(SIGNALS, SIGNALS + 6)
NOISE, VARIANCE, HIDDEN, TRAITS = (PERIOD + 1 + block * SOURCES for block in range(4))
PHILLIPS = 0.0081  # his constant, of the spectrum α g² / ω⁵ at which short waves break
SWELL = 8  # steps of `PEAKS` by which a swell lies below a wind sea: three times the period


class SpectrumTuning:
    window: float = 10.0  # peak periods over which the spectrum is averaged: several groups of waves
    first_window: float = 0.25  # of the time so far, until that is longer, so that the start is soon forgotten
    first_guess: float = 0.5  # natural periods in which the first guess fades
    unfelt: float = 1.0  # log odds against a sea, for each factor e by which it has more variance than is felt
    settling: float = 0.5  # natural periods over which the filter moves to a new shape, so that its state can follow
    drift_corner: float = 1.0  # of the natural frequency: below it an accelerometer's drift could pass for waves
    band_floor: float = 3e-3  # of the power of all bands: less in one may be the model's own error
    chop_floor: float = 1e-4  # the same above the natural frequency, where a chop is barely felt. For the band alone
    covered_chop: float = 2.0  # times the filter's own sd of the wave: its band has room for a chop as high
    chop_frequency: float = 1.5  # of the natural one: shorter waves are chop
    evidence: float = 2.0  # independent readings that one band's power is worth
    other_shapes: float = 6.0  # log odds against any shape that is no wind sea
    steepest: float = 0.1  # significant height over the peak's wavelength, beyond which waves break
    usual_steepness: float = 0.35  # of that: a young wind sea
    group: float = 6.0  # times the mean square: a wave this far above it shows at once that the sea has risen
    unresolved: float = 3.0  # times the variance of the force's error: the sensors' noise could hide so large a sea
    most_unresolved: float = 25.0  # times the calmest variance, or a rotor at rest would turn a calm into a storm
    hidden_swell: float = 0.012  # of the force's variance: a second peak below this seldom outweighs `other_shapes`
    chance_growth: float = 0.25  # logarithm of the factor by which the power grows in a mere group of waves
    rise: float = 5.0  # times its mean that a band may reach by chance. In a growing sea, more raises the noise at once
    calmest: float = 1e-3  # of the device's size: the least sd of the signal, lest the filter go deaf
    seeming_calm: float = 50.0  # times that variance: above it, short waves are only the tail of what is felt
    faintest: float = 0.01  # of that variance: the shape is followed from here on
    roughest: float = 2.0  # of the device's size: the largest sd of the waves
    first_height: float = 0.15  # of that size: their sd before the first sample
    first_frequency: float = 0.6  # of the natural one: devices are built for waves somewhat longer than that


class SpectrumConstants:
    tuning: SpectrumTuning
    frequency: float  # rad/s, the device's natural one
    calmest: float  # m²
    roughest: float
    unfelt: Annotated[Floats, SOURCES]  # m², of the highest short sea that each signal could take for a calm
    saturated: float  # m², of the highest chop that a wind can raise
    emphasis: Annotated[Floats, (SOURCES, BANDS)]
    calm_shares: Annotated[Floats, (SOURCES, BANDS)]  # of the bands, while there are no waves to speak of
    shares: Annotated[Floats, (SOURCES, SHAPES, BANDS)]  # of each band in the power
    costs: Annotated[Floats, (SOURCES, SHAPES)]  # what the negative log-likelihood has besides
    lowered: Annotated[Floats, BANDS]  # by how much the floor is for a chop,
    chop_costs: Annotated[Floats, (SOURCES, SHAPES)]  # and those costs then
    limits: Annotated[Floats, (SOURCES, SHAPES)]  # m², the variance of the signal at which that sea would break
    traits: Annotated[Floats, (SHAPES, TRAITS)]


class Spectrum:
    age: float  # s
    unweighed: float  # s since the shapes were weighed
    source: float
    bank: Annotated[Floats, (BANDS, 4)]  # two oscillators for each band
    power: Annotated[Floats, BANDS]  # m²
    shares: Annotated[Floats, BANDS]  # of that power, as the present shape has them
    needed: float  # m², the power at which that shape would explain the latest waves in every band
    growth: float  # the logarithm of the factor by which the power has lately grown
    guessed: float  # m² of elevation, what is left of the first guess
    target: Annotated[Floats, TRAITS]
    traits: Annotated[Floats, TRAITS]  # on their way to the target
    upper: float  # rad/s
    upper_damping: float
    lower: float  # rad/s
    lower_damping: float
    period: float  # s, at the peak
    variance: float  # m², of the elevation that the filter is ready for
    found: float  # m², of what it has found
    choppy: float  # the logarithm of the factor on that variance, if faint short waves are believed
    noise: float  # m²/s³


def first_spectrum(
    force_gain: Floats, blends: Floats, natural_frequency: float, size: float, tuning: SpectrumTuning
) -> tuple[SpectrumConstants, Spectrum]:
    """`force_gain` is |force / elevation|² at `FREQUENCY`. `blends` has each shape's blend and squared error."""
    variances, poles = shapes.variances(), shapes.poles() * [natural_frequency, 1, natural_frequency, 1]
    signals = np.array([variances * force_gain, variances, variances * force_gain])
    emphasis = np.ones((SOURCES, BANDS))
    emphasis[QUICK_FORCE] /= 1 + (tuning.drift_corner / CENTRES) ** 4
    bands = signals @ shapes.band_gains() * emphasis[:, None]
    shares, totals = bands / bands.sum(axis=2, keepdims=True) + tuning.band_floor, bands.sum(axis=2)
    period = 2 * np.pi / natural_frequency / FREQUENCY[np.argmax(variances / np.sqrt(FREQUENCY), axis=1)]
    wave_variance, breaking = variances.sum(axis=1), (tuning.steepest * GRAVITY * period**2 / (2 * np.pi) / 4) ** 2
    roughest = (tuning.roughest * size) ** 2
    logarithms = np.log([*poles.T, period, *(natural_frequency**3 / totals), *(wave_variance / totals)])
    felt, swell = totals / wave_variance, np.arange(SHAPES) % PEAKS - SWELL
    hidden = np.clip(tuning.hidden_swell * (felt / felt[:, np.maximum(swell, 0)] - 1), 0.0, 1.0) * (swell >= 0)
    hidden[ELEVATION] = 0.0
    calmest = (tuning.calmest * size) ** 2
    unfelt_seas = np.minimum(tuning.usual_steepness**2 * breaking, tuning.unresolved * calmest / felt)
    first = int(np.argmin(np.abs(shapes.poles()[:PEAKS, 0] - tuning.first_frequency)))
    prior = tuning.other_shapes * (np.arange(SHAPES) >= PEAKS) - tuning.unfelt * np.log(felt)
    lowered = (tuning.band_floor - tuning.chop_floor) * (CENTRES > 1)
    constants = build(
        SpectrumConstants,
        tuning=tuning,
        frequency=natural_frequency,
        calmest=calmest,
        roughest=roughest,
        unfelt=unfelt_seas[:, poles[:, 0] > natural_frequency].max(axis=1) * (np.arange(SOURCES) != ELEVATION),
        saturated=PHILLIPS * GRAVITY**2 / 4 / (tuning.chop_frequency * natural_frequency) ** 4,
        lowered=lowered,
        chop_costs=tuning.evidence * np.log(shares - lowered).sum(axis=2) + prior,
        shares=shares,
        emphasis=emphasis,
        costs=tuning.evidence * np.log(shares).sum(axis=2) + prior,
        calm_shares=bands[:, first] / totals[:, first, None],
        limits=np.minimum(breaking, roughest) * felt,
        traits=np.column_stack([blends, logarithms.T, hidden.T]),
    )
    traits = constants.traits[first]
    spectrum = build(
        Spectrum, guessed=(tuning.first_height * size) ** 2, target=traits, traits=traits, shares=shares[FORCE, first]
    )
    _read_traits(spectrum, constants, 0.0)
    return constants, spectrum


@inlined
def _filter_bank(spectrum: Spectrum, signal: float, constants: SpectrumConstants, window: float, dt: float) -> None:
    needed, frequency = 0.0, constants.frequency
    for band in range(BANDS):
        centre, states = CENTRES[band] * frequency, spectrum.bank[band]
        width = 2 * BAND_DAMPING * centre
        states[0], states[1] = swing(states[0], states[1], width * signal, centre**2, width, dt)
        states[2], states[3] = swing(states[2], states[3], width * states[1], centre**2, width, dt)
        emphasis = constants.emphasis[int(spectrum.source), band]
        spectrum.power[band] = follow(spectrum.power[band], emphasis * states[3] ** 2, dt, window)
        needed = max(needed, emphasis * states[1] ** 2 / spectrum.shares[band])  # the first stage answers sooner
    spectrum.needed = max(needed, spectrum.needed / (1 + dt * frequency))


@inlined
def _weights(spectrum: Spectrum, constants: SpectrumConstants, for_chop: bool) -> Floats:
    """The posterior probability of each shape."""
    source, power, weights = int(spectrum.source), spectrum.power.sum(), np.zeros(SHAPES)
    tuning, calm = constants.tuning, constants.tuning.faintest * constants.calmest + spectrum.guessed
    for shape in range(SHAPES):
        cost = constants.chop_costs[source, shape] if for_chop else constants.costs[source, shape]
        cost += power / constants.limits[source, shape]
        for band in range(BANDS):
            share = (spectrum.power[band] + calm * constants.calm_shares[source, band]) / (power + calm)
            lower = constants.lowered[band] * for_chop
            cost += (
                tuning.evidence * (share + tuning.band_floor - lower) / (constants.shares[source, shape, band] - lower)
            )
        weights[shape] = cost
    least, total = weights.min(), 0.0
    for shape in range(SHAPES):
        weights[shape] = math.exp(least - weights[shape])
        total += weights[shape]
    for shape in range(SHAPES):
        weights[shape] /= total
    return weights


@inlined
def _weigh_shapes(spectrum: Spectrum, constants: SpectrumConstants) -> None:
    """A filter that expected a faint chop would take its own errors for more of it, so that only widens the band."""
    source, weights, choppy = (
        int(spectrum.source),
        _weights(spectrum, constants, False),
        _weights(spectrum, constants, True),
    )
    spectrum.target[:], spectrum.shares[:], spectrum.choppy = 0.0, 0.0, 0.0
    for shape in range(SHAPES):
        spectrum.choppy += (choppy[shape] - weights[shape]) * constants.traits[shape, VARIANCE + source]
        for trait in range(TRAITS):
            spectrum.target[trait] += weights[shape] * constants.traits[shape, trait]
        for band in range(BANDS):
            spectrum.shares[band] += weights[shape] * constants.shares[source, shape, band]


@inlined
def _read_traits(spectrum: Spectrum, constants: SpectrumConstants, least_power: float) -> None:
    traits, source = spectrum.traits, int(spectrum.source)
    spectrum.upper, spectrum.upper_damping = math.exp(traits[UPPER]), math.exp(traits[UPPER_DAMPING])
    spectrum.lower, spectrum.lower_damping = math.exp(traits[LOWER]), math.exp(traits[LOWER_DAMPING])
    spectrum.period, share = math.exp(traits[PERIOD]), math.exp(traits[VARIANCE + source])
    power = max(spectrum.power.sum(), least_power, constants.calmest)
    spectrum.found = min(spectrum.power.sum() * share + spectrum.guessed, constants.roughest)
    spectrum.variance = min(power * share + spectrum.guessed, constants.roughest)
    rising = clip(spectrum.growth - constants.tuning.chance_growth, 0.0, 1.0) * spectrum.needed / constants.tuning.rise
    spectrum.noise = max(spectrum.variance / share, rising) * math.exp(traits[NOISE + source])


@inlined
def unfelt(spectrum: Spectrum, constants: Any, own_sd: float) -> float:
    """m² of waves that may be there unnoticed: a swell under the sea, a chop on it, or short waves in a calm."""
    source, felt = int(spectrum.source), spectrum.power.sum() / (constants.tuning.seeming_calm * constants.calmest)
    chop = math.expm1(spectrum.choppy) * spectrum.found - (constants.tuning.covered_chop * own_sd) ** 2
    chop = clip(chop, 0.0, constants.saturated)
    return float(chop + spectrum.traits[HIDDEN + source] * spectrum.variance + constants.unfelt[source] / (1 + felt**2))


@inlined
def track(spectrum: Spectrum, constants: Any, signal: float, signal_sd: float, source: int, dt: float) -> None:
    """Take in `dt` seconds of the force or the elevation, in m. With none, the spectrum is held."""
    tuning = constants.tuning
    if source != spectrum.source:  # the same sea, seen in the other signal
        ratio = math.exp(spectrum.traits[VARIANCE + int(spectrum.source)] - spectrum.traits[VARIANCE + source])
        spectrum.source = source
        for band in range(BANDS):
            spectrum.power[band] *= ratio
    spectrum.age, spectrum.unweighed = spectrum.age + dt, spectrum.unweighed + dt
    window = min(tuning.window * spectrum.period, tuning.first_window * (spectrum.age + spectrum.period))
    faintest = tuning.faintest * constants.calmest
    before = spectrum.power.sum() + faintest
    _filter_bank(spectrum, signal, constants, window, dt)
    spectrum.growth += math.log((spectrum.power.sum() + faintest) / before)
    spectrum.growth = max(spectrum.growth, 0.0) / (1 + dt / window)
    natural_period = 2 * math.pi / constants.frequency
    spectrum.guessed /= 1 + dt / (tuning.first_guess * natural_period)
    if spectrum.unweighed * constants.frequency >= 1:
        spectrum.unweighed = 0.0
        _weigh_shapes(spectrum, constants)
    settling = tuning.settling * natural_period
    for trait in range(TRAITS):
        spectrum.traits[trait] = follow(spectrum.traits[trait], spectrum.target[trait], dt, settling)
    unresolved = min(tuning.unresolved * signal_sd**2, tuning.most_unresolved * constants.calmest)
    least_power = max(signal**2 / tuning.group, unresolved * (source == FORCE))
    _read_traits(spectrum, constants, least_power * (source != QUICK_FORCE))
