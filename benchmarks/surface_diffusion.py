"""Surface diffusion with the defaults: against theory, a finer run, and a phase field.

python benchmarks/surface_diffusion.py [waves] [curve] [cone] [film] [sponge] [race] --images FOLDER
"""

import argparse
import logging
import time
from itertools import takewhile

import sekerka

# isort: split
import numpy as np

import cahn_hilliard
import samples
from common import print_row, run_methods
from periodic import ends, print_waves
from sekerka._verification import mullins
from sekerka._verification.harmonic import radial_error
from sekerka._verification.modes import amplitude, decay_rate
from sekerka._verification.mullins import ALONG_SURFACE
from sekerka._verification.waves import Wave

SPONGE_AREA = 3793  # at t = 100, as `sponge` finds it


class Checks:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._out = options, options.out
        self._out.mkdir(parents=True, exist_ok=True)
        self._sponge = samples.sponge(options) | {"material": ALONG_SURFACE, "time": {"end": 100}}
        logging.getLogger("sekerka").setLevel(logging.ERROR)

    def waves(self) -> None:
        for c, mobility in (0, 1), (1, 2):
            kinds = (2, False, 1), (3, False, 1), (3, True, 0.7)
            print_waves([Wave(*kind, c, mobility) for kind in kinds], self._out)
            for dim, mode in (2, 2), (2, 5), (2, 8), (3, 2), (3, 3), (3, 4):
                rate = mobility * mullins.round_rate(dim, mode) + c * decay_rate(dim, mode, np.inf)
                shape = {"shape": ("circle", "sphere")[dim - 2], "radius": 1, "mode": mode}
                material = {"conductivity": c, "surface_diffusion": mobility}
                tables = {"interface": shape | {"amplitude": 0.005}, "material": material}
                first, last, _ = ends(tables, f"time.end={1 / rate}")
                error = np.log(amplitude(first, mode) / amplitude(last, mode)) - 1
                print_row([f"Mode {mode} in {dim}d, c = {c}, B = {mobility}", f"{error:+.1%}"])

    def curve(self) -> None:
        cosines = mullins.relaxed_cosines(4, 0.2, 0.003)
        shape = {"shape": "circle", "radius": 1, "mode": 4, "amplitude": 0.2}
        tables = {"interface": shape, "material": ALONG_SURFACE, "time": {"end": 0.003}}
        for n in 0, 96, 192, 384:
            settings = [
                "scheme.order=2",
                f"interface.vertices={n}",
                f"time.step={0.012 / (n or 1)}",
            ]
            error = radial_error(ends(tables, *settings[: 3 * n])[1].points, cosines)
            print_row([f"Order 2, {n} vertices" if n else "The defaults", f"{error:.2e}"])

    def cone(self) -> None:
        """The steepest ring beside the neck, in the last step before it is cut."""
        wave, worst = Wave(3, True, 0.707, 0, 1), "time.tolerance=0.001"
        for settings in [], [worst], ["domain.fine=320"]:
            case = sekerka.Case.from_dict(wave.tables(self._out, 0.3), ["time.end=2", *settings])
            *_, last = takewhile(lambda s: s.euler_characteristic == 0, sekerka.states(case))
            front, radii = last._front, wave.heights(last)[1]
            angles = np.degrees(np.arcsin(abs(front.area_normals[:, 0]) / front.measures))
            rings = np.digitize(radii[front.cells].mean(axis=1), np.geomspace(radii.min(), 1, 16))
            means = np.bincount(rings, angles * front.measures)
            angle = (means / np.maximum(np.bincount(rings, front.measures), 1e-300)).max()
            found = f"{angle:.1f}° of {mullins.CONE}° at t = {last.time:.3f}"
            print_row([settings or "The defaults", f"{found}, with a neck of {radii.min():.3f}"])

    def film(self) -> None:
        states = sekerka.states(sekerka.Case.from_dict(mullins.film_tables(200, 2e4)))
        rows = np.array([(s.time, s.points[s.points[:, 1] == 0, 0].min()) for s in states])
        print_row(["The exponent of a film's retreat", f"{mullins.retreat_exponent(*rows.T):.3f}"])

    def sponge(self) -> None:
        finer = ["domain.fine=64", "time.tolerance=0.005", 'time.measure="typical"']
        for name, settings in ("Finer", finer), ("The defaults", []):
            _, last, seconds = ends(self._sponge, *settings)
            print_row([name, f"area {last.area:.0f}, {last.step} steps, {seconds:.1f} s"])
        seconds = ends(samples.sponge(self._options), "time.end=40")[2]
        print_row(["By bulk diffusion, to t = 40", f"{seconds:.1f} s"])

    def race(self) -> None:
        """The peer's time counts only its steps."""
        first = ends(self._sponge, "time.end=1e-3", "domain.fine=64")[0]
        for fine in 16, 24, 32:
            _, last, seconds = ends(self._sponge, f"domain.fine={fine}")
            print_row([f"fine = {fine}", f"{last.area / SPONGE_AREA - 1:+.1%} in {seconds:.1f} s"])
        for width, steps in (1, 200), (1, 1000), (2 / 3, 500), (2 / 3, 2500), (1 / 2, 6000):
            field, began = cahn_hilliard.first_field(first, 0, 32, width), time.process_time()
            field = cahn_hilliard.evolve_along_surface(field, width, steps, 32, 100)
            seconds, error = (
                time.process_time() - began,
                cahn_hilliard.area(field, 32) / SPONGE_AREA,
            )
            print_row([f"ε = {width:.2f}, {steps} steps", f"{error - 1:+.1%} in {seconds:.1f} s"])


if __name__ == "__main__":
    run_methods(Checks, __doc__, ["Case", "Result"], samples.add_options)
