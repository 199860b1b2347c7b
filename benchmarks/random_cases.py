"""The seeded cases of `survival.py`.

A case is a level set of smoothed noise, on a small mesh, with the default steps. A third are
anisotropic, a quarter are of order 2, a quarter grow from a held wall, and an eighth melt.

Few level sets would meet with a cut soon, so a seed draws fields until the level is near a saddle.

With `--fill` the noise fills the box, and meets it at angles from 30 to 150 degrees: all alike, or
each side's own. A fifth have unequal conductivities, and an eighth grow from a held side. Their
mesh is coarse unless asked otherwise, as that makes many more cuts in a given time.

With `--pores` the case is an image like that of a sandstone, and all else is left to the defaults.

With `--heat` several seeds, round or with corners, grow or melt with a heat capacity, in any units
and on the default mesh. They are so close that they meet, or that the smallest dissolve.

With `--periodic` the case is an image of noise that continues across its edges, or in a fifth of
them random particles, on the default mesh. A quarter have walls along one axis. Some have kinetics,
unequal conductivities or heat. With `--surface` they diffuse along the interface, in three quarters
with no bulk, and half have walls all round.

With `--scaffold` the case is an image of three phases, at an angle from 45 to 140 degrees, on the
default mesh. Half diffuse along the interface, a quarter through the bulk, and the others by both
or through one phase. A third are periodic.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from level_sets import grid, is_near_a_saddle, noise, write_level_set
from sekerka import Case, State
from sekerka._geometry.domain import BOX_SIDES

SMALL_MESH = {2: 128, 3: 32}
WAVELENGTH = {2: 1.5, 3: 4.0}
REACH = {2: 1.5, 3: 2.2}
NEAR_A_SADDLE = {2: 0.1, 3: 0.1}  # in standard deviations of the field
END = {2: 0.005, 3: 0.025}
DRIVE, END_IF_DRIVEN = {2: 60, 3: 20}, {2: 0.02, 3: 0.04}
FILLED_HALF, FILLED_WAVELENGTH = {2: 2.3, 3: 1.8}, {2: 1.6, 3: 3.5}
FILLED_FINE, FILLED_END = {2: 28, 3: 8}, {2: 0.08, 3: 0.25}
FILLED_END_IF_DRIVEN = 0.08  # few tips reach the held side so soon
WRAPPED_SIDE, WRAPPED_END = {2: 48, 3: 20}, {2: 60, 3: 8}
POROUS_SIDE, GRAIN, POROUS_END = 48, 5.5, 1.0  # in voxels


def random_case(dim: int, seed: int, folder: Path) -> Case:
    rng = np.random.default_rng([dim, seed])
    path = folder / ("shape.csv" if dim == 2 else "shape.ply")
    tables: dict[str, Any] = {
        "domain": {"box": [[-4] * dim, [4] * dim], "fine": SMALL_MESH[dim]},
        "interface": [{"file": str(path)}],
        "time": {"end": END[dim]},
    }
    tables |= variety(rng, dim, seed, dim)
    if seed % 8 in (3, 5, 6):
        # Kinetics let the drive reach into gaps, which diffusion alone would leave open.
        value = (1 if seed % 8 == 5 else -1) * DRIVE[dim] * rng.uniform(1, 1.5)
        tables |= {"boundary": {"value": value}, "material": {"kinetic": 5.0}}
        tables["time"] = {"end": END_IF_DRIVEN[dim]}
    case = Case.from_dict(tables)
    while True:
        field = noise(rng, dim, WAVELENGTH[dim], rng.uniform(0.35, 0.6), REACH[dim])
        if is_near_a_saddle(field, NEAR_A_SADDLE[dim], growing=seed % 8 in (3, 6)):
            write_level_set(path, field)
            return case


def filling_case(dim: int, seed: int, folder: Path, default_mesh: bool = False) -> Case:
    rng = np.random.default_rng([dim, seed, 1])
    path, half = folder / ("shape.csv" if dim == 2 else "shape.ply"), FILLED_HALF[dim]
    field = noise(rng, dim, FILLED_WAVELENGTH[dim], rng.uniform(0.3, 0.7), reach=np.inf)
    field[abs(grid(dim)).max(axis=0) > 3.9] = -1  # closes the shape, well outside the box
    angles = dict(zip(BOX_SIDES, rng.uniform(30, 150, 2 * dim).tolist(), strict=False))
    tables: dict[str, Any] = {
        "domain": {"box": [[-half] * dim, [half] * dim]},
        "interface": [{"file": str(path)}],
        "boundary": {
            "contact_angle": (90, angles["xmin"], angles["xmin"], angles, angles)[seed % 5]
        },
        "time": {"end": FILLED_END[dim] / (5 if default_mesh else 1)},
    }
    tables["domain"] |= {} if default_mesh else {"fine": FILLED_FINE[dim]}
    tables |= variety(rng, dim, seed, 1.0)
    grows = seed % 8 == 3
    if seed % 5 == seed // 5 % 5:
        key = "conductivity_inside" if grows or seed // 5 % 2 else "conductivity_outside"
        tables["material"] = {"conductivity": 1, key: (0, 0.1, 10)[seed // 5 % 3]}
    if grows:
        tables["time"]["end"] = min(tables["time"]["end"], FILLED_END_IF_DRIVEN)
        field -= 8 * np.maximum(grid(dim)[0] - 0.1 * half, 0) ** 2  # keeps clear of that side
        tables["boundary"] |= {"value": -rng.uniform(2, 3), "on": "xmax"}
        angles.pop("xmax")
    write_level_set(path, field)
    return Case.from_dict(tables)


def is_at_held_side(case: Case, state: State) -> bool:
    """Within a cell of it. There a filling case is done, as no run goes on once it touches.

    With a small contact angle that comes early: the phase creeps along the box's edges.
    """
    is_held = held_value(case) is not None and case.boundary.on == ("xmax",)
    return is_held and state.points[:, 0].max() > case.domain.box[1][0] - state.h_f


def porous_case(seed: int, folder: Path) -> Case:
    """The pores between rough grains that overlap: a fifth of the voxels, with thin throats."""
    rng, side = np.random.default_rng([3, seed, 2]), POROUS_SIDE
    centres = rng.uniform(-GRAIN, side + GRAIN, (round(((side + 2 * GRAIN) / GRAIN) ** 3), 3))
    depths = KDTree(centres).query(np.indices([side] * 3).reshape(3, -1).T)[0].reshape([side] * 3)
    roughness = gaussian_filter(rng.normal(size=depths.shape), 1)
    depths += 0.3 * roughness / roughness.std()
    np.save(path := folder / "pores.npy", (depths > np.quantile(depths, 0.8)).astype(np.uint8))
    return Case.from_dict({"interface": {"file": str(path)}, "time": {"end": POROUS_END}})


def wrapped_case(dim: int, seed: int, folder: Path, along_surface: bool) -> Case:
    rng, side = np.random.default_rng([dim, seed, 4, along_surface]), WRAPPED_SIDE[dim]
    field = gaussian_filter(rng.normal(size=[side] * dim), rng.uniform(2, 3), mode="wrap")
    np.save(path := folder / "noise.npy", field > np.quantile(field, rng.uniform(0.35, 0.7)))
    tables: dict[str, Any] = {
        "domain": {"periodic": ["x", "y"][: dim - 1] if seed % 4 == 3 else True},
        "interface": {"file": str(path)},
        "material": {"kinetic": 3.0 * (seed % 7 == 2)},
        "time": {"end": WRAPPED_END[dim] * (1 + 2 * along_surface)},
    } | variety(rng, dim, seed, dim)
    if along_surface:
        tables["domain"]["periodic"] = seed % 2 == 0
        tables["material"] = {"surface_diffusion": 1, "conductivity": 0.3 * (seed % 4 == 1)}
    elif seed % 5 == 4:
        tables["domain"]["box"] = [[0] * dim, [side] * dim]
        tables["interface"] = {"shape": "random_particles", "seed": seed, "count": 20}
        tables["interface"]["fraction"] = rng.uniform(0.5, 1) * (0.45, 0.28)[dim - 2]
    elif seed % 10 == 1:
        tables["material"] |= {"conductivity": 1, "conductivity_inside": (0, 4)[seed // 10 % 2]}
    elif seed % 10 == 5:
        tables["material"]["heat_capacity"], tables["initial"] = 1, {"value": -0.1}
    if tables["domain"]["periodic"] is not True:
        tables["boundary"] = {"contact_angle": rng.uniform(50, 130)}
    if seed % 8 != 2:
        tables.pop("scheme", None)
    return Case.from_dict(tables)


def three_phase_case(dim: int, seed: int, folder: Path) -> Case:
    rng, side = np.random.default_rng([dim, seed, 5]), WRAPPED_SIDE[dim]
    width, shares = rng.uniform(2, 3), rng.uniform([0.25, 0.3], [0.45, 0.55])
    solid, metal = (
        gaussian_filter(rng.normal(size=[side] * dim), width, mode="wrap") for _ in "ab"
    )
    labels = np.where(
        solid < np.quantile(solid, shares[0]), 2, metal < np.quantile(metal, shares[1])
    )
    np.save(path := folder / "phases.npy", labels.astype(np.uint8))
    others = (
        {"surface_diffusion": 1},
        {"conductivity_inside": 0},
        {"conductivity_inside": 5, "conductivity": 1},
    )
    along = {"surface_diffusion": 1, "conductivity": 0}
    return Case(
        domain={"periodic": seed % 3 == 2},
        interface={"file": str(path), "phase": 1},
        scaffold={"phase": 2, "contact_angle": rng.uniform(45, 140)},
        material=(along, {}, along, others[seed // 4 % 3])[seed % 4],
        time={"end": WRAPPED_END[dim]},
    )


def freezing_case(dim: int, seed: int) -> Case:
    rng = np.random.default_rng([dim, seed, 3])
    length, heat, time = 10 ** rng.uniform(-6, 2, 3)  # the units of d₀, of u and of d₀² / D
    radii = rng.uniform(7, 12, 5 - dim + seed % 2)
    places = np.cumsum(radii) * 2 - radii + np.cumsum(rng.uniform(3, 7, len(radii)))
    bodies: list[dict[str, Any]] = []
    for k, radius in enumerate(radii * length):
        centre = [places[k] * length, *rng.uniform(-3, 3, dim - 1) * length]
        shape = {"shape": ("circle", "sphere")[dim - 2], "radius": radius}
        if k == 1:
            shape = {"shape": "ellipsoid", "size": [2 * radius, 1.4 * radius, 1.7 * radius]}
        if k == 1 and dim == 2:
            corners = centre + radius * np.array([[-1, -1], [1, -0.6], [1, 0.6], [-1, 1]])
            bodies.append({"shape": "polygon", "corners": corners.tolist()})
        else:
            bodies.append(shape | {"center": centre})
    value = 0.1 if seed % 8 == 5 else -rng.uniform(0.15, 0.6) - 0.7 * (seed % 8 == 1)
    conductivity = length**2 / time / heat
    material = {"heat_capacity": 1 / heat, "surface_tension": heat * length}
    material |= {
        "conductivity": conductivity,
        "kinetic": (seed % 4 == 1) * 5 * heat * time / length,
    }
    if seed % 5 == 0:
        material["conductivity_inside"] = conductivity * (0.01, 0.3, 4)[seed // 5 % 3]
    box = np.array([[0, *[-12] * (dim - 1)], [places[-1] + 60, *[60] * (dim - 1)]])
    tables: dict[str, Any] = {
        "domain": {"box": (box * length).tolist()},
        "interface": bodies,
        "boundary": {"contact_angle": rng.uniform(60, 120)},
        "material": material,
        "initial": {"value": value * heat} | ({"value_inside": 0} if seed % 2 else {}),
        "time": {"end": time * (15 if value > 0 else {2: 200, 3: 60}[dim])},
    }
    tables |= variety(rng, dim, seed, dim)
    if seed % 3 == 0:
        turn = {"rotation": rng.uniform(0, 90)} | (
            {"axis": rng.normal(size=3).tolist()} if dim == 3 else {}
        )
        tables["anisotropy"] = {"preset": "harmonic", "strength": rng.uniform(-0.03, 0.065), **turn}
    if seed % 7 == 3:
        tables["boundary"] |= {"value": -0.7 * heat, "on": "xmax"}
    return Case.from_dict(tables)


def variety(rng: np.random.Generator, dim: int, seed: int, divisor: float) -> dict[str, Any]:
    """A third are turned cubic crystals, and a quarter are of order 2."""
    tables: dict[str, Any] = {"scheme": {"order": 2}} if seed % 4 == 2 else {}
    if seed % 3 == 1:
        axes, flatness = np.linalg.qr(rng.normal(size=(dim, dim))).Q, rng.uniform(0.1, 0.5)
        matrices = [flatness**2 * np.eye(dim) + (1 - flatness**2) * np.outer(a, a) for a in axes]
        tables["anisotropy"] = {"matrices": (np.array(matrices) / divisor).tolist()}
    return tables


def held_value(case: Case) -> float | None:
    return case.boundary.value if case.boundary else None


def traits(case: Case) -> str:
    found = {
        "anisotropic": case.anisotropy is not None,
        "order 2": case.scheme.order == 2,
        "growing": (held_value(case) or 0) < 0,
        "melting": (held_value(case) or 0) > 0
        or (case.initial is not None and case.initial.value > 0),
        "periodic": bool(case.domain.periodic),
        "along the surface": case.material.surface_diffusion > 0,
        "kinetic": held_value(case) is None and case.material.kinetic > 0,
        "unequal": (case.material.conductivity_inside, case.material.conductivity_outside)
        != (None, None),
    }
    return ", ".join(name for name, has_it in found.items() if has_it)
