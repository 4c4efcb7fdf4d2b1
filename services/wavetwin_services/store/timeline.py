"""The logbook, what became of each alarm, and the gaps in the samples, as one list."""

from wavetwin_edge.core.samples import LATEST, SECOND
from wavetwin_services.store import logbook
from wavetwin_services.store.database import Connection, Row

LOGBOOK, ALARM_LOG, GAPS = range(3)  # the sources
SHORTEST_GAP = 10 * SECOND

Place = tuple[int, int, int]  # an entry's time, source and id, by which they are ordered
NEWEST: Place = LATEST, 0, 0

# What operators do about alarms is in the logbook, and deliveries would drown the rest.
_SOURCES = (
    f"SELECT time, {LOGBOOK} AS source, id, at, device, kind, text, who, comment, '' AS subject, NULL AS priority"
    " FROM logbook",
    f"""SELECT time, {ALARM_LOG} AS source, alarm_log.id, at, device,
        iif(kind IN ('link_silent', 'broker_unreachable'), 'outage', 'alarm') AS kind,
        action AS text, who, comment, kind AS subject, priority
    FROM alarm_log CROSS JOIN alarms ON alarms.id = alarm
    WHERE action NOT IN ('notified', 'acknowledged', 'cleared', 'shelved')
        AND (action != 'unshelved' OR who = :system)""",
    f"""SELECT start AS time, {GAPS} AS source, rowid AS id, end AS at, device, 'outage' AS kind, '' AS text,
        :system AS who, '' AS comment, 'data_gap' AS subject, NULL AS priority
    FROM events WHERE events.kind = 'data_gap' AND NOT retracted AND end - start >= {SHORTEST_GAP}""",
)


def place_of(row: Row) -> Place:
    return row["time"], row["source"], row["id"]


def newest(
    db: Connection,
    system: str,
    most: int,
    before: Place = NEWEST,
    device: str | None = None,
    kind: logbook.Kind | None = None,
    words: str = "",
) -> list[Row]:
    """A device's come with the whole site's. `system` is who acts when no operator does. A gap ends `at`."""
    wanted = """time <= :time AND (time, source, id) < (:time, :source, :id)
        AND (:device IS NULL OR device IN (:device, '')) AND (:kind IS NULL OR kind = :kind)
        AND instr(lower(replace(subject, '_', ' ') || ' ' || text || ' ' || comment || ' ' || who), lower(:words))"""
    values = dict(zip(("time", "source", "id"), before, strict=True))
    given = {**values, "system": system, "device": device, "kind": kind, "words": words, "most": most}
    queries = (f"SELECT * FROM ({each}) WHERE {wanted} ORDER BY time DESC, id DESC LIMIT :most" for each in _SOURCES)
    return sorted((row for query in queries for row in db.execute(query, given)), key=place_of, reverse=True)[:most]


def logged_since(db: Connection, device: str, since: int) -> list[Row]:
    """The entries of the logbook that are about this device alone, newest first."""
    query = f"{_SOURCES[LOGBOOK]} WHERE time > ? AND +device = ? ORDER BY time DESC"
    return db.execute(query, (since, device)).fetchall()


def gaps_since(db: Connection, device: str, since: int) -> tuple[int, int]:
    """How many, and their nanoseconds."""
    query = f"""SELECT count(*), coalesce(sum(end - max(start, :since)), 0) FROM events WHERE device = :device
        AND end > :since AND kind = 'data_gap' AND NOT retracted AND end - start >= {SHORTEST_GAP}"""
    count, lasted = db.execute(query, {"device": device, "since": since}).fetchone()
    return count, lasted
