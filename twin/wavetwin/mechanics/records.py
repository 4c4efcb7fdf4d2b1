"""The records of a mechanism's filter. How many outputs, wave loads and chains it has differs from device to device."""

import math
from typing import Annotated, Any, NamedTuple

import numba

from wavetwin.filtering.model import OUTPUT_ROWS, STATE_ROWS
from wavetwin.filtering.records import ESTIMATE_SD, READING, UNMODELLED
from wavetwin.hydrodynamics.state_space import MOST_POLES
from wavetwin.mechanics.excitation import COLUMN, Grid
from wavetwin.mechanics.kinematics import MOST_COORDINATES, Coordinates
from wavetwin.mechanics.mechanism import MOST_CHAINS, MOST_ELEMENTS, MOST_VARIABLES, Mechanism, Motion
from wavetwin.mechanics.mooring import MOORED
from wavetwin.mechanics.probes import MOST_PROBES, Probes
from wavetwin.mechanics.tuning import Tuning
from wavetwin.numerics.compiled import Floats, inlined, layout
from wavetwin.parts import sea
from wavetwin.parts.stand_in import Deviation

NONE = -1  # for a place, where there is no such thing


class State:
    motion: Motion
    disturbance: Coordinates  # N or N m
    impulse: Coordinates  # of that on a drifting coordinate, where it is to have no slow part
    drift: Coordinates  # the force of current and wind
    wave_drift: float  # N, along the waves
    harmonic: float  # on the principal coordinate, at twice the frequency of the waves
    harmonic_impulse: float
    radiation: Annotated[Floats, 2 * MOST_POLES]  # the real and the imaginary part for each pole
    sea: sea.SeaState
    east: float  # the cosine and the sine of the waves' heading
    north: float
    wave_elevation_offset: float


class SeaOutput:
    """The first outputs. The probes follow."""

    wave_elevation: float
    wave_direction: float
    tracked_wave_height: float
    tracked_wave_period: float


class Radiation:
    poles: float
    rates: Annotated[Floats, (MOST_POLES, 2)]  # 1/s. Each pair is a real and an imaginary part
    inputs: Annotated[Floats, (MOST_POLES, 2, MOST_COORDINATES)]
    outputs: Annotated[Floats, (MOST_POLES, 2, MOST_COORDINATES)]
    damping: Coordinates


class Sensing:
    """What one probe tells the filter, and what the model leaves out of it."""

    moves: float  # whether it shows the motion of any coordinate
    order: float  # 0, 1 or 2 if it shows the principal coordinate's position, velocity or acceleration
    is_load: float  # whether it shows a force instead
    shows: float  # a bit mask of the coordinates whose slow movement it shows
    feels: float  # and of those whose position, velocity or acceleration it does
    drifts: float  # the coordinate whose position it is, if only slow forces hold that in place
    travel: float  # the scale of its motion then
    is_free: float  # whether it has no sensor
    is_level: float  # whether it shows the position of one that drifts
    coordinate: float  # whose wave force it is
    chain: float  # whose tension it is, if that has no sensor
    element: float  # whose travel it measures
    unmodelled: float  # of its own variation
    least_unmodelled: float
    swell: float  # what it does in a metre of long swell
    is_accelerometer: float
    per_acceleration: float  # what it reads for a unit of the principal coordinate's
    jumps: float  # whether a blow makes it jump
    rest: float
    wander: float  # the place of its slow error among the variables,
    wander_sd: float
    wander_share: float  # of its own variation, besides
    wander_time: float  # s


class Load:
    """What the filter knows of one element. Its sensors are places among the outputs."""

    is_take_off: float
    mass: float  # kg that it moves
    variables: float  # how many of its own it has
    force: float
    gauge: float  # of its own state
    faintest_power: float  # W, the noise of the sensor of its power
    hanging: float  # N, of a chain that hangs straight down


class Constants:
    mechanism: Mechanism
    probes: Probes
    radiation: Radiation
    sea: sea.SeaConstants
    grid: Grid
    tuning: Tuning
    frequency: float  # rad/s, of the waves that matter
    principal: float
    columns: float  # of wave loads
    mass: float  # of the principal coordinate, without the added mass
    force_scale: float  # on that coordinate, for each metre of the sea's excitation
    calmest: float  # the least that the variance of its wave force is taken to be
    inertia: Coordinates
    steady_force: Coordinates  # the sd of the drift in a calm; zero where there is none
    downwave: Annotated[Floats, (MOST_COORDINATES, 2)]  # the force on each of a newton towards x, and towards y
    tide_sd: float  # m
    sensing: Annotated[list[Sensing], MOST_PROBES]
    loads: Annotated[list[Load], MOST_ELEMENTS]
    wander: Annotated[Floats, (MOST_VARIABLES, 2)]  # of each element's own variable: its share, and its least size


