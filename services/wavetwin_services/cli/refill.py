"""`wavetwin refill`."""

import contextlib

from wavetwin_edge.core.errors import InputError
from wavetwin_services.cli.options import DataFolder


def refill(data: DataFolder) -> None:
    """Have the service write the whole store to InfluxDB again. Stop the service first."""
    from wavetwin_services.integrations.influx.feed import CURSORS
    from wavetwin_services.store.database import FILE_NAME, Store
    from wavetwin_services.store.notes import drop_notes

    if not (data / FILE_NAME).is_file():
        raise InputError(f"{data}: no store here; give the folder that `wavetwin serve --data` wrote")
    with contextlib.closing(Store(data)) as store, store.transaction() as db:
        drop_notes(db, CURSORS)
    print("At its next start, the service writes everything to InfluxDB again.")
