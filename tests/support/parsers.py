"""Our parsers, each with good input to start from. Any bytes must give a sound result or a clear error."""

import base64
import contextlib
import gzip
import tempfile
from pathlib import Path

import numpy as np

from support import databases, loggers, sparkplug
from support.paths import EXAMPLES
from wavetwin import DeviceError
from wavetwin.devices.loading import load_with_text, parse_device
from wavetwin.hydrodynamics.files import read_coefficients, read_database
from wavetwin.hydrodynamics.packing import pack_database, unpack_database
from wavetwin.hydrodynamics.trimming import trimmed
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.messages import JsonReader
from wavetwin_edge.core.samples import LATEST, Samples, concatenate
from wavetwin_edge.core.stamps import StampReader
from wavetwin_edge.core.stated import read_preamble
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.record import read_files
from wavetwin_edge.sources.line_readers import FieldLines, SentenceLines
from wavetwin_edge.sources.sparkplug import Node
from wavetwin_edge.transport import protocol


def _is_sound(samples):
    assert samples.time.dtype == np.int64
    assert (np.abs(samples.time.astype(float)) <= LATEST).all()
    assert all(values.shape == samples.time.shape and values.dtype == float for values in samples.columns.values())


@contextlib.contextmanager
def _saved(data, name):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_bytes(data)
        yield path


def protocol_message(data):
    with contextlib.suppress(protocol.ProtocolError):
        _is_sound(protocol.decode(data).samples)


def json_message(data):
    for zone in None, "Europe/Madrid":
        with contextlib.suppress(InputError):
            reader = JsonReader(["load", "a.load"] if zone else [], Clock(timezone=zone), "fuzzed")
            _is_sound(reader.read(data, 10**18, Tally(), needs_time=bool(zone)))


def text_file(data):
    layouts = Layout(["load"]), Layout([], Clock(timezone="Asia/Tokyo"))
    with _saved(data, "20260314_1200.raw") as path, contextlib.suppress(InputError):
        _is_sound(samples := concatenate(list(read_files([path], layouts[len(data) % 2], Tally()))))
        assert (np.diff(samples.time) > 0).all()


def stamp(data):
    cells = data.decode(errors="replace").split("\n")
    with contextlib.suppress(InputError):
        reader = StampReader(Clock(timezone="Europe/Madrid"), "fuzzed", read_preamble(cells).with_heading(cells[0]))
        assert len(reader.from_cells(cells)) == len(cells)


def instrument_lines(data):
    fields = {"north": "GGA.latitude", "east": "RMC.longitude", "air": "XDR.AIR", "load": "PWEC.2", "to": "HDT.heading"}
    readers = (
        SentenceLines(fields, False, "", Tally()),
        FieldLines(["", "time", "load"], ",", Clock(), None, "", Tally()),
    )
    for reader in readers:
        with contextlib.suppress(InputError):
            _is_sound(reader.read(data.decode(errors="replace").split("\n")))


def sparkplug_message(data):
    node = Node("pto", (), "fuzzed", Tally())
    for kind, payload in ("DBIRTH", sparkplug.DBIRTH), ("DDATA", data), ("DBIRTH", data), ("DDATA", sparkplug.DDATA):
        _is_sound(node.hear(f"spBv1.0/sea/{kind}/pier/pto", payload))
    node.hear("spBv1.0/sea/NDEATH/pier", data)


def logger_file(data):
    with _saved(data, "log") as path, contextlib.suppress(InputError):
        _is_sound(samples := concatenate(list(read_files([path], Layout([]), Tally()))))
        assert (np.diff(samples.time) > 0).all()


def device_file(data):
    with contextlib.suppress(DeviceError):
        device = parse_device(data.decode(errors="replace"), "fuzzed.toml")
        assert all(np.isfinite(rule.limit) for rule in device.rules())


def wamit_file(data):
    with _saved(data, "body.out") as path, contextlib.suppress(ValueError):
        assert np.isfinite(read_coefficients(path, "heave", turns=False).force(np.ones(1))).all()


def database_file(data):
    with _saved(data, "bodies.any") as path:
        try:
            database = read_database(path, 40.0)
        except ValueError as error:
            assert str(error).startswith(("has ", "is ", "gives ", "needs ", "names ", "joins ", "keeps ")), error
            return
    assert unpack_database(pack_database(trimmed(database))).modes == database.modes


