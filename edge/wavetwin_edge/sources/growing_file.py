"""A logger's CSV or TOA5 file, followed as it grows and is rotated."""

import glob
import io
import os
import re
import threading
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.rows import Row, RowReader
from wavetwin_edge.core.samples import EMPTY, Samples, merge
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files import text
from wavetwin_edge.files.ordering import spread_seconds, without_repeats
from wavetwin_edge.sources.base import Delivery, Name, Source

POLL = 0.1  # s
CHUNK = 128 * 1024  # bytes; more than the longest line
SETTLED = 2.0  # s without a write, after which a rotated file is taken as finished
SEAL = 256  # bytes before the position, by which a file is known again


class GrowingFile(Source, frozen=True, tag="file", kw_only=True):
    path: Path  # may hold * and ?
    columns: tuple[Name, ...] = ()
    time: Clock = Clock()

    def label(self) -> str:
        return self.path.name

    def expected_columns(self) -> list[str]:
        return list(self.columns)

    def read(self, position: Any, tally: Tally, stop: threading.Event) -> Iterator[Delivery]:
        # Files are known by inode, which a rename keeps.
        followers = {inode: _Follower(inode, *mark) for inode, mark in (position or {}).items()}
        layout, paths = Layout(self.columns, self.time), dict.fromkeys(followers, self.path)
        while True:
            paths = self._find(paths)
            followers = {inode: followers.get(inode) or _Follower(inode) for inode in paths}
            failures, samples, at_end = [], EMPTY, True
            for inode, path in paths.items():
                try:
                    samples, at_end = followers[inode].read(path, layout, tally, is_newest=inode == list(paths)[-1])
                except (InputError, OSError) as error:
                    failures.append(str(error))  # one unreadable file must not hide those after it
                if len(samples) or not at_end:
                    break
            marks = {inode: [follower.offset, follower.seal] for inode, follower in followers.items()}
            problem = "; ".join(failures or [each.problem for each in followers.values() if each.problem][:1])
            yield Delivery(samples, marks if len(samples) else None, fresh=at_end, problem=problem)
            if stop.wait(0 if len(samples) or not at_end else POLL):
                return

    def _find(self, known: dict[str, Path]) -> dict[str, Path]:
        """Oldest first: the files that match, and what rotation has made of the known ones."""
        pattern = str(self.path).replace("[", "[[]")
        found = {_inode(path): path for path in map(Path, glob.glob(pattern)) if path.is_file()}  # noqa: PTH207
        for inode, path in known.items():
            if inode in found or not path.parent.is_dir():
                continue
            if path.is_file() and _inode(path) == inode:
                found[inode] = path
                continue
            beside = {_inode(each): each for each in path.parent.iterdir() if each.is_file()}
            if renamed := beside.get(inode):
                # Files that were rotated after it, while nobody watched, are named like it but for their numbers.
                shape, since = re.sub(r"\d+", "0", renamed.name), renamed.stat().st_mtime_ns
                found |= {
                    key: each
                    for key, each in beside.items()
                    if re.sub(r"\d+", "0", each.name) == shape and each.stat().st_mtime_ns >= since
                }
        if not found:
            raise FileNotFoundError(f"no file matches {self.path}")
        return dict(sorted(found.items(), key=lambda item: item[1].stat().st_mtime_ns))


def _inode(path: Path) -> str:
    return str(path.stat().st_ino)


