"""The numbers of the bench's estimator. Times are in radians of a sine that takes the whole travel at rated speed."""

from wavetwin.parts.drivetrain.generator import GeneratorTuning
from wavetwin.parts.drivetrain.restoring import HolderTuning
from wavetwin.parts.line.parting import PartingTuning


class Tuning:
    generator: GeneratorTuning
    holder: HolderTuning
    parting: PartingTuning

    # The motion
    acceleration: float = 1.0  # of that sine's: a machine that plays waves or ramps stays near it
    jolt: float = 0.5  # radians for which an acceleration persists: a ramp is shorter than a wave
    motion_inflation: float = 10.0  # of the gate: a machine may stop dead, and no other sensor can tell
    creep: float = 0.005  # of the rated speed: below this the position cannot show which way friction acts
    longest_step: float = 0.1  # radians: keeps the fading of the acceleration accurate
    longest_coast: float = 3.0  # radians without samples, after which the machine may be anywhere

    # What the model leaves out of the load
    least_load_error: float = 0.001  # of the rated force: about the best that a load cell does
    generator_error: float = 0.03  # of the generator's force: a gear's efficiency varies with speed and load
    holding_error: float = 0.03  # of the holding force: seals and bearings drag in proportion to it
    friction_error: float = 0.2  # of the friction: seals vary with pressure and position
    inertia_error: float = 0.5  # of the inertial force: loggers smooth a position, and hoses give
    timing_error: float = 0.05  # radians by which the load leads or lags the current, through the gear's give
    least_stall: float = 0.01  # of the rated force: a generator that gives more than this at rest is suspect
    stalled_speed: float = 0.5  # of the rated speed: how fast the line may then be moving unseen
    fit_error: float = 0.03  # of the rated force: the least that is allowed for while constants are learned
    habit: float = 30.0  # radians over which a load cell shows how large those errors really are
    load_inflation: float = 0.5  # of the gate: a knock is no spike

    # How well the device file is known before calibration
    torque_sd: float = 0.03  # of the force for each ampere, which includes the gear's losses
    current_sd: float = 0.1  # of the resistor's current: its resistance rises as it warms
    spring_sd: float = 0.05  # of a spring's stiffness: a maker's usual tolerance
    constant_sd: float = 0.2  # of the friction, damping and inertia, which are seldom more than estimates
    least_constant_sd: float = 0.003  # of the rated force, for each of those: one given as zero can still be learned
    offset_sd: float = 0.003  # of the rated force: a force sensor's zero, and the weight of the moving parts
    gain_span: float = 2.0  # a gain beyond this factor means a wrong file
    constant_span: float = 30.0  # sd by which a constant may grow: a failing bearing goes far
    moving: float = 8.0  # sd of the speed, below which its noise would drag the friction off
    reach: float = 10.0  # times its rating, beyond which a reading is impossible
