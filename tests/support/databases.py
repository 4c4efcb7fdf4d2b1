"""A small hydrodynamic database, and the file that each program would write for it."""

import io
from dataclasses import replace

import h5py
import numpy as np
from scipy.io import netcdf_file
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from wavetwin.hydrodynamics.database import RIGID_MODES, Database, Mode, PanelBody

GRAVITY, DENSITY = 9.81, 1025.0
BODIES = (
    PanelBody("float", (1.0, 2.0, -0.5), 700.0, 700.0, (1.5, 2.0, -1.0)),
    PanelBody("spar", (-8.0, 0.0, -20.0), 900.0, 900.0, (-8.0, 0.25, -21.0)),
)


def invented(bodies=2, headings=(0, 90, 330), frequencies=8):
    """No two coefficients are alike, so a swap of any two axes shows."""
    random, count = np.random.default_rng(1), 6 * bodies
    blocks = []
    for _ in range(bodies):
        block, upper = np.zeros((6, 6)), random.uniform(100, 900, (3, 3))
        block[2:5, 2:5], block[3:5, 5] = upper + upper.T, random.uniform(10, 90, 2)
        blocks.append(block)
    return Database(
        BODIES[:bodies],
        tuple(Mode(body, name) for body in range(bodies) for name in RIGID_MODES),
        40.0,
        0.25 * np.arange(1, frequencies + 1),
        np.radians(headings),
        *random.uniform(10, 900, (2, frequencies, count, count)),
        random.uniform(-900, 900, (frequencies, len(headings), count, 2)) @ [1, 1j],
        block_diag(*blocks),
    )


def only(database, places):
    return replace(
        database,
        modes=tuple(database.modes[place] for place in places),
        added_mass=database.added_mass[:, places][:, :, places],
        damping=database.damping[:, places][:, :, places],
        excitation=database.excitation[:, :, places],
        stiffness=database.stiffness[np.ix_(places, places)],
    )


