"""Telling a file's format by its first bytes, whatever its name."""

from collections.abc import Callable, Iterator

from wavetwin_edge.core.errors import UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import Samples
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files import flux, hdf5, lvm, mcap, parquet, scientific, tdms, text, workbook
from wavetwin_edge.files.archive import File

Reader = Callable[[File, Layout, Tally], Iterator[Samples]]
# Each format's mark, and where in the file it stands.
_MARKS: tuple[tuple[int, bytes, Reader | str], ...] = (
    (0, hdf5.SIGNATURE, hdf5.read_hdf5),
    (512, hdf5.SIGNATURE, hdf5.read_hdf5),
    (0, b"CDF\x01", scientific.read_netcdf),
    (0, b"CDF\x02", scientific.read_netcdf),
    (0, b"MATLAB 5", scientific.read_matlab),
    (0, b"TDSm", tdms.read_tdms),
    (0, b"\x89MCAP0\r\n", mcap.read_mcap),
    (0, b"LabVIEW Measurement", lvm.read_lvm),
    (3, b"LabVIEW Measurement", lvm.read_lvm),  # after a byte-order mark
    (0, b"PAR1", parquet.read_parquet),
    (0, b"PK\x03\x04", workbook.read_workbook),
    (0, b"\xd0\xcf\x11\xe0", workbook.read_workbook),
    (0, b"CDF\x05", "netCDF's CDF-5 is not read; convert it with nccopy -k nc4"),
    (0, b'"TOB', "Campbell's binary format is not read; convert it to TOA5 with CardConvert"),
    (0, b"\x28\xb5\x2f\xfd", "Zstandard is not read; unpack it first"),
    (0, b"7z\xbc\xaf", "7-Zip is not read; unpack it first"),
    (257, b"ustar", "a tar archive is not read; unpack it first"),
)


def detect_reader(file: File) -> Reader:
    """Whatever has no known mark is taken for text."""
    with file.open() as stream:
        head = text.read_head(stream, 4096)
    default = flux.read_flux if flux.is_flux(head) else text.read_text
    reader = next((reader for place, mark, reader in _MARKS if head.startswith(mark, place)), default)
    if isinstance(reader, str):
        raise UnreadableError(f"{file}: {reader}")
    return reader
