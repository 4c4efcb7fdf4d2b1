import json
import re
import shutil
import signal
import tomllib

import polars as pl
import pytest

from support.paths import BREAKWATER, EXAMPLES, MUTRIKU, PIER, ROOT
from support.processes import run
from support.trials import fitted, pier, storm
from wavetwin import load_device
from wavetwin.calibration.annotation import annotated
from wavetwin.calibration.constants import Finding
from wavetwin_edge.core.command import run_command
from wavetwin_services import replay
from wavetwin_services.cli import app

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    run("wavetwin", "simulate", PIER, "--hs", 2.2, "--tp", 6, "--duration", 90, "--seed", 1, "--out", folder)
    shutil.copy(folder / "sensors.csv", folder / "events.csv")
    return folder


def test_check_says_what_is_measured_estimated_and_in_the_file(trial):
    said = run("wavetwin", "check", PIER, trial / "sensors.csv").stdout
    assert re.search(r"wire_tension +N +estimated", said)
    assert re.search(r"pulley_angle +rad +measured", said)
    assert "4500 samples from 2026-01-01T00:00:00.000Z" in said


def test_check_says_which_failures_the_fitted_sensors_cannot_show():
    said = run("wavetwin", "check", EXAMPLES / "tidal.toml").stdout
    assert re.search(r"generator_trip +looked for", said)
    assert re.search(r"drivetrain_jam +found only if severe", said)
    assert re.search(r"turbine_degraded +not looked for", said)


def test_a_simulated_trial_replays_close_to_the_truth_that_was_kept_apart(trial, tmp_path):
    assert pl.read_csv(trial / "sensors.csv").columns == ["time", "encoder", "current"]
    run("wavetwin", "replay", trial / "device.toml", trial / "sensors.csv", "--out", tmp_path)
    estimates, truth = pl.read_csv(tmp_path / "estimates.csv"), pl.read_csv(trial / "truth.csv")
    assert estimates.columns[:3] == ["time", "wire_tension", "wire_tension_sd"]
    assert estimates["time"].equals(truth["time"])
    assert (estimates["wire_tension"] - truth["wire_tension"]).std() < 0.08 * truth["wire_tension"].std()
    events = pl.read_csv(tmp_path / "events.csv")
    assert events.columns[:5] == ["kind", "start", "end", "peak", "sensor"]
    assert (
        json.loads((tmp_path / "summary.json").read_text())["events"]["wire_slack"]
        == (events["kind"] == "wire_slack").sum()
    )
    report = (tmp_path / "report.html").read_text()
    assert "wire slack" in report
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)', report)} == {"data:"}


@pytest.mark.slow
def test_a_device_with_its_own_way_of_telling_time_simulates_and_replays_on_filterpy(tmp_path):
    run("wavetwin", "simulate", MUTRIKU, "--duration", 20, "--rate", 4, "--out", tmp_path)
    run(
        "wavetwin",
        "replay",
        tmp_path / "device.toml",
        tmp_path / "sensors.csv",
        "--out",
        tmp_path,
        "--engine",
        "filterpy",
    )
    assert pl.read_csv(tmp_path / "estimates.csv")["water_level"].count() == 80


@pytest.mark.parametrize(("option", "count"), [("generator_current", 4500), ("generator_current@60", 1500)])
def test_a_withheld_sensor_is_scored_in_summary_and_report(trial, tmp_path, option, count):
    run("wavetwin", "replay", PIER, trial / "sensors.csv", "--out", tmp_path, "--withhold", option)
    score = json.loads((tmp_path / "summary.json").read_text())["withheld"]["generator_current"]
    error = (
        pl.read_csv(tmp_path / "estimates.csv")["generator_current"] - pl.read_csv(trial / "sensors.csv")["current"]
    )[-count:]
    assert score["samples"] == count
    assert score["rms_error"] == pytest.approx((error**2).mean() ** 0.5, rel=1e-3)
    assert score["rms_error"] > 1.1 * 0.6  # more than the sensor's noise, so it was not seen
    assert "Withheld sensors" in (tmp_path / "report.html").read_text()


