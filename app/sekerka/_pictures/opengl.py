"""The child process that renders with PyVista: `opengl.py COUNT WIDTH HEIGHT`.

It turns the scenes 0.npz, 1.npz, ... in its working directory into the images 0.npy, 1.npy, ...
It imports nothing of Sekerka, which keeps Numba's LLVM apart from Mesa's.
"""

import sys
from typing import Any

import numpy as np
import pyvista

OVERSAMPLING = 2
# Directions are in the view's axes: right, up, and towards the viewer.
LIGHTS = (((-0.4, 0.78, 0.52), 0.54), ((0.8, -0.1, 0.5), 0.14), ((0.0, 0.0, 1.0), 0.17))
AMBIENT = 0.38
SPECULAR = 0.4
SHININESS = 24


def main(count: int, width: int, height: int) -> None:
    size = [OVERSAMPLING * width, OVERSAMPLING * height]
    plotter = pyvista.Plotter(off_screen=True, window_size=size, lighting="none")
    plotter.disable_anti_aliasing()
    plotter.enable_parallel_projection()
    for direction, intensity in LIGHTS:
        plotter.add_light(pyvista.Light(position=direction, intensity=intensity))
    for i in range(count):
        scene = np.load(f"{i}.npz")
        points = scene["corners"].reshape(-1, 3)
        meshed = len(scene["corners"]) - int(scene["flat"])
        _add(plotter, "interface", scene, slice(meshed), float(scene["mesh_opacity"]))
        _add(plotter, "sides", scene, slice(meshed, None), 0.0)
        centre = (width / 2, height / 2)
        eye = (*centre, points[:, 2].max() + 20 * max(width, height))
        plotter.camera_position = [eye, (*centre, points[:, 2].min()), (0, 1, 0)]
        plotter.camera.parallel_scale = height / 2
        plotter.reset_camera_clipping_range()
        plotter.render()
        np.save(f"{i}.npy", plotter.screenshot(transparent_background=True))
    plotter.close()


def _add(plotter: Any, name: str, scene: Any, part: slice, opacity: float) -> None:
    """Some of the scene's triangles, in place of the last of this name."""
    plotter.remove_actor(name)
    if not len(points := scene["corners"][part].reshape(-1, 3)):
        return
    mesh = pyvista.PolyData.from_regular_faces(points, np.arange(len(points)).reshape(-1, 3))
    mesh.point_data.active_normals = scene["normals"][part].reshape(-1, 3)
    mesh.point_data["colours"] = (scene["colours"][part].repeat(3, axis=0) * 255).astype(np.uint8)
    surface = plotter.add_mesh(
        mesh,
        name=name,
        scalars="colours",
        rgb=True,
        show_edges=opacity > 0,
        edge_color="black",
        edge_opacity=opacity,
        line_width=1.4,
        ambient=AMBIENT,
        diffuse=1,
        specular=SPECULAR,
        specular_power=SHININESS,
    )
    surface.prop.interpolation = "phong"


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
