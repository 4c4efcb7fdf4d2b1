"""The numbers of a water column's estimator, which `[tuning]` overrides.

They are without dimension, so that they hold from tank size to full size. A radian is one of the free column's swing,
a period is the sea's, and a pace is the shortest lag of the generator's law. The scale of a length is the column's
draft, that of a pressure the head of that draft, and that of a flow what the draft sweeps in a radian. The scale of a
torque is the law's at half the overspeed limit.
"""

from wavetwin.parts.air.control_law import LawTuning
from wavetwin.parts.noise_scale import NoiseScaleTuning
from wavetwin.parts.sea.model import SeaTuning


class PriorTuning:
    """Standard deviations before the first sample, as shares of their scales."""

    pressure: float = 0.5  # a storm's
    speed: float = 0.25  # of the overspeed limit, so that two sd reach from rest to that limit
    motion: float = 0.2  # of level and heave: an ordinary sea's
    flow: float = 0.1  # the first guess of the usual flow, soon forgotten
    disturbance: float = 0.01  # it starts small, and the sea sets its size
    shut: float = 0.01  # a valve without a sensor is taken to start open
    flow_bias: float = 0.003  # the leaks of a sound chamber
    given_law: float = 0.15  # a controller keeps to its stated law only roughly
    guessed_law: float = 1.0  # the law of best efficiency may be nothing like the real one
    flow_gain: float = 0.07  # a flow curve from a steady bench test
    air_volume_gain: float = 0.15  # the tide changes the air's height
    turbine_gain: float = 0.15  # a power curve is harder to measure than a flow curve
    inertia_gain: float = 0.1  # from drawings
    mooring_gain: float = 0.1  # a rope's stiffness, from its maker
    friction: float = 0.2  # a device file seldom gives the losses
    windage: float = 0.3  # likewise
    pressure_offset: float = 0.005  # a gauge's zero, besides its noise
    sealed_tide: float = 0.1  # air that cannot escape shows the tide as a slow pressure
    flow_offset: float = 0.003  # a meter's zero, besides its noise
    acceleration_offset: float = 0.02  # of gravity: the bias of an ordinary accelerometer, and its tilt
    tension_offset: float = 0.01  # of the pretension: a load cell's zero
    tide_time: float = 1e5  # radians in which the tide changes the air's volume by its prior: about a day
    sealed_tide_time: float = 5e3  # radians in which it changes a sealed chamber's pressure by its prior
    datum_time: float = 1e7  # radians in which a gauge's datum drifts by its prior, which is very wide


class RangeTuning:
    """What is physically possible, in scales. A reading beyond it is a fault, and an estimate is held within it."""

    reach: float = 5.0  # heights of the whole chamber: a gauge may have any datum near it
    pressure: float = 20.0  # a slam against the roof
    vacuum: float = 0.9  # of the atmosphere: the model of the air fails beyond it
    acceleration: float = 5.0  # of gravity: a slam
    flow: float = 10.0  # far beyond any wave
    reverse_speed: float = 0.1  # of the overspeed limit: a rotor at rest may rock
    speed: float = 3.0  # of that limit: no rotor would survive more
    torque: float = 100.0  # the scale itself may be a guess
    least_windage: float = 4.0  # below zero, since windage also takes up errors of the power curve
    most_windage: float = 8.0  # above the stated one, likewise


class Tuning:
    longest_step: float = 0.5  # radians between two additions of process noise
    piece: float = 0.4  # the longest step of integration, in radians of the sealed column
    longest_coast: float = 10.0  # radians without samples, after which the waves' phase is lost
    variance_window: float = 3.0  # periods over which the usual flow and torque are averaged: about a wave group
    tide_window: float = 5.0  # peak periods over which a tide gauge is averaged, to take out its waves

    # The water and the air.
    flow_error: float = 0.002  # of the usual flow, at the least; the innovations raise it
    bias_time: float = 20.0  # radians for which a bias of the flow persists: a few waves
    bias_share: float = 0.1  # of the variance of the flow's error, that persists so
    slosh: float = 0.25  # of the usual velocity in one radian, at the most
    slosh_onset: float = 0.2  # the persistence of the innovations' sign that white noise seldom reaches
    slosh_ramp: float = 0.3  # the further persistence at which sloshing is believed in full
    hull_error: float = 4.0  # how many times worse the forces on a hull are known than those on the column
    learning: float = 5.0  # periods until a long swell is told from a shift of the level
    slow_start: float = 3.0  # times the sea's first height and settling time: the level integrates every early error
    first_swell: float = 2.5  # natural periods, the least period in that count: a young spectrum shows only short waves
    excitation: float = 4.0  # times its own sd that the flow must be, for the air's gains to be learned
    throttle_error: float = 0.3  # of the wave's sd: the head across a rotor whose speed is unknown

    # The rotor.
    torque_error: float = 0.03  # of the turbine's torque, at the least; the innovations raise it
    usual_torque_share: float = 0.3  # of the usual torque's variance: the curves err between the peaks too
    least_torque: float = 0.03  # of the torque's scale: the losses err even in a calm
    untimed_error: float = 10.0  # times that variance without a tachometer, as the same error adds up wave after wave
    inferred_error: float = 3.0  # the same for its least part, which is only a margin, while the law tells the speed
    free_speed_error: float = 0.25  # of the speed, where neither it nor the load is measured
    idle_speed: float = 0.05  # of the overspeed limit: below it, noise would drag the rotor's gains off
    usual_speed_window: float = 30.0  # periods over which the speed is averaged, at which `law_coefficient` is given

    # The generator.
    pace: float = 1.5  # radians: the shortest lag of its law, a fraction of a wave
    pressure_scale: float = 0.25  # makes the pressure of order one in the law's regression
    stray: float = 10.0  # paces for which it strays from its law
    least_stray: float = 0.02  # of the load: no law fits better
    stray_growth: float = 1.0  # of its present deviation: one that has left its law may go as far again
    load_change: float = 0.3  # of the load in one pace: a measured load is an input, bound by no law
    untimed_load_change: float = 0.1  # the same without a tachometer, at the least; the innovations raise it
    idle_load_share: float = 0.1  # of the torque's scale squared, so that an idle generator may start too
    deviation_error: float = 0.5  # of the speed per share of deviation, as torque goes with the speed squared
    load_gate: float = 10.0  # times further than usual that a measured load may jump: a controller's step is no spike
    lasting_share: float = 0.45  # of a fit's residual that passes the law's low-pass, if none of it is noise
    excess_gate: float = 3.0  # sd of the law's speed, by which the rotor must lead it for the law to be mistrusted
    excess_share: float = 2.0  # times that lead, the law is then taken to be wrong: the lead shows only part of it
    excess_memory: float = 30.0  # paces for which a law that was found wrong is mistrusted
    lasting_speed_error: float = 0.7  # the share of the law's error in speed that never averages out

    # A safety valve without a sensor.
    valve_margin: float = 0.01  # of the speed: the controller's tachometer differs from ours
    valve_shut: float = 0.3  # shut by more than this, it waits for the speed of reopening
    valve_change: float = 0.3  # variance in a radian while it may move: it shuts within a wave
    valve_rest: float = 1e-5  # the same while it may not, which only keeps the variance positive
    valve_reopening: float = 5.0  # per radian: too slow a rotor means an open valve, almost at once

    noise_window: float = 2.0  # periods in which the process noise follows the innovations
    noise_scale: NoiseScaleTuning
    sea: SeaTuning
    law: LawTuning
    prior: PriorTuning
    range: RangeTuning
