"""Samples as the device file has them, with what the controller meant to do in each."""

import itertools
from typing import NamedTuple

import numpy as np

from wavetwin.numerics.compiled import Floats, Integers, Mask


class Given(NamedTuple):
    time: Integers
    table: Floats  # a column for each sensor
    idle: Mask  # where the controller means to take no load

    def rows(self, rows: slice | Mask) -> "Given":
        return Given(self.time[rows], self.table[rows], self.idle[rows])


def spells(states: Mask) -> list[slice]:
    """The runs of rows that are alike."""
    edges = 0, *(np.flatnonzero(states[1:] != states[:-1]) + 1).tolist(), len(states)
    return [*itertools.starmap(slice, itertools.pairwise(edges))]
