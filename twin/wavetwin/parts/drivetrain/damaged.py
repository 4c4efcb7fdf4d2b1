"""A simulated drive train whose bearings may jam and whose generator may trip."""

from wavetwin.numerics.compiled import inlined
from wavetwin.parts.damage import LEAST_FRICTION, Damage, added_friction, remaining
from wavetwin.parts.drivetrain.drive import Drive, turn


@inlined
def drive_friction(drive: Drive, damage: Damage, now: float) -> tuple[float, float]:
    """A pulley's damping in N m s and its dry friction in N m, at `now` s."""
    added, usual = added_friction(damage, now), max(drive.friction, LEAST_FRICTION * drive.preload * drive.radius)
    return (1 + added) * drive.damping, drive.friction + added * usual


@inlined
def turn_damaged(spin: float, torque: float, drive: Drive, damage: Damage, now: float, dt: float) -> float:
    """The pulley's next speed in rad/s under `torque` in N m."""
    if remaining(damage.drivetrain_jam, now) == 0:  # friction alone would let it creep
        return 0.0
    damping, friction = drive_friction(drive, damage, now)
    return turn(spin, torque, damping, friction, remaining(damage.generator_trip, now), drive, dt)
