"""Each simulator's energy, counted from outside it: the waves' work against all that is taken or lost.

The sea rises from calm and dies again, so nothing stays stored in the motion. What is radiated comes from the
damping at each frequency, not from the simulator's own states.
"""

import math

import numpy as np

from validation.fleet import EXAMPLES, design
from wavetwin import load_device
from wavetwin.kinds.counterweight.device import _excitation, _rig
from wavetwin.parts.air.turbine import compression, relief_flow
from wavetwin.parts.oscillator import radiation_share
from wavetwin.parts.waves import GRAVITY, Sea

# The example, and its sea: significant height and peak period.
TRIALS = {
    "counterweight": (None, 0.8, 5),
    "fixed column": ("owc.toml", 1.5, 8),
    "Mighty Whale": ("mighty-whale.toml", 5, 6),
    "bent duct buoy": ("bbdb.toml", 2, 6),
    "Masuda's buoy": ("masuda.toml", 1, 4),
    "Kaimei": ("kaimei.toml", 2, 7),
    "buoy": ("buoy.toml", 4, 5),
    "flap": ("flap.toml", 2, 8),
    "tidal turbine": ("tidal.toml", 2, 10),
    "reservoir": ("overtopping.toml", 3, 8),
    "gyroscope": ("gyroscope.toml", 1.5, 6),
    "polymer": ("polymer.toml", 2, 7),
    "vertical axis": ("vertical-axis.toml", 2, 8),
    "barrage": ("barrage.toml", 0, 1500),
    "ocean thermal": ("ocean-thermal.toml", 2, 100),
}
WAVES, POINTS = 60, 400


class Run:
    def __init__(self, device, height, period):
        self.device, self.step = device, period / POINTS
        self.times = np.arange(WAVES * POINTS) * self.step
        self.sea = Sea([height, height, height, 0, 0], period, WAVES * period, np.random.default_rng(3))
        self.truth = device.respond(self.sea, self.times)

    def wave(self, transfer):
        signal = self.sea.signal(transfer)
        return np.interp(self.times, np.arange(len(signal)) * self.sea.step, signal)

    def rate(self, name):
        return np.gradient(self.truth[name], self.step)

    def total(self, power):
        return float(np.sum(power)) * self.step

    def radiated(self, velocities, damping):
        """By Parseval's theorem. `damping` gives a matrix for each ω."""
        frequency = 2 * np.pi * np.fft.rfftfreq(len(self.times), self.step)[1 : 8 * WAVES]
        spectra = np.fft.rfft(velocities)[:, 1 : 8 * WAVES]
        matrices = np.reshape(damping(frequency), (len(frequency), len(spectra), -1))
        return 2 * np.einsum("if,fij,jf->", spectra.conj(), matrices, spectra).real * self.step / len(self.times)


def _counterweight(run):
    rig, truth = _rig(run.device), run.truth
    buoy, drive, velocity, spin = rig.buoy, rig.drive, truth["float_velocity"], run.rate("pulley_angle")
    flow = run.wave(lambda frequency: 1j * frequency) - velocity
    force = buoy.stiffness * run.wave(_excitation(run.device, buoy.damping)) + buoy.drag * abs(flow) * flow
    wire = rig.wire.damping * (drive.radius * spin - velocity) ** 2
    lost = run.total(truth["generator_power"] + drive.damping * spin**2 + drive.friction * abs(spin) + wire)
    radiated = run.radiated([velocity], lambda each: buoy.damping * radiation_share(each, buoy.frequency).real)
    return run.total(force * velocity), lost + radiated


def _owc(run):
    device, truth, plant = run.device, run.truth, run.device._plant()
    column, hull, velocity, lift = plant.column, plant.hull, run.rate("water_level"), run.rate("hull_heave")
    work = column.stiffness * run.wave(device._hydrodynamics().excitation) * (velocity + lift)
    work += hull.stiffness * run.wave(device._hull()[1]) * lift
    pressure = truth["chamber_pressure"]
    squeeze = np.vectorize(compression)(pressure)
    vented = [relief_flow(p, 1.225 * max(s, 1), plant.turbine) for p, s in zip(pressure, squeeze, strict=True)]
    # A mass of air carries its enthalpy above the outside air's, which is p over the mean of the two densities.
    air = pressure * (truth["air_flow"] + vented) * np.maximum(squeeze, 1) * 2 / (1 + squeeze)
    drag = column.drag * abs(velocity) ** 3 + hull.drag * abs(lift) ** 3
    radiated = run.radiated(
        [velocity + (1 + hull.radiance) * lift],
        lambda each: column.damping * radiation_share(each, column.frequency).real,
    )
    return run.total(work), run.total(air + drag + (truth["wire_tension"] - plant.mooring.pretension) * lift) + radiated


