"""A mechanism's full physics: the whole convolution of its radiation, its chains, and the drift force of the waves."""

import functools
import math
from typing import Any

import numpy as np

from wavetwin.diagnosis.failures import FAILURES
from wavetwin.diagnosis.modes import broken_constants
from wavetwin.hydrodynamics.radiation import convolution, recall
from wavetwin.hydrodynamics.waves import Waves, signal_at, tide_at, wavenumber
from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly
from wavetwin.mechanics.element import TakeOff
from wavetwin.mechanics.elements.lines import Line
from wavetwin.mechanics.kinematics import SLIDE, move
from wavetwin.mechanics.mechanism import (
    MECHANISM,
    MOTION,
    WORK,
    Mechanism,
    Motion,
    Work,
    accelerate,
    begin_step,
    end_step,
)
from wavetwin.mechanics.mooring import MOORED, arrange_at_rest, lay_chains, tow_chains
from wavetwin.numerics.compiled import Floats, build, clip, compiled, flatten, inlined, layout
from wavetwin.parts.damage import DAMAGE, LEAST_FRICTION, ONSET, SOUND, Damage, added_friction, remaining, severity

PIECE = 0.05  # radians of the fastest motion in one step
SLIVER = 1e-6  # of that: what rounding leaves between a sample and a step of the convolution
PROBES = layout(probes.Probes)


def failures(assembly: Assembly) -> dict[str, list[int]]:
    """The parts that can have each failure."""
    found: dict[str, list[int]] = {kind: [] for kind in FAILURES}
    for index, part in enumerate(assembly.parts):
        kinds = {mode.kind for mode in assembly.behaviours[index].failures} if index in assembly.behaviours else set()
        kinds |= {"wire_parted"} if isinstance(part.element, Line) else set()
        kinds |= {"drivetrain_jam", "generator_trip"} if isinstance(part.element, TakeOff) else set()
        for kind in kinds & found.keys():
            found[kind].append(index)
    return {kind: places for kind, places in found.items() if places}


def _own_damage(assembly: Assembly, mechanism: Mechanism, harm: Any) -> Floats:
    """Rows of a failure's place in a `Damage`, a place among the constants, and its sound and its broken value.

    An element lists its own failures from the mildest, and a severity picks among those.
    """
    changes = [np.zeros((0, 4))]
    for kind in failures(assembly):
        behaviour, onset = assembly.behaviours.get(int(harm[kind].part)), harm[kind]
        if (
            behaviour
            and (onset.severity or onset.standby_for)
            and (modes := [each for each in behaviour.failures if each.kind == kind])
        ):
            sound, mode = flatten(behaviour.constants), modes[math.ceil(onset.severity * len(modes)) - 1]
            broken = broken_constants(sound, behaviour.constants.dtype, [mode])
            places, first = np.flatnonzero(broken != sound), mechanism.fittings[int(onset.part)].constants
            changes.append(
                np.column_stack(
                    [
                        np.full(len(places), (DAMAGE.names or ()).index(kind)),
                        first + places,
                        sound[places],
                        broken[places],
                    ]
                )
            )
    return np.concatenate(changes)


