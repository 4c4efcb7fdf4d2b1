"""Mistakes of installation and the controller's state, as an operator meets them."""

import json
import re

import pytest
from playwright.sync_api import expect

from support.bench import Bench
from support.browser import shot
from support.paths import PIER
from support.processes import Service, run
from support.trials import logged, pier, write_csv
from wavetwin import Event, load_device, simulate
from wavetwin_services.alarms.wording import failure_message
from wavetwin_services.report.export import export_device

SEA = "--hs", 1, "--tp", 6, "--rate", 25


@pytest.mark.heavy
def test_check_names_a_mistake_first_and_writes_a_file_that_has_none(tmp_path):
    truly = "--truly", "sensors.generator_current.scale=-1", "--truly", "sensors.generator_current.delay=0.3"
    run("wavetwin", "simulate", PIER, "--out", tmp_path, *SEA, "--duration", 120, *truly)
    said = run("wavetwin", "check", PIER, tmp_path / "sensors.csv", "--fix", new := tmp_path / "new/pier.toml").stdout
    first, second = said.partition("\nInstallation\n")[2].splitlines()[:2]
    assert first == "  Error: generator_current has the wrong sign: [sensors.generator_current] scale = -1.0"
    assert second.startswith("  Absorbed: generator_current reads 0.3")
    sensor = load_device(new).sensors["generator_current"]
    assert (sensor.scale, sensor.delay) == (-1, pytest.approx(0.3, abs=0.02))
    assert all(line.partition("#")[2] in new.read_text() for line in PIER.read_text().splitlines())
    refused = run("wavetwin", "check", PIER, tmp_path / "sensors.csv", "--fix", tmp_path / "truth.csv", status=2)
    assert "must end in .toml" in refused.stderr
    assert "No mistake shows" in run("wavetwin", "check", new, tmp_path / "sensors.csv").stdout


def test_a_setup_error_is_a_warning_that_gives_its_mending_and_is_in_the_report(tmp_path):
    bench = Bench(tmp_path / "data")
    trial = simulate(pier(), hs=0.8, tp=6, duration=70, rate=25, truly={"sensors.pulley_angle.scale": -1})
    for piece in logged(trial).pieces(125):
        bench.send(piece)
    (alarm,) = (each for each in bench.alarms().values() if each["state"] != "closed")
    assert (alarm["kind"], alarm["priority"], alarm["sensor"]) == ("setup_error", "warning", "pulley_angle")
    assert "[sensors.pulley_angle] scale = -1.0. The twin allows for it" in alarm["message"]
    summary = export_device(bench.site.data, "pier", out := tmp_path / "out", form="report")
    assert [(each["sensor"], each["absorbed"]) for each in summary["installation"]] == [("pulley_angle", False)]
    assert "Set-up error: pulley_angle has the wrong sign" in (out / "report.html").read_text()


@pytest.mark.slow
def test_the_console_and_the_report_show_the_findings_sensor_by_sensor(processes, page, tmp_path):
    truly = {"sensors.pulley_angle.scale": -1, "sensors.generator_current.delay": 0.4}
    trial, service = (
        simulate(pier(), hs=0.8, tp=6, duration=150, rate=25, truly=truly),
        Service(processes, PIER).start(),
    )
    service.send(PIER, write_csv(tmp_path / "day.csv", logged(trial)))
    page.goto(f"{service.url}/#/device/pier")
    expect(page.locator("tr", has_text="Pulley angle").filter(has_text="▲")).to_contain_text("scale = -1.0")
    expect(page.get_by_role("row", name=re.compile("^Generator current"))).to_contain_text("s late")
    expect(page.locator(".status")).not_to_contain_text("Normal")
    shot(page, "first-day")
    run("wavetwin", "replay", PIER, tmp_path / "day.csv", "--out", tmp_path / "out")
    page.goto("about:blank")
    page.set_content((tmp_path / "out/report.html").read_text())
    expect(page.get_by_text("Set-up error: pulley_angle has the wrong sign")).to_be_visible()
    shot(page, "first-day-report")


@pytest.mark.heavy
def test_the_report_counts_standby_against_the_time_in_operation(tmp_path):
    (device := tmp_path / "pier.toml").write_text(
        PIER.read_text() + '\n[controller]\ncolumn = "state"\nstandby = [0]\n'
    )
    run("wavetwin", "simulate", device, "--out", tmp_path, *SEA, "--duration", 200, "--standby", "80:50")
    run("wavetwin", "replay", device, tmp_path / "sensors.csv", "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["standby"], summary["operating"]) == (pytest.approx(50, abs=0.1), pytest.approx(0.75, abs=0.01))
    assert (summary["failures"], summary["availability"]) == ([], 1)
    assert "operating for 75 %" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("knows_state", [True, False])
def test_a_trips_alarm_says_whether_a_commanded_stop_looks_the_same(knows_state):
    message = failure_message(Event("generator_trip", 0), [], knows_state=knows_state)
    assert ("A commanded stop looks the same" in message) != knows_state
