"""The periodic box with the defaults: rolled, mirrored, against theory, and its cost beside walls.

python benchmarks/periodic.py [rolled] [mirrored] [sources] [waves] [cost]
"""

import argparse
import logging
import time
from pathlib import Path
from typing import Any

import sekerka

# isort: split
import numpy as np
from scipy.ndimage import gaussian_filter

import samples
from common import print_row, run_methods
from rate_constant import particles
from sekerka._verification.point_sources import ripen
from sekerka._verification.waves import Wave

SAMPLES = {"Labyrinth": ((192, 192), 4, 300), "Sponge": ((48, 48, 48), 3, 20)}  # and width, end


def ends(tables: dict[str, Any], *settings: str) -> tuple[sekerka.State, sekerka.State, float]:
    """A run's first and last state, and its processor time."""
    began = time.process_time()
    first, *_, last = sekerka.states(sekerka.Case.from_dict(tables, settings))
    return first, last, time.process_time() - began


def print_waves(waves: list[Wave], folder: Path) -> None:
    for wave in waves:
        print_row([wave, f"{wave.error(*ends(wave.tables(folder))[:2]):+.1%}"])


def noise(shape: tuple[int, ...], width: float) -> np.ndarray:
    return gaussian_filter(np.random.default_rng(7).normal(size=shape), width, mode="wrap") > 0


class Checks:
    def __init__(self, options: argparse.Namespace) -> None:
        self._out = options.out
        self._out.mkdir(parents=True, exist_ok=True)
        logging.getLogger("sekerka").setLevel(logging.ERROR)

    def rolled(self) -> None:
        for name, (shape, width, end) in SAMPLES.items():
            masks = (np.roll(noise(shape, width), n, range(len(shape))) for n in (0, 7, 22))
            areas = [ends(self._image(mask, end))[1].area for mask in masks]
            print_row([f"{name}, rolled", " ".join(f"{area:.6g}" for area in areas)])

    def mirrored(self) -> None:
        for name, (shape, width, end) in SAMPLES.items():
            part = noise(shape, width)[tuple(slice(n // 2) for n in shape)]
            whole = ends(self._image(np.pad(part, (0, len(part)), "symmetric"), end))[1].area
            walled = ends(self._image(part, end), "domain.periodic=false")[1].area
            print_row([f"{name}, mirrored", f"{whole / walled / 2**part.ndim - 1:+.2%}"])

    def sources(self) -> None:
        for seed in 1, 2:
            first, last = (s._front for s in ends(particles(3, 30, 0.01, seed), "time.end=1")[:2])
            true = ripen(first.centroids, first.volume_radii, first.bounds, 1, periodic=True)
            cubes = np.bincount(last.identities, last.volume_radii**3, 30)
            error = np.std(cubes - true.radii[-1] ** 3) / cubes.mean()
            print_row([f"30 spheres at 1%, {len(last.identities)} left", f"{error:.1%}"])

    def waves(self) -> None:
        print_waves([Wave(2, False, 1), Wave(3, False, 1), Wave(3, True, 0.55)], self._out)

    def cost(self) -> None:
        def compare(name: str, tables: dict[str, Any]) -> None:
            walled, own = (ends(tables, f"domain.periodic={x}")[2] for x in ("false", "true"))
            print_row([f"{name}: cost", f"{own / walled:.2f} times {walled:.1f} s"])

        for name, (shape, width, end) in SAMPLES.items():
            ends(self._image(noise((24,) * len(shape), 2), 1))  # loads the compiled code
            compare(name, self._image(noise(shape, width), end))
        for dim in 2, 3:
            compare(f"100 particles in {dim}d", particles(dim, 100, 0.1, 1) | {"time": {"end": 1}})

    def _image(self, mask: np.ndarray, end: float) -> dict[str, Any]:
        np.save(path := self._out / "periodic.npy", mask)
        return {
            "domain": {"periodic": True},
            "interface": {"file": str(path)},
            "time": {"end": end},
        }


if __name__ == "__main__":
    run_methods(Checks, __doc__, ["Case", "Result"], samples.add_options)
