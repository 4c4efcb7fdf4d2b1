"""Coverage-guided fuzzing of one parser: `make fuzz`. Keep what it finds in `test_parsers.py`."""

import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(
    include=["wavetwin_edge", "wavetwin_services", "wavetwin.devices", "wavetwin.hydrodynamics.formats"]
):
    from support import parsers

name, seconds = sys.argv[1:]
parser, faults = getattr(parsers, name), set()
warnings.simplefilter("error", RuntimeWarning)


def attempt(data):
    """Goes on after a fault, so that one run finds every kind."""
    try:
        parser(data)
    except Exception as error:
        place = (
            type(error),
            *[(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)][-2:],
        )
        if place not in faults:
            faults.add(place)
            print(f"FAULT {error!r:.200} at {place[1:]}\n  {data!r}", flush=True)


with tempfile.TemporaryDirectory() as corpus:
    for number, seed in enumerate(parsers.SEEDS[parser]):
        Path(corpus, str(number)).write_bytes(seed)
    limits = f"-max_total_time={seconds}", "-timeout=5", "-rss_limit_mb=1500", f"-artifact_prefix={corpus}/"
    atheris.Setup([name, corpus, *limits, "-verbosity=0", "-print_final_stats=1"], attempt)
    atheris.Fuzz()
