"""The numbers of a mechanism's estimator. None has a dimension; times are in radians of the waves that matter."""

from wavetwin.parts.noise_scale import NoiseScaleTuning
from wavetwin.parts.sea.model import SeaTuning


class ControlTuning(NoiseScaleTuning):
    """How the take-off's process noise follows a controller that leaves the law."""

    largest_nis: float = 1e4  # a controller's step is no spike, and counts in full
    fastest_change: float = 0.5  # in one step, so that slow sampling cannot make the factor swing
    most: float = 1e4  # a hundred times the sd: a controller that ignores the law


class PartingTuning:
    """How a parted chain is told. Times are in peak periods."""

    smoothing: float = 0.4  # of each of two lags, which together leave a seventh of a wave's force
    habit: float = 40.0  # over which the usual imbalance is learned: ten times as long as a loss takes to show
    error: float = 0.15  # of a chain's pull, by which the imbalance may differ from it
    drift_error: float = 0.3  # the same for its level part where the heel shows too: a hull is slow to drift
    outlier: float = 3.0  # sd, the most for which a change counts in what is usual
    least_change: float = 0.05  # of a chain's pull: the least that this sd is taken to be
    significance: float = 4.0  # sd by which the imbalance must have changed
    unexplained: float = 0.25  # of that change squared, at the most. A wind tightens the chain, and so leaves more
    proof: float = 1.5  # for which all that must hold: longer than any one wave can do it
    settling: float = 4.0  # after a start, in which the filter is still finding its sensors' zeros


class Tuning:
    sea: SeaTuning
    control: ControlTuning
    squall: ControlTuning
    parting: PartingTuning

    # Time steps.
    piece: float = 0.6  # radians of the fastest motion in one step of integration, for which leapfrog is accurate
    longest_step: float = 0.3  # of the filter, over which the process noise may be taken as constant
    longest_coast: float = 10.0  # without samples, after which the waves have moved on
    averaging: float = 3.0  # peak periods over which the size of a force is taken

    sharpening: float = 6.0  # the power of a band's excess over the shape by which that fit weighs it: bands overlap
    refitting: float = 0.5  # between fits of the wave loads to the spectrum, which changes far more slowly

    # The waves' heading, and slow forces.
    heading_sd: float = 0.7  # of its cosine and its sine, if any heading is as likely
    veering_time: float = 3e4  # in which it changes by that much: some hours
    spreading: float = 0.1  # of the wave force: what comes from other headings, even in a long-crested sea
    drift_time: float = 5000.0  # for which a current or a wind lasts
    drift_window: float = 10.0  # in which the allowance for them follows a squall
    calming: float = 0.1  # of that pace, at which it falls again
    disputed_wander: float = 0.5  # of a level position's slow error: it may be a force that is not yet learned
    gust: float = 0.3  # of a steady force: by so much it comes and goes within such a group
    squall_nis: float = 3.0  # of a level position's innovation or its slow error: more shows a new force
    drift_share: float = 0.02  # of the wave force: the drift force of a wave group
    group_time: float = 30.0  # for which that lasts
    trim: float = 0.003  # rad, of a hull at rest: an accelerometer cannot tell it from its own bias
    holding: float = 0.01  # of the natural frequency: a body that nothing holds is taken to be moored so softly
    restraint: float = 0.05  # of its travel: how near to rest an unseen drift is kept, in each wave
    tide: float = 0.025  # of the depth, up to 40 m: the sd of the tide

    # Chains.
    laying: float = 8.0  # after a start, for which they are taken to hang still
    towing: float = 0.7  # of the natural frequency: how fast a chain follows a correction of its fairlead's velocity,
    placing: float = 0.2  # and of its position. Faster would jerk it
    chain_error: float = 0.1  # of its dynamic tension, as lumped masses compare with tank tests
    rattle_error: float = 0.25  # likewise, the quick part, which no two such models share
    rattle_time: float = 0.15  # for which that lasts
    fit_error: float = 2.0  # times its usual variance: the least allowed for while a load cell teaches the gains
    snap_jump: float = 1.0  # gate inflation of a load cell: a snap lasts one sample, and is no spike
    least_chain_error: float = 0.005  # of its static tension: its nodes land on the bed one by one
    chain_weight_error: float = 0.07  # shared by all chains: wear, growth, and the depth
    chain_drag_error: float = 0.15  # likewise, of their drag and of their inertia
    anchor_error: float = 0.03  # of one chain's tension: its length, and where its anchor really lies
    anchor_time: float = 1000.0  # in which that changes, as the hull moves to where the chain lies otherwise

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
    stop_jump: float = 10.0  # gate inflation at an end stop, where readings do jump
    law_error: float = 0.02  # of the take-off, while nothing measures it
    measured_law_error: float = 0.2  # while something does, allowing more costs nothing
    control_window: float = 0.3  # in which that allowance follows a controller that leaves the law
    calmest: float = 1e-3  # of the force of a wave as high as the body's scale: the least that is assumed

    # Priors, as shares of the travel, the rated force or the constant itself.
    first_motion: float = 0.3  # the body may be anywhere in its usual range
    first_memory: float = 0.1  # radiation follows a smaller part of that
    least_own_size: float = 0.2  # of its prior sd: an element's own variable wanders as if it were at least so large
    pretension_error: float = 0.03  # of a taut line or a winch that has no load cell
    first_deviation: float = 0.03  # of the take-off from its law
    first_force: float = 0.05  # of the waves, until they are seen
    gain_error: float = 0.1  # of each element's least certain constant
    load_span: float = 10.0  # times: a load is adjusted at sea, and its file may not say so
    mounting_error: float = 0.12  # rad about each axis, so that two sd span an IMU that was lined up by eye
    antenna_error: float = 1.0  # m along each axis
    mounting_time: float = 1e8  # in which either changes by that much: bolts do not creep
    tide_time: float = 1e7  # in which a wave gauge's zero wanders by the body's scale

    largest: float = 10.0  # times the body's scale: a wave gauge that reads more is wrong
