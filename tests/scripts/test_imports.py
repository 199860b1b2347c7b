"""The manual cites the benchmarks and scripts, which are too slow to be run here."""

import ast
import pkgutil
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_what_benchmarks_and_scripts_import_from_the_package_exists():
    names = {
        f"{node.module}.{alias.name}"
        for path in (*ROOT.glob("benchmarks/*.py"), *ROOT.glob("scripts/*.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("sekerka")
        for alias in node.names
    }
    assert "sekerka._simulation.loop.Simulation" in names
    for name in sorted(names):
        pkgutil.resolve_name(name)
