"""From a twin's events to the alarms that they cause, with their messages."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Protocol

from wavetwin import Device, Event
from wavetwin.devices.channels import EAST, NORTH
from wavetwin.devices.rules import Rule
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits import coverage
from wavetwin.limits.modes import AT_REST, is_mode
from wavetwin.twin import NEW_RECORD
from wavetwin_services.alarms.manager import Cause, note_cause, withdraw
from wavetwin_services.alarms.wording import failure_message, fault_words, setup_message
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.recent import RecentEstimates
from wavetwin_services.formatting import amount, title, words
from wavetwin_services.store import alarms
from wavetwin_services.store.database import Connection
from wavetwin_services.store.events import latest_standing


class Watched(Protocol):
    """A device with a running twin."""

    device: Device
    rules: list[Rule]  # those in force now
    eras: Eras
    units: dict[str, str]
    channels: list[str]
    recent: RecentEstimates

    @property
    def head(self) -> int:
        """The time of the latest sample that its twin has taken in."""

    @property
    def mode(self) -> str:
        """That of the same sample."""


def raise_alarms(
    db: Connection, watched: Watched, events: Sequence[Event], warnings: Sequence[Event], *, late: bool
) -> None:
    """`late` events were found by reprocessing a backlog."""
    for gap in events if not late else ():
        if gap.kind == "data_gap":
            alarms.skip_time(db, watched.device.id, gap.start, gap.end or gap.start)
            if (gap.end or gap.start) - gap.start > NEW_RECORD:
                latch_failures(db, watched.device.id)
    reports = [*((each, True) for each in warnings), *((each, False) for each in events)]
    # Withdrawals first: an alarm then knows by its latest start which of them it had counted.
    for event, is_warning in sorted(reports, key=lambda report: not report[0].withdrawn):
        if (cause := _cause_of(watched, event, events, is_warning=is_warning, late=late)) is None:
            continue
        if not event.withdrawn:
            note_cause(db, cause)
        elif row := alarms.find_open(db, cause.device, cause.kind, cause.sensor):
            # Warnings are not stored.
            stored = latest_standing(db, cause.device, event, row["latest_start"], row["count"] * (not is_warning))
            since = min(each.start for each, _ in reports if each.withdrawn and each.kind == event.kind)
            withdraw(db, row, cause, [*filter(None, (_cause_of(watched, each, events) for each in stored))], since)


def note_redated(db: Connection, device: str, events: Sequence[Event]) -> None:
    """Reprocessing may find a known failure a moment sooner or later. That is no second line parting."""
    for event in (
        each for each in events if coverage.is_failure(each) and not each.withdrawn and FAILURES[each.kind].latches
    ):
        if row := alarms.find_open(db, device, event.kind, ""):
            dangers = " ".join(sorted({*row["dangers"].split(), str(event.start)}))
            alarms.update(db, row, {"dangers": dangers, "latest_start": max(row["latest_start"], event.start)})


def latch_failures(db: Connection, device: str) -> None:
    """For a twin that starts afresh. It takes a leak that is there from its start for a wrong device file."""
    for row in alarms.active_of(db, device):
        if row["kind"] in FAILURES and row["peak"] is None:  # else it is a user's limit of that name
            alarms.update(db, row, {"latches": True})


def _cause_of(
    watched: Watched, event: Event, others: Sequence[Event], *, is_warning: bool = False, late: bool = False
) -> Cause | None:
    """Gaps and restarts are facts that call for nobody."""
    last_seen = watched.head if event.end is None else event.end
    if coverage.is_failure(event):
        return _failure(watched, event, last_seen, late)
    if is_mode(event) or event.detail == AT_REST:
        return None
    if rule := watched.eras.rule(event.kind, event.start):
        then = watched.eras.at(event.start).device
        rule = replace(rule, priority=(watched.eras.rule(event.kind, last_seen) or rule).priority)
        if watched.mode == "parked" and _asks_for_output(then, rule):
            return None
        return _beyond_limit(then, rule.as_warning() if is_warning else rule, event, last_seen, late)
    if (message := _health_message(watched, event, others)) is None:
        return None
    sensor = NORTH if event.sensor == EAST else event.sensor  # one alarm for a lost fix
    return Cause(
        watched.device.id, event.kind, "warning", message, sensor, worst_at=event.start, last_seen=last_seen, late=late
    )


def muted_when_parked(watched: Watched, failures: Collection[str]) -> list[str]:
    """The kinds of alarm that parking turns off. `failures` are those that its twin knows."""
    stops = [kind for kind in FAILURES if kind != "wire_parted" and kind in failures]
    limits = [rule.kind for rule in watched.rules if _asks_for_output(watched.device, rule)]
    return [*stops, *limits, *("model_mismatch", "parameter_drift", "setup_error") * bool(watched.device.sensors)]


def _asks_for_output(device: Device, rule: Rule) -> bool:
    """Whether it is a floor under a power, a current or a speed. One under a force guards against slack."""
    quantity = device.quantities.get(rule.quantity)
    return rule.side == "below" and quantity is not None and quantity.rests_at_zero and quantity.unit != "N"


def _failure(watched: Watched, event: Event, last_seen: int, late: bool) -> Cause:
    """It names the limits that it hides, so that they need no second alarm."""
    failure = FAILURES[event.kind]
    hidden = coverage.unwatched(watched.device, [Event(event.kind, event.start)], rules=watched.rules)
    critical = [
        rule.kind
        for rule in watched.rules
        if rule.priority == "critical" and hidden.get(rule.kind) not in (None, coverage.NOT_FITTED)
    ]
    return Cause(
        watched.device.id,
        event.kind,
        failure.priority,
        failure_message(event, critical, knows_state=watched.device.controller is not None),
        worst_at=event.start,
        last_seen=last_seen,
        late=late,
        latches=failure.latches,
        dangers=frozenset([str(event.start)] if failure.latches else []),  # a second line may part
    )


def _beyond_limit(device: Device, rule: Rule, event: Event, last_seen: int, late: bool) -> Cause:
    unit, size = device.unit_of(rule.quantity), max(abs(event.peak), abs(rule.limit), abs(rule.normal))
    excess = float(rule.excess(event.peak))
    confidence = NormalDist().cdf(excess / event.sd) if event.sd > 0 else 1.0
    sure = "over 99" if confidence > 0.99 else f"{100 * confidence:.0f}"
    # A limit that is round in rpm or degrees must come back so.
    peak, limit = amount(event.peak, unit, size), amount(rule.limit, unit, size, digits=3 + unit.startswith("rad"))
    message = (
        f"{title(rule.quantity)} {'fell to' if rule.side == 'below' else 'reached'} {peak}, "
        f"past its {'warning level' if rule.priority == 'warning' else 'limit'} of {limit}."
    )
    if rule.kind == "watch_circle" and rule.channel:
        message = f"The device was {peak} from its station, where {limit} is allowed."
    elif rule.channel and getattr(device.monitored().get(rule.quantity), "bit", None) is not None:
        message = f"{title(rule.quantity)} went {'off' if rule.side == 'below' else 'on'}."
    elif not (rule.channel or math.isnan(event.sd)):
        band = amount(float(f"{2 * event.sd:.2g}"), unit, size, difference=True)
        message += f" {'Measured' if event.measured else 'Estimated'} to ±{band}; {sure} % sure."
    return Cause(
        device.id,
        event.kind,
        rule.priority,
        message,
        peak=event.peak,
        severity=excess,
        episode=rule.quantity,
        rest=rule.normal,
        sd=event.sd,
        confidence=confidence,
        measured=event.measured,
        worst_at=event.start,
        peak_time=event.peak_time,
        last_seen=last_seen,
        late=late,
    )


def _health_message(watched: Watched, event: Event, others: Sequence[Event]) -> str | None:
    device = watched.device
    if event.kind == "parameter_drift":  # its `sensor` names the parameter
        return (
            f"The learned {words(event.sensor)} has left its usual range, and reached "
            f"{amount(event.peak, watched.units.get(event.sensor, '1'))}. "
            "Look for wear, fouling or a drifting sensor, or correct the device file."
        )
    if event.kind == "model_mismatch":
        return "The model no longer fits the sensors. Trust the estimates less, and check the device and its file."
    if event.kind == "setup_error":
        return setup_message(event)
    if event.kind != "sensor_fault":
        return None
    if event.sensor not in device.sensors:
        name = "position" if event.sensor in (NORTH, EAST) else f"{words(event.sensor)} channel"
        return f"The {name} {fault_words(event)}."
    failed = {each.sensor for each in others if each.kind == "sensor_fault" and each.end is None}
    remaining = coverage.estimable(device, device.sensors.keys() - failed - {event.sensor})
    outlook = (
        "The twin estimates it from the others"
        if event.sensor in remaining and not coverage.unmodelled_failure(device, others)
        else "It cannot be estimated from the others"
    )
    return f"The {words(event.sensor)} sensor {fault_words(event)}. {outlook}."
