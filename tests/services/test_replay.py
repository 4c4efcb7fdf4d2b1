import json
import re
import signal

import distributed
import httpx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wavetwin_services
from support.paths import BREAKWATER, EXAMPLES, PIER, SHARED, needs_shared
from support.processes import Service, eventually, free_port, run
from support.trials import START, breakwater, logged, pier, storm, write_csv
from wavetwin import Twin, load_device
from wavetwin_edge.core.samples import SECOND, Samples, concatenate
from wavetwin_services.integrations.influx.client import InfluxClient
from wavetwin_services.replaying import chunks
from wavetwin_services.replaying.inspection import describe_data
from wavetwin_services.site.settings import Influx

HOUR = 3600 * SECOND


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """Three stretches of the pier, hours apart and each of several chunks, and one of the breakwater."""
    folder = tmp_path_factory.mktemp("campaign")
    (folder / "pier").mkdir()
    parts = [logged(storm(pier(), 700, seed), START + 3 * seed * HOUR) for seed in range(3)]
    for number, part in enumerate(parts):
        write_csv(folder / f"pier/{number}.csv", part)
    write_csv(folder / "breakwater.csv", logged(storm(breakwater(), 300)))
    whole = concatenate(parts)
    return folder, Twin(pier()).update(whole.time, pier().to_si(whole.columns))


def assert_is_the_serial_result(out, serial):
    estimates, events = pl.read_parquet(out / "estimates.parquet"), pl.read_parquet(out / "events.parquet")
    np.testing.assert_array_equal(estimates["time"].cast(pl.Int64), serial.time)
    for name, values in serial.columns.items():
        np.testing.assert_array_equal(estimates[name].to_numpy(), values.astype(np.float32), name)
    found = events.select("kind", pl.col("start", "end").cast(pl.Int64)).rows()
    assert found == [(event.kind, event.start, event.end) for event in serial.events]
    assert not (out / ".replay").exists()


@pytest.mark.slow
def test_a_run_that_was_killed_goes_on_and_ends_as_one_twin_through_it_all_would(campaign, processes, tmp_path):
    folder, serial = campaign
    arguments = (
        "replay",
        PIER,
        folder / "pier",
        BREAKWATER,
        folder / "break*.csv",
        "--out",
        tmp_path,
        "--format",
        "parquet",
    )
    first = processes.start("wavetwin", *arguments)
    eventually(lambda: list(tmp_path.glob("pier/.replay/*.out")), 120)
    first.send_signal(signal.SIGKILL)
    assert first.wait() == -signal.SIGKILL
    assert "An interrupted run had already done" in run("wavetwin", *arguments).stderr
    assert_is_the_serial_result(tmp_path / "pier", serial)
    assert json.loads((tmp_path / "breakwater/summary.json").read_text())["samples"] == 3000


@pytest.mark.slow
def test_on_a_dask_cluster_that_loses_a_worker_the_result_is_the_serial_one(campaign, processes, tmp_path):

    folder, serial = campaign
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    processes.start("dask", "scheduler", "--host", address, *quiet)
    workers = {
        name: processes.start(
            "dask", "worker", address, "--name", name, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", *quiet
        )
        for name in ("one", "two")
    }
    with distributed.Client(address, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
        replay = processes.start(
            "wavetwin",
            "replay",
            PIER,
            folder / "pier",
            "--out",
            tmp_path,
            "--format",
            "parquet",
            "--scheduler",
            address,
        )
        names = {worker: about["name"] for worker, about in client.scheduler_info()["workers"].items()}
        busy = eventually(lambda: [names[worker] for worker, tasks in client.processing().items() if tasks], 60)
    workers[busy[0]].kill()
    assert replay.wait(120) == 0, replay.output
    assert_is_the_serial_result(tmp_path, serial)


@given(st.lists(st.sampled_from([1, 1, 1, 1, 1801]), min_size=1, max_size=40), st.integers(1, 9), st.integers(0, 3))
def test_chunks_hold_each_sample_once_and_do_not_depend_on_the_blocks(monkeypatch, steps, size, ahead):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 5)
    samples = Samples(np.cumsum(steps) * SECOND, {})
    whole, pieces = (
        [
            (chunk.samples.time.tolist(), chunk.ahead, chunk.next_stretch)
            for chunk in chunks.cut_into_chunks(blocks, ahead)
        ]
        for blocks in ([samples], samples.pieces(size))
    )
    assert whole == pieces
    assert [each for time, ahead, _ in whole for each in time[: len(time) - ahead]] == samples.time.tolist()


def test_a_notebook_gets_the_same_tables_from_a_file_pandas_polars_and_a_dict(campaign):
    file = campaign[0] / "breakwater.csv"
    table = wavetwin_services.read(file)
    expected = wavetwin_services.replay(BREAKWATER, file)
    assert expected.tables["sea_states"]["hm0"].to_list() == pytest.approx([3.0], rel=0.2)
    for source in pd.read_csv(file, index_col="time", parse_dates=True), table, table.to_dict(as_series=False):
        assert wavetwin_services.replay(breakwater(), source).estimates.equals(expected.estimates)
    with pytest.raises(ValueError, match="no column 'pressure'"):
        wavetwin_services.replay(breakwater(), table.drop("pressure", "speed", "torque", "valve"))