def test_users_text_stays_text_in_tables_and_reports(tmp_path):
    (tmp_path / "pier.toml").write_text(PIER.read_text().replace('"current"', '"=1+1"'))
    run("wavetwin", "simulate", tmp_path / "pier.toml", "--duration", 5, "--out", tmp_path)
    sensors = (tmp_path / "sensors.csv").read_text()
    assert sensors.startswith("time,encoder,'=1+1\n")
    (tmp_path / "sensors.csv").write_text(sensors + "<script>,1,1\n")
    run("wavetwin", "replay", tmp_path / "pier.toml", tmp_path / "sensors.csv", "--out", tmp_path)
    assert "&lt;script&gt;" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_calibrate_writes_a_device_file_that_keeps_comments_and_units(trial, tmp_path):
    rough = tmp_path / "rough.toml"
    rough.write_text(PIER.read_text().replace('"0.35 ohm"', '"450 mohm"  # from the nameplate'))
    said = run("wavetwin", "calibrate", rough, trial / "sensors.csv", "--out", tmp_path / "fitted.toml").stdout
    fitted = (tmp_path / "fitted.toml").read_text()
    assert load_device(tmp_path / "fitted.toml").generator.resistance == pytest.approx(0.35, rel=0.01)
    assert re.search(r'resistance = "[\d.]+ mohm"  # from the nameplate; calibrated: ± [\d.]+ mohm', fitted)
    assert fitted.startswith(PIER.read_text().splitlines()[0])
    assert re.search(r"pulley.damping +not determined", said)
    unfitted, fitted = re.search(r"(?m)^generator_current +([\d.]+) +([\d.]+) +\d+% +\d+%", said).groups()
    assert float(fitted) < float(unfitted)
    assert (tmp_path / "fitted.png").read_bytes().startswith(b"\x89PNG")


def test_calibrating_twice_replaces_the_remarks():
    findings = [
        Finding("turbine.inertia", "kg*m^2", 5.5, 0.1),
        Finding("sensors.turbine_speed.noise", "rad/s", reason="smoothed"),
    ]
    once = annotated(MUTRIKU.read_text(), findings)
    assert annotated(once, findings) == once


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "absent.toml"], "absent.toml: No such file"),
        (["replay", PIER, "absent.csv", "--out", "out"], "absent.csv: No such file"),
        (["replay", BREAKWATER, "sensors.csv", "--out", "out"], "sensors.csv: no column 'pressure'"),
        (["replay", PIER, "sensors.csv", "--out", "out", "--withhold", "pulley"], "no such sensor"),
        (["replay", PIER, "sensors.csv", "--out", "sensors.csv"], "sensors.csv: File exists"),
        (["replay", PIER, "events.csv", "--out", "."], "would replace events.csv"),
        (["simulate", PIER, "--tp", "0", "--out", "out"], "--tp = 0 must be a positive number"),
        (["calibrate", PIER, "sensors.csv", "--free-decay", "--out", "out.toml"], "sensors.csv: pulley_angle does not"),
        (["calibrate", PIER, "sensors.csv", "--end", "2020-01-01", "--out", "out.toml"], "no samples from --start"),
        (["export", "--data", ".", "--device", "pier", "--out", "out"], "no store here"),
        (["serve", PIER], "--data is missing"),
        (["serve", PIER, PIER, "--data", "data"], "id = 'pier' is also that of"),
        (["serve", PIER, "--data", "data", "--broker", "localhost"], "is not like mqtt://HOST:PORT"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_bad_input_gets_one_message_and_status_two(trial, arguments, message, monkeypatch, capsys, caplog):
    monkeypatch.chdir(trial)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    for package in "wavetwin", "wavetwin_edge", "wavetwin_services":
        caplog.set_level("INFO", package)  # as the command will, but undone afterwards
    with pytest.raises(SystemExit) as ended:
        run_command(lambda: app(list(map(str, arguments))))
    (said,) = capsys.readouterr().err.splitlines()
    assert (ended.value.code, caplog.messages) == (2, [])
    assert message in said


@pytest.mark.parametrize(("command", "folder"), [("wavetwin", ROOT), ("wavetwin-edge", ROOT / "edge")])
def test_each_command_says_its_release(command, folder):
    assert (
        run(command, "--version").stdout.strip()
        == tomllib.loads((folder / "pyproject.toml").read_text())["project"]["version"]
    )


@pytest.mark.heavy
def test_a_withheld_sensor_is_scored_with_its_delay_taken_out(tmp_path):
    scores = []
    for delay in 0.0, 0.3, -0.3:
        device = fitted(pier(), "pulley_angle generator_current wire_tension")
        device = device.with_constants({"sensors.wire_tension.delay": delay})
        trial = storm(device, 60, hs=0.8)
        table = {"time": trial.time.astype("datetime64[ns]"), **trial.columns}
        scores.append(replay(device, table, withhold=["wire_tension@20"]).summary["withheld"]["wire_tension"])
    for score in scores[1:]:
        assert score["rms_error"] == pytest.approx(scores[0]["rms_error"], rel=0.1)
