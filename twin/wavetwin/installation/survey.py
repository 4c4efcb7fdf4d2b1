"""A survey: which mistakes, if mended, would make one stretch of readings far likelier.

The winner of each round is taken as known, and the next round looks for one more.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavetwin.devices.mistakes import Mistake
from wavetwin.devices.schema import Device
from wavetwin.filtering.setup import Plan
from wavetwin.installation import catalogue, guesses
from wavetwin.installation.attempt import Attempt, Work
from wavetwin.installation.given import Given
from wavetwin.installation.guesses import Mistakes
from wavetwin.installation.mending import Mending
from wavetwin.installation.race import LEAST_GAIN, UNSCORED, gain, is_better, is_often_worse, is_steadily_better, race
from wavetwin.installation.strain import POOR_NIS
from wavetwin.installation.window import Window

MOST_ROUNDS = 4
SHORTEST = 3 * UNSCORED  # ticks, in fewer than which nothing is told
PLAIN_GAIN = 10 * LEAST_GAIN  # a lag gains up to half of this by its sensor being less heeded
AGREEMENT = 0.5  # of a sensor's distance from what the others say, which is all that its mending may leave
LOOSE_AGREEMENT = 0.85  # the same for a lag that has rid the filter of a strain


@dataclass(frozen=True)
class Survey:
    mistakes: Mistakes = ()  # in the order in which they were found, which is the gravest first
    fits: bool = True  # whether the model then describes the readings
    guesses: Mistakes = ()  # that go part of the way, where it does not


def survey(plan: Plan, device: Device, given: Given, *, known: Mistakes, only_lags: bool) -> Work:
    """Returns a `Survey`. What is `known` stays, unless it is no longer so. `plan` is that of the stated `device`."""
    if not (pinned := device.rivals()):
        return (yield from _rounds(device, Window(plan, device, given), known, only_lags))
    # Left free, the filter would put a wrong sign or a lag down to a controller.
    literal = Window(Plan(device, cross_checks=False, pinned=pinned), device, given, pinned)
    if (found := (yield from _rounds(device, literal, known, only_lags, is_literal=True))).fits:
        return found
    if (found := (yield from _rounds(device, Window(plan, device, given), known, only_lags))).mistakes == known:
        return found
    again = yield from _rounds(device, literal, found.mistakes, True, is_literal=True)
    return again if again.fits else found


def _rounds(device: Device, window: Window, known: Mistakes, only_lags: bool, *, is_literal: bool = False) -> Work:
    if window.ticks < SHORTEST:
        return Survey(known)
    first = base = Attempt(window, Mending(device, known))
    yield from base.advance(window.ticks)
    for _ in range(MOST_ROUNDS):
        others: Iterable[guesses.Guess] = ()
        if not only_lags and (base is first or base.is_strained):
            others = guesses.others(base, (yield from _mean_errors(base)))
        field = yield from race(base, [*guesses.undoing(base, known), *guesses.lags(base), *others])
        for place, attempt in enumerate(field):
            if is_better(attempt, base) and (yield from _is_borne_out(attempt, base)):
                base = yield from _without_drift(_with_rivals(attempt, field[place + 1 :], base))
                break
        else:
            break
        # Only a lag is apt to have a fellow that leaves no strain: the other sensors of its logger.
        if not (base.is_strained or any(map(is_lag, base.mending.mistakes[-1:]))):
            break
    if base.nis < POOR_NIS:
        return Survey(_on_one_clock(base.mending) if base is not first else known)
    found = tuple(each for each in base.mending.mistakes if each not in known)
    odd = () if is_literal or only_lags else (yield from _odd_ones_out(first))
    return Survey(known, fits=False, guesses=found + odd)


def _without_drift(attempt: Attempt) -> Work:
    """Returns it with its newest lag as its filter has found that to be, which can be far from a first guess."""
    mending = attempt.mending
    for newest in filter(is_lag, mending.mistakes[-1:]):
        if abs(drift := attempt.filter.drifts(attempt.running).get(newest.sensors[0], 0.0)) > guesses.LAG_STEP:
            lagged = catalogue.lagged(mending.device, newest.sensors, drift)
            attempt = Attempt(attempt.window, Mending(mending.stated, (*mending.mistakes[:-1], lagged)))
            yield from attempt.advance(attempt.window.ticks)
    return attempt


def _added(attempt: Attempt, base: Attempt) -> list[Mistake]:
    return [each for each in attempt.mending.mistakes if each not in base.mending.mistakes]


def _is_borne_out(attempt: Attempt, base: Attempt) -> Work:
    """A poor model's innovations also fall when something makes its filter more agile, or a sensor less heeded.

    So unless it was plainly lost or is rid of a strain, the mended sensor must come to agree with the others.
    """
    device, added = base.mending.device, _added(attempt, base)
    of_lag, is_steady = any(map(is_lag, added)), is_steadily_better(attempt, base)
    if added and not added[0].sensors and attempt.is_strained:  # an absurd constant can numb the model to anything
        return False
    if added and not (added[0].usual or base.is_strained) and is_often_worse(attempt, base):
        return False
    is_relieved = base.nis > POOR_NIS or attempt.refused < base.refused or base.is_strained > attempt.is_strained
    if is_steady and (gain(attempt, base) > PLAIN_GAIN if of_lag else is_relieved or not added):
        return True
    if of_lag and is_steady and _is_of_a_late_logger(attempt, added[0]):
        return True
    if not added or (device.takes_waves and "wave_elevation" not in device.observable(device.sensors.keys())):
        return False  # nothing shows what drives the machine, so any readings fit
    if added[0].usual and not of_lag and len(added[0].sensors) > 1:  # a noise, which makes nothing agree
        return is_steady
    boxes = guesses.suspect_boxes(base)
    # A switch or a constant bears on all, and a lag between two is either's.
    own = [box for box in boxes if not set(box).isdisjoint(added[0].sensors) and not (of_lag and len(boxes) == 2)]
    for box in (own or boxes) if len(boxes) > 1 else ():
        ratio = yield from _agreement(attempt, base, box, added[0])
        if ratio < (LOOSE_AGREEMENT if of_lag and is_steady and is_relieved else AGREEMENT):
            return True
    return False


def _is_of_a_late_logger(attempt: Attempt, mistake: Mistake) -> bool:
    lags = guesses.found_lags(attempt.mending)
    return lags.get(mistake.sensors[0]) in [lag for name, lag in lags.items() if name not in mistake.sensors]


def _agreement(attempt: Attempt, base: Attempt, box: Sequence[str], mistake: Mistake) -> Work:
    """Returns the least share that the mending leaves of these sensors' distances from what the others say."""
    names, ratios = [mistake.read_as if mistake.read_as and name in mistake.sensors else name for name in box], []
    before, after = (yield from base.without(box)), (yield from attempt.without(names))
    for name, new_name in zip(box, names, strict=True):
        quantity = base.mending.device.quantities[name]
        is_tidal = (quantity.counter or quantity.unit == "m") and f"sensors.{name}.offset" not in mistake.changes
        about_mean = is_tidal or is_lag(mistake)
        (error, share), (earlier, _) = (
            after.error(new_name, about_mean=about_mean),
            before.error(name, about_mean=about_mean),
        )
        # Where the others say next to nothing of it, a reading may come nearer to their guess by chance.
        ratios.append(error / earlier if share < 1 or error < AGREEMENT**4 * earlier else 1.0)
    return min(ratios)


