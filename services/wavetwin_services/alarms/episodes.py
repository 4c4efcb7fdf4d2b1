"""Which alarms are one call for attention, and which call comes first."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from wavetwin.devices.rules import PRIORITIES
from wavetwin.diagnosis.failures import FAILURES
from wavetwin_edge.core.samples import MINUTE
from wavetwin_services.alarms.manager import SERVICE, Cause
from wavetwin_services.store.database import Row

EPISODE = MINUTE  # within which two dangers are one call
_OF_THE_MODEL = "model_mismatch", "parameter_drift"
# What an alarm hides on its own device, or on all if it is the service's. `*` stands for any text.
# Besides, every alarm hides the forecast of its own kind, and limits on one quantity are one episode.
HIDES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(FAILURES, _OF_THE_MODEL),
    "wire_parted": ("wire_slack", "wire_snap", "float_suspended", "float_submerged", *_OF_THE_MODEL),
    "setup_error": _OF_THE_MODEL,
    "limits_unseen": ("sensor_fault", "model_mismatch"),
    "twin_failed": ("link_silent",),
    "link_silent": ("source_failed", "*_risk"),
    "broker_unreachable": ("link_silent",),
    "store_failed": ("disk_low",),
}
# Within a priority: a broken machine, then a limit that is passed, and then what may be hiding either.
_LIMIT = ""
_DANGERS = *FAILURES, _LIMIT, "twin_failed", "broker_unreachable", "link_silent", "limits_unseen"

Subject = tuple[str, str]  # a device and a kind of alarm


def hides(one: Subject, other: Subject) -> bool:
    patterns = *HIDES.get(one[1], ()), f"{one[1]}_risk"
    return one[0] in (other[0], SERVICE) and any(fnmatchcase(other[1], each) for each in patterns)


def unhidden(conditions: Iterable[Cause], active: Sequence[Row]) -> list[Cause]:
    """A condition that is hidden raises no alarm, but keeps one that it has."""
    conditions, raised = list(conditions), {(row["device"], row["kind"], row["sensor"]) for row in active}
    holding: dict[str, set[Subject]] = {}
    for subject in *(each[:2] for each in raised), *((each.device, each.kind) for each in conditions):
        holding.setdefault(subject[0], set()).add(subject)
    return [
        cause
        for cause in conditions
        if (cause.device, cause.kind, cause.sensor) in raised
        or not any(
            hides(each, (cause.device, cause.kind)) for each in holding[cause.device] | holding.get(SERVICE, set())
        )
    ]


def stands_for(one: Row, other: Row) -> bool:
    """An alarm that comes long after what would hide it is a new danger."""
    return (
        one["device"] == other["device"]
        and one["active"] >= other["active"]
        and PRIORITIES.index(one["priority"]) >= PRIORITIES.index(other["priority"])
        and other["announced"] - one["announced"] < EPISODE
        and hides((one["device"], one["kind"]), (other["device"], other["kind"]))
    )


def urgency(row: Row) -> int:
    """The worst has the highest."""
    kind = _LIMIT if row["episode"] else row["kind"]
    danger = len(_DANGERS) - _DANGERS.index(kind) if kind in _DANGERS else 0
    return 1000 * PRIORITIES.index(row["priority"]) + 100 * bool(row["active"]) + danger


def leaders(rows: Iterable[Row]) -> dict[int, int]:
    """For each of these open alarms, the most urgent of its episode. Both are given by id."""
    found, earlier = dict[int, int](), dict[str, list[Row]]()
    for row in sorted(rows, key=lambda row: (-urgency(row), row["id"])):
        others = earlier.setdefault(row["device"], [])
        joined = (each for each in others if stands_for(each, row) or "" != row["episode"] == each["episode"])
        found[row["id"]] = next((found[each["id"]] for each in joined), row["id"])
        others.append(row)
    return found
