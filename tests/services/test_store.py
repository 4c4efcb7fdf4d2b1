import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.trials import assert_same_samples
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.store import alarms, database, dead_letters
from wavetwin_services.store.series import SAMPLES


def memory():
    db = sqlite3.connect(":memory:")
    db.row_factory = sqlite3.Row
    for script in database.MIGRATIONS:
        db.executescript(script.read_text())
    return db


@given(
    st.lists(
        st.tuples(st.integers(0, 3000), st.integers(1, 2500), st.sampled_from([1, 3, 900]), st.sampled_from("ab")),
        min_size=1,
        max_size=8,
    )
)
def test_samples_in_any_order_and_overlap_are_each_stored_once(writes):
    db, expected = memory(), {}
    for number, (start, count, step, column) in enumerate(writes):
        time = np.arange(start, start + count, step) * SECOND // 10
        new, _ = SAMPLES.add(db, "pier", Samples(time, {column: np.full(len(time), float(number))}), 1)
        assert new.time.tolist() == [each for each in time.tolist() if column not in expected.get(each, {})]
        for each in time.tolist():
            expected.setdefault(each, {}).setdefault(column, number)
        SAMPLES.compact(db, "pier")
    times, names = sorted(expected), {column for *_, column in writes}
    columns = {name: np.array([expected[time].get(name, np.nan) for time in times]) for name in names}
    assert_same_samples(SAMPLES.read(db, "pier", -1), Samples(np.array(times), columns))


def test_what_is_set_aside_is_all_counted_in_bounded_space():
    db = memory()
    for _ in range(1500):
        dead_letters.keep(db, "malformed", "topic", "why", bytes(100_000))
    assert dead_letters.counts(db) == {"malformed": 1500}
    assert tuple(db.execute("SELECT count(*), max(length(content)) FROM set_aside").fetchone()) == (1000, 2000)


def test_a_second_writer_is_locked_out_until_the_first_is_gone(tmp_path):
    first = database.Store(tmp_path)
    with pytest.raises(InputError, match="another wavetwin service"):
        database.Store(tmp_path)
    first.close()
    database.Store(tmp_path).close()


def test_a_store_is_migrated_forwards_and_never_opened_by_an_older_release(tmp_path, monkeypatch):
    database.Store(tmp_path).close()
    (tmp_path / "next.sql").write_text("CREATE TABLE newer (x)")
    with monkeypatch.context() as later:
        later.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, tmp_path / "next.sql"])
        database.Store(tmp_path).close()
        with database.snapshot(tmp_path) as db:
            assert db.execute("SELECT * FROM newer").fetchall() == []
    with pytest.raises(InputError, match="upgrade wavetwin"):
        database.Store(tmp_path)


def test_an_alarm_acknowledged_in_a_store_of_version_1_keeps_the_peak_that_was_accepted(tmp_path, monkeypatch):
    common = {"device": "pier", "sensor": "", "priority": "critical", "message": "", "peak": 40.7e3}
    common |= dict.fromkeys(("active", "count", "raised", "announced", "late"), 1)
    with monkeypatch.context() as released:
        released.setattr(database, "MIGRATIONS", database.MIGRATIONS[:1])
        store = database.Store(tmp_path)
        with store.transaction() as db:
            alarms.insert(db, {**common, "kind": "wire_overload", "acknowledged": 1})
            alarms.insert(db, {**common, "kind": "wire_snap", "acknowledged": 0})
        store.close()
    database.Store(tmp_path).close()
    with database.snapshot(tmp_path) as db:
        assert [(row["accepted_peak"], row["latches"]) for row in alarms.open_alarms(db)] == [(40.7e3, 0), (None, 0)]


def test_a_file_that_is_no_store_is_named(tmp_path):
    (tmp_path / database.FILE_NAME).write_text("not a database " * 100)
    with pytest.raises(InputError, match=r"wavetwin\.sqlite: file is not a database"):
        database.Store(tmp_path)
