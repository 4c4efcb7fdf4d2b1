"""Who is paged when: one page for an episode, reminders, escalation, and an all-clear."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from wavetwin.devices.rules import PRIORITIES
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms import pages
from wavetwin_services.alarms.conditions import UNDELIVERED
from wavetwin_services.alarms.episodes import EPISODE, stands_for
from wavetwin_services.alarms.manager import has_lapsed, is_over
from wavetwin_services.alarms.pages import Situation
from wavetwin_services.site.settings import Target
from wavetwin_services.store import alarms, notifications
from wavetwin_services.store.database import Connection, Row

GATHER = SECOND  # for which a page waits for the other limits on its quantity: a snap follows a slack within this


def enqueue(db: Connection, targets: Sequence[Target], situation: Situation) -> None:
    """Queue what is due. While one message waits for a target, no repeat of it joins the queue."""
    if not targets:
        return
    now, rows = time.time_ns(), alarms.open_alarms(db)
    failing = {row["sensor"] for row in rows if row["kind"] == UNDELIVERED and row["active"]}
    for episode in _episodes(_calling(_unmuted(rows, situation))):
        told = defaultdict(list)
        for row in episode:
            for target, delay in _recipients(row, targets, failing):
                if now - row["announced"] >= delay * SECOND and not (delay and has_lapsed(row)):
                    told[target, delay > 0].append(row)
        for (target, escalated), own in told.items():
            _page(db, target, own, situation, now, escalated=escalated)
    for target in targets:
        for episode in _episodes(_unmuted(notifications.awaiting_clear(db, target.name), situation)):
            if all(is_over(db, row, now) for row in episode):
                notifications.enqueue(db, episode, target.name, now, pages.all_clear(episode, situation), clear=True)


def _unmuted(rows: Iterable[Row], situation: Situation) -> Iterator[Row]:
    standings = situation.standings
    return (row for row in rows if row["device"] not in standings or not standings[row["device"]].mutes(row))


def _calling(rows: Iterable[Row]) -> Iterator[Row]:
    """Without those for which another's page stands until that is answered."""
    by_device = defaultdict(list)
    for row in (row for row in rows if not row["acknowledged"] and row["shelved_until"] is None):
        by_device[row["device"]].append(row)
    for own in by_device.values():
        yield from (row for row in own if not any(each["active"] and stands_for(each, row) for each in own))


def _episodes(rows: Iterable[Row]) -> list[list[Row]]:
    """In each the most urgent comes first."""
    episodes = defaultdict(list)
    for row in sorted(rows, key=lambda row: (-PRIORITIES.index(row["priority"]), row["id"])):
        episodes[row["device"], row["episode"] or row["id"]].append(row)
    return list(episodes.values())


def _recipients(row: Row, targets: Sequence[Target], failing: set[str]) -> list[tuple[Target, float]]:
    """Each with its delay in s. Nobody waits for an acknowledgement from targets that cannot be reached."""
    is_of_target = row["kind"] == UNDELIVERED and any(target.name == row["sensor"] for target in targets)
    if is_of_target:
        told = [target for target in targets if target.name != row["sensor"]]
    else:
        told = [each for each in targets if PRIORITIES.index(row["priority"]) >= PRIORITIES.index(each.priority)]
    lost = [each.after for each in (targets if is_of_target else told) if each.name in failing]
    first = min((target.after for target in told if target.name not in failing), default=0.0)
    sooner = max(first - min(lost, default=first), 0.0)
    return [(target, max(target.after - sooner, 0.0)) for target in told]


def _page(db: Connection, target: Target, rows: list[Row], situation: Situation, now: int, *, escalated: bool) -> None:
    """`rows` are the alarms of one episode that this target is to know of."""
    last = {row["id"]: notifications.latest(db, row["id"], target.name) for row in rows}
    news = [row for row in rows if _is_news(row, last[row["id"]])]
    if news and all(_is_covered(row, [each for each in rows if each not in news], last) for row in news):
        notifications.cover(db, news, target.name, now)
    elif news and (now - min(row["announced"] for row in news) >= GATHER or not _has_siblings(rows[0], situation)):
        notifications.enqueue(db, rows, target.name, now, pages.page(rows, situation, reminder=escalated))
    elif not news and any(row["priority"] == "critical" and not has_lapsed(row) for row in rows):
        sent = [each["sent"] for each in last.values() if each]
        if None not in sent and now - max(sent) >= target.repeat * SECOND:
            notifications.enqueue(db, rows, target.name, now, pages.page(rows, situation, reminder=True))


def _is_news(row: Row, last: Row | None) -> bool:
    if last is None:
        return not has_lapsed(row)  # or else it came and went while another hid it
    return last["queued"] < row["announced"] or bool(row["active"] and not last["awaits_clear"])


def _is_covered(row: Row, known: Sequence[Row], last: dict[int, Row | None]) -> bool:
    """By a fresh page, as urgent, about another limit. What an operator had accepted and is now worse never is."""
    return row["accepted_peak"] is None and any(
        page
        and page["role"] == "page"
        and row["announced"] - page["queued"] < EPISODE
        and PRIORITIES.index(other["priority"]) >= PRIORITIES.index(row["priority"])
        and other["active"]
        for other in known
        for page in [last[other["id"]]]
    )


def _has_siblings(row: Row, situation: Situation) -> bool:
    watched = situation.devices.get(row["device"])
    return watched is not None and sum(rule.quantity == row["episode"] for rule in watched.rules) > 1
