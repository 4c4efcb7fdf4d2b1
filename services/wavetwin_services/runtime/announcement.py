"""What a service says at its start: whom it will wake, and which limits nobody has set."""

import logging
from collections.abc import Iterable

from wavetwin import Device
from wavetwin.limits import coverage
from wavetwin_services.formatting import amount, duration
from wavetwin_services.site.settings import Site

log = logging.getLogger(__name__)


def announce(site: Site, devices: Iterable[Device]) -> None:
    """A target's URL is left out, as it often holds a secret."""
    for target in site.notify:
        when = f"once unacknowledged for {duration(target.after)}" if target.after else "at once"
        which = "critical alarms" if target.priority == "critical" else f"alarms from {target.priority} up"
        log.info("Will wake %s, %s, for %s.", target.name, when, which)
    if not site.notify:
        log.warning("Nobody will be woken: alarms show only in the console. Add a [[notify]] table to a site file.")
    for device in devices:
        unseen = coverage.unwatched(device, [])
        defaults = [rule for rule in device.default_limits() if rule.kind not in unseen]
        if listed := ", ".join(
            f"{rule.kind} ({amount(rule.limit, device.unit_of(rule.quantity))})" for rule in defaults
        ):
            log.info("%s: these limits are only defaults: %s.", device.id, listed)
        if unseen:
            log.warning("%s: its sensors cannot watch %s.", device.id, ", ".join(unseen))
