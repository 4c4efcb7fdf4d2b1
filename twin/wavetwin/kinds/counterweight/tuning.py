"""The numbers of the float and counterweight's estimator.

All are without dimension, so that they hold from tank size to full size. Times are in radians of free heave. "The
rest" is the tension at rest, and "full speed" is one draft in one radian.
"""

from wavetwin.parts.drivetrain.generator import GeneratorTuning
from wavetwin.parts.drivetrain.restoring import HolderTuning
from wavetwin.parts.drivetrain.unseen_jam import UnseenJamTuning
from wavetwin.parts.line.parting import PartingTuning
from wavetwin.parts.sea.model import SeaTuning


class Tuning:
    sea: SeaTuning
    generator: GeneratorTuning
    holder: HolderTuning
    parting: PartingTuning
    unseen_jam: UnseenJamTuning
    highest_wave: float = 8.0  # sd of the elevation, or twice the significant height: one wave in 3,000 is higher

    # Time
    piece: float = 0.02  # the longest step of integration: the ratchet's corner needs short ones
    longest_step: float = 0.1  # of the filter: the tension's rate must persist through it
    longest_coast: float = 10.0  # without samples, after which the waves' phase is lost

    # The tension as a random process
    jolt: float = 0.15  # for how long its rate persists: a ratchet takes up the load about this fast
    least_rate: float = 0.02  # of the rest in one radian: so that a calm leaves it ready for the first wave
    gauged_rate: float = 30.0  # times the rate's variance, where the wire's length alone sets the tension
    torque_error: float = 0.01  # of the rest's torque: bearings and seals that the model lacks
    light_load: float = 3.0  # that error shrinks once the tension swings by less than the rest over this

    # Slack and snaps
    slack_tension: float = 0.05  # of the rest: an estimate never quite reaches zero
    slack_hysteresis: float = 1.5  # sd of the tension: noise alone must not end a slack
    slack_sd: float = 0.01  # of the rest: how nearly a slack wire carries nothing
    snap: float = 0.7  # of the rest: how far the tension may move in one jolt, just after slack
    snap_fading: float = 3.0  # in one radian: a wire stops ringing long before the next wave
    snap_alert: float = 0.1  # of the readiness in slack: above this a snap may still be ringing
    snap_smoothing: float = 20.0  # holds back the rate while the tension itself may jump, or it would overshoot
    snap_current: float = 0.05  # of the current at full speed: rectified, it hides which way a snap threw the pulley
    snap_inflation: float = 10.0  # of the gate: a snap is no spike

    # How exactly the length of a taut wire adds up
    give: float = 0.01  # of its stretch and detour at rest: a rope's hysteresis
    least_give: float = 1e-6  # of the draft: keeps the constraint from being exact on a rigid wire
    snap_give: float = 0.001  # of the draft, just after slack: the wire is still ringing

    # With few sensors
    zero_band: float = 5.0  # times the noise: a smaller current may be a freewheeling ratchet's
    blind_inflation: float = 100.0  # of the gate with the generator's sensors alone: each stroke comes unannounced
    freewheel_sd: float = 30.0  # creeps: how nearly a pulley that gives no current is kept from generating
    freewheel_tension: float = 0.6  # of the rest: unseen, a rising float may take it anywhere from slack to rest
    unmeasured_tension: float = 2.0  # of the rest, with no sensor at all
    most_jam: float = 0.4  # of the rest: the sd for a jam that may be there, whose three span slack to twice the rest
    unplaced_heave: float = 0.1  # of the wave's sd: the slow motion that only a sensor of position shows

    # The sea
    tide: float = 1e-3  # of the draft in one radian: as fast as a large tide runs
    nonlinear_wave: float = 0.55  # the wave's relative error for each draft of its sd: buoyancy is not linear
    most_nonlinear_wave: float = 0.15  # where that error levels off
    gauge_drift: float = 1e5  # radians in which a wave gauge's zero may wander by a draft, with the tide

    # The first guesses of the motion
    first_tension: float = 2.0  # of the rest: the twin may start in a storm
    first_speed: float = 0.3  # of full speed, likewise
    first_heave: float = 0.1  # of the draft, besides the tide
    first_deflection: float = 0.3  # of the tension pulley's at rest
    first_disturbance: float = 0.01  # of the buoyancy at rest: the hydrodynamics' error in a small sea
    most_deflection: float = 1.5  # of its free offset: a spring overshoots no further

    # How well the device file is known
    friction_sd: float = 0.1  # of the viscous damping, which is usually an estimate
    friction_span: float = 10.0  # a failing bearing can multiply it by this
    dry_friction_sd: float = 0.2  # of the file's dry friction
    least_dry_friction_sd: float = 0.01  # of the rest's torque: files often leave it out
    dry_friction_span: float = 30.0  # of those sd, by which it may grow
    torque_sd: float = 0.02  # of the torque constant, from a maker's sheet or a bench
    current_sd: float = 0.1  # of the resistor's current: its resistance rises as it warms
    compliance_sd: float = 0.125  # of the wire's stretch: a rope's modulus changes as it beds in
    spring_sd: float = 0.1  # of a spring's stiffness
    gain_span: float = 2.0  # a gain of generator or spring beyond this factor means a wrong file
    moving: float = 8.0  # sd of the pulley's speed, below which noise would drag those gains off

    # The sensors' zeros
    load_cell_offset: float = 0.02  # of the rest
    heave_offset: float = 0.1  # of the draft, between a heave sensor and the encoder
    current_offset: float = 0.002  # of the current at full speed
    accelerometer_offset: float = 0.02  # of gravity: an uncalibrated MEMS sensor's bias

    # What a sensor can possibly read
    most_push: float = 0.5  # of the rest: a slack wire's load cell may swing below zero
    most_pull: float = 30.0  # of the float's weight: beyond any snap that a wire survives
    most_heights: float = 20.0  # of the float, up or down, with `most_speed` drafts more: tide and storm together
    most_zero: float = 8.0  # drafts beyond the water's depth: an encoder's zero may be taken for a tide so high
    most_speed: float = 10.0  # times full speed, for the float and the generator
