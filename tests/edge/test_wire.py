import json
import zlib

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.processes import eventually
from support.trials import assert_same_samples, breakwater, logged, pier, storm
from wavetwin_edge.core.samples import Samples, iso
from wavetwin_edge.transport import mqtt, protocol

VALUES = st.floats() | st.decimals(-(10**8), 10**8, places=3).map(float)


@given(st.data())
def test_every_time_and_value_arrives_exactly(data):
    time = data.draw(st.lists(st.integers(-(2**61), 2**61), min_size=1, max_size=30))
    column = st.lists(VALUES, min_size=len(time), max_size=len(time)).map(np.array)
    samples = Samples(np.array(time), data.draw(st.dictionaries(st.text(min_size=1, max_size=9), column, max_size=4)))
    assert_same_samples(protocol.decode(protocol.encode(samples)).samples, samples)


def test_the_example_in_the_specification_decodes():
    body = [1767225600000000000, 20000000, [1, 1], {"load": [2, [785, None, -3]]}, 0]
    samples = protocol.decode(b"\x01\x00" + msgspec.msgpack.encode(body)).samples
    assert iso(samples.time[-1]) == "2026-01-01T00:00:00.040Z"
    np.testing.assert_array_equal(samples.columns["load"], [7.85, np.nan, 7.82])


@pytest.mark.parametrize(
    ("make", "rows", "rounded"), [(pier, 5, True), (pier, 500, True), (pier, 500, False), (breakwater, 10, True)]
)
def test_a_batch_takes_at_most_a_third_of_plain_json(make, rows, rounded):
    trial = storm(make(), 100)
    samples = logged(trial) if rounded else Samples(logged(trial).time, trial.columns)
    plain = [
        {"time": iso(time), **{name: values[row] for name, values in samples.columns.items()}}
        for row, time in enumerate(samples.time)
    ]
    assert (
        sum(len(protocol.encode(piece)) for piece in samples.pieces(rows))
        <= len(json.dumps(plain, separators=(",", ":"))) / 3
    )


@given(st.integers(0, 60), st.binary(max_size=6))
def test_a_damaged_message_is_refused_or_well_formed(place, inserted):
    message = protocol.encode(Samples(np.array([5, 9]), {"a": np.array([1.5, 2]), "b": np.array([np.pi, np.e])}))
    try:
        samples = protocol.decode(message[:place] + inserted + message[place + len(inserted) :]).samples
    except protocol.ProtocolError:
        return
    assert {len(values) for values in samples.columns.values()} <= {len(samples)}


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"\x02\x00\x00", "not version 1"),
        (b"\x01\x00" + bytes(300_000), "larger than"),
        (b"\x01\x01" + zlib.compress(bytes(50_000_000)), "when inflated"),
        (b"\x01\x00" + msgspec.msgpack.encode([0, 1, [1] * 30_000, {}]), "more than 20000 values"),
        (b"\x01\x00" + msgspec.msgpack.encode([0, 2**62, [8], {}]), "146 years"),
    ],
    ids=["version", "size", "inflated size", "values", "time"],
)
def test_each_limit_is_enforced(message, reason):
    with pytest.raises(protocol.ProtocolError, match=reason):
        protocol.decode(message)


def test_a_burst_of_small_and_large_messages_arrives_whole_and_in_order(mosquitto):
    heard, sizes = [], [0, 1, 200, mqtt.READ_BYTES - 20, 3 * mqtt.READ_BYTES, *[50] * 500, 7] * 2
    sent = [bytes([number % 251]) * size for number, size in enumerate(sizes)]
    link = mqtt.Connection(mqtt.Broker(mosquitto.url), ["burst"], lambda: None, lambda _, body: heard.append(body))
    link.start()
    try:
        eventually(lambda: link.is_ready)
        for body in sent:
            link.publish("burst", body)
        eventually(lambda: len(heard) >= len(sent))
    finally:
        link.stop()
    assert heard == sent