def test_smoothing_across_chunks_beats_the_filter(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 2000)
    trial = storm(pier().with_constants({"float.added_mass": 3800, "pulley.damping": 170}), 150)
    table = {"time": trial.time / SECOND, **trial.columns}
    filtered, smoothed = (wavetwin_services.replay(pier(), table, smooth=smooth).estimates for smooth in (False, True))
    for name in "wire_tension", "float_heave", "wave_elevation":
        before, after = ((each[name].to_numpy() - trial.truth[name])[1000:] for each in (filtered, smoothed))
        assert after.std() < 0.95 * before.std()
        assert np.mean(abs(after) < 2 * smoothed[f"{name}_sd"].to_numpy()[1000:]) > 0.85


@pytest.mark.slow
def test_a_span_of_the_store_or_of_influxdb_replays_as_that_of_the_file(campaign, processes, influx):
    file = campaign[0] / "breakwater.csv"
    service = Service(processes, BREAKWATER).start()
    service.send(BREAKWATER, file)
    influx.query('CREATE DATABASE "wavetwin"')
    lines = [
        f"raw\\ data,rig={rig} pressure={pressure + shift},speed={speed},torque={torque},valve={valve} {time + shift}"
        for time, pressure, speed, torque, valve in wavetwin_services.read(file).cast({"time": pl.Int64}).rows()
        for shift, rig in enumerate(("it's", "other"))
    ]

    assert InfluxClient(Influx(url=influx.url)).write(lines) == []
    url, span = f"{influx.url}/wavetwin/raw%20data", {"start": "2026-01-01T00:01", "end": "2026-01-01T09:02+09:00"}
    expected = wavetwin_services.replay(breakwater(), file, **span).estimates
    assert len(expected) == 600
    for source in service.data, f"{url}?rig=it's":
        assert wavetwin_services.replay(breakwater(), source, **span).estimates.equals(expected)
    with pytest.raises(ValueError, match="choose one with"):
        wavetwin_services.replay(breakwater(), url)


@pytest.mark.slow
def test_speed_plays_a_record_into_the_console_and_then_reports(campaign, processes, tmp_path):
    port = free_port()
    arguments = BREAKWATER, campaign[0] / "breakwater.csv", "--out", tmp_path, "--speed", 100, "--port", port
    replay = processes.start("wavetwin", "replay", *arguments)
    eventually(lambda: "Serving" in replay.output, 120)

    seen = eventually(lambda: httpx.get(f"http://127.0.0.1:{port}/api/devices").json()[0]["time"])
    assert "2026-01-01T00:00" < seen < "2026-01-01T00:04:59"
    assert replay.wait(60) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["samples"] == 3000


@pytest.mark.parametrize(
    ("device", "column", "factor", "warning"),
    [
        (pier, "encoder", 1, None),
        (breakwater, "speed", 1, None),
        (pier, "encoder", -1, "pulley_angle has the wrong sign: [sensors.pulley_angle] scale = -1"),
        (pier, "encoder", np.pi / 180, "pulley_angle is in rad"),
        (pier, "current", -1, "generator_current has the wrong sign"),
        (breakwater, "pressure", 1000, "chamber_pressure is in Pa"),
        (breakwater, "pressure", 0.001, "chamber_pressure"),
    ],
)
def test_check_warns_of_a_wrong_unit_or_sign_and_of_nothing_else(tmp_path, device, column, factor, warning):
    trial = storm(device(), 80)
    write_csv(tmp_path / "a.csv", Samples(trial.time + START, trial.columns | {column: trial.columns[column] * factor}))
    warnings = [
        line for line in describe_data(device(), [tmp_path / "a.csv"]) if line.startswith(("Warning", "  Error"))
    ]
    assert [warning in line for line in warnings] == [True] * bool(warning), warnings


@needs_shared
@pytest.mark.parametrize("record", ["vented", "sprung"])
def test_check_does_not_question_the_sign_of_a_signed_current_or_a_steady_spring(record):
    said = describe_data(load_device(EXAMPLES / "mbari.toml"), [SHARED / f"field/mbari/{record}.csv.gz"])
    assert [line for line in said if "negative" in line or "varies" in line] == []


def test_check_shows_how_a_file_was_understood_and_where_its_units_differ(tmp_path):
    (tmp_path / "a.dat").write_text("Date;Time;Encoder;Current\n;;rad;A\n14.03.2026;12:00:00,5;1,5;2,5\n", "utf-16")
    said = "\n".join(describe_data(pier(), [tmp_path / "a.dat"]))
    assert "text in utf-16, separated by ';'; time from 'Date' and 'Time'" in said
    assert re.search(r"pulley_angle +column 'Encoder', stated in 'rad'", said)
    assert "the file says 'rad', but [sensors.pulley_angle] has 'deg'" in said
