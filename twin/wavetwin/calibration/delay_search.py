"""Finding the sensors' delays.

Each sensor is compared with what the smoother makes of it from the others; the causal filter would add a lag of its
own. A lag that shows there may be that sensor's, another's with the opposite sign, or the phase error of a wrong
constant. A fitted constant can hide a delay, too. So every delay that is tried gets its own fit of the constants, and
is taken only if it predicts the sensors clearly better than no delay, and than half as much more or less.
"""

import contextlib
import logging
import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.optimize import minimize_scalar

from wavetwin.calibration.constants import Finding, applied
from wavetwin.calibration.excerpt import Excerpt
from wavetwin.calibration.fitting import fit
from wavetwin.calibration.lags import STRIDE, Lag, is_regular, measure_lag, stride_of
from wavetwin.calibration.laws import with_first_guesses
from wavetwin.calibration.prediction import FEWEST_READINGS, predictions, sound_readings
from wavetwin.devices.schema import Device
from wavetwin.devices.sections import LONGEST_DELAY

log = logging.getLogger(__name__)

SEARCHED_RADIANS = 150  # of the signals, which is some two dozen waves
SEARCHED_SAMPLES = 15_000  # at most, as each delay that is tried costs ten passes over them
SETTLING = 0.1  # of those samples, in which the filter is still finding the motion
SHORTEST = 0.5  # sample intervals. The model's own steps shift a signal by up to this
CHANCE = 0.05  # the share by which errors differ between fits that are as good as each other
CLEAR_GAIN = 0.75  # a delay must leave at most this share of the error, which is well beyond chance
POOR_FIT = 2.0  # times the twin's sd: an error so large is searched for a delay even if no lag shows
PROBE = 0.2  # radians of the signal: the delay that is then tried, either way
REACH = 0.4, 3.0  # times the first guess: where the best delay is sought, as the constants hide a part of it
MOST_TRIES = 8  # in that search
MANY_SENSORS, SUSPECTS = 8, 2  # among so many, a delay shows most in its own sensor, so only the likeliest are tried

Delays = Mapping[str, float]  # s, by sensor


def find_delays(device: Device, excerpt: Excerpt) -> tuple[list[Finding], int]:
    """Only for the sensors that seem to need another delay than the device file has. Also, how many rows it used."""
    stated = {name: each.delay for name, each in device.channels().items() if not device.quantities[name].switch}
    if len(stated) < 2 or len(excerpt) < FEWEST_READINGS:
        return [], 0
    search, delays, found = _Search(device, excerpt[:SEARCHED_SAMPLES]), stated, dict[str, Finding]()
    for _ in stated:  # all but one may be off, and the first that was found may need correcting
        moves = {move: search.error_ratio(delays, *move) for move in search.moves(delays)}
        if min(moves.values(), default=1.0) > 1 - CHANCE:
            break
        # Of explanations that are as good, a lead is taken: it is compensated in full, and a late reading is not.
        name, guess = min(moves, key=lambda move: moves[move] * (1 - 2 * CHANCE if move[1] < 0 else 1))
        move = search.best_move(delays, name, guess)
        if not search.is_needed(delays, name, move):
            break
        key, delay, sd = f"sensors.{name}.delay", delays[name] + move, search.sd(delays, name, move)
        if sd is None:
            reason = f"it may be about {delay:.2g} s, but these records cannot tell that from a wrong constant"
            found.setdefault(name, Finding(key, "s", reason=reason))
            break
        delays, found[name] = {**delays, name: delay}, Finding(key, "s", delay, sd)
    return list(found.values()), search.rows


