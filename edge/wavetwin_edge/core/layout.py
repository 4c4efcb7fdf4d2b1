"""What to look for in a file."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from wavetwin_edge.core.clock import Clock, find_time_columns
from wavetwin_edge.core.columns import no_such_column, place_of


@dataclass(frozen=True)
class Layout:
    columns: Sequence[str]  # none means all that the file has
    clock: Clock = field(default_factory=Clock)
    may_lack: bool = False  # some of the columns, which other files then have
    optional: Collection[str] = ()  # of the columns, those that no file need have

    @classmethod
    def of(cls, needed: Sequence[str], optional: Sequence[str], clock: Clock) -> "Layout":
        """A device's sensors are needed. Its channels are not, so that older records can still be read."""
        extra = [name for name in dict.fromkeys(optional) if name not in needed]
        return cls([*needed, *extra], clock, optional=tuple(extra))

    def find(self, header: Sequence[str], source: str) -> dict[str, str]:
        """The heading of each wanted column that the file has."""
        if not self.columns:
            return {heading.strip(): heading for heading in header if heading.strip()}
        places = {name: place_of(name, header, source, self.columns) for name in self.columns}
        missing = [name for name, place in places.items() if place is None]
        needed = [name for name in missing if name not in self.optional]
        if len(missing) == len(places) or (needed and not self.may_lack):
            raise no_such_column(missing[0], header, source)
        return {name: header[place] for name, place in places.items() if place is not None}

    def clock_for(self, header: Sequence[str], found: Collection[str]) -> Clock:
        """A file with only some of the columns, and not the named time, is from another logger with its own ways."""
        clock = self.clock
        needed = {*self.columns} - {*self.optional} or {*self.columns}
        if needed <= {*found}:
            return clock
        if clock.column is None:
            foreign = clock.rate is not None and bool(find_time_columns(header, Clock(), ""))
        else:
            foreign = place_of(clock.column, header, "") is None
        return Clock(timezone=clock.timezone) if foreign else clock
