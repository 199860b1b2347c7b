"""Write the demos' images, which are made up: micrograph.png, tomogram.tif and cermet.tif."""

from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from scipy.ndimage import gaussian_filter

DEMOS = Path(__file__).parents[1] / "demos"
SEED = 4


def micrograph(rows: int = 144, columns: int = 192) -> Image.Image:
    """Lumpy precipitates painted blue on a grey matrix, with a few stray pixels."""
    random = np.random.default_rng(SEED)
    bodies: list[tuple[complex, float]] = []
    for radius in np.sort(random.lognormal(np.log(9), 0.25, 34))[::-1]:
        for _ in range(200):
            centre = complex(*random.uniform(0, [columns, rows]))
            rooms = min(centre.real, columns - centre.real), min(centre.imag, rows - centre.imag)
            grazes = min(rooms) > 0.5 * radius or max(rooms) < 1.2 * radius + 4
            is_apart = all(abs(centre - other) > 1.1 * (radius + r) + 5 for other, r in bodies)
            if is_apart and not (grazes and min(rooms) < 1.2 * radius + 4):
                bodies.append((centre, radius))
                break
    places = np.arange(columns) + 1j * np.arange(rows)[:, None]
    is_in = random.random((rows, columns)) < 2e-4
    for centre, radius in bodies:
        angles, turns = np.angle(places - centre), random.uniform(0, 2 * np.pi, 2)
        lumps = 0.08 * np.cos(2 * angles + turns[0]) + 0.06 * np.cos(4 * angles + turns[1])
        is_in |= np.abs(places - centre) < radius * (1 + lumps)
    noise = gaussian_filter(random.normal(size=(rows, columns)), 3)
    grey = np.round(15 + noise / noise.std()).astype(np.uint8) * 10
    return Image.fromarray(np.where(is_in[..., None], np.uint8([0, 0, 255]), grey[..., None]))


def tomogram(side: int = 32) -> np.ndarray:
    """A piece of a porous solid: noise of one wavelength, cut at its 40th percentile."""
    noise = np.random.default_rng(SEED).normal(size=(side,) * 3)
    waves = np.linalg.norm(np.meshgrid(*[np.fft.fftfreq(side)] * 3), axis=0)
    field = np.fft.ifftn(np.fft.fftn(noise) * np.exp(-(((22 * waves - 1) / 0.2) ** 2))).real
    return np.uint8(255) * (field < np.percentile(field, 40))


def cermet(side: int = 40) -> np.ndarray:
    """Sintered grains of a ceramic (2) and of a metal (1), with pores (0) between them."""
    random, places = np.random.default_rng(SEED), np.indices((side,) * 3).T + 0.5
    centres = np.indices((4, 4, 4)).reshape(3, -1).T * side / 3 + random.normal(0, 2, (64, 3))
    radii, is_metal = random.uniform(6.5, 8.5, 64), random.random(64) < 0.5
    depths = np.array(
        [r - np.linalg.norm(places - c, axis=-1) for c, r in zip(centres, radii, strict=True)]
    )
    solid, ceramic = (gaussian_filter(x.max(axis=0), 1) for x in (depths, depths[~is_metal]))
    return np.where(ceramic > 0, 2, solid > 0).astype(np.uint8)


if __name__ == "__main__":
    micrograph().save(DEMOS / "micrograph.png", optimize=True)
    tifffile.imwrite(DEMOS / "tomogram.tif", tomogram(), compression="zlib")
    tifffile.imwrite(DEMOS / "cermet.tif", cermet(), compression="zlib")
