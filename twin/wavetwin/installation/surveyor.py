"""When a running twin surveys its installation: at its start, in its first waves, and later for lags that drift.

All is decided at looks, which fall on sample time, so it does not matter how the samples are batched.
"""

import functools
from dataclasses import asdict, dataclass, field
from typing import Any

import numba
import numpy as np

from wavetwin.devices.mistakes import Mistake
from wavetwin.devices.schema import Device
from wavetwin.diagnosis.explanations import Doubt
from wavetwin.filtering.change import MEMORY, WAVE
from wavetwin.filtering.consistency import CHANCE_NIS
from wavetwin.filtering.records import Results, Running
from wavetwin.filtering.setup import Plan
from wavetwin.installation import strain
from wavetwin.installation.given import Given
from wavetwin.installation.movement import is_in_waves
from wavetwin.installation.recording import SKIPPED, SURVEYED, Recording
from wavetwin.installation.survey import Survey, is_lag, survey
from wavetwin.installation.trust import Trust
from wavetwin.numerics.compiled import Mask
from wavetwin.quality.flags import DEAD, DRIFTING, ERRATIC, OUT_OF_RANGE, STUCK, WORKING, WRONG_GAIN

# In waves. Looks are one apart while there is something to decide.
SETTLING = 3  # in which a filter that has started in a storm may misfit
SELDOM = MEMORY // WAVE // 2  # between looks at other times
LONGEST_REST = 16 * SELDOM  # between the surveys of a known lead
RISE = 0.6  # of the logarithm of a sensor's lasting innovations since the last survey, which calls for another
LARGEST_CHEAP = 40  # variables. A larger filter is surveyed only where it is strained
_BROKEN = STUCK, DEAD, ERRATIC  # no line of the file mends such a sensor


@dataclass
class _Schedule:
    next_look: int | None = None  # ns
    nis: float = 0.0  # summed since the last look
    samples: int = 0
    is_idle: bool = False  # the controller, at present
    heard: list[bool] = field(default_factory=list)  # the sensors that have had a reading
    failed: list[bool] = field(default_factory=list)  # those that had a fault before this recording
    surveys: int = 0  # so far
    has_moved: bool = False  # whether the machine did in one of them, if only in standby
    is_proven: bool = False  # whether it was working in waves in one
    has_tried_all: bool = False  # whether that one was made, and not passed over for want of any strain
    is_wanted: bool = False  # another
    is_disturbed: bool = False  # by a failed sensor or a stopped load since the last, so that no lag can be told
    rest: int = 0  # waves until the next, or zero for none
    waited: int = 0
    usual: list[float] = field(default_factory=list)  # the lasting innovations, at the first look after the last


