"""What every source has."""

import importlib
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec

from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import Samples
from wavetwin_edge.core.settings import Table
from wavetwin_edge.core.tally import Tally

Name = Annotated[str, msgspec.Meta(min_length=1, max_length=200)]


@dataclass(frozen=True)
class Delivery:
    samples: Samples
    position: Any = None  # spooled with the samples, and handed back to `read` after a restart
    fresh: bool = True  # just measured
    problem: str = ""  # one that does not stop the source


class Source(Table, frozen=True, tag_field="type"):
    """A `[[sources]]` table."""

    name: Name | None = None

    def label(self) -> str:
        raise NotImplementedError

    def expected_columns(self) -> list[str]:
        """Those that its settings name."""
        return []

    def read(self, position: Any, tally: Tally, stop: threading.Event) -> Iterator[Delivery]:
        """Yields at least an empty delivery once it works. On any failure it raises, and is called again."""
        raise NotImplementedError


def extra(module: str, name: str) -> Any:
    """A heavy library, which is installed only where it is needed."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"it needs the extra {name!r}: pip install './edge[{name}]'") from None


class ArrivalClock:
    """Stamps from this computer's clock, to the millisecond. No two are the same."""

    def __init__(self) -> None:
        self._last = 0

    def stamp(self) -> int:
        now = time.time_ns() // 10**6 * 10**6
        # If the clock is set back, follow it: running ahead would be wrong for longer.
        self._last = self._last + 1000 if -(10**9) < now - self._last <= 0 else now
        return self._last
