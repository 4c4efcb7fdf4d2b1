"""What the filter believes of a mechanism before its first sample."""

import math
from collections.abc import Iterator, Mapping, Set
from typing import Annotated, Any

import numpy as np

from wavetwin.filtering.model import Model, Variable, any_of, frame_layout, gain, offset
from wavetwin.hydrodynamics.state_space import StateSpace
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.mechanics import excitation, mounting, probes, records
from wavetwin.mechanics.adaptation import adapt
from wavetwin.mechanics.assembly import Assembly
from wavetwin.mechanics.element import TakeOff
from wavetwin.mechanics.estimator import propagate
from wavetwin.mechanics.failures import failure_modes
from wavetwin.mechanics.kinematics import SLIDE
from wavetwin.mechanics.mechanism import CHAIN, DEVIATION, GAIN, MOST_VARIABLES, OWN, RATTLE
from wavetwin.mechanics.mooring import MOORED
from wavetwin.mechanics.records import FIRST_PROBE, NONE, Constants, Memory
from wavetwin.mechanics.sensing import describe_sensing
from wavetwin.mechanics.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build, field_names, flatten, layout
from wavetwin.parts import sea

DEEP = 40.0  # m: the tide is no higher in deeper water
Named = Iterator[tuple[str, str, Variable]]  # each with its field of the state, and the name by which it is known


def model(assembly: Assembly, noise: Mapping[str, float], tuning: Tuning) -> Model:
    """`noise` is that of each fitted sensor, in SI units."""
    frequency, principal, radiation = assembly.frequency, assembly.principal, assembly.radiation
    size, transfer = GRAVITY / frequency**2, assembly.loads.transfers(assembly.heading)[principal]
    force_scale = float(np.abs(transfer(assembly.loads.frequency)).max())

    def felt(frequency: Floats) -> Any:
        return transfer(frequency) / force_scale

    sea_constants, sea_memory, sea_variables = sea.sea_model(
        *sea.best_lags(felt, frequency), frequency, size, tuning.sea, felt
    )
    grid, table = excitation.build_grid(assembly.loads, sea_constants, frequency)
    inertia = np.diag(assembly.mass + radiation.added_mass)
    waves = force_scale * size * np.sqrt(inertia / inertia[principal])  # each force of a wave as high as that size
    constants = build(
        Constants,
        mechanism=assembly.mechanism(radiation.added_mass),
        probes=assembly.probes(),
        radiation=_radiation(radiation),
        sea=sea_constants,
        grid=grid,
        tuning=tuning,
        frequency=frequency,
        principal=principal,
        columns=assembly.loads.series.shape[2],
        mass=assembly.mass[principal, principal],
        force_scale=force_scale,
        calmest=(tuning.calmest * waves[principal]) ** 2,
        tide_sd=tuning.tide * min(assembly.site.water_depth, DEEP) * bool(assembly.tidal),
    )
    constants.inertia[: assembly.count] = inertia
    for row in assembly.drifting:
        link, density = assembly.tree.links[row], assembly.site.water_density
        # The drag of a cube of its mass; on a turn, at a quarter of its side.
        drag = (inertia[row] / density) ** (2 / 3) if link.joint == SLIDE else (inertia[row] / density) ** (3 / 5) / 4
        constants.steady_force[row] = density / 2 * assembly.current**2 * drag
        constants.downwave[row] = link.axis[:2] * (link.joint == SLIDE)
        constants.mechanism.stiffness[row, row] += inertia[row] * (tuning.holding * frequency) ** 2
        constants.radiation.damping[row] += inertia[row] * tuning.holding * frequency
    memory = build(Memory, sea=sea_memory, drift_scale=1.0)
    memory.wave_variance[: assembly.count] = (tuning.first_force * waves) ** 2
    motions = describe_sensing(assembly, noise.keys(), constants)
    named = [
        *_motion(assembly, constants, waves, noise.keys()),
        *((name, name, each) for name, each in sea_variables.items()),
        *_elements(assembly, noise, motions, constants, memory),
        *_sensors(assembly, noise, constants),
        (
            "wave_elevation_offset",
            "wave_elevation_offset",
            offset(size, "m", any_of("wave_elevation"), tuning.tide_time / frequency),
        ),
    ]
    names = {field: name for field, name, _ in named}
    values = np.append(flatten(constants), table)
    rest = np.zeros((excitation.COLUMN.itemsize * int(constants.columns) + MOORED.itemsize * assembly.chains) // 8)
    memory_values, mechanism_size = np.append(flatten(memory), rest), len(flatten(constants.mechanism))
    signs = _record(f"signs_{chain + 1}" for chain in range(len(memory.signs)))
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=frame_layout(
            _record(names.get(field, field) for field in field_names(records.STATE)),
            _record([*field_names(records.SEA_OUTPUT), *assembly.readouts]),
            _rows(before=records.MEMORY_SIZE - len(memory.signs), named=signs, after=len(rest)),
        ),
        constants=values,
        memory=memory_values,
        variables={name: variable for _, name, variable in named},
        ranges={"wave_elevation": (-tuning.largest * size, tuning.largest * size), **assembly.ranges},
        longest_step=tuning.longest_step / frequency,
        longest_coast=tuning.longest_coast / frequency,
        tracked=sea.TRACKED,
        failures=list(failure_modes(assembly, constants.mechanism, noise.keys(), motions)),
        constants_layout=layout(
            mechanism=Annotated[Floats, mechanism_size], rest=Annotated[Floats, len(values) - mechanism_size]
        ),
    )


