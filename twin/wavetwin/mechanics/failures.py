"""How the elements of a mechanism can fail, as changes to the constants of its filter."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from wavetwin.diagnosis.modes import WEAR, FailureMode, broken_constants, grades
from wavetwin.filtering.model import Groups, any_of
from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly, Readout
from wavetwin.mechanics.element import TakeOff
from wavetwin.mechanics.elements.lines import Catenary, Line
from wavetwin.mechanics.mechanism import Mechanism
from wavetwin.mechanics.vectors import dot
from wavetwin.numerics.compiled import flatten

WORN, JAMMED, SEIZED = 0.1, grades(0.3, 3.0), 15.0  # of the critical damping
GAUGE = "wave_elevation"  # without one, a change of damping looks just like a change of the sea
ALIGNED = 0.3  # the least cosine between a sensor's axis and the motion that it is to show
_TRAVEL, _OF_COORDINATE = (probes.STROKE, probes.SPEED), (probes.POSITION, probes.VELOCITY, probes.ACCELERATION)


def showing(chain: Catenary, fitted: Mapping[str, Readout]) -> Groups:
    """The sensors of the hull's drift or heel towards this chain. Without one, its loss would go unseen."""
    east, north = np.subtract((chain.at or (0, 0))[:2], (chain.anchor or (0, 0))[:2])
    along, across = (east, north, 0.0), (-north, east, 0.0)
    ways = dict.fromkeys((probes.DISPLACEMENT, probes.SPECIFIC_FORCE, probes.TILT), along)
    ways |= dict.fromkeys((probes.SPIN, probes.ANGLE), across)
    least = ALIGNED * np.hypot(east, north)
    return any_of(
        *(name for name, each in fitted.items() if abs(dot(each.axis, ways.get(each.reads, (0, 0, 0)))) > least)
    )


def failure_modes(
    assembly: Assembly, mechanism: Mechanism, fitted: Set[str], witnesses: Sequence[Sequence[str]]
) -> Iterator[FailureMode]:
    """For constants in which the whole `mechanism` is one row of floats.

    `witnesses` has the fitted sensors that show each part's motion.
    """
    for index, part in enumerate(assembly.parts):
        changed = functools.partial(_with_fitting, mechanism, index)
        modes = [*_own(assembly, mechanism, index)]
        if isinstance(part.element, Line):
            flat = tuple(assembly.reading(index, probes.FORCE, probes.POWER, *_TRAVEL))
            modes.append(FailureMode("wire_parted", changed(parted=1.0), flat))
            if fitted.isdisjoint(flat):  # only a body that floats higher for good shows it then
                moved = np.flatnonzero(assembly.leverages[index])
                places = assembly.reading(int(moved[0]), _OF_COORDINATE[0]) if len(moved) == 1 else ()
                modes[-1] = replace(modes[-1], silences=(), seen_by=any_of(*places, "its body's rise"))
        if isinstance(part.element, Catenary):
            seen_by = showing(part.element, {name: each for name, each in assembly.readouts.items() if name in fitted})
            seen_by = seen_by or any_of("its hull's drift")  # which no sensor is called
            # A chain is tested too: where its loss throws the hull about, the filter is too far off for its symptom.
            sign, parted = f"signs_{int(mechanism.fittings[index].law) + 1}", replace(modes.pop(), seen_by=seen_by)
            modes += [parted, replace(parted, sign=sign, silences=())]
        if isinstance(part.element, TakeOff):
            modes += _take_off(assembly, index, changed, witnesses[index])
        yield from (replace(mode, part=part.label) for mode in modes)


def _with_fitting(mechanism: Any, index: int, **fields: float) -> dict[str, Any]:
    broken = mechanism.copy()
    for name, value in fields.items():
        setattr(broken.fittings[index], name, value)
    return {"mechanism": flatten(broken)}


def _own(assembly: Assembly, mechanism: Any, index: int) -> Iterator[FailureMode]:
    """The element names its sensors and its gain without its own name."""
    behaviour, part = assembly.behaviours.get(index), assembly.parts[index]

    def named(names: Any) -> tuple[str, ...]:
        return tuple(f"{part.name}_{name}" for name in names)

    for mode in behaviour.failures if behaviour else ():
        assert behaviour is not None
        broken, first = mechanism.copy(), int(mechanism.fittings[index].constants)
        values = broken_constants(flatten(behaviour.constants), behaviour.constants.dtype, [mode])
        broken.constants[first : first + len(values)] = values
        yield replace(
            mode,
            constants={"mechanism": flatten(broken)},
            silences=named(mode.silences) + _meters(assembly, index) * ("power" in mode.silences),
            relearns=(part.gain,),
            refuted_by=named(mode.refuted_by),
            seen_by=tuple(frozenset(named(group)) for group in mode.seen_by),
        )


def _meters(assembly: Assembly, index: int) -> tuple[str, ...]:
    """The readouts that show this element's power alone."""
    alone = sum(each.element.delivers_power for each in assembly.parts) == 1
    return (*assembly.reading(index, probes.POWER), *(assembly.reading(0, probes.TOTAL_POWER) if alone else ()))


def _take_off(
    assembly: Assembly, index: int, changed: Callable[..., dict[str, Any]], witnesses: Sequence[str]
) -> Iterator[FailureMode]:
    power = _meters(assembly, index)
    if assembly.own_variables(index):  # it still takes power from the bodies, as a ram still pumps
        part = assembly.parts[index]
        unset = (f"{part.name}_{field}" for field in part.element.commanded)
        yield FailureMode("generator_trip", changed(working=0.0), (*power, *unset), in_load=True)
    else:
        force = () if isinstance(assembly.parts[index].element, Line) else tuple(assembly.reading(index, probes.FORCE))
        yield FailureMode("generator_trip", changed(working=0.0), (*power, *force), refuted_by=(GAUGE,))
    critical = 2 * assembly.port_mass(index) * assembly.frequency
    yield FailureMode(WEAR, changed(jam=WORN * critical))
    yield from (FailureMode("drivetrain_jam", changed(jam=share * critical), seen_by=any_of(GAUGE)) for share in JAMMED)
    moved = np.flatnonzero(assembly.leverages[index])
    still = [*assembly.reading(index, *_TRAVEL)]
    still += assembly.reading(int(moved[0]), *_OF_COORDINATE) if len(moved) == 1 else ()
    others = [name for name in witnesses if name not in still and assembly.readouts[name].reads != probes.FORCE]
    stopped = (*still, *power * (not assembly.own_variables(index)))  # an accumulator goes on giving power
    yield FailureMode(
        "drivetrain_jam",
        changed(jam=SEIZED * critical),
        stopped,
        refuted_by=tuple(others[:1]) or power[-1:],
        seen_by=any_of(*still),
    )
