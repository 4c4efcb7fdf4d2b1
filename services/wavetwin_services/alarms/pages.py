"""What a page says: what happened and when, how things stand now, what to check, and where to look."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from wavetwin_edge.core.samples import MINUTE, SECOND
from wavetwin_services.alarms.causes import Watched
from wavetwin_services.alarms.status import Standing
from wavetwin_services.alarms.wording import as_it_stands, what_to_check
from wavetwin_services.display import Display
from wavetwin_services.formatting import amount, duration, moment, words
from wavetwin_services.store.database import Row


@dataclass(frozen=True)
class Situation:
    url: str  # of the console
    devices: Mapping[str, Watched]
    standings: Mapping[str, Standing]
    display: Display


def page(rows: Sequence[Row], situation: Situation, *, reminder: bool) -> tuple[str, str]:
    """The title and the body, for the alarms of one episode with the most urgent first."""
    first, watched = rows[0], situation.devices.get(rows[0]["device"])
    rules = {rule.kind: rule for rule in watched.rules} if watched else {}
    checks = dict.fromkeys(filter(None, (what_to_check(row["kind"], rules.get(row["kind"])) for row in rows)))
    facts = [
        *(as_it_stands(row) + f" It has happened {row['count']} times." * (row["count"] > 1) for row in rows),
        _when(first, watched.device.time.timezone if watched and not situation.display.timezone else None),
        f"Now: {' '.join(_state(rows, situation))}",
    ]
    lines = [
        *map(situation.display.text, facts),
        f"Check: {' '.join(checks)}" if checks else "",
        *_links(rows, situation),
    ]
    title = f"{first['priority'].upper()} {_subject(rows)}"
    return f"{title} (not acknowledged)" if reminder else title, "\n".join(filter(None, lines))


def all_clear(rows: Sequence[Row], situation: Situation) -> tuple[str, str]:
    """What ended only because its limit was moved, or because it was mistaken, is not called clear."""
    if all(row["withdrawn"] for row in rows):
        lines = [*(row["message"] for row in rows), " ".join(_others(rows, situation)), *_links(rows, situation)]
        return f"WITHDRAWN {_subject(rows)}", situation.display.text("\n".join(filter(None, lines)))
    changes, waiting = list(_limit_changes(rows, situation)), any(not row["acknowledged"] for row in rows)
    ending = " ".join(changes) or ("An operator has cleared it." if rows[0]["latches"] else "It is over.")
    lines = [
        f"{ending} It was raised at {moment(min(row['raised'] for row in rows))}.",
        "It has yet to be acknowledged in the console." * waiting,
        " ".join([*_present_value(rows[0], situation), *_others(rows, situation)]),
        *_links(rows, situation),
    ]
    title = f"{'LIMIT CHANGED' if changes else 'ALL CLEAR'} {_subject(rows)}"
    return title, situation.display.text("\n".join(filter(None, lines)))


def _limit_changes(rows: Sequence[Row], situation: Situation) -> Iterator[str]:
    for row in (row for row in rows if row["episode"] and row["device"] in situation.devices):
        watched, name = situation.devices[row["device"]], words(row["kind"])
        then, now = watched.eras.rule(row["kind"], row["worst_at"]), watched.eras.latest.rules.get(row["kind"])
        if now is None:
            yield f"The limit {name} has been removed, so nothing watches for it now."
        elif then and now.excess(then.limit) < 0:
            yield f"The limit {name} has been eased to {amount(now.limit, watched.units[now.quantity], digits=4)}."


def _subject(rows: Sequence[Row]) -> str:
    return f"{rows[0]['device'] or 'wavetwin'}: {', '.join(dict.fromkeys(words(row['kind']) for row in rows))}"


def _when(row: Row, zone: str | None) -> str:
    if (happened := row["peak_time"] or row["worst_at"]) is None:
        return f"When: {moment(row['raised'], zone)}."
    behind = row["raised"] - happened
    why = "in a backlog" if row["late"] else "in a backlog or by a wrong clock"
    late = f" It was found late, {why}, {duration(max(behind, 0) / SECOND)} afterwards."
    return f"When: {moment(happened, zone)}.{late * bool(row['late'] or behind > MINUTE)}"


def _state(rows: Sequence[Row], situation: Situation) -> Iterator[str]:
    yield "The alarm is still active." if any(row["active"] for row in rows) else "It has since returned to normal."
    yield from _present_value(rows[0], situation)
    yield from _others(rows, situation)


def _present_value(row: Row, situation: Situation) -> Iterator[str]:
    watched, name = situation.devices.get(row["device"]), words(row["episode"])
    if watched and (values := watched.recent.samples.columns.get(row["episode"])) is not None:
        if row["kind"] in situation.standings[row["device"]].unwatched or math.isnan(values[-1]):
            yield f"The {name} is not known."
        else:
            latest = amount(float(values[-1]), watched.units[row["episode"]])
            yield f"The {name} was {latest} at {moment(watched.head)}."


def _others(rows: Sequence[Row], situation: Situation) -> Iterator[str]:
    """What else is wrong with the device, so that no page makes it sound well."""
    if (standing := situation.standings.get(rows[0]["device"])) is None:
        return
    own = {row["id"] for row in rows}
    others = [words(row["kind"]) for row in standing.alarms if row["id"] not in own and row["priority"] != "advisory"]
    if others:
        yield f"Also in alarm: {', '.join(dict.fromkeys(others))}."
    if standing.mode != "operating":
        yield f"The device is in {standing.mode} mode."


def _links(rows: Sequence[Row], situation: Situation) -> Iterator[str]:
    first, numbers = rows[0], ", ".join(str(row["id"]) for row in rows)
    if (peak := first["peak_time"] or first["worst_at"]) is not None:
        yield f"Play back: {situation.url}/#/device/{first['device']}?play={peak / SECOND:.2f}"
    yield f"Alarm {numbers}: {situation.url}/#/alarms"
