"""`wavetwin new`."""

from pathlib import Path
from typing import Annotated

import typer

from wavetwin_edge.core.errors import InputError


def new(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="Such as owc; or monitor, for channels only.")],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Take columns and units from this data file.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DEVICE.toml", help="The file to write. [default: print it]")
    ] = None,
) -> None:
    """Write a commented device file to start from."""
    from wavetwin_services.replaying.drafting import draft

    if out is not None and out.exists():
        raise InputError(f"{out} already exists; `new` replaces nothing")
    text = draft(kind, source)
    if out is None:
        print(text, end="")
    else:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(text, encoding="utf-8")
        print(f"Wrote {out}. Put in your own figures, and then run: wavetwin check {out} {source or ''}".strip())
