"""The pier as a kind with several loads that fatigue it."""

import os
from pathlib import Path

from support.paths import PIER
from support.trials import pier
from wavetwin.analysis.fatigue import Curve
from wavetwin.kinds.counterweight.device import CounterweightDevice

# Far lower than the wire's tension, but with a curve that makes it the more damaged.
CURRENT = Curve("generator_current", 3.0, 10.0, 1e6)


class TwoLoads(CounterweightDevice):
    def fatigue_curves(self):
        return [CURRENT, self.fatigue_curve()]


def pier_as(kind):
    return kind.model_validate(pier().model_dump(exclude_none=True))


def installed(folder):
    """A device file of this kind, and the environment in which a command knows it."""
    (package := folder / "two_loads-0.dist-info").mkdir()
    (package / "METADATA").write_text("Name: two-loads\nVersion: 0\n")
    (package / "entry_points.txt").write_text(f"[wavetwin.kinds]\ntwo_loads = {__name__}:TwoLoads\n")
    (file := folder / "pier.toml").write_text(PIER.read_text().replace('"counterweight"', '"two_loads"'))
    return file, {"PYTHONPATH": os.pathsep.join([str(folder), str(Path(__file__).parents[1])])}
