"""What operators set on a running device: its mode and its limits. Each change goes into the logbook."""

import time
from collections.abc import Mapping
from typing import Any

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


def set_mode(
    db: Connection, pipeline: Pipeline, mode: Mode, start: int | None, seconds: float, who: str, comment: str
) -> None:
    """From `start` by the clock, or from now. `operating` ends whatever covers that time."""
    now = time.time_ns()
    begins, ahead = max(start or now, now), f" from {moment(start)}" if start and start > now else ""
    if mode == "operating" or not ahead:
        modes.end_plans(db, pipeline.id, begins)
    if mode != "operating":
        modes.plan(db, pipeline.id, mode, begins, begins + round(seconds * SECOND), who, comment)
    text = f"Mode set to {mode}{ahead}{f' for {duration(seconds)}' * (mode != 'operating')}."
    logbook.write(db, pipeline.id, pipeline.now(db), "mode", text, who, comment)
    _note_mode(db, pipeline)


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


def change_limit(worker: Worker, device: str, kind: str, changes: Mapping[str, Any], who: str, comment: str) -> None:
    """LookupError for a limit that the device lacks, and DeviceError for one that cannot be."""
    present = worker.pipelines[device].file
    rules = {rule.kind: rule for rule in present.device.rules()}
    if kind not in rules:
        raise LookupError(f"{device} has no limit {kind!r}; {suggestion(kind, rules)}")
    settings = limits.merged(present.device, rules[kind], changes)
    changed = limits.with_limit(present, kind, settings)  # outside the transaction, as it can take a second
    (priority,) = (rule.priority for rule in changed.device.rules() if rule.kind == kind)
    with worker.changing(device) as db:
        overrides.write(db, device, kind, settings, worker.files[device].device.limits.get(kind))
        worker.reopen(db, worker.files[device], Change("limit", who, comment))
        alarm = alarms.find_open(db, device, kind, "")
        if alarm and PRIORITIES.index(priority) < PRIORITIES.index(alarm["priority"]):
            alarms.update(db, alarm, {"priority": priority})
