"""One hypothesis of a survey: a filter that takes some readings from a cold start, with some mistakes mended."""

import functools
import math
from collections.abc import Collection, Generator
from typing import Any

import numpy as np

from wavetwin.diagnosis.modes import broken_constants
from wavetwin.filtering.change import WAVE
from wavetwin.filtering.delays import Schedule, without_delay
from wavetwin.filtering.records import Results, Samples, Setup
from wavetwin.installation import strain
from wavetwin.installation.given import spells
from wavetwin.installation.mending import Mending
from wavetwin.installation.movement import HUGE
from wavetwin.installation.window import Window
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.flags import FAIL, MISSING, NOT_EVALUATED

CHUNK = 6  # ticks that a filter takes at once
SETTING_UP = 1000  # steps, that the making of another model counts for
MOTORING = 1.5  # nats a tick against a machine that would take in far more power than it gives
Work = Generator[int, None, Any]  # it yields the filter steps that it has spent


def finished(work: Work) -> Any:
    """What it returns, with no budget."""
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value


class Attempt:
    def __init__(self, window: Window, mending: Mending) -> None:
        self.window, self.mending, self.ticks = window, mending, 0
        self._unpaid = 0 if window.has_model(mending) else SETTING_UP
        self.filter = window.filter(mending)
        self.running = self.filter.copy_of(self.filter.running)
        self.running.pace[0].trusting = True
        schedule = Schedule([each.delay for each in mending.device.channels().values()])
        self.samples = Samples(window.steps, *schedule.due(window.time, mending.readings(window.table)))
        self.results, self.costs = self.filter.blank(0), np.zeros((0, len(mending.sources)))

    def advance(self, ticks: int) -> Work:
        """Until it has taken so many."""
        while self.ticks < min(ticks, self.window.ticks):
            self.ticks = min(self.ticks + CHUNK, ticks, self.window.ticks)
            first, end = len(self.results.values), int(self.window.parts[self.ticks * WAVE])
            taken = [
                self._take(first + each.start, first + each.stop) for each in spells(self.window.unloaded[first:end])
            ]
            self.results = Results._make(np.concatenate(each) for each in zip(self.results, *taken, strict=True))
            self.costs = self._costs()
            spent, self._unpaid = end - first + self._unpaid, 0
            yield spent

    def without(self, box: Collection[str]) -> Work:
        """Returns another attempt, which has taken all the readings but those of these sensors."""
        other = Attempt(self.window, self.mending)
        left_out = np.isin(self.filter.plan.sensors, [*box])
        other.samples = other.samples._replace(readings=np.where(left_out, np.nan, other.samples.readings))
        yield from other.advance(self.window.ticks)
        return other

    def error(self, name: str, *, about_mean: bool) -> tuple[float, float]:
        """The RMS distance of its estimate from this sensor's readings: over their sd, and over their own RMS."""
        readings, estimates = self._compared(name)
        if not len(readings):
            return 1.0, 1.0
        error, size = (
            each.std() if about_mean else np.sqrt(np.mean(each**2)) for each in (readings - estimates, readings)
        )
        noise = self.running.sensors[self.filter.plan.sensors.index(name)].quality.noise
        return (error + noise) / math.hypot(readings.std(), noise), error / math.hypot(size, noise)

    def mean_error(self, name: str) -> tuple[float, float]:
        """By which this sensor reads above its estimate, and that estimate's usual sd."""
        errors, sds = np.subtract(*self._compared(name)), self.results.sds[:, self.filter.plan.names.index(name)]
        return float(errors.mean()) if len(errors) else 0.0, float(np.median(np.nan_to_num(sds, posinf=0.0)))

    @property
    def nis(self) -> float:
        """Over the later half of what it has taken."""
        return float(strain.nis(self.results)[len(self.results.values) // 2 :].mean())

    @property
    def refused(self) -> int:
        """How many sensors have had most of their readings failed by quality control."""
        failed, read = (np.sum(each, axis=0) for each in (self.results.flags == FAIL, self.results.flags != MISSING))
        return int(np.sum(2 * failed > read))

    @property
    def is_strained(self) -> bool:
        far = strain.far_parameters(self.filter.plan, self.running)
        return self.nis > strain.STRAINED_NIS or bool(far or self.refused)

    def _take(self, first: int, end: int) -> Results:
        setup = self._unloaded if self.window.unloaded[first] else self.filter.setup
        return self.filter.advance(self.running, self.samples.cut(first, end), setup)

    @functools.cached_property
    def _unloaded(self) -> Setup:
        """To the model, a controller that takes no load is as a trip."""
        model = self.filter.plan.model
        trips = [mode for mode in model.failures if mode.kind == "generator_trip"]
        return self.filter.setup._replace(constants=broken_constants(model.constants, model.constants_layout, trips))

    def _compared(self, name: str) -> tuple[Floats, Floats]:
        """A sensor's readings without their delay, and the estimates, once the filter has settled."""
        plan, rows = self.filter.plan, slice(len(self.results.values) // WAVE, len(self.results.values))
        readings = self.mending.readings(self.window.table)[:, plan.sensors.index(name)]
        readings = without_delay(self.window.time, readings, self.mending.device.sensors[name].delay)[rows]
        known = np.abs(readings) < HUGE
        return readings[known], self.results.values[rows, plan.names.index(name)][known]

    def _costs(self) -> Floats:
        """Its negative log-likelihood in nats, by tick and stated sensor, as in `likelihood` for a poor model."""
        innovations, parts = self._innovations(), self.window.parts[: self.ticks * WAVE]
        read = np.isfinite(innovations)
        innovations, counts = np.where(read, innovations, 0.0), np.add.reduceat(read.astype(float), parts)
        squares = np.add.reduceat(innovations**2, parts), np.add.reduceat(innovations, parts) ** 2 / counts.clip(1)
        shape = self.ticks, WAVE, -1
        powers = np.stack([each.reshape(shape).sum(axis=1) for each in squares], axis=-1)
        powers /= counts.reshape(shape).sum(axis=1).clip(1)[..., None]
        costs = np.log1p(powers / self.window.floors).sum(axis=2)
        return np.asarray(costs + MOTORING * self._is_motoring() / costs.shape[1])

    def _innovations(self) -> Floats:
        """In the units of the stated sensors, so that a smaller scale gains nothing. A refused reading counts too."""
        plan, results, rows = self.filter.plan, self.results, len(self.results.values)
        estimates = results.values[:, [plan.names.index(name) for name in plan.sensors]]
        refused = (self.samples.readings[:rows] - estimates) * (results.flags != NOT_EVALUATED)
        found = np.where(np.isnan(results.innovations), refused, results.innovations) / self.mending.gains
        found[:, self.running.sensors["quality"]["switch"] > 0] = np.nan
        return np.asarray(found[:, np.argsort(self.mending.sources)].clip(-HUGE, HUGE))

    def _is_motoring(self) -> bool:
        """A controller's current is believed whatever its sign, so no innovation shows this."""
        names, power = self.filter.plan.names, self.mending.device.power_quantity
        if power not in names:
            return False
        values, sds = (each[:, names.index(power)] for each in (self.results.values, self.results.sds))
        return bool(-values.mean() > np.abs(values).mean() / 2 + np.median(sds))
