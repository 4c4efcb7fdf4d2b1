"""How a rotor, its shaft and its generator can fail."""

from typing import Any

from wavetwin.diagnosis.modes import WEAR, FailureMode, grades
from wavetwin.filtering.model import Groups, any_of
from wavetwin.numerics.compiled import inlined

LOAD_SENSORS = "generator_torque", "generator_power"
WORN, JAMMED = 0.25, grades(0.6, 12.0)  # of the usual load at the usual speed, taken by a bearing
FOULED, DEGRADED = 0.82, (0.65, 0.5, 0.35, 0.15)  # of a rotor's torque. The first is within the errors of its curves
SEIZED = 0.2  # s in which a seized rotor stops, near enough


class Shaft:
    """All zero while it is sound."""

    tripped: float  # 1 with the generator off
    drag: float  # 1/s at which a bad bearing takes the rotor's speed


@inlined
def dragged(speed: float, shaft: Shaft, dt: float) -> float:
    return speed / (1 + shaft.drag * dt)


def driven(*drive_sensors: str) -> Groups:
    """Less torque looks just like less flow, unless one of these sensors feels that."""
    return any_of(*(f"turbine_speed {name}" for name in drive_sensors))


def failure_modes(path: str, spin_up_time: float, *drive_sensors: str) -> list[FailureMode]:
    """For the shaft at `path` in a model's constants, which the usual load would stop in `spin_up_time` seconds.

    Each of the `drive_sensors` shows what drives the rotor. With the speed, that says whether a load is there.
    """
    drags = [(WEAR, WORN), *(("drivetrain_jam", share) for share in JAMMED)]
    seized = max(1 / SEIZED, 5 * JAMMED[-1] / spin_up_time)
    return [
        FailureMode(
            "generator_trip", {f"{path}.tripped": 1.0}, LOAD_SENSORS, refuted_by=(drive_sensors[0], "turbine_speed")
        ),
        *(
            FailureMode(kind, {f"{path}.drag": share / spin_up_time}, seen_by=driven(*drive_sensors))
            for kind, share in drags
        ),
        FailureMode(
            "drivetrain_jam",
            {f"{path}.drag": seized},
            (*LOAD_SENSORS, "turbine_speed"),
            seen_by=any_of("turbine_speed"),
        ),
    ]


def blade_failures(path: str, output: Any, seen_by: Groups) -> list[FailureMode]:
    """For the constant at `path`, to whose value, `output`, a rotor's torque is proportional."""
    shares = [(WEAR, FOULED), *(("turbine_degraded", share) for share in DEGRADED)]
    return [
        FailureMode(kind, {path: share * output}, relearns=("turbine_gain", "efficiency_gain"), seen_by=seen_by)
        for kind, share in shares
    ]
