"""Sources through the whole agent, with real files, terminals, sockets and a pymodbus server."""

import asyncio
import contextlib
import itertools
import os
import select
import socket
import struct
import threading
import tty

import numpy as np
import pytest
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from support.paths import EXAMPLES
from support.processes import eventually, free_port, run
from wavetwin_edge.agent import Settings
from wavetwin_edge.core.samples import SECOND, concatenate
from wavetwin_edge.core.settings import load_settings
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files import text
from wavetwin_edge.sources.growing_file import GrowingFile
from wavetwin_edge.sources.modbus import Register

TOA5 = '"TOA5","pier","CR6"\r\n"TIMESTAMP","RECORD","load"\r\n"TS","RN","kN"\r\n"","","Smp"\r\n'
REGISTERS = """registers = [
    { column = "current", address = 10, type = "float32" },
    { column = "count", address = 12, type = "int32", word_order = "little" },
    { column = "angle", address = 14, type = "int16" },
    { column = "lowest", address = 14, bit = 0 },
    { column = "second", address = 14, bit = 1 },
    { column = "level", address = 20, table = "input" },
]"""


def rows(numbers):
    return "".join(f'"2026-03-14 06:{row // 600:02}:{row % 600 / 10:04.1f}",{row},{row}.75\r\n' for row in numbers)


def append(path, content):
    with path.open("a", newline="") as file:
        file.write(content)


def test_a_growing_file_is_followed_through_half_lines_rotation_truncation_and_a_crash(shore, tmp_path):
    log, source = tmp_path / "logger.dat", 'type = "file"\npath = "logger.dat"\ncolumns = ["load"]'

    def arrived(count):
        eventually(lambda: len(shore.samples) >= count, 30)
        assert shore.values("load") == [row + 0.75 for row in range(count)]

    agent = shore.start_agent(source)
    eventually(lambda: "no file matches" in shore.problem("logger.dat"), 30)
    append(log, TOA5 + rows(range(9001))[:-4])
    arrived(9000)
    append(log, "75\r\n" + rows(range(9001, 9010)))
    log.rename(tmp_path / "logger.dat.1")
    append(log, TOA5 + rows(range(9010, 9020)))
    arrived(9020)
    agent.crash()
    append(log, rows(range(9020, 9030)))
    log.rename(tmp_path / "logger.dat.2")
    append(log, TOA5 + rows(range(9030, 9035)))
    log.rename(tmp_path / "logger.dat.3")
    append(log, TOA5 + rows(range(9035, 9040)))
    shore.start_agent(source)
    arrived(9040)
    log.write_text(TOA5 + rows(range(9040, 9060)), newline="")
    arrived(9060)
    assert sum(map(len, shore._parts)) < 9200  # it went on where it was


@pytest.mark.parametrize("rewritten", [range(100, 105), range(100, 400)], ids=["shorter", "longer"])
@pytest.mark.parametrize("round_", [0, 1], ids=["with rows", "while idle"])
def test_a_file_that_is_truncated_in_the_middle_of_a_read_loses_no_rows(tmp_path, monkeypatch, rewritten, round_):
    (log := tmp_path / "logger.dat").write_text(TOA5 + rows(range(100)), newline="")
    data_rows, calls = text.data_rows, itertools.count()

    def truncate_then_parse(*arguments):
        if next(calls) == round_:
            log.write_text(TOA5 + rows(rewritten), newline="")
        return data_rows(*arguments)

    monkeypatch.setattr(text, "data_rows", truncate_then_parse)
    deliveries = GrowingFile(path=log, columns=("load",)).read(None, Tally(), threading.Event())
    samples = concatenate([delivery.samples for delivery in itertools.islice(deliveries, 5)])
    assert samples.columns["load"].tolist() == [row + 0.75 for row in range(rewritten.stop)]


