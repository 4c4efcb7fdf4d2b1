"""Runs the filter's loop, compiled or interpreted, on states that are each one flat array."""

import functools
import threading
from collections.abc import Callable
from typing import Any, Literal

import numba
import numpy as np

from wavetwin.filtering import compilation, loop, records, smoother, taps
from wavetwin.filtering.records import Results, Running, Samples, Setup
from wavetwin.filtering.setup import Plan
from wavetwin.numerics.compiled import Floats

Engine = Literal["numba", "filterpy"]

TRACE_BYTES = 50e6  # about as much as the backward pass keeps at once
LOOK_AHEAD = 2.0  # coasts; readings later than that say next to nothing of a moment
MOST_AT_ONCE = 4096  # samples
_NO_SNAPSHOT = np.zeros(0)
_COMPILING = threading.Lock()


class Filter:
    """`running` is its own state. Any copy of that can be run too, and with another `Setup`."""

    def __init__(self, plan: Plan, engine: Engine, *, with_errors: bool = False) -> None:
        self.plan = plan
        self.setup, self._parts = plan.arrays(with_errors=with_errors)
        self._first = np.concatenate([part.view(np.float64).ravel() for part in self._parts])
        self._edges = np.cumsum([0, *(part.nbytes // 8 for part in self._parts)]).tolist()
        self.running = self.view(self._first.copy())
        self._no_trace = self._trace(0, 0)
        self._run = self._choose(engine)

    def advance(
        self, running: Running, samples: Samples, setup: Setup | None = None, snapshot: Floats | None = None
    ) -> Results:
        """Filter the samples, in place. With a `snapshot` to keep, it may stop early, at a tick that shows a change."""
        if snapshot is not None:  # else each stop would allocate for all that is left
            samples = samples.cut(0, MOST_AT_ONCE)
        results, kept = self.blank(len(samples.steps)), _NO_SNAPSHOT if snapshot is None else snapshot
        count = self._run(setup or self.setup, running, *samples, results, self._no_trace, kept)
        return results if count == len(samples.steps) else Results._make(table[:count].copy() for table in results)

    def smoothed(self, samples: Samples, count: int, setup: Setup) -> Results:
        """At most the first `count` samples, corrected by those that follow. The state stays as it is."""
        model, at_once = self.plan.model, TRACE_BYTES / sum(table.nbytes for table in self._trace(1, 1))
        steps = samples.steps[: int(5 * at_once) + 1]
        coasted = np.where(steps > model.longest_coast, 0.0, steps)
        pieces, clock = np.cumsum(np.ceil(coasted / model.longest_step).clip(1)), np.cumsum(steps)
        stop = min(count, max(1, int(np.searchsorted(pieces, pieces[0] + at_once))))
        end = int(np.searchsorted(clock, clock[stop - 1] + LOOK_AHEAD * model.longest_coast, "right"))
        end = min(end, stop + int(4 * at_once))
        # A step that fails is tried once more. Rows that are never written take no memory.
        results, trace = self.blank(end), self._trace(int(pieces[end - 1]) + end, end)
        self._run(setup, self.view(self.running.whole.copy()), *samples.cut(0, end), results, trace, _NO_SNAPSHOT)
        trace.last_step[:] = np.maximum.accumulate(trace.last_step)
        smoother.smooth(trace, results.values, results.sds)
        return Results._make(table[:stop] for table in results)

    def drifts(self, running: Running) -> dict[str, float]:
        """s by which each late sensor's delay has drifted from the one given."""
        start, lines = len(running.mean) - len(running.knots), self.setup.lines[self.setup.lines["delay"] > 0]
        return {
            self.plan.sensors[int(each.sensor)]: running.mean[start + int(each.first + each.taps)] for each in lines
        }

    def reset(self) -> None:
        self.running.whole[:] = self._first

    def forget(self, running: Running) -> None:
        """Start the model afresh, but keep what is known of the sensors."""
        state, (sensors, _, knots) = running.whole, self._edges[3:6]
        state[:sensors], state[knots:] = self._first[:sensors], self._first[knots:]
        running.sensors["residual"]["usual_nis"], running.pace[0].age = 1.0, 0.0

    def view(self, state: Floats) -> Running:
        spans = zip(self._parts, self._edges, self._edges[1:], strict=False)
        return Running._make(
            [*(state[start:end].view(part.dtype).reshape(part.shape) for part, start, end in spans), state]
        )

    def copy_of(self, other: Running) -> Running:
        """The other may have a sensor's errors where this has none, or lack them. They then start at zero."""
        if len(other.whole) == len(self._first):
            return self.view(other.whole.copy())
        copy, slots = self.view(self._first.copy()), len(self.setup.slots)
        shared = np.r_[:slots, -len(copy.knots) : 0]
        copy.mean[shared], copy.covariance[np.ix_(shared, shared)] = (
            other.mean[shared],
            other.covariance[np.ix_(shared, shared)],
        )
        copy.frame[:], copy.sensors[:], copy.pace[:], copy.knots[:] = (
            other.frame,
            other.sensors,
            other.pace,
            other.knots,
        )
        return copy

    def _trace(self, steps: int, samples: int) -> smoother.Trace:
        size, outputs = len(self.running.mean), self.setup.output_width
        readings = (len(self.plan.sensors) + outputs) * (steps > 0)  # a model may hold any output to zero
        joint_size = size + outputs + taps.ENTRIES * len(self.setup.lines)
        return smoother.blank_trace(steps, samples, size, joint_size, readings, len(self.plan.names))

    def blank(self, count: int) -> Results:
        estimates, sensors = (count, len(self.plan.names)), (count, len(self.plan.sensors))
        return Results(
            np.empty(estimates),
            np.empty(estimates),
            np.empty(sensors),
            np.empty(sensors),
            np.empty(sensors, np.uint8),
            np.empty(sensors, np.uint8),
            np.zeros(count, records.STATUS),
        )

    def _choose(self, engine: Engine) -> Callable[..., int]:
        if engine not in ("numba", "filterpy"):
            raise ValueError(f"engine = {engine!r} is unknown; expected 'numba' or 'filterpy'")
        functions = self.plan.model.propagate, self.plan.model.adapt
        if engine == "filterpy" or not all(map(numba.extending.is_jitted, functions)):
            return functools.partial(_interpreted, *functions)
        with _COMPILING:
            return functools.partial(compilation.compile_loop(), *compilation.compile_model(self.plan.model))


def _interpreted(*arguments: Any) -> int:
    with np.errstate(all="ignore"):  # the loop looks for NaN itself
        return loop.run.py_func(*arguments)  # type: ignore[attr-defined, no-any-return]
