"""Keeping the alarms in step with conditions and the clock."""

import time
from collections.abc import Iterable, Mapping

from wavetwin.limits.coverage import NOT_FITTED
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms import episodes, manager, paging
from wavetwin_services.alarms.blindness import BLIND
from wavetwin_services.alarms.causes import Watched
from wavetwin_services.alarms.manager import Cause
from wavetwin_services.alarms.pages import Situation
from wavetwin_services.alarms.status import Standing
from wavetwin_services.site.settings import Site
from wavetwin_services.store import alarms
from wavetwin_services.store.database import Connection, Row

HEALTH_HOLD = 60.0  # s that a sensor or the model must be well again


def review(
    db: Connection,
    conditions: Iterable[Cause],
    devices: Mapping[str, Watched],
    standings: Mapping[str, Standing],
    site: Site,
) -> None:
    """`conditions` are all that hold now."""
    heads = {name: watched.head for name, watched in devices.items()}  # without samples, no event ends
    active = [row for row in alarms.open_alarms(db) if row["active"]]
    holding = {(cause.device, cause.kind, cause.sensor): cause for cause in episodes.unhidden(conditions, active)}
    for cause in holding.values():
        manager.note_cause(db, cause)
    for row in alarms.open_alarms(db):
        standing = standings.get(row["device"])
        if row["active"] and standing and _is_hidden(row, standing):
            alarms.update(db, row, {"last_seen": heads[row["device"]]})  # unwatched is not over
        elif row["active"] and not row["latches"] and not _lasts(row, holding, heads, site.alarm_hold):
            manager.return_to_normal(db, row)
        if row["shelved_until"] is not None and row["shelved_until"] <= time.time_ns():
            manager.unshelve(db, row["id"], comment="The time was up.")
    paging.enqueue(db, site.notify, Situation(site.http.url, devices, standings, site.display))


def _is_hidden(row: Row, standing: Standing) -> bool:
    """Whether the alarm is about a limit that is not watched, and will be again once something is mended."""
    limits = row["dangers"].split() if row["kind"] == BLIND else [row["kind"]] if row["peak"] is not None else []
    return any(standing.unwatched.get(kind) not in (None, NOT_FITTED) for kind in limits)


def _lasts(row: Row, holding: Mapping[tuple[str, str, str], Cause], heads: Mapping[str, int], hold: float) -> bool:
    if row["last_seen"] is None:
        return (row["device"], row["kind"], row["sensor"]) in holding
    wait = hold if row["peak"] is not None else min(hold, HEALTH_HOLD)
    return row["device"] in heads and heads[row["device"]] - row["last_seen"] <= wait * SECOND
