"""Finding the likeliest of many hypotheses cheaply, by successive halving."""

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np

from wavetwin.filtering.change import WAVE
from wavetwin.installation.attempt import Attempt, Work
from wavetwin.installation.guesses import Guess, Mistakes
from wavetwin.installation.mending import Mending
from wavetwin.installation.movement import swings
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.checks import FLAT_BAND

LEAST_GAIN = 2.0  # nats a tick. The wrong constants of a sound device file leave less to gain
# After so many ticks so many hypotheses go on, and so many first guesses of one value. Where nothing is strained,
# they must also have gained so much.
HEATS = (WAVE, 24, 4, -LEAST_GAIN), (3 * WAVE, 6, 2, LEAST_GAIN / 8)
UNSCORED = 2 * WAVE  # ticks at the start, in which a filter is finding the motion
STEADY = 0.25  # of that gain, which all whole waves but one must bring
CLOSE = 0.7  # of the leader's gain, from which another is worth refining, and may be its rival
REFINEMENTS = 3  # of a lag, a zero or a constant; each halves the step


def _gains(attempt: Attempt, base: Attempt) -> Floats:
    return np.asarray((base.costs[: attempt.ticks] - attempt.costs).sum(axis=1)[min(UNSCORED, attempt.ticks // 3) :])


def gain(attempt: Attempt, base: Attempt) -> float:
    """The log-likelihood ratio, in nats a tick."""
    return float(_gains(attempt, base).mean())


def _by_wave(attempt: Attempt, base: Attempt) -> Floats:
    gains = _gains(attempt, base)
    return np.asarray(gains[len(gains) % WAVE :].reshape(-1, WAVE).mean(axis=1))


def is_better(attempt: Attempt, base: Attempt) -> bool:
    return bool(np.median(_by_wave(attempt, base)) > LEAST_GAIN)


def is_steadily_better(attempt: Attempt, base: Attempt) -> bool:
    """A mistake is there all the time. What gains only after some moment is explaining a failure."""
    return bool(np.sort(_by_wave(attempt, base))[1] > STEADY * LEAST_GAIN)


def is_often_worse(attempt: Attempt, base: Attempt) -> bool:
    """In more than one wave, as a wrong model that happens to suit some others is."""
    return bool(np.sort(_by_wave(attempt, base))[1] < -STEADY * LEAST_GAIN)


def race(base: Attempt, guesses: Iterable[Guess]) -> Work:
    """Returns the attempts that have run to the end, the likeliest first."""

    def score(entry: tuple[Attempt, Guess]) -> float:
        return gain(entry[0], base) - entry[1].handicap

    field, is_strained = [], base.is_strained
    for guess in guesses:
        for attempt in _attempt(base, guess.at(guess.value)):
            field.append((attempt, guess))
            yield from attempt.advance(HEATS[0][0])
    for ticks, places, most, least in *HEATS, (base.window.ticks, len(field), 1, LEAST_GAIN / 2):
        for attempt, _ in field:
            yield from attempt.advance(ticks)
        is_heat = ticks < base.window.ticks
        slow = [each for each in field if each[1].is_slow and is_heat]
        field = [
            each for each in field if each not in slow and ((is_strained and is_heat) or gain(each[0], base) > least)
        ]
        field = _best_of_each(sorted(field, key=score, reverse=True), most)[:places] + slow
    finalists = []
    for attempt, guess in field:
        if gain(attempt, base) > CLOSE * gain(field[0][0], base):
            finalists += yield from _refined(base, attempt, guess)
    return [attempt for attempt, _ in sorted(finalists, key=score, reverse=True)]


def _best_of_each(field: list[tuple[Attempt, Guess]], most: int) -> list[tuple[Attempt, Guess]]:
    """Of the first guesses of one value, so that they do not crowd out the rest."""
    return [
        each for place, each in enumerate(field) if sum(other.at is each[1].at for _, other in field[:place]) < most
    ]


def _refined(base: Attempt, best: Attempt, guess: Guess) -> Work:
    """Returns the best, or nothing if it must peak and does not: any long lag lets the others foresee a reading."""
    value, step = guess.value, guess.step
    for _ in range(REFINEMENTS * (step > 0)):
        for other in value + step, value - step:
            attempt = next(_attempt(base, guess.at(other)), best)
            yield from attempt.advance(base.window.ticks)
            if gain(attempt, base) > gain(best, base):
                best, value = attempt, other
                break
        step /= 2
    for beyond in _attempt(base, guess.at(value + max(value / 2, guess.beyond, key=abs))) if guess.beyond else ():
        yield from beyond.advance(base.window.ticks)
        if gain(best, beyond) < LEAST_GAIN / 4:
            return []
    return [(best, guess)]


def _attempt(base: Attempt, mistakes: Mistakes) -> Iterator[Attempt]:
    """None for an impossible device, or for readings that would be."""
    found = []
    with contextlib.suppress(ValueError):
        found.append(Attempt(base.window, Mending(base.mending.stated, mistakes)))
    return (each for each in found if _out_of_range(each) <= _out_of_range(base) + 0.5 and not _is_hushed(each, base))


def _is_hushed(attempt: Attempt, base: Attempt) -> bool:
    """Whether it scales a sensor down to less than its own noise, which any model fits."""
    swung = swings(attempt.samples.readings, attempt.running.sensors["quality"])
    is_shrunk = np.abs(attempt.mending.gains) < np.abs(base.mending.gains).min() / 2
    return bool((is_shrunk & (swung * FLAT_BAND < 2)).any())


def _out_of_range(attempt: Attempt) -> float:
    """The sum over the sensors of the share of their readings."""
    quality, readings = attempt.running.sensors["quality"], attempt.samples.readings
    beyond = (readings < quality["low"]) | (readings > quality["high"])
    return float((beyond.sum(axis=0) / np.isfinite(readings).sum(axis=0).clip(1)).sum())
