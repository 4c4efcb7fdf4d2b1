import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.bench import Bench
from support.trials import assert_same_samples, logged, pier, storm
from wavetwin import Twin
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.runtime import reprocessing
from wavetwin_services.store import alarms, database, dead_letters, thinning
from wavetwin_services.store.packing import pack, pack_rounded, unpack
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


NUMBERS = st.floats() | st.integers(-(10**12), 10**12).map(lambda count: count / 1000)


@given(st.lists(NUMBERS, min_size=1, max_size=4), st.integers(0, 9))
def test_samples_come_back_exactly_whatever_their_decimals(odd, places):
    walk = np.round(np.random.default_rng(0).normal(size=300).cumsum(), places)
    samples = Samples(np.arange(300) * SECOND, {"walk": walk, "odd": np.resize([*odd, np.nan, -0.0], 300)})
    for name, values in unpack(pack(samples, "<f8")).columns.items():
        assert repr(values.tolist()) == repr(samples.columns[name].tolist())


@given(st.lists(st.floats(width=32), min_size=1, max_size=4), st.lists(st.floats(0, width=32), min_size=1, max_size=3))
def test_a_rounded_estimate_stays_within_a_thirtieth_of_its_sd(values, sds):
    columns = {"a": np.resize(values, 9), "a_sd": np.resize(sds, 9), "a_flag": np.resize([1, 9, 4], 9)}
    exact = Samples(np.arange(9), {name: each.astype(np.float32) for name, each in columns.items()})
    back = unpack(pack_rounded(exact)).columns
    for value, rounded, sd in zip(columns["a"], back["a"].tolist(), columns["a_sd"], strict=True):
        assert rounded == pytest.approx(value, rel=0, abs=sd / 30, nan_ok=True)
    np.testing.assert_allclose(back["a_sd"], columns["a_sd"], rtol=0.012)
    np.testing.assert_array_equal(back["a_flag"], columns["a_flag"])


def test_only_old_estimates_are_rounded_and_a_backlog_is_still_reprocessed(tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "RECENT", 100 * SECOND)
    monkeypatch.setattr(reprocessing, "QUIET", 0)
    bench, sea = Bench(tmp_path), logged(storm(pier(), 400, hs=0.8))
    for part in sea[:9000], sea[9500:], sea[9000:9500]:
        bench.send(part)
        while thinning.thin(bench.store, "pier"):
            pass
    replay, stored = Twin(pier()).update(sea.time, pier().to_si(sea.columns)).columns, bench.estimates().columns
    errors = np.abs(stored["wire_tension"] - replay["wire_tension"].astype(np.float32)) / replay["wire_tension_sd"]
    assert (errors.max() < 1 / 30, errors[9000:9500].any(), errors[-5000:].any()) == (True, True, False)
    size = bench.store._db.execute(
        "SELECT sum(length(block)) / sum(count) FROM estimates WHERE last < ?", (int(sea.time[12_000]),)
    )
    assert size.fetchone()[0] < 26  # bytes a sample: a quarter of its 26 columns as float32
