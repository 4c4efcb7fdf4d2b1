"""Rows of numbers over time, kept in blocks."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavetwin_edge.core.samples import EMPTY, HOUR, LATEST, MINUTE, SECOND, Samples, concatenate, count_conflicts, merge
from wavetwin_services.store.database import Connection
from wavetwin_services.store.packing import SMALL_BLOCK, pack, unpack

BLOCK_ROWS = 2000
BEGINNING = -LATEST - 1


@dataclass(frozen=True)
class Series:
    """One table of blocks. Spans of time are `after` < time <= `until`."""

    table: str
    number: str  # how values are kept
    longest_step: int = MINUTE  # a block ends at a longer one, so that filling a hole rewrites little

    def blocks(self, db: Connection, device: str, after: int = BEGINNING, until: int = LATEST) -> Iterator[Samples]:
        for row in self._rows(db, device, after, until):
            if len(samples := unpack(row["block"]).within(after, until)):
                yield samples

    def read(self, db: Connection, device: str, after: int, until: int = LATEST, most: int | None = None) -> Samples:
        blocks, count = [], 0
        for row in self._rows(db, device, after, until):
            blocks.append(row["block"])
            count += row["count"] * (row["first"] > after)
            if most is not None and count >= most:
                break
        samples = unpack(*blocks).within(after, until)
        return samples[:most] if most is not None and len(samples) > most else samples if len(samples) else EMPTY

    def latest(self, db: Connection, device: str) -> int | None:
        latest: int | None = db.execute(f"SELECT max(last) FROM {self.table} WHERE device = ?", (device,)).fetchone()[0]
        return latest

    def count(self, db: Connection, device: str, after: int, until: int) -> int:
        """Of the rows in the blocks that end within the span."""
        query = f"SELECT total(count) FROM {self.table} WHERE device = ? AND last > ? AND last <= ?"
        return int(db.execute(query, (device, after, until)).fetchone()[0])

    def newest_block(self, db: Connection) -> int | None:
        """Its id, which rises with every write for any device."""
        newest: int | None = db.execute(f"SELECT max(id) FROM {self.table}").fetchone()[0]
        return newest

    def earliest(self, db: Connection, device: str) -> int | None:
        row = db.execute(f"SELECT first FROM {self.table} WHERE device = ? ORDER BY last", (device,)).fetchone()
        return None if row is None else int(row[0])

    def add(self, db: Connection, device: str, samples: Samples, revision: int) -> tuple[Samples, int]:
        """Merge in rows of rising time. Values already stored stand.

        Returns the rows that brought something new, and how many values differed from stored ones.
        """
        news, conflicts = [], 0
        for piece in _cut(samples, self.longest_step):
            rows = list(self._rows(db, device, int(piece.time[0]) - 1, int(piece.time[-1])))
            if not rows:
                news.append(piece)
                self._insert(db, device, piece, revision)
                continue
            stored = unpack(*(row["block"] for row in rows))
            merged = merge([stored, piece])
            conflicts += count_conflicts(merged, piece)
            known = np.full(len(merged), -1)
            known[np.searchsorted(merged.time, stored.time)] = _values_per_row(stored)
            if (is_new := _values_per_row(merged) > known).any():
                news.append(merged[is_new])
                self._delete(db, rows)
                self._insert(db, device, merged, revision)
        return concatenate(news), conflicts

    def replace(self, db: Connection, device: str, after: int, samples: Samples, revision: int) -> None:
        """Make `samples` all that there is from `after` to their end."""
        until = int(samples.time[-1])
        rows = list(self._rows(db, device, after, until))
        self._delete(db, rows)
        for row in rows:
            if row["first"] <= after or row["last"] > until:
                stored = unpack(row["block"])
                self._insert(db, device, stored[stored.time <= after], row["revision"])
                self._insert(db, device, stored[stored.time > until], row["revision"])
        self._insert(db, device, samples, revision)

    def truncate(self, db: Connection, device: str, after: int) -> None:
        rows = list(self._rows(db, device, after, LATEST))
        self._delete(db, rows)
        for row in rows[:1]:
            stored = unpack(row["block"])
            self._insert(db, device, stored[stored.time <= after], row["revision"])

    def compact(self, db: Connection, device: str) -> None:
        """Join the small blocks that live data leave at the end, once they make a large one."""
        newest = db.execute(f"SELECT * FROM {self.table} WHERE device = ? ORDER BY last DESC", (device,))
        rows: list[Any] = []
        for row in newest:
            apart = bool(rows) and (
                row["revision"] != rows[0]["revision"] or rows[0]["first"] - row["last"] > self.longest_step
            )
            if row["count"] >= SMALL_BLOCK or apart or len(rows) == BLOCK_ROWS:
                break
            rows.insert(0, row)
        newest.close()
        if sum(row["count"] for row in rows) >= SMALL_BLOCK:
            self._delete(db, rows)
            # With the highest of their ids, it is news only to those who had not seen all of its parts.
            joined = unpack(*(row["block"] for row in rows))
            self._write(db, max(row["id"] for row in rows), device, joined, rows[0]["revision"])

    def expire(self, db: Connection, device: str, before: int, highest_id: int = LATEST) -> None:
        old = f"SELECT id FROM {self.table} WHERE device = ? AND last < ? AND +id <= ? LIMIT 2000"
        db.execute(f"DELETE FROM {self.table} WHERE id IN ({old})", (device, before, highest_id))

    def _rows(self, db: Connection, device: str, after: int, until: int) -> Iterator[Any]:
        query = f"SELECT * FROM {self.table} WHERE device = ? AND last > ? ORDER BY last"
        for row in db.execute(query, (device, after)):
            if row["first"] > until:
                return
            yield row

    def _delete(self, db: Connection, rows: Sequence[Any]) -> None:
        if rows:
            ids = json.dumps([row["id"] for row in rows])
            db.execute(f"DELETE FROM {self.table} WHERE id IN (SELECT value FROM json_each(?))", (ids,))

    def _insert(self, db: Connection, device: str, samples: Samples, revision: int) -> None:
        for piece in _cut(samples, self.longest_step):
            self._write(db, None, device, piece, revision)

    def _write(self, db: Connection, block_id: int | None, device: str, samples: Samples, revision: int) -> None:
        values = (
            block_id,
            device,
            int(samples.time[0]),
            int(samples.time[-1]),
            len(samples),
            revision,
            pack(samples, self.number),
        )
        db.execute(f"INSERT INTO {self.table} VALUES (?, ?, ?, ?, ?, ?, ?)", values)


def _cut(samples: Samples, longest_step: int) -> Iterator[Samples]:
    if 0 < len(samples) <= BLOCK_ROWS and samples.time[-1] - samples.time[0] <= longest_step:
        yield samples
        return
    start = 0
    for stop in [*(np.flatnonzero(np.diff(samples.time) > longest_step) + 1), len(samples)]:
        yield from samples[start:stop].pieces(BLOCK_ROWS)
        start = stop


def _values_per_row(samples: Samples) -> Any:
    return sum((~np.isnan(values) for values in samples.columns.values()), np.zeros(len(samples), int))


SAMPLES = Series("samples", "<f8")  # exactly as sent
STRAYS = Series("strays", "<f8")  # samples whose time cannot be right; kept, but not estimated from
ESTIMATES = Series("estimates", "<f4")  # seven digits, far more than any estimate has
ENVELOPES = {  # the lows and highs of the estimates, by the width of their buckets
    2 * SECOND: Series("outline_2s", "<f4", HOUR),
    MINUTE: Series("outline_minutes", "<f4", 24 * HOUR),
    HOUR: Series("outline_hours", "<f4", 240 * HOUR),
}
FINEST = min(ENVELOPES)
