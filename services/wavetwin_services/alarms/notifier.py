"""Delivering the messages that are queued in the store. Each recipient has a notifier, so none delays another."""

import contextlib
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from wavetwin_edge.core.samples import HOUR
from wavetwin_services.alarms import manager
from wavetwin_services.alarms.conditions import UNDELIVERED
from wavetwin_services.alarms.recipients import Recipient, recipients_of
from wavetwin_services.site.settings import Target
from wavetwin_services.store import alarms, notifications
from wavetwin_services.store.database import Connection, Row, Store, StoreUnavailableError

POLL = 0.25  # s
LONGEST_RETRY = 60.0  # s
FAILING = 3  # attempts in a row, after which a recipient raises an alarm
GIVEN_UP = 24 * HOUR  # after which a message that fails is not tried again, if its alarm has closed


class Notifier:
    """The most urgent message goes first, and one that is refused holds back no other."""

    def __init__(
        self,
        target: Target,
        recipient: Recipient,
        keys: Sequence[str],
        store: Store,
        store_problem: Callable[[], str | None],
    ) -> None:
        """`keys` are those of all the target's recipients."""
        self.target, self.recipient, self._keys = target, recipient, keys
        self._store, self._store_problem = store, store_problem
        with store.transaction() as db:  # a restart mends nothing
            known = [alarms.find_open(db, manager.SERVICE, UNDELIVERED, each) for each in (target.name, recipient.name)]
        self.failures = FAILING if any(each and each["active"] for each in known) else 0
        self._refusals: Counter[int] = Counter()  # by message
        self._passed_over: set[int] = set()  # messages that wait until the others have had a turn
        self._unnoted: set[int] = set()  # messages that are done with, of which the store could not take note
        self._newest, self._retry_at, self._told_of_store = 0, 0.0, -target.repeat

    @property
    def is_failing(self) -> bool:
        return self.failures >= FAILING

    def waiting(self, db: Connection, most: int) -> list[Row]:
        rows = notifications.waiting(db, self.target.name, self.recipient.key, most + len(self._unnoted))
        return [row for row in rows if row["id"] not in self._unnoted]

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(POLL):
            while self.step() and not stop.is_set():
                pass

    def step(self) -> bool:
        """Try the next message, if it is time. True if it was delivered."""
        rows, is_due = [], time.monotonic() >= self._retry_at
        with contextlib.suppress(StoreUnavailableError), self._store.view() as db:
            rows = self.waiting(db, len(self._passed_over) + 1)
        if is_due:
            self._tell_of_store()
        if not rows:
            if self.is_failing and is_due:  # only a message that arrives shows that it is mended
                body = f"Messages to {self.recipient.name} had been failing."
                self._try("wavetwin: notifications work again", body, "all clear")
            return False
        row = next((each for each in rows if each["id"] not in self._passed_over), None)
        if row is None:
            self._passed_over.clear()
            return False
        if not row["urgency"] and any(each["urgency"] and each["subject"] == row["subject"] for each in rows):
            self._passed_over.add(row["id"])  # an all-clear must not overtake its page
            return False
        is_new, self._newest = row["id"] > self._newest, max(self._newest, row["id"])
        return (is_due or is_new) and self._deliver(row)

    def _deliver(self, row: Row) -> bool:
        if self._try(row["title"], row["body"], notifications.URGENCIES[row["urgency"]]):
            self._settle(row, "notified")
            # What failed may only have met an outage, unless it has failed again and again.
            self._passed_over = {each for each in self._passed_over if self._refusals[each] > FAILING}
            return True
        self._refusals[row["id"]] += 1
        self._passed_over.add(row["id"])
        if row["closed"] is not None and time.time_ns() - row["queued"] > GIVEN_UP:
            self._settle(row, "not delivered")
        return False

    def _settle(self, row: Row, outcome: str) -> None:
        self._refusals.pop(row["id"], None)
        try:
            with self._store.transaction() as db:
                notifications.settle(db, row["id"], self.recipient.key, self._keys)
                manager.log(db, row["alarm"], outcome, comment=self.recipient.name)
        except StoreUnavailableError:
            self._unnoted.add(row["id"])

    def _tell_of_store(self) -> None:
        """A store that cannot be written even in memory can hold no alarm about that."""
        problem, now = self._store_problem(), time.time()
        if problem and now - self._told_of_store >= self.target.repeat:
            body = f"No device is being watched. The store {problem}."
            if self._try("CRITICAL wavetwin: store failed", body, "critical"):
                self._told_of_store = now

    def _try(self, title: str, body: str, urgency: str) -> bool:
        sent = self.recipient.send(title, body, urgency)
        self.failures = 0 if sent else self.failures + 1
        self._retry_at = 0.0 if sent else time.monotonic() + min(POLL * 2 ** min(self.failures, 10), LONGEST_RETRY)
        return sent


def notifiers(targets: Sequence[Target], store: Store, store_problem: Callable[[], str | None]) -> Iterator[Notifier]:
    for target in targets:
        recipients = recipients_of(target)
        yield from (
            Notifier(target, one, [each.key for each in recipients], store, store_problem) for one in recipients
        )


def failing_targets(every: Sequence[Notifier]) -> list[str]:
    """Those at which nobody can be reached."""
    reached = {each.target.name for each in every if not each.is_failing}
    return [name for name in dict.fromkeys(each.target.name for each in every) if name not in reached]


def undelivered(db: Connection, every: Sequence[Notifier]) -> dict[str, list[str]]:
    """The titles of a few messages that wait: by target where that fails as a whole, and else by recipient."""
    whole = failing_targets(every)
    return {
        each.target.name if each.target.name in whole else each.recipient.name: [
            row["title"] for row in each.waiting(db, 5)
        ]
        for each in every
        if each.is_failing
    }
