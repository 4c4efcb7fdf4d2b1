"""Rows of numbers as the bytes of a block: exactly, or with estimates rounded by their own uncertainty."""

import itertools
import zlib
from typing import Any

import msgspec
import numpy as np

from wavetwin_edge.core.samples import Samples, Values, concatenate

SMALL_BLOCK = 200  # rows; smaller blocks are not compressed, and are joined later
ROUNDED, DECIMAL = "rounded", "decimal"
MOST_PLACES = 9
STEPS_IN_SD = 16  # at the least, so that a value is off by at most 1/32 of its sd
STEPS_IN_OCTAVE = 32  # of an sd, which is then off by at most 1.1 %
UNKNOWN, NO_READING = -(2**29), -(2**56)  # the counts that stand for NaN, among estimates and among samples
MINUS_ZERO = NO_READING + 1
LOGARITHMIC, EXACT = -1.0, 0.0  # in place of a column's step


def pack(samples: Samples, number: str) -> bytes:
    table = np.array(list(samples.columns.values()), number).reshape(len(samples.columns), len(samples))
    deflate, arrays = len(samples) >= SMALL_BLOCK, (_steps(samples), table)
    if deflate and number == "<f8" and None not in (places := [*map(_decimal_places, table)]):
        counts = np.nan_to_num(np.round(table * 10.0 ** np.array(places, float)[:, None]), nan=NO_READING).astype("<i8")
        counts[(table == 0) & np.signbit(table)] = MINUS_ZERO
        parts = [_deflated(each, 1) for each in (arrays[0], _folded(np.diff(counts, prepend=0)))]
        return msgspec.msgpack.encode([DECIMAL, places, list(samples.columns), *parts])
    parts = [_deflated(each, 1) if deflate else each.tobytes() for each in arrays]
    return msgspec.msgpack.encode([number, deflate, list(samples.columns), *parts])


def pack_rounded(estimates: Samples) -> bytes:
    """Each column as whole counts of a step. They change smoothly, so their differences are small numbers."""
    steps = [_step(name, estimates.columns) for name in estimates.columns]
    counts = np.array(
        [_counted(each, step) for each, step in zip(estimates.columns.values(), steps, strict=True)], "<i4"
    )
    counts = np.diff(counts, prepend=np.int32(0))
    counts[np.array(steps) > 0] = np.diff(counts[np.array(steps) > 0], prepend=np.int32(0))
    return msgspec.msgpack.encode(
        [ROUNDED, steps, list(estimates.columns), _deflated(_steps(estimates), 6), _deflated(_folded(counts), 6)]
    )


def unpack(*blocks: bytes) -> Samples:
    """One after another. Those with the same columns are joined as tables, which spares a step for every column."""
    parts = []
    for names, alike in itertools.groupby(map(_arrays, blocks), key=lambda arrays: arrays[0]):
        _, times, tables = zip(*alike, strict=True)
        time, table = (each[0] if len(each) == 1 else np.concatenate(each, axis=-1) for each in (times, tables))
        parts.append(Samples(time, dict(zip(names, table, strict=True))))
    return concatenate(parts)


def _steps(samples: Samples) -> Any:
    steps = samples.time.astype("<i8")
    steps[1:] -= samples.time[:-1]
    return steps


def _deflated(array: Any, level: int) -> bytes:
    """Byte by byte, so that what changes slowly lies together."""
    return zlib.compress(np.ravel(array).view(np.uint8).reshape(-1, array.itemsize).T.tobytes(), level)


def _folded(counts: Any) -> Any:
    """0, -1, 1, -2 as 0, 1, 2, 3, so that a small negative number has no high bits either."""
    return (counts << 1) ^ (counts >> (8 * counts.itemsize - 1))


def _unfolded(folded: Any) -> Any:
    signed = f"<i{folded.itemsize}"
    return (folded >> 1).astype(signed) ^ -(folded & 1).astype(signed)


def _decimal_places(values: Values) -> int | None:
    """As a logger wrote them. None unless that many give back every bit."""
    known = values[~np.isnan(values)]
    for places in range(MOST_PLACES + 1) if np.abs(known).max(initial=0) < 1e12 else ():
        counts = np.round(known * 10.0**places)
        if np.abs(counts).max(initial=0) < 2**53 and np.array_equal(counts / 10.0**places, known):
            return places
    return None


def _step(name: str, columns: dict[str, Values]) -> float:
    """A power of two, so that rounding again changes nothing. Flags, and what has no sd, stay exact."""
    values = columns[name][known := ~np.isnan(columns[name])]
    sds = values if name.endswith("_sd") else columns.get(f"{name}_sd", np.zeros(len(known)))[known]
    if not (len(values) and np.isfinite(values).all() and np.isfinite(sds).all() and sds.min() > 1e-30):
        return EXACT
    step = 2.0 ** float(np.floor(np.log2(float(sds.min()) / STEPS_IN_SD)))
    return LOGARITHMIC if name.endswith("_sd") else step if float(np.abs(values).max()) < step * 2**23 else EXACT


def _counted(values: Values, step: float) -> Any:
    if step == EXACT:
        return values.astype("<f4").view("<i4")
    scaled = np.log2(values.astype(float)) * STEPS_IN_OCTAVE if step == LOGARITHMIC else values.astype(float) / step
    return np.nan_to_num(np.round(scaled), nan=UNKNOWN).astype("<i4")


def _restored(counts: Any, steps: Values) -> Any:
    counts[steps > 0] = counts[steps > 0].cumsum(axis=1, dtype="<i4")
    counts = counts.cumsum(axis=1, dtype="<i4")
    table, rounded = counts.view("<f4").copy(), steps != EXACT
    scaled = np.where(counts[rounded] == UNKNOWN, np.nan, counts[rounded])
    is_sd = steps[rounded] == LOGARITHMIC
    scaled[is_sd] = np.exp2(scaled[is_sd] / STEPS_IN_OCTAVE)
    table[rounded] = scaled * np.abs(steps[rounded, None])
    return table


def _arrays(block: bytes) -> tuple[list[str], Any, Any]:
    # `how` is each column's step or decimal places, or else whether the block is deflated.
    number, how, names, steps, table = msgspec.msgpack.decode(block)

    def array(data: bytes, kind: str) -> Any:
        if how is not False:
            data = np.frombuffer(zlib.decompress(data), np.uint8).reshape(np.dtype(kind).itemsize, -1).T.tobytes()
        return np.frombuffer(data, kind)

    time = array(steps, "<i8").cumsum()
    values = array(table, {ROUNDED: "<u4", DECIMAL: "<u8"}.get(number, number)).reshape(len(names), len(time))
    if number == ROUNDED:
        values = _restored(_unfolded(values), np.array(how))
    elif number == DECIMAL:
        counts = _unfolded(values).cumsum(axis=1)
        values = np.where(counts == NO_READING, np.nan, counts / 10.0 ** np.array(how, float)[:, None])
        values[counts == MINUS_ZERO] = -0.0
    return names, time, values
