"""The studies: each runs the twin on data that it was not built from."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.signal import butter, lfilter

from validation import fleet
from validation.scoring import EventCount, Score, count_events, score, score_trial
from wavetwin import Device, Twin, Update, load_device, simulate
from wavetwin.analysis.fatigue import count_cycles
from wavetwin.analysis.sea_state import sea_state
from wavetwin.calibration.records import calibrate
from wavetwin.diagnosis.failures import FAILURES
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import SECOND, Samples, concatenate
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.record import read_files
from wavetwin_services.site.device_files import layout_of

SHARED = Path(__file__).parents[3] / "shared"
CASES = ("pier-calm", "pier-storm", "pier-spring", "pier-dead-cell", "wells-storm")


@dataclass(frozen=True)
class Result:
    name: str
    update: Update
    truth: dict[str, np.ndarray]
    scores: dict[str, Score]
    events: EventCount = field(default_factory=EventCount)

    def health(self) -> list[str]:
        """What the twin said of its sensors and itself, but for a sensor that was withheld."""
        kinds = ("sensor_fault", "model_mismatch", "filter_restart", *FAILURES)
        return [
            f"{event.kind} {event.sensor}"
            for event in self.update.events
            if event.kind in kinds and event.detail != "missing"
        ]


def _read(path: Path, layout: Layout) -> Samples:
    return concatenate(list(read_files([path], layout, Tally())))


def _only(device: Device, *sensors: str) -> Device:
    return device.model_copy(update={"sensors": {name: device.sensors[name] for name in sensors}})


def _calibrated(device: Device, samples: Samples) -> Device:
    findings = calibrate(device, lambda: [(samples.time, samples.columns)])
    return device.with_constants({finding.key: finding.value for finding in findings if finding.value is not None})


def _trial(
    name: str, device: Device, time: np.ndarray, readings: dict, truth: dict, pace: float = 1.0, smooth: bool = False
) -> Result:
    update = Twin(device).update(time, readings, smooth=smooth)
    return Result(
        name,
        update,
        truth,
        score_trial(device, update, readings, truth, pace),
        count_events(device, update, truth, pace),
    )


def reference_case(name: str, smooth: bool = False) -> Result:
    device = load_device(SHARED / "cases" / name / "device.toml")
    sensors, truth = (
        _read(SHARED / "cases" / name / "sensors.csv", layout_of(device)),
        _read(SHARED / "cases" / name / "truth.csv", Layout(())),
    )
    return _trial(name, device, sensors.time, device.to_si(sensors.columns), truth.columns, smooth=smooth)


def fleet_member(member: fleet.Member) -> Result:
    readings = member.readings
    if "turbine_speed" in readings:
        readings["turbine_speed"][len(member.trial.time) // 2 :] = np.nan
    return _trial(member.name, member.device, member.trial.time, readings, member.trial.truth, member.scale**0.5)


def mutriku() -> list[Result]:
    """Speed withheld from 300 s. Errors are over the mean speed; the baseline holds the earlier mean."""
    device, results = load_device(SHARED / "field/mutriku/device.toml"), []
    for path in sorted((SHARED / "field/mutriku").glob("*.h5")):
        samples = _read(path, layout_of(device))
        readings, hidden = device.to_si(samples.columns), samples.time - samples.time[0] >= 300 * SECOND
        speed = readings["turbine_speed"]
        update = Twin(device).update(samples.time, readings | {"turbine_speed": np.where(hidden, np.nan, speed)})
        scored = score(update, "turbine_speed", speed, speed[~hidden].mean(), hidden, speed[hidden].mean())
        results.append(
            Result(path.stem.removeprefix("OPERA_PP_"), update, {"turbine_speed": speed}, {"turbine_speed": scored})
        )
    return results


def _level_from_pressure(
    name: str, device: Device, samples: Samples, level: np.ndarray, naive_flow: np.ndarray, settling: float
) -> Result:
    """Calibrates on the first half, then starts a new twin on the second without the level gauge.

    The baseline integrates a flow, takes out its drift, and has its gain fitted on the first half.
    """
    half = len(samples) // 2
    fitted = _calibrated(device, samples[:half])
    blind = _only(fitted, *(name for name in fitted.sensors if name != "water_level"))
    update = Twin(blind).update(samples.time[half:], blind.to_si(samples[half:].columns))
    rate = len(samples) * SECOND / (samples.time[-1] - samples.time[0])
    naive = lfilter(
        *butter(1, 1 / (6 * settling), "highpass", fs=rate), np.cumsum(naive_flow - naive_flow[:half].mean())
    )
    naive *= naive[:half] @ level[:half] / (naive[:half] @ naive[:half])
    rows = update.time - update.time[0] >= settling * SECOND
    return Result(
        name,
        update,
        {"water_level": level[half:]},
        {"water_level": score(update, "water_level", level[half:], naive[half:], rows)},
    )


def marinet2() -> Result:
    device = load_device(Path(__file__).with_name("marinet2.toml"))
    samples = _read(SHARED / "field/marinet2/owc_normal_test_data.csv", layout_of(device))
    pressure = samples.columns["P_Chamber"]
    return _level_from_pressure(
        "MaRINET2", device, samples, samples.columns["WG6"], np.sign(pressure) * np.sqrt(np.abs(pressure)), 3
    )


def faulty_level_record(seed: int = 7) -> Result:
    """A simulated Mutriku with the faults of that plant's level records, read back from the logger's file."""
    device = load_device(fleet.EXAMPLES / "mutriku.toml").with_constants(
        {"time": {}, "sensors.water_level": {"column": "level", "noise": 0.02}}
    )
    true = device.with_constants(
        {"turbine.flow_gain": 1 / 0.6, "chamber.air_height": 6.2, "generator.law_coefficient": 0.004}
    )
    trial = simulate(true, hs=2.5, tp=11, duration=1800, rate=4, seed=seed)
    columns = dict(trial.columns)
    columns["TimeSeries/Delta_p"] = columns["TimeSeries/Delta_p"] + 400
    columns["level"] = columns["level"] + 4 + 0.3 * trial.time / trial.time[-1]
    columns["level"][5::6] = columns["level"][4::6]
    with tempfile.TemporaryDirectory() as folder:
        table = np.column_stack([trial.time // SECOND, *columns.values()])
        np.savetxt(
            path := Path(folder, "record.csv"), table, "%.4f", ",", header=",".join(["time", *columns]), comments=""
        )
        samples = _read(path, layout_of(device))
    pressure = columns["TimeSeries/Delta_p"]
    return _level_from_pressure(
        "faulty level record",
        device,
        samples,
        trial.truth["water_level"],
        np.sign(pressure) * np.sqrt(np.abs(pressure)),
        30,
    )


def derived(result: Result) -> dict[str, float]:
    """The sea state and the fatigue load (exponent 4) from the estimates, over the same from the truth."""
    step = float(result.update.time[1] - result.update.time[0]) / SECOND
    every = round(0.2 / step)
    estimate_sd = float(np.median(result.update.columns["wave_elevation_sd"]))
    seas = [
        sea_state(each["wave_elevation"][::every], step * every, 10, 1025, sd)
        for each, sd in ((result.update.columns, estimate_sd), (result.truth, 0))
    ]
    ratios = {name: getattr(seas[0], name) / getattr(seas[1], name) for name in ("hm0", "te", "tp")}
    if "wire_tension" in result.truth:
        loads = [
            count_cycles(each["wire_tension"], 1, 4).equivalent_load(4)
            for each in (result.update.columns, result.truth)
        ]
        ratios["equivalent load"] = loads[0] / loads[1]
    return ratios
