"""Trimming a hydrodynamic database, and packing it into a device file."""

import base64
import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.databases import HEAVES, TABLES, TWO, invented, only, peaked
from support.paths import EXAMPLES
from wavetwin.hydrodynamics.coefficients import pack
from wavetwin.hydrodynamics.database import PanelBody
from wavetwin.hydrodynamics.files import read_coefficients
from wavetwin.hydrodynamics.packing import pack_database, unpack_database
from wavetwin.hydrodynamics.trimming import trimmed


@pytest.mark.parametrize(("modes", "highest"), [(None, 6), ([0], 4), ([0, 2], 4), ([2], 10)])
def test_trimming_keeps_what_the_judged_modes_need_and_ignores_one_that_does_not_radiate(modes, highest):
    found = trimmed(database := peaked([1, 1.5, 9], [100, 1000, 1e-6]), modes)
    assert found.frequency[-1] == pytest.approx(highest, abs=0.15)
    assert 50 < len(found.frequency) <= 100
    assert np.degrees(found.heading) == pytest.approx(range(0, 360, 10))
    np.testing.assert_array_equal(found.added_mass, database.added_mass[np.isin(database.frequency, found.frequency)])


NUMBERS = st.floats(-1e6, 1e6)
POINTS, NAMES = st.none() | st.tuples(NUMBERS, NUMBERS, NUMBERS), st.text("aé 名_7", min_size=1, max_size=9)


@settings(max_examples=25)
@given(
    bodies=st.tuples(*[st.builds(PanelBody, NAMES, POINTS, st.none() | NUMBERS, st.none() | NUMBERS, POINTS)] * 2),
    places=st.lists(st.integers(0, 11), min_size=1, unique=True),
    depth=st.none() | st.floats(min_value=0.01),
    stiff=st.booleans(),
)
def test_a_database_survives_packing_to_single_precision(bodies, places, depth, stiff):
    database = replace(only(TWO, places), bodies=bodies, depth=depth, **({} if stiff else {"stiffness": None}))
    found = unpack_database(text := pack_database(database))
    assert (found.bodies, found.modes, found.depth) == (bodies, database.modes, depth)
    assert (found.stiffness is not None) == stiff
    for name in TABLES[: None if stiff else -1]:
        np.testing.assert_allclose(getattr(found, name), getattr(database, name), rtol=1e-7)
    assert unpack_database(pack_database(found)) is unpack_database(text) is found


def repacked(save=np.savez, **changes):
    with np.load(io.BytesIO(base64.b64decode(pack_database(HEAVES)))) as arrays:
        save(file := io.BytesIO(), **(dict(arrays) | changes))
    return base64.b64encode(file.getvalue()).decode()


@pytest.mark.parametrize(
    "damaged",
    [
        lambda: "AAAA",
        lambda: pack_database(HEAVES)[:2000],
        lambda: pack(read_coefficients(EXAMPLES / "buoy.nc", "heave", turns=False)),
        lambda: repacked(version=3),
        lambda: repacked(np.savez_compressed),
        lambda: repacked(mode_bodies=[0, 2]),
        lambda: repacked(mode_names=np.array(["heave", None])),
        lambda: repacked(body_properties=np.zeros((10**9, 0))),
        lambda: repacked(damping=HEAVES.damping * np.nan),
        lambda: repacked(heading=[0.0, 1.0]),
    ],
)
def test_damaged_packed_text_is_refused(damaged):
    with pytest.raises(ValueError, match="packed is damaged, or was written by a later release"):
        unpack_database(damaged())


def test_a_database_too_large_for_a_device_file_is_not_packed():
    with pytest.raises(ValueError, match=r"12 modes at 400 frequencies and 36 headings, .* holds 1.8 MB"):
        pack_database(invented(headings=range(0, 360, 10), frequencies=400))
