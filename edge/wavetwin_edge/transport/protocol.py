"""The protocol between agent and service. docs/reference/formats.md is its specification."""

import hashlib
import itertools
import math
import zlib
from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from wavetwin_edge.core import limits
from wavetwin_edge.core.samples import LATEST, Samples, Values
from wavetwin_edge.core.settings import Wait

VERSION = 1
LARGEST_MESSAGE = limits.LARGEST_MESSAGE
LARGEST_BODY = 2 * 1024 * 1024
MOST_VALUES = 20_000  # rows × (columns + 1): even incompressible ones fit in a message
MOST_COLUMNS = limits.MOST_COLUMNS
LONGEST_NAME = 200
RECEIPT_SIZE = 8
MOST_DECIMALS = 9
_PLAIN, _DEFLATED = 0, 1

_Integer = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_NAME)]


class ProtocolError(ValueError):
    """A message that is not in the protocol."""


class _Decimals(msgspec.Struct, array_like=True):
    places: Annotated[int, msgspec.Meta(ge=0, le=MOST_DECIMALS)]
    steps: list[_Integer | None]


class _Body(msgspec.Struct, array_like=True):
    start: _Integer
    tick: Annotated[int, msgspec.Meta(ge=1, le=2**63 - 1)]
    steps: list[_Integer]
    columns: Annotated[dict[_Name, _Decimals | bytes], msgspec.Meta(max_length=MOST_COLUMNS)]
    wait: Wait = 0


_BySource = Annotated[dict[_Name, Annotated[str, msgspec.Meta(max_length=500)]], msgspec.Meta(max_length=64)]


class Status(msgspec.Struct):
    """The agent's heartbeat, and with `online` false its last will. Sent as JSON."""

    online: bool
    clock: Annotated[float, msgspec.Meta(ge=-1e11, le=1e11)] | None = None  # s since 1970, at the agent
    spooled: Annotated[int, msgspec.Meta(ge=0, le=2**53)] | None = None  # samples not yet stored
    dropped: Annotated[int, msgspec.Meta(ge=0, le=2**53)] | None = None  # samples that a full spool lost, ever
    problems: _BySource = {}
    refusals: _BySource = {}  # what was left out lately


@dataclass(frozen=True)
class Batch:
    samples: Samples
    wait: float = 0.0  # s for which other sources may still bring earlier samples


_decoder = msgspec.msgpack.Decoder(_Body)


def topic(device: str, leaf: str) -> str:
    return f"wavetwin/{device}/{leaf}"


def receipt(message: bytes) -> bytes:
    """What the service publishes once it has stored a message. It depends on the content alone."""
    return hashlib.sha256(message).digest()[:RECEIPT_SIZE]


def most_rows(samples: Samples) -> int:
    return MOST_VALUES // (len(samples.columns) + 1)


def encode(samples: Samples, wait: float = 0.0) -> bytes:
    """At least one row, and at most `most_rows`."""
    steps = np.diff(samples.time)
    tick = int(np.gcd.reduce(steps)) or 1
    columns = {name: _pack(values) for name, values in samples.columns.items()}
    body = msgspec.msgpack.encode(_Body(int(samples.time[0]), tick, (steps // tick).tolist(), columns, wait or 0))
    deflated = zlib.compress(body)
    return bytes([VERSION, _DEFLATED]) + deflated if len(deflated) < len(body) else bytes([VERSION, _PLAIN]) + body


def decode(message: bytes) -> Batch:
    if len(message) > LARGEST_MESSAGE:
        raise ProtocolError(f"larger than {LARGEST_MESSAGE} bytes")
    if len(message) < 3 or message[0] != VERSION or message[1] not in (_PLAIN, _DEFLATED):
        raise ProtocolError(f"not version {VERSION} of the wire format")
    try:
        body = _decoder.decode(_inflate(message[2:]) if message[1] == _DEFLATED else message[2:])
    except (msgspec.MsgspecError, zlib.error, UnicodeDecodeError, RecursionError) as error:
        raise ProtocolError(str(error)) from None
    rows = len(body.steps) + 1
    if rows * (len(body.columns) + 1) > MOST_VALUES:
        raise ProtocolError(f"more than {MOST_VALUES} values")
    # Plain Python, which beats NumPy at the few rows of a live batch, and cannot overflow.
    stamps = [body.start + ticks * body.tick for ticks in itertools.accumulate(body.steps, initial=0)]
    if max(max(stamps), -min(stamps)) > LATEST:
        raise ProtocolError("a time lies more than 146 years from 1970")
    time = np.array(stamps, np.int64)
    return Batch(Samples(time, {name: _unpack(packed, rows) for name, packed in body.columns.items()}), body.wait)


def _inflate(deflated: bytes) -> bytes:
    inflater = zlib.decompressobj()
    body = inflater.decompress(deflated, LARGEST_BODY)
    if not inflater.eof:
        raise ProtocolError(f"cut short, or more than {LARGEST_BODY} bytes when inflated")
    return body


def _pack(values: Values) -> _Decimals | bytes:
    """Loggers write short decimals, whose differences take a byte or two. Anything else goes as it is."""
    missing = np.isnan(values)
    given = values[~missing]
    for places in range(MOST_DECIMALS + 1 if np.abs(given).max(initial=0) < 1e9 else 0):
        scaled = np.rint(given * 10.0**places)
        if (scaled / 10.0**places == given).all():
            steps = np.full(len(values), None)
            steps[~missing] = np.diff(scaled.astype(np.int64), prepend=0)
            return _Decimals(places, steps.tolist())
    # Byte by byte, so that signs and exponents lie together and deflate.
    return values.astype("<f8").view(np.uint8).reshape(-1, 8).T.tobytes()


def _unpack(packed: _Decimals | bytes, rows: int) -> Values:
    if (len(packed) / 8 if isinstance(packed, bytes) else len(packed.steps)) != rows:
        raise ProtocolError(f"a column does not have {rows} values")
    if isinstance(packed, bytes):
        return np.frombuffer(packed, np.uint8).reshape(8, rows).T.copy().view("<f8").ravel()
    sums, scale = itertools.accumulate(step or 0 for step in packed.steps), 10.0**packed.places
    return np.array(
        [math.nan if step is None else total / scale for step, total in zip(packed.steps, sums, strict=True)]
    )
