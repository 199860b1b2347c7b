"""The errors that `sekerka converge` estimates, beside the true ones.

python benchmarks/error_estimates.py [circles] [spheres] [ellipse] [growth] [--orders 1 2]
                                     [--variant fast] [--set KEY=VALUE] [--out DIR]

Each entry is the estimate over the true error, for levels 0, 1 and 2, or a dash for no figure.
All take about a quarter of an hour. Finished levels are kept in DIR, and not run again.
"""

import argparse
from pathlib import Path

import sekerka

# isort: split
from common import print_head, print_row
from sekerka._verification.known import KNOWN

# Where the defaults would take long. The spheres are 1.5 cells apart, the least that is resolved.
# Their gap to the wall draws a warning, but does no harm, as u is constant there.
SHELL = ["domain.box=[[-3.25,-3.25,-3.25],[3.25,3.25,3.25]]", "domain.fine=20", "domain.coarse=5"]
STUDIES = [
    ("circles", 1, []),
    ("circles", 2, ["domain.fine=48"]),
    ("spheres", 1, [*SHELL, "time.step=0.025"]),
    ("spheres", 2, [*SHELL, "time.step=0.05"]),
    ("ellipse", 1, []),
    ("ellipse", 2, ["domain.fine=32"]),
    ("growth", 1, []),
    ("growth", 1, ["domain.fine=64", "time.step=0.04"]),
    ("growth", 2, ["domain.fine=32"]),
]


def compare(name: str, order: int, settings: list[str], out: Path) -> None:
    known, overrides = KNOWN[name](), [*settings, f"scheme.order={order}", "output.bulk=false"]
    folder = out / "_".join([name, str(order), *settings])
    found = sekerka.converge(sekerka.Case.from_dict(known.tables, overrides), folder)
    truths = [known.errors(sekerka.resume(row["folder"]).state) for row in found.rows]
    quantities = (found.energy, found.volume, found.interface)
    ratios = [
        ", ".join(
            "–" if ours is None else f"{ours / true:.2f}"
            for ours, true in zip(quantity.errors, column, strict=True)
        )
        for quantity, column in zip(quantities, zip(*truths, strict=True), strict=True)
    ]
    orders = ", ".join("–" if q.order is None else f"{q.order:.2f}" for q in quantities)
    print_row([name, order, " ".join(settings) or "defaults", *ratios, orders])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(KNOWN))
    parser.add_argument("--orders", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--variant", choices=("paper", "fast"), default="paper")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--out", type=Path, default=Path("results/error_estimates"))
    given = parser.parse_args()
    print_head(["Case", "Order", "Settings", "Energy", "Volume", "Position", "Observed orders"])
    for name, order, settings in STUDIES:
        if name in given.names and order in given.orders:
            compare(
                name, order, [f"scheme.variant={given.variant}", *settings, *given.set], given.out
            )
