"""Which device file, and so which limits, were in force when. Times are those of the samples."""

import bisect
import functools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wavetwin import Device, DeviceError
from wavetwin.devices.rules import Rule
from wavetwin_edge.core.columns import select_columns
from wavetwin_edge.core.samples import LATEST, Samples, Values
from wavetwin_services.site.device_files import columns_of, parsed
from wavetwin_services.store import revisions
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import BEGINNING

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Era:
    after: int  # it holds for the samples after this time
    revision: int
    text: str | None  # of an earlier device file
    latest: Device

    @functools.cached_property
    def device(self) -> Device:
        try:
            return self.latest if self.text is None else parsed(self.text)
        except DeviceError as error:  # such as a kind that is no longer installed
            log.warning("Revision %d is taken to be the present device file: %s", self.revision, error)
            return self.latest

    @functools.cached_property
    def rules(self) -> dict[str, Rule]:
        return {rule.kind: rule for rule in self.device.rules()}

    def readings(self, samples: Samples) -> dict[str, Values]:
        """By quantity or channel, in SI units."""
        return self.device.to_si(select_columns(samples, self._columns).columns)

    @functools.cached_property
    def _columns(self) -> list[str]:
        return columns_of(self.device)


class Eras:
    def __init__(self, eras: Sequence[Era]) -> None:
        self._eras, self._edges, self.latest = eras, [era.after for era in eras[1:]], eras[-1]

    @classmethod
    def of(cls, device: Device) -> "Eras":
        """One for all time."""
        return cls([Era(BEGINNING, 0, None, device)])

    @classmethod
    def stored(cls, db: Connection, latest: Device) -> "Eras":
        """`latest` is the device of the newest revision."""
        eras: list[Era] = []
        for row in revisions.in_force(db, latest.id):
            if not eras or row["after"] < eras[0].after:
                eras.insert(0, Era(row["after"], row["id"], row["text"] if eras else None, latest))
        return cls(eras) if eras else cls.of(latest)

    def at(self, time: int) -> Era:
        return self._eras[bisect.bisect_left(self._edges, time)]

    def rule(self, kind: str, time: int) -> Rule | None:
        return self.at(time).rules.get(kind)

    def spans(self, after: int, until: int) -> Iterator[tuple[int, int, Era]]:
        """The pieces of a span, each with its era."""
        for era, start, end in zip(self._eras, [BEGINNING, *self._edges], [*self._edges, LATEST], strict=True):
            if max(start, after) < min(end, until):
                yield max(start, after), min(end, until), era

    def levels(self, after: int, until: int) -> list[tuple[int, int, Rule]]:
        """Each rule, with the part of a span in which it stayed the same."""
        found: list[tuple[int, int, Rule]] = []
        for start, end, era in self.spans(after, until):
            for rule in era.rules.values():
                same = next((each for each in found if each[1:] == (start, rule)), None)
                if same:
                    found.remove(same)
                found.append((same[0] if same else start, end, rule))
        return found
