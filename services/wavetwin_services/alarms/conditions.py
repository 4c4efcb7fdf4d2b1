"""Causes of alarms that are no event of a twin: a silent link, a risk, a failing service."""

from collections.abc import Container, Iterator, Mapping, Sequence

from wavetwin_services.alarms.manager import SERVICE, Cause
from wavetwin_services.formatting import title
from wavetwin_services.ingest.link_health import LinkHealth
from wavetwin_services.store import alarms
from wavetwin_services.store.database import Connection

RISK_STARTS, RISK_ENDS = 0.5, 0.2
LATE, VERY_LATE = 2.0, 10.0  # s by which the service is behind, for a warning and a critical alarm
UNDELIVERED = "notification_failed"


def link_causes(
    links: Mapping[str, LinkHealth], broker_problem: str | None, alarmed: set[tuple[str, str]], unseen: Container[str]
) -> Iterator[Cause]:
    """Of the `unseen` devices no sample has ever been stored."""
    for device, link in links.items():
        # After a restart a link is not known to be well until it has been heard.
        is_silent, has_alarm = link.state == "silent", (device, "link_silent") in alarmed
        if is_silent or (has_alarm and not link.was_heard):
            why = "; ".join(f"{name}: {problem}" for name, problem in (link.refusals | link.problems).items())
            is_new = device in unseen and not link.received
            what = "It has never sent a sample" if is_new else "No samples are coming"
            message = f"{what}, so it is not being watched{f' ({why})' * bool(why)}."
            yield Cause(device, "link_silent", "warning" if is_new else "critical", message)
        goes_on = (SERVICE, "broker_unreachable") in alarmed and not link.was_heard
        if broker_problem and (is_silent or goes_on) and not has_alarm:
            message = f"No device is being watched. The broker {broker_problem}"
            yield Cause(SERVICE, "broker_unreachable", "critical", message)
        for source, problem in link.problems.items():
            yield Cause(device, "source_failed", "warning", f"On board, {source} has failed: {problem}", source)


def risk_causes(
    risks: Mapping[str, Mapping[str, float | None]],
    alarmed: set[tuple[str, str]],
    advisory: Container[tuple[str, str]] = (),
) -> Iterator[Cause]:
    """A forecast is only `advisory` where the thing itself is."""
    for device, chances in risks.items():
        for kind, chance in chances.items():
            warned = (device, f"{kind}_risk") in alarmed
            if (chance or 0) >= (RISK_ENDS if warned else RISK_STARTS):
                percent = "over 95" if (chance or 0) > 0.95 else round(10 * (chance or 0)) * 10
                message = f"{title(kind)} has a chance of {percent} % in the next 20 minutes."
                yield Cause(device, f"{kind}_risk", "advisory" if (device, kind) in advisory else "warning", message)


def file_causes(problems: Mapping[str, str]) -> Iterator[Cause]:
    for device, problem in problems.items():
        message = f"Its edited device file cannot be used, so the earlier one stays in force. {problem[:1000]}"
        yield Cause(device, "device_file_refused", "warning", message)


def service_causes(
    failed_twins: Mapping[str, str], influx_error: str | None, failing_targets: Mapping[str, Sequence[str]]
) -> Iterator[Cause]:
    """Each of the `failing_targets`, or of their recipients, comes with the titles of the messages that wait for it."""
    for device, problem in failed_twins.items():
        yield Cause(device, "twin_failed", "critical", f"It is not being watched: {problem}")
    if influx_error:
        message = f"InfluxDB refuses writes. The data is safe in the local store. {influx_error}"
        yield Cause(SERVICE, "influx_refused", "warning", message)
    for target, titles in failing_targets.items():
        waiting = f" Waiting: {'; '.join(dict.fromkeys(titles))}." if titles else ""
        yield Cause(SERVICE, UNDELIVERED, "warning", f"Messages to {target} are not getting out.{waiting}", target)


def strain_causes(
    disk_problem: str | None, disk_warning: tuple[str, str] | None, behind: float, alarmed: set[tuple[str, str]]
) -> Iterator[Cause]:
    """`behind` is the least, in s, by which the service has lately lagged its messages."""
    if disk_problem:
        message = (
            f"The store cannot be written ({disk_problem}). Devices are still watched, from memory. Agents keep their "
            "samples; plain JSON, alarms and the logbook since then are lost if the service is restarted."
        )
        yield Cause(SERVICE, "store_failed", "critical", message)
    if disk_warning:
        yield Cause(SERVICE, "disk_low", *disk_warning)
    if behind > (LATE / 4 if (SERVICE, "service_behind") in alarmed else LATE):
        message = f"The service cannot keep up, so alarms come {behind:.0f} s late."
        yield Cause(SERVICE, "service_behind", "critical" if behind > VERY_LATE else "warning", message)


def active_kinds(db: Connection) -> set[tuple[str, str]]:
    return {(row["device"], row["kind"]) for row in alarms.open_alarms(db) if row["active"]}
