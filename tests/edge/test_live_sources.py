"""NMEA, gateways and OPC UA through the whole agent, and `wavetwin-edge check`."""

import asyncio
import contextlib
import json
import socket
import threading
import time
from datetime import UTC, datetime

import numpy as np
import pynmea2
import pytest
from asyncua import Server, ua
from asyncua.crypto import cert_gen
from cryptography.x509.oid import ExtendedKeyUsageOID
from hypothesis import given, settings
from hypothesis import strategies as st

from support import sparkplug
from support.loggers import NOON
from support.processes import eventually, free_port, run
from support.servers import mqtt_client
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.samples import SECOND, concatenate
from wavetwin_edge.core.stamps import nanoseconds
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.sources.changes import Changes
from wavetwin_edge.sources.line_readers import FieldLines, SentenceLines
from wavetwin_edge.sources.sparkplug import Node, Payload

FIELDS = {"latitude": "GGA.latitude", "longitude": "GPGGA.longitude", "air": "XDR.AIR", "load": "PWEC.2"}


def gga(quality=1, position=("3354.6000", "S", "01825.2000", "W")):
    return str(pynmea2.GGA("GP", "GGA", ("120000", *position, str(quality), "08", "1", "0", "M", "0", "M", "", "")))


def sentence(body):
    return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}"


def known(samples):
    return {name: each[~np.isnan(each)].tolist() for name, each in samples.columns.items()}


def test_nmea_is_read_by_sentence_and_only_where_it_is_valid():
    lines = [gga(), gga(0), gga(6), gga(1, [""] * 4), gga().replace("3354", "3355"), gga()[:-3], "noise"]
    lines += [
        sentence("YXXDR,C,31.0,C,CABINET,C,9.5,C,AIR"),
        "\\s:mast*00\\" + sentence("PWEC,A,-1.5"),
        sentence("GPXYZ,1"),
    ]
    samples = SentenceLines(FIELDS, True, "mast", tally := Tally()).read(lines)
    assert known(samples) == {"latitude": [-33.91], "longitude": [-18.42], "air": [9.5], "load": [-1.5]}
    assert [count for count, _ in tally.skipped.values()] == [1, 1, 1]


@given(st.integers(1, len(gga()) - 1), st.characters(min_codepoint=32, max_codepoint=126))
def test_no_single_wrong_character_gives_a_wrong_position(place, character):
    samples = SentenceLines(FIELDS, True, "", Tally()).read([gga()[:place] + character + gga()[place + 1 :]])
    assert known(samples) in ({}, {"latitude": [-33.91], "longitude": [-18.42]})


@pytest.mark.parametrize(
    ("pattern", "columns", "loads"),
    [
        (None, ["", "load", "angle"], [1.5, -4]),
        (r"^\$PWEC", ["", "load", "angle"], [1.5]),
        (r"^ST,(.*),", ["load"], [-4]),
    ],
)
def test_lines_of_another_kind_or_with_a_wrong_checksum_are_never_taken_for_a_column(pattern, columns, loads):
    lines = [sentence("WIXDR,31,AIR"), sentence("PWEC,1.5,2"), sentence("WIMTW,9,0"), "$PWEC,7,2*00", "ST,- 4kg,2"]
    assert FieldLines(columns, ",", Clock(), pattern, "", Tally()).read(lines).columns["load"].tolist() == loads


def test_nmea_over_udp_reaches_the_shore_and_so_does_what_was_refused(shore):
    port, fields = free_port(), ", ".join(f'{name} = "{field}"' for name, field in FIELDS.items())
    shore.start_agent(f'type = "udp"\nname = "mast"\nlisten = "127.0.0.1"\nport = {port}\nnmea = {{ {fields} }}')
    with socket.socket(type=socket.SOCK_DGRAM) as mast:
        datagram = f"{gga()[:-1]}X\r\n{gga()}".encode()
        eventually(lambda: mast.sendto(datagram, ("127.0.0.1", port)) and shore.values("latitude"), 30)
    assert set(shore.values("latitude")) == {-33.91}
    eventually(lambda: "wrong checksum" in shore.status.get("refusals", {}).get("mast", ""), 30)


