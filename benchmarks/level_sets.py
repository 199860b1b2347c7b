"""Interfaces as the zero sets of fields on a grid over (−4, 4)^d, written as a user would."""

from pathlib import Path

import numpy as np

POINTS = {2: 41, 3: 17}


def grid(dim: int) -> np.ndarray:
    return np.array(np.meshgrid(*[np.linspace(-4, 4, POINTS[dim])] * dim, indexing="ij"))


def noise(
    rng: np.random.Generator, dim: int, wavelength: float, fraction: float, reach: float = 2.5
) -> np.ndarray:
    """Smoothed noise that is positive on this share of the middle, and negative beyond `reach`."""
    count = POINTS[dim]
    waves = np.meshgrid(*[np.fft.fftfreq(count, 8 / count) * wavelength] * dim, indexing="ij")
    spectrum = np.exp(-(((np.linalg.norm(waves, axis=0) - 1) / 0.45) ** 2))
    field = np.fft.ifftn(spectrum * np.fft.fftn(rng.normal(size=[count] * dim))).real
    field = (field - np.quantile(field, 1 - fraction)) / field.std()
    distance = (grid(dim) ** 4).sum(axis=0) ** 0.25
    return field - 8 * np.maximum(distance - reach, 0) ** 2


def is_near_a_saddle(field: np.ndarray, margin: float, *, growing: bool) -> bool:
    """Whether a neck breaks if the level rises by the margin, or a gap closes if it falls."""
    if growing:
        return euler_number(field > -2 * margin) != euler_number(field > 0)
    return euler_number(field > margin) > euler_number(field > 0)


def euler_number(solid: np.ndarray) -> int:
    """Grid points, less edges, plus faces, less cubes."""
    parts = [(1, solid)]
    for _ in range(solid.ndim):
        parts += [(-sign, part[1:] & part[:-1]) for sign, part in parts]
        parts = [(sign, np.moveaxis(part, 0, -1)) for sign, part in parts]
    return sum(sign * int(part.sum()) for sign, part in parts)


def write_level_set(path: Path, field: np.ndarray) -> None:
    """A table of loops in 2d, and a mesh from marching cubes in 3d."""
    if field.ndim == 2:
        from contourpy import contour_generator

        loops = contour_generator(*grid(2), field).lines(0.0)
        rows = [np.column_stack([np.full(len(loop), k), loop]) for k, loop in enumerate(loops)]
        np.savetxt(path, np.vstack(rows), "%.17g", ",", header="loop,x,y", comments="")
    else:
        import pyvista

        spacing = [8 / (len(field) - 1)] * 3
        image = pyvista.ImageData(dimensions=field.shape, spacing=spacing, origin=[-4] * 3)
        image.contour([0.0], field.ravel(order="F")).save(path)
