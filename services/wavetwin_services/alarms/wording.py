"""What alarms about the machine and its unwatched limits say to an operator."""

from collections import defaultdict
from collections.abc import Mapping

from wavetwin import Event
from wavetwin.devices.rules import Rule
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.installation.notices import UNEXPLAINED
from wavetwin.quality.flags import CAUSES, WRONG_GAIN
from wavetwin_services.formatting import title, words
from wavetwin_services.store.database import Row

# What has happened, what else can look the same, and what to check.
_FAILURES = {
    "wire_parted": (
        "The wire has parted",
        "A slipped wire or a broken coupling can look the same.",
        "Keep people clear of the line, and check whether anything has fallen or is adrift.",
    ),
    "drivetrain_jam": (
        "The drive train has jammed",
        "A brake that is on, or a shaft sensor that has come loose, can look the same.",
        "The line may be under a high load: keep people clear, and check the pulley, gearbox and bearings.",
    ),
    "generator_trip": (
        "The generator has stopped taking load",
        "The controller has not said that it stands by. A dead sensor of the load can look the same.",
        "Check the breaker, converter and cable, and watch for overspeed.",
    ),
    "duct_blocked": (
        "The air duct is blocked",
        "A valve that has shut can look the same.",
        "Check the valve and the duct, and watch the chamber's pressure.",
    ),
    "air_leak": (
        "The chamber is leaking air",
        "An open hatch or relief valve, or a pressure sensor that reads low, can look the same.",
        "Check the hatches, seals and valves, and whether a floating hull is settling.",
    ),
    "turbine_degraded": (
        "The turbine gives less torque than it should",
        "A dragging bearing, or a torque sensor that reads low, can look the same.",
        "Check the blades for damage and fouling.",
    ),
}
_LIKE_A_PARTED_LINE = "A dragged anchor or a broken connector can look the same."
_LIKE_A_STOP = (
    "A commanded stop looks the same, since the device file has no [controller]. So can a dead sensor of the load."
)
# By how an alarm's name ends.
_CHECKS = {
    ("slack", "snap"): "Look at the line, its ends and its sheaves for damage. If the sea is rising, park the device.",
    ("overload",): "Keep people clear, and look at what carries the load. If the sea is rising, park the device.",
    ("overspeed",): "See that the generator takes load, and that the valve or the brake works.",
    ("overpressure",): "See that the valve and the duct are clear.",
    ("end_stop",): "Look at the end stops, and see that the take-off still damps the motion.",
    ("submerged", "suspended"): "Look at the tide, and at the length of the line.",
    ("watch_circle",): "See on the track whether it is still moving. A line may have parted, or an anchor dragged.",
    ("link_silent",): "Look at the power on board, the radio link and the agent.",
    ("store_failed", "disk_low"): "Make room on the disk, without restarting the service. See to retention_days.",
    ("service_behind",): "See what else uses the processor, or split the fleet between services.",
    ("broker_unreachable",): "Look at the broker, and at the network to it.",
    (
        "limits_unseen",
        "sensor_fault",
    ): "Look at the sensors and their wiring. Until then, watch the device in another way.",
    ("setup_error",): "Look at the wiring and the mounting. `wavetwin check DEVICE FILE --fix NEW` mends the file.",
    ("twin_failed", "device_file_refused"): "Read the service's log, and run `wavetwin check` on the device file.",
}


