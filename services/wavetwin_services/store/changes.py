"""Following the estimates as they are written and rewritten."""

from wavetwin_services.store.database import Connection

MOST_SAMPLES = 50_000  # in one round


def touched(db: Connection, cursor: int, width: int) -> tuple[list[tuple[str, int, int]], int, bool]:
    """The spans of whole buckets that blocks after `cursor` touch, as (device, after, until).

    Also the next cursor, and whether more is waiting.
    """
    spans: dict[str, list[list[int]]] = {}
    total = 0
    for row in db.execute("SELECT id, device, first, last, count FROM estimates WHERE id > ? ORDER BY id", (cursor,)):
        first, last, known = row["first"] // width, row["last"] // width, spans.setdefault(row["device"], [])
        if known and known[-1][0] <= first <= known[-1][1] + 1:
            known[-1][1] = max(known[-1][1], last)
        else:
            known.append([first, last])
        cursor, total = row["id"], total + row["count"]
        if total >= MOST_SAMPLES:
            break
    whole = [
        (device, first * width - 1, (last + 1) * width - 1) for device, each in spans.items() for first, last in each
    ]
    return whole, cursor, total >= MOST_SAMPLES
