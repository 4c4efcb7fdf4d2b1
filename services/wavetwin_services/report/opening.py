"""The few plain sentences with which a report opens."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wavetwin import Device, Event
from wavetwin.quality.flags import CAUSES, SILENT
from wavetwin_services.formatting import amount, duration, moment, percent, words
from wavetwin_services.report.incidents import Incident

MOST_NAMED = 3  # limits or sensors
_IN_DOUBT = "the power, extremes and fatigue are in doubt"


def opening(
    device: Device,
    summary: Mapping[str, Any],
    exceeded: Mapping[str, int],
    worst: Mapping[str, Incident],
    faults: Sequence[Event],
) -> list[str]:
    """`exceeded` has the count of each limit's events, and `worst` the worst of them, the most urgent first.

    `faults` are those of the sensors.
    """
    return [*_recording(summary), *_dangers(device, summary, exceeded, worst), *_doubts(device, summary, faults)]


def has_firm_power(device: Device, summary: Mapping[str, Any]) -> bool:
    """A model that does not fit leaves only a power meter to be believed."""
    measured = summary["sensors"].get(device.power_quantity, {}).get("good")
    return summary["energy"] is not None and bool(measured or not summary["in_doubt"])


def _recording(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["availability"] is not None:
        meant = "its separate records" if summary["sampled"] else "the time that it was meant to record"
        recorded, share = duration(summary["recorded"]), percent(summary["availability"])
        yield f"{summary['device']} recorded {recorded}, which is {share} of {meant}."
    spells = {"parked": summary["parked"], "in maintenance": summary["maintenance"], "in standby": summary["standby"]}
    if listed := [f"{name} for {duration(seconds)}" for name, seconds in spells.items() if seconds]:
        yield f"It was {' and '.join(listed)}."


def _dangers(
    device: Device, summary: Mapping[str, Any], exceeded: Mapping[str, int], worst: Mapping[str, Incident]
) -> Iterator[str]:
    if failures := list(dict.fromkeys(words(each["kind"]) for each in summary["failures"])):
        yield f"The machine failed: {', '.join(failures)}."
    if not exceeded:
        yield (
            f"No {'watched ' * bool(summary['unwatched'])}limit was exceeded."
            if device.rules()
            else "It has no limits."
        )
        return
    ranked = sorted(exceeded, key=[*worst, *exceeded].index)
    counts = (
        f"{words(kind)} {'once' if exceeded[kind] == 1 else f'{exceeded[kind]:,} times'}"
        for kind in ranked[:MOST_NAMED]
    )
    more = f", and {len(ranked) - MOST_NAMED} more" * (len(ranked) > MOST_NAMED)
    yield f"{'Limits were' if len(ranked) > 1 else 'A limit was'} exceeded: {', '.join(counts)}{more}."
    first = worst.get(ranked[0])
    if first and (first.event.measured or not summary["in_doubt"]) and first.unit != "1":
        peak, limit = (amount(each, first.unit) for each in (first.event.peak, first.rule.limit))
        went = "fell to" if first.rule.side == "below" else "reached"
        yield f"The {words(first.rule.quantity)} {went} {peak}, against a limit of {limit}."


def _doubts(device: Device, summary: Mapping[str, Any], faults: Sequence[Event]) -> Iterator[str]:
    if first := {each.sensor: each for each in reversed(faults)}:
        earliest = sorted(first.values(), key=lambda each: each.start)[:MOST_NAMED]
        named = "; ".join(f"{words(each.sensor)}, {each.cause} from {moment(each.start)}" for each in earliest)
        more = f"; and {len(first) - MOST_NAMED} more" * (len(first) > MOST_NAMED)
        yield f"Sensors failed {'once' if len(faults) == 1 else f'{len(faults):,} times'}: {named}{more}."
    if modelled := [each for each in faults if each.sensor in device.sensors]:
        yield "Meanwhile the figures rest on the other sensors, or are left out."
    if any(each.cause != CAUSES[SILENT] for each in modelled):
        yield f"A sensor can be wrong long before that shows, so {_IN_DOUBT}."
    elif summary["events"].get("parameter_drift"):
        yield f"A learned constant left its usual range. A drifting sensor does that too, so {_IN_DOUBT}."
    if longest := max((each["seconds"] for each in summary["unwatched"]), default=0):
        yield f"Some limits were not watched for up to {duration(longest)}."
