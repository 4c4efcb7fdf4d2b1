"""The numbers of a barrage's estimator, which `[tuning]` overrides."""


class Tuning:
    longest_step: float = 20.0  # s: short beside the gates' travel
    longest_coast: float = 120.0  # s without samples, after which the gates may have moved
    gate_time: float = 3000.0  # s in which an opening wanders from shut to open, by chance
    least_head: float = 0.01  # of the turbines' lowest: without some noise their opening's variance would underflow
    tide_time: float = 20000.0  # s in which the sea's rate of rise wanders by the most that the tide has
    seiche: float = 2.0  # of the level's fall at full flow in a radian of the seiche: what a sudden start sets off
    first_chop: float = 0.002  # of the tidal range, until it has been seen
    chop_time: float = 300.0  # s over which the waves that reach the sea's gauge are averaged
    efficiency_error: float = 0.14  # of the stated efficiency times the stated area
    flow_error: float = 0.07  # of a flow: what both are out by in opposite ways, which nothing shows
    balance_window: float = 1.0  # periods of the seiche, over which the flows must add up to the level's change
    running: float = 0.5  # of the turbines' opening, below which noise would drag the efficiency off
    wear_time: float = 3e6  # s in which it may change by as much: a month
    most_level: float = 3.0  # tidal ranges from the mean; a reading beyond it is a fault
    most_power: float = 10.0  # of that at half the range, likewise
