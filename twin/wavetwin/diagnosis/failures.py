"""The ways in which a machine can break. Each is an event of that name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FailureKind:
    priority: str = "critical"  # of its alarm
    latches: bool = False  # its alarm stays until an operator clears it, whatever the readings do
    modelled: bool = True  # in most kinds the twin goes on with the broken machine's model
    commanded: bool = False  # a controller in standby does the same: it drops the load, shuts a valve or brakes


# The most dangerous first: where several fit the readings, the first of them is acted on.
FAILURES = {
    "wire_parted": FailureKind(latches=True, modelled=False),
    "drivetrain_jam": FailureKind(latches=True, modelled=False, commanded=True),
    "generator_trip": FailureKind(commanded=True),
    "duct_blocked": FailureKind(commanded=True),
    "air_leak": FailureKind(),
    "turbine_degraded": FailureKind(priority="warning", commanded=True),
}
