"""Slow figures over time: sea state, limits and health."""

import json
from collections.abc import Mapping
from typing import Any

from wavetwin_services.store.database import Connection


def write(db: Connection, device: str, measurement: str, time: int, fields: Mapping[str, Any]) -> None:
    db.execute("REPLACE INTO figures VALUES (NULL, ?, ?, ?, ?)", (device, measurement, time, json.dumps(fields)))


def latest(db: Connection, device: str, measurement: str) -> dict[str, Any]:
    query = "SELECT fields FROM figures WHERE device = ? AND measurement = ? ORDER BY time DESC"
    row = db.execute(query, (device, measurement)).fetchone()
    return json.loads(row[0]) if row else {}
