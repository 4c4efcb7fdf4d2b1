"""The numbers of a tidal turbine's estimator, which `[tuning]` overrides.

They are shares of the rated current, speed, torque and thrust, so that they hold at any size. A passage is the time in
which the rated current travels one radius.
"""

from wavetwin.parts.noise_scale import NoiseScaleTuning
from wavetwin.parts.stand_in import StandInTuning


class Tuning:
    longest_step: float = 0.1  # of the rotor's time to spin up, for an explicit step to be accurate
    longest_coast: float = 5.0  # passages without samples, after which the rotor's state is forgotten

    gust: float = 0.1  # how far the current may change in a passage, by waves and eddies
    nis_window: float = 10.0  # passages over which the tachometer's innovations are averaged, to raise that
    ripple_change: float = 0.03  # of the blades' ripple, in a radian of it: its size changes with the tip-speed ratio
    slack_current: float = 0.1  # below it the rotor tells little of the current
    parked_speed: float = 0.15  # below it the rotor may be braked or stalled
    blind_current: float = 0.5  # the sd of current and thrust then: from slack water to the rated current
    stray_speed: float = 0.5  # of current per share of error in the law, as torque goes with its square
    idle_power: float = 0.02  # below it the generator may be switched off
    untimed_limit: float = 1.5  # of speed and current, beyond which the law alone is not believed
    recovery: float = 2.0  # passages in which the current is found again
    load_gate: float = 100.0  # times further than usual that a load may jump: a trip is no spike
    speed_gate: float = 10.0  # the same for the speed while the load is not measured, as it follows a trip
    noise_scale: NoiseScaleTuning
    law: StandInTuning

    # Before the first sample.
    first_share: float = 0.7  # of current and speed: a running turbine's
    first_current_sd: float = 0.2  # so that the sigma points stay on the curves
    first_speed_sd: float = 0.3  # from nearly rest to overspeed
    first_load_sd: float = 0.5  # from idle to rated
    curve_error: float = 0.09  # of the power and thrust coefficients, from a model test or blade theory

    # What is physically possible. A reading beyond it is a fault.
    most_current: float = 5.0  # no tide with its waves comes near
    most_speed: float = 10.0  # a free rotor in such a current
    most_thrust: float = 20.0  # likewise
    most_torque: float = 10.0  # either way: a short circuit, or motoring
    most_power: float = 30.0  # that torque at overspeed
