"""Physics that several kinds share."""

import sys

from wavetwin.parts.air import turbine
from wavetwin.parts.drivetrain import shaft
from wavetwin.parts.line import wire

# Where the guide of release 0.2 has them.
sys.modules.update({f"{__name__}.shaft": shaft, f"{__name__}.turbine": turbine, f"{__name__}.wire": wire})
