"""The mistakes that any sensor can have, and which of them some readings make worth trying."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wavetwin.devices import units
from wavetwin.devices.mistakes import Mistake, rounded
from wavetwin.devices.schema import Device
from wavetwin.devices.sections import LONGEST_DELAY
from wavetwin.hydrodynamics.waves import GRAVITY

# What loggers give, by SI unit.
UNITS = {
    "rad": {"rad": 1.0, "degrees": math.pi / 180, "turns": 2 * math.pi},
    "rad/s": {"rad/s": 1.0, "deg/s": math.pi / 180, "rpm": math.pi / 30, "turns a second": 2 * math.pi},
    "m": {"m": 1.0, "feet": 0.3048, "cm": 1e-2, "mm": 1e-3},
    "m/s": {"m/s": 1.0, "knots": 1852 / 3600, "cm/s": 1e-2, "mm/s": 1e-3},
    "m/s^2": {"m/s²": 1.0, "g": 9.80665, "mg": 9.80665e-3},
    "m^3/s": {"m³/s": 1.0, "m³/min": 1 / 60, "l/s": 1e-3, "m³/h": 1 / 3600},
    "N": {"N": 1.0, "pounds": 4.4482, "kg": 9.80665, "kN": 1e3, "tonnes": 9806.65, "MN": 1e6},
    "Pa": {"Pa": 1.0, "mbar": 1e2, "kPa": 1e3, "psi": 6894.76, "bar": 1e5, "MPa": 1e6},
    "N*m": {"N m": 1.0, "kN m": 1e3},
    "W": {"W": 1.0, "kW": 1e3, "MW": 1e6},
    "A": {"A": 1.0, "mA": 1e-3, "kA": 1e3},
}
FACTORS = 1e-3, 0.1, 1 / 3, 3.0, 10.0, 1e3  # by which a constant may be grossly wrong
SLIPS = 1e-3, 1e-2, 0.1, 10.0, 1e2, 1e3  # of a scale's decimal point
# Zeros that are off by a known amount, which the mean reading shows to within a tenth.
ZEROS = {
    "Pa": (101325.0, "is absolute", "is a gauge pressure"),
    "m/s^2": (GRAVITY, "includes gravity", "lacks gravity"),
    "K": (273.15, "is in kelvin", "is in degrees Celsius"),
}


def of_sensor(device: Device, name: str, mean: float) -> Iterator[Mistake]:
    """`mean` is how far its mean reading lies from the value at rest, in SI units."""
    sensor, quantity = device.sensors[name], device.quantities[name]
    if quantity.switch:
        yield from [_read_otherwise(device, name, "is inverted", -1.0, 1.0)] * (quantity.unit == "1")
        return
    yield _read_otherwise(device, name, "has the wrong sign", -1.0)
    stated = units.factor(sensor.unit or quantity.unit, quantity.unit)
    factors = {size / stated: f"is in {unit}" for unit, size in UNITS.get(quantity.unit, {}).items()}
    for slip in (each for each in SLIPS if not np.isclose(each, [*factors], rtol=0.05, atol=0).any()):
        factors[slip] = f"reads {max(slip, 1 / slip):g} times too {'low' if slip > 1 else 'high'}"
    for factor, words in factors.items():
        if not math.isclose(factor, 1.0, rel_tol=0.01):
            yield _read_otherwise(device, name, words, factor)
    size, *_ = ZEROS.get(quantity.unit, (0.0,))
    if abs(mean) > size / 2 > 0:
        yield wrong_zero(device, name, math.copysign(size, mean))


def wrong_zero(device: Device, name: str, error: float) -> Mistake:
    """`error` is in SI units. A counter starts wherever its logger does, so its zero is nobody's mistake."""
    sensor, quantity = device.sensors[name], device.quantities[name]
    offset = -error / units.factor(sensor.unit or quantity.unit, quantity.unit)
    size, too_high, too_low = ZEROS.get(quantity.unit, (0.0, "", ""))
    words = f"is off zero by {rounded(-offset, 3):g} {sensor.unit or quantity.unit}"
    if math.isclose(abs(error), size, rel_tol=0.1):
        words = too_high if error > 0 else too_low
    # To a tenth of the noise, so that a large zero does not leave an error of its own.
    digits = 3 + max(0, math.ceil(math.log10(abs(offset) / (10 * sensor.noise or abs(offset)) + 1e-9)))
    changes = {f"sensors.{name}.offset": rounded(sensor.offset + offset, min(digits, 12))}
    return Mistake((name,), f"{name} {words}", changes, usual=quantity.counter)


def _read_otherwise(device: Device, name: str, words: str, factor: float, plus: float = 0.0) -> Mistake:
    sensor = device.sensors[name]
    wanted = {"scale": rounded(factor * sensor.scale, 5), "offset": rounded(factor * sensor.offset + plus, 7)}
    changes = {f"sensors.{name}.{key}": value for key, value in wanted.items() if value != getattr(sensor, key)}
    return Mistake((name,), f"{name} {words}", changes)


def crossed(device: Device, names: Sequence[str]) -> Iterator[Mistake]:
    """Two sensors of a sort, each in the other's column."""
    for pair in itertools.combinations(names, 2):
        one, other = (device.sensors[name] for name in pair)
        if len({(device.quantities[name].unit, device.sensors[name].unit) for name in pair}) == 1:
            changes = {f"sensors.{pair[0]}.column": other.column, f"sensors.{pair[1]}.column": one.column}
            yield Mistake(pair, f"{pair[0]} and {pair[1]} are crossed", changes)


def constants(device: Device, far: Mapping[str, float]) -> Iterator[tuple[str, list[float]]]:
    """The keys whose gains the filter has had to take `far` from one, each with the factors that lie that way."""
    for constant in device.uncertain_constants():
        stated = device.constant(constant.key)
        # A law that has a rival is the controller's to change.
        if constant.main in far and not (constant.equals or constant.rival) and stated and isinstance(stated, float):
            is_larger = (far[constant.main] > 1) == (constant.gains[constant.main] > 0)
            yield constant.key, [each for each in FACTORS if (each > 1) == is_larger]


def wrong_constant(device: Device, key: str, factor: float) -> Mistake:
    words = f"{key} is about {rounded(max(factor, 1 / factor), 2):g} times too {'low' if factor > 1 else 'high'}"
    return Mistake((), words, {key: rounded(factor * device.constant(key), 2)})


def timed_boxes(device: Device) -> list[list[str]]:
    """A switch drives the model as it is read, so it can have no lag."""
    return [box for box in device.boxes() if not device.quantities[box[0]].switch]


def lagged(device: Device, box: Sequence[str], lag: float) -> Mistake:
    """`lag` s later than the device has it."""
    delays = {name: float(np.clip(device.sensors[name].delay + lag, -LONGEST_DELAY, LONGEST_DELAY)) for name in box}
    first = delays[box[0]]
    words = f"{', '.join(box)} read{'s' * (len(box) == 1)} {abs(first):.2f} s {'late' if first >= 0 else 'early'}"
    changes = {f"sensors.{name}.delay": round(delay, 2) + 0.0 for name, delay in delays.items()}
    return Mistake(tuple(box), words, changes, usual=True)
