"""Whether a model fails to describe the records even with its constants fitted to them."""

from dataclasses import dataclass

import numpy as np

from wavetwin.calibration.excerpt import Excerpt
from wavetwin.calibration.prediction import predictions, sound_readings
from wavetwin.devices.schema import Device
from wavetwin.quality.flags import CAUSES, DRIFTING, WRONG_GAIN
from wavetwin.twin import Twin

LEAST_INSIDE = 0.5  # of readings within 2 sd. It should be 0.95, and is this with errors three times their band
LEAST_UNEXPLAINED = 0.1  # of a signal's sd. A smaller error is no misfit, however narrow the band
MOST_DISPUTED = 0.1  # of the time, for which the twin may doubt its model or a sensor. Snaps take a few per cent


@dataclass(frozen=True)
class Misfit:
    evidence: str
    unexplained: float  # the share of the signals that the model misses


def find_misfit(fitted: Device, excerpt: Excerpt) -> Misfit | None:
    # The twin has each sensor for the first half, to learn what no file holds, such as a control law.
    half = len(excerpt) // 2
    found = predictions(fitted, excerpt, sound_readings(fitted, excerpt), half, lost=half)
    missed = {name: each for name, each in found.items() if each.inside < LEAST_INSIDE}
    if missed and missed[worst := max(missed, key=lambda name: missed[name].error)].error > LEAST_UNEXPLAINED:
        error, inside = missed[worst].error, missed[worst].inside
        evidence = f"{worst} from the other sensors is off by {error:.2f} of its sd, with {inside:.0%} inside 2 sd"
        return Misfit(evidence, min(error, 1.0))
    if (disputed := _disputed(fitted, excerpt)) > MOST_DISPUTED:
        least = min((each.error for each in found.values()), default=1.0)
        evidence = f"the readings disagree with the fitted model for {disputed:.0%} of the time"
        return Misfit(evidence, min(max(least, disputed), 1.0))
    return None


def _disputed(fitted: Device, excerpt: Excerpt) -> float:
    """The share of samples at which the model mismatches, or a sensor is failed for disagreeing with it."""
    disputed = np.zeros(len(excerpt), bool)
    for event in Twin(fitted).update(excerpt.time, fitted.to_si(excerpt.columns)).events:
        if event.kind == "model_mismatch" or event.cause in (CAUSES[DRIFTING], CAUSES[WRONG_GAIN]):
            disputed |= (excerpt.time >= event.start) & (event.end is None or excerpt.time < event.end)
    return float(disputed.mean())