def respond(assembly: Assembly, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
    """An onset's `part` counts among those that can have that failure."""
    memory, clock = convolution(assembly.water), np.arange(len(elevation := sea.signal())) * sea.step
    loads = np.array([sea.signal(each) for each in assembly.loads.transfers(assembly.heading)])
    harm: Any = flatten(damage).view(DAMAGE)[0]
    for name, parts in failures(assembly).items():
        harm[name].part = parts[int(harm[name].part)]
    mechanism = assembly.mechanism()
    jammed = assembly.parts[int(harm.drivetrain_jam.part)].element if assembly.parts else None
    table = _integrate(
        flatten(mechanism),
        flatten(assembly.probes()),
        flatten(assembly.rest()),
        flatten(harm),
        flatten(build(Work)),
        flatten(np.zeros(assembly.chains, MOORED)),
        _own_damage(assembly, mechanism, harm),
        LEAST_FRICTION * jammed.rated_force if isinstance(jammed, TakeOff) else 0.0,
        memory.weights,
        memory.step,
        loads[: assembly.count] + _drift_forces(assembly, sea),
        sea.step,
        times,
    )
    if not np.isfinite(table).all():
        raise ValueError("the simulated device capsized or diverged; `wavetwin check` shows whether it is stable")
    truth = {
        "wave_elevation": np.interp(times, clock, elevation),
        "wave_direction": np.full(len(times), assembly.heading),
    }
    for (name, readout), values in zip(assembly.readouts.items(), table.T, strict=False):
        if readout.column != probes.NO_COLUMN:
            truth[name] = values + np.interp(times, clock, loads[readout.column])
        else:  # the tide has come in with the waves
            truth[name] = values + readout.scale * readout.tide * tide_at(sea, times)
        if readout.reads == probes.FORCE and isinstance(assembly.parts[readout.index].element, Line):
            truth[f"{name}_max"] = np.maximum(
                truth[name], readout.scale * table[:, len(assembly.readouts) + readout.index]
            )
    parted = np.flatnonzero((times > harm.wire_parted.at) & (harm.wire_parted.severity > 0))
    for name in assembly.reading(int(harm.wire_parted.part), probes.STROKE, probes.SPEED) if len(parted) else ():
        truth[name][parted] = truth[name][parted[0]] * (assembly.readouts[name].reads == probes.STROKE)
    return truth


def _drift_forces(assembly: Assembly, sea: Waves) -> Floats:
    """On a moored device: any current, and the momentum of the waves that it would scatter if held, k ω B a² / 2."""
    forces, heading = np.zeros((assembly.count, len(sea.signal()))), assembly.heading

    def root(coordinate: int, phase: complex, frequency: Floats) -> Any:
        damping = assembly.water.radiation(frequency)[:, coordinate, coordinate].real.clip(0)
        return phase * np.sqrt(wavenumber(frequency, assembly.site.water_depth) * frequency * damping / 2)

    for coordinate in assembly.drifting if "wire_parted" in failures(assembly) else ():
        if (link := assembly.tree.links[coordinate]).joint == SLIDE:
            envelope = sum(sea.signal(functools.partial(root, coordinate, phase)) ** 2 for phase in (1, 1j))
            # The drag of a cube of its mass, which is also what the filter expects of a current.
            density, speed = assembly.site.water_density, getattr(sea, "current", 0.0)
            envelope += (
                density / 2 * speed * abs(speed) * (assembly.inertia[coordinate, coordinate] / density) ** (2 / 3)
            )
            forces[coordinate] = envelope * (link.axis[0] * math.cos(heading) + link.axis[1] * math.sin(heading))
    return forces


@inlined
def _break(
    mechanism: Mechanism, motion: Motion, work: Work, damage: Damage, grip: float, now: float, dt: float
) -> None:
    if severity(damage.wire_parted, now) > 0:
        mechanism.fittings[int(damage.wire_parted.part)].parted = 1.0
    if damage.generator_trip.severity > 0 or damage.generator_trip.standby_for > 0:
        mechanism.fittings[int(damage.generator_trip.part)].working = remaining(damage.generator_trip, now)
    if severity(damage.drivetrain_jam, now) > 0:  # dry friction takes what would stop it within this step, if it can
        element, speed, mobility = work.elements[int(damage.drivetrain_jam.part)], 0.0, 0.0
        for row in range(int(mechanism.tree.count)):
            speed += element.leverage[row] * (motion.velocity[row] + work.acceleration[row] * dt)
            for column in range(int(mechanism.tree.count)):
                mobility += element.leverage[row] * mechanism.mobility[row, column] * element.leverage[column]
        most = grip * added_friction(damage, now)
        element.friction = clip(element.friction + speed / (mobility * dt), -most, most)
        accelerate(mechanism, motion, work)


@compiled
def _integrate(
    mechanism_values: Floats,
    probe_values: Floats,
    motion_values: Floats,
    onsets: Floats,
    work_values: Floats,
    chain_values: Floats,
    changes: Floats,
    grip: float,
    weights: Floats,
    step: float,
    loads: Floats,
    wave_step: float,
    times: Floats,
) -> Floats:
    """The probes at `times`, and then each element's largest force since the time before."""
    mechanism, readouts = mechanism_values.view(MECHANISM)[0], probe_values.view(PROBES)[0]
    motion = motion_values.view(MOTION)[0]
    damage, each_onset = onsets.view(DAMAGE)[0], onsets.view(ONSET)
    work = work_values.view(WORK)[0]
    chains = chain_values.view(MOORED)
    count, longest, now, row = int(mechanism.tree.count), PIECE / mechanism.fastest, 0.0, 0
    velocities, record = (
        np.zeros((int(times[-1] / step) + 2, count)),
        np.zeros((len(times), int(readouts.count + mechanism.elements))),
    )
    before, coming = np.zeros(count), np.zeros(count)
    arrange_at_rest(mechanism, motion, work)
    lay_chains(mechanism, work, chains)
    for index in range(len(velocities)):
        for mode in range(count):
            velocities[index, mode], before[mode] = motion.velocity[mode], coming[mode]
        recall(weights, velocities, index, coming)
        while now < (index + 1) * step and row < len(times):
            stop = min((index + 1) * step, times[row])
            pieces = math.ceil((stop - now) / longest)
            dt = (stop - now) / max(pieces, 1)
            for _ in range(pieces if dt > SLIVER * longest else 0):
                now += dt
                for change in changes:
                    mechanism.constants[int(change[1])] = change[2]
                for change in changes:
                    if severity(each_onset[int(change[0])], now) > 0:
                        mechanism.constants[int(change[1])] = change[3]
                _break(mechanism, motion, work, damage, grip, now, dt)
                if len(chains):
                    tow_chains(mechanism, motion, work.acceleration, work, chains, (1 / longest, 0.2 / longest), dt)
                begin_step(mechanism, motion, work, dt)
                for mode in range(count):
                    radiation = before[mode] + (coming[mode] - before[mode]) * (now / step - index)
                    for other in range(count):
                        radiation += weights[0, mode, other] * (
                            motion.velocity[other] + work.acceleration[other] * dt / 2
                        )
                    work.applied[mode] = signal_at(loads[mode], wave_step, now) - radiation
                end_step(mechanism, motion, work.acceleration, work, dt)
                for element in range(int(mechanism.elements)):
                    column = int(readouts.count) + element
                    record[row, column] = max(record[row, column], work.elements[element].port.force)
            now = stop
            if now >= times[row]:
                accelerate(mechanism, motion, work)
                move(mechanism.tree, motion.velocity, work.acceleration, work.poses)
                for column in range(int(readouts.count)):
                    record[row, column] = probes.read(readouts.each[column], mechanism, motion, work)
                row += 1
    return record
