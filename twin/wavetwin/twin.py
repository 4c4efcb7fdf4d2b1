"""The twin: samples in, estimates and events out."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wavetwin.compiled import Floats, Integers
from wavetwin.devices.schema import Device, suggestion
from wavetwin.events import Event, Mask, Tracker
from wavetwin.filtering import checks, loop
from wavetwin.filtering.engine import Engine, Filter

STATE_VERSION = 1
# Running means of squared innovations, which are 1 while model, noise levels and data agree.
MISFIT_STARTS, MISFIT_ENDS = 9.0, 4.0
SETTLING_STEPS = 5  # of the model's longest; until then an unmeasured quantity starts no event
_RESTARTS = {loop.AFTER_GAP: "long gap", loop.AFTER_STUCK: "stuck sensor", loop.AFTER_FAILURE: "numerical failure"}
_NEVER = np.iinfo(np.int64).min // 2


@dataclass(frozen=True)
class Update:
    """What a twin made of some samples."""

    time: Integers
    columns: dict[str, Floats]  # NAME and NAME_sd in SI units, then each sensor's QARTOD NAME_flag
    events: list[Event]  # those that began, went on or ended; a later report replaces an earlier one


class Twin:
    """The digital twin of one device. It is causal, and advances on sample time alone."""

    def __init__(self, device: Device, *, engine: Engine = "numba", cross_checks: bool = True) -> None:
        """Without `cross_checks` no sensor is failed for disagreeing with others, as suits a rough device file."""
        if not device.sensors:
            raise ValueError(f"{device.id} has no [sensors.NAME] table, and a twin needs at least one")
        self.device = device
        self.time: int | None = None  # of the latest sample
        self._filter = Filter(device, engine, cross_checks)
        self._rules = device.rules()
        revealed = device.revealed(device.sensors.keys())
        self._hidden = [index for index, name in enumerate(device.quantities) if name not in revealed]
        self._floors = np.full(len(self._filter.names), -np.inf)
        self._floors[: len(device.quantities)] = [quantity.floor for quantity in device.quantities.values()]
        self._trackers = {
            kind: Tracker(kind) for kind in ("model_mismatch", "filter_restart", *(rule.kind for rule in self._rules))
        }
        self._trackers |= {name: Tracker("sensor_fault", name) for name in self._filter.sensors}
        shape = [(array.dtype.descr, array.shape) for array in self._filter.running], self._filter.names
        self._signature = hashlib.sha256(repr((STATE_VERSION, shape, device)).encode()).hexdigest()[:16]

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of everything that is estimated: the kind's quantities, then what is learned."""
        quantities = {name: quantity.unit for name, quantity in self.device.quantities.items()}
        return {**quantities, **self._filter.model.tracked, **self._filter.learned}

    def update(self, time: ArrayLike, readings: Mapping[str, ArrayLike]) -> Update:
        """Take in samples. `time` is rising nanoseconds since 1970, or datetime64.

        `readings` are in SI units, by quantity. NaN, or a sensor left out, means no reading.
        """
        stamps = self._checked(time)
        table = np.full((len(stamps), len(self._filter.sensors)), np.nan)
        for name, values in readings.items():
            if name not in self._filter.sensors:
                raise ValueError(f"{name!r} is no fitted sensor; {suggestion(name, self._filter.sensors)}")
            table[:, self._filter.sensors.index(name)] = values
        previous = np.concatenate([stamps[:1] if self.time is None else [self.time], stamps])[: len(stamps)]
        results = self._filter.run((stamps - previous) / 1e9, table)
        np.maximum(results.values, self._floors, out=results.values)
        results.values[:, self._hidden] = results.sds[:, self._hidden] = np.nan
        columns = {}
        for index, name in enumerate(self._filter.names):
            columns[name], columns[f"{name}_sd"] = results.values[:, index], results.sds[:, index]
        for index, name in enumerate(self._filter.sensors):
            columns[f"{name}_flag"] = results.flags[:, index].astype(float)
        if not len(stamps):
            return Update(stamps, columns, [])
        self.time = int(stamps[-1])
        before = np.where(results.status["gap"] > 0, previous, stamps)
        events = self._limit_events(stamps, before, columns, results) + self._health_events(stamps, before, results)
        return Update(stamps, columns, sorted(events, key=lambda event: (event.start, event.kind, event.sensor)))

    def save(self) -> bytes:
        """The twin's whole state."""
        trackers = {name: tracker.save() for name, tracker in self._trackers.items()}
        header = json.dumps([self._signature, self.time, trackers]).encode()
        return zlib.compress(b"".join([header, b"\n", *(array.tobytes() for array in self._filter.running)]), 1)

    def restore(self, state: bytes) -> None:
        """Go on from `save`. ValueError if that state belongs to another device file or model."""
        try:
            header, body = zlib.decompress(state).split(b"\n", 1)
            signature, time, trackers = json.loads(header)
        except (zlib.error, ValueError):
            raise ValueError("not the saved state of a twin") from None
        if signature != self._signature:
            raise ValueError("the state was saved with another device file or another model")
        self.time = time
        for name, tracker in self._trackers.items():
            tracker.restore(trackers[name])
        for array in self._filter.running:
            array[...] = np.frombuffer(body, array.dtype, array.size).reshape(array.shape)
            body = body[array.nbytes :]

    def _checked(self, time: ArrayLike) -> Integers:
        given: Any = np.asarray(time)
        if given.ndim != 1 or (given.size and given.dtype.kind not in "iM"):
            raise ValueError("time must be a row of integer nanoseconds or of datetime64")
        stamps: Integers = (given.astype("datetime64[ns]") if given.dtype.kind == "M" else given).astype(np.int64)
        if (stamps[1:] <= stamps[:-1]).any() or (self.time is not None and (stamps[:1] <= self.time).any()):
            raise ValueError("time must rise from each sample to the next")
        return stamps

    def _settled(self, results: loop.Results) -> Mask:
        return np.asarray(results.status["age"] >= SETTLING_STEPS * self._filter.model.longest_step)

    def _watched(self, results: loop.Results) -> dict[str, Mask]:
        """Where the sensors that work reveal each rule's quantity. Elsewhere its estimate is the model's guess."""
        sensors, faults = self._filter.sensors, results.faults
        firsts = np.flatnonzero(np.concatenate([[True], (faults[1:] != faults[:-1]).any(axis=1)]))
        revealed = [
            self.device.revealed({name for name, fault in zip(sensors, faults[row], strict=True) if not fault})
            for row in firsts
        ]
        lengths = np.diff(firsts, append=len(faults))
        return {
            rule.quantity: np.repeat([rule.quantity in names for names in revealed], lengths) for rule in self._rules
        }

    def _limit_events(
        self, time: Integers, before: Integers, columns: dict[str, Floats], results: loop.Results
    ) -> list[Event]:
        events: list[Event] = []
        settled = self._settled(results)
        watched = self._watched(results)
        history: dict[str, tuple[Mask, int | None]] = {}
        for rule in self._rules:
            values, tracker = columns[rule.quantity], self._trackers[rule.kind]
            starts, ends = rule.judge(values, columns[f"{rule.quantity}_sd"])
            ends |= ~watched[rule.quantity]
            starts &= settled | (columns.get(f"{rule.quantity}_flag", 0) == checks.GOOD)
            if rule.after is not None:
                active, earlier = history[rule.after]
                latest = np.maximum.accumulate(np.where(active, time, _NEVER if earlier is None else earlier))
                ends |= time - latest > rule.window * 1e9
            earlier = tracker.last_active
            found, active = tracker.advance(time, before, starts, ends, rule.excess(values), values)
            history[rule.kind] = active, earlier
            events += found
        return events

    def _health_events(self, time: Integers, before: Integers, results: loop.Results) -> list[Event]:
        misfit = results.status["misfit"]
        events, _ = self._trackers["model_mismatch"].advance(
            time, time, misfit > MISFIT_STARTS, misfit < MISFIT_ENDS, misfit, np.sqrt(misfit)
        )
        for index, name in enumerate(self._filter.sensors):
            causes = results.faults[:, index].astype(float)  # constant within a fault, so it rides as the peak
            faults, _ = self._trackers[name].advance(time, time, causes > 0, causes == 0, causes, causes)
            events += [replace(fault, peak=np.nan, detail=checks.CAUSES[int(fault.peak)]) for fault in faults]
        causes = results.status["restart"]
        restarts, _ = self._trackers["filter_restart"].advance(
            time, before, causes > 0, self._settled(results), causes, causes
        )
        events += [replace(restart, peak=np.nan, detail=_RESTARTS[int(restart.peak)]) for restart in restarts]
        for row in np.flatnonzero(before != time):
            start, end = int(before[row]), int(time[row])
            events.append(Event("data_gap", start, end, (end - start) / 1e9))
        return events
