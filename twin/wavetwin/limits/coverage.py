"""Which limits are being watched, and why the others are not. Everything that needs to know asks here."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wavetwin.devices.channels import DISTANCE, EAST, NORTH
from wavetwin.devices.rules import Rule
from wavetwin.devices.schema import Device
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits.events import Event
from wavetwin.limits.modes import AT_REST, is_mode

BLIND_SHARE = 0.25  # of the latest estimates; a wire's tension is often uncertain for less of each wave than this
MANY_RESTARTS = 3  # within the window; a gap explains one, and a second gap another
LONG_RESTART = 30 * 10**9  # ns: restarts that come before the filter has settled make one long event
RESTART_WINDOW = 120 * 10**9  # ns
RESUMING = 5 * 10**9  # ns after a mode, in which it still explains a restart
STILL = 3.0  # times a sensor's noise: an estimate whose sd over time is less shows no movement
# Those that can blind a limit.
HEALTH_EVENTS = ("sensor_fault", "model_mismatch", "filter_restart", "parked", "maintenance", *FAILURES)

NOT_FITTED = "the fitted sensors cannot reveal it"
MISMATCH = "the model does not fit the sensors"
RESTARTING = "the filter keeps restarting"
NO_ESTIMATE = "the twin has no estimate for it"
NO_READING = "its channel has no recent reading"
IN_MAINTENANCE, PARKED = "the device is in maintenance", "the device is parked"
TOO_UNCERTAIN = "the estimate is too uncertain"


def watchable(device: Device, sensors: Set[str], rules: Sequence[Rule] | None = None) -> set[str]:
    """The kinds of the rules that these working sensors can watch. Passing the device's `rules` saves building them."""
    known = estimable(device, sensors)
    rules = device.rules() if rules is None else rules
    seen = {
        rule.kind
        for rule in rules
        if rule.quantity in known
        and (not rule.observable_from or rule.quantity in sensors or any(map(sensors.__ge__, rule.observable_from)))
    } | {rule.kind for rule in rules if rule.channel}
    return {rule.kind for rule in rules if rule.kind in seen and (rule.after is None or rule.after in seen)}


def estimable(device: Device, sensors: Set[str]) -> set[str]:
    """The quantities whose estimates rest on these working sensors. Any other is the model's guess."""
    # A wave gauge that outlives the rest says what the device should do, and not what it does.
    left = {name for name in sensors if not device.quantities[name].switch}
    if left == {"wave_elevation"} and device.sensors.keys() - sensors:
        return set(sensors)
    return set(device.observable(sensors))


def guessed(device: Device, failed: Set[str]) -> set[str]:
    """The quantities whose estimates are only guesses because these sensors have failed."""
    return estimable(device, device.sensors.keys()) - estimable(device, device.sensors.keys() - failed)


def unwatched(
    device: Device,
    events: Iterable[Event],
    latest: Mapping[str, ArrayLike] | None = None,
    *,
    now: int | None = None,
    rules: Sequence[Rule] | None = None,
) -> dict[str, str]:
    """The kinds of the rules that are not being watched, each with the reason in plain words.

    Of `events` the open ones count, and the restarts that began within `RESTART_WINDOW` of the time `now`, which is
    by default that of the last event. `latest` has the columns NAME and NAME_sd. Give it several waves' worth: a
    single sample is judged too, but the verdict may then change within each wave.
    """
    events, rules = list(events), device.rules() if rules is None else rules
    going_on = [event for event in events if event.end is None]
    if any(event.detail == AT_REST or is_mode(event, "parked") for event in going_on):
        others = [event for event in events if event.detail != AT_REST and not is_mode(event, "parked")]
        plain = [replace(event, detail="") for event in going_on if event.detail == AT_REST]
        anyway = unwatched(device, others, now=now, rules=rules)
        found, channels = (
            unwatched(device, others + plain, latest, now=now, rules=rules),
            {rule.kind for rule in rules if rule.channel},
        )
        return {kind: why if kind in channels else anyway.get(kind, PARKED) for kind, why in found.items()}
    faulty = {event.sensor for event in going_on if event.kind == "sensor_fault"}
    failed, maintained = faulty & device.sensors.keys(), any(is_mode(event, "maintenance") for event in going_on)
    working = device.sensors.keys() - failed
    fitted = watchable(device, device.sensors.keys(), rules)
    left = watchable(device, working, rules) if failed else fitted
    broken, distrusted = unmodelled_failure(device, events), _model_trouble(events, now)
    parted = {part for each in going_on if each.kind == "wire_parted" for part in each.parts}
    reasons: dict[str, str] = {}
    for rule in rules:
        measured = rule.quantity in working  # its readings are checked, whatever becomes of the model
        if rule.channel:
            if reason := _lost_channel(rule, faulty, latest or {}):
                reasons[rule.kind] = reason
        elif rule.kind not in fitted:
            reasons[rule.kind] = NOT_FITTED
        elif maintained:
            reasons[rule.kind] = IN_MAINTENANCE
        elif rule.line in parted:
            reasons[rule.kind] = f"{_words(rule.line)} has parted"
        elif broken and not measured:
            reasons[rule.kind] = broken
        elif rule.kind not in left:
            reasons[rule.kind] = _lost_sensors(device, rule, failed, rules)
        elif distrusted and not measured:
            reasons[rule.kind] = distrusted
        elif reason := reasons.get(rule.after or "") or _poor_estimate(rule, latest or {}):
            reasons[rule.kind] = reason
    return reasons


