"""From a twin's events to the alarms that they cause, with their messages."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Protocol

from wavetwin import Device, Event, watching
from wavetwin.devices.channels import EAST, NORTH
from wavetwin.events import Rule
from wavetwin.failures import FAILURES
from wavetwin.modes import AT_REST, is_mode
from wavetwin.twin import NEW_RECORD
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms.manager import Cause, note_cause, withdraw
from wavetwin_services.alarms.wording import failure_message
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.recent import RecentEstimates
from wavetwin_services.formatting import amount, title, words
from wavetwin_services.store import alarms
from wavetwin_services.store.database import Connection

NAMING = 30 * SECOND  # within which most failures are named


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
    for cause in _causes_of(watched, events, warnings, late=late):
        note_cause(db, cause)
    _withdraw_blame(db, watched.device.id, events)
    if failure := next((each for each in events if watching.unmodelled_failure(watched.device, [each])), None):
        _doubt_estimates(db, watched.device.id, failure)


def note_redated(db: Connection, device: str, events: Sequence[Event]) -> None:
    """Reprocessing may find a known failure a moment sooner or later. That is no second line parting."""
    for event in (each for each in events if watching.is_failure(each) and FAILURES[each.kind].latches):
        if row := alarms.find_open(db, device, event.kind, ""):
            dangers = " ".join(sorted({*row["dangers"].split(), str(event.start)}))
            alarms.update(db, row, {"dangers": dangers, "latest_start": max(row["latest_start"], event.start)})


def _doubt_estimates(db: Connection, device: str, failure: Event) -> None:
    """Until a failure is named, the model explains it as best it can. Yet an overload just then may be its cause."""
    doubt = f"Do not trust this estimate: it comes from the moments before {words(failure.kind)} was found."
    for row in alarms.active_of(db, device):
        if row["measured"] == 0 and row["confidence"] and failure.start - NAMING < row["worst_at"] <= failure.start:
            message = f"{row['message'].partition(' Estimated to')[0]} {doubt}"
            alarms.update(db, row, {"message": message, "confidence": None})


def _withdraw_blame(db: Connection, device: str, events: Sequence[Event]) -> None:
    for (_, kind, sensor), failure in watching.withdrawn_faults(events).items():
        if (row := alarms.find_open(db, device, kind, sensor)) and row["count"] == 1:
            withdraw(db, row, f"The {words(sensor)} sensor read truly: it showed the failure, {words(failure.kind)}.")


def latch_failures(db: Connection, device: str) -> None:
    """For a twin that starts afresh. It takes a leak that is there from its start for a wrong device file."""
    for row in alarms.active_of(db, device):
        if row["kind"] in FAILURES and row["peak"] is None:  # else it is a user's limit of that name
            alarms.update(db, row, {"latches": True})


def _causes_of(watched: Watched, events: Sequence[Event], warnings: Sequence[Event], *, late: bool) -> Iterator[Cause]:
    """Gaps and restarts are facts that call for nobody."""
    device, now = watched.device, watched.head
    for event, is_warning in [*((each, True) for each in warnings), *((each, False) for each in events)]:
        last_seen = now if event.end is None else event.end
        if watching.is_failure(event):
            yield _failure(watched, event, last_seen, late)
        elif is_mode(event) or event.detail == AT_REST:
            continue
        elif rule := watched.eras.rule(event.kind, event.start):
            then = watched.eras.at(event.start).device
            rule = replace(rule, priority=(watched.eras.rule(event.kind, last_seen) or rule).priority)
            if not (watched.mode == "parked" and _asks_for_output(then, rule)):
                yield _beyond_limit(then, rule.as_warning() if is_warning else rule, event, last_seen, late)
        elif message := _health_message(watched, event, events):
            yield Cause(
                device.id,
                event.kind,
                "warning",
                message,
                NORTH if event.sensor == EAST else event.sensor,  # one alarm for a lost fix
                worst_at=event.start,
                last_seen=last_seen,
                late=late,
            )


def _asks_for_output(device: Device, rule: Rule) -> bool:
    """Whether it is a floor under a power, a current or a speed. One under a force guards against slack."""
    quantity = device.quantities.get(rule.quantity)
    return rule.side == "below" and quantity is not None and quantity.rests_at_zero and quantity.unit != "N"


def _failure(watched: Watched, event: Event, last_seen: int, late: bool) -> Cause:
    """It names the limits that it hides, so that they need no second alarm."""
    failure = FAILURES[event.kind]
    hidden = watching.unwatched(watched.device, [Event(event.kind, event.start)], rules=watched.rules)
    critical = [
        rule.kind
        for rule in watched.rules
        if rule.priority == "critical" and hidden.get(rule.kind) not in (None, watching.NOT_FITTED)
    ]
    return Cause(
        watched.device.id,
        event.kind,
        failure.priority,
        failure_message(event, critical),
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
    peak, limit = amount(event.peak, unit, size), amount(rule.limit, unit, size)
    message = (
        f"{title(rule.quantity)} {'fell to' if rule.side == 'below' else 'reached'} {peak}, "
        f"past its {'warning level' if rule.priority == 'warning' else 'limit'} of {limit}."
    )
    if rule.kind == "watch_circle" and rule.channel:
        message = f"The device has been {peak} from its station, where {limit} is allowed."
    elif rule.channel and getattr(device.monitored().get(rule.quantity), "bit", None) is not None:
        message = f"{title(rule.quantity)} has gone {'off' if rule.side == 'below' else 'on'}."
    elif not rule.channel:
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
    if event.kind != "sensor_fault":
        return None
    if event.sensor not in device.sensors:
        name = "position" if event.sensor in (NORTH, EAST) else f"{words(event.sensor)} channel"
        return f"The {name} {_fault(event.detail)}."
    failed = {each.sensor for each in others if each.kind == "sensor_fault" and each.end is None}
    remaining = watching.estimable(device, device.sensors.keys() - failed - {event.sensor})
    outlook = (
        "The twin estimates it from the others"
        if event.sensor in remaining and not watching.unmodelled_failure(device, others)
        else "It cannot be estimated from the others"
    )
    return f"The {words(event.sensor)} sensor {_fault(event.detail)}. {outlook}."


def _fault(detail: str) -> str:
    """Most details are adjectives, such as "stuck"."""
    return f"has the {detail}" if detail.startswith("wrong ") else f"is {detail or 'faulty'}"
