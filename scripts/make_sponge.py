"""Write demos/sponge.vti: smoothed noise within a ball, as the field `phi` on a grid."""

import sys
from pathlib import Path

import numpy as np
import pyvista
from scipy.ndimage import gaussian_filter

COUNT, RADIUS, SEED = 29, 3.2, 0


def sponge(seed: int) -> np.ndarray:
    axis = np.linspace(-4, 4, COUNT)
    distance = np.linalg.norm(np.meshgrid(axis, axis, axis), axis=0)
    field = np.random.default_rng(seed).normal(size=distance.shape)
    for _ in range(3):  # band pass and saturate, which leaves struts of about one thickness
        field = gaussian_filter(field, 1.2, mode="wrap") - gaussian_filter(field, 1.6, mode="wrap")
        field = np.tanh(2 * field / field.std())
    return gaussian_filter(np.minimum(field - 0.1, np.tanh(4 * (RADIUS - distance))), 0.9)


def write(path: Path, seed: int = SEED) -> None:
    image = pyvista.ImageData(
        dimensions=[COUNT] * 3, spacing=[8 / (COUNT - 1)] * 3, origin=[-4] * 3
    )
    image["phi"] = np.round(100 * sponge(seed)).astype(np.int8).ravel()
    image.save(path)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "demos" / "sponge.vti")
