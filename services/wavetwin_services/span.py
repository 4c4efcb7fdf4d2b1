"""A span of sample time, as `--start` and `--end` give it."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import LATEST, Samples
from wavetwin_edge.core.spellings import content_of
from wavetwin_edge.core.stamps import NO_TIME, StampReader


@dataclass(frozen=True)
class Span:
    """`after` < time <= `until`."""

    after: int = -LATEST - 1
    until: int = LATEST - 1

    @classmethod
    def parse(cls, start: object, end: object) -> "Span":
        """From `start`, and before `end`. Either is UTC unless it says otherwise."""
        bounds = [-LATEST, LATEST]
        for place, (flag, moment) in enumerate({"start": start, "end": end}.items()):
            if moment is not None:
                bounds[place] = int(StampReader(Clock(), f"--{flag}").from_text([str(moment)])[0])
                if bounds[place] == NO_TIME or content_of(str(moment)) == "time of day":
                    raise InputError(f"--{flag} {str(moment)[:40]!r} is not a time such as 2026-03-14T12:00")
        if bounds[0] >= bounds[1]:
            raise InputError("--start must come before --end")
        return cls(bounds[0] - 1, bounds[1] - 1)

    def cut(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in itertools.takewhile(lambda block: block.time[0] <= self.until, blocks):
            if len(within := block.within(self.after, self.until)):
                yield within


ALWAYS = Span()
