"""What breaks in a simulated machine, and when. A severity runs from 0, which is sound, to 1."""

from typing import Protocol, runtime_checkable

from wavetwin.numerics.compiled import Floats, build, inlined, layout
from wavetwin.parts.waves import Waves

SEIZED = 1000.0  # times the usual friction: more than any wave or rotor overcomes, yet a finite force
LEAST_FRICTION = 0.02  # of the rated load: a bearing's usual friction where the device file gives less
LARGEST_LEAK = 0.02  # of the chamber's water surface: about twice a turbine's opening


class Onset:
    at: float  # s
    severity: float
    part: float  # which one fails, from 0, where several can
    # A controller that stands by does the same in full: from a time, for so many seconds, and again after so many.
    standby_from: float
    standby_for: float
    standby_every: float


class Damage:
    """Beside each failure, what its severity is."""

    wire_parted: Onset  # the share of its longest run after which the counterweight or spring lands on a stop
    drivetrain_jam: Onset  # friction is 1 / (1 - severity) times the usual
    generator_trip: Onset  # the share of the load that is lost
    duct_blocked: Onset  # the share of the flow that is lost at the same pressure
    air_leak: Onset  # the hole's share of the largest leak
    turbine_degraded: Onset  # the share of the rotor's torque that is lost


DAMAGE, ONSET = layout(Damage), layout(Onset)
SOUND = build(Damage)
DEFAULT_SEVERITY = {
    "wire_parted": 0.5,
    "drivetrain_jam": 1.0,
    "generator_trip": 1.0,
    "duct_blocked": 0.9,
    "air_leak": 0.5,
    "turbine_degraded": 0.5,
}


@runtime_checkable
class Breakable(Protocol):
    """A device whose simulator can break the machine."""

    def simulated_failures(self) -> list[str]:
        """The failures for which it has the part; as PART:FAILURE where it has several."""

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        """Until the first onset, exactly what the sound machine does."""


@inlined
def stands_by(onset: Onset, now: float) -> bool:
    return (
        onset.standby_for > 0
        and now > onset.standby_from
        and (now - onset.standby_from) % onset.standby_every < onset.standby_for
    )


@inlined
def severity(onset: Onset, now: float) -> float:
    return 1.0 if stands_by(onset, now) else onset.severity if now > onset.at else 0.0


@inlined
def remaining(onset: Onset, now: float) -> float:
    """The share that still works at `now` s."""
    return 1.0 - severity(onset, now)


@inlined
def added_friction(damage: Damage, now: float) -> float:
    """What a jam adds at `now` s, in multiples of the usual friction."""
    return 1 / max(remaining(damage.drivetrain_jam, now), 1 / SEIZED) - 1
