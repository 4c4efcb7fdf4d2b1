"""What a kind says of its mechanism, and the records for compiled code that follow from that."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wavetwin.devices.sections import Site
from wavetwin.filtering.model import Groups
from wavetwin.hydrodynamics.coefficients import Coefficients
from wavetwin.hydrodynamics.radiation import convolution, strongest_frequency
from wavetwin.hydrodynamics.state_space import StateSpace, reduce_radiation
from wavetwin.hydrodynamics.wave_loads import WaveLoads
from wavetwin.mechanics import laws, mechanism, probes
from wavetwin.mechanics.element import Behaviour, Element, Surroundings
from wavetwin.mechanics.elements.lines import Catenary
from wavetwin.mechanics.kinematics import Tree
from wavetwin.mechanics.mechanism import GAIN, OWN, Fitting, Mechanism, Motion, Work
from wavetwin.mechanics.mooring import arrange_at_rest
from wavetwin.mechanics.vectors import Vector
from wavetwin.numerics.compiled import Floats, build, flatten

FASTEST_WAVE = 4.0  # that a time step must resolve, over the frequency of its waves
STIFFEST = 300.0  # likewise, the fastest motion that is worth the steps that it would take
ORIGIN = 0.0, 0.0, 0.0


@dataclass(frozen=True)
class Part:
    """An element, and where it is fitted: the `form` and the places of a `Fitting`."""

    name: str
    element: Element
    fitting: Fitting
    gain: str  # the name of the gain that is learned for it
    label: str  # by which a failure names it


@dataclass(frozen=True)
class Readout:
    """A quantity: the fields of its `Probe`, and the errors of its sensor."""

    unit: str
    reads: int
    index: int = 0
    at: Vector = ORIGIN
    axis: Vector = ORIGIN
    scale: float = 1.0
    zero: float = 0.0
    tide: float = 0.0
    column: int = probes.NO_COLUMN
    turn: int = probes.AS_STATED
    shift: int = probes.AS_STATED
    own: str = ""  # with `VARIABLE`: which field of the state of the element `index`
    commanded: bool = False  # whether a controller sets that field, so that it reveals no motion
    unmodelled: float = 0.0  # of its own variation
    box: str = ""  # the IMU or the antenna that its sensor is part of, whose mounting is learned
    bias: float = 0.0  # the sd of its sensor's constant error
    bias_learned_from: Groups = ()
    wander: float = 0.0  # the sd of its slow error,
    wander_time: float = math.inf  # and the seconds for which that lasts


@dataclass(frozen=True, eq=False)
class Assembly:
    """Matrices are in SI units, over the coordinates of the tree."""

    site: Site
    tree: Tree
    mass: Floats  # without the added mass
    stiffness: Floats
    tables: Coefficients  # as the panel method gives them, for waves that travel towards `heading`
    loads: WaveLoads  # a column for each coordinate, then those that readouts name
    heading: float  # rad
    principal: int  # the coordinate by whose wave force the sea is followed
    travel: Floats  # the scale of each coordinate's motion
    parts: Sequence[Part]
    readouts: Mapping[str, Readout]
    drifting: Sequence[int] = ()  # the coordinates that buoyancy does not restore, but slow forces move
    current: float = 0.0  # m/s, the sd of the current that does so
    tidal: Sequence[int] = ()  # those that ride the tide, if the tide matters
    tide_force: Floats | float = 0.0  # on each coordinate, for a metre of tide
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # what each readout can physically be

    @property
    def count(self) -> int:
        return len(self.mass)

    @functools.cached_property
    def water(self) -> Coefficients:
        """For the time domain. A mesh leaves the tables unsymmetric, and they could then create energy."""
        if self.count == 1:
            return self.tables
        mass, damping = ((each + each.transpose(0, 2, 1)) / 2 for each in (self.tables.added_mass, self.tables.damping))
        return replace(self.tables, added_mass=mass, damping=damping)

    @functools.cached_property
    def frequency(self) -> float:
        """rad/s, of the waves that matter."""
        return strongest_frequency(self.water, self.principal)

    @functools.cached_property
    def inertia(self) -> Floats:
        """With the added mass of the shortest waves."""
        return np.asarray(self.mass + convolution(self.water).added_mass)

    @functools.cached_property
    def radiation(self) -> StateSpace:
        return reduce_radiation(self.water, self.mass, self.frequency)

    @functools.cached_property
    def leverages(self) -> Floats:
        """Element × coordinate, at rest."""
        bare, work = self._bare(), build(Work)
        arrange_at_rest(bare, build(Motion), work)
        return np.array([work.elements[index].leverage[: self.count] for index in range(len(self.parts))]).reshape(
            -1, self.count
        )

    @property
    def chains(self) -> int:
        return len(self.parts) - len(self.behaviours)

    def check(self) -> None:
        """Raise a ValueError that names the part if no such mechanism can be run."""
        for index, part in enumerate(self.parts):
            if np.abs(self.leverages[index] * self.travel).max() < 1e-9 * self.travel.min():
                raise ValueError(f"[elements.{part.name}] no motion of the device changes its length")
        sensed = sum((each.bias > 0) + (each.wander_time < math.inf) for each in self.readouts.values())
        sensed += 3 * len({each.box for each in self.readouts.values() if each.box})
        constants = sum(len(flatten(each.constants)) for each in self.behaviours.values())
        if len(self.readouts) > probes.MOST_PROBES:
            raise ValueError(
                f"the device has {len(self.readouts)} quantities, and at most {probes.MOST_PROBES} can be run"
            )
        if self.first_variables[-1] + sensed > mechanism.MOST_VARIABLES or constants > mechanism.MOST_CONSTANTS:
            raise ValueError("[elements] and [sensors] have too many variables or constants between them")
        if np.linalg.eigvalsh(self.inertia).min() <= 0:
            raise ValueError("some motion of the device has no mass; check the masses and the added mass")
        if self.fastest > STIFFEST * self.frequency:
            raise ValueError(
                "the device is far too light for the stiffness and damping of what holds it; check the units"
            )

    def port_mass(self, index: int) -> float:
        """kg that an element has to move."""
        leverage = self.leverages[index]
        return float(1 / max(leverage @ np.linalg.solve(self.inertia, leverage), np.finfo(float).tiny))

    def surroundings(self, index: int) -> Surroundings:
        return Surroundings(self.site, self.port_mass(index), self.frequency)

    @functools.cached_property
    def behaviours(self) -> dict[int, Behaviour]:
        """Of all parts but the chains."""
        return {
            index: part.element.behaviour(self.surroundings(index))
            for index, part in enumerate(self.parts)
            if not isinstance(part.element, Catenary)
        }

    def own_variables(self, index: int) -> list[str]:
        state = laws.own_state(self.behaviours[index].law) if index in self.behaviours else None
        return list(state.__annotations__) if state else []

    @functools.cached_property
    def first_variables(self) -> list[int]:
        """The place of each part's, and then the number of all."""
        sizes = [
            OWN + len(self.own_variables(index)) + (index not in self.behaviours) for index in range(len(self.parts))
        ]
        return list(np.cumsum([0, *sizes]).tolist())

    def reading(self, index: int, *reads: int) -> Iterator[str]:
        """The names of the readouts that read these things of one element."""
        return (name for name, each in self.readouts.items() if each.index == index and each.reads in reads)

    def rest(self) -> Motion:
        motion = build(Motion, radiation_gain=1.0, chain_weight_gain=1.0, chain_drag_gain=1.0, chain_inertia_gain=1.0)
        for index, first in enumerate(self.first_variables[:-1]):
            motion.variables[first + GAIN] = 1.0
            for place, name in enumerate(self.own_variables(index), first + OWN):
                variable = self.behaviours[index].variables.get(name)
                motion.variables[place] = variable.start if variable else 0.0
        return motion

    def mechanism(self, added_mass: Floats | None = None) -> Mechanism:
        """With this in place of the convolution's. It holds addresses, so it is good in this process only."""
        built, count, used = self._bare(), self.count, 0
        added_mass = self.inertia - self.mass if added_mass is None else added_mass
        built.mobility[:count, :count] = mobility = np.linalg.inv(self.mass + added_mass)
        built.added_share[:count, :count], built.stiffness[:count, :count] = mobility @ added_mass, self.stiffness
        built.tide_force[:count] = self.tide_force
        for index in range(len(self.parts)):
            fitting = built.fittings[index]
            fitting.variables, fitting.working = self.first_variables[index], 1.0
            if behaviour := self.behaviours.get(index):
                constants = flatten(behaviour.constants)
                fitting.law, fitting.constants = laws.address(behaviour.law), used
                fitting.has_state = bool(self.own_variables(index))
                built.constants[used : (used := used + len(constants))] = constants
        motion, work = self.rest(), build(Work)
        arrange_at_rest(built, motion, work)
        mechanism.accelerate(built, motion, work)
        built.preload[:] = sum(each.leverage * each.port.force for each in work.elements)
        built.fastest = self.fastest
        return built

    @functools.cached_property
    def fastest(self) -> float:
        """rad/s, on all its springs and dampers at once."""
        stiffness, damping = self.stiffness.copy(), np.zeros_like(self.stiffness)
        for index, behaviour in self.behaviours.items():
            spread = np.outer(self.leverages[index], self.leverages[index])
            stiffness, damping = stiffness + behaviour.stiffness * spread, damping + behaviour.damping * spread
        springs, dampers = (
            np.abs(np.linalg.eigvals(np.linalg.solve(self.inertia, each))).max() for each in (stiffness, damping)
        )
        own = (each.frequency for each in self.behaviours.values())
        return float(max(math.sqrt(springs), dampers, FASTEST_WAVE * self.frequency, *own))

    def probes(self) -> probes.Probes:
        built = build(probes.Probes, count=len(self.readouts))
        for probe, readout in zip(built.each, self.readouts.values(), strict=False):
            for name in probes.Probe.__annotations__:
                setattr(probe, name, getattr(readout, name))
            if readout.reads == probes.VARIABLE:
                own = self.own_variables(readout.index).index(readout.own)
                probe.index = self.first_variables[readout.index] + OWN + own
            built.feel_motion = built.feel_motion or readout.reads in (probes.SPECIFIC_FORCE, probes.SPIN)
        return built

    def _bare(self) -> Mechanism:
        """The mechanism's geometry alone."""
        built, chains = build(Mechanism, tree=self.tree, elements=len(self.parts)), 0
        for index, part in enumerate(self.parts):
            built.fittings[index] = part.fitting
            if isinstance(part.element, Catenary):
                built.chains[chains], built.fittings[index].law = part.element.chain(self.site, self.frequency), chains
                chains += 1
        return built
