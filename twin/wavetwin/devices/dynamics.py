"""How a device moves: its full physics, its reduced model, and its response to regular waves."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from wavetwin.devices.instrumentation import Instrumented
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.filtering.model import Model
from wavetwin.hydrodynamics.waves import RegularWave, Waves, crest_bound
from wavetwin.numerics.compiled import Floats

SETTLING_WAVES = 200  # before the motion in a regular wave is taken as steady
COUNTED_WAVES = 8
POINTS = 200  # in a wave


class Dynamics(Instrumented):
    has_model: ClassVar[bool] = True
    takes_waves: ClassVar[bool] = True  # whether its power comes from them
    power_quantity: ClassVar[str] = "generator_power"  # what the device delivers
    motions: ClassVar[tuple[str, ...]] = ()  # the quantities that `response` gives

    @abstractmethod
    def model(self) -> Model:
        """The reduced model that the filter runs."""

    @abstractmethod
    def respond(self, sea: Waves, times: Floats) -> dict[str, Floats]:
        """Every quantity at `times` (s) by the full physics, starting from rest."""

    @abstractmethod
    def natural_period(self) -> float:
        """s. It sets the scale of the waves that matter."""

    def models_failure(self, kind: str) -> bool:
        """Whether the model goes on describing the machine after this failure. Else only what is measured is known."""
        return FAILURES[kind].modelled

    def absorbed_power(self, values: Mapping[str, Floats]) -> Floats:
        """W taken from the waves, given the quantities."""
        return values["generator_power"]

    def power_bound(self, frequency: Floats) -> Floats:
        """The most W that any control could absorb from waves of 1 m amplitude, against ω."""
        return crest_bound(frequency, self.site.water_depth, self.site.water_density)

    def wave_response(self, period: float, amplitude: float) -> dict[str, float]:
        """Half the steady range of each motion per metre of a regular wave's amplitude, and `mean_power` in W."""
        times = (SETTLING_WAVES + np.arange(COUNTED_WAVES * POINTS) / POINTS) * period
        truth = self.respond(RegularWave(amplitude, period, float(times[-1])), times)
        swings = {name: self.steady_swing(truth[name].reshape(-1, POINTS)) for name in self.motions if self.has(name)}
        motions = {name: swing / 2 / amplitude for name, swing in swings.items()}
        return {**motions, "mean_power": float(np.mean(self.absorbed_power(truth)))}

    def steady_swing(self, waves: Floats) -> float:
        """The range of a motion, given a row of it for each of some regular waves."""
        return float(np.ptp(waves))

    def small_wave_response(self, period: float) -> dict[str, float]:
        """The limit of `wave_response` in small waves, with power scaled to an amplitude of one metre."""
        amplitude = 1e-5 * self.natural_period() ** 2
        found = self.wave_response(period, amplitude)
        return {name: value / amplitude**2 if name.endswith("_power") else value for name, value in found.items()}
