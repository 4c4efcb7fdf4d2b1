"""Each twin's saved state, and the checkpoints from which its estimates can be redone."""

from typing import NamedTuple

from wavetwin_services.store.database import Connection


class SavedTwin(NamedTuple):
    head: int  # the latest sample taken in
    stale_from: int | None  # the earliest sample that came too late for the estimates
    state: bytes


class Checkpoint(NamedTuple):
    time: int
    state: bytes


def read(db: Connection, device: str) -> SavedTwin | None:
    row = db.execute("SELECT head, stale_from, state FROM twins WHERE device = ?", (device,)).fetchone()
    return None if row is None else SavedTwin(*row)


def write(db: Connection, device: str, twin: SavedTwin) -> None:
    db.execute(
        """INSERT INTO twins VALUES (:device, :head, :stale_from, :state)
        ON CONFLICT DO UPDATE SET head = :head, stale_from = :stale_from, state = :state""",
        {"device": device, **twin._asdict()},
    )


def mark_stale(db: Connection, device: str, stale_from: int | None) -> None:
    db.execute("UPDATE twins SET stale_from = ? WHERE device = ?", (stale_from, device))


def checkpoint_before(db: Connection, device: str, time: int) -> Checkpoint | None:
    query = "SELECT time, state FROM checkpoints WHERE device = ? AND time < ? ORDER BY time DESC"
    row = db.execute(query, (device, time)).fetchone()
    return None if row is None else Checkpoint(*row)


def write_checkpoint(db: Connection, device: str, checkpoint: Checkpoint) -> None:
    db.execute("REPLACE INTO checkpoints VALUES (?, ?, ?)", (device, *checkpoint))


def drop_checkpoints(db: Connection, device: str, after: int, until: int) -> None:
    db.execute("DELETE FROM checkpoints WHERE device = ? AND time > ? AND time <= ?", (device, after, until))


def thin_checkpoints(db: Connection, device: str, after: int, until: int, apart: int) -> None:
    """Keep the first in each span of `apart` ns."""
    db.execute(
        """DELETE FROM checkpoints WHERE device = ?1 AND time > ?2 AND time <= ?3 AND EXISTS (
            SELECT 1 FROM checkpoints AS other
            WHERE other.device = ?1 AND other.time < checkpoints.time AND other.time >= checkpoints.time / ?4 * ?4
        )""",
        (device, after, until, apart),
    )
