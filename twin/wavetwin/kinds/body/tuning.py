"""The numbers of a body's estimator. None has a dimension; times are in radians of the waves that matter."""

from wavetwin.parts.noise_scale import NoiseScaleTuning
from wavetwin.parts.sea import SeaTuning


class ControlTuning(NoiseScaleTuning):
    """How the take-off's process noise follows a controller that leaves the law."""

    largest_nis: float = 1e4  # a controller's step is no spike, and counts in full
    fastest_change: float = 0.5  # in one step, so that slow sampling cannot make the factor swing
    most: float = 1e4  # a hundred times the sd: a controller that ignores the law


class Tuning:
    sea: SeaTuning
    control: ControlTuning

    # Time steps.
    piece: float = 0.4  # radians of the fastest motion in one step of integration, for which leapfrog is accurate
    longest_step: float = 0.3  # of the filter, over which the process noise may be taken as constant
    longest_coast: float = 10.0  # without samples, after which the waves have moved on
    averaging: float = 3.0  # peak periods over which the size of a force is taken

    # Shares of a force's usual size by which it may differ from the model.
    force_error: float = 0.015  # of the waves: what is not linear in them
    harmonic_error: float = 0.1  # of the inertial force: the second harmonic, which must not be taken for short waves
    harmonic_width: float = 0.2  # of its band, over its frequency
    tilt_error: float = 0.2  # of the acceleration: an accelerometer that rocks as it moves has a mean of its own
    tilt_time: float = 100.0  # for which that mean persists
    unseen_swell: float = 0.5  # of the sea's sd, with an accelerometer alone: two sd span a swell as high as that sea
    swell: float = 0.25  # of the natural frequency, at which that swell is taken to be
    vibration: float = 0.05  # of the acceleration, which no stated noise includes
    panel_error: float = 0.1  # of the file's coefficients, as panel methods compare with tank tests
    stop_error: float = 0.3  # of an end stop, whose stiffness is seldom known
    stop_jump: float = 10.0  # gate inflation at an end stop, where readings do jump
    law_error: float = 0.02  # of the take-off, while nothing measures it
    measured_law_error: float = 0.2  # while something does, allowing more costs nothing
    control_window: float = 0.3  # in which that allowance follows a controller that leaves the law
    pressure_error: float = 0.006  # of the accumulator's pressure in one radian: leaks and heat
    calmest: float = 1e-3  # of the force of a wave as high as the body's scale: the least that is assumed

    # Priors, as shares of the travel, the rated force or the constant itself.
    first_motion: float = 0.3  # the body may be anywhere in its usual range
    first_memory: float = 0.1  # radiation and accumulator follow a smaller part of that
    first_load: float = 0.2  # of the ram
    first_deviation: float = 0.03  # of the take-off from its law
    first_force: float = 0.05  # of the waves, until they are seen
    gain_error: float = 0.1  # of the load's and the tether's constants
    load_span: float = 10.0  # times: a load is adjusted at sea, and its file may not say so
    position_zero: float = 0.002  # a stroke sensor is zeroed at rest
    load_zero: float = 0.005  # load cells creep
    tension_zero: float = 0.01  # of the pretension
    acceleration_bias: float = 0.005  # of gravity: a MEMS accelerometer's bias, and its tilt
    tide_time: float = 1e7  # in which a wave gauge's zero wanders by the body's scale

    # Readings beyond these are impossible.
    farthest: float = 3.0  # travels
    largest: float = 10.0  # times the usual speed, the rated force and the body's scale
