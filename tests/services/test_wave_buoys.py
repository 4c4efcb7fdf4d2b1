"""The forms in which NDBC gives a sea. Each holds the same Pierson-Moskowitz spectrum, of Hm0 2.5 m."""

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from support.loggers import NOON
from support.trials import pier
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.replaying.inspection import describe_waves

HERTZ = np.arange(3, 50) / 100
DENSITY = 5 / 16 * 2.5**2 * 0.11**4 / HERTZ**5 * np.exp(-1.25 * (0.11 / HERTZ) ** 4)
DATES = [f"2026 03 14 {hour} 00 " for hour in (12, 13)]


def text(header, cells):
    return f"#YY  MM DD hh mm {header}\n" + "".join(f"{date}{' '.join(cells)}\n" for date in DATES)


def bands(values):
    return text(" ".join(f"{each:.4f}"[1:] for each in HERTZ), [f"{each:.2f}" for each in values])


def netcdf(path, classic):
    time, table = NOON // SECOND + np.array([0, 3600], np.int32), np.tile(DENSITY, (2, 1))[..., None, None]
    units = "seconds since 1970-01-01 00:00:00 UTC"
    if not classic:
        with h5py.File(path, "w") as file:
            file.update(time=time, frequency=HERTZ, spectral_wave_density=table, latitude=[44.0])
            file["time"].attrs["units"] = units
        return
    with netcdf_file(path, "w") as file:
        for name, values in ("time", time), ("frequency", HERTZ), ("latitude", [44.0]), ("longitude", [0.0]):
            file.createDimension(name, len(values))
            file.createVariable(name, "d", (name,))[:] = values
        file.createVariable("spectral_wave_density", "f", tuple(file.dimensions))[:] = table
        file.variables["time"].units = units


PAIRS = ["9.999", *(f"{value:.3f} ({hertz:.3f})" for value, hertz in zip(DENSITY, HERTZ, strict=True))]
FORMS = {
    "real-time spectra": lambda path: path.write_text(text("Sep_Freq < spec_1 (freq_1) spec_2 (freq_2) ... >", PAIRS)),
    "real-time summary": lambda path: path.write_text(text("WVHT SwH SwD STEEPNESS APD", ["2.5 2.0 NW SWELL 7.0"])),
    "classic netCDF": lambda path: netcdf(path, classic=True),
    "netCDF-4": lambda path: netcdf(path, classic=False),
}


def said(*paths):
    return "\n".join(describe_waves(pier(), paths))


@pytest.mark.parametrize("write", FORMS.values(), ids=FORMS)
def test_each_form_gives_the_sea(tmp_path, write):
    write(tmp_path / "buoy")
    assert "Hm0 2.50 m" in said(tmp_path / "buoy")


@pytest.mark.parametrize("values", [np.full(47, 270), np.linspace(0.9, 0.3, 47)], ids=["directions", "spread"])
def test_a_table_of_another_quantity_is_never_taken_for_energy(tmp_path, values):
    (tmp_path / "a.txt").write_text(bands(values))
    with pytest.raises(InputError, match="not their energy"):
        said(tmp_path / "a.txt")
    (tmp_path / "b.txt").write_text(bands(DENSITY))
    assert "Hm0 2.50 m" in said(tmp_path) and "Left out files of the waves' directions" in said(tmp_path)


def test_centimetres_taken_for_metres_give_no_sea_but_a_warning(tmp_path):
    rows = "".join(
        f"{NOON // SECOND + each / 2},{80 * np.sin(each / 3) + 9 * np.sin(each):.1f}\n" for each in range(3700)
    )
    (tmp_path / "a.csv").write_text(f"time,heave\n{rows}")
    assert "no sea state" in said(tmp_path) and "cannot be" in said(tmp_path)
