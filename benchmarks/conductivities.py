"""Two conductivities: decay rates, order, cost, the volumes of separate pieces, and an alloy.

python benchmarks/conductivities.py [decay2] [decay3] [order] [cost2] [cost3] [pieces] [alloy]

Costs are CPU times on one rank, the least of three rounds. All of it takes about five minutes.
"""

import logging
import re
import sys
import time
import tomllib
from functools import partial
from itertools import islice, pairwise
from typing import Any

import sekerka

# isort: split
import numpy as np

from common import HERE, particles, print_head, print_row
from sekerka._verification import modes
from sekerka._verification.alloy import Precipitate
from sekerka._verification.harmonic import WavyCircle, radial_error

PAIRS = {"0": (0, 1), "0.1": (0.1, 1), "10": (10, 1), "∞": (1, 0)}  # by c_in / c_out
RATIOS = (1, 0, 1e-6, 1e-3, 0.1, 10, 1e3, 1e6, np.inf)


def decay(dim: int) -> None:
    mode, wall, fine, vertices = (3, 2, 128, 256) if dim == 2 else (2, 1.6, 40, 3612)
    print_head(["c_in / c_out", f"Rate of mode {mode} in {dim}d", "Theory", "Off by"])
    for name, pair in PAIRS.items():
        states = sekerka.states(modes.decay_case(dim, mode, wall, fine, vertices, *pair))
        early, *_, late = islice(states, 2, 6 if dim == 2 else 4)
        ours, exact = (
            -modes.growth_rate(early, late, mode),
            modes.decay_rate(dim, mode, wall, *pair),
        )
        print_row([name, f"{ours:.4f}", f"{exact:.4f}", f"{ours / exact - 1:+.2%}"])


def order() -> None:
    fines = (32, 64, 128, 256)
    print_head(["c_in / c_out", *(f"Error, N_f = {fine}" for fine in fines), "Orders", "Fitted"])
    for name, pair in PAIRS.items():
        wavy, errors = WavyCircle(*pair), []
        exact = wavy.last_cosines()
        for fine in fines:
            *_, last = sekerka.states(sekerka.Case.from_dict(wavy.tables(fine)))
            errors.append(radial_error(last.points, exact))
        orders = ", ".join(f"{np.log2(a / b):.2f}" for a, b in pairwise(errors))
        fitted = -np.polyfit(np.log(fines), np.log(errors), 1)[0]
        print_row([name, *(f"{error:.2e}" for error in errors), orders, f"{fitted:.2f}"])


def per_step(tables: dict[str, Any], ratio: float) -> np.ndarray:
    """Krylov iterations and CPU seconds. c_out is 1 unless it is 0, so ripening keeps its pace."""
    inside, outside = (1, 0) if ratio == np.inf else (ratio, 1)
    material = {"conductivity_inside": inside, "conductivity_outside": outside}
    case = sekerka.Case.from_dict(tables | {"material": material}, ["scheme.enrich=true"])
    states = sekerka.states(case)
    next(states)
    start, counts = time.process_time(), [state.linear_iterations for state in states]
    return np.array([sum(counts), time.process_time() - start]) / len(counts)


def cost(dim: int) -> None:
    box = [[-4] * dim, [4] * dim]
    steps = {"time": {"step": 0.004, "end": 0.04} if dim == 2 else {"step": 0.01, "end": 0.04}}
    body = {"shape": "ellipse" if dim == 2 else "ellipsoid", "size": [4, 3.8, 3.6][-dim:]}
    few = {"shape": "random_particles", "count": 5, "fraction": 0.03, "seed": 2}
    cases = {
        "one body": {"domain": {"box": box}, "interface": body | {"center": [0.13] * dim}},
        "particles": particles(30)
        if dim == 2
        else {"domain": {"box": box, "fine": 32}, "interface": few},
    }
    print_head([f"Case in {dim}d", "c_in / c_out", "Iterations", "Seconds", "Times those for 1"])
    for name, tables in cases.items():
        for ratio in (1, 0):  # to load the kernels and forms
            per_step(tables | {"time": {"step": 1e-3, "end": 1e-3}}, ratio)
        rounds = [[per_step(tables | steps, ratio) for ratio in RATIOS] for _ in range(3)]
        equal, *_ = best = np.min(rounds, axis=0)
        for ratio, found in zip(RATIOS, best, strict=True):
            factors = ", ".join(f"{factor:.2f}" for factor in found / equal)
            print_row([name, f"{ratio:g}", f"{found[0]:.1f}", f"{found[1]:.3f}", factors])


def pieces() -> None:
    """Two unlike particles, which alone conduct. They are `gap` bulk cells apart."""
    print_head(["Dimension", "Gap, in h_f", "Largest change of a particle's volume"])
    for dim, fine, shape in ((2, 64, "circle"), (3, 16, "sphere")):
        for gap in (3, 1, 0.3, 0.05):
            centres = (-1.87, -0.37 + gap * 8 / fine + 1)
            case = sekerka.Case(
                domain={"box": [[-4] * dim, [4] * dim], "fine": fine},
                interface=[
                    {"shape": shape, "radius": radius, "center": [x, *[0.03] * (dim - 1)]}
                    for radius, x in zip((1.5, 1), centres, strict=True)
                ],
                material={"conductivity_outside": 0},
                time={"step": 0.05, "end": 0.25},
                scheme={"topology": False},
            )
            volumes = np.array([state._front.volumes for state in sekerka.states(case)])
            print_row([dim, gap, f"{abs(volumes / volumes[0] - 1).max():.0e}"])


def alloy() -> None:
    page = (HERE.parent / "docs" / "alloys.md").read_text()
    tables = tomllib.loads(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    print_head(["Settings", "Radius, in nm", "Formula", "Off by", "Its growth off by"])
    coarser = ["domain.fine=16", "domain.coarse=16", "interface.0.vertices=642", "time.step=450"]
    for settings in (coarser, []):
        first, *_, last = sekerka.states(sekerka.Case.from_dict(tables, settings))
        start, ours = (1e9 * np.cbrt(3 * state.volume / (4 * np.pi)) for state in (first, last))
        exact, name = 1e9 * Precipitate().radius(last.time), " ".join(settings) or "as printed"
        offs = ours / exact - 1, (ours - start) / (exact - 1e9 * Precipitate.first_radius) - 1
        print_row([name, f"{ours:.3f}", f"{exact:.3f}", *(f"{off:+.2%}" for off in offs)])


CHECKS = {
    "decay2": partial(decay, 2),
    "decay3": partial(decay, 3),
    "order": order,
    "cost2": partial(cost, 2),
    "cost3": partial(cost, 3),
    "pieces": pieces,
    "alloy": alloy,
}

if __name__ == "__main__":
    logging.getLogger("sekerka").setLevel(logging.ERROR)  # some gaps are unresolved on purpose
    for chosen in sys.argv[1:] or CHECKS:
        CHECKS[chosen]()