@dataclass
class _Follower:
    inode: str
    offset: int = 0  # of the first byte not yet delivered
    seal: int = 0
    problem: str = ""
    _reader: tuple[text.Dialect, RowReader] | None = None
    _idle_at: tuple[int, int] | None = None  # size and time of change when nothing was left to read

    def read(self, path: Path, layout: Layout, tally: Tally, *, is_newest: bool) -> tuple[Samples, bool]:
        """The next whole lines, and whether they reach the end of the file."""
        with path.open("rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            if str(status.st_ino) != self.inode:  # rotated since it was found
                return EMPTY, False
            if self._idle_at == (status.st_size, status.st_mtime_ns):
                return EMPTY, True
            try:
                if self._reader is None and not self._open(file, path, layout, tally):
                    return EMPTY, True
            except InputError as error:
                self.problem, self._idle_at = str(error), (status.st_size, status.st_mtime_ns)
                return EMPTY, True
            # The logger may truncate the file at any moment, so the old seal, the lines and the new seal are one read.
            behind = min(self.offset, SEAL)
            file.seek(self.offset - behind)
            content = file.read(behind + CHUNK)
        if len(content) < behind or _seal(content, behind) != self.seal:  # truncated, or another file on the same inode
            self.offset, self.seal, self._reader = 0, 0, None
            return EMPTY, False
        # A logger may pause in mid-second, so only a file that another has followed is taken as finished.
        finished = not is_newest and time.time() - status.st_mtime > SETTLED
        at_end = len(content) < behind + CHUNK
        samples, used = self._parse(content[behind:], tally, hold=not (finished and at_end))
        self.offset, self.seal, self.problem = self.offset + used, _seal(content, behind + used), ""
        if finished and at_end:
            self._idle_at = status.st_size, status.st_mtime_ns
        return samples, at_end

    def _open(self, file: IO[bytes], path: Path, layout: Layout, tally: Tally) -> bool:
        """False until the header and a first row are whole."""
        file.seek(0)
        head = file.read(text.HEAD_BYTES)
        head = head[: head.rfind(b"\n") + 1]
        if head.count(b"\n") < (5 if b"TOA5" in head[:10] else 2):
            return False
        dialect = text.sniff(io.BytesIO(head), layout, str(path))
        if dialect.encoding.startswith(("utf-16", "utf-32")):
            raise InputError(f"{path}: a growing file must not be {dialect.encoding}")
        reader = dialect.row_reader(layout, str(path), tally)
        lines = head.splitlines(keepends=True)
        for number, line in enumerate(lines[dialect.header_line :], dialect.header_line):
            if not reader.is_data(cells := text.split(line.decode(dialect.encoding, "replace"), dialect.delimiter)):
                reader.note_units(cells)
                continue
            reader.begin(cells)
            if not reader.time_columns:
                raise InputError(f"{path}: found no time column; name it with time.column")
            if (first_row := sum(map(len, lines[:number]))) > self.offset:
                self.offset, self.seal = first_row, _seal(head, first_row)
            self._reader = dialect, reader
            return True
        return False

    def _parse(self, chunk: bytes, tally: Tally, *, hold: bool) -> tuple[Samples, int]:
        assert self._reader is not None
        dialect, reader = self._reader
        lines = chunk[: chunk.rfind(b"\n") + 1].splitlines(keepends=True)
        if not lines and len(chunk) == CHUNK:
            tally.skip("stretches with no end of line", f"byte {self.offset}")
            return EMPTY, CHUNK
        decoded = ((number, line.decode(dialect.encoding, "replace")) for number, line in enumerate(lines))
        rows = list(text.data_rows(decoded, dialect.delimiter))
        complete = _complete_seconds(rows, reader.time_columns[-1]) if hold else len(rows)
        if complete < len(rows) and (complete or len(chunk) < CHUNK):
            lines, rows = lines[: rows[complete][0]], rows[:complete]
        samples = reader.read([(0, cells) for _, cells in rows]) if rows else EMPTY
        return merge([without_repeats(spread_seconds(samples), "the file", tally)]), sum(map(len, lines))


def _complete_seconds(rows: list[Row], column: int) -> int:
    """How many rows come before those of a last whole-second stamp, which more rows may yet share."""
    stamps = [cells[column] if column < len(cells) else "" for _, cells in rows]
    count = len(stamps)
    if count and not re.search(r":\d\d[.,]\d|^\s*\d+[.,]\d+\s*$", stamps[-1]):
        while count and stamps[count - 1] == stamps[-1]:
            count -= 1
    return count


def _seal(content: bytes, end: int) -> int:
    return zlib.crc32(content[max(end - SEAL, 0) : end])
