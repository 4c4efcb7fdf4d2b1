"""How estimates and events are scored against a truth."""

from dataclasses import dataclass

import numpy as np

from wavetwin import Device, Update

# The largest RMS error, as a share of the true signal's standard deviation.
TARGETS = {
    "wire_tension": 0.08,
    "float_heave": 0.10,
    "water_level": 0.15,
    "turbine_speed": 0.15,
    "wave_elevation": 0.35,
}
INSIDE = (0.88, 0.995)
# Shares of the limit beyond which an event clearly is happening, and clearly is not.
CLEAR = {
    "wire_slack": (1e-9, 2.5),
    "wire_overload": (1.1, 0.9),
    "turbine_overspeed": (1.04, 0.96),
    "chamber_overpressure": (1.1, 0.9),
}


@dataclass(frozen=True)
class Score:
    error: float
    inside: float  # share of true values within two standard deviations
    baseline: float  # the error of a naive guess


@dataclass(frozen=True)
class EventCount:
    real: int = 0
    missed: int = 0
    invented: int = 0

    def __add__(self, other: "EventCount") -> "EventCount":
        return EventCount(self.real + other.real, self.missed + other.missed, self.invented + other.invented)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def score(
    update: Update,
    name: str,
    truth: np.ndarray,
    naive: np.ndarray | float,
    rows: np.ndarray,
    scale: float | None = None,
) -> Score:
    error, scale = (update.columns[name] - truth)[rows], scale or truth[rows].std()
    return Score(
        rms(error) / scale,
        float(np.mean(np.abs(error) <= 2 * update.columns[f"{name}_sd"][rows])),
        rms((naive - truth)[rows]) / scale,
    )


def naive_guesses(
    device: Device, readings: dict[str, np.ndarray], seconds: np.ndarray
) -> dict[str, np.ndarray | float]:
    """What one would work out without a filter."""
    if device.kind == "counterweight":
        generator, radius = device.generator, device.pulley.radius
        braking = generator.gear_ratio * generator.torque_constant * readings["generator_current"] / radius
        heave = radius * readings["pulley_angle"]
        return {
            "wire_tension": 9.81 * device.counterweight.mass + braking,
            "float_heave": heave,
            "wave_elevation": heave,
        }
    head = readings["chamber_pressure"] / (9.81 * device.site.water_density)
    return {
        "water_level": head,
        "wave_elevation": head,
        "turbine_speed": np.nanmean(readings.get("turbine_speed", seconds)),
    }


def score_trial(
    device: Device, update: Update, readings: dict[str, np.ndarray], truth: dict[str, np.ndarray], pace: float = 1.0
) -> dict[str, Score]:
    """After a minute of settling at full size. The speed is scored on the second half, where its sensor is out."""
    seconds = (update.time - update.time[0]) / 1e9
    naive = naive_guesses(device, readings, seconds)
    return {
        name: score(
            update,
            name,
            truth[name],
            naive[name],
            seconds >= (seconds[-1] / 2 if name == "turbine_speed" else 60 * pace),
        )
        for name in TARGETS
        if name in truth
    }


def count_events(device: Device, update: Update, truth: dict[str, np.ndarray], pace: float = 1.0) -> EventCount:
    """A real event lasts 0.1 s or more and must be found within 0.3 s. Times shrink with `pace` in the tank."""
    time, total = (update.time - update.time[0]) / 1e9 / pace, EventCount()
    for rule in (rule for rule in device.rules() if rule.kind in CLEAR):
        share, sign = np.abs(truth[rule.quantity]) / rule.limit, -1 if rule.side == "below" else 1
        happening, possible = (sign * share > sign * threshold for threshold in CLEAR[rule.kind])
        spans = [
            (np.array([event.start, event.end or update.time[-1]]) - update.time[0]) / 1e9 / pace
            for event in update.events
            if event.kind == rule.kind
        ]
        edges = np.flatnonzero(np.diff(happening, prepend=False, append=False)).reshape(-1, 2)
        starts = [time[first] for first, stop in edges if time[stop - 1] - time[first] >= 0.1]
        missed = sum(not any(start - 0.3 <= real <= end + 0.3 for start, end in spans) for real in starts)
        invented = sum(not possible[(time >= start - 0.5) & (time <= end + 0.5)].any() for start, end in spans)
        total += EventCount(len(starts), missed, invented)
    return total
