"""A plain table with one coefficient in each row, in SI units, for spreadsheets and other solvers."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wavetwin.devices.naming import suggestion
from wavetwin.hydrodynamics.coefficients import Complexes
from wavetwin.hydrodynamics.database import MOST_MODES, Mode, PanelBody
from wavetwin.hydrodynamics.formats.reading import Reading, check_size, point, tidied
from wavetwin.hydrodynamics.formats.table_rows import Row, keyword
from wavetwin.numerics.compiled import Floats

CONVENTIONS = {"exp(iwt)": 1.0, "exp(+iwt)": 1.0, "exp(-iwt)": -1.0}  # the sign of a phase that leads
DENSITIES = (500, 2000)  # kg/m³; outside them, the units are wrong
OF_A_BODY = ("volume", "mass", *(f"{name}_{axis}" for name in ("centre", "centre_of_mass") for axis in "xyz"))
QUANTITIES = ("density", "depth", "convention", "added_mass", "damping", "excitation", "stiffness", *OF_A_BODY)


@dataclass
class _Table:
    """Each axis maps its labels to their places, in the order in which they first appear."""

    bodies: dict[str, int] = field(default_factory=dict)
    modes: dict[Mode, int] = field(default_factory=dict)
    frequencies: dict[float, int] = field(default_factory=dict)
    headings: dict[float, int] = field(default_factory=dict)
    values: dict[str, dict[tuple[int, ...], complex]] = field(default_factory=lambda: {each: {} for each in QUANTITIES})

    def add(self, row: Row) -> None:
        if not (quantity := keyword(row["quantity"])):
            raise row.fault("no quantity")
        if quantity not in QUANTITIES:
            raise row.fault(f"the unknown quantity {quantity[:40]!r}; {suggestion(quantity[:40], QUANTITIES)}")
        place: tuple[int, ...] = ()
        value: complex
        if quantity == "convention":
            if (stated := "".join(row["value"].lower().split()).replace("ω", "w")) not in CONVENTIONS:
                raise row.fault(f"the convention {stated[:40]!r}, which is neither exp(iwt) nor exp(-iwt)")
            value = CONVENTIONS[stated]
        else:
            value = row.number("value", needed=quantity not in ("added_mass", "damping", "excitation"))
        if quantity in OF_A_BODY:
            place = (self._body(row["body"]),)
        elif quantity == "stiffness":
            place = self._pair(row)
        elif quantity in ("added_mass", "damping"):
            place = self._frequency(row), *self._pair(row)
        elif quantity == "excitation":
            heading = self.headings.setdefault(row.number("heading") if row["heading"] else 0.0, len(self.headings))
            place = self._frequency(row), heading, self._mode(row, row["body"], row["mode"])
            phase = row.number("phase", needed=not row["phase"] and cmath.isfinite(value))
            value *= cmath.exp(1j * math.radians(phase)) if math.isfinite(phase) else math.nan
        earlier = self.values[quantity].setdefault(place, value)
        if earlier != value and not (cmath.isnan(earlier) and cmath.isnan(value)):
            raise row.fault(f"a second {quantity}, which differs from the first")
        check_size(len(self.frequencies), len(self.headings), len(self.modes))

    def _body(self, name: str) -> int:
        place = self.bodies.setdefault(name, len(self.bodies))
        if len(self.bodies) > MOST_MODES:
            raise ValueError(f"has more than {MOST_MODES} bodies")
        return place

    def _mode(self, row: Row, body: str, name: str) -> int:
        if not name:
            raise row.fault("no mode")
        return self.modes.setdefault(Mode(self._body(body), name.lower()), len(self.modes))

    def _pair(self, row: Row) -> tuple[int, int]:
        influenced = self._mode(row, row["body"], row["mode"])
        return influenced, self._mode(row, row["radiating_body"] or row["body"], row["radiating_mode"] or row["mode"])

    def _frequency(self, row: Row) -> int:
        if (value := row.number(column := "omega" if "omega" in row.cells else "period")) < 0:
            raise row.fault(f"a negative {column}")
        frequency = value if column == "omega" else math.tau / value if value else math.inf
        return self.frequencies.setdefault(frequency, len(self.frequencies))

    def name(self, place: int) -> str:
        mode = list(self.modes)[place]
        return repr(f"{list(self.bodies)[mode.body]} {mode.name}".strip())


def read_table(rows: Iterable[Row]) -> Reading:
    table = _Table()
    for row in rows:
        table.add(row)
    for quantity in "density", "convention", "added_mass", "damping", "excitation":
        if not table.values[quantity]:
            raise ValueError(f"has no row whose quantity is {quantity}")
    if not DENSITIES[0] <= (density := table.values["density"][()].real) <= DENSITIES[1]:
        raise ValueError(f"has a density of {density:g}, which is not that of water in kg/m³")
    if "" in table.bodies and len(table.bodies) > 1:
        raise ValueError("names the body in some rows, and not in others")
    count, headings, modes = len(table.frequencies), len(table.headings), len(table.modes)
    force = _filled(table, "excitation", (count, headings, modes))
    stiffness = _filled(table, "stiffness", (modes, modes)).real / density if table.values["stiffness"] else None
    return tidied(
        bodies=[_body(table, name, density) for name in table.bodies],
        modes=list(table.modes),
        numbers=range(1, modes + 1),
        depth=table.values["depth"][()].real if table.values["depth"] else None,
        frequency=np.array(list(table.frequencies)),
        heading=np.radians(list(table.headings)),
        added_mass=_filled(table, "added_mass", (count, modes, modes)).real / density,
        damping=_filled(table, "damping", (count, modes, modes)).real / density,
        excitation=(force if table.values["convention"][()] == 1 else force.conj()) / density,
        stiffness=stiffness,
    )


def _filled(table: _Table, quantity: str, shape: tuple[int, ...]) -> Complexes:
    """A pair of modes that is given one way round is symmetric. One that is never given is zero."""
    values, given = np.zeros(shape, complex), np.zeros(shape, bool)
    places = tuple(np.array(list(table.values[quantity])).T)
    values[places], given[places] = list(table.values[quantity].values()), True
    if quantity != "excitation":
        values, given = np.where(given, values, values.swapaxes(-1, -2)), given | given.swapaxes(-1, -2)
    if quantity == "stiffness":
        return values
    frequency: Floats = np.array(list(table.frequencies))
    needed = given.any(axis=0) | (quantity == "excitation" or np.eye(shape[-1], dtype=bool))
    for row, other, mode in np.argwhere(needed & ~given & ((frequency > 0) & (frequency < math.inf))[:, None, None])[
        :1
    ]:
        if quantity == "excitation":
            where = f"{table.name(mode)} from {list(table.headings)[other]:g}°"
        else:
            where = " and ".join(dict.fromkeys(map(table.name, (other, mode))))
        wave = f"{frequency[row]:.10g} rad/s, a period of {math.tau / frequency[row]:.10g} s"
        raise ValueError(f"has no {quantity} for {where} at {wave}")
    return values


def _body(table: _Table, name: str, density: float) -> PanelBody:
    def stated(quantity: str) -> float:
        return table.values[quantity].get((table.bodies[name],), math.nan).real

    points = []
    for quantity in "centre", "centre_of_mass":
        values = np.array([stated(f"{quantity}_{axis}") for axis in "xyz"])
        points.append(None if np.isnan(values).all() else point(np.nan_to_num(values)))
    volume, mass = (None if math.isnan(value) else value for value in (stated("volume"), stated("mass") / density))
    return PanelBody(name or "body 1", points[0], volume, mass, points[1])
