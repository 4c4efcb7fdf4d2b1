"""The outgoing heartbeat, by which another system notices that the service has died."""

import logging
import threading
from collections.abc import Callable

import urllib3

from wavetwin_services.alarms.recipients import ONLY_REDIRECTS
from wavetwin_services.site.settings import Heartbeat

log = logging.getLogger(__name__)


def beat(heartbeat: Heartbeat) -> str | None:
    """What went wrong, if anything."""
    try:
        status = urllib3.request("GET", heartbeat.resolve(), timeout=10, retries=ONLY_REDIRECTS).status
    except (urllib3.exceptions.HTTPError, OSError) as error:
        return type(error).__name__  # its text would show the URL
    return None if status < 300 else f"status {status}"


def run(heartbeat: Heartbeat, is_well: Callable[[], bool], stop: threading.Event) -> None:
    pause, problem = 1.0, None
    while not stop.wait(pause):
        pause = 1.0
        if is_well():
            before, problem, pause = problem, beat(heartbeat), heartbeat.interval
            if problem and problem != before:
                log.warning("The heartbeat could not be sent: %s", problem)
