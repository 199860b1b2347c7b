"""Full-size checks against theory and reference solutions. None is timed; all take ten minutes.

python benchmarks/theory.py [krylov] [ellipse] [cigar] [modes] [extinction]
"""

import sys
from itertools import islice, product

import sekerka

# isort: split
import numpy as np
from mpi4py import MPI  # it must load before DOLFINx

from common import DEMOS
from sekerka._verification import modes
from sekerka._verification.concentric import Concentric
from sekerka._verification.ellipse import ellipse_error, ellipse_tables
from sekerka._verification.krylov import iterations

PAPER = "scheme.variant=paper"


def demo(name: str, *overrides: str) -> sekerka.Case:
    return sekerka.Case.from_file(DEMOS / f"{name}.toml", overrides)


def krylov() -> None:
    """Iterations to cut the true residual by 1e-8, from zero."""
    steps = (1e-4, 1e-2, 0.03, 1, 1e2, 1e4)
    print("steps, in h_f³:", *steps)
    for dim, enriched, edge in product((2, 3), (False, True), (0.25, 1, 4)):
        counts = [iterations(dim, t, edge, enriched=enriched, comm=MPI.COMM_SELF) for t in steps]
        print(f"{dim}d{', enriched' * enriched}, edges of {edge} h_f:", *counts, flush=True)


def ellipse() -> None:
    for order, fine, steps in ((1, 128, 20), (2, 64, 10), (2, 128, 20), (2, 256, 40)):
        case = sekerka.Case.from_dict(ellipse_tables(fine, steps), [f"scheme.order={order}"])
        *_, last = sekerka.states(case)
        print(f"order {order}, N_f = {fine}, {steps} steps: error {ellipse_error(last.points):.3e}")


def cigar() -> None:
    def lengths(*settings: str) -> np.ndarray:
        states = sekerka.states(demo("cigar", "output.every=2", *settings))
        return np.array([(state.time, state.energy) for state in states]).T

    print("lengths at t = 0.1, 0.2, 0.5, 1, 2:", lengths()[1, [100, 200, 500, 1000, 2000]])
    for order, step, tolerance in ((2, 1e-3, 1e-3), (1, 2e-4, 5e-4), (1, 2e-4, 1.5e-4)):
        fixed = lengths(f"scheme.order={order}", f"time.step={step}")
        times, adaptive = lengths(f"scheme.order={order}", f"time.tolerance={tolerance}", PAPER)
        off = abs(adaptive / np.interp(times, *fixed) - 1).max()
        print(f"order {order}, tolerance {tolerance}: {len(times) - 1} steps, off by {off:.3%}")


def linear_modes() -> None:
    for dim, mode, wall, fine, vertices in (
        (2, 2, 2, 128, 256),
        (2, 3, 2, 128, 256),
        (2, 5, 2, 128, 256),
        (3, 2, 1.6, 48, 4842),
        (3, 3, 1.35, 64, 10242),
    ):
        states = sekerka.states(modes.decay_case(dim, mode, wall, fine, vertices))
        early, *_, late = islice(states, 2, 6)
        ours, exact = -modes.growth_rate(early, late, mode), modes.decay_rate(dim, mode, wall)
        print(
            f"{dim}d mode {mode}: decays at {ours:.4f}, theory {exact:.4f}, {ours / exact - 1:+.2%}"
        )
    first, *_, last = sekerka.states(demo("instability", "time.end=0.001"))
    ours, exact = modes.growth_rate(first, last, 6), modes.unstable_growth_rate(6, 8, -400, 0.001)
    print(f"instability: grows at {ours:.2f}, theory {exact:.2f}, {ours / exact - 1:+.2%}")


def extinction() -> None:
    for dim, name, settings in (
        (2, "circles", ["domain.fine=512", "time.tolerance=5e-5", "time.end=1.2"]),
        (
            2,
            "circles",
            ["domain.fine=128", "scheme.order=2", "time.tolerance=2e-3", "time.end=1.2"],
        ),
        (3, "spheres", ["domain.fine=64", "scheme.order=2", "time.tolerance=3e-3", "time.end=0.6"]),
    ):
        drift, when, exact = 0.0, np.nan, Concentric(dim)
        case = demo(f"concentric_{name}", "scheme.remesh=true", PAPER, *settings)
        for state in sekerka.states(case):
            drift = max(drift, abs(state.volume_loss))
            when = state.time if any(event.kind == "vanish" for event in state.events) else when
        radii = np.linalg.norm(state.points, axis=1)
        print(
            f"{name} {' '.join(settings)}: extinct at {when:.4f} "
            f"({when / exact.time_at(0) - 1:+.2%}), "
            f"radius {radii.min():.4f} to {radii.max():.4f} (exact {exact.outer_radius(0):.4f}), "
            f"drift {drift:.0e}, {state.step} steps"
        )


CHECKS = {
    "krylov": krylov,
    "ellipse": ellipse,
    "cigar": cigar,
    "modes": linear_modes,
    "extinction": extinction,
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or CHECKS:
        print(f"\n{chosen}", flush=True)
        CHECKS[chosen]()
