"""The hypotheses of one round of a survey, each of which adds one mistake to those of an attempt."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wavetwin.devices.mistakes import Mistake
from wavetwin.diagnosis.candidates import MOST_SUSPECTS
from wavetwin.diagnosis.modes import GRADE
from wavetwin.filtering.records import Results, Samples
from wavetwin.installation import catalogue, strain
from wavetwin.installation.attempt import Attempt
from wavetwin.installation.mending import Mending
from wavetwin.installation.movement import HUGE

LAGS, LAG_STEP = (0.15, 0.4, 0.7, 1.0), 0.08  # s: where the search for one starts, and its first step
LEAST_ZERO = 0.5  # of the readings' sd: a smaller error of their mean may be the waves' doing
# Handicaps: of a value that is fitted freely, or a mistake of several sensors; and of a lead, which fits better than a
# like lag since nothing is stale.
FREE, LEAD = 0.5, 3.0

Mistakes = tuple[Mistake, ...]


@dataclass(frozen=True)
class Guess:
    """Where it has a `step`, its `value` is only a first guess, and `at` gives the mistakes for any other."""

    at: Callable[[float], Mistakes]
    value: float = 0.0
    step: float = 0.0
    beyond: float = 0.0  # if given, half as much again, and at least this much more, must fit clearly worse
    handicap: float = 0.0  # nats a tick, by which it must beat a plainer mistake that explains the same
    is_slow: bool = False  # whether it shows only once the filter has learned something, and so must run to the end


def _fixed(mistakes: Mistakes) -> Guess:
    is_slow = any(each.read_as or each.usual for each in mistakes[-1:])
    is_of_several = any(len(each.sensors) > 1 and not each.usual for each in mistakes[-1:])
    return Guess(lambda _: mistakes, handicap=FREE * is_of_several, is_slow=is_slow)


def suspects(base: Attempt) -> list[str]:
    """The sensors that have readings, the worst predicted first. Of a hull with dozens, only so many."""
    costs, read = base.costs.sum(axis=0), (np.abs(base.samples.readings) < HUGE).any(axis=0)
    places = sorted(np.flatnonzero(read), key=lambda place: -costs[base.mending.sources[place]])
    names = (base.filter.plan.sensors[place] for place in places)
    return [name for name in names if name in base.mending.stated.sensors][: 2 * MOST_SUSPECTS]


def suspect_boxes(base: Attempt) -> list[list[str]]:
    names, boxes = suspects(base), catalogue.timed_boxes(base.mending.device)
    boxes = [box for box in boxes if not set(names).isdisjoint(box)]
    return sorted(boxes, key=lambda box: min(names.index(name) for name in box if name in names))[:MOST_SUSPECTS]


def undoing(base: Attempt, earlier: Mistakes) -> Iterator[Guess]:
    """The crew may have mended the wiring since those were found."""
    mistakes = base.mending.mistakes
    for undone in (each for each in earlier if each in mistakes and not each.usual):
        yield _fixed(tuple(each for each in mistakes if each.usual or each.sensors != undone.sensors))


def lags(base: Attempt) -> Iterator[Guess]:
    """Sensors are late more often than clocks are ahead, and between two the one is the other."""
    boxes = suspect_boxes(base)

    def lagged(box: Sequence[str], lag: float) -> Mistakes:
        return *base.mending.mistakes, catalogue.lagged(base.mending.device, box, lag)

    for box, sign in itertools.product(boxes, (1, -1)[: len(boxes) - 1]):
        at = functools.partial(lagged, box)
        yield from (Guess(at, sign * lag, LAG_STEP, sign * 3 * LAG_STEP, LEAD * (sign < 0)) for lag in LAGS)
    # A logger makes all its sensors late alike.
    late = found_lags(base.mending)
    for box, lag in itertools.product(boxes, {*late.values()}):
        if box[0] not in late:
            yield Guess(functools.partial(lagged, box), lag, handicap=-FREE)


def found_lags(mending: Mending) -> dict[str, float]:
    """s, by sensor."""
    stated, sensors = mending.stated.sensors, mending.device.sensors
    lags = {name: each.delay - stated[name].delay for name, each in sensors.items() if name in stated}
    return {name: round(lag, 2) for name, lag in lags.items() if lag}


def others(base: Attempt, mean_errors: Mapping[str, tuple[float, float]]) -> Iterator[Guess]:
    """`mean_errors` are the readings' from what the other sensors say, and its sd, where that has been worked out."""
    device, known, plan = base.mending.device, base.mending.mistakes, base.filter.plan
    table, (rests, leeways) = base.mending.readings(base.window.table), _at_rest(base)
    readings = {name: each[np.abs(each) < HUGE] for name, each in zip(plan.sensors, table.T, strict=True)}
    # A sensor that is dead is no better for another zero or unit.
    names = [name for name in suspects(base) if np.ptp(readings[name]) or device.quantities[name].switch]
    mistakes = [
        *device.possible_mistakes({name: float(each.mean()) for name, each in readings.items() if len(each)}),
        *(each for name in names for each in catalogue.of_sensor(device, name, readings[name].mean() - rests[name])),
        *catalogue.crossed(device, names),
    ]
    yield from (_fixed((*known, each)) for each in mistakes)

    def with_zero(name: str, error: float) -> Mistakes:
        return *known, catalogue.wrong_zero(device, name, error)

    def with_constant(key: str, logarithm: float) -> Mistakes:
        return *known, catalogue.wrong_constant(device, key, math.exp(logarithm))

    for name in (each for each in names if not device.quantities[each].switch):
        at, spread = functools.partial(with_zero, name), float(readings[name].std())
        # What the others doubt of a length, beyond its whole swing, is the tide.
        from_others, sd = mean_errors.get(name, (0.0, 0.0))
        tide = math.sqrt(max(sd**2 - spread**2, 0.0)) * (device.quantities[name].unit == "m")
        least = LEAST_ZERO * spread + 3 * math.hypot(device.channels()[name].noise, leeways[name], tide)
        # Unless the filter is at odds with it, the level of a load is the controller's business.
        is_commanded = device.quantities[name].commanded
        errors = [float(readings[name].mean()) - rests[name]] * (not is_commanded)
        errors += [from_others] * (base.nis > strain.STRAINED_NIS or not is_commanded)
        yield from (Guess(at, each, spread / 4, handicap=FREE) for each in errors if least < abs(each) < HUGE)
    far = strain.far_parameters(plan, base.running) if base.window.is_usual else {}
    for key, factors in catalogue.constants(device, far):
        at = functools.partial(with_constant, key)
        yield from (Guess(at, math.log(each), math.log(GRADE), handicap=FREE) for each in factors)


def _at_rest(base: Attempt) -> tuple[dict[str, float], dict[str, float]]:
    """What the model gives before any reading, and the sd that the errors of its constants add to that."""
    plan = base.filter.plan
    unread = Samples(np.zeros(1), np.full_like(base.samples.readings[:1], np.nan), base.samples.ages[:1])

    def first_row(uncertain: Sequence[int]) -> Results:
        rest = base.filter.copy_of(base.filter.running)
        is_uncertain = np.isin(np.arange(len(rest.mean)), uncertain)
        rest.covariance[~is_uncertain] *= 1e-6  # it is diagonal
        return base.filter.advance(rest, unread)

    gains = [row for row, name in enumerate(plan.free) if name.endswith("_gain")]
    sure, unsure = first_row(()), first_row(gains)
    added = np.sqrt(np.nan_to_num(unsure.sds[0] ** 2 - sure.sds[0] ** 2).clip(0))
    rests, leeways = (dict(zip(plan.names, each.tolist(), strict=True)) for each in (sure.values[0], added))
    return rests, leeways