# What an alarm says once it is over. `{}` is its sensor, source or target.
_PAST = {
    "wire_parted": "A line had parted.",
    "drivetrain_jam": "The drive train had jammed.",
    "generator_trip": "The generator took no load for a time.",
    "duct_blocked": "The air duct was blocked for a time.",
    "air_leak": "The chamber leaked air for a time.",
    "turbine_degraded": "The turbine gave too little torque for a time.",
    "link_silent": "No samples came for a time, so it was not watched.",
    "broker_unreachable": "The broker could not be reached for a time, so no device was watched.",
    "twin_failed": "Its twin failed for a time, so it was not watched.",
    "limits_unseen": "Critical limits were not watched for a time.",
    "sensor_fault": "The readings of {} were faulty for a time.",
    "source_failed": "On board, {} failed for a time.",
    "setup_error": "The readings did not fit the device file for a time.",
    "model_mismatch": "The model did not fit the sensors for a time.",
    "parameter_drift": "The learned {} was outside its usual range for a time.",
    "notification_failed": "Messages to {} did not get out for a time.",
    "device_file_refused": "An edited device file could not be used for a time.",
    "influx_refused": "InfluxDB refused writes for a time.",
    "store_failed": "The store could not be written for a time.",
    "disk_low": "The disk was nearly full for a time.",
    "service_behind": "The service could not keep up for a time, so alarms came late.",
}


def as_it_stands(alarm: Row) -> str:
    """Its message; or once that is no longer true, the same in the past tense. A limit's is in that tense anyway."""
    kind = alarm["kind"]
    if alarm["active"] or alarm["withdrawn"] or alarm["peak"] is not None:
        return str(alarm["message"])
    if kind.endswith("_risk"):
        return f"{title(kind.removesuffix('_risk'))} was likely for a time."
    subject = words(alarm["sensor"]) if kind in ("sensor_fault", "parameter_drift") else alarm["sensor"]
    return _PAST[kind].format(subject) if kind in _PAST else f"{title(kind)} was in alarm for a time."


def what_to_check(kind: str, rule: Rule | None) -> str:
    """Nothing for a failure of the machine, whose message says it."""
    usual = next((text for endings, text in _CHECKS.items() if kind.endswith(endings)), "")
    return (rule.check or usual or f"Look at the {words(rule.quantity)} in the console.") if rule else usual


def failure_message(event: Event, unwatched: list[str], *, knows_state: bool = True) -> str:
    """`unwatched` are the critical limits that this failure hides. The state is the controller's."""
    what, *advice = _FAILURES.get(event.kind, (title(event.kind),))
    parts = event.parts
    if event.kind == "wire_parted" and parts:
        what = f"{title(' and '.join(parts))} {'have' if len(parts) > 1 else 'has'} parted"
        parts, advice = (), [_LIKE_A_PARTED_LINE, *advice[1:]]
    if event.kind == "generator_trip" and not knows_state:
        advice = [_LIKE_A_STOP, *advice[1:]]
    details = [*parts, *(f"or {each}" for each in event.alternatives)]
    sentences = [f"{what} ({', '.join(details)})." if details else f"{what}.", *advice]
    if event.withdrawn:  # its advice no longer holds
        return sentences[0]
    if unwatched:
        sentences.append(f"Not watched meanwhile: {', '.join(map(words, unwatched))}.")
    if FAILURES[event.kind].latches:
        sentences.append("This alarm stays until an operator clears it.")
    return " ".join(sentences)


def setup_message(event: Event) -> str:
    if not event.parts and event.cause.startswith(UNEXPLAINED):
        outlook = "Only what is measured is watched."
    elif event.alternatives:
        outlook = "Estimates that depend on which it is are left empty."
    else:
        outlook = "The twin allows for it meanwhile."
    return f"Set-up error: {event.detail}. {outlook}"


def fault_words(event: Event) -> str:
    """What is said of a sensor. Most causes are adjectives, such as "stuck"."""
    said = f"has the {event.cause}" if event.cause == CAUSES[WRONG_GAIN] else f"is {event.cause or 'faulty'}"
    return f"{said} ({', '.join(f'or {each}' for each in event.alternatives)})" if event.alternatives else said


def unwatched_message(reasons: Mapping[str, str]) -> str:
    """One sentence for each reason."""
    limits = defaultdict(list)
    for kind, reason in reasons.items():
        limits[reason].append(words(kind))
    return " ".join(f"Not watched, because {reason}: {', '.join(kinds)}." for reason, kinds in limits.items())
