"""The interface on the wall, against theory and against the whole of a symmetric case.

python benchmarks/walls.py [quarter] [eighth] [angles] [crystals] [cylinder]
"""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import sekerka

# isort: split
import numpy as np
from mpi4py import MPI  # it must load before DOLFINx

from sekerka._run.stack import load_stack
from sekerka._setup.resolve import resolve
from sekerka._verification import wetting
from sekerka._verification.ellipse import ellipse_error, ellipse_tables
from sekerka._verification.shapes import wulff_energy


def last_state(tables: dict, *settings: str) -> sekerka.State:
    *_, last = sekerka.states(sekerka.Case.from_dict(tables, settings))
    return last


def quarter() -> None:
    for order in (1, 2):
        errors = []
        for fine in (64, 128, 256):
            whole = ellipse_tables(fine, fine * 10 // 64)
            both = (whole, wetting.positive_part(whole))
            errors.append(
                [ellipse_error(last_state(t, f"scheme.order={order}").points) for t in both]
            )
            print(
                f"order {order}, N_f = {fine}, whole and quarter:",
                *map("{:.2e}".format, errors[-1]),
            )
        print(
            "orders of the whole and the quarter:",
            np.round(-np.diff(np.log2(errors), axis=0).T, 2).tolist(),
        )


def eighth() -> None:
    load_stack(None)
    from sekerka._verification.study import level_case, measure

    for order, number in ((1, 0), (1, 1), (2, 0)):
        whole, seconds = level_case(3, number, [f"scheme.order={order}"]).to_dict(), []
        for name, tables in (("eighth", wetting.positive_part(whole)), ("whole", whole)):
            if not seconds:  # loads the kernels
                last_state(tables, f"time.end={tables['time']['step']}")
            began = time.process_time()
            row = measure(resolve(sekerka.Case.from_dict(tables)), number, MPI.COMM_WORLD)
            seconds.append(time.process_time() - began)
            errors = f"interface {row.error_interface:.3e}, u {row.error_u:.3e}"
            print(
                f"order {order}, level {number}, {name}: {errors}, {seconds[-1]:.1f} s", flush=True
            )
        print(f"the eighth is {seconds[1] / seconds[0]:.1f} times sooner")


def angles() -> None:
    for dim, angle in product((2, 3), (15, 30, 60, 90, 120, 150, 165)):
        tables = wetting.drop_tables(dim, angle, whole=dim == 2 and angle > 15)
        last = last_state(tables, *(["interface.0.vertices=2562"] if dim == 3 else []))
        found = wetting.drop_angle(last.points)
        print(
            f"{dim}d, {angle}: {found:.2f} after {last.step} steps, drift {last.volume_loss:.0e}",
            flush=True,
        )


def crystals() -> None:
    for dim, angle, table in (
        (2, 60, {"preset": "cubic"}),
        (2, 120, {"preset": "polygon", "sides": 6, "rotation": 20}),
        (3, 60, {"preset": "cubic"}),
        (3, 120, {"preset": "octahedral"}),
    ):
        tables = wetting.drop_tables(dim, angle) | {"anisotropy": table}
        problem, last = resolve(sekerka.Case.from_dict(tables)), last_state(tables)
        least = wulff_energy(problem.matrices, problem.exponent, last.volume, angle)
        print(f"{dim}d, {angle}, {table}: {last.free_energy / least - 1:+.2%}", flush=True)


def cylinder() -> None:
    exact = wetting.FASTEST_RATE
    for fine, segments in ((16, 6), (32, 12)):
        with tempfile.TemporaryDirectory() as folder:
            tables = wetting.cylinder_tables(Path(folder) / "cylinder.obj", fine, segments)
            _, _, early, *_, late = sekerka.states(sekerka.Case.from_dict(tables))
        ratio = wetting.cylinder_amplitude(late) / wetting.cylinder_amplitude(early)
        ours = np.log(ratio) / (late.time - early.time)
        print(f"N_f = {fine}: grows at {ours:.4f}, theory {exact:.4f}, {ours / exact - 1:+.2%}")


CHECKS = {check.__name__: check for check in (quarter, eighth, angles, crystals, cylinder)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or CHECKS:
        print(f"\n{chosen}", flush=True)
        CHECKS[chosen]()
