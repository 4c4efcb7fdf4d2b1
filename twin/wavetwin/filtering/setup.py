"""From a device's model and its fitted sensors to the arrays that the filter's loop works on."""

import math
from collections.abc import Collection, Mapping, Sequence, Set
from typing import Any, Protocol

import numpy as np

from wavetwin.filtering import records, sensor_errors, taps
from wavetwin.filtering.change import WAVE
from wavetwin.filtering.channel import Channel
from wavetwin.filtering.model import STATE_ROWS, Groups, Model, Parameter, Quantity
from wavetwin.filtering.sensors import SENSOR
from wavetwin.numerics.compiled import Floats, Integers, field_names
from wavetwin.quality.checks import HABIT

TICKS_IN_A_COAST = 6, 2  # the most and the least. Within those a tick is a quarter of a natural period
_LEAST_NOISE = 1e-6  # of a sensor's range: a reading taken as exact would collapse the covariance


class Observed(Protocol):
    """What the filter needs of a device."""

    @property
    def quantities(self) -> Mapping[str, Quantity]: ...
    def reported(self) -> Mapping[str, Quantity]: ...
    def channels(self) -> Mapping[str, Channel]: ...
    def observable(self, sensors: Set[str]) -> list[str]: ...
    def natural_period(self) -> float: ...
    def model(self) -> Model: ...
    def models_failure(self, kind: str) -> bool: ...


