"""What a kind hands to the filter."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from wavetwin.numerics.compiled import Floats, layout

State = TypeVar("State")
Output = TypeVar("Output")
Memory = TypeVar("Memory")

# Sets of sensors, any one of which is enough.
Groups = tuple[frozenset[str], ...]


def any_of(*groups: str) -> Groups:
    """`any_of("a b", "c")`: sensors a and b together, or c."""
    return tuple(frozenset(group.split()) for group in groups)


@dataclass(frozen=True)
class Quantity:
    """Something that a twin reports."""

    unit: str
    revealed_by: Groups = ()  # the groups of sensors that make it observable, besides its own
    checked_by: Groups = ()  # sensors that know it well enough to prove its own sensor wrong
    sensed: bool = True  # can have a sensor
    floor: float = -math.inf  # the least that it can be
    rests_at_zero: bool = False  # a steady zero is normal, not stuck
    counter: bool = False  # its sensor may wrap or be re-zeroed
    switch: bool = False  # its reading drives the model and is not filtered
    optional: bool = False  # it has no column unless the device has the part
    observable_from: InitVar[Groups | None] = None  # `revealed_by` may be given under this, its usual name
    rests_anywhere: bool = False  # any steady reading is normal, as on a machine that may stand still
    commanded: bool = False  # a controller may set it at will, so a surprising reading is no sign of a fault
    rings: bool = False  # it may truly swing back and forth faster than it is sampled, as a chain's tension does

    def __post_init__(self, observable_from: Groups | None) -> None:
        if observable_from is not None:
            object.__setattr__(self, "revealed_by", observable_from)


@dataclass(frozen=True)
class Variable:
    """One element of the filter's state. With `sd` zero it stays at `start` and costs nothing."""

    start: float
    sd: float
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True)
class Parameter(Variable):
    """A slow variable. It is learned while one of `learned_from` works, and held otherwise.

    One named `QUANTITY_offset` is added to what that quantity's sensor reads.
    """

    unit: str = "1"
    learned_from: Groups = ()
    drift_time: float = 86400.0  # s, to wander by `sd`
    never_held: bool = False  # for one whose error the model integrates, such as an accelerometer's bias


def gain(sd: float, learned_from: Groups, span: float = 3.0, drift_time: float = 86400.0) -> Parameter:
    """A factor on one of the device file's constants, kept between `1 / span` and `span`."""
    return Parameter(1.0, sd, 1 / span, span, "1", learned_from, drift_time)


def offset(sd: float, unit: str, learned_from: Groups, drift_time: float = 86400.0) -> Parameter:
    """A sensor's zero error."""
    return Parameter(0.0, sd, -5 * sd, 5 * sd, unit, learned_from, drift_time)


class Frame(Generic[State, Output, Memory]):
    """The filter's running values, as a model's functions see them."""

    state: State
    state_sd: State
    process_noise: State  # set by the model: variance that each variable gains per second
    held: State  # set by the model: 1 for a parameter that is not identifiable at this moment
    estimate: Output
    estimate_sd: Output
    reading: Output  # the latest value of each sensor in use, else NaN
    normalised_innovation: Output  # its latest innovation in standard deviations
    pseudo_measurement_sd: Output  # set by the model: where finite, that output is taken to be zero within this sd
    unmodelled: Output  # set by the model: sd of what the model leaves out of each output
    gate_inflation: Output  # set by the model: how many times further than usual a reading may jump and be believed
    outlier: Output  # a working sensor's reading in the last sample if it lay outside the gate, else NaN
    guess_sd: Output  # set by the model: widens the reported band alone, so a failed sensor can still be shown wrong
    as_read: Output  # as `reading`, but a delayed sensor's is not brought forward, and so owes nothing to the model
    memory: Memory  # the model's own

    # Four of those rows, as release 0.1 names them.
    noise: State
    surprise: Output
    tolerance: Output
    leeway: Output


STATE_ROWS = ("state", "state_sd", "process_noise", "held")
OUTPUT_ROWS = (
    "estimate",
    "estimate_sd",
    "reading",
    "normalised_innovation",
    "pseudo_measurement_sd",
    "unmodelled",
    "gate_inflation",
    "outlier",
    "guess_sd",
    "as_read",
)
_RELEASED_ROWS = {
    "noise": "process_noise",
    "surprise": "normalised_innovation",
    "tolerance": "pseudo_measurement_sd",
    "leeway": "gate_inflation",
}


def frame_layout(state: type, output: type, memory: type) -> np.dtype[Any]:
    rows: Any = layout(**dict.fromkeys(STATE_ROWS, state), **dict.fromkeys(OUTPUT_ROWS, output), memory=memory).fields
    aliases = {alias: rows[name] for alias, name in _RELEASED_ROWS.items()}  # at the same offsets
    return np.dtype((np.record, {**rows, **aliases}))


@dataclass(frozen=True)
class Model:
    """A reduced model. Its functions take flat arrays, and view them as the kind's records.

    `propagate(states, outputs, dt, frame, constants)` advances many states by `dt` seconds in place
    and fills in the outputs of each. `adapt(frame, dt, constants)` runs before it, and sets the
    frame's process noise, pseudo-measurements and memory from the estimates so far.
    """

    propagate: Callable[[Floats, Floats, float, Floats, Floats], None]
    adapt: Callable[[Floats, float, Floats], None]
    frame: np.dtype[Any]
    constants: Floats
    memory: Floats
    variables: Mapping[str, Variable]
    ranges: Mapping[str, tuple[float, float]]  # what each sensed quantity can physically be
    longest_step: float  # s; a longer one is taken in pieces
    longest_coast: float  # s without samples, after which the motion is forgotten
    tracked: Mapping[str, str] = field(default_factory=dict)  # slow outputs to report, with their units
    failures: Sequence[Any] = ()  # each a `FailureMode`, for diagnosis
    constants_layout: np.dtype[Any] | None = None  # needed with `failures`
