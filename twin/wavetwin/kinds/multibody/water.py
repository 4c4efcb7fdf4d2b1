"""A hydrodynamic database, moved from the file's modes and centres to a device's coordinates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavetwin.devices.naming import suggestion
from wavetwin.hydrodynamics.coefficients import Coefficients, Complexes
from wavetwin.hydrodynamics.database import RIGID_MODES, Database, PanelBody
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.kinds.multibody.sections import ChartedSite, ModeSection
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.mechanics.vectors import Vector
from wavetwin.numerics.compiled import Floats

WIDEST_GAP = math.radians(91)  # between headings, for the twin to estimate the waves' own
TURNED_HEADINGS = 12  # to which a round body's one is turned
OFF_CENTRE = 1e-3  # m
NUDGE = 1e-6  # m or rad


@dataclass(frozen=True)
class Wetted:
    """A body of the device, as the file has it."""

    panels: PanelBody
    centre: Vector
    rows: dict[int, int]  # the place among the file's modes of each rigid mode that it has


@dataclass(frozen=True)
class WaterColumn:
    body: str
    area: float  # m²
    mass: float  # kg
    centre: Vector


class Water:
    def __init__(
        self, database: Database, skeleton: Skeleton, modes: Mapping[str, ModeSection], site: ChartedSite
    ) -> None:
        self.database, self._skeleton, self._site = database, skeleton, site
        self.bodies = dict(self._wetted())
        self.projection = np.zeros((len(database.modes), skeleton.count))  # each mode, for a unit of each coordinate
        for name, body in self.bodies.items():
            for mode, row in enumerate(skeleton.jacobian(name, body.centre)):
                if mode in body.rows:
                    self.projection[body.rows[mode]] = row
                elif np.abs(row).max() > 1e-9:
                    raise ValueError(
                        f"[bodies.{name}] moves in {RIGID_MODES[mode]}, which the hydrodynamics lack; limit its modes"
                    )
        self._generalised, self._columns = dict[int, ModeSection](), dict[int, WaterColumn]()
        for place, coordinate in enumerate(skeleton.coordinates):
            if coordinate.body is None:
                self._generalised[place] = modes[coordinate.name]
                self.projection[self._generalised_mode(coordinate.name, modes[coordinate.name]), place] = 1.0
                self._add_column(place, coordinate.name)

    def mass(self) -> Floats:
        mass = self._skeleton.mass()
        for place, mode in self._generalised.items():
            mass[place, place] += mode.mass
        for place, column in self._columns.items():
            rows = self._column_motion(place)
            mass += column.mass * rows.T @ rows
        return mass

    def coefficients(self, excitation: Complexes) -> Coefficients:
        """With this, of frequency × coordinate, as their wave force."""
        mass, damping = (
            self._site.water_density * self.projection.T @ table @ self.projection
            for table in (self.database.added_mass, self.database.damping)
        )
        return Coefficients("", self.database.frequency, mass, damping, excitation)

    def lifts(self) -> dict[str, float | None]:
        """N by which each body's buoyancy exceeds its weight. None where its volume is not known."""
        volumes = {
            name: body.volume or (self.bodies[name].panels.volume if name in self.bodies else 0.0)
            for name, body in self._skeleton.bodies.items()
        }
        masses = {name: body.mass for name, body in self._skeleton.bodies.items()}
        for column in self._columns.values():
            masses[column.body] += column.mass
        density = self._site.water_density
        return {
            name: None if each is None else GRAVITY * (density * each - masses[name]) for name, each in volumes.items()
        }

    def stiffness(self) -> Floats:
        """By buoyancy and weight. What a body's lift adds by swinging on a joint is included."""
        density, database, skeleton = self._site.water_density, self.database, self._skeleton
        stiffness = self.projection.T @ self._hydrostatics() @ self.projection
        for place, column in self._columns.items():  # the file's hull has this patch in its waterplane already
            rise = self._column_motion(place)[2]
            stiffness[place] = stiffness[:, place] = density * GRAVITY * column.area * rise
        for place, mode in (each for each in self._generalised.items() if each[0] not in self._columns):
            if mode.stiffness is None and database.stiffness is None:
                raise ValueError(
                    f"[modes.{skeleton.coordinates[place].name}] needs stiffness: the hydrodynamics have none"
                )
            stiffness[place, place] = stiffness[place, place] if mode.stiffness is None else mode.stiffness
        for name, lift in self.lifts().items():
            centre = self.bodies[name].centre if name in self.bodies else skeleton.bodies[name].centre_of_mass
            moved = [skeleton.jacobian(name, centre, NUDGE * each)[2] for each in np.eye(skeleton.count)]
            swing = (moved - skeleton.jacobian(name, centre)[2]) / NUDGE
            if lift is None and np.abs(swing).max() > math.sqrt(NUDGE):
                raise ValueError(
                    f"[bodies.{name}] needs volume: its lift swings it, and the hydrodynamics do not give it"
                )
            stiffness -= (lift or 0.0) * swing
        return np.asarray(stiffness)

    def tide_force(self) -> Floats:
        """On each coordinate, for a metre of tide: it acts as if every body had sunk so far."""
        heaves = [body.rows[2] for body in self.bodies.values() if 2 in body.rows]
        force = self.projection.T @ self._hydrostatics()[:, heaves].sum(axis=1)
        for place, column in self._columns.items():
            force[place] = self._site.water_density * GRAVITY * column.area
        return np.asarray(force)

    def excitation(self, symmetry: str | None) -> tuple[Floats, Complexes]:
        """The headings that the twin is to tell apart, and the table of frequency × heading × mode for them."""
        headings, table = self.database.heading, self._site.water_density * self.database.excitation
        for name, centre in [(name, each.centre) for name, each in self.bodies.items()] + [
            ("a water column", each.centre) for each in self._columns.values()
        ]:
            if symmetry and math.hypot(centre[0] * (symmetry == "axial"), centre[1]) > OFF_CENTRE:
                place = "axis" if symmetry == "axial" else "plane"
                raise ValueError(f"[hydrodynamics] symmetry = {symmetry!r} needs {name} on its {place}")
        if symmetry == "axial":
            turned = 2 * np.pi * np.arange(TURNED_HEADINGS) / TURNED_HEADINGS
            return turned, np.stack([table[:, 0] @ self._turning(each - headings[0]).T for each in turned], axis=1)
        if symmetry == "port_starboard":
            signs = [-1 if mode.name in ("sway", "roll", "yaw") else 1 for mode in self.database.modes]
            both = np.concatenate([headings, -headings % (2 * np.pi)])
            _, kept = np.unique(np.round(both, 4) % round(2 * np.pi, 4), return_index=True)
            headings, table = both[kept], np.concatenate([table, table * signs], axis=1)[:, kept]
        if np.diff(headings, append=headings[0] + 2 * np.pi).max() <= WIDEST_GAP:
            return headings, table
        nearest = int(np.argmax(np.cos(headings - self._site.wave_direction)))
        return headings[[nearest]], table[:, [nearest]]

    def body_load(self, name: str, mode: int) -> Floats:
        """The weights on the file's modes that give the load on a body in one mode, at its centre of mass."""
        weights, body = np.zeros(len(self.database.modes)), self.bodies[name]
        arm, own = np.subtract(body.centre, self._skeleton.bodies[name].centre_of_mass), np.eye(6)[mode]
        own[:3] += np.cross(own[3:], arm)
        weights[list(body.rows.values())] = own[list(body.rows)]
        return weights

    def _add_column(self, place: int, name: str) -> None:
        mode = self._generalised[place]
        try:
            if mode.area and mode.at:
                mass, centre = -self._site.water_density * mode.area * mode.at[2], (*mode.at[:2], mode.at[2] / 2)
                self._columns[place] = WaterColumn(self._skeleton.body(mode.body), mode.area, mass, centre)
        except ValueError as error:
            raise ValueError(f"[modes.{name}] {error}") from None

    def _column_motion(self, place: int) -> Floats:
        """Axis × coordinate: it goes with its body, and rises within that."""
        rows = self._skeleton.jacobian(self._columns[place].body, self._columns[place].centre)[:3]
        rows[2, place] += 1.0
        return rows

    def _wetted(self) -> Any:
        names, taken = [each.name.lower() for each in self.database.bodies], set[int]()
        wet = {name: body for name, body in self._skeleton.bodies.items() if body.in_file is not False}
        for place, (name, body) in enumerate(wet.items()):
            wanted = body.in_file or (name if name in names else place + 1)
            found = (
                wanted - 1
                if isinstance(wanted, int)
                else names.index(wanted.lower())
                if wanted.lower() in names
                else len(names)
            )
            if found >= len(names) or found in taken:
                listed = ", ".join(f"{number} {each}".strip() for number, each in enumerate(names, 1))
                raise ValueError(
                    f"[bodies.{name}] has no body of its own in the hydrodynamics, which have: {listed}; set in_file"
                )
            taken.add(found)
            panels, modes = self.database.bodies[found], enumerate(self.database.modes)
            rows = {
                RIGID_MODES.index(mode.name): row
                for row, mode in modes
                if mode.body == found and mode.name in RIGID_MODES
            }
            yield name, Wetted(panels, body.rotation_centre or panels.centre or body.centre_of_mass, rows)

    def _generalised_mode(self, name: str, section: ModeSection) -> int:
        names, wanted = [mode.name for mode in self.database.modes], section.in_file or name
        wanted = f"mode {wanted}" if f"mode {wanted}" in names else wanted
        if isinstance(wanted, int) and wanted <= len(names):
            return wanted - 1
        if (wanted := str(wanted).lower()) not in names:
            raise ValueError(
                f"[modes.{name}] the hydrodynamics have no mode {wanted!r}; {suggestion(wanted, set(names))}"
            )
        return names.index(wanted)

    def _hydrostatics(self) -> Floats:
        """Over the file's modes."""
        stated, count = self.database.stiffness, len(self.database.modes)
        stiffness = np.zeros((count, count)) if stated is None else self._site.water_density * stated
        for name, body in self.bodies.items():
            self._correct(name, body, stiffness)
        return stiffness

    def _correct(self, name: str, body: Wetted, stiffness: Floats) -> None:
        """In place: the device's own weight for the file's, and what the device file states."""
        section, panels = self._skeleton.bodies[name], body.panels
        for mode, row in ((RIGID_MODES[mode], body.rows[mode]) for mode in (2, 3, 4) if mode in body.rows):
            if (stated := getattr(section.stiffness, mode)) is not None:
                stiffness[row, row] = stated
            elif self.database.stiffness is None and self.projection[row].any():
                raise ValueError(f"[bodies.{name}] needs stiffness.{mode}: the hydrodynamics have no hydrostatics")
            elif mode != "heave" and panels.mass is not None and panels.centre_of_mass is not None:
                theirs = self._site.water_density * panels.mass * (panels.centre_of_mass[2] - body.centre[2])
                ours = section.mass * (section.centre_of_mass[2] - body.centre[2])
                ours += sum(
                    each.mass * (each.centre[2] - body.centre[2])
                    for each in self._columns.values()
                    if each.body == name
                )
                stiffness[row, row] += GRAVITY * (theirs - ours)

    def _turning(self, angle: float) -> Floats:
        """Of all the loads, as the waves turn about the vertical through the origin."""
        turning = np.eye(len(self.database.modes))
        for name, body in self.bodies.items():
            if any((mode in body.rows) != (mode + 1 in body.rows) for mode in (0, 3)):
                raise ValueError(
                    f"[hydrodynamics] symmetry = 'axial' needs {name}'s sway with surge, and roll with pitch"
                )
            for pair in ([body.rows[mode], body.rows[mode + 1]] for mode in (0, 3) if mode in body.rows):
                turning[np.ix_(pair, pair)] = [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
        return turning
