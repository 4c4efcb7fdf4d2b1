"""How a calibration did on data that it did not fit: in words, and as a picture."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin.calibration.laws import NOT_FOLLOWED
from wavetwin.calibration.prediction import Prediction
from wavetwin.calibration.records import Calibration
from wavetwin_services.report.drawing import BAND, ESTIMATE, MEASURED, name_panel, stacked

SHOWN_SWINGS = 12  # more would merge into a block of colour
CLEARLY_WORSE = 1.25  # times the unfitted error: fits that are as good as each other differ by less
GAP = 5.0  # usual intervals without a reading, across which no line is drawn


def verdict(calibration: Calibration) -> Iterator[str]:
    yield from _scores(calibration)
    if all(each.value is None for each in calibration.findings):
        yield "Nothing was determined, so every value is as it was."
    if broken := [each.key for each in calibration.findings if each.reason == NOT_FOLLOWED]:
        yield f"The model's form does not fit in one part: no value of {' or '.join(broken)} explains the readings."
        yield "If a controller is at work, leave that key out. If not, check that part's other keys, and give the same"
        yield "files to `wavetwin check`, which looks for a wrong sign or unit."
    if calibration.misfit:
        yield f"The model's form does not fit these records: {calibration.misfit.evidence}."
        yield "The values only make up for that. Check the kind, its parts, and the sensors' units and signs."


def _scores(calibration: Calibration) -> Iterator[str]:
    if not calibration.fitted:
        yield "Not tested on other data: no sensor can be predicted from the rest, or the record is too short or still."
        return
    yield "Test: a fit to the first half alone predicts each sensor from the others, over the second half."
    width = max(36, *(len(name) + 2 for name in calibration.fitted))
    yield f"{'':<{width}}{'RMS error / sd':<22}inside 2 sd"
    yield f"{'':<{width}}{'unfitted  fitted':<22}unfitted  fitted"
    pairs = {name: (calibration.unfitted[name], fitted) for name, fitted in calibration.fitted.items()}
    for name, (before, after) in pairs.items():
        yield f"{name:<{width}}{before.error:<10.3f}{after.error:<12.3f}{before.inside:<10.0%}{after.inside:.0%}"
    if lost := [name for name, (_, after) in pairs.items() if after.error > 1]:
        yield f"The fit predicts {' and '.join(lost)} worse than a constant would. Either the other sensors say"
        yield "little of that, or the model's form does not fit. Look at the plot before you use these values."
    elif worse := [name for name, (before, after) in pairs.items() if after.error > CLEARLY_WORSE * before.error]:
        yield f"The fit predicts {' and '.join(worse)} worse than the given file does. Try a longer record."


def draw_calibration(calibration: Calibration, units: Mapping[str, str], path: Path) -> None:
    """Two panels for each sensor, on the same scale: by the unfitted file, and by the fitted one."""
    figure, axes = stacked(2 * len(calibration.fitted), shared_time=False)
    for (name, fitted), pair in zip(calibration.fitted.items(), axes.reshape(-1, 2), strict=True):
        span = _shown(fitted)
        pair[1].sharey(pair[0])
        for axis, label, each in zip(pair, ("unfitted", "fitted"), (calibration.unfitted[name], fitted), strict=True):
            _draw(axis, each, span)
            scores = f"error {each.error:.2f} of its sd, {each.inside:.0%} inside 2 sd"
            name_panel(axis, f"{name} ({units[name]}), {label}: {scores}")
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False, fontsize=8, borderaxespad=0)
    axes[-1].set_xlabel("Seconds from the first sample. The fit that is shown saw none of these readings", fontsize=8)
    figure.savefig(path, dpi=110)


def _shown(prediction: Prediction) -> tuple[float, float]:
    """The seconds of some swings about the largest reading."""
    seconds, swing = prediction.seconds, prediction.readings - prediction.readings.mean()
    sides = np.sign(swing[np.abs(swing) > swing.std() / 2])
    swings = max(np.count_nonzero(np.diff(sides)) / 2, SHOWN_SWINGS)
    rows = int(len(seconds) * SHOWN_SWINGS / swings)
    largest = int(np.argmax(np.abs(swing)))
    shown = seconds[int(np.clip(largest - rows // 2, 0, len(seconds) - rows)) :][:rows]
    # Between records that are hours apart, the swings would shrink to a line.
    shown = shown[np.abs(shown - seconds[largest]) <= 2 * rows * np.median(np.diff(seconds))]
    return float(shown[0]), float(shown[-1])


def _draw(axis: Any, prediction: Prediction, span: tuple[float, float]) -> None:
    rows = (prediction.seconds >= span[0]) & (prediction.seconds <= span[1])
    steps = np.diff(prediction.seconds[rows])
    gaps = 1 + np.flatnonzero(steps > GAP * np.median(np.diff(prediction.seconds)))
    seconds, readings, estimates, band = (
        np.insert(each[rows], gaps, np.nan)
        for each in (prediction.seconds, prediction.readings, prediction.estimates, 2 * prediction.sds)
    )
    axis.fill_between(seconds, estimates - band, estimates + band, color=BAND, linewidth=0, label="2 sd")
    axis.plot(seconds, estimates, color=ESTIMATE, linewidth=1, label="from the other sensors")
    axis.plot(seconds, readings, color=MEASURED, linewidth=0.8, label="measured")
    axis.set_xlim(span)