def unwatched_spans(
    device: Device, events: Iterable[Event], start: int, end: int
) -> Iterator[tuple[int, int, dict[str, str]]]:
    """A record cut wherever its health changes: each piece's start and end, and what its events left unwatched."""
    rules = device.rules()
    waiting = sorted((each for each in events if each.kind in HEALTH_EVENTS), key=lambda each: -each.start)

    def over(event: Event) -> int:
        ended = end if event.end is None else event.end
        return max(ended, event.start + RESTART_WINDOW) if event.kind == "filter_restart" else ended

    def changes(event: Event) -> Iterator[int]:
        yield from (event.start, over(event))
        if event.kind == "filter_restart" and (event.end or end) > event.start + LONG_RESTART:
            yield from (event.start + LONG_RESTART, event.end or end)

    edges = {start, end, *(edge for each in waiting for edge in changes(each) if start < edge < end)}
    holding: list[Event] = []
    for first, last in itertools.pairwise(sorted(edges)):
        while waiting and waiting[-1].start <= first:
            holding.append(waiting.pop())
        holding = [each for each in holding if over(each) > first]
        then = [replace(each, end=None) if (each.end or end) > first else each for each in holding]
        yield first, last, unwatched(device, then, now=first, rules=rules)


def is_failure(event: Event) -> bool:
    """Whether it is of a broken machine. A limit of the user's own may have the same name, but has a peak."""
    return event.kind in FAILURES and math.isnan(event.peak)


def is_calm(device: Device, latest: Mapping[str, ArrayLike]) -> bool:
    """Whether nothing that is measured has moved in these estimates."""
    return all(
        name in latest and np.std(np.asarray(latest[name])) <= STILL * abs(channel.noise)
        for name, channel in device.channels().items()
        if not device.quantities[name].switch
    )


def unmodelled_failure(device: Device, events: Iterable[Event]) -> str | None:
    """In words, an open failure after which only what is measured is known."""
    kinds = [
        each.kind for each in events if each.end is None and is_failure(each) and not device.models_failure(each.kind)
    ]
    return f"the machine has failed ({_words(kinds[0])})" if kinds else None


def _model_trouble(events: Sequence[Event], now: int | None) -> str | None:
    if any(event.kind == "model_mismatch" and event.end is None for event in events):
        return MISMATCH
    now = max((event.end or event.start for event in events), default=0) if now is None else now
    spells = [(each.start, (each.end or now) + RESUMING) for each in events if is_mode(each)]
    restarts = {each.start for each in events if each.kind == "filter_restart" and now - each.start < RESTART_WINDOW}
    restarts = {start for start in restarts if not any(after < start <= until for after, until in spells)}
    unsettled = (each.start for each in events if each.kind == "filter_restart" and each.end is None)
    return RESTARTING if len(restarts) >= MANY_RESTARTS or now - min(unsettled, default=now) >= LONG_RESTART else None


def _lost_sensors(device: Device, rule: Rule, failed: Set[str], rules: Sequence[Rule]) -> str:
    """Names those whose repair alone would help, or else all that have failed."""
    working = device.sensors.keys() - failed
    needed = [name for name in failed if rule.kind in watchable(device, working | {name}, rules)]
    *others, last = sorted(map(_words, needed or failed))
    return f"the {', '.join(others)} and {last} sensors have failed" if others else f"the {last} sensor has failed"


def _lost_channel(rule: Rule, faulty: Set[str], latest: Mapping[str, ArrayLike]) -> str | None:
    if faulty & ({NORTH, EAST} if rule.quantity == DISTANCE else {rule.quantity}):
        return (
            "there is no position fix"
            if rule.quantity == DISTANCE
            else f"the {_words(rule.quantity)} channel has failed"
        )
    return NO_READING if np.isnan(np.asarray(latest.get(rule.quantity, []), float).ravel()[-1:]).any() else None


def _poor_estimate(rule: Rule, latest: Mapping[str, ArrayLike]) -> str | None:
    if rule.quantity not in latest or not np.size(latest[rule.quantity]):
        return None
    values, sds = (np.asarray(latest.get(name, 0.0), float) for name in (rule.quantity, f"{rule.quantity}_sd"))
    empty = np.isnan(values + sds)
    if np.mean(empty | rule.is_uncertain(values, sds)) <= BLIND_SHARE:
        return None
    return NO_ESTIMATE if np.mean(empty) > BLIND_SHARE else TOO_UNCERTAIN


def _words(name: str) -> str:
    return name.replace("_", " ")
