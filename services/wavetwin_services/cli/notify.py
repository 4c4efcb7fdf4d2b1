"""`wavetwin notify`."""

from pathlib import Path
from typing import Annotated

import typer

from wavetwin_edge.core.errors import InputError


def notify(site: Annotated[Path, typer.Argument(metavar="SITE.toml")]) -> None:
    """Send a test message to every recipient of notifications, and one heartbeat."""
    from wavetwin_edge.core.settings import load_settings
    from wavetwin_services.alarms.heartbeat import beat
    from wavetwin_services.alarms.recipients import recipients_of
    from wavetwin_services.site.settings import Site

    settings = load_settings(site, Site)
    if not settings.notify and not settings.heartbeat:
        raise InputError(f"{site}: there is no [[notify]] or [heartbeat] table")
    text = "wavetwin: test message", "This is a test. Nothing is wrong.", "critical"  # to show that it wakes
    sent = {each.name: each.send(*text) for target in settings.notify for each in recipients_of(target)}
    if settings.heartbeat:
        sent["the heartbeat"] = beat(settings.heartbeat) is None
    for name, worked in sent.items():
        print(f"{name}: {'sent' if worked else 'FAILED'}")
    raise typer.Exit(0 if all(sent.values()) else 1)