def _record(names: Any) -> type:
    """A class of floats. The filter knows by these names what compiled code knows by place."""
    fields = dict.fromkeys(names := list(names), float)
    if len(fields) < len(names):
        raise ValueError(f"two of the filter's variables would be called {max(names, key=names.count)}")
    return type("Record", (), {"__annotations__": fields})


def _rows(before: int, named: type, after: int) -> type:
    fields = {"before": Annotated[Floats, before], **named.__annotations__, "after": Annotated[Floats, after]}
    return type("Memory", (), {"__annotations__": fields})


def _radiation(fit: StateSpace) -> records.Radiation:
    radiation, (poles, modes) = build(records.Radiation, poles=len(fit.poles)), fit.inputs.shape
    radiation.rates[:poles], radiation.damping[:modes] = np.column_stack([fit.poles.real, fit.poles.imag]), fit.damping
    for table, values in (radiation.inputs, fit.inputs), (radiation.outputs, fit.outputs):
        table[:poles, 0, :modes], table[:poles, 1, :modes] = values.real, values.imag
    return radiation


def _motion(assembly: Assembly, constants: Constants, waves: Floats, fitted: Set[str]) -> Named:
    tuning = constants.tuning
    sensors = [each for name, each in zip(assembly.readouts, constants.sensing, strict=False) if name in fitted]
    speed = assembly.travel * assembly.frequency
    fit = assembly.radiation
    error = tuning.force_error * waves[assembly.principal]
    steered = tuning.heading_sd * (assembly.loads.harmonics > 0)
    variables = {
        "harmonic": Variable(0, error),
        "harmonic_impulse": Variable(0, error / assembly.frequency),
        "east": Variable(0 if steered else math.cos(assembly.heading), steered),
        "north": Variable(0 if steered else math.sin(assembly.heading), steered),
        "wave_drift": Variable(
            0, tuning.first_force * tuning.drift_share * (waves @ constants.downwave[: len(waves)]).max()
        ),
        # Never held: a correction of the hull's height that left the tide behind would set the hull bouncing.
        "motion.tide": Variable(0, constants.tide_sd),
        "motion.radiation_gain": gain(tuning.panel_error, ()),
    }
    for row in range(assembly.count):
        # A wide guess that no sensor narrows would go on pulling at the lines, and pass for a sea.
        is_felt = row == assembly.principal or any(int(each.feels) >> row & 1 for each in sensors)
        first = tuning.first_motion if is_felt else tuning.restraint / 2
        variables[f"motion.position_{row + 1}"] = Variable(0, first * assembly.travel[row])
        variables[f"motion.velocity_{row + 1}"] = Variable(0, first * speed[row])
        variables[f"disturbance_{row + 1}"] = Variable(0, tuning.force_error * waves[row])
        variables[f"impulse_{row + 1}"] = Variable(
            0, tuning.force_error * waves[row] / assembly.frequency * (row in assembly.drifting)
        )
        variables[f"drift_{row + 1}"] = Variable(0, constants.steady_force[row])
    for place, (pole, inputs) in enumerate(zip(fit.poles, fit.inputs, strict=True)):
        sd = tuning.first_memory * float(np.linalg.norm(inputs * speed) / abs(pole))
        variables[f"radiation_{2 * place + 1}"] = Variable(0, sd)
        variables[f"radiation_{2 * place + 2}"] = Variable(0, sd * (pole.imag != 0))
    # No user's name has a dot.
    return ((field, f".{field}", variable) for field, variable in variables.items())


