"""MBARI's measured take-off, through the commands: calibrate on the first half, then do without the load cell."""

import json

import polars as pl
import pytest

from support.paths import ROOT, SHARED, needs_shared
from support.processes import run
from wavetwin import load_device


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize(("name", "lead"), [("vented", 0.08), ("sprung", 0.36)])
def test_the_load_is_estimated_without_its_cell_after_calibrating_on_other_data(name, lead, tmp_path):
    record, fitted = SHARED / "field/mbari" / f"{name}.csv.gz", tmp_path / "fitted.toml"
    table = pl.read_csv(record)
    half = int(table["time"][-1] / 2)
    middle = f"1970-01-01T00:{half // 60:02}:{half % 60:02}"
    said = run("wavetwin", "calibrate", ROOT / "examples/mbari.toml", record, "--end", middle, "--out", fitted).stdout
    assert "does not fit" not in said
    delays = {name: sensor.delay for name, sensor in load_device(fitted).sensors.items() if sensor.delay}
    assert delays == {"wire_tension": pytest.approx(-lead, abs=0.04)}  # two samples

    run("wavetwin", "replay", fitted, record, "--start", middle, "--withhold", "wire_tension", "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    score, largest = summary["withheld"]["wire_tension"], table.filter(pl.col("time") >= half)["load_N"].max()
    assert score["error_over_sd"] <= 0.11
    assert score["inside_two_sd"] >= 0.85
    assert summary["quantities"]["wire_tension"]["max"] == pytest.approx(largest, rel=0.1)
    assert "sensor_fault" not in summary["events"]
