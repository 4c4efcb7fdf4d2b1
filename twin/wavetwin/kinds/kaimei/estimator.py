"""The filter's model of a hull with many chambers.

A wave reaches each chamber at another time, so the sea is a row of narrow bands, each a turning phasor with its own
force on every mode. The masses and dampings are constant; each band's force makes up for what they miss there.
"""

import math
from collections.abc import Container, Mapping
from typing import Annotated

import numpy as np

from wavetwin.diagnosis.modes import WEAR, FailureMode
from wavetwin.filtering.model import Frame, Model, Variable, any_of, frame_layout, gain, offset
from wavetwin.hydrodynamics.radiation import convolution
from wavetwin.kinds.kaimei.linear import MOST_CHAMBERS, Vessel, move
from wavetwin.kinds.kaimei.simulator import Air, air_power, build_air, fastest_frequency, next_pressure
from wavetwin.kinds.kaimei.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build, compiled, flatten, follow, inlined, layout
from wavetwin.parts.air.turbine import ATMOSPHERE, BLOCKED, HEAT_RATIO, LEAKS
from wavetwin.parts.drivetrain.shaft import FOULED
from wavetwin.parts.noise_scale import adapt_noise_scale
from wavetwin.parts.waves import GRAVITY

BANDS = 16  # each costs two states
BOX_GYRATION = 1 / math.sqrt(12)  # the radius of gyration of a uniform box, over its length
HEAVE, PITCH, MODES = MOST_CHAMBERS, MOST_CHAMBERS + 1, MOST_CHAMBERS + 2
# Where each kind of cause starts in the row that gives the accelerations.
POSITIONS, VELOCITIES, HEADS, WAVES, CAUSES = np.cumsum([0, MODES, MODES, MOST_CHAMBERS, 2 * BANDS]).tolist()

Chambers = Annotated[Floats, MOST_CHAMBERS]
Spectrum = Annotated[Floats, BANDS]


class State:
    position: Annotated[Floats, MODES]  # m or rad
    velocity: Annotated[Floats, MODES]
    pressure: Chambers  # Pa
    wave: Spectrum  # m, amidships
    quadrature: Spectrum  # m, the same a quarter of a period earlier
    ripple: float  # m, of the waves that are too short for the hull to feel
    flow_gain: float
    water_level_offset: Chambers
    chamber_pressure_offset: Chambers
    hull_heave_offset: float
    hull_pitch_offset: float
    hull_acceleration_offset: float
    wave_elevation_offset: float


class Output:
    water_level: Chambers
    chamber_pressure: Chambers
    hull_heave: float
    hull_pitch: float
    hull_acceleration: float
    highest_level: float
    lowest_level: float
    peak_pressure: float
    air_power: float
    wave_elevation: float


class Memory:
    variance: Spectrum  # m²
    speed_variance: float  # m²/s², of the levels lately
    age: float  # s
    noise_scale: float  # a factor on the process noise, learned from the innovations


class Constants:
    tuning: Tuning
    air: Air
    count: float
    area: Chambers
    orifice: Chambers
    band: Spectrum  # rad/s
    fading: float  # 1/s, of each band
    usual: Spectrum  # m², to which a band returns unless the sensors show otherwise
    ridden_swell: float  # m, the sd of the swell that the hull may ride
    ripple_frequency: float  # rad/s
    ripple_variance: float  # m²
    frequency: float  # rad/s, of the waves that matter
    fastest: float
    calmest: float  # m²
    pitch_per_heave: float  # rad/m, that moves the hull as much
    response: Annotated[Floats, (CAUSES, MODES)]


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def _accelerate(states: Floats, constants: Constants, causes: Floats, dt: float) -> Floats:
    """Returns the acceleration of each point and mode."""
    points = states.view(STATE)
    for point in range(len(points)):
        state, row = points[point], causes[point]
        for mode in range(MODES):
            row[POSITIONS + mode], row[VELOCITIES + mode] = state.position[mode], state.velocity[mode]
        for chamber in range(int(constants.count)):
            speed = state.velocity[chamber]
            row[HEADS + chamber] = state.pressure[chamber] + constants.air.drag * abs(speed) * speed
        for band in range(BANDS):
            row[WAVES + band], row[WAVES + BANDS + band] = state.wave[band], state.quadrature[band]
    acceleration = causes @ constants.response
    for point in range(len(points)):
        for mode in range(MODES):
            points[point].velocity[mode] += acceleration[point, mode] * dt
    return acceleration


