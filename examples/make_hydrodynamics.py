"""Makes the examples' `.nc` files with Capytaine. Copy the one that is like your device."""

import logging
import sys
from pathlib import Path

import capytaine as cpt
import numpy as np
import xarray


def solve(name: str, body: cpt.FloatingBody, depth: float, frequencies: np.ndarray) -> None:
    """`frequencies` are in rad/s. Names on the command line choose the files to make."""
    if name in sys.argv[1:] or not sys.argv[1:]:
        cases = {"omega": frequencies, "wave_direction": [0.0], "radiating_dof": list(body.dofs)}
        cases |= {"water_depth": depth, "rho": 1025.0}
        hydrostatics = body.center_of_mass is not None
        results = cpt.BEMSolver().fill_dataset(xarray.Dataset(coords=cases), body, hydrostatics=hydrostatics)
        cpt.export_dataset(Path(__file__).with_name(f"{name}.nc"), results)


def up_to(highest: float) -> np.ndarray:
    return np.linspace(0.05, 1, 40) * highest


# A mode gives how far each panel moves, for a metre or a radian.
def sliding(mesh: cpt.Mesh, axis: list[float]) -> np.ndarray:
    return np.tile(np.array(axis, float), (mesh.nb_faces, 1))


def turning(mesh: cpt.Mesh, height: float, axis: tuple[float, ...] = (0, 1, 0)) -> np.ndarray:
    """About an axis at this height under the origin; by default, one across the waves."""
    return np.cross(axis, mesh.faces_centers - [0, 0, height])


def piston(mesh: cpt.Mesh, patch: np.ndarray) -> np.ndarray:
    """A water column lifts its patch of the bottom."""
    return sliding(mesh, [0, 0, 1]) * (patch & (mesh.faces_normals[:, 2] < -0.9))[:, None]


logging.getLogger("capytaine").setLevel(logging.ERROR)

# An upright cylinder, 6 m wide, with a draft of 2 m.
buoy = cpt.mesh_vertical_cylinder(length=4, radius=3, resolution=(6, 32, 12)).immersed_part()
solve("buoy", cpt.FloatingBody(buoy, {"Heave": sliding(buoy, [0, 0, 1])}), 40, up_to(2.7))

# A flap, 12 m wide and 1.5 m thick, hinged 9 m down in 10 m of water.
flap = cpt.mesh_parallelepiped(size=(1.5, 12, 10), center=(0, 0, -4), resolution=(3, 20, 20)).immersed_part()
solve("flap", cpt.FloatingBody(flap, {"Pitch": turning(flap, -9)}), 10, up_to(4.0))

# Two floats, each 15 by 5 m with a draft of 1.2 m, that fold about their hinge. Their common centre stays still.
raft = cpt.mesh_parallelepiped(size=(30, 5, 2.4), resolution=(40, 8, 4)).immersed_part()
folding = -np.sign(raft.faces_centers[:, :1]) * turning(raft, 0) / 2 - [0, 0, 3.75]
solve("hinge", cpt.FloatingBody(raft, {"Hinge": folding}), 40, up_to(2.8))

# An upright cylinder, 8 m wide, with a draft of 3 m, in all six modes. It is round, so one heading serves for all.
centre = (0, 0, -1.8)
hull = cpt.mesh_vertical_cylinder(length=6, radius=4, resolution=(6, 48, 12)).immersed_part()
body = cpt.FloatingBody(hull, cpt.rigid_body_dofs(rotation_center=centre), center_of_mass=centre, mass=137.7e3)
solve("moored-buoy", body, 40, np.linspace(0.1, 2.32, 38))

# A cylinder, 12 m wide, with a draft of 4 m and a well of 6 m in its middle.
hull = cpt.mesh_vertical_cylinder(length=8, radius=6, resolution=(6, 32, 10)).immersed_part()
modes = {name: sliding(hull, axis) for name, axis in zip(("Surge", "Sway", "Heave"), np.eye(3), strict=True)}
modes |= {name: turning(hull, -2.5, axis) for name, axis in zip(("Roll", "Pitch", "Yaw"), np.eye(3), strict=True)}
modes["Level"] = piston(hull, np.hypot(*hull.faces_centers[:, :2].T) < 3)
solve("moored-column", cpt.FloatingBody(hull, modes), 50, up_to(2.0))

# A barge of Kaimei's size, 80 by 12 m with a draft of 2 m, head to the waves. It has four wells of 14 by 9 m.
hull = cpt.mesh_parallelepiped(size=(80, 12, 4), resolution=(40, 8, 2)).immersed_part()
x, y, _ = hull.faces_centers.T
modes = {"Surge": sliding(hull, [1, 0, 0]), "Heave": sliding(hull, [0, 0, 1]), "Pitch": turning(hull, 0)}
for number, middle in enumerate((-29, -11, 11, 29), 1):
    modes[f"Level_{number}"] = piston(hull, (abs(x - middle) < 7) & (abs(y) < 4.5))
solve("moored-kaimei", cpt.FloatingBody(hull, modes), 40, np.linspace(0.1, 1, 40) * 2.0)
