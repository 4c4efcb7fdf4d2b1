"""Calibration from records: delays, then constants, then a test of how far to trust them.

The findings come from all the data. The same procedure is then run on the first half alone and scored on the second.
"""

import contextlib
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from wavetwin.calibration.constants import Finding, applied
from wavetwin.calibration.delay_search import find_delays
from wavetwin.calibration.excerpt import Excerpt, Records
from wavetwin.calibration.fitting import fit
from wavetwin.calibration.laws import unless_set_aside, with_first_guesses
from wavetwin.calibration.misfit import Misfit, find_misfit
from wavetwin.calibration.prediction import Prediction, predictions, sound_readings
from wavetwin.devices.schema import Device

__all__ = ["Calibration", "Records", "assess", "calibrate"]

log = logging.getLogger(__name__)

TESTED_SAMPLES = 60_000  # twenty minutes at 50 Hz; the test holds them in memory
POOR_FORM = "the model's form does not fit"


@dataclass(frozen=True)
class Calibration:
    findings: list[Finding]
    misfit: Misfit | None
    # Each sensor from the others, over the second half: by the given file, and by one fitted to the first half alone.
    unfitted: dict[str, Prediction]
    fitted: dict[str, Prediction]


def calibrate(device: Device, records: Records) -> list[Finding]:
    """What the records say of the device file's delays, constants, offsets and noise levels."""
    excerpt = Excerpt.of(records, TESTED_SAMPLES)
    return _findings(device, records, excerpt, find_delays(device, excerpt)[0])[0]


def assess(device: Device, records: Records) -> Calibration:
    """`calibrate`, and its score on data that it did not fit."""
    excerpt = Excerpt.of(records, TESTED_SAMPLES)
    log.info("Looking for delays in %s samples", f"{len(excerpt):,}")
    half, (delays, searched) = len(excerpt) // 2, find_delays(device, excerpt)
    findings, misfit = _findings(device, records, excerpt, delays)
    log.info("Testing a fit to the first half on the second")
    if delays and searched > half:
        delays = find_delays(device, excerpt[:half])[0]
    trained = applied(device, delays)
    with contextlib.suppress(ValueError):  # that half by itself may call for an impossible device
        trained = applied(trained, _constants(trained, excerpt[:half].records, excerpt[:half]) if half else [])
    sound = sound_readings(trained, excerpt)  # the same for both, or their scores could not be compared
    unfitted, fitted = (predictions(each, excerpt, sound, half) for each in (device, trained))
    names = [name for name in fitted if name in unfitted]
    return Calibration(findings, misfit, *({name: each[name] for name in names} for each in (unfitted, fitted)))


def _constants(device: Device, records: Records, excerpt: Excerpt) -> list[Finding]:
    findings = fit(with_first_guesses(device, excerpt), records)
    return unless_set_aside(findings, applied(device, findings), excerpt)


def _findings(
    device: Device, records: Records, excerpt: Excerpt, delays: list[Finding]
) -> tuple[list[Finding], Misfit | None]:
    timed, half = applied(device, delays), len(excerpt) // 2
    log.info("Fitting the constants")
    constants = _constants(timed, records, excerpt)
    log.info("Fitting each half by itself")
    fitted = applied(timed, constants)
    halves = [_fit_part(fitted, part) for part in (excerpt[:half], excerpt[half:])]
    findings = [*delays, *(_with_scatter(each, *halves) for each in constants)]
    log.info("Predicting each sensor from the others")
    if misfit := find_misfit(fitted, excerpt):
        findings = [_with_misfit(each, device, misfit) for each in findings]
    return findings, misfit


def _fit_part(device: Device, part: Excerpt) -> dict[str, Finding]:
    """Nothing, if that part by itself calls for an impossible device."""
    try:
        return {each.key: each for each in fit(device, part.records)} if len(part) else {}
    except ValueError:
        return {}


def _with_scatter(finding: Finding, *halves: Mapping[str, Finding]) -> Finding:
    """The filter's sd assumes white errors. How far either half lands from the whole shows those that are not."""
    values = [value for half in halves if finding.key in half and (value := half[finding.key].value) is not None]
    if finding.value is None or not values:
        return finding
    return replace(finding, sd=math.hypot(finding.sd, max(abs(value - finding.value) for value in values)))


def _with_misfit(finding: Finding, given: Device, misfit: Misfit) -> Finding:
    """What the model cannot explain may all have gone into this constant, and may be all that moved it."""
    if finding.value is None or finding.key.endswith(".noise"):  # noise is found without the model
        return finding
    moved = abs(finding.value - given.constant(finding.key))
    sd = max(finding.sd, misfit.unexplained * abs(finding.value), moved / 2)
    return replace(finding, sd=sd, caveat=POOR_FORM)