@inlined
def _drift(state: State, constants: Constants, cosines: Floats, sines: Floats, dt: float) -> None:
    for chamber in range(int(constants.count)):
        opening = state.flow_gain * constants.orifice[chamber] / constants.area[chamber]
        level, speed = state.position[chamber], state.velocity[chamber]
        state.pressure[chamber] = next_pressure(state.pressure[chamber], level, speed, opening, constants.air, dt)
    for mode in range(MODES):
        state.position[mode] += state.velocity[mode] * dt
    for band in range(BANDS):
        wave, quadrature = state.wave[band], state.quadrature[band]
        state.wave[band] = cosines[band] * wave - sines[band] * quadrature
        state.quadrature[band] = sines[band] * wave + cosines[band] * quadrature


@inlined
def _observe(state: State, constants: Constants, output: Output) -> None:
    output.hull_heave, output.hull_pitch = state.position[HEAVE], state.position[PITCH]
    output.highest_level, output.lowest_level, output.peak_pressure, output.air_power = -math.inf, math.inf, 0.0, 0.0
    for chamber in range(int(constants.count)):
        level, pressure = state.position[chamber], state.pressure[chamber]
        output.water_level[chamber], output.chamber_pressure[chamber] = level, pressure
        output.highest_level, output.lowest_level = max(output.highest_level, level), min(output.lowest_level, level)
        output.peak_pressure = max(output.peak_pressure, abs(pressure))
        output.air_power += air_power(pressure, state.flow_gain * constants.orifice[chamber], constants.air)
    output.wave_elevation = state.wave.sum() + state.ripple


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constant_values: Floats) -> None:
    constants, points, observed = constant_values.view(CONSTANTS)[0], states.view(STATE), outputs.view(OUTPUT)
    pieces, causes = math.ceil(dt * constants.fastest / constants.tuning.piece), np.zeros((len(points), CAUSES))
    step = dt / max(pieces, 1)
    cosines, sines = np.zeros(BANDS), np.zeros(BANDS)
    for band in range(BANDS):
        fading, turn = math.exp(-constants.fading * step), constants.band[band] * step
        cosines[band], sines[band] = fading * math.cos(turn), fading * math.sin(turn)
    for piece in range(pieces + 1):  # leapfrog, with half a push at either end
        acceleration = _accelerate(states, constants, causes, step if 0 < piece < pieces else step / 2)
        for point in range(len(points) if piece < pieces else 0):
            _drift(points[point], constants, cosines, sines, step)
    for point in range(len(points)):
        points[point].ripple /= 1 + dt * constants.ripple_frequency
        _observe(points[point], constants, observed[point])
        observed[point].hull_acceleration = acceleration[point, HEAVE]


