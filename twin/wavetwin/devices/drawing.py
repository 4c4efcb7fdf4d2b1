"""How a device is shown: its picture in the console, and which quantities go where."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from wavetwin.devices.instrumentation import Instrumented


@dataclass(frozen=True)
class Family:
    """Quantities that share a plot."""

    title: str
    pattern: str  # a regular expression for their whole names
    unit: str


class Drawable(Instrumented):
    # For a kind whose quantities differ from device to device, in place of `quantities` and `event_quantities`.
    families: ClassVar[Sequence[Family]] = ()
    event_families: ClassVar[Mapping[str, Family]] = {}  # by the last word of the events' names

    def schematic(self) -> str | None:
        """An SVG drawing that the console moves with the estimates. `web/static/schematic.js` lists how."""
        return None

    def main_quantities(self) -> list[str]:
        """Those that matter most, in order. The console folds the rest away, and the report plots them last."""
        return list(self.quantities)
