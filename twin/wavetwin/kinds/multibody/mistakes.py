"""How an IMU, an antenna or a load cell can be other than the device file says."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wavetwin.devices.mistakes import Mistake, rounded
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.kinds.multibody.readouts import GNSS_WANDER
from wavetwin.kinds.multibody.sections import MountedSensor, boxes
from wavetwin.mechanics import mounting
from wavetwin.mechanics.elements.lines import Catenary
from wavetwin.mechanics.probes import turned
from wavetwin.numerics.compiled import Floats

UPRIGHT = 0.5  # of gravity: a turn that leaves the mean readings farther than this from it is not worth trying
WANDERS = 3.0, 8.0  # times the stated wander
# Less is not worth a line in the file. A hull's own mean heel and yaw pass for the IMU's, and are about so large.
LEAST_TURNS, LEAST_SHIFT = np.radians([0.75, 0.75, 5.0]), 0.75  # rad and m

Sensors = Mapping[str, MountedSensor]


def possible(sensors: Sensors, elements: Mapping[str, object], means: Mapping[str, float]) -> Iterator[Mistake]:
    for box in boxes(sensors):
        if sensors[box[0]].type == "accelerometer":
            yield from _turns({name: sensors[name] for name in box}, means)
            continue
        stated = max(GNSS_WANDER if sensors[name].wander is None else sensors[name].wander or 0.0 for name in box)
        for wander in (rounded(factor * max(stated, sensors[box[0]].noise), 2) for factor in WANDERS):
            changes = {f"sensors.{name}.wander": wander for name in box}
            yield Mistake(tuple(box), f"the GNSS wanders by about {wander:g} m", changes, usual=True)
    chains = [f"{name}_tension" for name, each in elements.items() if isinstance(each, Catenary)]
    for name, other in itertools.permutations(chains, 2):
        if name in sensors and other not in sensors:
            yield Mistake((name,), f"{name} is on {other.removesuffix('_tension')}", read_as=other)


def _turns(imu: Sensors, means: Mapping[str, float]) -> Iterator[Mistake]:
    """By right angles, and mirrored. Each sensor's table then takes another's column, or the other sign."""
    for order, signs in itertools.product(itertools.permutations(np.eye(3)), itertools.product((1, -1), repeat=3)):
        turn = np.array(order) * np.array(signs)[:, None]
        sources = {name: _source(imu, name, turn) for name in imu}
        moved = {name: each for name, each in sources.items() if each and each != (name, 1)}
        if None in sources.values() or len(moved) < 2 or not _is_upright(imu, moved, means):
            continue
        changes: dict[str, object] = {}
        for name, (source, sign) in moved.items():
            wanted = {"column": imu[source].column, "scale": sign * imu[source].scale}
            wanted["offset"] = sign * imu[source].offset + 0.0
            changes |= {f"sensors.{name}.{key}": new for key, new in wanted.items() if new != getattr(imu[name], key)}
        axes = (f"{own} along {_axis_name(row)}" for own, row in zip("xyz", turn.T, strict=True))
        how = "turned" if np.linalg.det(turn) > 0 else "mirrored"
        yield Mistake(tuple(moved), f"the IMU is {how}, with {', '.join(axes)}", changes)


def _source(imu: Sensors, name: str, turn: Floats) -> tuple[str, int] | None:
    """The sensor that truly reads what this one should, and with which sign."""
    for other, sensor in imu.items():
        along = float(np.dot(turn @ np.array(sensor.axis), imu[name].axis or ()))
        if (sensor.type, sensor.unit) == (imu[name].type, imu[name].unit) and abs(along) > math.cos(math.pi / 8):
            return other, round(along)
    return None


def _is_upright(imu: Sensors, moved: Mapping[str, tuple[str, int]], means: Mapping[str, float]) -> bool:
    def error(name: str) -> float:
        source, sign = moved.get(name, (name, 1))
        return abs(sign * means.get(source, math.nan) - GRAVITY * (imu[name].axis or (0, 0, 0))[2])

    return not any(error(name) > UPRIGHT * GRAVITY for name in imu if imu[name].type == "accelerometer")


def _axis_name(axis: Floats) -> str:
    return "-" * bool(axis.sum() < 0) + "xyz"[int(np.abs(axis).argmax())]


def learned(sensors: Sensors, parameters: Mapping[str, tuple[float, float]]) -> Iterator[Mistake]:
    for number, box in enumerate(boxes(sensors), 1):
        is_imu = sensors[box[0]].type == "accelerometer"
        names = mounting.names(f"mounting_{number}", is_antenna=not is_imu)
        values, sds = np.array([parameters.get(name, (0.0, 0.0)) for name in names]).T
        values = values * (np.abs(values) > np.maximum(3 * sds, LEAST_TURNS if is_imu else LEAST_SHIFT))
        if not values.any():
            continue
        if is_imu:
            axes = {f"sensors.{name}.axis": turned(sensors[name].axis or (0, 0, 0), tuple(values)) for name in box}
            changes = {key: [round(float(each), 3) + 0.0 for each in axis] for key, axis in axes.items()}
            words = f"the IMU is askew by {_listed(np.degrees(values), '{:.0f}° about {}')}"
        else:
            place = [round(float(each), 1) + 0.0 for each in values + sensors[box[0]].at]
            changes = {f"sensors.{name}.at": place for name in box}
            words = f"the antenna is off its place by {_listed(values, '{:.1f} m along {}')}"
        yield Mistake(tuple(box), words, changes, usual=True)


def _listed(values: Sequence[float] | Floats, form: str) -> str:
    return " and ".join(form.format(value, axis) for value, axis in zip(values, "xyz", strict=True) if value)