@inlined
def _mean_nis(frame: Frame[State, Output, Memory], count: int, largest: float) -> float:
    """Of the chambers' sensors that are in use."""
    reading, innovation, total, sensors = frame.reading, frame.normalised_innovation, 0.0, 0
    for chamber in range(count):
        total += min(innovation.chamber_pressure[chamber] ** 2, largest) + min(
            innovation.water_level[chamber] ** 2, largest
        )
        sensors += 2 - math.isnan(reading.chamber_pressure[chamber]) - math.isnan(reading.water_level[chamber])
    return total / max(sensors, 1)


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    state, sd, process_noise, memory = frame.state, frame.state_sd, frame.process_noise, frame.memory
    count, frequency, tuning = int(constants.count), constants.frequency, constants.tuning
    memory.age += dt
    window = min(tuning.window / frequency, (memory.age + 2 / frequency) / 2)  # the first guess is soon forgotten
    for band in range(BANDS):
        mean_square = (
            state.wave[band] ** 2 + state.quadrature[band] ** 2 + sd.wave[band] ** 2 + sd.quadrature[band] ** 2
        ) / 2
        memory.variance[band] = follow(memory.variance[band], mean_square, dt, window)
    variance = memory.variance.sum() + constants.calmest
    for band in range(BANDS):
        strength = tuning.band_persistence * memory.variance[band] + tuning.band_floor * variance / BANDS
        strength += (1 - tuning.band_persistence) * constants.usual[band]
        process_noise.wave[band] = process_noise.quadrature[band] = 2 * constants.fading * strength
    process_noise.ripple = 2 * constants.ripple_frequency * constants.ripple_variance
    speeds, nis = 0.0, _mean_nis(frame, count, tuning.noise_scale.largest_nis)
    for chamber in range(count):
        speeds += state.velocity[chamber] ** 2 / count
    memory.speed_variance = follow(memory.speed_variance, speeds, dt, window)
    memory.noise_scale = adapt_noise_scale(
        memory.noise_scale, nis, dt, tuning.noise_window / frequency, tuning.noise_scale
    )
    swing = memory.noise_scale * (variance * frequency**2 + memory.speed_variance) / 2 * frequency
    flow_error = (
        memory.noise_scale
        * tuning.flow_error**2
        * (memory.speed_variance + constants.calmest * frequency**2)
        / frequency
    )
    for chamber in range(count):
        process_noise.velocity[chamber] = tuning.force_error**2 * swing
        process_noise.pressure[chamber] = (
            (HEAT_RATIO * ATMOSPHERE / constants.air.height) ** 2 * flow_error * tuning.pressure_share
        )
        process_noise.position[chamber] = flow_error
    process_noise.velocity[HEAVE] = tuning.hull_error**2 * swing
    process_noise.velocity[PITCH] = process_noise.velocity[HEAVE] * constants.pitch_per_heave**2
    # A floating hull rides a long swell, of which its chambers then feel nothing.
    reading = frame.reading
    blind = (
        math.isnan(reading.hull_heave) and math.isnan(reading.hull_acceleration) and math.isnan(reading.wave_elevation)
    )
    frame.unmodelled.hull_heave = blind * constants.ridden_swell
    frame.unmodelled.wave_elevation = math.hypot(tuning.wave_error * math.sqrt(variance), frame.unmodelled.hull_heave)


def _response(vessel: Vessel, bands: Floats, frequency: float, tuning: Tuning) -> Floats:
    count, modes = len(vessel.area), len(vessel.mass)
    mass = vessel.mass + convolution(vessel.water).added_mass
    strengths, shapes = np.linalg.eigh(vessel.impedance(frequency).real)
    damping, forces = shapes * np.maximum(strengths, 0) @ shapes.T, vessel.water.force(bands)
    usual = tuning.usual_amplitude * vessel.draft
    for force, band in zip(forces, bands, strict=True):
        missed = damping + 1j * band * mass + vessel.stiffness / (1j * band) - vessel.impedance(band)
        force += missed @ move(vessel, band, usual).velocity / usual
    places = np.array([*range(count), HEAVE, PITCH][:modes])
    causes = np.zeros((CAUSES, modes))
    causes[POSITIONS + places], causes[VELOCITIES + places] = -vessel.stiffness, -damping
    causes[HEADS : HEADS + count, :count] = -np.diag(vessel.area)
    causes[WAVES:] = np.vstack([forces.real, -forces.imag])
    response = np.zeros((CAUSES, MODES))
    response[:, places] = causes @ np.linalg.inv(mass)
    return response


def _chamber_failures(orifices: Floats, chamber: int, sensors: Container[str]) -> list[FailureMode]:
    own = tuple(name for stem in ("chamber_pressure", "water_level") if (name := f"{stem}_{chamber + 1}") in sensors)
    only, part = np.arange(len(orifices)) == chamber, f"chamber {chamber + 1}"
    shares = [
        (WEAR, FOULED),
        (WEAR, 1 / FOULED),
        *(("duct_blocked", each) for each in BLOCKED),
        *(("air_leak", 1 + each) for each in LEAKS),
    ]
    return [
        FailureMode(kind, {"orifice": orifices * np.where(only, share, 1.0)}, part=part, seen_by=any_of(*own))
        for kind, share in shares
        if own
    ]


