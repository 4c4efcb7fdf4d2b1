"""What fuzzing has found, some more of it on every run, and the stated limits under a cap on memory and time."""

import gzip
import resource
import subprocess
import sys
import zipfile
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import parsers
from support.paths import EXAMPLES, ROOT
from wavetwin import DeviceError
from wavetwin.devices.loading import load_with_text, parse_device

PIECES = st.binary(max_size=3) | st.sampled_from([b"\n", b"\0", b'"', b" ", b"-", b"0", b"1e999", b"9" * 25, b"\xff"])


@pytest.mark.parametrize("parser", parsers.SEEDS, ids=lambda parser: parser.__name__)
@given(st.data())
def test_damaged_input_gives_a_sound_result_or_a_clear_error(parser, data):
    content = data.draw(st.sampled_from(parsers.SEEDS[parser]))
    for _ in range(data.draw(st.integers(0, 3))):
        place = data.draw(st.integers(0, len(content)))
        content = content[:place] + data.draw(PIECES) + content[place + data.draw(st.integers(0, 4)) :]
    parser(content)


@pytest.mark.parametrize(
    ("parser", "content"),
    [
        (parsers.text_file, b"a result table _time\n\n1 2\n"),
        (parsers.wamit_file, parsers.SEEDS[parsers.wamit_file][0].replace(b"scale: 1.0", b"scale: 0.0")),
    ],
    ids=["annotated CSV parted by spaces", "no length scale"],
)
def test_what_fuzzing_found_stays_mended(parser, content):
    parser(content)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("mighty-whale", '"80 m^2"', "8e21", "far too wide"),
        ("mighty-whale", '"150 kN/m"', "1e25", "so stiff"),
        ("cylinder", '"14 m"', "1e-24", "far too little air"),
        ("cylinder", 'depth = "10 m"', "depth = 1e21", "water_depth"),
        ("kaimei", '"3 m"', "3e-25", "no room for air"),
    ],
)
def test_constants_that_would_make_the_filter_crawl_are_refused(name, old, new, cause):
    with pytest.raises(DeviceError, match=cause):
        parse_device(load_with_text(EXAMPLES / f"{name}.toml")[1].replace(old, new), name)


def past_the_limits(folder):
    """Run in a process of its own. Each name is that of a parser, then of what must be refused."""
    from wavetwin_edge.files import archive

    archive.LARGEST_UNPACKED = 10**7
    zeros, rows = bytes(10**7), b"time,load\n1,2\n"
    with zipfile.ZipFile(book := folder / "book", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("[Content_Types].xml", "")
        packed.infolist()[0].file_size = 3 * 1024**3
    cases = [
        (parsers.protocol_message, b"\x01\x01" + zlib.compress(zeros * 20)),
        (parsers.protocol_message, b"\x01\x00\x95\x00\x01\xdd\xff\xff\xff\xff"),
        (parsers.protocol_message, b"\x01\x00" + b"\x91" * 200_000),
        (parsers.json_message, b"[" * 200_000),
        (parsers.json_message, b'{"load":' * 30_000),
        (parsers.json_message, b"[" + b'{"time":1,"load":1},' * 12_000 + b"{}]"),
        (parsers.json_message, b'{"load":1,"time":"' + b"1" * 250_000 + b'"}'),
        (parsers.json_message, b'{"time":1,"load":' + b'{"a":' * 400 + b"1" + b"}" * 401),
        (parsers.json_message, b'{"time":1,"a":[' + b"1," * 100_000 + b"1]}"),
        (parsers.stamp, b"1" * 60_000 + b"\n" + b"a " * 30_000),
        (parsers.instrument_lines, b"$GPGGA" + b"," * 60_000 + b"\n,1," + b"1 " * 30_000),
        (parsers.sparkplug_message, b"\x12\x00" * 200_000),
        (parsers.logger_file, b"\x89MCAP0\r\n\x06" + (2**40).to_bytes(8, "little")),
        (parsers.device_file, b"a = " + b"[" * 200_000),
        (parsers.device_file, b'kind = "owc"\nid = "a"\n[site]\nwater_depth = "1 ' + b"m**9*" * 50_000 + b'm"'),
        (parsers.text_file, gzip.compress(rows) + gzip.compress(b"1" * 10**7) * 30),
        (parsers.text_file, rows + b"," * 60_000 + b"\n" + b'"' * 60_000 + b"\n3," + b"9" * 60_000),
        (parsers.text_file, (b"time" + b",x" * 30_000 + b"\n") * 3),
        (parsers.text_file, gzip.compress(b"\x89HDF\r\n\x1a\n") + gzip.compress(zeros) * 100),
        (parsers.text_file, book.read_bytes()),
    ]
    held = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    resource.setrlimit(resource.RLIMIT_DATA, (held + 1024**3, resource.RLIM_INFINITY))
    for parser, content in cases:
        parser(content)
    print(len(cases), "done")


@pytest.mark.slow
@pytest.mark.heavy
def test_input_past_each_limit_is_refused_within_a_cap_on_memory_and_time(tmp_path):
    script = "import pathlib, sys, test_parsers; test_parsers.past_the_limits(pathlib.Path(sys.argv[1]))"
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], cwd=ROOT / "tests", capture_output=True, timeout=120
    )
    assert done.stdout == b"20 done\n", done.stderr
