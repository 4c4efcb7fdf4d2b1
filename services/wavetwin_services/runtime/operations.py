"""What operators set on a running device: its mode and its limits. Each change goes into the logbook."""

import time
from collections.abc import Mapping
from typing import Any

from wavetwin import Device, DeviceError
from wavetwin.devices.naming import suggestion
from wavetwin.devices.rules import PRIORITIES
from wavetwin.limits.modes import Mode
from wavetwin_edge.core.samples import LATEST, SECOND
from wavetwin_services.alarms.manager import SYSTEM
from wavetwin_services.formatting import duration, moment
from wavetwin_services.runtime import limits
from wavetwin_services.runtime.pipeline import Change, Pipeline
from wavetwin_services.runtime.worker import Worker
from wavetwin_services.store import alarms, logbook, modes, overrides
from wavetwin_services.store.database import Connection

_SPELLS = {"parked": "The parking", "maintenance": "The maintenance"}


def set_mode(
    db: Connection, pipeline: Pipeline, mode: Mode, start: int | None, seconds: float, who: str, comment: str
) -> None:
    """From `start` by the clock, or from now. It lies over other modes, which go on after it.

    `operating` calls off the newest plan that was to start then, or else ends all that cover that time.
    """
    now = time.time_ns()
    begins, ahead = max(start or now, now), f" from {moment(start)}" if start and start > now else ""
    covering = [plan for plan in modes.plans(db, pipeline.id, begins) if plan["start"] <= begins]
    if mode == "operating" and ahead and covering and covering[0]["start"] == begins:
        end_plan(db, pipeline, covering[0]["id"], who, comment)
        return
    for plan in covering:
        if mode == "operating" or (plan["mode"] == mode and not ahead):
            modes.end_plan(db, plan["id"], begins)
    if mode != "operating":
        modes.plan(db, pipeline.id, mode, begins, begins + round(seconds * SECOND), who, comment)
    text = f"Mode set to {mode}{ahead}{f' for {duration(seconds)}' * (mode != 'operating')}."
    logbook.write(db, pipeline.id, pipeline.now(db), "mode", text, who, comment)
    _note_mode(db, pipeline)


def end_plan(db: Connection, pipeline: Pipeline, number: int, who: str, comment: str) -> None:
    """End it now or call it off, and leave the others. LookupError if it is over already."""
    now = time.time_ns()
    if (plan := next((each for each in modes.plans(db, pipeline.id, now) if each["id"] == number), None)) is None:
        raise LookupError("that mode has ended, or has been called off already")
    modes.end_plan(db, number, now)
    name, (mode, _) = _SPELLS[plan["mode"]], _note_mode(db, pipeline)
    text = f"{name} was ended early. The mode is now {mode}."
    if plan["start"] > now:
        text = f"{name} that was planned from {moment(plan['start'])} is called off."
    logbook.write(db, pipeline.id, pipeline.now(db), "mode", text, who, comment)


def follow_plans(db: Connection, pipeline: Pipeline) -> Mode:
    """Begin and end modes as the clock reaches their times. Returns the one that holds now."""
    mode, is_new = _note_mode(db, pipeline)
    if is_new:
        text = "Operating again: the time was up." if mode == "operating" else f"Now in {mode} mode, as planned."
        logbook.write(db, pipeline.id, pipeline.now(db), "mode", text, SYSTEM)
    return mode


def _note_mode(db: Connection, pipeline: Pipeline) -> tuple[Mode, bool]:
    """The mode by the clock, and whether it is new."""
    plan = modes.in_force(db, pipeline.id, time.time_ns())
    mode: Mode = plan["mode"] if plan else "operating"
    if is_new := mode != (modes.latest_change(db, pipeline.id, LATEST) or (0, "operating"))[1]:
        modes.note_change(db, pipeline.id, pipeline.now(db), mode)
    return mode, is_new


def try_limit(worker: Worker, device: str, kind: str, changes: Mapping[str, Any]) -> tuple[dict[str, Any], Device]:
    """The limit's whole table, and the device with it.

    LookupError for a limit that the device lacks, and DeviceError for one that cannot be.
    """
    present = worker.pipelines[device].file
    rules = {rule.kind: rule for rule in present.device.rules()}
    if kind not in rules:
        raise LookupError(f"{device} has no limit {kind!r}; {suggestion(kind, rules)}")
    settings = limits.merged(present.device, rules[kind], changes)
    try:
        return settings, limits.with_limit(present, kind, settings).device
    except DeviceError as error:
        raise DeviceError(
            limits.objection(present.device, rules[kind], settings) or str(error).partition(": ")[2]
        ) from None


def change_limit(worker: Worker, device: str, kind: str, changes: Mapping[str, Any], who: str, comment: str) -> None:
    """It refuses what `try_limit` does."""
    settings, changed = try_limit(worker, device, kind, changes)  # outside the transaction, as it can take a second
    (priority,) = (rule.priority for rule in changed.rules() if rule.kind == kind)
    with worker.changing(device) as db:
        overrides.write(db, device, kind, settings, worker.files[device].device.limits.get(kind))
        worker.reopen(db, worker.files[device], Change("limit", who, comment))
        alarm = alarms.find_open(db, device, kind, "")
        if alarm and PRIORITIES.index(priority) < PRIORITIES.index(alarm["priority"]):
            alarms.update(db, alarm, {"priority": priority})