class Plan:
    """What one device's filter estimates, and from what. `names` are the columns of its results.

    Without `cross_checks` no sensor is outvoted. The `pinned` variables stay where they start.
    """

    def __init__(self, device: Observed, *, cross_checks: bool, pinned: Collection[str] = ()) -> None:
        self.device, self.model, self.sensors = device, (model := device.model()), list(device.channels())
        self._fields, self._outputs = field_names(model.frame["state"]), field_names(model.frame["estimate"])
        # Parameters come last, so their sigma points differ from the centre in few places.
        self.free = sorted(
            (name for name in self._fields if self._is_free(name) and name not in pinned),
            key=lambda name: isinstance(model.variables[name], Parameter),
        )
        variables = [model.variables[name] for name in self.free]
        self._identifiability = self._masks([getattr(variable, "learned_from", ()) for variable in variables])
        self._redundancy = self._masks([device.quantities[name].checked_by * cross_checks for name in self.sensors])
        self.learned = {
            name: variable.unit
            for name, variable, groups in zip(self.free, variables, self._identifiability, strict=True)
            if isinstance(variable, Parameter) and groups.any()
        }
        self._shown = [*device.reported(), *model.tracked]
        self.names = [*self._shown, *self.learned]
        shown = (mode for mode in model.failures if cross_checks and mode.shows_on({*self.sensors}))
        self.symptoms = [mode.sign for mode in shown if mode.sign]
        self.tick = float(np.clip(device.natural_period() / WAVE, *np.divide(model.longest_coast, TICKS_IN_A_COAST)))

    def first_sensors(self) -> Any:
        return _sensors(self.device, self.model, self._outputs, self.free)

    def arrays(self, *, with_errors: bool) -> tuple[records.Setup, tuple[Any, ...]]:
        """What never changes, and the first value of each part of `Running`. See `sensor_errors` for `with_errors`."""
        model, slots, sensors = self.model, self._slots(), self.first_sensors()
        lines, errors = _lines(self.device, model, sensors), sensor_errors.COUNT * with_errors
        knots = np.zeros(_rows(lines))
        mean = np.append(slots["start"], np.zeros(errors + len(knots)))
        covariance = np.diag(np.concatenate([slots["sd"], np.zeros(errors), np.full(len(knots), taps.DELAY_SD)]) ** 2)
        taps.forget(lines, knots, mean, covariance)
        shown = [len(mean) + self._outputs.index(name) for name in self._shown]
        setup = records.Setup(
            constants=model.constants,
            first_frame=_first_frame(model, self._fields),
            slots=slots,
            identifiability=self._identifiability,
            redundancy=self._redundancy,
            reported=np.array([*shown, *map(self.free.index, self.learned)]),
            state_width=len(self._fields),
            output_width=len(self._outputs),
            lines=lines,
            symptoms=np.array([*map(self.place_in_memory, self.symptoms)], np.int64),
            errors=errors,
        )
        pace = np.zeros(1, records.PACE)
        pace["longest_step"], pace["longest_coast"] = model.longest_step, model.longest_coast
        pace["tick"] = self.tick
        return setup, (setup.first_frame, mean, covariance, sensors, pace, knots)

    def parameters(self, running: records.Running) -> dict[str, tuple[float, float]]:
        """The value and the sd of all that is learned."""
        rows = {name: self.free.index(name) for name in self.learned}
        return {
            name: (float(running.mean[row]), abs(running.covariance[row, row]) ** 0.5) for name, row in rows.items()
        }

    def place_in_memory(self, path: str) -> int:
        """Where in the frame this dotted field of the model's memory is."""
        fields: Any = self.model.frame.fields
        record, place = fields["memory"]
        for name in path.split("."):
            record, within = record.fields[name]
            place += within
        return int(place // 8)

    def _slots(self) -> Any:
        slots = np.zeros(len(self.free), records.SLOT)
        for slot, name in zip(slots, self.free, strict=True):
            variable = self.model.variables[name]
            slot.field, slot.start, slot.sd = self._fields.index(name), variable.start, variable.sd
            slot.low, slot.high = variable.low, variable.high
            slot.drift = variable.sd**2 / variable.drift_time if isinstance(variable, Parameter) else 0.0
            slot.may_be_held = isinstance(variable, Parameter) and slot.drift > 0 and not variable.never_held
        return slots

    def _is_free(self, name: str) -> bool:
        sensor = name.removesuffix("_offset")
        unfitted = sensor != name and sensor in self.device.quantities and sensor not in self.sensors
        return name in self.model.variables and self.model.variables[name].sd > 0 and not unfitted

    def _masks(self, rows: Sequence[Groups]) -> Integers:
        masks = np.zeros((len(rows), max(map(len, rows), default=0) + 1), np.int64)
        for row, groups in zip(masks, rows, strict=True):
            for column, group in enumerate(groups):
                if group <= set(self.sensors):
                    row[column] = sum(1 << self.sensors.index(name) for name in group)
        return masks


def _first_frame(model: Model, fields: list[str]) -> Floats:
    frame = np.zeros(model.frame.itemsize // 8)
    width, outputs = len(fields), len(field_names(model.frame["estimate"]))
    for name, variable in model.variables.items():
        frame[fields.index(name)], frame[width + fields.index(name)] = variable.start, variable.sd
    rows = frame[len(STATE_ROWS) * width : len(frame) - len(model.memory)].reshape(-1, outputs)
    rows[records.READING], rows[records.PSEUDO_MEASUREMENT], rows[records.ESTIMATE_SD] = math.nan, math.inf, math.inf
    rows[records.OUTLIER] = rows[records.AS_READ] = math.nan
    frame[len(frame) - len(model.memory) :] = model.memory
    return frame


def _lines(device: Observed, model: Model, sensors: Any) -> Any:
    """A sensor that leads has taps too, as its readings fall due between samples."""
    delays = {sensor: each.delay for sensor, each in enumerate(device.channels().values()) if each.delay}
    delays = {sensor: max(delay, 0.0) for sensor, delay in delays.items() if not sensors[sensor].quality.switch}
    lines = np.zeros(len(delays), taps.LINE)
    for line, (sensor, delay) in zip(lines, delays.items(), strict=True):
        knots = taps.knots_for(delay, model.longest_coast)
        line.sensor, line.output, line.noise = sensor, sensors[sensor].output, sensors[sensor].quality.noise
        line.first, line.taps, line.spacing = _rows(lines), knots + taps.SPARE_TAPS, delay / knots
        line.delay = delay
    return lines


def _rows(lines: Any) -> int:
    """Of the state, for the taps and the drifts of these lines."""
    return int(lines["taps"].sum() + np.count_nonzero(lines["delay"]))


def _sensors(device: Observed, model: Model, outputs: list[str], free: list[str]) -> Any:
    channels = device.channels()
    sensors = np.zeros(len(channels), SENSOR)
    for sensor, (name, channel) in zip(sensors, channels.items(), strict=True):
        quantity, (low, high), quality = device.quantities[name], model.ranges[name], sensor.quality
        sensor.output, sensor.counter, sensor.residual.usual_nis = outputs.index(name), quantity.counter, 1.0
        sensor["offset"] = free.index(f"{name}_offset") if f"{name}_offset" in free else -1
        sensor.commanded, sensor.change.bands["usual_power"] = quantity.commanded, 1.0
        sensor.change.lowest, sensor.change.highest = math.inf, -math.inf
        span, margin = 1.0 if quantity.counter or high - low == math.inf else high - low, 10 * channel.noise
        quality.noise = max(channel.noise, _LEAST_NOISE * span)
        quality.low, quality.high = max(low - margin, channel.low), min(high + margin, channel.high)
        quality.rests_at_zero, quality.rests_anywhere = quantity.rests_at_zero, quantity.rests_anywhere
        quality.switch, quality.rings = quantity.switch, quantity.rings
        quality.on_change = quantity.switch and quantity.unit == "1"
        quality.repeated.usual = quality.still.usual = HABIT / 10
    return sensors
