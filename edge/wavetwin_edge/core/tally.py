"""What reading a record made of it: how each file was understood, and what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

MOST_WARNINGS = 10  # an archive may have the same fault in every file


@dataclass
class Understood:
    """How one file was read."""

    form: str
    headings: Sequence[str]
    time: str  # in words
    columns: dict[str, str]  # each wanted column's heading
    units: dict[str, str]  # that the file states for them

    def unused(self) -> list[str]:
        """The headings of the columns that are neither wanted nor the time."""
        others = (each.strip() for each in self.headings if each not in self.columns.values())
        return [each for each in others if each and repr(each) not in self.time]


@dataclass
class Tally:
    """Rows and values left out, by cause, with the first place of each; and how far reading has come."""

    skipped: dict[str, tuple[int, str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # what was not understood, or looks wrong
    files_read: int = 0
    understood: Understood | None = None  # of the latest file
    kinds: dict[str, tuple[list[str], Understood]] = field(default_factory=dict)  # the files that were read alike

    def skip(self, cause: str, place: str, count: int = 1) -> None:
        if count:
            so_far, first = self.skipped.get(cause, (0, place))
            self.skipped[cause] = so_far + count, first

    def warn(self, warning: str) -> None:
        if warning not in self.warnings and len(self.warnings) < MOST_WARNINGS:
            self.warnings.append(warning)

    def lines(self) -> list[str]:
        return [f"{cause}: {count} (first: {place})" for cause, (count, place) in self.skipped.items()]

    def sentences(self) -> list[str]:
        """All that the user should be told."""
        return [*(f"Left out {line}" for line in self.lines()), *(f"Warning: {each}" for each in self.warnings)]
