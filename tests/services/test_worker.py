import functools
import json
import math
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.bench import Bench
from support.paths import BREAKWATER, PIER
from support.trials import START, assert_same_samples, breakwater, logged, pier, stored, storm
from wavetwin import Twin, simulate
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.messages import JsonReader
from wavetwin_edge.core.samples import SECOND, Samples, iso
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.transport import protocol
from wavetwin_services.alarms import manager, paging
from wavetwin_services.ingest import inbox
from wavetwin_services.report.export import export_device
from wavetwin_services.runtime import pipeline, reprocessing, worker
from wavetwin_services.site.settings import Target
from wavetwin_services.span import Span
from wavetwin_services.store import dead_letters, events, retention, twins
from wavetwin_services.store.database import snapshot
from wavetwin_services.web import views

record = functools.cache(lambda: logged(storm(pier(), 160, hs=2.4)))


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(reprocessing, "QUIET", 0)


def counts(bench):
    with snapshot(bench.site.data) as db:
        return dead_letters.counts(db)


def as_json(samples):
    return [
        {"time": iso(time), **{name: values[row] for name, values in samples.columns.items()}}
        for row, time in enumerate(samples.time)
    ]


@pytest.mark.heavy
@settings(max_examples=8)
@given(
    order=st.permutations(range(8)),
    actions=st.lists(st.sampled_from(["turn", "work", "restart", "again"]), min_size=8, max_size=8),
)
def test_whatever_the_order_repeats_and_restarts_the_record_ends_as_the_replay(tmp_path_factory, order, actions):
    bench, pieces = Bench(tmp_path_factory.mktemp("store")), list(record().pieces(1000))
    for number, action in zip(order, actions, strict=True):
        bench.put(pieces[number])
        bench.round()
        if action == "again":
            bench.put(pieces[number], rows=333)
        else:
            {"turn": bench.worker.turn, "work": bench.work, "restart": bench.restart}[action]()
    bench.work()
    assert_same_samples(stored(bench.site.data), record())
    bench.assert_equals_replay(record())


def test_a_twin_that_is_saved_only_for_its_events_ends_as_the_replay_after_every_crash(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "SAVE_EVERY", math.inf)
    bench, lags = Bench(tmp_path), []
    for number, piece in enumerate(record().pieces(100)):
        bench.put(piece)
        bench.round()
        if number % 7 == 6:
            head = bench.worker.pipelines["pier"].head
            bench.restart()
            lags.append(head - max(bench.worker.pipelines["pier"].head, START))
    bench.work()
    assert max(lags) > 5 * SECOND
    bench.assert_equals_replay(record())
    assert bench.alarms()["wire_slack"]["count"] == sum(each.kind == "wire_slack" for each in bench.events())


def test_a_twin_is_saved_soon_after_its_last_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "SAVE_EVERY", math.inf)
    bench = Bench(tmp_path)
    bench.send(record()[:100])
    bench.put(record()[100:110])
    bench.round()
    heads = []
    for wait in math.inf, 0.0:
        monkeypatch.setattr(pipeline, "SAVE_EVERY", wait)
        bench.round()
        with snapshot(tmp_path) as db:
            heads.append(twins.read(db, "pier").head)
    assert heads == [record().time[99], record().time[109]]


def test_events_found_in_the_backlog_are_late_and_the_gap_is_withdrawn(tmp_path):
    bench = Bench(tmp_path)
    bench.send(record()[:2000])
    bench.send(record()[6000:])
    assert "data_gap" in [event.kind for event in bench.events()]
    bench.send(record()[2000:6000])
    bench.assert_equals_replay(record())
    seconds = {
        late: [(event.start - START) / SECOND for event in bench.events() if event.late == late]
        for late in (True, False)
    }
    assert len(seconds[True]) > 3
    assert 40 <= min(seconds[True]) <= max(seconds[True]) < 125
    assert not any(40 < each < 120 for each in seconds[False])


