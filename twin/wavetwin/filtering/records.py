"""The records that the filter's loop works on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wavetwin.filtering.model import OUTPUT_ROWS, STATE_ROWS
from wavetwin.filtering.sensor_errors import SensorErrors
from wavetwin.numerics.compiled import Floats, Integers, inlined, layout

JITTER = 1e-9  # share added to each variance, so that variables in lockstep leave the covariance definite
SETTLING = 2.0  # of the longest coast, or about three natural periods: the first guesses are forgotten by then

STATE, STATE_SD, PROCESS_NOISE, HELD = range(len(STATE_ROWS))
(
    ESTIMATE,
    ESTIMATE_SD,
    READING,
    INNOVATION,
    PSEUDO_MEASUREMENT,
    UNMODELLED,
    GATE_INFLATION,
    OUTLIER,
    GUESS_SD,
    AS_READ,
) = range(len(OUTPUT_ROWS))
NO_RESTART, AFTER_GAP, AFTER_STUCK, AFTER_FAILURE = range(4)


class Slot:
    """One variable that the filter estimates."""

    field: float  # its place in the model's state
    start: float
    sd: float
    low: float
    high: float
    drift: float  # variance per second; positive for a parameter only
    may_be_held: float


class Pace:
    longest_step: float
    longest_coast: float
    samples: float  # so far
    interval: float  # s, usually
    age: float  # s since the filter last started
    started_by: float  # why it did
    lifetime: float
    trusting: float  # 1 where no sensor is to be failed for disagreeing, as under a hypothesis
    frozen: float  # 1 where nothing is to be learned, since the model does not describe the machine
    tick: float  # s: the stretch over which innovations are summed up
    since_tick: float  # s
    kept_ticks: float  # since the snapshot
    trigger_level: float  # at the last tick: one or more shows a change
    abruptness: float  # a cumulative sum over the samples,
    abrupt_samples: float  # and how many have come since it was zero
    lost: float  # a bit mask of the sensors that quality control has failed
    symptom_age: float  # s for which the model has shown a symptom
    attended: float  # 1 to stop at every tick
    errors: SensorErrors  # where the state has room for them


class Status:
    """What the loop says of each sample, besides the estimates."""

    gap: float  # whether samples are missing before it
    restart: float
    age: float
    started_by: float  # the latest restart
    lifetime: float  # s of samples so far, over all restarts
    disputed: float  # whether the vote has just been against a sensor that is in use
    nis: float  # the worst running mean of the normalised innovation squared among the sensors in use
    recent_nis: float  # the same, over the last moments


SLOT, PACE, STATUS = layout(Slot), layout(Pace), layout(Status)


@inlined
def is_settled(pace: Pace) -> bool:
    """Whether the filter has found the motion since it started."""
    return pace.age > SETTLING * pace.longest_coast


class Samples(NamedTuple):
    steps: Floats  # s since the sample before
    readings: Floats
    ages: Floats  # as `delays.Schedule` gives them

    def cut(self, start: int, stop: int | None = None) -> "Samples":
        return Samples(*(table[start:stop] for table in self))

    def joined(self, later: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(self, later, strict=True)))


class Setup(NamedTuple):
    """What never changes. Groups of sensors are bit masks, one row for each slot or sensor."""

    constants: Floats
    first_frame: Floats
    slots: NDArray[Any]
    identifiability: Integers  # the groups from which each parameter can be learned
    redundancy: Integers  # those that can check each sensor
    reported: Integers  # places in the joint Gaussian
    state_width: int
    output_width: int
    lines: NDArray[Any]  # of taps, one for each delayed sensor
    symptoms: Integers  # the places in the frame where the model shows a failure
    errors: int  # how many variables of a sensor's errors follow the slots


class Running(NamedTuple):
    """All that changes, and so all that must be saved."""

    frame: Floats
    mean: Floats
    covariance: Floats
    sensors: NDArray[Any]
    pace: NDArray[Any]
    knots: Floats  # s, the age of each tap. The taps come last in the mean and the covariance
    whole: Floats  # of which all those are views


class Results(NamedTuple):
    values: Floats
    sds: Floats
    readings: Floats  # as they were checked: a counter's are unwrapped
    innovations: Floats  # NaN where no reading was compared
    flags: NDArray[np.uint8]
    faults: NDArray[np.uint8]
    status: NDArray[Any]


class Workspace(NamedTuple):
    """Room for one step."""

    points: Floats  # sigma point × joint
    root: Floats
    states: Floats  # of the model, one after another
    outputs: Floats
    fields: NDArray[np.uintp]  # each slot's place in a state; unsigned, which spares a check at every use
    held: NDArray[np.bool_]
    nodes: Integers


class JointGaussian(NamedTuple):
    """The joint Gaussian of one step, and the trace of the readings that it has taken in."""

    mean: Floats
    joint: Floats
    scratch: Floats
    noted: Floats
    taken: Integers
    places: Integers  # of what each sensor reads
    offsets: Integers  # of what is added to that, or -1
    blur: Floats  # the variance that interpolation adds to each sensor's
