"""Error against wall time for both orders, on the concentric circles or spheres, with a plot.

    python benchmarks/error_and_time.py --dim 2             about five minutes
    python benchmarks/error_and_time.py --dim 3 --ranks 2   about five minutes

The order 1 runs are the paper's levels, so the table also shows how time and memory grow. Its
finest, --levels 5 in 2d and 4 in 3d, takes ten times as long, and 6 GB in 3d.
"""

import argparse
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from common import level, phases, print_head, print_row, save

type Rows = list[dict[str, Any]]

PAPERS_FINEST = {2: 2.1860e-3, 3: 8.7870e-3}
# Order 2 runs by (N_f, steps). Those for N_f = 2^k are levels of `sekerka verify`.
SECOND_ORDER = {
    2: [(64, 5), (104, 8), (128, 10), (256, 20), (512, 40)],
    3: [(32, 4), (48, 5), (64, 8)],
}


def second_order(dim: int, fine: int, steps: int, ranks: int) -> dict[str, Any]:
    vertices = fine if dim == 2 else 3 * fine**2 // 4 + 2
    settings = [f"domain.fine={fine}", f"domain.coarse={fine // 8}", "scheme.order=2"]
    settings += [f"interface.{entry}.vertices={vertices}" for entry in (0, 1)]
    step = (0.5 if dim == 2 else 0.1) / steps
    return level(dim, 0, *settings, f"time.step={step}", ranks=ranks)


def show(name: str, row: dict[str, Any]) -> dict[str, Any]:
    per_unknown = 1e6 * row["seconds"] / row["steps"] / row["mean_dofs"]
    figures = [f"{row[key]:.4e}" for key in ("h_f", "h_gamma", "error_u", "error_interface")]
    cost = [f"{row['seconds']:.3g}", f"{per_unknown:.2f}", f"{row['peak_bytes'] / 1e9:.2f}"]
    counts = [row["bulk_dofs"], f"{row['volume_loss']:.0e}", row["steps"], f"{row['linear']:.0f}"]
    print_row([name, *figures, *counts, *cost, phases(row["phases"])])
    return row


def plot(dim: int, curves: dict[str, Rows], ranks: int, path: Path) -> None:
    figure = Figure(figsize=(5.6, 4.5), layout="constrained")
    axes = figure.subplots()
    for (name, rows), marker in zip(curves.items(), "os^", strict=False):
        times, errors = ([row[key] for row in rows] for key in ("seconds", "error_interface"))
        axes.loglog(times, errors, marker=marker, label=name)
    axes.axhline(PAPERS_FINEST[dim], color="grey", linestyle=":", label="the paper's finest")
    shape = "circles" if dim == 2 else "spheres"
    axes.set(xlabel="wall time (s)", ylabel="interface error")
    axes.set_title(f"Concentric {shape}, on {ranks} rank{'s' * (ranks > 1)}")
    save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dim", type=int, choices=(2, 3), required=True)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--levels", type=int, help="of order 1: by default all but the finest")
    parser.add_argument("--out", type=Path, default=Path("results"))
    options = parser.parse_args()
    dim, ranks = options.dim, options.ranks

    names = (
        "run h_f h_gamma error_u error_interface bulk_dofs volume_loss steps Krylov/step seconds"
    )
    print_head([*names.split(), "µs/step/unknown", "GB", "phases"])
    curves = {
        "order 1": [
            show("order 1", level(dim, n, ranks=ranks)) for n in range(options.levels or 6 - dim)
        ],
        "order 2": [show("order 2", second_order(dim, *size, ranks)) for size in SECOND_ORDER[dim]],
    }
    finest = curves["order 1"][-1]
    good = [row for row in curves["order 2"] if row["error_interface"] <= finest["error_interface"]]
    ratio = finest["seconds"] / min(row["seconds"] for row in good)
    print(
        f"\nOrder 2 reaches {finest['error_interface']:.1e} {ratio:.0f} times sooner.", flush=True
    )
    plot(dim, curves, ranks, options.out / f"error_and_time_{dim}d.png")


if __name__ == "__main__":
    main()
