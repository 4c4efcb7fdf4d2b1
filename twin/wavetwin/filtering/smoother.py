"""The backward pass, which lets later readings correct earlier estimates.

It is Bryson and Frazier's form. Unlike Rauch's it inverts no predicted covariance, which variables in lockstep make
nearly singular, and it stays right where parameters are held.
"""

from typing import NamedTuple

import numpy as np

from wavetwin.numerics.compiled import Floats, Integers, compiled, inlined

INDEX, OFFSET, INNOVATION, VARIANCE, GAIN = range(5)  # a reading's row in the trace; its gain fills the rest
LEAST_SD = 0.6  # of the filter's: hindsight does not remove the errors of the model itself


class Trace(NamedTuple):
    """What the forward pass leaves for the backward one. With no rows, nothing is kept."""

    spread: Floats  # step × state × state: how far each sigma point lay out
    effect: Floats  # step × state × joint: what came of that
    readings: Floats  # step × reading × row
    counts: Integers  # of each step's readings
    is_cut: Integers  # whether the filter restarted just before each step
    last_step: Integers  # of each sample
    cross: Floats  # sample × reported × state: covariances


def blank_trace(steps: int, samples: int, size: int, joint_size: int, readings: int, reported: int) -> Trace:
    return Trace(
        np.zeros((steps, size, size)),
        np.zeros((steps, size, joint_size)),
        np.zeros((steps, readings, GAIN + joint_size)),
        np.zeros(steps, np.int64),
        np.zeros(steps, np.int64),
        np.zeros(samples, np.int64),
        np.zeros((samples, reported, size)),
    )


@inlined
def note_points(table: Floats, points: Floats) -> None:
    """Half the difference between opposite sigma points."""
    size = len(table)
    for row in range(size):
        for column in range(table.shape[1]):
            table[row, column] = (points[1 + row, column] - points[1 + size + row, column]) / 2


@inlined
def note_reading(
    row: Floats, mean: Floats, joint: Floats, index: int, offset: int, value: float, variance: float
) -> None:
    """Before it is taken in."""
    row[INDEX], row[OFFSET] = index, offset
    row[INNOVATION] = value - mean[index] - (mean[offset] if offset >= 0 else 0.0)
    row[VARIANCE] = (
        variance + joint[index, index] + (2 * joint[index, offset] + joint[offset, offset] if offset >= 0 else 0.0)
    )
    for column in range(len(mean)):
        row[GAIN + column] = (joint[index, column] + (joint[offset, column] if offset >= 0 else 0.0)) / row[VARIANCE]


@inlined
def _undo_reading(row: Floats, adjoint: Floats, information: Floats) -> None:
    """λ ← (I − KH)ᵀ λ + Hᵀ ν / S, and Λ ← (I − KH)ᵀ Λ (I − KH) + Hᵀ H / S."""
    gain, places = row[GAIN:], (int(row[INDEX]), int(row[OFFSET]))
    passed = information @ gain
    shift, added_information = row[INNOVATION] / row[VARIANCE] - gain @ adjoint, gain @ passed + 1 / row[VARIANCE]
    for place in places:
        if place >= 0:
            adjoint[place] += shift
            for other in range(len(adjoint)):
                information[place, other] -= passed[other]
                information[other, place] -= passed[other]
            for other in places:
                if other >= 0:
                    information[place, other] += added_information


@inlined
def _jacobian(spread: Floats, effect: Floats) -> Floats:
    """The transposed Jacobian of a step, in place of `effect`. The spread is upper triangular."""
    for row in range(len(spread) - 1, -1, -1):
        for below in range(row + 1, len(spread)):
            for column in range(effect.shape[1]):
                effect[row, column] -= spread[row, below] * effect[below, column]
        for column in range(effect.shape[1]):
            effect[row, column] /= spread[row, row]
    return effect


@compiled
def smooth(trace: Trace, values: Floats, sds: Floats) -> None:
    """Correct the forward pass's results in place. The trace is used up."""
    size, joint_size = trace.effect.shape[1:]
    adjoint, information, step = np.zeros(size), np.zeros((size, size)), trace.last_step[-1]
    for sample in range(len(values) - 1, -1, -1):
        while step > trace.last_step[sample]:
            joint_adjoint, joint_information = np.zeros(joint_size), np.zeros((joint_size, joint_size))
            for row in range(size):
                joint_adjoint[row] = adjoint[row]
                for column in range(size):
                    joint_information[row, column] = information[row, column]
            for reading in range(trace.counts[step] - 1, -1, -1):
                _undo_reading(trace.readings[step, reading], joint_adjoint, joint_information)
            jacobian = _jacobian(trace.spread[step], trace.effect[step])
            adjoint, information = jacobian @ joint_adjoint, jacobian @ joint_information @ jacobian.T
            if trace.is_cut[step] or not np.isfinite(information.sum() + adjoint.sum()):
                adjoint, information = np.zeros(size), np.zeros((size, size))
            step -= 1
        cross = trace.cross[sample]
        shifts, weighed = cross @ adjoint, cross @ information
        for column in range(len(cross)):
            values[sample, column] += shifts[column]
            variance = sds[sample, column] ** 2
            sds[sample, column] = max(variance - weighed[column] @ cross[column], LEAST_SD**2 * variance) ** 0.5
