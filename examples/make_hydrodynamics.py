"""Makes `buoy.nc`, `flap.nc`, `hinge.nc` and `moored-buoy.nc` with Capytaine. Copy the one that is like your device."""

import logging
from pathlib import Path

import capytaine as cpt
import numpy as np
import xarray


def solve(name: str, mesh: cpt.Mesh, modes: dict[str, np.ndarray], depth: float, highest: float) -> None:
    """`modes` give how far each panel moves, for a metre or a radian. `highest` is in rad/s."""
    cases = {"omega": np.linspace(0.05, 1, 40) * highest, "wave_direction": [0.0], "radiating_dof": list(modes)}
    cases |= {"water_depth": depth, "rho": 1025.0}
    results = cpt.BEMSolver().fill_dataset(
        xarray.Dataset(coords=cases), cpt.FloatingBody(mesh, modes), hydrostatics=False
    )
    cpt.export_dataset(Path(__file__).with_name(f"{name}.nc"), results)


def turning(mesh: cpt.Mesh, height: float) -> np.ndarray:
    """About an axis across the waves, at this height under the origin."""
    return np.cross([0, 1, 0], mesh.faces_centers - [0, 0, height])


logging.getLogger("capytaine").setLevel(logging.ERROR)

# An upright cylinder, 6 m wide, with a draft of 2 m.
buoy = cpt.mesh_vertical_cylinder(length=4, radius=3, resolution=(6, 32, 12)).immersed_part()
solve("buoy", buoy, {"Heave": np.tile([0.0, 0, 1], (buoy.nb_faces, 1))}, depth=40, highest=2.7)

# A flap, 12 m wide and 1.5 m thick, hinged 9 m down in 10 m of water.
flap = cpt.mesh_parallelepiped(size=(1.5, 12, 10), center=(0, 0, -4), resolution=(3, 20, 20)).immersed_part()
solve("flap", flap, {"Pitch": turning(flap, -9)}, depth=10, highest=4.0)

# Two floats, each 15 by 5 m with a draft of 1.2 m, that fold about their hinge. Their common centre stays still.
raft = cpt.mesh_parallelepiped(size=(30, 5, 2.4), resolution=(40, 8, 4)).immersed_part()
x = raft.faces_centers[:, :1]
solve("hinge", raft, {"Hinge": -np.sign(x) * turning(raft, 0) / 2 - [0, 0, 3.75]}, depth=40, highest=2.8)

# An upright cylinder, 8 m wide, with a draft of 3 m, in all six modes. It is round, so one heading serves for all.
centre = (0, 0, -1.8)
hull = cpt.mesh_vertical_cylinder(length=6, radius=4, resolution=(6, 48, 12)).immersed_part()
body = cpt.FloatingBody(hull, cpt.rigid_body_dofs(rotation_center=centre), center_of_mass=centre, mass=137.7e3)
cases = {"omega": np.linspace(0.1, 2.5, 41), "wave_direction": [0.0], "radiating_dof": list(body.dofs)}
results = cpt.BEMSolver().fill_dataset(xarray.Dataset(coords=cases | {"water_depth": 40.0, "rho": 1025.0}), body)
cpt.export_dataset(Path(__file__).with_name("moored-buoy.nc"), results)
