"""The trial's figures against MHKiT, on measured and simulated records."""

import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import rainflow

import wavetwin_services
from support.paths import MUTRIKU, SHARED, needs_shared
from support.trials import START, breakwater, fitted, logged, pier, storm, write_csv
from wavetwin import simulate
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.report import trial
from wavetwin_services.report.reference import Reference

FORMATS = SHARED / "formats"


@pytest.fixture(scope="module")
def mhkit():
    with warnings.catch_warnings(action="ignore"):
        from mhkit import wave
    return wave


def figures(mhkit, spectrum, depth):
    resource = mhkit.resource
    found = (
        resource.significant_wave_height(spectrum),
        resource.energy_period(spectrum),
        resource.energy_flux(spectrum, depth, g=9.81),
    )
    return [float(np.ravel(each)[0]) for each in found]


def spectrum_of(mhkit, elevation, rate, lowest):
    series = pd.Series(elevation, np.arange(len(elevation)) / rate)
    spectrum = mhkit.resource.elevation_spectrum(series, rate, 512)
    return spectrum[spectrum.index > lowest]


@needs_shared
@pytest.mark.parametrize(
    ("name", "column", "metres", "rate", "first"),
    [("datawell/*.raw", "heave", 0.01, 1.28, 0), ("spotter/0005_FLT.csv", "outz(mm)", 0.001, 2.5, 5000)],
)
def test_a_buoys_sea_state_is_mhkits(mhkit, name, column, metres, rate, first):
    table = wavetwin_services.read(FORMATS / name, columns=[column])[first : first + round(1200 * rate)]
    time = table["time"].cast(pl.Int64)
    (sea,) = Reference([FORMATS / name], breakwater()).seas([(time[0], time[-1] + round(SECOND / rate))])
    expected = figures(mhkit, spectrum_of(mhkit, table[column].to_numpy() * metres, rate, 0.4 / sea.tp), 10)
    assert [sea.hm0, sea.te, sea.flux] == pytest.approx(expected, rel=0.01)


@needs_shared
def test_ndbcs_spectra_come_before_its_summaries_and_give_mhkits_sea_state(mhkit):
    table, _ = mhkit.io.ndbc.read_file(str(FORMATS / "ndbc/spectra.txt"))
    moments = [
        np.datetime64(each, "ns").astype(np.int64) for each in ("2018-01-04T10:30", "2019-04-02T13:00", "2020-01-01")
    ]
    spectral, summed, none = Reference([FORMATS / "ndbc"], pier()).seas(
        [(each, each + 1200 * SECOND) for each in moments]
    )
    expected = figures(mhkit, table.loc["2018-01-04 10:40"], 18)
    assert [spectral.hm0, spectral.te, spectral.flux] == pytest.approx(expected, rel=0.01)
    assert (summed.hm0, summed.te, none) == (1.5, pytest.approx(0.903 * 15, rel=0.01), None)


def test_a_trial_beside_a_buoy_has_mhkits_capture_widths_and_matrices(mhkit, tmp_path):
    run = simulate(breakwater(), hs=[1.2, 1.4, 2.4], tp=8, duration=4 * 1200 + 10, rate=4)
    write_csv(tmp_path / "buoy.csv", Samples(run.time + START, {"heave [cm]": 100 * run.truth["wave_elevation"]}))
    found = wavetwin_services.replay(
        breakwater(), {"time": run.time + START, **run.columns}, waves=[tmp_path / "buoy.csv"]
    )
    seas, expected = found.tables["sea_states"], []
    assert seas["source"].to_list() == ["buoy"] * 4
    for start, end in seas.select(pl.col("start", "end").cast(pl.Int64) - START).rows():
        rows = (run.time >= start) & (run.time <= end)
        sea = figures(mhkit, spectrum_of(mhkit, run.truth["wave_elevation"][rows], 4, 0.05), 10)
        width = mhkit.performance.capture_width(
            np.array([run.truth["generator_power"][rows].mean()]), np.array(sea[2:])
        )
        expected.append([*sea, float(np.ravel(width)[0])])
    np.testing.assert_allclose(seas["hm0", "te", "energy_flux", "capture_width"].to_numpy(), expected, rtol=0.01)
    np.testing.assert_allclose(seas["twin_hm0"], seas["hm0"], rtol=0.1)
    centres = np.arange(0.25, 4, 0.5), np.arange(0.5, 12)
    for statistic in "mean", "count", "max":
        theirs = mhkit.performance.capture_width_matrix(
            *(seas[name].to_numpy() for name in ("hm0", "te", "capture_width")), statistic, *centres
        )
        for cell in found.tables["capture_width_matrix"].to_dicts():
            assert cell[statistic] == pytest.approx(theirs.loc[cell["hm0_from"] + 0.25, cell["te_from"] + 0.5])


def test_availability_extremes_and_fatigue_are_those_of_the_truth():
    run = storm(pier(), 400)
    kept = (run.time < 100 * SECOND) | (run.time >= 130 * SECOND)
    current = np.where(run.time > 350 * SECOND, np.nan, run.columns["current"])
    found = wavetwin_services.replay(
        pier(), {"time": run.time[kept] / SECOND, "encoder": run.columns["encoder"][kept], "current": current[kept]}
    )
    assert found.tables["availability"]["recorded", "all_sensors_working"].row(0) == pytest.approx((370, 322), abs=0.1)
    assert found.tables["data_quality"]["faults"].to_list() == [0, 1]
    tension = run.truth["wire_tension"][kept]
    most = found.tables["extremes"].filter(quantity="wire_tension", extreme="max")
    assert most["value"][0] == pytest.approx(tension.max(), rel=0.05)
    damage = sum(count * size**4 for size, count in rainflow.count_cycles(tension))
    assert found.summary["fatigue"]["equivalent_load"] == pytest.approx((damage / 370) ** 0.25, rel=0.05)
    assert found.summary["energy"] == pytest.approx(run.truth["generator_power"][kept].sum() / 50, rel=0.05)
    assert re.search(r'<svg[^>]*aria-label="wire snap: [\d.]+ kN at 1970-01-01', found.report)


