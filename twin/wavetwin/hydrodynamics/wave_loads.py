"""Linear responses to the incident wave, such as forces, against its frequency and its heading."""

import functools
from dataclasses import dataclass

import numpy as np

from wavetwin.hydrodynamics.coefficients import Complexes
from wavetwin.hydrodynamics.waves import Transfer
from wavetwin.numerics.compiled import Floats

MOST_HARMONICS = 8
NEGLIGIBLE = 0.01  # of a column's largest value: the highest harmonics are dropped while they are below it


@dataclass(frozen=True, eq=False)
class WaveLoads:
    """A Fourier series in the heading β. Its terms are 1, cos β, sin β, cos 2β and so on."""

    frequency: Floats  # rad/s
    series: Complexes  # frequency × term × column, per metre of wave at the origin

    @classmethod
    def fit(cls, frequency: Floats, headings: Floats, table: Complexes) -> "WaveLoads":
        """To a table of frequency × heading × column. One heading gives loads that hold for it alone."""
        widest = np.diff(headings, append=headings[0] + 2 * np.pi).max()
        harmonics = min((len(headings) - 1) // 2, int(np.pi / widest), MOST_HARMONICS)
        series = np.einsum("th,fhc->ftc", np.linalg.pinv(terms(headings, harmonics)), table)
        sizes = np.abs(series).max(axis=0)
        needed = np.flatnonzero((sizes > NEGLIGIBLE * sizes.max(axis=0)).any(axis=1)).max(initial=0)
        return cls(frequency, series[:, : 1 + 2 * ((needed + 1) // 2)])

    @property
    def harmonics(self) -> int:
        return int(self.series.shape[1]) // 2

    def series_at(self, frequency: Floats) -> Complexes:
        """Waves shorter than the table's last are taken to exert nothing."""
        from scipy.interpolate import CubicSpline  # slow to load

        values = CubicSpline(self.frequency, self.series)(frequency.clip(self.frequency[0], self.frequency[-1]))
        return np.asarray(values * (frequency <= self.frequency[-1])[:, None, None])

    def at(self, frequency: Floats, heading: float) -> Complexes:
        """Frequency × column, for waves that travel towards `heading` rad."""
        return np.asarray(terms(np.array([heading]), self.harmonics)[0] @ self.series_at(frequency))

    def transfers(self, heading: float) -> list[Transfer]:
        """One for each column."""

        def column(index: int, frequency: Floats) -> Complexes:
            return WaveLoads(self.frequency, self.series[..., index : index + 1]).at(frequency, heading)[:, 0]

        return [functools.partial(column, index) for index in range(self.series.shape[2])]


def terms(headings: Floats, harmonics: int) -> Floats:
    turns = np.exp(1j * np.outer(headings, np.arange(1, harmonics + 1)))
    return np.column_stack([np.ones(len(headings)), turns.view(float)])