class _Search:
    """Tries moves: changes of one sensor's delay, in seconds."""

    def __init__(self, device: Device, excerpt: Excerpt) -> None:
        self._interval = float(np.median(np.diff(excerpt.seconds)))
        readings = {
            name: each
            for name, each in sound_readings(device, excerpt).items()
            if np.isfinite(each).sum() >= FEWEST_READINGS
        }
        self._strides = {name: stride_of(excerpt.seconds, each) for name, each in readings.items()}
        self._regular = {name for name, each in readings.items() if is_regular(each)}
        radian = max(self._strides.values(), default=0.0) / STRIDE
        self.rows = min(round(SEARCHED_RADIANS * radian / self._interval) or len(excerpt), len(excerpt))
        self._excerpt, self._sound = excerpt[: self.rows], {name: each[: self.rows] for name, each in readings.items()}
        self._device = with_first_guesses(device, self._excerpt)
        self._tried: dict[tuple[float, ...], dict[str, Lag]] = {}

    def moves(self, delays: Delays) -> Iterator[tuple[str, float]]:
        """First guesses."""
        lags = self._lags(delays)
        clear = {
            name: lag
            for name, lag in lags.items()
            if abs(lag.seconds) > SHORTEST * self._interval and lag.least_error < (1 - CHANCE) * lag.error
        }
        many = len(delays) >= MANY_SENSORS
        if clear:
            ranked = sorted(clear, key=lambda name: clear[name].least_error / clear[name].error)
            suspects = ranked[:SUSPECTS] if many else list(delays)
            moves = [(name, clear[name].seconds if name in clear else -clear[ranked[0]].seconds) for name in suspects]
        elif poor := [self._strides[name] / STRIDE for name, lag in lags.items() if lag.error > POOR_FIT * lag.band]:
            probe = min(max(PROBE * min(poor), self._interval), LONGEST_DELAY / 2)
            ranked = sorted(lags, key=lambda name: lags[name].band / (lags[name].error or 1.0))
            suspects = ranked[:SUSPECTS] if many else list(delays)
            moves = [(name, sign * probe) for name in suspects for sign in (1, -1)]
        else:
            return
        for name, move in moves:
            # Between two sensors no record can choose, and sensors are late more often than clocks are ahead.
            if len(delays) > 2 or (delays[name] if any(delays.values()) else move > 0):
                yield name, move

    def error_ratio(self, delays: Delays, name: str, move: float) -> float:
        """The product over the sensors of their error after the move to that before it."""
        before, after = self._lags(delays), self._lags({**delays, name: delays[name] + move})
        shared = before.keys() & after.keys()
        return math.prod(after[each].error / before[each].error for each in sorted(shared)) if shared else 1.0

    def best_move(self, delays: Delays, name: str, guess: float) -> float:
        ratios: dict[float, float] = {}

        def ratio(move: float) -> float:
            return ratios.setdefault(float(move), self.error_ratio(delays, name, float(move)))

        ratio(guess)
        options = {"maxiter": MOST_TRIES, "xatol": SHORTEST * self._interval / 2}
        minimize_scalar(ratio, bounds=sorted(guess * each for each in REACH), method="bounded", options=options)
        best = min(ratios, key=ratios.__getitem__)
        if remaining := self._lags({**delays, name: delays[name] + best}).get(name):
            ratio(best + remaining.seconds)  # close to the answer, the lag is the finer measure
        return min(ratios, key=ratios.__getitem__)

    def is_needed(self, delays: Delays, name: str, move: float) -> bool:
        before, after = self._lags(delays), self._lags({**delays, name: delays[name] + move})
        return (
            abs(move) > SHORTEST * self._interval
            and self.error_ratio(delays, name, move) < CLEAR_GAIN
            and any(lag.error < CLEAR_GAIN * before[each].error for each, lag in after.items() if each in before)
        )

    def sd(self, delays: Delays, name: str, move: float) -> float | None:
        """How far the delay may be off before the errors grow by more than chance. None if it is not pinned down."""
        if name in self._regular and abs(move) < self._strides[name]:
            return None  # at one frequency, any small error in the model's phase looks just like a delay
        less, best, more = (self.error_ratio(delays, name, move * share) for share in (0.5, 1.0, 1.5))
        if abs(delays[name] + 1.5 * move) > LONGEST_DELAY:
            more = less
        if best > CLEAR_GAIN * min(less, more):
            return None
        return math.hypot(move / 2 * math.sqrt(CHANCE / (min(less, more) / best - 1)), SHORTEST * self._interval / 2)

    def _lags(self, delays: Delays) -> dict[str, Lag]:
        """Those that remain once the constants are fitted with these delays. Empty for a delay beyond the limit."""
        if max(map(abs, key := tuple(delays.values()))) > LONGEST_DELAY:
            return {}
        if key not in self._tried:
            tried = ", ".join(f"{name} {delay:.2f} s" for name, delay in delays.items() if delay)
            log.info("  trying %s", tried or "none")
            device = self._device.with_constants({f"sensors.{name}.delay": delay for name, delay in delays.items()})
            with contextlib.suppress(ValueError):  # wrong delays may call for an impossible device
                device = applied(device, fit(device, self._excerpt.records))
            found = predictions(device, self._excerpt, self._sound, int(SETTLING * self.rows), smooth=True)
            self._tried[key] = {
                name: measure_lag(each, self._interval, self._strides[name]) for name, each in found.items()
            }
        return self._tried[key]
