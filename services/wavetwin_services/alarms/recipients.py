"""Sending one message to one recipient, through Apprise or to a plain webhook."""

import copy
import functools
import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import urllib3

from wavetwin_edge.core.errors import InputError
from wavetwin_services.site.settings import Target

# Apprise's types. On-call services wake people for a failure, and close the incident for a success.
TYPES = {"critical": "failure", "warning": "warning", "advisory": "info", "all clear": "success"}
# urllib3's `retries=False` would turn redirects off too.
ONLY_REDIRECTS = urllib3.Retry(total=None, connect=0, read=0, other=0, status=0, redirect=5)
_LISTS = "targets", "channels", "rooms", "devices"  # in which Apprise's plugins keep their recipients


@dataclass(frozen=True)
class Recipient:
    name: str  # as alarms and logs give it: its target's, and its own where that has several
    key: str  # the same over restarts
    send: Callable[[str, str, str], bool]  # a title, a body and a key of `TYPES`. It says whether that worked


def recipients_of(target: Target) -> list[Recipient]:
    import apprise

    url, sender = target.resolve(), apprise.Apprise()
    is_web = re.match(r"https?://[^/\s]+", url, re.IGNORECASE)
    # Apprise knows the web addresses of some chat services, and the form that each wants.
    if is_web and "${" not in url and not _is_known_service(url):
        return [Recipient(target.name, "all", functools.partial(_post, url))]
    if "${" in url or not sender.add(url):
        raise InputError(f"notify {target.name!r}: Apprise does not understand its URL, or a variable in it is not set")
    singles = dict(single for place in range(len(sender)) for single in _one_by_one(sender[place], place))
    return [
        Recipient(
            target.name + f" ({_public_name(address, number)})" * (len(singles) > 1),
            hashlib.sha256(address.encode()).hexdigest()[:8],
            functools.partial(_notify, apprise.Apprise(plugin)),
        )
        for number, (address, plugin) in enumerate(singles.items(), 1)
    ]


def _one_by_one(plugin: Any, place: int) -> Iterator[tuple[str, Any]]:
    """Apprise fails a whole message if one recipient does. A plugin's length is the number of its calls."""
    for name in _LISTS if len(plugin) > 1 else ():
        if isinstance(addresses := vars(plugin).get(name), list) and len(addresses) == len(plugin):
            for address in addresses:
                setattr(single := copy.copy(plugin), name, [address])
                yield f"{place} {address!r}", single
            return
    yield str(place), plugin


def _public_name(address: str, number: int) -> str:
    """Anything but a mail address may be a secret."""
    mail = re.search(r"[\w.+-]+@[\w.-]+", address)
    return mail[0] if mail else f"recipient {number}"


def _is_known_service(url: str) -> bool:
    import apprise

    log = logging.getLogger("apprise")
    log.disabled = True  # it would log an unknown URL as an error
    try:
        return bool(apprise.plugins.url_to_dict(url))  # type: ignore[no-untyped-call]
    finally:
        log.disabled = False


def _notify(sender: Any, title: str, body: str, urgency: str) -> bool:
    import apprise

    return bool(sender.notify(body, title, apprise.NotifyType(TYPES[urgency]), apprise.NotifyFormat.TEXT))


def _post(url: str, title: str, body: str, urgency: str) -> bool:
    """Most chat servers show `text`."""
    try:
        login = urllib3.util.parse_url(url).auth
        headers = urllib3.make_headers(basic_auth=login and unquote(login))
        content = {"title": title, "message": body, "text": f"{title}\n{body}", "type": TYPES[urgency]}
        reply = urllib3.request("POST", url, json=content, headers=headers, timeout=10, retries=ONLY_REDIRECTS)
    except (urllib3.exceptions.HTTPError, OSError):
        return False
    # A redirect may have led to a login page, which takes anything.
    is_page = bool(reply.retries and reply.retries.history) and re.search(rb"<(html|form)\b", reply.data, re.IGNORECASE)
    return reply.status < 300 and not is_page
