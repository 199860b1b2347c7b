"""Growth with a heat capacity: against exact solutions, theory, PFHub and a phase field.

python benchmarks/dendrites.py [radial frank order steady turned pfhub eighth race]

Lengths are in d₀ and times in d₀² / D, but for PFHub's. Mesh and steps are the defaults, unless
they are varied. Seconds are those of the processor, without start-up, but for `eighth`, which takes
two ranks. All take about 40 minutes.
"""

import argparse
import logging
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import sekerka

# isort: split
import numpy as np
from mpi4py import MPI

import karma_rappel
from common import DEMOS, demo, print_row, python, run_methods
from sekerka._pictures.laws import tip_speed
from sekerka._run.stack import load_stack
from sekerka._setup.resolve import resolve
from sekerka._verification.stefan import Radial, frank_potential, frank_rate
from sekerka_forms.kernel import Floats

load_stack(None)

from sekerka._bulk.heat import InitialHeat, Nodes  # noqa: E402
from sekerka._simulation.loop import Simulation  # noqa: E402

SOLVABILITY = 0.0170  # Karma and Rappel's speed for an undercooling of 0.55 and ε = 0.05


class Grown(NamedTuple):
    times: Floats
    tips: Floats
    last: sekerka.State
    seconds: float

    @property
    def speed(self) -> float:
        return tip_speed(self.times, self.tips) or 0.0

    @property
    def radius(self) -> float:
        """Of the whole body with this quarter's or eighth's volume."""
        return float(self.last._front.radii[0])


def crystal(dim: int, side: float, end: float, **tables: Any) -> dict[str, Any]:
    domain = {"box": [[0] * dim, [side] * dim]} | tables.pop("domain", {})
    timing = {"end": end} | tables.pop("time", {})
    return demo("dendrite" + "_3d" * (dim == 3), domain=domain, time=timing, **tables)


def round_body(dim: int, side: float, end: float, **tables: Any) -> dict[str, Any]:
    seed = {"shape": ("circle", "sphere")[dim - 2], "radius": 10}
    tables = {"interface": seed, "initial": {"value": -0.5}} | tables
    return crystal(dim, side, end, anisotropy=None, **tables)


@dataclass(frozen=True, eq=False, kw_only=True)
class FrankStart(InitialHeat):
    """Frank's u round a body, of which a case can't give more than the two far values."""

    def _sampled(self, comm: Any, nodes: Nodes) -> Floats:
        assert self.front.box is not None
        radii = np.linalg.norm(nodes.owned_points - self.front.box[0], axis=1) / self.front.radii[0]
        return -2 * self.outside * frank_potential(0.5, self.front.dim, radii)[None]


def grow(tables: dict[str, Any], *, as_frank: bool = False) -> Grown:
    started = time.process_time()
    with Simulation(resolve(sekerka.Case.from_dict(tables)), MPI.COMM_WORLD) as simulation:
        if as_frank:
            heat = simulation._level.heat
            assert isinstance(heat, InitialHeat)
            # The melt holds the latent heat of the body, less what its own warmth takes.
            integrals = heat.integrals + heat.front.volume * -heat.outside
            heat = FrankStart(**vars(heat) | {"integrals": integrals})
            simulation._level = replace(simulation._level, heat=heat)
        path = []
        while True:
            state = simulation.state
            path.append((state.time, np.linalg.norm(state.points, axis=1).max()))
            if simulation.finished:
                return Grown(*np.array(path).T, state, time.process_time() - started)  # type: ignore[call-arg]
            simulation.advance()


def from_frank(dim: int, radius: float, factor: float, **tables: Any) -> tuple[Grown, float]:
    """While Frank's body grows by the `factor`. Also gives the radial solver's last radius."""
    end, side = (factor**2 - 1) * (radius / frank_rate(0.5, dim)) ** 2, (7 - dim) * radius
    seed = {"shape": ("circle", "sphere")[dim - 2], "radius": radius}
    start = {"value": -0.5, "value_inside": 0}
    run = grow(round_body(dim, side, end, interface=seed, initial=start, **tables), as_frank=True)
    return run, Radial(dim, radius, side).radius_at(
        end, lambda r: frank_potential(0.5, dim, r / radius)
    )


def cost(run: Grown) -> str:
    return f"h_f = {run.last.h_f:.3g}, {run.last.step} steps, {run.seconds:.1f} s"


