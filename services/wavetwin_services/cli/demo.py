"""`wavetwin demo`."""

from pathlib import Path
from typing import Annotated

import typer

from wavetwin_edge.core.errors import InputError
from wavetwin_services.cli.options import PORTS


def demo(
    port: Annotated[int, typer.Option(**PORTS, help="For HTTP.")] = 8080,
    mqtt_port: Annotated[
        int | None, typer.Option(**PORTS, help="For the embedded broker. [default: a free one]")
    ] = None,
    site: Annotated[Path | None, typer.Option(metavar="SITE.toml", help="Only send, to this site's broker.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="With --site: another address of it.")] = None,
    fail: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME@SECONDS",
            help="Break the first device that has the part, such as wire_parted@60. Names as for simulate. Repeatable.",
        ),
    ] = None,
) -> None:
    """Run two simulated devices live, in a sea that builds."""
    from wavetwin_services.demo.run import run_demo, send_demo
    from wavetwin_services.site.settings import settle_site

    if site is None and broker is not None:
        raise InputError("--broker needs --site")
    if site is None:
        run_demo(port, mqtt_port, fail or ())
    else:
        send_demo(settle_site([site], None, {"broker.url": broker}), fail or ())