def model(vessel: Vessel, length: float, frequency: float, sensor_noise: Mapping[str, float], tuning: Tuning) -> Model:
    """For a hull `length` m long, whose waves have about this frequency in rad/s."""
    count, draft, floats = len(vessel.area), vessel.draft, len(vessel.mass) > len(vessel.area)
    bands = np.linspace(tuning.lowest_band, tuning.highest_band, BANDS) * vessel.water.frequency[-1]
    head, tilt = vessel.stiffness[0, 0] / vessel.area[0] * draft, 1 / (BOX_GYRATION * length)
    prior, most, tide_time = tuning.prior, tuning.range, tuning.prior.datum_time / frequency
    edges = np.append(bands, 2 * bands[-1] - bands[-2]) - (bands[1] - bands[0]) / 2
    saturated = tuning.saturation * GRAVITY**2 / edges**4  # m² above each edge, in the steepest sea that wind makes
    constants = build(
        Constants,
        tuning=tuning,
        air=build_air(vessel),
        count=count,
        band=bands,
        fading=(bands[1] - bands[0]) / 2,
        ridden_swell=tuning.swell * draft * floats,
        usual=np.minimum(saturated[:-1] - saturated[1:], (tuning.swell * draft) ** 2),
        ripple_frequency=edges[-1],
        ripple_variance=saturated[-1],
        frequency=frequency,
        fastest=fastest_frequency(vessel),
        calmest=(tuning.calmest * draft) ** 2,
        pitch_per_heave=tilt,
        response=_response(vessel, bands, frequency, tuning),
    )
    constants.area[:count], constants.orifice[:count] = vessel.area, vessel.orifice
    sd, reach, numbers = prior.motion * draft, most.reach * (draft + vessel.air_height), range(1, count + 1)
    sizes = dict.fromkeys(numbers, sd) | {HEAVE + 1: sd * floats, PITCH + 1: sd * tilt * floats}
    variables: dict[str, Variable] = {
        "flow_gain": gain(
            prior.flow_gain, any_of(*(f"chamber_pressure_{number} water_level_{number}" for number in numbers))
        ),
        "hull_heave_offset": offset(draft, "m", any_of("hull_heave"), tide_time),
        "hull_pitch_offset": offset(prior.pitch_offset, "rad", any_of("hull_pitch"), tide_time),
        "hull_acceleration_offset": offset(prior.acceleration_offset * GRAVITY, "m/s^2", any_of("hull_acceleration")),
        "ripple": Variable(0, math.sqrt(constants.ripple_variance)),
        "wave_elevation_offset": offset(2 * draft, "m", any_of("wave_elevation"), tide_time),
    }
    ranges = {"hull_heave": (-reach, reach), "hull_pitch": (-1.0, 1.0), "wave_elevation": (-reach, reach)}
    ranges["hull_acceleration"] = (-most.acceleration * GRAVITY, most.acceleration * GRAVITY)
    for number, size in sizes.items():
        variables[f"position_{number}"], variables[f"velocity_{number}"] = (
            Variable(0, size),
            Variable(0, size * frequency),
        )
    for number in numbers:
        level, pressure = f"water_level_{number}", f"chamber_pressure_{number}"
        variables[f"pressure_{number}"] = Variable(0, prior.pressure * head, -most.vacuum * ATMOSPHERE)
        variables[f"{level}_offset"] = offset(2 * vessel.air_height, "m", any_of(level), tide_time)
        variables[f"{pressure}_offset"] = offset(
            prior.pressure_offset * head + sensor_noise.get(pressure, 0), "Pa", any_of(pressure)
        )
        ranges |= {
            level: (-reach, reach),
            pressure: (-min(most.vacuum * ATMOSPHERE, most.pressure * head), most.pressure * head),
        }
    for band in range(1, BANDS + 1):
        variables[f"wave_{band}"] = variables[f"quadrature_{band}"] = Variable(0, sd / math.sqrt(BANDS))
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(constants),
        memory=flatten(build(Memory, variance=sd**2 / BANDS, speed_variance=(sd * frequency) ** 2, noise_scale=1.0)),
        variables=variables,
        ranges=ranges,
        longest_step=tuning.longest_step / frequency,
        longest_coast=tuning.longest_coast / frequency,
        failures=[
            mode for chamber in range(count) for mode in _chamber_failures(constants.orifice, chamber, sensor_noise)
        ],
        constants_layout=CONSTANTS,
    )