def test_json_out_of_order_within_the_wait_needs_no_second_pass(tmp_path):
    bench, rows = Bench(tmp_path, json_wait=0.3), as_json(record()[:40])
    for row in np.arange(40).reshape(-1, 2)[:, ::-1].ravel():
        bench.put_json(rows[row])
    bench.work()
    assert len(stored(tmp_path)) == 40
    time.sleep(0.31)
    bench.round()
    assert not bench.worker.pipelines["pier"].is_stale
    bench.assert_equals_replay(record()[:40])


def test_json_columns_of_one_time_in_separate_messages_are_one_sample(tmp_path):
    bench = Bench(tmp_path)
    for name in record().columns:
        bench.put_json([{"time": row["time"], name: row[name]} for row in as_json(record()[:50])])
        bench.work()
    bench.assert_equals_replay(record()[:50])


@given(
    st.recursive(
        st.none() | st.floats() | st.text(max_size=5) | st.integers(),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["time", "a"]), inner),
    )
)
def test_any_json_gives_samples_or_a_reason(content):
    try:
        samples = JsonReader(["a"], Clock(), "it").read(json.dumps(content).encode(), 0, Tally())
    except InputError as error:
        assert str(error)
    else:
        assert len(samples.columns["a"]) == len(samples) > 0


@pytest.mark.parametrize(
    "wrong",
    ["1970-01-01T00:00:05Z", "2073-01-01T00:00:00Z", iso(time.time_ns() + 7200 * SECOND)],
    ids=["1970", "2073", "two hours ahead"],
)
def test_one_wrong_stamp_does_not_block_the_samples_after_it(tmp_path, wrong):
    bench, rows = Bench(tmp_path), as_json(record()[:30])
    for row in [*rows[:10], {**rows[10], "time": wrong}, *rows[10:]]:
        bench.put_json(row)
        bench.work()
        assert not bench.worker.pipelines["pier"].is_stale
    bench.assert_equals_replay(record()[:30])


def test_a_flood_from_one_device_is_bounded_and_does_not_hold_up_another(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox, "QUEUE_BYTES", 1_000_000)
    bench = Bench(tmp_path, [PIER, BREAKWATER])
    for _ in range(10_000):
        bench.put_json("rubbish")
    bench.put(logged(storm(breakwater(), 10)), "breakwater")
    bench.round()
    assert len(bench.estimates("breakwater")) == 100
    assert bench.worker.inbox.waiting() == ["pier"]
    bench.work()
    assert counts(bench)["overflow"] > 5000
    assert sum(counts(bench).values()) == 10_000


def test_a_twin_that_fails_loses_no_samples_and_stops_no_other(tmp_path, monkeypatch):
    bench, update = Bench(tmp_path, [PIER, BREAKWATER]), Twin.update
    monkeypatch.setattr(
        Twin, "update", lambda twin, *given: 1 / 0 if twin.device.id == "pier" else update(twin, *given)
    )
    bench.put(record()[:100])
    bench.put(logged(storm(breakwater(), 10)), "breakwater")
    bench.round()
    assert (len(stored(tmp_path)), len(bench.estimates()), len(bench.estimates("breakwater"))) == (100, 0, 100)
    assert "ZeroDivisionError" in bench.worker.problems["pier"]
    monkeypatch.undo()
    bench.work()
    bench.assert_equals_replay(record()[:100])


def test_on_a_full_disk_alarms_go_on_from_memory_with_no_receipts_and_nothing_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "TRY_DISK", 0)
    monkeypatch.setattr(reprocessing, "QUIET", 0)
    bench, sea = Bench(tmp_path), logged(storm(pier(), 160, hs=2.6))
    bench.send(sea[:100])
    bench.store._disk.execute("PRAGMA max_page_count = 1")
    bench.send(sea[100:6000])
    slack = bench.alarms()["wire_slack"]
    assert (bench.receipts(), "full" in bench.store.disk_problem) == (1, True)
    with bench.store.transaction() as db:
        manager.acknowledge(db, slack["id"], "Aiko", "")
    bench.store._disk.execute("PRAGMA max_page_count = 1000000")
    bench.round()
    bench.send(sea[6000:])
    assert (bench.receipts(), bench.worker.problems, bench.store.disk_problem) == (5, {}, None)
    assert {"id": slack["id"], "acknowledged": True}.items() <= bench.alarms()["wire_slack"].items()
    bench.assert_equals_replay(sea)