def test_a_gateways_own_topic_gives_its_nested_keys_and_tags_but_nothing_retained(shore, mosquitto):
    def message(value):
        return json.dumps({"adc": {"load": value}, "tags": [{"id": "angle", "v": 2, "q": True}, {"id": "x", "v": 1}]})

    with mqtt_client(mosquitto.url) as gateway:
        gateway.publish("plant/7/out", message(-1), qos=1, retain=True).wait_for_publish()
        shore.start_agent('type = "mqtt"\ntopic = "plant/+/out"\ncolumns = ["adc.load", "tags.angle"]')
        eventually(lambda: gateway.publish("plant/7/out", message(5)) and len(shore.samples), 30)
    assert {name: set(each) for name, each in known(shore.samples).items()} == {"adc.load": {5}, "tags.angle": {2}}


def test_sparkplug_births_give_aliases_and_types_and_only_this_sessions_death_ends_it():
    node = Node("pto", (), "it", tally := Tally())

    def hear(kind, payload, device="/pto"):
        return node.hear(f"spBv1.0/sea/{kind}/pier{device}", payload)

    assert (len(hear("DDATA", sparkplug.DDATA)), bool(node.rebirth_request())) == (0, True)
    hear("NBIRTH", sparkplug.NBIRTH, "")
    parts = [hear("DBIRTH", sparkplug.DBIRTH), hear("NDEATH", sparkplug.OLD_NDEATH, ""), hear("DDATA", sparkplug.DDATA)]
    samples = concatenate([*parts, hear("DDATA", sparkplug.NULL)])
    assert ((samples.time - NOON) // 10**6).tolist() == [0, 50, 100, 200]
    assert known(samples) == {"Drive/Encoder": [12.5, 13.5], "current": [-3, -300], "valve": [1]}
    assert (node.problem, tally.skipped) == ("", {})
    hear("NDEATH", sparkplug.NDEATH, "")
    assert (node.problem, len(node.idle(True)), len(hear("DDATA", sparkplug.DDATA))) == ("it has gone offline", 0, 0)


def test_an_agent_that_missed_the_birth_asks_for_another_and_repeats_steady_values_until_the_death(shore, mosquitto):
    def answer(client, _data, message):
        if Payload.FromString(message.payload).metrics[0].name == "Node Control/Rebirth":
            client.publish("spBv1.0/sea/NBIRTH/pier", sparkplug.NBIRTH)
            client.publish("spBv1.0/sea/DBIRTH/pier/pto", sparkplug.DBIRTH)

    with mqtt_client(mosquitto.url) as node:
        node.on_message = answer
        node.subscribe("spBv1.0/sea/NCMD/pier")
        shore.start_agent('type = "sparkplug"\ngroup = "sea"\nnode = "pier"\ndevice = "pto"\ncolumns = ["Current"]')
        eventually(lambda: shore.values("Current")[:3] == [-3] * 3, 30)
        node.publish("spBv1.0/sea/NDEATH/pier", sparkplug.NDEATH)
        eventually(lambda: shore.problem("sea/pier/pto") == "it has gone offline", 30)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(1, 400), st.none() | st.integers(0, 5)), min_size=30, max_size=60))
def test_a_steady_value_is_repeated_within_two_seconds_and_never_behind_another(steps):
    changes, now = Changes(), NOON
    parts = [changes.samples([(NOON - 86400 * SECOND, "valve", 1.0), (NOON, "bad", np.nan)], now)]
    for millis, load in steps:
        now += millis * 10**6
        parts.append(changes.samples([(now - 10**5, "load", load)] * (load is not None), now))
    samples = concatenate(parts)
    assert (np.diff(samples.time) > 0).all() and samples.time[0] >= NOON and known(samples)["bad"] == []
    assert np.diff(samples.time[samples.columns["valve"] == 1], append=now).max() < 2.5 * SECOND


