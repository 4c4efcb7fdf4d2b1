"""Live input is read as files are, and what is refused shows."""

import json
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import wavetwin_services
from support.bench import Bench
from support.loggers import NOON
from support.paths import PIER
from support.trials import logged, pier, storm, write_csv
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.messages import JsonReader
from wavetwin_edge.core.samples import SECOND, Samples, concatenate
from wavetwin_edge.core.tally import Tally
from wavetwin_services.store import dead_letters
from wavetwin_services.store.series import SAMPLES

AT = "2026-03-14T12:00:00Z"


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("load_cell", {"Time": AT, "Load Cell": "7.5 kN", "t": 21}),
        ("load", {"t": 21, "time": str(NOON // 10**6), "load": "7,5"}),
        ("load", {"stamp": AT, "load": 7.5, "other": {"load": 1}}),
        ("load", {"date": "14.03.2026", "time": "12:00:00", "load": 7.5}),
        ("load", {"date": "2026-03-14", "time": AT, "load": {"value": 7.5, "unit": "kN"}}),
        ("adc/load", {"head": {"timestamp": AT}, "ADC": {"load": 7.5}}),
        ("adc[1]", {"ts": NOON // SECOND, "adc": [0, 7.5]}),
        ("tags.load", {"tags": [{"name": "load", "value": 7.5, "quality": "Good", "timestamp": AT}]}),
        ("rows.load", {"time": "2001-01-01", "rows": [{"time": AT, "load": 7.5}]}),
    ],
)
def test_json_is_matched_and_read_as_a_file_is(column, message):
    reader = JsonReader([column], Clock(column="stamp", format="%d/%m/%Y %H:%M", start="file name"), "it")
    samples = reader.read(json.dumps(message).encode() + b"\0\0junk", 0, Tally())
    assert (samples.time.tolist(), samples.columns[column].tolist()) == ([NOON], [7.5])


@pytest.mark.parametrize(
    "value", [-9999, None, "ERR", "1,234", {"v": 1, "q": False}, {"value": 1, "status": 0x80000000}]
)
def test_what_is_no_good_number_is_missing(value):
    samples = JsonReader(["a"], Clock(), "it").read(json.dumps({"time": AT, "a": value}).encode(), 0, Tally())
    assert np.isnan(samples.columns["a"]).tolist() == [True]


def test_a_key_that_lies_deeper_is_suggested():
    with pytest.raises(InputError, match=r"did you mean 'ADC\.load'"):
        JsonReader(["load"], Clock(), "it").read(b'{"time": 1, "ADC": {"load": 1}}', 0, Tally())


def test_local_stamps_survive_the_autumn_hour_and_a_restart_within_it(tmp_path):
    (file := tmp_path / "pier.toml").write_text(PIER.read_text() + '[time]\ntimezone = "Europe/Madrid"\n')
    bench, first = Bench(tmp_path / "data", [file]), datetime(2025, 10, 25, 23, 50, tzinfo=UTC)
    for step in range(30):
        local = (first + timedelta(minutes=5 * step)).astimezone(ZoneInfo("Europe/Madrid"))
        bench.put_json({"time": f"{local:%Y-%m-%d %H:%M:%S}", "encoder": step})
        bench.work()
        if step == 18:
            bench.restart()
    assert np.diff(SAMPLES.read(bench.store._db, "pier", 0).time).tolist() == [300 * SECOND] * 29


def test_refusals_show_on_the_devices_page(tmp_path):
    bench = Bench(tmp_path)
    for message in {"time": AT, "encoder": "ERR", "current": 1}, {"time": AT, "ADC": {"encoder": 1}}:
        bench.put_json(message)
    bench.work()
    said = bench.worker.links["pier"].describe()["problems"]["messages"]
    assert said.startswith("2 refused") and "did you mean 'ADC.encoder'" in said


def test_a_link_that_comes_back_is_not_blamed_on_the_clock(tmp_path, monkeypatch):
    link, later = Bench(tmp_path).worker.links["pier"], time.monotonic() + 100
    for seconds, blamed in (0, False), (10, True):
        monkeypatch.setattr(time, "monotonic", lambda seconds=seconds: later + seconds)
        link.hear_samples(1)
        assert ("clock" in link.problems) == blamed


@pytest.mark.parametrize("rows", [1, 7, 100])
@pytest.mark.parametrize("step", [5.007, 5.0])
def test_live_and_replay_agree_after_a_clock_steps_back(tmp_path, rows, step):
    sea = logged(storm(pier(), 30, hs=0.8))
    before, after = sea[:700], Samples(sea.time[700:] - round(step * SECOND), sea[700:].columns)
    bench = Bench(tmp_path / "data")
    for part in before, after:
        bench.send(part, rows=rows)
    read = wavetwin_services.read(write_csv(tmp_path / "log.csv", concatenate([before, after])))
    np.testing.assert_array_equal(SAMPLES.read(bench.store._db, "pier", 0).columns["encoder"], read["encoder"])
    assert dead_letters.counts(bench.store._db)
