"""Ties a model and its fitted sensors to the filter's loop."""

import functools
import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, Literal, Protocol

import numba
import numpy as np

from wavetwin.compiled import Floats, Integers, field_names
from wavetwin.diagnosis.hypotheses import Samples
from wavetwin.diagnosis.modes import GRADE, WEAR, FailureMode, broken_constants
from wavetwin.diagnosis.watch import HABIT, WATCH
from wavetwin.failures import FAILURES
from wavetwin.filtering import compilation, loop, records, smoother, taps
from wavetwin.filtering.channel import Channel
from wavetwin.filtering.model import STATE_ROWS, Groups, Model, Parameter, Quantity

Engine = Literal["numba", "filterpy"]

TRACE_BYTES = 50e6  # about as much as the backward pass keeps at once
TICKS_IN_A_COAST = 6  # so that a tick is about a quarter of a natural period
LOOK_AHEAD = 2.0  # coasts; readings later than that say next to nothing of a moment
MOST_AT_ONCE = 1024  # samples
_NO_SNAPSHOT = np.zeros(0)
_COMPILING = threading.Lock()
_LEAST_NOISE = 1e-6  # of a sensor's range: a reading taken as exact would collapse the covariance


class Observed(Protocol):
    """What the filter needs of a device."""

    @property
    def quantities(self) -> Mapping[str, Quantity]: ...
    def reported(self) -> Mapping[str, Quantity]: ...
    def channels(self) -> Mapping[str, Channel]: ...
    def observable(self, sensors: Set[str]) -> list[str]: ...
    def model(self) -> Model: ...
    def models_failure(self, kind: str) -> bool: ...


