"""Small demos on one rank, by this checkout and by that of another commit, whose demos they are.

    python benchmarks/small.py CHECKOUT [DEMO ...]

The two take turns, and the quickest whole command of each counts. The default demos fix their mesh
and steps, so that both do the same work.
"""

import argparse
import tempfile
from pathlib import Path

from commands import run, sources_of
from common import HERE, print_head, print_row

FIXED = "cigar", "cigar_linear", "polygon_isotropic", "concentric_circles", "concentric_spheres"


def main(options: argparse.Namespace, out: Path) -> None:
    print_head(["Demo", "Our time / theirs", "Ours", "Theirs"])
    for name in options.demos:
        case = options.checkout / "demos" / f"{name}.toml"
        turns = [
            [
                run(case, out, PYTHONPATH=sources_of(root))
                for root in (HERE.parent, options.checkout)
            ]
            for _ in range(options.repeats)
        ]
        best = [min(runs, key=lambda done: done["wall"]) for runs in zip(*turns, strict=True)]
        sides = [
            "{wall:.2f} s, {step} steps, {bulk_dofs} unknowns".format_map(done | done["rows"][-1])
            for done in best
        ]
        print_row([name, f"{best[0]['wall'] / best[1]['wall']:.2f}", *sides])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("demos", nargs="*", default=FIXED)
    parser.add_argument("--repeats", type=int, default=3)
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args(), Path(folder))