def test_a_disk_that_fills_between_two_saves_of_a_twin_makes_no_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "SAVE_EVERY", math.inf)
    bench, sea = Bench(tmp_path), logged(storm(pier(), 60, hs=0.3))
    bench.send(sea[:100])
    bench.put(sea[100:200])
    bench.round()
    bench.store._disk.execute("PRAGMA max_page_count = 1")
    bench.send(sea[200:])
    with bench.store.view() as db:
        assert (bool(bench.store.disk_problem), events.read(db, "pier")) == (True, [])
    assert bench.worker.pipelines["pier"].head == sea.time[-1]


def test_a_parted_wire_that_late_samples_date_anew_is_paged_once(tmp_path, monkeypatch):
    monkeypatch.setattr(paging, "GATHER", 0)
    bench = Bench(tmp_path, notify=[Target(name="crew", url="http://127.0.0.1:9/")])
    sea = logged(simulate(pier(), hs=1, tp=6, duration=100, fail=["wire_parted@60"]))
    starts, titles = [], []
    for pieces in (sea[:2900], sea[3100:4500]), (sea[2900:3100],), (sea[4500:],):
        for piece in pieces:
            bench.send(piece)
        starts += [each.start for each in bench.events() if each.kind == "wire_parted"]
        titles += [title for _, title, _ in bench.pages()]
    assert len(set(starts)) == 2
    assert (sum("wire parted" in title for title in titles), bench.alarms()["wire_parted"]["count"]) == (1, 1)


def test_a_changed_device_file_takes_effect_on_restart_and_is_recorded(tmp_path):
    file = tmp_path / "pier.toml"
    file.write_text(PIER.read_text())
    bench = Bench(tmp_path / "data", [file])
    bench.send(record()[:4000])
    file.write_text(PIER.read_text().replace('"26 kN"', '"6 kN"'))
    bench.restart()
    bench.send(record()[4000:])
    first, second = export_device(tmp_path / "data", "pier", tmp_path / "out")["revisions"]
    assert ("26 kN" in first["device_file"], first["end"]) == (True, iso(record().time[3999]))
    assert ('"6 kN"' in second["device_file"], second["start"]) == (True, iso(record().time[4000]))
    assert {
        event.start >= record().time[4000]
        for event in bench.events()
        if event.kind == "wire_overload" and event.peak < 20_000
    } == {True}


def test_an_export_spans_a_new_sensor_and_a_long_silence_and_can_begin_within_it(tmp_path):
    (file := tmp_path / "pier.toml").write_text(PIER.read_text())
    bench, later = Bench(tmp_path / "data", [file]), record()[4000:]
    bench.send(record()[:4000])
    file.write_text(PIER.read_text() + '[sensors.wire_tension]\ncolumn = "cell"\nnoise = 40\n')
    bench.restart()
    bench.send(Samples(later.time + 86400 * SECOND, later.columns))
    whole = export_device(tmp_path / "data", "pier", tmp_path / "out", form="parquet")
    part = export_device(tmp_path / "data", "pier", tmp_path / "out", Span.parse("2026-01-01T12:00", None), "report")
    assert (whole["recorded"], part["recorded"]) == pytest.approx((160, 80), abs=0.1)
    assert not list((tmp_path / "out").glob("*.parquet"))