class Filter:
    """The filter of one device. `names` are the columns of its results."""

    def __init__(self, device: Observed, engine: Engine, cross_checks: bool, pinned: Collection[str] = ()) -> None:
        self.model = model = device.model()
        self.sensors = list(device.channels())
        if unknown := {mode.kind for mode in model.failures} - {WEAR, *FAILURES}:
            raise ValueError(f"{unknown.pop()!r} is no failure; expected one of {', '.join(FAILURES)}")
        self.modes: Sequence[FailureMode] = [
            replace(mode, modelled=mode.kind == WEAR or device.models_failure(mode.kind)) for mode in model.failures
        ]
        broken_constants(model.constants, model.constants_layout, self.modes)  # a wrong path fails now, not in a storm
        fields, outputs = field_names(model.frame["state"]), field_names(model.frame["estimate"])
        # Parameters come last, so their sigma points differ from the centre in few places.
        free = sorted(
            (name for name in fields if self._is_free(name, device) and name not in pinned),
            key=lambda name: isinstance(model.variables[name], Parameter),
        )
        variables = [model.variables[name] for name in free]
        identifiability = self._masks([getattr(variable, "learned_from", ()) for variable in variables])
        self.learned = {
            name: variable.unit
            for name, variable, groups in zip(free, variables, identifiability, strict=True)
            if isinstance(variable, Parameter) and groups.any()
        }
        shown = [*device.reported(), *model.tracked]
        self.names = [*shown, *self.learned]
        slots = np.zeros(len(free), records.SLOT)
        for slot, name, variable in zip(slots, free, variables, strict=True):
            slot.field, slot.start, slot.sd = fields.index(name), variable.start, variable.sd
            slot.low, slot.high = variable.low, variable.high
            slot.drift = variable.sd**2 / variable.drift_time if isinstance(variable, Parameter) else 0.0
            slot.may_be_held = isinstance(variable, Parameter) and slot.drift > 0 and not variable.never_held
        watches = _watches(device, model, outputs, free)
        lines = _lines(device, model, watches)
        knots = np.zeros(int(lines["taps"].sum()))
        size = len(free) + len(knots)
        self.setup = records.Setup(
            constants=model.constants,
            first_frame=_first_frame(model, fields),
            slots=slots,
            identifiability=identifiability,
            redundancy=self._masks([device.quantities[name].checked_by * cross_checks for name in self.sensors]),
            reported=np.array([size + outputs.index(name) for name in shown] + [*map(free.index, self.learned)]),
            state_width=len(fields),
            output_width=len(outputs),
            lines=lines,
            signs=np.array([self._sign_place(mode) for mode in self.modes if mode.sign], np.int64),
        )
        pace = np.zeros(1, records.PACE)
        pace["longest_step"], pace["longest_coast"] = model.longest_step, model.longest_coast
        pace["tick"] = model.longest_coast / TICKS_IN_A_COAST
        mean, covariance = np.append(slots["start"], knots), np.diag(np.append(slots["sd"] ** 2, knots))
        taps.forget(lines, knots, mean, covariance)
        self._parts = self.setup.first_frame, mean, covariance, watches, pace, knots
        self._first = np.concatenate([part.view(np.float64).ravel() for part in self._parts])
        self._edges = np.cumsum([0, *(part.nbytes // 8 for part in self._parts)]).tolist()
        self._free = free
        self._setups: dict[tuple[int, ...], records.Setup] = {(): self.setup}
        self.running = self._view(self._first.copy())
        self._no_trace = self._trace(0, 0)
        self._run = self._choose(engine)

    def advance(
        self, state: Floats, modes: Sequence[int], samples: Samples, snapshot: Floats | None = None
    ) -> records.Results:
        """Filter the samples from `state`, in place, on a machine that has these of its failure `modes`.

        With a `snapshot` to keep, it may stop early for diagnosis.
        """
        if snapshot is not None:  # else each stop would allocate for all that is left
            samples = samples.cut(0, MOST_AT_ONCE)
        results, kept = self.blank(len(samples.steps)), _NO_SNAPSHOT if snapshot is None else snapshot
        running = self.running if state is self.running.whole else self._view(state)
        count = self._run(self._setup(modes), running, *samples, results, self._no_trace, kept)
        return results if count == len(samples.steps) else records.Results(*(table[:count].copy() for table in results))  # type: ignore[arg-type]

    def smoothed(self, state: Floats, modes: Sequence[int], samples: Samples, count: int) -> records.Results:
        """At most the first `count` samples, corrected by those that follow. The state stays as it is."""
        model, at_once = self.model, TRACE_BYTES / sum(table.nbytes for table in self._trace(1, 1))
        steps = samples.steps[: int(5 * at_once) + 1]
        coasted = np.where(steps > model.longest_coast, 0.0, steps)
        pieces, clock = np.cumsum(np.ceil(coasted / model.longest_step).clip(1)), np.cumsum(steps)
        stop = min(count, max(1, int(np.searchsorted(pieces, pieces[0] + at_once))))
        end = int(np.searchsorted(clock, clock[stop - 1] + LOOK_AHEAD * model.longest_coast, "right"))
        end = min(end, stop + int(4 * at_once))
        # A step that fails is tried once more. Rows that are never written take no memory.
        results, trace = self.blank(end), self._trace(int(pieces[end - 1]) + end, end)
        self._run(self._setup(modes), self._view(state.copy()), *samples.cut(0, end), results, trace, _NO_SNAPSHOT)
        trace.last_step[:] = np.maximum.accumulate(trace.last_step)
        smoother.smooth(trace, results.values, results.sds)
        return records.Results(*(table[:stop] for table in results))  # type: ignore[arg-type]

    def reset(self) -> None:
        self.running.whole[:] = self._first

    def watches(self, state: Floats) -> Any:
        return state[self._edges[3] : self._edges[4]].view(WATCH)

    def pace(self, state: Floats) -> Any:
        return state[self._edges[4] : self._edges[5]].view(records.PACE)[0]

    def sign(self, state: Floats, mode: FailureMode) -> float:
        return float(state[self._sign_place(mode)])

    def samples_in_tick(self, steps: Floats) -> int:
        """How many of these samples, which follow a tick, lead up to the next."""
        return int(np.searchsorted(np.cumsum(steps.clip(records.JITTER)), self.running.pace[0].tick)) + 1

    def forget(self, state: Floats) -> None:
        """Start the model afresh, but keep what is known of the sensors."""
        state[: self._edges[3]], state[self._edges[5] :] = self._first[: self._edges[3]], self._first[self._edges[5] :]
        self.watches(state)["residual"]["usual_nis"], self.pace(state).age = 1.0, 0.0

    def relearn(self, state: Floats, names: Sequence[str]) -> None:
        """Make these gains uncertain again, by at least what lies between a failure's severities."""
        covariance = self._view(state).covariance
        for row in (self._free.index(name) for name in names if name in self._free):
            covariance[row, row] += max(self.setup.slots[row].sd, math.log(GRADE) / 2) ** 2

    def reset_offset(self, state: Floats, sensor: int) -> None:
        """Make the sensor's offset independent of the rest, and as uncertain as at the start."""
        row, covariance = int(self.watches(state)[sensor]["offset"]), self._view(state).covariance
        covariance[row], covariance[:, row] = 0.0, 0.0
        covariance[row, row] = self.setup.slots[row].sd ** 2

    def _sign_place(self, mode: FailureMode) -> int:
        fields: Any = self.model.frame.fields
        record, place = fields["memory"]
        for name in mode.sign.split("."):
            record, within = record.fields[name]
            place += within
        return int(place // 8)

    def _view(self, state: Floats) -> records.Running:
        spans = zip(self._parts, self._edges, self._edges[1:], strict=False)
        return records.Running._make(
            [*(state[start:end].view(part.dtype).reshape(part.shape) for part, start, end in spans), state]
        )

    def _setup(self, modes: Sequence[int]) -> records.Setup:
        if (key := tuple(modes)) not in self._setups:
            broken = broken_constants(
                self.model.constants, self.model.constants_layout, (self.modes[each] for each in key)
            )
            self._setups[key] = self.setup._replace(constants=broken)
        return self._setups[key]

    def _trace(self, steps: int, samples: int) -> smoother.Trace:
        size, outputs = len(self.running.mean), self.setup.output_width
        readings = (len(self.sensors) + outputs) * (steps > 0)  # a model may hold any output to zero
        joint_size = size + outputs + taps.ENTRIES * len(self.setup.lines)
        return smoother.blank_trace(steps, samples, size, joint_size, readings, len(self.names))

    def blank(self, count: int) -> records.Results:
        estimates, sensors = (count, len(self.names)), (count, len(self.sensors))
        return records.Results(
            np.empty(estimates),
            np.empty(estimates),
            np.empty(sensors),
            np.empty(sensors, np.uint8),
            np.empty(sensors, np.uint8),
            np.zeros(count, records.STATUS),
        )

    def _is_free(self, name: str, device: Observed) -> bool:
        sensor = name.removesuffix("_offset")
        unfitted = sensor != name and sensor in device.quantities and sensor not in self.sensors
        return name in self.model.variables and self.model.variables[name].sd > 0 and not unfitted

    def _masks(self, rows: Sequence[Groups]) -> Integers:
        masks = np.zeros((len(rows), max(map(len, rows), default=0) + 1), np.int64)
        for row, groups in zip(masks, rows, strict=True):
            for column, group in enumerate(groups):
                if group <= set(self.sensors):
                    row[column] = sum(1 << self.sensors.index(name) for name in group)
        return masks

    def _choose(self, engine: Engine) -> Callable[..., int]:
        if engine not in ("numba", "filterpy"):
            raise ValueError(f"engine = {engine!r} is unknown; expected 'numba' or 'filterpy'")
        functions = self.model.propagate, self.model.adapt
        if engine == "filterpy" or not all(map(numba.extending.is_jitted, functions)):
            return functools.partial(_interpreted, *functions)
        with _COMPILING:
            return functools.partial(compilation.compile_loop(), *compilation.compile_model(self.model))


def _interpreted(*arguments: Any) -> int:
    with np.errstate(all="ignore"):  # the loop looks for NaN itself
        return loop.run.py_func(*arguments)  # type: ignore[attr-defined, no-any-return]


def _first_frame(model: Model, fields: list[str]) -> Floats:
    frame = np.zeros(model.frame.itemsize // 8)
    width, outputs = len(fields), len(field_names(model.frame["estimate"]))
    for name, variable in model.variables.items():
        frame[fields.index(name)], frame[width + fields.index(name)] = variable.start, variable.sd
    rows = frame[len(STATE_ROWS) * width : len(frame) - len(model.memory)].reshape(-1, outputs)
    rows[records.READING], rows[records.PSEUDO_MEASUREMENT], rows[records.ESTIMATE_SD] = math.nan, math.inf, math.inf
    rows[records.OUTLIER] = math.nan
    frame[len(frame) - len(model.memory) :] = model.memory
    return frame


def _lines(device: Observed, model: Model, watches: Any) -> Any:
    """A sensor that leads has taps too, as its readings fall due between samples."""
    delays = {sensor: each.delay for sensor, each in enumerate(device.channels().values()) if each.delay}
    delays = {sensor: max(delay, 0.0) for sensor, delay in delays.items() if not watches[sensor].switch}
    lines = np.zeros(len(delays), taps.LINE)
    for line, (sensor, delay) in zip(lines, delays.items(), strict=True):
        knots = taps.knots_for(delay, model.longest_coast)
        line.sensor, line.output, line.noise = sensor, watches[sensor].output, watches[sensor].noise
        line.first, line.taps, line.spacing = lines["taps"].sum(), knots + taps.SPARE_TAPS, delay / knots
    return lines


def _watches(device: Observed, model: Model, outputs: list[str], free: list[str]) -> Any:
    channels = device.channels()
    watches = np.zeros(len(channels), WATCH)
    for watch, (name, channel) in zip(watches, channels.items(), strict=True):
        quantity, (low, high) = device.quantities[name], model.ranges[name]
        watch.output = outputs.index(name)
        watch["offset"] = free.index(f"{name}_offset") if f"{name}_offset" in free else -1
        watch.noise = max(
            channel.noise, _LEAST_NOISE * (1.0 if quantity.counter or high - low == math.inf else high - low)
        )
        margin = 10 * channel.noise
        watch.low, watch.high = max(low - margin, channel.low), min(high + margin, channel.high)
        watch.rests_at_zero, watch.counter, watch.switch = (quantity.rests_at_zero, quantity.counter, quantity.switch)
        watch.rests_anywhere, watch.commanded, watch.rings = quantity.rests_anywhere, quantity.commanded, quantity.rings
        watch.residual.usual_nis = 1.0
        watch.flatness.repeated.usual = watch.flatness.level.usual = HABIT / 10
    return watches