def wamit(database, length=1.0, bearing=0.0, computed=None, forces=("DIFFRACTION",), unit=1.0):
    """Of a database with six modes for each body. The last body is turned by `bearing` degrees; `unit` is in m."""
    axes = [np.eye(3)] * (len(database.bodies) - 1) + [Rotation.from_euler("z", bearing, degrees=True).as_matrix()]
    own = block_diag(*(each.T for each in axes for _ in range(2)))
    moments = np.array([RIGID_MODES.index(mode.name) // 3 for mode in database.modes])
    pairs, places = moments[:, None] + moments, computed or range(len(moments))
    stiffness = own @ database.stiffness @ own.T / GRAVITY / length ** (2 + pairs)
    lines = [f"   N=  {number}     {body.name}.gdf" for number, body in enumerate(database.bodies, 1)]
    lines += [f" Gravity: {GRAVITY / unit:.7f}     Length scale: {length / unit:.7f}"]
    lines += [f" Water depth:  {database.depth / unit:.6f}    Water density:  1.00000"]

    def row(values):
        return "  ".join(f"{value:.7E}" for value in values)

    for number, body in enumerate(database.bodies):
        (x, y, z), c = np.divide(body.centre, unit), stiffness[6 * number :, 6 * number :]
        offset = axes[number].T @ np.subtract(body.centre_of_mass, body.centre) / unit
        lines += [
            f" Body number: N= {number + 1}       Total panels:  100",
            f" XBODY = {x:.6f} YBODY = {y:.6f} ZBODY = {z:.6f} PHIBODY = {bearing * (body == database.bodies[-1])}",
            f" Volumes (VOLX,VOLY,VOLZ):  {row([body.volume / unit**3] * 3)}",
            f" C(3,3),C(3,4),C(3,5):  {row(c[2, 2:5])}",
            f" C(4,4),C(4,5),C(4,6):  {row(c[3, 3:6])}",
            f"        C(5,5),C(5,6):  {row(c[4, 4:6])}",
            f" Center of Gravity  (Xg,Yg,Zg):  {row(offset)}",
            " Radii of gyration:     1.000000     0.000000     0.000000",
        ]
    limit = ["    ADDED-MASS COEFFICIENTS", "     3     3   1.000000E+00"]
    lines += [" Wave period = infinite     Wavenumber = zero", *limit]
    for at, frequency in reversed(list(enumerate(database.frequency))):
        mass, damping = (
            own @ each[at] @ own.T / length ** (3 + pairs) for each in (database.added_mass, database.damping)
        )
        lines += [f" Wave period (sec) =  {2 * np.pi / frequency:.7E}", "    ADDED-MASS AND DAMPING COEFFICIENTS"]
        lines += [f"{i + 1:6}{j + 1:6}  {row([mass[i, j], damping[i, j] / frequency])}" for i in places for j in places]
        for title in (*(f"{each} EXCITING FORCES AND MOMENTS" for each in forces), "RESPONSE AMPLITUDE OPERATORS"):
            lines += ["", f"    {title}"]
            for heading, force in zip(np.degrees(database.heading), database.excitation[at], strict=True):
                force = own @ force / GRAVITY / length ** (2 + moments) * (1 if title.startswith(forces[-1]) else 2)
                lines += [f"  Wave Heading (deg) : {(heading + 180) % 360 - 180:.0f}", "   I  Mod[Xh(I)]  Pha[Xh(I)]"]
                lines += [f"{i + 1:6}  {abs(force[i]):.7E}  {np.angle(force[i], deg=True):.5f}" for i in places]
    return "\n".join([*lines, " Wave period = zero     Wavenumber = infinite", *limit, ""]).encode()


def capytaine_variables(database):
    """Each with its dimensions."""
    dofs = [f"{database.bodies[mode.body].name}__{mode.name.title()}" for mode in database.modes]
    force, matrix = database.excitation.conj() * DENSITY, ("influenced_dof", "radiating_dof")
    masses = [database.bodies[mode.body].mass * DENSITY for mode in database.modes]
    return {
        **{name: ((name,), dofs) for name in matrix},
        "omega": (("omega",), database.frequency),
        "wave_direction": (("wave_direction",), database.heading),
        "complex": (("complex",), ["re", "im"]),
        "body": (("body",), [body.name for body in database.bodies]),
        "rho": ((), DENSITY),
        "g": ((), GRAVITY),
        "water_depth": ((), database.depth),
        "added_mass": (("omega", *matrix), database.added_mass * DENSITY),
        "radiation_damping": (("omega", *matrix[::-1]), database.damping.swapaxes(1, 2) * DENSITY),
        "excitation_force": (("complex", "omega", "wave_direction", matrix[0]), [force.real, force.imag]),
        "hydrostatic_stiffness": (matrix, database.stiffness * DENSITY),
        "inertia_matrix": (matrix, np.diag(masses)),
        "disp_mass": (("body",), [body.volume * DENSITY for body in database.bodies]),
        "rotation_center": (("body", "space_coordinate"), [body.centre for body in database.bodies]),
        "center_of_mass": (("body", "space_coordinate"), [body.centre_of_mass for body in database.bodies]),
    }


def classic_netcdf(variables):
    with netcdf_file(buffer := io.BytesIO(), "w") as file:
        for name, (dimensions, values) in variables.items():
            if (values := np.array(values)).dtype.kind == "U":
                values = values.astype("S")[..., None].view("S1")
                dimensions = (*dimensions, f"string{values.shape[-1]}")
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            file.createVariable(name, "c" if values.dtype.kind == "S" else "d", dimensions).data[...] = values
        file.flush()
        return buffer.getvalue()


def netcdf_4(variables):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for name, (_, values) in variables.items():
            file[name] = values
        for name, (dimensions, _) in variables.items():
            for axis, dimension in zip(file[name].dims, dimensions, strict=True):
                if dimension not in file:
                    file[dimension] = np.zeros(file[name].shape[dimensions.index(dimension)])
                if dimension != name:
                    file[dimension].make_scale()
                    axis.attach_scale(file[dimension])
    return buffer.getvalue()


def bemio(database, changes=()):
    """MATLAB's arrays have two dimensions at least, and reach HDF5 with their axes reversed."""
    frequency = database.frequency
    arrays = {
        "simulation_parameters/scaled": [[0.0]],
        "simulation_parameters/g": [[GRAVITY]],
        "simulation_parameters/rho": [[1000.0]],
        "simulation_parameters/w": frequency[:, None],
        "simulation_parameters/wave_dir": np.degrees(database.heading)[:, None],
        "simulation_parameters/water_depth": [[database.depth]] if database.depth < np.inf else np.bytes_("infinite"),
    }
    for number, body in enumerate(database.bodies):
        own = [place for place, mode in enumerate(database.modes) if mode.body == number]
        force = database.excitation[:, :, own].T / GRAVITY
        stiffness = database.stiffness[np.ix_(own, own)] / GRAVITY
        of_body = {
            "properties/name": np.bytes_(body.name),
            "properties/cg": np.array(body.centre)[:, None],
            "properties/disp_vol": [[body.volume]],
            "hydro_coeffs/linear_restoring_stiffness": stiffness.T if len(own) == 6 else stiffness[..., None],
            "hydro_coeffs/added_mass/all": database.added_mass[:, own].transpose(1, 2, 0),
            "hydro_coeffs/radiation_damping/all": database.damping[:, own].transpose(1, 2, 0) / frequency,
            "hydro_coeffs/excitation/re": force.real,
            "hydro_coeffs/excitation/im": force.imag,
        }
        arrays |= {f"body{number + 1}/{name}": values for name, values in of_body.items()}
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for name, values in (arrays | dict(changes)).items():
            file[name] = values
    return buffer.getvalue()


def table(database, sign=1):
    """`sign` is that of the exponent in the phase convention."""
    modes = [f"{database.bodies[mode.body].name},{mode.name}" for mode in database.modes]
    pairs = [(i, j, f"{one},{other}") for i, one in enumerate(modes) for j, other in enumerate(modes)]
    lines = ["quantity,omega,heading,body,mode,radiating_body,radiating_mode,value,phase"]
    constants = {"density": DENSITY, "depth": database.depth, "convention": "exp(iwt)" if sign > 0 else "exp(-iwt)"}
    lines += [f"{name},,,,,,,{value}," for name, value in constants.items()]
    for body in database.bodies:
        values = {"volume": body.volume, "mass": body.mass * DENSITY}
        for name in "centre", "centre_of_mass":
            values |= {f"{name}_{axis}": value for axis, value in zip("xyz", getattr(body, name), strict=True)}
        lines += [f"{name},,,{body.name},,,,{value}," for name, value in values.items()]
    lines += [f"stiffness,,,{pair},{database.stiffness[i, j] * DENSITY:.8g}," for i, j, pair in pairs]
    for at, omega in enumerate(database.frequency):
        for name in "added_mass", "damping":
            lines += [
                f"{name},{omega},,{pair},{getattr(database, name)[at, i, j] * DENSITY:.8g}," for i, j, pair in pairs
            ]
        for heading, forces in zip(np.degrees(database.heading), database.excitation[at] * DENSITY, strict=True):
            for mode, force in zip(modes, forces, strict=True):
                phase = sign * np.angle(force, deg=True)
                lines.append(f"excitation,{omega},{heading:g},{mode},,,{abs(force):.8g},{phase:.5f}")
    return "\n".join([*lines, ""]).encode()


TWO = invented()
HEAVES = only(invented(headings=[0]), [2, 8])
TABLES = ("frequency", "heading", "added_mass", "damping", "excitation", "stiffness")


def peaked(peaks, strengths):
    """Heave, pitch and yaw to 10 rad/s, each with most damping and force at its peak."""
    database = only(invented(1, headings=range(0, 360, 5), frequencies=500), [2, 4, 5])
    shape = np.exp(-(((frequency := database.frequency * 0.08)[:, None] / peaks - 1) ** 2))
    damping, force = (shape * strengths)[:, :, None] * np.eye(3), np.repeat(shape[:, None], 72, axis=1) + 0j
    return replace(database, frequency=frequency, damping=damping, excitation=force)