class LoadMemory:
    variance: float  # N², of its force lately; for a chain, of the dynamic part
    usual_variance: float  # N², the same over many waves, for a chain
    speed_variance: float  # m²/s², of a chain's fairlead
    mean_power: float  # W
    deviation: Deviation  # of the force from its law while it was measured
    unmodelled: float  # N
    inflation: float  # of its sensor's gate
    control_scale: float  # a factor on the process noise of the deviation, learned from the innovations


class Imbalance:
    """The slow force that the model lacks, from which `parting` tells a parted chain."""

    age: float  # s since the chains were as the model has them now
    parted: float  # a bit mask of the chains that it has as parted
    suspected: float  # whether the imbalance is now that of a chain
    proofs: Annotated[Floats, MOST_CHAINS]  # for each, the share of the needed time for which it has been
    quick: Coordinates
    smooth: Coordinates
    usual: Coordinates
    variance: Coordinates  # of the smooth one about the usual


class Memory:
    sea: sea.SeaMemory
    age: float  # s since the filter started
    unfitted: float  # s since the wave loads were fitted
    wave_variance: Coordinates  # of the excitation lately
    disturbance_variance: Coordinates
    missed_share: Coordinates  # of the disturbance: the force of the waves that their blend cannot follow
    drift_scale: float  # a factor on the process noise of the drift, learned from the innovations
    level_error: float  # m by which a new force, and not a sensor's slow error, may have moved the hull
    acceleration: Coordinates  # a step ago
    acceleration_variance: float  # of the principal coordinate lately
    variation: Annotated[Floats, MOST_PROBES]  # the variance of each probe about its rest, lately
    loads: Annotated[list[LoadMemory], MOST_ELEMENTS]
    imbalance: Imbalance
    signs: Annotated[Floats, MOST_CHAINS]  # one or more once that chain has parted


STATE, SEA_OUTPUT, CONSTANTS, MEMORY = layout(State), layout(SeaOutput), layout(Constants), layout(Memory)
STATE_SIZE, FIRST_PROBE, CONSTANTS_SIZE, MEMORY_SIZE, COLUMN_SIZE = (
    each.itemsize // 8 for each in (STATE, SEA_OUTPUT, CONSTANTS, MEMORY, COLUMN)
)
_STATE_ROWS, _OUTPUT_ROWS = len(STATE_ROWS), len(OUTPUT_ROWS)


class Frame(NamedTuple):
    """As `filtering.model.Frame`. The sea's outputs have names, and all outputs are in `rows`."""

    state: State
    state_sd: State
    process_noise: State
    held: State
    estimate_sd: SeaOutput
    reading: SeaOutput
    unmodelled: SeaOutput
    rows: Floats  # one for each of `OUTPUT_ROWS`
    memory: Memory
    columns: Any
    chains: Any


@numba.njit(inline="always")  # type: ignore[untyped-decorator]  # Numba cannot return a tuple of records
def view_frame(values: Floats, constants: Constants) -> Frame:
    first, width = _STATE_ROWS * STATE_SIZE, FIRST_PROBE + int(constants.probes.count)
    states, rows = values[:first].view(STATE), values[first : first + _OUTPUT_ROWS * width].reshape(-1, width)
    rest, chains = values[first + rows.size :], MEMORY_SIZE + COLUMN_SIZE * int(constants.columns)
    return Frame(
        states[0],
        states[1],
        states[2],
        states[3],
        rows[ESTIMATE_SD, :FIRST_PROBE].view(SEA_OUTPUT)[0],
        rows[READING, :FIRST_PROBE].view(SEA_OUTPUT)[0],
        rows[UNMODELLED, :FIRST_PROBE].view(SEA_OUTPUT)[0],
        rows,
        rest[:MEMORY_SIZE].view(MEMORY)[0],
        rest[MEMORY_SIZE:chains].view(COLUMN),
        rest[chains:].view(MOORED),
    )


@inlined
def is_working(frame: Frame, output: float) -> bool:
    """Whether this output has a sensor that is in use."""
    return output != NONE and not math.isnan(frame.rows[READING, int(output)])
