"""The baseline for the filter's step: FilterPy's own unscented filter, with nothing of wavetwin's but the model."""

import math
import time

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

from wavetwin.filtering.engine import Filter
from wavetwin.filtering.records import PROCESS_NOISE
from wavetwin.filtering.unscented import SPREAD_SQUARED

STEPS = 40


def plain_step(ours: Filter, dt: float) -> float:
    """The µs to predict over `dt` seconds and take in the sensors, from where our filter stands.

    The model is the same compiled function. Nothing is checked, adapted or diagnosed.
    """
    setup, running, model = ours.setup, ours.running, ours.plan.model
    fields, sensed = setup.slots["field"].astype(int), running.sensors["output"].astype(int)
    state, outputs, size = setup.first_frame[: setup.state_width].copy(), np.zeros(setup.output_width), len(fields)

    def transition(point, dt):
        state[fields] = point
        model.propagate(state, outputs, dt, running.frame, setup.constants)
        return state[fields]

    def measurement(point):
        transition(point, 0.0)
        return outputs[sensed]

    pieces = math.ceil(dt / model.longest_step)
    points = MerweScaledSigmaPoints(size, alpha=1.0, beta=1.0, kappa=SPREAD_SQUARED - size)
    ukf = UnscentedKalmanFilter(size, len(sensed), dt / pieces, measurement, transition, points)
    noise = running.frame[PROCESS_NOISE * setup.state_width + fields] + setup.slots["drift"]
    covariance = running.covariance[:size, :size] + 1e-9 * np.diag(running.covariance.diagonal()[:size])
    ukf.Q, ukf.R = (
        np.diag(noise * dt / pieces + 1e-9 * covariance.diagonal()),
        np.diag(running.sensors["quality"]["noise"] ** 2),
    )
    readings, began = measurement(running.mean[:size]), time.perf_counter()
    for _ in range(STEPS):
        ukf.x, ukf.P = running.mean[:size], covariance  # without adaptation it would soon be lost
        for _ in range(pieces):
            ukf.predict()
        ukf.update(readings)
    return (time.perf_counter() - began) / STEPS * 1e6
