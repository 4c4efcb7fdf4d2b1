"""The bank of filters: copies of one device's filter, each of which assumes some faults."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wavetwin.diagnosis.explanations import SOUND, Fault, Faults, Subject
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.diagnosis.modes import GRADE, WEAR, FailureMode, broken_constants
from wavetwin.filtering.engine import Engine, Filter
from wavetwin.filtering.records import Results, Running, Samples, Setup
from wavetwin.filtering.setup import Plan
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.checks import FLAT_BAND
from wavetwin.quality.flags import DEAD, DRIFTING, OUTVOTED, STUCK, WORKING, WRONG_GAIN


class Bank:
    def __init__(self, plan: Plan, engine: Engine) -> None:
        model, self.plan, self._engine = plan.model, plan, engine
        if unknown := {mode.kind for mode in model.failures} - {WEAR, *FAILURES}:
            raise ValueError(f"{unknown.pop()!r} is no failure; expected one of {', '.join(FAILURES)}")
        self.modes: Sequence[FailureMode] = [
            replace(mode, modelled=mode.kind == WEAR or plan.device.models_failure(mode.kind))
            for mode in model.failures
        ]
        broken_constants(model.constants, model.constants_layout, self.modes)  # a wrong path fails now, not in a storm
        self.filter = Filter(plan, engine)
        self._constants: dict[tuple[int, ...], Floats] = {}
        self.is_unloaded = False  # by the controller, which to the model is as a trip
        self._trips = tuple(place for place, mode in enumerate(self.modes) if mode.kind == "generator_trip")

    def reset(self) -> None:
        self.filter.reset()
        self.is_unloaded = False

    def shows_load(self, running: Running) -> bool:
        """Whether a sensor that a trip would leave at zero reads more."""
        quality = running.sensors["quality"][
            [each for place in self._trips for each in self.silenced(Fault(place), running)]
        ]
        return bool((np.abs(quality["repeated"]["anchor"]) > FLAT_BAND * quality["noise"]).any())

    @functools.cached_property
    def _with_errors(self) -> Filter:
        return Filter(self.plan, self._engine, with_errors=True)

    def modes_of(self, faults: Iterable[Fault | None]) -> list[FailureMode]:
        return [self.modes[fault.place] for fault in faults if fault and not fault.is_sensor]

    def is_modelled(self, faults: Iterable[Fault]) -> bool:
        return all(mode.modelled for mode in self.modes_of(faults))

    def subject(self, fault: Fault | None) -> Subject:
        if fault is None or fault.is_sensor:
            return Subject(sensor=self.plan.sensors[fault.place]) if fault else SOUND
        mode = self.modes[fault.place]
        return SOUND if mode.kind == WEAR else Subject(mode.kind, mode.part)

    def silenced(self, fault: Fault, running: Running) -> list[int]:
        """The sensors that it leaves flat, among those that quality control has not failed."""
        if fault.is_sensor:
            return [fault.place] * (fault.cause in (STUCK, DEAD))
        names, causes = self.modes[fault.place].silences, running.sensors["fault"]
        return [
            place
            for place, name in enumerate(self.plan.sensors)
            if name in names and causes[place] in (WORKING, OUTVOTED)
        ]

    def is_commanded(self, fault: Fault, running: Running) -> bool:
        """Whether a controller that stops the machine may look like this fault."""
        if fault.is_sensor:
            sensor = running.sensors[fault.place]
            return bool(sensor.commanded or (sensor.quality.rests_at_zero and fault.cause in (STUCK, DEAD)))
        kind = self.modes[fault.place].kind
        return kind == WEAR or FAILURES[kind].commanded

    def symptom(self, running: Running, mode: FailureMode) -> float:
        return float(running.frame[self.plan.place_in_memory(mode.sign)])

    def fork(self, running: Running, fault: Fault | None) -> Running:
        """A copy with room for this fault's model."""
        return (self._with_errors if fault and fault.cause in (DRIFTING, WRONG_GAIN) else self.filter).copy_of(running)

    def view(self, state: Floats) -> Running:
        return self._filter_of(state).view(state)

    def assume(self, running: Running, faults: Faults, tested: Fault | None = None) -> None:
        """Leave out the sensors of the `faults`, whatever the gate had voted, and a `tested` one that is stuck."""
        everything = [*faults, tested] if tested else faults
        left_out = {
            each.place: each.cause
            for each in everything
            if each.is_sensor and (each is not tested or each.cause == STUCK)
        }
        flat = {name for mode in self.modes_of(everything) for name in mode.silences}
        for place, sensor in enumerate(running.sensors):
            if place in left_out:
                sensor.fault, sensor.use = left_out[place], False  # or the loop would restart for a stuck one
            elif sensor.isolated or sensor.fault == OUTVOTED:
                sensor.fault, sensor.recovering, sensor.residual.disputed = WORKING, 0.0, 0.0
            sensor.isolated, sensor.added_variance = place in left_out, 0.0
            sensor.silenced = self.plan.sensors[place] in flat

    def relearn(self, running: Running, faults: Iterable[Fault]) -> None:
        """Make the gains that these affect uncertain again, by at least what lies between a failure's severities."""
        for row, name in enumerate(self.plan.free):
            if any(name in mode.relearns for mode in self.modes_of(faults)):
                running.covariance[row, row] += max(self.filter.setup.slots[row].sd, math.log(GRADE) / 2) ** 2

    def advance(self, running: Running, faults: Faults, samples: Samples, snapshot: Floats | None = None) -> Results:
        """As `Filter.advance`, on a machine with these faults."""
        plain = self._filter_of(running.whole)
        return plain.advance(running, samples, self.setup(faults, plain), snapshot)

    def setup(self, faults: Faults, plain: Filter) -> Setup:
        if not (key := (*self._trips * self.is_unloaded, *(fault.place for fault in faults if not fault.is_sensor))):
            return plain.setup
        if key not in self._constants:
            model = self.plan.model
            self._constants[key] = broken_constants(
                model.constants, model.constants_layout, [self.modes[place] for place in key]
            )
        return plain.setup._replace(constants=self._constants[key])

    def _filter_of(self, state: Floats) -> Filter:
        return self.filter if len(state) == len(self.filter.running.whole) else self._with_errors