class Surveyor:
    def __init__(self, device: Device, plan: Plan) -> None:
        self._device, self._plan, self._quality = device, plan, plan.first_sensors()["quality"]
        self._is_cheap = len(plan.free) <= LARGEST_CHEAP and numba.extending.is_jitted(plan.model.propagate)
        self.reset(Survey())

    def reset(self, found: Survey) -> None:
        """The file is to be tried anew."""
        self.found, self.trust, self._schedule = found, Trust(), _Schedule()
        self.trust.settle(fits=found.fits)
        self._recording = Recording(len(self._quality))

    @property
    def doubt(self) -> Doubt | None:
        if not self.found.fits:
            return Doubt()
        return None if self._schedule.next_look is None else self.trust.doubt()

    @property
    def has_spoken(self) -> bool:
        return self._schedule.surveys > 0 and not self.trust.is_lost

    def admit(self, given: Given) -> int:
        """How many of these samples to take at once: up to a look, or until a sensor is first heard."""
        time, heard = given.time, np.array(self._schedule.heard or [False] * len(self._quality))
        if not heard.all():
            is_read = ~np.isnan(given.table)
            if (is_read[0] > heard).any() and (self._schedule.surveys or self._recording.marks.waves >= SKIPPED):
                self.reset(self.found)
            self._schedule.heard = (heard := heard | is_read[0]).tolist()
            time = time[: int(np.argmax((is_read > heard).any(axis=1))) or None]
        if self._schedule.next_look is None:
            self._schedule.next_look = int(time[0]) + self._interval()
        return min(int(np.searchsorted(time, self._schedule.next_look)) + 1, len(time))

    def is_due(self, now: int) -> bool:
        return self._schedule.next_look is not None and now >= self._schedule.next_look

    def note(self, given: Given, results: Results) -> None:
        """At least one sample, all in one state of the controller."""
        schedule, faults = self._schedule, results.faults
        schedule.nis, schedule.samples = schedule.nis + float(strain.nis(results).sum()), schedule.samples + len(faults)
        schedule.is_idle = bool(given.idle[0])
        schedule.is_disturbed |= schedule.is_idle or bool(
            faults.any() and np.isin(faults, (OUT_OF_RANGE, *_BROKEN)).any()
        )
        if self._is_recording:
            if not len(self._recording):
                schedule.failed = np.isin(faults[0], (DRIFTING, WRONG_GAIN)).tolist()
            is_useless = (np.isin(faults, _BROKEN) | schedule.failed) & ~self._is_mended
            self._recording.add(given._replace(table=np.where(is_useless, np.nan, given.table)))
        if self._recording.is_full:
            known, only_lags = self.found.mistakes, self._is_late and schedule.has_tried_all
            self._recording.work(functools.partial(survey, self._plan, self._device, known=known, only_lags=only_lags))

    def look(self, now: int, plan: Plan, running: Running, *, is_broken: bool) -> Given | None:
        """With the live filter. Returns the readings on which to start afresh, if the known mistakes have changed."""
        schedule, recording, before = self._schedule, self._recording, self.found.mistakes
        nis = schedule.nis / schedule.samples
        is_rewired = bool((running.sensors["fault"] != WORKING)[self._is_mended].any())
        if recording.outcome:
            # A survey would put a failure down to a mistake.
            self._conclude(self.found if is_broken else recording.outcome, is_rewired)
            schedule.has_tried_all = schedule.is_proven and not is_broken
        elif not self._is_recording:
            self._look_for_change(running, nis, is_broken, is_rewired)
        elif not recording.is_full:
            recording.end_wave()
            if not schedule.is_proven:
                self._weigh_wave(plan, running, nis, is_broken)
            if self._recording.is_full and not schedule.is_wanted:
                self._conclude(self.found, is_rewired)
        schedule.nis, schedule.samples, schedule.next_look = 0.0, 0, now + self._interval()
        return recording.given if self.found.mistakes != before else None

    def save(self) -> tuple[Any, bytes]:
        """What JSON can hold, and the rest."""
        found = [[*map(vars, self.found.mistakes)], self.found.fits, [*map(vars, self.found.guesses)]]
        marks, readings = self._recording.save()
        return [found, asdict(self.trust), asdict(self._schedule), marks], readings

    def restore(self, header: Any, body: bytes) -> bytes:
        """Returns what follows its own part of the body."""
        (mistakes, fits, guesses), trust, schedule, marks = header
        self.reset(Survey(tuple(map(Mistake.from_fields, mistakes)), fits, tuple(map(Mistake.from_fields, guesses))))
        self.trust, self._schedule = Trust(**trust), _Schedule(**schedule)
        return self._recording.restore(marks, body)

    @property
    def _is_recording(self) -> bool:
        return self._schedule.is_wanted or not self._schedule.is_proven

    @property
    def _is_mended(self) -> Mask:
        """The sensors that are read otherwise than the file says. A fault of one may be the crew's mending of it."""
        names = {name for each in self.found.mistakes if not (each.usual or each.read_as) for name in each.sensors}
        return np.array([name in names for name in self._plan.sensors])

    @property
    def _is_late(self) -> bool:
        """Whether the file has fitted in waves. Whatever has come since, but for a lag, is a change."""
        return self._schedule.is_proven and self.found.fits

    @property
    def _is_in_vain(self) -> bool:
        """Whether a search for lags would be."""
        return self._schedule.is_disturbed and self._is_late

    def _interval(self) -> int:
        return round(WAVE * self._plan.tick * (1 if self._is_recording or self._schedule.rest else SELDOM) * 1e9)

    def _weigh_wave(self, plan: Plan, running: Running, nis: float, is_broken: bool) -> None:
        schedule, table, waves = self._schedule, self._recording.given.table, self._recording.marks.waves
        is_moving = is_in_waves(table[-schedule.samples :], self._quality)
        in_waves = is_moving and not schedule.is_idle
        is_strained, is_settled = (
            nis > strain.STRAINED_NIS or bool(strain.far_parameters(plan, running)),
            waves > SETTLING,
        )
        self.trust.note_swings(table, self._quality, in_waves=in_waves)
        self.trust.weigh(nis, in_waves=in_waves, is_strained=is_strained, is_settled=is_settled, is_broken=is_broken)
        is_amiss = is_strained or self.trust.is_mute or OUT_OF_RANGE in running.sensors["fault"]
        schedule.is_wanted |= self._is_cheap or (is_amiss and is_settled)
        is_news = in_waves or is_moving > schedule.has_moved
        if schedule.surveys and waves == 1 and not is_news:  # a calm or a standby has shown all that it can
            self._start_over()
        schedule.has_moved |= is_moving and waves == SKIPPED + 1

    def _look_for_change(self, running: Running, nis: float, is_broken: bool, is_rewired: bool) -> None:
        schedule, usual = self._schedule, running.sensors["change"]["bands"]["usual"][self._quality["switch"] == 0, -1]
        schedule.usual, schedule.waited = schedule.usual or usual.tolist(), schedule.waited + 1
        has_risen = bool((usual - schedule.usual > RISE).any()) or not schedule.has_tried_all
        is_due = (has_risen and (self._is_cheap or nis > CHANCE_NIS)) or 0 < schedule.rest <= schedule.waited
        is_due = schedule.rest <= schedule.waited if is_rewired else is_due and not self._is_in_vain
        schedule.is_wanted = is_due and not is_broken
        schedule.is_disturbed = False

    def _conclude(self, outcome: Survey, is_rewired: bool) -> None:
        schedule, known = self._schedule, self.found.mistakes
        is_undoing = len(outcome.mistakes) < len(known) and all(each in known for each in outcome.mistakes)
        # A misfit that was not there from the start is a change, and for diagnosis to explain.
        if (self._is_in_vain and not is_undoing) or not (outcome.fits or self.trust.has_never_fitted):
            outcome = Survey(known)
        rest = 1 if outcome.mistakes != known else min(2 * max(schedule.rest, SURVEYED), LONGEST_REST)
        # The filter itself follows a late sensor's drift, but not that of one which leads.
        leads = any(is_lag(each) and min(each.changes.values()) < 0 for each in outcome.mistakes)
        schedule.rest = rest if leads or is_rewired or not outcome.fits else 0
        schedule.is_proven |= self.trust.waves >= SURVEYED - 1
        schedule.surveys, schedule.waited, schedule.usual, self.found = schedule.surveys + 1, 0, [], outcome
        self._start_over()

    def _start_over(self) -> None:
        self.trust.settle(fits=self.found.fits)
        self._schedule.is_wanted = self._schedule.is_disturbed = False
        self._recording = Recording(len(self._quality))