def _mean_errors(base: Attempt) -> Work:
    """Returns how far each suspect reads above what the others say of it, and how sure they are."""
    errors, boxes = dict[str, tuple[float, float]](), guesses.suspect_boxes(base)
    for box in boxes if base.is_strained and len(boxes) > 1 else ():
        others = yield from base.without(box)
        errors |= {name: others.mean_error(name) for name in box}
    return errors


def _with_rivals(winner: Attempt, others: Collection[Attempt], base: Attempt) -> Attempt:
    """Its new mistake lists those that fit as well, and the estimates that depend on which of them is right."""
    if not (added := _added(winner, base)) or added[0].usual:
        return winner
    rivals, unknown = list[str](), set[str]()
    # At rest, mendings that give the same mean readings differ only by how their filters happened to settle.
    margin = LEAST_GAIN if base.window.in_waves else np.inf
    for other in (each for each in others if is_better(each, base) and gain(winner, each) < margin):
        differing = _differing(winner, other)
        rivals += [str(each) for each in _added(other, base) if differing or each.sensors != added[0].sensors]
        unknown |= differing
    mistake = replace(added[0], rivals=tuple(rivals), unknown=tuple(sorted(unknown)))
    winner.mending.mistakes = (*winner.mending.mistakes[:-1], mistake)
    return winner


def _differing(one: Attempt, other: Attempt) -> set[str]:
    """The estimates of the other that lie outside the one's band."""
    names, rows = other.filter.plan.names, slice(len(one.results.values) // 2, None)
    return {
        name
        for place, name in enumerate(one.filter.plan.names)
        if name in names and name not in one.filter.plan.learned
        if np.mean(np.abs(one.results.values[rows, place] - other.results.values[rows, names.index(name)]))
        > 2 * np.mean(one.results.sds[rows, place])
    }


def _odd_ones_out(base: Attempt) -> Work:
    """Returns a mistake for each instrument without which the others fit. It says no more than that."""
    found, boxes = [], guesses.suspect_boxes(base)
    for box in boxes if len(boxes) > 2 else ():
        if not (yield from base.without(box)).is_strained:
            words = f"{', '.join(box)} never fit{'s' * (len(box) == 1)} the other sensors"
            found.append(Mistake(tuple(box), words))
    return tuple(found)


def is_lag(mistake: Mistake) -> bool:
    return any(key.endswith(".delay") for key in mistake.changes)


def _on_one_clock(mending: Mending) -> Mistakes:
    """Lags are relative. The time that most instruments keep is taken to be right, or else the earliest."""
    stated, others = mending.stated, [each for each in mending.mistakes if not is_lag(each)]
    boxes, sensors = catalogue.timed_boxes(stated), mending.device.sensors
    lags = np.array([sensors[mending.moves.get(box[0], box[0])].delay - stated.sensors[box[0]].delay for box in boxes])
    if not lags.any():
        return tuple(others)
    alike = np.abs(lags[:, None] - lags) < guesses.LAG_STEP
    right = min(range(len(lags)), key=lambda place: (-alike[place].sum(), lags[place]))
    late = (catalogue.lagged(stated, box, lag - lags[right]) for box, lag in zip(boxes, lags, strict=True))
    return *others, *(each for each, is_right in zip(late, alike[right], strict=True) if not is_right)
