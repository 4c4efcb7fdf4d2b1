"""Samples into the store, exactly as they were sent."""

from wavetwin_edge.core.samples import Samples, count_conflicts, iso, merge
from wavetwin_services.ingest.clock_checks import ClockChecks
from wavetwin_services.store import dead_letters
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import SAMPLES


def store_samples(
    db: Connection, device: str, revision: int, samples: Samples, clock: ClockChecks, head: int
) -> Samples:
    """Returns the rows that brought something new. `head` is the twin's time."""
    merged = merge([samples])
    new, conflicts = SAMPLES.add(db, device, clock.without_strays(db, merged, head), revision)
    if conflicts := conflicts + (len(merged) < len(samples) and count_conflicts(merged, samples)):
        reason = f"other values are stored for the times from {iso(merged.time[0])}; are the stamps fine enough?"
        dead_letters.keep(db, "conflicting", device, reason, b"", conflicts)
    return new
