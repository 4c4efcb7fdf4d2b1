"""One hypothesis: a filter of the bank, and what it has made of the readings since its onset."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavetwin.diagnosis import sensor_models
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import SOUND, Fault, Faults, Subject
from wavetwin.diagnosis.flat_lines import flat_seconds
from wavetwin.filtering.change import WAVE
from wavetwin.filtering.records import Running, Samples
from wavetwin.numerics.compiled import Floats

FLAT, AS_SOUND = -1.0, -2.0  # in place of a power: it foresees a flat line, or has nothing of its own to say
FADING = 1 - 1 / WAVE  # in a tick, of the largest of something lately


@dataclass(eq=False)
class Hypothesis:
    fault: Fault | None  # besides the test's known ones
    running: Running
    subject: Subject = SOUND
    silenced: list[int] = field(default_factory=list)  # the sensors that it leaves flat
    log_prior: float = 0.0
    skipped: int = 0  # samples of its first tick that come before its onset
    powers: list[Floats] = field(default_factory=list)  # of its innovations in each tick, by sensor and band
    ticks: int = 0
    seconds: float = 0.0
    flat: float = 0.0  # s for which the silenced sensors have all been
    stillness: float = 0.0  # nats, the evidence of that
    jumps: tuple[float, ...] = ()  # the prior sd of a sensor's errors
    size: float = 0.0  # of those errors lately, over the sensor's range
    estimates: Any = None  # in the last tick
    extremes: Any = None  # the least and the most of each
    distance: Any = 0.0  # of each from the live filter's, lately

    @property
    def is_sensor_error(self) -> bool:
        return self.fault is not None and self.fault.cause in sensor_models.MODELS

    @property
    def verdict(self) -> Subject:
        """A sensor whose errors are found to be small is sound."""
        return SOUND if self.is_sensor_error and self.size < sensor_models.TOLERATED else self.subject

    @property
    def penalty(self) -> float:
        """nats, for having been free to find a sensor's errors."""
        return sensor_models.occam_factor(self.running, self.jumps, self.ticks) if self.is_sensor_error else 0.0

    def advance(self, bank: Bank, known: Faults, tick: Samples) -> None:
        if self.fault and not self.ticks:
            tick = self._begin(bank, known, self.fault, tick)
        elif self.ticks == 2:  # the onset is dated to a tick or so
            sensor_models.settle(self.running)
        self.estimates = bank.advance(self.running, (*known, self.fault) if self.fault else known, tick).values
        self.ticks, self.seconds = self.ticks + 1, self.seconds + float(tick.steps.sum())
        powers = self.running.sensors["change"]["bands"]["power"].copy()
        powers[[each.place for each in known if each.is_sensor]] = np.nan
        self.powers.append(powers)
        if self.fault is None:
            return
        if self.silenced and ((flat := flat_seconds(self.running)[self.silenced].min()) or self.flat):
            self.flat, powers[self.silenced] = float(flat), FLAT
        if self.is_sensor_error:
            self.size = max(FADING * self.size, sensor_models.size(self.running, *self.fault))
            if flat_seconds(self.running)[self.fault.place] >= tick.steps.sum():  # a gain of zero is a stuck sensor
                powers[self.fault.place] = AS_SOUND
        if len(self.estimates):
            spans = np.vstack([self.estimates, *(() if self.extremes is None else self.extremes)])
            self.extremes = np.array([spans.min(axis=0), spans.max(axis=0)])

    def compare(self, live: "Hypothesis") -> None:
        """With the hypothesis that the live filter follows."""
        if rows := min(len(self.estimates), len(live.estimates)):
            distance = np.abs(self.estimates[-rows:] - live.estimates[-rows:]).max(axis=0)
            self.distance = np.fmax(distance, FADING * self.distance)

    def _begin(self, bank: Bank, known: Faults, fault: Fault, tick: Samples) -> Samples:
        """Returns the samples after the onset."""
        if self.skipped:
            bank.advance(self.running, known, tick.cut(0, self.skipped))
        self.running = bank.fork(self.running, fault)
        bank.assume(self.running, known, fault)
        if self.is_sensor_error:
            self.jumps = sensor_models.begin(self.running, *fault)
        return tick.cut(self.skipped)
