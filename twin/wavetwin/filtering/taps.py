"""Readings that describe the past, by stochastic cloning.

For each delayed sensor the state has a few taps: copies of its output at past moments, the knots. They stay correlated
with the present, so a reading of an interpolation of the taps corrects the present too, and no other sensor waits.

No two clocks keep step, so after a late sensor's taps comes one more variable: by how much its delay has drifted.

The joint Gaussian is then: the model's variables, the taps, the outputs, and two entries for each line of taps, which
are the interpolated output and its last term.
"""

import math
from typing import Any

from wavetwin.numerics.compiled import Floats, inlined, layout

KNOTS_PER_DELAY = 4  # at least; a cubic then errs by under 1e-4 of a wave whose period is ten times the delay
MOST_KNOTS = 32  # for one delay, as the cost of a step grows with the cube of the state's length
KNOTS_PER_COAST = 40  # which puts them at most a quarter of a radian of the natural motion apart
SPARE_TAPS = 2  # the present, and one beyond the reading
NODES = 4  # of the interpolation, which is cubic
ENTRIES = 2  # that each line adds to the joint Gaussian
LEAD_REACH = 2.0  # sample intervals: a reading that was held back is at most this old when its turn comes
ROUGHNESS = 3.3  # between the knots of a random walk, the interpolation errs by this many times its last term
TAP_NOISE = 1e-3  # of the sensor's: an exact copy would leave the covariance singular
DELAY_SD = 0.02  # s, of a delay as it is given
DELAY_DRIFT = 1e-5  # s² a second: enough to follow a clock that loses a second in twenty minutes
SLOPE_STEP = 1e-3  # s
ROUNDING = 1e-6  # s; ages are sums of steps


class Line:
    """The taps of one sensor."""

    sensor: float
    output: float  # its place among the model's outputs
    first: float  # the place of its first tap among all taps
    taps: float
    spacing: float  # s between knots, at least; zero for a sensor that leads, whose knots follow the samples
    noise: float
    delay: float  # s, as it is given; zero for a sensor that leads, which has no variable for its drift


LINE = layout(Line)


def knots_for(delay: float, longest_coast: float) -> int:
    """Into how many parts the knots divide a delay (s)."""
    return min(max(KNOTS_PER_DELAY, math.ceil(KNOTS_PER_COAST * delay / longest_coast)), MOST_KNOTS)


@inlined
def forget(lines: Any, knots: Floats, mean: Floats, covariance: Floats) -> None:
    """`knots` has the age of each tap in seconds, which is infinite while it holds nothing."""
    start = len(mean) - len(knots)
    for line in lines:
        for tap in range(int(line.first), int(line.first + line.taps)):
            for column in range(len(mean)):
                covariance[start + tap, column] = covariance[column, start + tap] = 0.0
            knots[tap], mean[start + tap], covariance[start + tap, start + tap] = math.inf, 0.0, line.noise**2


@inlined
def drift_of(line: Line, knots: Floats, points: Floats) -> float:
    """s, at the central sigma point."""
    row = len(points) // 2 - len(knots) + int(line.first + line.taps)
    return max(float(points[0, row]), -line.delay) if line.delay else 0.0


@inlined
def loosen(lines: Any, covariance: Floats, start: int, jitter: float, dt: float) -> None:
    for line in lines:
        drift = start + int(line.first + line.taps)
        if line.delay and covariance[drift, drift] < (5 * DELAY_SD) ** 2:  # in a calm nothing shows it
            covariance[drift, drift] += DELAY_DRIFT * dt
        for row in range(start + int(line.first), start + int(line.first + line.taps)):
            covariance[row, row] += jitter * covariance[row, row] + (TAP_NOISE * line.noise) ** 2


@inlined
def clone(line: Line, knots: Floats, points: Floats, dt: float, interval: float, at_sample: bool) -> None:
    """Age the knots by `dt`. When a new one is due, copy the output over the oldest tap in every sigma point."""
    size, oldest, newest = len(points) // 2, int(line.first), math.inf
    for tap in range(int(line.first), int(line.first + line.taps)):
        knots[tap] += dt
        newest = min(newest, knots[tap])
    for tap in range(int(line.first), int(line.first + line.taps)):
        if knots[tap] > knots[oldest]:
            oldest = tap
    spacing = line.spacing
    if line.delay:  # the taps must go on reaching back to the reading
        spacing *= 1 + max(drift_of(line, knots, points), 0.0) / line.delay
    if spacing == 0 and not at_sample:
        spacing = LEAD_REACH * interval / KNOTS_PER_DELAY
    if newest >= max(spacing - ROUNDING, ROUNDING):
        knots[oldest] = 0.0
        for point in range(len(points)):
            points[point, size - len(knots) + oldest] = points[point, size + int(line.output)]


@inlined
def interpolate(line: Line, knots: Floats, age: float, points: Floats, entry: int, nodes: Any) -> bool:
    """Put the output of `age` seconds ago in column `entry` of the sigma points, and its last term in the next.

    False if the taps do not reach back so far. `nodes` is scratch.
    """
    start, reach = len(points) // 2 - len(knots), 0.0
    for point in range(len(points)):
        points[point, entry] = points[point, entry + 1] = 0.0
    for node in range(NODES):  # the nearest first
        nearest = math.inf
        for tap in range(int(line.first), int(line.first + line.taps)):
            free = True
            for earlier in range(node):
                free = free and nodes[earlier] != tap
            if free and abs(knots[tap] - age) < nearest:
                nearest, nodes[node] = abs(knots[tap] - age), tap
            if knots[tap] < math.inf:
                reach = max(reach, knots[tap])
        if nearest == math.inf or age > reach + ROUNDING:
            return False
    slope = 0.0
    for node in range(NODES):
        cubic, quadratic = _weight(knots, nodes, NODES, node, age), _weight(knots, nodes, NODES - 1, node, age)
        for point in range(len(points)):
            points[point, entry] += cubic * points[point, start + nodes[node]]
            points[point, entry + 1] += (cubic - quadratic) * points[point, start + nodes[node]]
        slope += (_weight(knots, nodes, NODES, node, age + SLOPE_STEP) - cubic) * points[0, start + nodes[node]]
    if line.delay:
        drift = start + int(line.first + line.taps)
        for point in range(len(points)):
            points[point, entry] += slope / SLOPE_STEP * (points[point, drift] - points[0, drift])
    return True


@inlined
def _weight(knots: Floats, nodes: Any, count: int, node: int, age: float) -> float:
    """Lagrange's, among the first `count` nodes."""
    weight = 1.0 if node < count else 0.0
    for other in range(count):
        if other != node:
            weight *= (age - knots[nodes[other]]) / (knots[nodes[node]] - knots[nodes[other]])
    return weight


@inlined
def interpolation_variance(line: Line, mean: Floats, joint: Floats, entry: int, elapsed: float) -> float:
    """Readings between the same two knots share its error, so together they may count only once."""
    sharing = max(1.0, line.spacing / max(elapsed, ROUNDING))
    return float(ROUGHNESS**2 * sharing * (mean[entry + 1] ** 2 + max(joint[entry + 1, entry + 1], 0.0)))
