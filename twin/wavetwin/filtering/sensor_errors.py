"""One sensor's errors as three more variables of the filter: a bias, its rate, and an error of gain.

    reading = quantity + bias + gain × (quantity − pivot),      bias' = rate

They follow the model's variables in the state. The error of the reading is the last entry of the joint Gaussian.
"""

from wavetwin.numerics.compiled import Floats, inlined

BIAS, RATE, GAIN = range(COUNT := 3)


class SensorErrors:
    sensor: float
    pivot: float  # the value at which a wrong gain reads truly
    bias_noise: float  # the variance that each gains in a second
    rate_noise: float
    gain_noise: float


@inlined
def add_noise(errors: SensorErrors, covariance: Floats, first: int, dt: float) -> None:
    covariance[first + BIAS, first + BIAS] += errors.bias_noise * dt
    covariance[first + RATE, first + RATE] += errors.rate_noise * dt
    covariance[first + GAIN, first + GAIN] += errors.gain_noise * dt


@inlined
def propagate(errors: SensorErrors, points: Floats, first: int, quantity: int, offset: int, dt: float) -> None:
    """`quantity` is the place of what the sensor reads, and `offset` that of its zero in the model, or -1."""
    for place in range(len(points)):
        point = points[place]
        point[first + BIAS] += point[first + RATE] * dt
        point[-1] = point[first + BIAS] + point[first + GAIN] * (point[quantity] - errors.pivot)
        point[-1] += point[offset] if offset >= 0 else 0.0
