"""Notifications through Apprise, from a queue in the store."""

import contextlib
import threading
import time
from collections.abc import Callable, Sequence

from wavetwin.events import PRIORITIES
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND, iso
from wavetwin_services.alarms import manager
from wavetwin_services.alarms.conditions import UNDELIVERED
from wavetwin_services.formatting import words
from wavetwin_services.site.settings import Target
from wavetwin_services.store import alarms, notifications
from wavetwin_services.store.database import Connection, Row, Store, StoreUnavailableError, snapshot

POLL = 0.25  # s
LONGEST_RETRY = 60.0  # s
FAILING = 3  # attempts in a row, after which a target raises an alarm


def connect(target: Target) -> Callable[[str, str], bool]:
    """A function that sends a title and a body, and says whether that worked."""
    import apprise

    url, sender = target.resolve(), apprise.Apprise()
    if "${" in url or not sender.add(url):
        raise InputError(f"notify {target.name!r}: Apprise does not understand its URL, or a variable in it is not set")
    return lambda title, body: bool(sender.notify(body, title, apprise.NotifyType.WARNING, apprise.NotifyFormat.TEXT))


def enqueue(db: Connection, targets: Sequence[Target]) -> None:
    """Queue what is due. While one message waits for a target, no repeat of it joins the queue."""
    now = time.time_ns()
    rows = alarms.open_alarms(db) if targets else []
    failing = {row["sensor"] for row in rows if row["kind"] == UNDELIVERED and row["active"]}
    for row in rows:
        if row["acknowledged"] or row["shelved_until"] is not None:
            continue
        for target, delay in _recipients(row, targets, failing):
            if now - row["announced"] < delay * SECOND:
                continue
            last = notifications.latest(db, row["id"], target.name)
            is_new = last is None or last["queued"] < row["announced"]
            if is_new or (
                row["priority"] == "critical" and last and last["sent"] and now - last["sent"] >= target.repeat * SECOND
            ):
                text = _text(row, reminder=not is_new or delay > 0)
                notifications.enqueue(db, row["id"], target.name, now, *text)


def _recipients(row: Row, targets: Sequence[Target], failing: set[str]) -> list[tuple[Target, float]]:
    """Each with its delay in s. Nobody waits for an acknowledgement from targets that cannot be reached."""
    if row["kind"] == UNDELIVERED:
        told = [target for target in targets if target.name != row["sensor"]]
    else:
        told = [each for each in targets if PRIORITIES.index(row["priority"]) >= PRIORITIES.index(each.priority)]
    lost = [each.after for each in (targets if row["kind"] == UNDELIVERED else told) if each.name in failing]
    first = min((target.after for target in told if target.name not in failing), default=0.0)
    sooner = max(first - min(lost, default=first), 0.0)
    return [(target, max(target.after - sooner, 0.0)) for target in told]


def _text(row: Row, *, reminder: bool) -> tuple[str, str]:
    title = f"{row['priority'].upper()} {row['device'] or 'wavetwin'}: {words(row['kind'])}"
    lines = [
        row["message"],
        f"It has happened {row['count']} times." if row["count"] > 1 else "",
        "This was found in a backlog, after the fact." if row["late"] else "",
        "" if row["active"] else "It has since returned to normal.",
        f"Alarm {row['id']}, raised {iso(row['raised'])}.",
    ]
    return f"{title} (not acknowledged)" if reminder else title, "\n".join(filter(None, lines))


class Notifier:
    """Delivers one target's queue, in order and at least once. A dead target delays no other."""

    def __init__(self, target: Target, store: Store, store_problem: Callable[[], str | None]) -> None:
        self.target, self._send, self._store, self._store_problem = target, connect(target), store, store_problem
        with store.transaction() as db:  # a restart mends nothing
            alarm = alarms.find_open(db, manager.SERVICE, UNDELIVERED, target.name)
        self.failures = FAILING if alarm and alarm["active"] else 0
        self._delivered = 0  # the latest id sent, in case the store cannot take note of it
        self._told_of_store = -target.repeat

    @property
    def is_failing(self) -> bool:
        return self.failures >= FAILING

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(min(POLL * 2 ** min(self.failures, 10), LONGEST_RETRY)):
            rows = []
            with contextlib.suppress(StoreUnavailableError), snapshot(self._store.folder) as db:
                rows = notifications.unsent(db, self.target.name, self._delivered)
            for row in rows:
                if not self._try(row["title"], row["body"]):
                    break
                self._delivered = row["id"]
                with contextlib.suppress(StoreUnavailableError), self._store.transaction() as db:
                    notifications.mark_sent(db, self.target.name, row["id"])
                    manager.log(db, row["alarm"], "notified", comment=self.target.name)
            if self.is_failing and not rows:  # only a message that arrives shows that it is mended
                self._try("wavetwin: notifications work again", f"Messages to {self.target.name} had been failing.")
            self._tell_of_store()

    def _tell_of_store(self) -> None:
        """A store that cannot be written can hold no alarm about that."""
        problem, now = self._store_problem(), time.time()
        if (
            problem
            and now - self._told_of_store >= self.target.repeat
            and self._try("CRITICAL wavetwin: store failed", f"No device is being watched. The store {problem}.")
        ):
            self._told_of_store = now

    def _try(self, title: str, body: str) -> bool:
        sent = self._send(title, body)
        self.failures = 0 if sent else self.failures + 1
        return sent
