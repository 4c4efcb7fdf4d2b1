"""Vectors of three dimensions as tuples, which compiled code keeps in registers."""

import math

from wavetwin.numerics.compiled import Floats, inlined

Vector = tuple[float, float, float]


@inlined
def load(stored: Floats) -> Vector:
    return stored[0], stored[1], stored[2]


@inlined
def store(stored: Floats, vector: Vector) -> None:
    stored[0], stored[1], stored[2] = vector


@inlined
def scaled(vector: Vector, factor: float) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]


@inlined
def plus(first: Vector, second: Vector, factor: float = 1.0) -> Vector:
    """The first, and `factor` times the second."""
    return first[0] + factor * second[0], first[1] + factor * second[1], first[2] + factor * second[2]


@inlined
def dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@inlined
def cross(first: Vector, second: Vector) -> Vector:
    (a, b, c), (x, y, z) = first, second
    return b * z - c * y, c * x - a * z, a * y - b * x


@inlined
def norm(vector: Vector) -> float:
    return math.sqrt(dot(vector, vector))