def packed_database(data):
    try:
        assert np.isfinite(unpack_database(base64.b64encode(data).decode()).excitation).all()
    except ValueError as error:
        assert "packed is damaged" in str(error)


def _rows(header, row):
    return (header + "".join(row.format(each) for each in range(1, 7))).encode()


_BATCH = Samples(np.arange(5) * 10**7, {"load": np.array([1.5, np.nan, 2, 3, 4]), "angle": np.arange(5) / 3})
_WAMIT = "Wave period (sec) = {0}.5E+00\n  3  3  2.6E+0{0}  3.0E+01\nDIFFRACTION EXCITING FORCES AND MOMENTS\n"
_WAMIT += " Wave Heading (deg) :  0\n  3  7.8E+01  {0}\n"
_BODIES = databases.invented(headings=(0, 90))
_MODES = databases.only(_BODIES, [2, 10])
SEEDS = {
    protocol_message: [
        protocol.encode(_BATCH),
        protocol.encode(_BATCH[:1]),
        protocol.encode(concatenate([_BATCH] * 9), 0.5),
    ],
    json_message: [
        b'{"time": "2026-03-14T06:00:00.02Z", "load": 12.4}',
        b'[{"time": 1767225600000, "load": NaN}]',
        b'{"ts": "1767225600", "a": [{"id": "load", "v": "1,5 kN", "q": 192, "t": 1767225601}]}',
    ],
    stamp: [
        b"Time (UTC+9)\nStart: 14/03/26 12:00\n12:00:01.5\n",
        b"t [10 ms]\nmissing=-9\n1\n2",
        b"Sat Mar 14 12:00:00 CET 2026",
    ],
    instrument_lines: [
        b"$GPGGA,120000,5858.2,N,00321.6,W,1,8,1,0,M,0,M,,\n",
        b"$YXXDR,C,9.5,C,AIR\n$PWEC,12:00:00,- 1.5kg\n$GPRMC,1,A,1,N,00321.6,W",
    ],
    sparkplug_message: [sparkplug.DBIRTH, sparkplug.DDATA, sparkplug.NDEATH],
    logger_file: [
        *(loggers.lvm(each, rows=3).encode() for each in ("No", "One", "Multi")),
        loggers.mcap(2, compressed=False),
    ],
    text_file: [
        _rows("time,load\n", "2026-03-14T12:00:0{0}.25+09:00,{0}.5\n"),
        _rows("Date;Time;load\n;;kN\n", '14.03.2026;12:00:0{0};"1.234,{0}"\r\n'),
        _rows("#YY  MM DD hh mm load\n", "2019 08 01 00 {0}0 99.0\n"),
        _rows("t (ms)\tload\n", "176722560000{0}\t{0}e3\n"),
        _rows("", " 0, -6{0}, -37, -108\n"),
        _rows(
            "#datatype,string,long,dateTime,double,string\n,result,table,_time,_value,_field\n",
            ",,0,2020-01-0{0}T09:35:21Z,{0},load\n",
        ),
        gzip.compress(_rows("time,load\n", "46095.5000{0},{0}\n"), mtime=0),
    ],
    device_file: [
        load_with_text(EXAMPLES / f"{name}.toml")[1].encode()
        for name in ("counterweight", "mighty-whale", "flap", "tidal", "overtopping", "mutriku")
    ]
    + [(EXAMPLES / "kaimei.toml").read_bytes()],
    wamit_file: [
        ("Gravity: 9.81 Length scale: 1.0\nC(3,3),C(3,4): 78.4\n" + "".join(map(_WAMIT.format, range(1, 10)))).encode()
    ],
    database_file: [  # not netCDF-4: the HDF5 library can loop for ever on a damaged heap
        databases.wamit(_BODIES, length=2.0, bearing=30.0, computed=[2, 6, 7]),
        databases.table(_MODES),
        databases.classic_netcdf(databases.capytaine_variables(_MODES)),
        databases.bemio(databases.invented(1, headings=[0])),
    ],
    packed_database: [base64.b64decode(pack_database(_MODES))],
}