def test_retention_drops_old_rows_but_no_events_and_nothing_that_influxdb_lacks(tmp_path):
    bench = Bench(tmp_path)
    bench.send(record()[:7000])
    for days in (1, 4):
        bench.send(Samples(record().time[:500] + days * 86400 * SECOND, record()[:500].columns))
    events = bench.events()
    retention.expire(bench.store, "pier", 2, followed=0)
    assert (len(stored(tmp_path)), len(bench.estimates())) == (500, 8000)
    retention.expire(bench.store, "pier", 2, followed=10**9)
    bench.send(record()[100:200])  # as from an agent whose spool was wiped
    assert (len(bench.estimates()), len(bench.events())) == (500, len(events))


def test_the_twin_comes_back_from_a_clock_that_ran_ahead(tmp_path):
    bench = Bench(tmp_path)
    live = Samples(record().time[:600] - START + time.time_ns() - 12 * SECOND, record()[:600].columns)
    bench.send(live[:200])
    bench.send(Samples(live.time[200:225] + 3600 * SECOND, live[200:225].columns))
    for piece in live[200:].pieces(5):
        bench.send(piece)
    bench.assert_equals_replay(live)
    assert counts(bench) == {"stray time": 25}


def test_columns_match_whatever_their_case_and_a_bad_cell_costs_only_itself(tmp_path):
    bench, samples = Bench(tmp_path), record()[:100]
    bench.send(Samples(samples.time, {name.upper(): values for name, values in samples.columns.items()}))
    bench.assert_equals_replay(samples)
    first, second = as_json(record()[100:102])
    bench.put_json([first | {"current": "ERR"}, second | {"encoder": np.nan}])
    bench.work()
    assert bench.estimates().columns["generator_current_flag"][-2:].tolist() == [9, 1]


def test_the_console_shows_the_readings_that_the_twin_accepted(tmp_path):
    bench, samples = Bench(tmp_path), record()[:100]
    bench.send(Samples(samples.time, {name.upper(): values for name, values in samples.columns.items()}))
    with snapshot(tmp_path) as db:
        shown = json.loads(views.history(db, bench.worker.pipelines["pier"], START - 1, int(samples.time[-1]), 5000))
    assert shown["series"]["generator_current"]["measured"] == pytest.approx(samples.columns["current"], abs=1e-3)


def test_a_logger_that_changes_its_spelling_is_one_record_even_when_reprocessed(tmp_path):
    bench, early = Bench(tmp_path), record()[:300]
    bench.send(record()[300:600])
    bench.send(Samples(early.time, {name.title(): values for name, values in early.columns.items()}))
    bench.assert_equals_replay(record()[:600])


def test_values_that_conflict_with_stored_ones_are_counted(tmp_path):
    bench = Bench(tmp_path)
    for value in (1, 2, 3):
        bench.put_json({"time": "2026-03-14T06:00:00Z", "encoder": value})
        bench.work()
    assert (stored(tmp_path).columns["encoder"].tolist(), counts(bench)) == ([1], {"conflicting": 2})


def test_a_rush_of_plain_json_borrows_shared_room_and_never_waits(monkeypatch):
    monkeypatch.setattr(inbox, "QUEUE_BYTES", 10)
    monkeypatch.setattr(inbox, "RUSH_BYTES", 300)
    box = inbox.Inbox(["pier"])
    for payload, may_borrow in (b"1", False), (b"2", False), (b"3", True), (b"4", True):
        box.put("wavetwin/pier/json", payload, may_borrow=may_borrow)
    assert ([box.take("pier").payload for _ in range(2)], box.take_overflow()) == ([b"1", b"3"], {"pier": 2})


def test_samples_of_the_present_do_not_wait_behind_a_backlog_that_is_stored_faster_than_estimated(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(pipeline, "LONG_BACKLOG", 2000)
    monkeypatch.setattr(reprocessing, "QUIET", 0)
    monkeypatch.setattr(time, "time_ns", lambda: int(record().time[-1]))
    bench = Bench(tmp_path)
    bench.send(record()[:500])
    with bench.store.transaction() as db:
        bench.worker.pipelines["pier"].receive(db, protocol.Batch(record()[500:], 0.0))
    bench.round()
    assert bench.worker.pipelines["pier"].head == record().time[-1]
    bench.work()
    bench.assert_equals_replay(record())
