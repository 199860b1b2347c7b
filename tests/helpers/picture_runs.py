"""Write run folders by hand, with shapes and potentials whose pictures can be predicted."""

import json

import numpy as np
import pyvista as pv

from helpers import cases
from sekerka._case.schema import on_record
from sekerka._output import vtk
from sekerka._output.snapshots import write_front


def circle(radius, centre=(0, 0), *, hole=False, stretch=1.0):
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False) * (1 if hole else -1)
    points = radius * np.column_stack([stretch * np.cos(angles), np.sin(angles) / stretch])
    return points + centre, np.column_stack([np.arange(48), np.roll(np.arange(48), -1)])


def sphere(radius, centre=(0, 0, 0), *, hole=False, stretch=1.0, level=2):
    mesh = pv.Icosphere(nsub=level)
    points = radius * np.array(mesh.points, dtype=float) * [stretch**2, 1 / stretch, 1 / stretch]
    return points + centre, mesh.regular_faces[:, ::-1] if hole else mesh.regular_faces


def ripening(times):
    """Particles whose mean radius has the cube 0.001 + 0.002 t, and a hole."""
    centres = [(x, y) for x in range(-3, 4, 2) for y in range(-3, 4, 2)]
    snapshots = {}
    for i, time in enumerate(times):
        radii = (0.001 + 0.002 * time) ** (1 / 3) * np.linspace(0.5, 1.5, 16 - 3 * i)
        snapshots[time] = [circle(r, c) for r, c in zip(radii, centres, strict=False)]
        snapshots[time].append(circle(0.01, centres[0], hole=True))
    return snapshots


def write_interface(path, bodies, scale=1.0):
    starts = np.cumsum([0] + [len(points) for points, _ in bodies])
    points = np.concatenate([points for points, _ in bodies]) * scale
    cells = np.concatenate(
        [cells + start for (_, cells), start in zip(bodies, starts[:-1], strict=True)]
    )
    dim = points.shape[1]
    padded = np.column_stack([np.full(len(cells), dim), cells]).ravel()
    kind = "lines" if dim == 2 else "faces"
    mesh = pv.PolyData(np.pad(points, ((0, 0), (0, 3 - dim))), **{kind: padded})
    mesh["component"] = np.repeat(np.arange(len(bodies)), np.diff(starts))
    mesh.save(path)


def write_bulk(path, dim, scale):
    """u = x + 2 y + 3 z on the box from -4 to 4, in units of `scale`."""
    shape, origin = ((9, 9, 1), (-4, -4, 0)) if dim == 2 else ((9, 9, 9), (-4, -4, -4))
    mesh = pv.ImageData(dimensions=shape, origin=origin).triangulate()
    mesh["u"] = mesh.points @ [1.0, 2.0, 3.0]
    mesh.points = np.array(mesh.points, dtype=float) * scale
    mesh.save(path)


def write_run(folder, snapshots, *, scale=1.0, bulk=True, status="finished"):
    """`snapshots` maps times to lists of (points, cells)."""
    folder.mkdir(parents=True, exist_ok=True)
    dim = snapshots[0][0][0].shape[1]
    history = ["step,time,energy,volume,volume_loss,free_energy,area"]
    particles = ["step,time,component,volume,radius"]
    listed = {"interface": [], "bulk": []}
    for step, (time, bodies) in enumerate(snapshots.items()):
        time *= scale**3
        edges = np.concatenate([np.diff(scale * p[c], axis=1) for p, c in bodies])
        area = np.sqrt(np.linalg.det(edges @ edges.swapaxes(1, 2))).sum() / (dim - 1)
        history.append(f"{step},{time},{1 + 0.5**step},1,0,{1 + 0.5**step},{area}")
        for label, (points, cells) in enumerate(bodies):
            centred = (points - points.mean(axis=0)) * scale
            volume = np.linalg.det(centred[cells]).sum() / (-2 if dim == 2 else 6)
            radius = np.linalg.norm(centred, axis=1).mean()
            particles.append(f"{step},{time},{label},{volume},{radius}")
        write_interface(folder / f"interface_{step}.vtp", bodies, scale)
        listed["interface"].append((time, f"interface_{step}.vtp"))
        if bulk and step:
            write_bulk(folder / f"bulk_{step}.vtu", dim, scale)
            listed["bulk"].append((time, f"bulk_{step}.vtu"))
    for name, entries in listed.items():
        rows = "".join(f'<DataSet timestep="{time}" file="{file}"/>' for time, file in entries)
        text = f'<VTKFile type="Collection"><Collection>{rows}</Collection></VTKFile>'
        (folder / f"{name}.pvd").write_text(text)
    (folder / "history.csv").write_text("\n".join(history) + "\n")
    (folder / "particles.csv").write_text("\n".join(particles) + "\n")
    case = {"domain": {"box": [[-4 * scale] * dim, [4 * scale] * dim]}}
    (folder / "summary.json").write_text(json.dumps({"status": status, "case": case}))
    return folder


def write_walled_run(folder, interface, **tables):
    """Step 0 of a case whose front has a box."""
    problem = cases.problem(interface, **tables)
    front = problem.front
    folder.mkdir(exist_ok=True)
    write_front(folder / "first.vtp", front, {}, 0.0)
    vtk.write_pvd(folder / "interface.pvd", [(0.0, "first.vtp")])
    (folder / "history.csv").write_text(f"time,energy,volume,volume_loss\n0,1,{front.volume},0\n")
    rows = zip(front.identities, front.volumes, front.volume_radii, 1 * front.on_wall, strict=True)
    lines = ["time,component,volume,radius,on_wall", *("0,{},{},{},{}".format(*r) for r in rows)]
    (folder / "particles.csv").write_text("\n".join(lines) + "\n")
    summary = {"case": on_record(problem.case), "image": problem.image}
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder
