"""Sending the messages that are queued in the store, through Apprise or to a plain webhook."""

import contextlib
import functools
import logging
import re
import threading
import time
from collections.abc import Callable
from urllib.parse import unquote

import urllib3

from wavetwin_edge.core.errors import InputError
from wavetwin_services.alarms import manager
from wavetwin_services.alarms.conditions import UNDELIVERED
from wavetwin_services.site.settings import Target
from wavetwin_services.store import alarms, notifications
from wavetwin_services.store.database import Store, StoreUnavailableError

POLL = 0.25  # s
LONGEST_RETRY = 60.0  # s
FAILING = 3  # attempts in a row, after which a target raises an alarm


def connect(target: Target) -> Callable[[str, str], bool]:
    """A function that sends a title and a body, and says whether that worked."""
    import apprise

    url, sender = target.resolve(), apprise.Apprise()
    is_web = re.match(r"https?://[^/\s]+", url, re.IGNORECASE)
    # Apprise knows the web addresses of some chat services, and the form that each wants.
    if is_web and "${" not in url and not _is_known_service(url):
        return functools.partial(_post, url)
    if "${" in url or not sender.add(url):
        raise InputError(f"notify {target.name!r}: Apprise does not understand its URL, or a variable in it is not set")
    return lambda title, body: bool(sender.notify(body, title, apprise.NotifyType.WARNING, apprise.NotifyFormat.TEXT))


def _is_known_service(url: str) -> bool:
    import apprise

    log = logging.getLogger("apprise")
    log.disabled = True  # it would log an unknown URL as an error
    try:
        return bool(apprise.plugins.url_to_dict(url))  # type: ignore[no-untyped-call]
    finally:
        log.disabled = False


def _post(url: str, title: str, body: str) -> bool:
    """To a plain webhook. Most chat servers show `text`."""
    try:
        login = urllib3.util.parse_url(url).auth
        headers = urllib3.make_headers(basic_auth=login and unquote(login))
        content = {"title": title, "message": body, "text": f"{title}\n{body}"}
        return urllib3.request("POST", url, json=content, headers=headers, timeout=10, retries=False).status < 300
    except (urllib3.exceptions.HTTPError, OSError):
        return False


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
            with contextlib.suppress(StoreUnavailableError), self._store.view() as db:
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
        """A store that cannot be written even in memory can hold no alarm about that."""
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