def test_whole_second_stamps_in_a_growing_file_wait_for_their_second(shore, tmp_path):
    lines = [f"2026-03-14 06:00:0{row // 4},{row}\n" for row in range(12)]
    shore.start_agent('type = "file"\npath = "*.csv"')
    eventually(lambda: shore.status, 30)
    append(tmp_path / "day.csv", "time,load\n" + "".join(lines[:6]))
    os.utime(tmp_path / "day.csv", (0, 0))  # however long the logger pauses
    eventually(lambda: len(shore.samples), 30)
    append(tmp_path / "day.csv", "".join(lines[6:]) + "2026-03-14 06:00:03,12\n")
    eventually(lambda: len(shore.samples) == 12, 30)
    assert set(np.diff(shore.samples.time)) == {SECOND // 4}


@contextlib.contextmanager
def terminal():
    near, far = os.openpty()
    tty.setraw(far)
    try:
        yield near, os.ttyname(far)
    finally:
        os.close(near)
        os.close(far)


def test_serial_lines_go_on_while_a_tcp_source_fails_and_comes_back(shore):
    port = free_port()
    with terminal() as (instrument, name):
        agent = shore.start_agent(
            f'type = "serial"\nport = "{name}"\ncolumns = ["", "load"]',
            f'type = "tcp"\nname = "gauge"\nhost = "127.0.0.1"\nport = {port}\n'
            'columns = ["time", "level"]\ndelimiter = ";"',
        )
        eventually(lambda: "refused" in shore.problem("gauge"), 30)
        eventually(lambda: os.write(instrument, b"$L,\r\n") and len(shore.samples), 30)  # the port is open
        os.write(instrument, b"$L,1.5\r\n\xff\xfe noise\r\n$L,2.5\r\n$L,3")
        eventually(lambda: shore.values("load") == [1.5, 2.5], 30)
        os.write(instrument, b".5\r\n")
        with socket.create_server(("127.0.0.1", port)) as gauge:
            for second in range(2):
                with gauge.accept()[0] as link:
                    link.sendall(f"2026-03-14T06:00:0{second}.5Z;0,{second + 1}\n2026-03-14T06:00:09.5Z;7".encode())
        eventually(lambda: (shore.values("load"), shore.values("level")) == ([1.5, 2.5, 3.5], [0.1, 0.2]), 30)
        assert agent.stop() == 0
    eventually(lambda: shore.status["online"] is False, 30)


@contextlib.contextmanager
def plc(make_server):
    words = [*struct.unpack(">2H", struct.pack(">f", 12.5)), 0x0002, 0xFFFF, 0xFFF6]
    blocks = [
        SimData(10, values=words, datatype=DataType.REGISTERS),
        SimData(20, values=[77], datatype=DataType.REGISTERS),
    ]
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()

    async def start():
        server = make_server(SimDevice(3, simdata=blocks))
        await server.serve_forever(background=True)
        return server

    server = asyncio.run_coroutine_threadsafe(start(), loop).result(10)
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)
        loop.call_soon_threadsafe(loop.stop)


def assert_polled(shore):
    eventually(lambda: len(shore.samples) >= 5, 30)
    assert {name: set(values) for name, values in shore.samples.columns.items()} == {
        "current": {12.5},
        "count": {-65534},
        "angle": {-10},
        "lowest": {0},
        "second": {1},
        "level": {77},
    }


def test_modbus_tcp_is_polled_and_an_unmapped_address_costs_only_its_column(shore):
    port = free_port()
    link = f'type = "modbus-tcp"\nhost = "127.0.0.1"\nport = {port}\nunit = 3\n'
    shore.start_agent(
        f'{link}name = "plc"\n{REGISTERS[:-1]}{{ column = "x", address = 15 }}]',
        f'{link}name = "typo"\nregisters = [{{ column = "x", address = 900 }}]',
    )
    eventually(lambda: shore.problem("plc"), 30)
    with plc(lambda device: ModbusTcpServer(device, address=("127.0.0.1", port))):
        assert_polled(shore)
        eventually(lambda: "address 900 was refused" in shore.problem("typo"), 30)
        eventually(lambda: shore.problem("plc").startswith("x: holding address 15 was refused"), 30)


@pytest.mark.parametrize(
    ("words", "bytes_", "sent"),
    [("big", "big", "ABCD"), ("little", "big", "CDAB"), ("big", "little", "BADC"), ("little", "little", "DCBA")],
)
def test_a_float_is_read_in_all_four_orders(words, bytes_, sent):
    wire = bytes(struct.pack(">f", 123456.0)["ABCD".index(letter)] for letter in sent)
    register = Register(column="a", address=0, type="float32", word_order=words, byte_order=bytes_)
    assert register.decode(struct.unpack(">2H", wire)) == 123456.0


def test_modbus_rtu_is_polled_over_a_serial_line(shore):
    def cable(first, second):
        with contextlib.suppress(OSError):
            while not unplugged.is_set():
                for end in select.select([first, second], [], [], 0.05)[0]:
                    os.write(second if end == first else first, os.read(end, 999))

    unplugged = threading.Event()
    with (
        terminal() as (first, ours),
        terminal() as (second, theirs),
        plc(lambda device: ModbusSerialServer(device, port=theirs)),
    ):
        threading.Thread(target=cable, args=(first, second), daemon=True).start()
        shore.start_agent(f'type = "modbus-rtu"\nport = "{ours}"\nparity = "N"\nunit = 3\n{REGISTERS}')
        assert_polled(shore)
        unplugged.set()


def test_the_example_settings_load():
    assert len(load_settings(EXAMPLES / "edge.toml", Settings).sources) == 2


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("baudrate", "baud", "sources[0]: unknown key `baud`"),
        ("mqtt://", "http://", "broker: broker 'http://"),
        ("mqtt://", "mqtt://me:secret@", "holds a password"),
        ("100", "-1", "sources[1].registers[0].address"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, right, wrong, message):
    (tmp_path / "edge.toml").write_text((EXAMPLES / "edge.toml").read_text().replace(right, wrong))
    error = run("wavetwin-edge", "run", tmp_path / "edge.toml", status=2).stderr
    assert "edge.toml: " in error
    assert message in error
    assert "secret" not in error