def certificate(folder, name):
    files, uses = (
        (folder / f"{name}.pem", folder / f"{name}.der"),
        [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH],
    )
    asyncio.run(cert_gen.setup_self_signed_certificate(*files, f"urn:trial:{name}", "localhost", uses, {}))
    return files


@contextlib.contextmanager
def plc(port, keys=None):
    """Gives a function that sets the load, with a time and a quality. The valve last moved long ago."""
    loop, server = asyncio.new_event_loop(), Server()
    threading.Thread(target=loop.run_forever, daemon=True).start()

    def call(work):
        return asyncio.run_coroutine_threadsafe(work, loop).result(60)

    def write(name, value, moment=None, status=ua.StatusCodes.Good):
        reading = ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=moment or datetime.now(UTC))
        call(server.write_attribute_value(ua.NodeId(name, space), reading))

    async def end_sessions():
        for task in (tasks := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    call(server.init())
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    server.set_security_policy(
        [ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt if keys else ua.SecurityPolicyType.NoSecurity]
    )
    if keys:
        call(server.load_private_key(keys[0]))
        call(server.load_certificate(keys[1]))
    space = call(server.register_namespace("urn:trial"))
    for name, value in ("Load", 1.0), ("Valve", True):
        call(server.nodes.objects.add_variable(ua.NodeId(name, space), name, value))
    write("Valve", True, datetime(2020, 1, 1, tzinfo=UTC))
    call(server.start())
    try:
        yield lambda *reading: write("Load", *reading)
    finally:
        call(server.stop())
        call(end_sessions())
        loop.call_soon_threadsafe(loop.stop)


def opcua(port, more=""):
    nodes = 'load = "ns=2;s=Load", valve = "nsu=urn:trial;s=Valve"'
    return f'type = "opcua"\nname = "plc"\nurl = "opc.tcp://127.0.0.1:{port}"\nnodes = {{ {nodes}{more} }}\n'


@pytest.mark.slow
@pytest.mark.heavy
def test_opc_ua_keeps_source_times_drops_bad_values_and_comes_back_after_a_restart(shore):
    began = time.time_ns()
    shore.start_agent(opcua(port := free_port(), ', typo = "ns=2;s=Laod"'))
    with plc(port) as write:
        eventually(lambda: len(shore.values("valve")) > 1 and shore.problem("plc") == "typo: BadNodeIdUnknown", 60)
        write(2.5, moment := datetime.now(UTC))
        write(99.0, None, ua.StatusCodes.BadSensorFailure)
        eventually(lambda: "load: BadSensorFailure" in shore.problem("plc"), 30)
        eventually(lambda: 2.5 in shore.values("load"), 30)
        assert shore.samples.time[shore.samples.columns["load"] == 2.5].tolist() == [nanoseconds(moment)]
    eventually(lambda: "typo" not in shore.problem("plc"), 30)
    with plc(port) as write:
        write(7.0)
        eventually(lambda: 7 in shore.values("load"), 60)
    assert set(shore.values("load")) <= {1, 2.5, 7} and shore.samples.time[0] > began


@pytest.mark.slow
def test_check_shows_live_values_and_what_is_wrong_and_trusts_only_the_servers_own_certificate(shore, tmp_path):
    (key, own), server, port = certificate(tmp_path, "agent"), certificate(tmp_path, "plc"), free_port()
    secure = f'{opcua(port)}cert_file = "{own}"\nkey_file = "{key}"\nserver_cert_file = '
    with plc(port, server):
        said = run("wavetwin-edge", "check", shore.settings(f'{secure}"{server[1]}"'), "--seconds", 10).stdout
        assert "valve  1             always the same" in said and "connected" in said
        gauge = f'type = "tcp"\nhost = "127.0.0.1"\nport = {free_port()}\ncolumns = ["level"]'
        wrong = shore.settings(f'{secure}"{own}"', opcua(port).replace('"plc"', '"plain"'), gauge)
        said = run("wavetwin-edge", "check", wrong, status=1).stdout
    print(said)
    assert (said.count("PROBLEM"), "always the same" in said, "Connection refused" in said) == (3, False, True)
    assert not len(shore.samples) and not shore.status and not (tmp_path / "spool").exists()
