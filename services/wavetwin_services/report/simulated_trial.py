"""Writing a simulated trial as a logger would have, with the truth in a file apart."""

from pathlib import Path

import numpy as np
import tomlkit

from wavetwin import Trial
from wavetwin_edge.core.samples import Samples
from wavetwin_services.report import tables
from wavetwin_services.site.device_files import DeviceFile

START = int(np.datetime64("2026-01-01", "ns").astype(np.int64))
DIGITS = 7


def write_trial(file: DeviceFile, trial: Trial, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    truth = trial.truth | {f"{name}_max": values for name, values in trial.peaks.items()}
    for name, columns in ("sensors.csv", trial.columns), ("truth.csv", truth):
        samples = Samples(trial.time + START, {column: _rounded(values) for column, values in columns.items()})
        with (out / name).open("wb") as written:
            tables.write_samples(written, samples.pieces(100_000), list(columns))
    # The real logger's way of telling time does not apply to these files.
    document = tomlkit.parse(file.text)
    document.pop("time", None)
    copy = out / "device.toml"
    if not (copy.exists() and copy.samefile(file.path)):
        copy.write_text(tomlkit.dumps(document), encoding="utf-8")


def _rounded(values: np.ndarray) -> np.ndarray:
    """To digits of their range, since a latitude changes only far behind its point."""
    known = values[np.isfinite(values)]
    size = float(np.ptp(known) or np.abs(known[0])) if len(known) else 0.0
    return np.round(values, min(DIGITS - int(np.ceil(np.log10(size))), 15)) if size else values