class Studies:
    def __init__(self, options: argparse.Namespace) -> None:
        logging.getLogger("sekerka").setLevel(logging.ERROR)
        grow(crystal(2, 64, 60))

    def radial(self) -> None:
        cases: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
            "": ({}, {}),
            ", with kinetics": ({"kinetic": 2}, {"kinetic": 2}),
            ", with a fifth of c inside": (
                {"conductivity": 1, "conductivity_inside": 0.2},
                {"conductivities": (0.2, 1)},
            ),
        }
        for dim in (2, 3):
            for name, (ours, theirs) in cases.items():
                exact = Radial(dim, 10, 128, **theirs).radius_at(300, lambda r: 0 * r - 0.5)
                run = grow(round_body(dim, 128, 300, material={"heat_capacity": 1} | ours))
                error = (run.radius - exact) / (exact - 10)
                print_row(
                    [f"Radial solver, {dim}d{name}", f"{error:+.2%} of the growth", cost(run)]
                )

    def frank(self) -> None:
        """From R = 1,000 d₀, and only by a fifth: with so little tension the body soon branches.

        In 3d the default mesh would resolve those branches, with millions of unknowns.
        """
        for dim, domain in (2, {}), (3, {"fine": 256}):
            run, tense = from_frank(dim, 1000, 1.2, domain=domain)
            found = f"{run.radius / 200 - 6:+.2%} of the growth (tension: {tense / 200 - 6:+.2%})"
            print_row([f"Frank, {dim}d", found, cost(run)])

    def order(self) -> None:
        """The largest error in position, from Frank's smooth u at R = 50 d₀, on uniform meshes."""
        for dim, fines in (2, (16, 32, 64, 128)), (3, (12, 24, 48)):
            errors = []
            for fine in fines:
                mesh = {"fine": fine, "coarse": fine}
                steps = {"tolerance": 0.1 * (16 / fine) ** 2, "measure": "typical"}
                run, exact = from_frank(dim, 50, 1.4, domain=mesh, time=steps, scheme={"order": 2})
                errors.append(abs(np.linalg.norm(run.last.points, axis=1) - exact).max() / 20)
                order = f", order {np.log2(errors[-2] / errors[-1]):.2f}" if errors[1:] else ""
                print_row(
                    [f"order = 2, {dim}d", f"{errors[-1]:.3%} of the growth{order}", cost(run)]
                )

    def steady(self) -> None:
        run = grow(crystal(2, 3072, 100_000))
        found = f"speed {run.speed:.5f}, {run.speed / SOLVABILITY - 1:+.1%} off theory"
        print_row(["Undercooling 0.55, to t = 100,000", found, cost(run)])

    def turned(self) -> None:
        """Only at 22.5° are the axes no planes of symmetry, so that takes the whole crystal."""
        speeds = []
        for angle in (0, 45, 22.5):
            gamma = demo("dendrite")["anisotropy"] | {"rotation": angle}
            whole = {"domain": {"box": [[-1280] * 2, [1280] * 2]}} if angle % 45 else {}
            speeds.append((run := grow(crystal(2, 1280, 40_000, anisotropy=gamma, **whole))).speed)
            found = f"speed {run.speed:.5f}, {run.speed / speeds[0] - 1:+.2%}"
            print_row([f"Turned by {angle}°, to t = 40,000", found, cost(run)])

    def pfhub(self) -> None:
        """Benchmark 3a. `sekerka converge` gives the error bars."""
        for mesh, scheme in ({}, {}), ({"fine": 1536}, {}), ({"fine": 1536}, {"enrich": False}):
            case = demo("pfhub_3a", scheme=scheme)
            run = grow(case | {"domain": case["domain"] | mesh})
            found = f"tip {run.tips[-1]:.2f}, solid fraction {run.last.volume / 960**2:.6f}"
            print_row(["PFHub 3a" + ", not enriched" * bool(scheme), found, cost(run)])

    def eighth(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for fine in (192, 384):
                out, started = Path(folder, str(fine)), time.perf_counter()
                settings = "--set", f"domain.fine={fine}", "--set", "output.bulk=false"
                case = DEMOS / "dendrite_3d.toml"
                python("-m", "sekerka", "run", case, "--out", out, *settings, ranks=2)
                seconds = time.perf_counter() - started
                radii = np.linalg.norm(sekerka.resume(out).state.points, axis=1)
                found = f"tip {radii.max():.2f}, hollows {radii.min():.2f}"
                print_row([f"An eighth, fine = {fine}", found, f"{seconds:.0f} s on two ranks"])

    def race(self) -> None:
        """For the tip's speed from t = 9,000 to 12,000, in the smallest box that has no say."""
        best = grow(
            crystal(
                2,
                640,
                12_000,
                domain={"fine": 1024, "coarse": 128},
                time={"tolerance": 3e-3, "measure": "typical"},
            )
        )
        print_row(["Reference", f"speed {best.speed:.5f}", cost(best)])
        for fine in (128, 192, 256, 320, 384, 512):
            run = grow(crystal(2, 640, 12_000, domain={"fine": fine, "coarse": 32}))
            print_row(["Sekerka", f"{run.speed / best.speed - 1:+.2%}", cost(run)])
        times = np.linspace(0, 12_000, 49)
        karma_rappel.tips(0.55, 0.05, 10, 40, times[:2], 8, 0.8)
        grids = (7.2, 0.4), (5.4, 0.6), (5.4, 0.4), (5.4, 0.25), (3.6, 0.6), (3.6, 0.4), (3.6, 0.3)
        for width, spacing in (*grids, (2.4, 0.6), (2.4, 0.4), (2.4, 0.3)):
            started = time.process_time()
            speed = tip_speed(times, karma_rappel.tips(0.55, 0.05, 10, 640, times, width, spacing))
            spent = f"W = {width}, Δx = {spacing} W, {time.process_time() - started:.1f} s"
            print_row(["Phase field", f"{(speed or 0) / best.speed - 1:+.2%}", spent])


if __name__ == "__main__":
    run_methods(Studies, __doc__, ["Case", "Found", "Cost"], lambda parser: None)
