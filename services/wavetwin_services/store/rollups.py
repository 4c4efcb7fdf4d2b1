"""What is kept of each minute for the sea state and for fatigue."""

import json
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from wavetwin import Device
from wavetwin.analysis.fatigue import Curve, FatigueDamage, join
from wavetwin_edge.core.samples import HOUR, LATEST, MINUTE, Values
from wavetwin_services.store.database import Connection


def write_waves(db: Connection, device: str, minutes: Mapping[int, Values]) -> None:
    """Each minute's elevation in m on an even grid, by its start."""
    rows = [(device, start, elevation.astype("<f4").tobytes()) for start, elevation in minutes.items()]
    db.executemany("REPLACE INTO waves VALUES (?, ?, ?)", rows)


def read_waves(db: Connection, device: str, after: int, until: int) -> list[Values]:
    query = "SELECT elevation FROM waves WHERE device = ? AND start > ? AND start <= ? ORDER BY start"
    return [np.frombuffer(row[0], "<f4") for row in db.execute(query, (device, after, until))]


def write_fatigue(db: Connection, device: Device, curve: Curve, minutes: Mapping[int, FatigueDamage]) -> None:
    """Each minute's by its start. Their hours are joined anew, so that a long trial is quick to add up."""

    def write(width: int, start: int, damage: FatigueDamage) -> None:
        row = _key(device, curve), width, start, curve.exponent, json.dumps(asdict(damage))
        db.execute("REPLACE INTO wear VALUES (?, ?, ?, ?, ?)", row)

    for start, damage in minutes.items():
        write(MINUTE, start, damage)
    for hour in {start // HOUR * HOUR for start in minutes}:
        write(HOUR, hour, _joined(db, device, curve, MINUTE, hour, hour + HOUR))


def read_fatigue(db: Connection, device: Device, curve: Curve) -> FatigueDamage:
    """All that there has been."""
    return _joined(db, device, curve, HOUR, -LATEST, LATEST)


def _key(device: Device, curve: Curve) -> str:
    """For the `device` column, as the table has none for the quantity. No id holds a slash."""
    return f"{device.id}/{curve.quantity}"


def _joined(db: Connection, device: Device, curve: Curve, width: int, start: int, stop: int) -> FatigueDamage:
    # Release 0.1 kept the one load of `fatigue_curve` under the bare id. Its rows stand unless counted again since.
    single = device.fatigue_curve()
    keys = [device.id] if single and single.quantity == curve.quantity else []
    query = """SELECT start, counted FROM wear
        WHERE device = ? AND width = ? AND start >= ? AND start < ? AND exponent = ?"""
    counted = {
        row["start"]: row["counted"]
        for key in (*keys, _key(device, curve))
        for row in db.execute(query, (key, width, start, stop, curve.exponent))
    }
    return join([FatigueDamage(**json.loads(counted[each])) for each in sorted(counted)], curve.exponent)
