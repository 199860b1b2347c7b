"""Turn scenes into images: by PyVista where OpenGL works, else by Matplotlib."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from sekerka._geometry.points import unit
from sekerka._pictures import opengl
from sekerka._pictures.opengl import (
    AMBIENT,
    LIGHTS,
    OVERSAMPLING,
    SHININESS,
    SPECULAR,
)
from sekerka._pictures.raster import rasterise
from sekerka._pictures.scene import Scene


def render(scenes: Sequence[Scene], pixels: tuple[int, int]) -> list[Image.Image]:
    """RGBA images with a transparent background."""
    return with_opengl(scenes, pixels) or [with_matplotlib(scene, pixels) for scene in scenes]


def with_opengl(scenes: Sequence[Scene], pixels: tuple[int, int]) -> list[Image.Image] | None:
    """Render in a child process, because VTK crashes where it finds no OpenGL."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for i, scene in enumerate(scenes):
            np.savez(folder / f"{i}.npz", **vars(scene))
        # With OSMesa alone installed, the search for a kind of window crashes before it gets there.
        for settings in ({}, {"VTK_DEFAULT_OPENGL_WINDOW": "vtkOSOpenGLRenderWindow"}):
            if images := _run_child(folder, len(scenes), pixels, settings):
                return images
    return None


def _run_child(
    folder: Path, count: int, pixels: tuple[int, int], settings: dict[str, str]
) -> list[Image.Image] | None:
    try:
        subprocess.run(
            [sys.executable, "-P", opengl.__file__, *map(str, (count, *pixels))],
            cwd=folder,
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=60 + 10 * count,
            check=True,
        )
    except subprocess.SubprocessError:
        return None
    images = [_reduced(np.load(folder / f"{i}.npy")) for i in range(count)]
    # A broken driver may also draw nothing at all, or ignore the size of the window.
    return images if all(image.getbbox() and image.size == pixels for image in images) else None


def with_matplotlib(scene: Scene, pixels: tuple[int, int]) -> Image.Image:
    """Paint the triangles from back to front, and light each pixel as OpenGL would."""
    order = np.argsort(scene.corners[..., 2].sum(axis=1))
    width, height = OVERSAMPLING * pixels[0], OVERSAMPLING * pixels[1]
    raster = rasterise(OVERSAMPLING * scene.corners[..., :2], order, width, height)
    normals = unit(np.einsum("pk,pki->pi", raster.weights, scene.normals[raster.triangle]))

    diffuse, gleam = np.full(len(normals), AMBIENT), np.zeros(len(normals))
    for direction, intensity in LIGHTS:
        light = unit(np.array(direction))
        facing = np.maximum(normals @ light, 0)
        reflected = np.maximum(2 * facing * normals[:, 2] - light[2], 0)
        diffuse += intensity * facing
        gleam += intensity * SPECULAR * reflected**SHININESS
    colours = scene.colours[raster.triangle] * diffuse[:, None] + gleam[:, None]
    is_meshed = raster.triangle < len(scene.corners) - scene.flat
    colours *= 1 - (scene.mesh_opacity * is_meshed * np.clip(1.2 - raster.to_edge, 0, 1))[:, None]

    image = np.zeros((height, width, 4), np.uint8)
    image[raster.covered] = 255 * np.column_stack([colours.clip(0, 1), np.ones(len(colours))])
    return _reduced(image)


def _reduced(image: np.ndarray) -> Image.Image:
    return Image.fromarray(image).reduce(OVERSAMPLING)