def _kaimei(run):
    vessel = run.device._vessel()
    levels = [run.rate(f"water_level_{number + 1}") for number in range(len(vessel.area))]
    velocities = np.array([*levels, run.rate("hull_heave"), run.rate("hull_pitch")])
    forces = [run.wave(lambda each, mode=mode: vessel.water.force(each)[:, mode]) for mode in range(len(velocities))]
    lost = run.total(run.truth["air_power"] + vessel.drag * vessel.area @ np.abs(levels) ** 3)
    return run.total(forces * velocities), lost + run.radiated(
        velocities, lambda each: vessel.water.radiation(each).real
    )


def _body(run):
    device, truth, velocity = run.device, run.truth, run.truth["velocity"]
    behaviours = {part.name: device.assembly.behaviours[place] for place, part in enumerate(device.assembly.parts)}
    beyond, stop = abs(truth["position"]) - device.end_stop.travel, behaviours["stop"]
    stops = np.maximum(stop.stiffness * beyond + stop.damping * velocity * np.sign(truth["position"]), 0) * (beyond > 0)
    resisting = device.site.water_density * device.body.drag_area / 2 * abs(velocity) * velocity
    resisting += stops * np.sign(truth["position"]) + truth.get("wire_tension", 0)
    resisting -= device.tether.pretension if device.tether else 0
    lost = run.total(truth["generator_power"] / device.pto.efficiency + resisting * velocity)
    radiated = run.radiated([velocity], lambda each: run.device._water().radiation(each).real)
    return run.total(truth["excitation_force"] * velocity), lost + radiated


def _tidal(run):
    rotor, speed, current = run.device.rotor, run.truth["turbine_speed"], run.truth["current_speed"]
    share = np.interp(speed * rotor.diameter / 2 / current, rotor.tip_speed_ratio, rotor.power_coefficient)
    area = rotor.diameter * (rotor.height or math.pi * rotor.diameter / 4)
    stream = run.device.site.water_density * area / 2 * current**3
    spun_up = rotor.inertia * (speed[-1] ** 2 - speed[0] ** 2) / 2
    return run.total(share * stream), run.total(run.truth["generator_power"]) + spun_up


def _overtopping(run):
    device, level, weight = run.device, run.truth["water_level"], run.device.site.water_density * GRAVITY
    spill = (2 / 3) ** 1.5 * device.ramp.width * np.sqrt(GRAVITY * np.maximum(level - device.ramp.crest_height, 0) ** 3)
    stored = weight * device.reservoir.area * (level[-1] ** 2 - level[0] ** 2) / 2
    left = run.total(run.truth["generator_power"] / device.turbine.efficiency + weight * level * spill)
    return run.total(weight * level * run.truth["inflow"]), left + stored


def _multibody(run):
    """Across the take-off alone: the hull's work on it, against what it delivers, loses and stores."""
    (name, element), truth = next(each for each in run.device.elements.items() if each[1].delivers_power), run.truth
    speed = truth[f"{name}_speed"]
    if element.type == "gyroscope":
        rate, angle = truth[f"{name}_rate"], truth[f"{name}_angle"]
        lost, stored = (
            element.friction * rate**2,
            element.gimbal_inertia * rate**2 / 2 - element.stiffness * np.cos(angle),
        )
    else:
        stretch, lost = truth[f"{name}_stretch"], element.damping * speed**2
        stored = element.shear_modulus * element.volume * (stretch**2 + stretch**-2) / 2
    found = run.total(truth["generator_power"] / element.efficiency + lost) + stored[-1] - stored[0]
    return run.total(truth[f"{name}_force"] * speed), found


def _barrage(run):
    """The energy of the water at the sea's level, against what the basin stores and what falls through the head."""
    device, truth, weight = run.device, run.truth, run.device.site.water_density * GRAVITY
    inflow, outflow, head = truth["sluice_flow"], truth["turbine_flow"], truth["head"]
    levels = np.linspace(*truth["basin_level"][[0, -1]], 1000)
    stored = np.trapezoid(levels * np.interp(levels, device.basin.levels, device.basin.areas), levels)
    used = run.total(head * (outflow - inflow)) + stored
    return weight * run.total(truth["sea_level"] * (inflow - outflow)), weight * used


def _ocean_thermal(run):
    """The warm water's heat, against the cold water's and the power."""
    truth, capacity = run.truth, run.device.site.water_density * 3990
    warm, cold = (
        capacity * truth[f"{each}_flow"] * (truth[f"{each}_inlet"] - truth[f"{each}_outlet"])
        for each in ("warm", "cold")
    )
    return run.total(warm), run.total(truth["generator_power"] - cold)


def imbalance(name: str) -> float:
    """The share of the energy put in that is not accounted for."""
    file, *sea = TRIALS[name]
    device = load_device(EXAMPLES / file) if file else design("bare wire")
    counters = _counterweight, _owc, _kaimei, _body, _tidal, _overtopping, _multibody, _barrage, _ocean_thermal
    put_in, found = {each.__name__[1:]: each for each in counters}[device.kind](Run(device, *sea))
    return 1 - found / put_in