def _elements(
    assembly: Assembly, noise: Mapping[str, float], motions: list[list[str]], constants: Constants, memory: Memory
) -> Named:
    tuning, outputs, cells = constants.tuning, list(assembly.readouts), list[frozenset[str]]()

    def sensor(index: int, *reads: int) -> float:
        return next(
            (FIRST_PROBE + outputs.index(name) for name in assembly.reading(index, *reads) if name in noise), NONE
        )

    take_offs = sum(part.element.delivers_power for part in assembly.parts)
    for index, part in enumerate(assembly.parts):
        load, first, element = constants.loads[index], assembly.first_variables[index], part.element
        meters = [*assembly.reading(index, probes.POWER)]
        meters += assembly.reading(0, probes.TOTAL_POWER) if take_offs == 1 and element.delivers_power else ()
        sensors = [*assembly.reading(index, probes.FORCE, probes.VARIABLE), *meters]
        witnessed = any_of(*(f"{motion} {name}" for motion in motions[index] for name in sensors if name != motion))
        load.mass, load.variables = assembly.port_mass(index), len(assembly.own_variables(index))
        load.force, load.gauge = sensor(index, probes.FORCE), sensor(index, probes.VARIABLE)
        load.faintest_power = max((noise.get(name, 0.0) for name in meters), default=0.0)
        factor, deviation = gain(tuning.gain_error * bool(element.gained), witnessed), 0.0
        if part.fitting.form == CHAIN:
            chain = constants.mechanism.chains[int(constants.mechanism.fittings[index].law)]
            load.hanging = chain.weight / chain.segment * (part.fitting.at[2] - chain.anchor[2])
            factor = gain(tuning.anchor_error, witnessed, drift_time=tuning.anchor_time / assembly.frequency)
            deviation = tuning.chain_error * load.hanging * (load.force != NONE)
            yield _place(first + RATTLE), f"{part.name}.rattle", Variable(0, deviation)
            cells += witnessed
        elif isinstance(element, TakeOff):
            factor = gain(tuning.gain_error if element.gained else 1.0, witnessed, tuning.load_span)
            deviation = tuning.first_deviation * element.rated_force
            memory.loads[index].variance = (tuning.first_memory * element.rated_force) ** 2
        load.is_take_off, memory.loads[index].control_scale = isinstance(element, TakeOff), 1.0
        yield _place(first + GAIN), part.gain, factor
        yield _place(first + DEVIATION), f"{part.name}.deviation", Variable(0, deviation)
        for place, name in enumerate(assembly.own_variables(index), first + OWN):
            if variable := assembly.behaviours[index].variables.get(name):
                constants.wander[place] = variable.wander, tuning.least_own_size * variable.sd
                yield _place(place), f"{part.name}.{name}", variable
    chained = assembly.chains > 0
    yield "motion.chain_weight_gain", "chain_weight_gain", gain(tuning.chain_weight_error * chained, tuple(cells))
    for name in "chain_drag_gain", "chain_inertia_gain":
        yield f"motion.{name}", name, gain(tuning.chain_drag_error * chained, tuple(cells))


def _sensors(assembly: Assembly, noise: Mapping[str, float], constants: Constants) -> Named:
    places = iter(range(assembly.first_variables[-1], MOST_VARIABLES))
    for (name, readout), sensing in zip(assembly.readouts.items(), constants.sensing, strict=False):
        if name in noise and readout.bias > 0:
            yield _place(next(places)), f"{name}_offset", offset(readout.bias, readout.unit, readout.bias_learned_from)
        if name in noise and sensing.wander_time < math.inf:
            sensing.wander = next(places)
            yield _place(int(sensing.wander)), f"{name}.wander", Variable(0, sensing.wander_sd or readout.bias)
    for place, name, parameter in mounting.parameters(assembly, noise.keys(), constants, places):
        yield _place(place), name, parameter


def _place(place: int) -> str:
    return f"motion.variables_{place + 1}"
