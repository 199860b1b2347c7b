"""What the benchmarks share: the machine's description, and runs in processes of their own."""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
DEMOS = HERE.parent / "demos"
# The last length of `particles(30)`, to about 0.01: order 2 with N_f = 384 and short steps.
LENGTH_OF_30 = 38.07


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{names[0] if names else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{memory:.0f} GiB, Python {platform.python_version()}"
    )


def beside_python(program: str) -> str:
    """In its venv, or in the conda environment that this is made from."""
    return shutil.which(program, path=f"{sys.prefix}/bin:{sys.base_prefix}/bin") or program


def python(*arguments: object, ranks: int = 1, **variables: object) -> str:
    """Run this Python, with these variables in its environment, and give what it prints."""
    launcher = [beside_python("mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    settings = ["env", *(f"{name}={value}" for name, value in variables.items())]
    command = [*launcher, *settings, sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, env=os.environ
    ).stdout


def one_run(case: dict[str, Any], steps: int = 0, **options: Any) -> dict[str, Any]:
    """What one_run.py measures."""
    return dict(json.loads(python(HERE / "one_run.py", json.dumps(case), steps, **options)))


def demo(name: str, **tables: Any) -> dict[str, Any]:
    return tomllib.loads((DEMOS / f"{name}.toml").read_text()) | tables


def particles(count: int, **domain: int) -> dict[str, Any]:
    """Ripening to t = 0.12, with as much room for each particle as 30 have in (−4, 4)²."""
    half = 4 * (count / 30) ** 0.5
    return {
        "domain": {"box": [[-half, -half], [half, half]], **domain},
        "interface": {"shape": "random_particles", "count": count, "fraction": 0.15, "seed": 2},
        "time": {"end": 0.12},
    }


def level(dim: int, number: int, *overrides: str, ranks: int = 1) -> dict[str, Any]:
    """A level of the convergence study, as one_level.py measures it."""
    return dict(json.loads(python(HERE / "one_level.py", dim, number, *overrides, ranks=ranks)))


def phases(seconds: dict[str, float]) -> str:
    total = sum(seconds.values())
    ordered = sorted(seconds.items(), key=lambda item: -item[1])
    return ", ".join(
        f"{name} {value / total:.0%}" for name, value in ordered if value > total / 200
    )


def save(figure: Any, path: Path) -> None:
    """With a grid, and the legend below."""
    figure.axes[0].grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(names: Sequence[str]) -> None:
    print(f"\n{hardware()}\n")
    print_row(names)
    print_row(["---"] * len(names))


def run_methods(
    kind: type,
    doc: str,
    head: Sequence[str],
    add_options: Callable[[argparse.ArgumentParser], None],
) -> None:
    """The `main` of a benchmark whose table's rows are printed by the public methods of a class.

    The command line names some of them, by default all. The class is given the options.
    """
    names = [name for name in vars(kind) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("names", nargs="*", choices=names)
    add_options(parser)
    options = parser.parse_args()
    print_head(head)
    for name in options.names or names:
        getattr(kind(options), name)()