def test_a_tank_gets_bins_of_its_own_size():
    seas = pl.DataFrame({"hm0": [0.03, 0.05], "te": [0.9, 1.1], "mean_power": [1.0, 2.0]})
    assert trial.matrix(seas, "mean_power")["hm0_from", "te_from"].rows() == [(0.02, 0.8), (0.04, 1.0)]


@pytest.mark.slow
@needs_shared
def test_the_mutriku_records_are_one_campaign():
    found = wavetwin_services.replay(MUTRIKU, SHARED / "field/mutriku")
    seas = found.tables["sea_states"]
    assert (found.summary["files"], len(found.tables["availability"]), seas["mean_power"].count()) == (16, 16, 16)
    assert (found.summary["sea_too_high"], seas["hm0"].count(), len(found.tables["power_matrix"])) == (True, 0, 0)
    assert found.summary["skipped"] == {}
    assert found.summary["events"].keys() <= {"data_gap", "chamber_overpressure", "turbine_overspeed"}
    measured = wavetwin_services.read(SHARED / "field/mutriku", columns=["Pdrive"], start="Values/TimeStamp")
    assert seas["mean_power"].mean() == pytest.approx(-measured["Pdrive"].mean(), rel=0.02)
    assert re.findall("<h2>(.*?)</h2>", found.report)[:5] == [
        "Availability and data quality", "Performance", "Extremes", "Events", "The whole record"
    ]  # fmt: skip


def test_no_power_is_reported_from_empty_sensors_or_from_a_wave_gauge_alone():
    device = fitted(pier(), "pulley_angle generator_current wave_elevation")
    run, blank = storm(device, 200, hs=1), dict.fromkeys(("pulley_angle", "generator_current"), np.full(10_000, np.nan))
    for wave in run.columns["wave_elevation"], blank["pulley_angle"]:
        found = wavetwin_services.replay(device, {"time": run.time, "wave_elevation": wave, **blank})
        assert (found.summary["energy"], len(found.tables["power_matrix"])) == (None, 0)
        assert found.tables["availability"]["all_sensors_working"].to_list() == [0]


def test_a_flat_calm_has_no_capture_width():
    run = storm(pier(), 200, hs=0)
    assert wavetwin_services.replay(pier(), {"time": run.time, **run.columns}).tables["capture_width_matrix"].is_empty()


def test_a_buoys_spikes_are_left_out_and_a_dead_buoy_gives_no_sea(tmp_path):
    run = simulate(breakwater(), hs=2, tp=8, duration=2400, rate=2)
    heave = np.where(np.arange(4800) % 900 == 7, 99.99, run.truth["wave_elevation"]) * (np.arange(4800) < 3000)
    buoy = Reference([write_csv(tmp_path / "buoy.csv", Samples(run.time + START, {"heave": heave}))], breakwater())
    spiked, dead = buoy.seas([(START + each * SECOND, START + (each + 1199) * SECOND) for each in (0, 1200)])
    assert (spiked.hm0, dead) == (pytest.approx(4 * run.truth["wave_elevation"][:2400].std(), rel=0.06), None)
    assert buoy.tally.skipped.keys() == {"spikes", "readings that stand still"}


@pytest.mark.heavy
def test_a_drifting_sensor_is_flagged_in_the_opening_and_the_tables_read_rightly(tmp_path, page):
    sea = {"hs": [1, 3.5], "tp": 9, "duration": 5000, "rate": 10}
    drift = simulate(breakwater(), **sea, fail=["turbine_speed:drift@3000"])
    replayed = wavetwin_services.replay(breakwater(), write_csv(tmp_path / "drift.csv", logged(drift)))
    summary = replayed.summary
    assert summary["mean_power"] == pytest.approx(drift.truth["generator_power"].mean(), rel=0.03)
    assert summary["quantities"]["turbine_speed"]["max"] < 1.1 * drift.truth["turbine_speed"].max()
    page.set_content(replayed.report)
    opening = page.locator(".opening").inner_text()
    assert re.search(r"turbine speed, [a-z ]+ from 2026-01-01 00:50.*power, extremes and fatigue are in doubt", opening)
    assert page.locator("table").count() == page.locator("table > thead").count()

    extremes = replayed.tables["extremes"].filter(quantity="turbine_speed")
    cells = page.locator("tr", has_text="turbine speed").filter(has_text="±").locator("td").all_inner_texts()
    for cell, time, source in zip(cells[1:3], extremes["time"], ("sensor", "twin"), strict=True):
        assert f"{source}, {time:%Y-%m-%d %H:%M:%S}" in cell
    assert all(len({*re.findall(r"[kM]?(?:Pa|W)", cell)}) < 2 for cell in page.locator("td").all_inner_texts())

    listed = page.locator("details", has_text="gravest").locator("tbody td:first-child").all_text_contents()
    assert summary["events"]["turbine_stall"] > len(listed) == 100
    assert {" ".join(each.split()[:2]) for each in listed} == {
        "chamber overpressure",
        "turbine overspeed",
        "sensor fault",
    }


def test_a_drift_that_passes_for_wear_is_flagged_too():
    drift = simulate(breakwater(), hs=2, tp=9, duration=2500, rate=10, fail=["turbine_speed:drift@500:0.01"])
    table = {"time": drift.time.astype("datetime64[ns]"), **drift.columns}
    assert "the power, extremes and fatigue are in doubt" in wavetwin_services.replay(breakwater(), table).report
