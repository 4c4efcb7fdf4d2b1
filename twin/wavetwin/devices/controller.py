"""The table `[controller]`: a column that says whether the machine is meant to be generating."""

import itertools
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wavetwin.devices import units
from wavetwin.devices.channels import Monitored
from wavetwin.devices.sections import ColumnName, Number, Section

CONTROLLER_STATE = "controller_state"  # the channel
IDLE_STATES = "standby", "starting"  # a spell in either is an event of that name
Values = Annotated[tuple[Number, ...], Field(max_length=100)]


class ControllerSection(Section):
    """A value that is not listed means `operating`, and so does a column that has fallen silent."""

    column: ColumnName
    standby: Values = ()
    starting: Values = ()
    operating: Values = ()
    timeout: Annotated[float, units.unit("s"), units.POSITIVE, Field(le=1e7)] | None = None

    @model_validator(mode="after")
    def _unambiguous(self) -> Self:
        for one, other in itertools.combinations((*IDLE_STATES, "operating"), 2):
            if both := set(getattr(self, one)) & set(getattr(self, other)):
                raise ValueError(f"{min(both):g} is listed under both {one} and {other}")
        if not (self.standby or self.starting):
            raise ValueError("needs the values that mean standby or starting, such as standby = [0]")
        return self

    def in_si(self) -> dict[str, Monitored]:
        return {
            CONTROLLER_STATE: Monitored(self.column, 1.0, 0.0, 0.0, -np.inf, np.inf, unit="1", timeout=self.timeout)
        }
