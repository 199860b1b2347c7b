"""Kill a run with SIGKILL at random moments, resume it each time, and check that nothing is lost.

    python scripts/kill_series.py --kills 50 [--case curves | surfaces | wall]

After each kill every file of the folder must open. Most starts change the number of ranks. A run
that reaches its end must match one that was never interrupted, and then the next run begins.
In the two cases in 3d, half of the kills come in the middle of a cut, and to one rank only.
"""

import argparse
import csv
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyvista

# Most of this case's time goes into snapshots and checkpoints, so many kills land in a write.
CURVES = """
domain = { box = [[-4, -4], [4, 4]], coarse = 4, fine = 32 }
interface = [
    { shape = "ellipse", size = [4, 2.2], center = [-0.6, 0.7], vertices = 48 },
    { shape = "circle", radius = 0.8, center = [2.1, -2.2], vertices = 24 },
]
time = { end = 0.6, step = 0.005 }
output = { every = 0.01, checkpoint_seconds = 0.03 }
"""
# Three growing balls merge.
SURFACES = """
domain = { box = [[-4, -4, -4], [4, 4, 4]], coarse = 4, fine = 16 }
interface = [
    { shape = "sphere", radius = 1.1, center = [-1.4, -0.8, 0], vertices = 162 },
    { shape = "sphere", radius = 1.05, center = [1.35, -0.85, 0.1], vertices = 162 },
    { shape = "sphere", radius = 1, center = [0.1, 1.6, 0], vertices = 162 },
]
material = { kinetic = 5 }
boundary = { value = -40 }
time = { end = 0.08, step = 0.005 }
output = { every = 0.02, checkpoint_seconds = 0.03 }
solver = { preset = "schur" }
"""
# Two drops spread and merge, and reach the sides.
WALL = """
domain = { box = [[0, 0, 0], [4, 2.4, 2]], coarse = 4, fine = 16 }
interface = [
    { shape = "sphere", radius = 0.7, center = [1.08, 1.1, 0] },
    { shape = "sphere", radius = 0.65, center = [2.95, 1.15, 0] },
]
boundary = { contact_angle = { zmin = 40 } }
time = { end = 0.08, step = 0.004 }
output = { every = 0.02, checkpoint_seconds = 0.03 }
solver = { preset = "schur" }
"""
CASES = {"curves": CURVES, "surfaces": SURFACES, "wall": WALL}
# The command, but its last rank dies when it has made so many cuts, before it restores the volume.
DIE_IN_A_CUT = """
import itertools, os, signal, sys
from sekerka._cli.main import main
from sekerka._surgery import visit

cuts, count, last = visit.cuts, itertools.count(1), int(sys.argv[1])

def fatal_cuts(*arguments):
    from mpi4py.MPI import COMM_WORLD as world
    is_fatal = next(count) >= last and world.rank == world.size - 1
    for cut in cuts(*arguments):
        if is_fatal:
            print("killed in a cut", flush=True)
            os.kill(os.getpid(), signal.SIGKILL)
        yield cut

visit.cuts = fatal_cuts
sys.exit(main(sys.argv[2:]))
"""
MOMENTS = ("starting", "first writes", "stepping", "in a cut")
TOLERANCE = 1e-8
PATIENCE = 600  # seconds


def start(arguments: list[str], ranks: int, log: Path) -> subprocess.Popen[bytes]:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    with log.open("w") as output:
        return subprocess.Popen(
            [*launcher, sys.executable, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )


def family(pid: int) -> list[int]:
    """A process and its descendants. mpiexec gives its ranks process groups of their own."""
    members = [pid]
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                members += family(int(stat.parent.name))
    return members


def kill(process: subprocess.Popen[bytes]) -> bool:
    """False if it had already finished."""
    if process.poll() is None:
        for pid in family(process.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
    return process.wait() == -signal.SIGKILL


def wait_for_first_write(process: subprocess.Popen[bytes], folder: Path) -> None:
    def stamp() -> int | None:
        with suppress(FileNotFoundError):
            return folder.stat().st_mtime_ns
        return None

    before, deadline = stamp(), time.monotonic() + PATIENCE
    while process.poll() is None and stamp() == before and time.monotonic() < deadline:
        time.sleep(0.001)


def table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def series(path: Path) -> list[tuple[float, Path]]:
    entries = ElementTree.parse(path).iter("DataSet")
    return [(float(e.attrib["timestep"]), path.parent / e.attrib["file"]) for e in entries]


def open_everything(folder: Path) -> None:
    for path in folder.glob("*.csv"):
        assert path.read_text().endswith("\n"), f"{path} ends in half a row"
        assert all(None not in (*row, *row.values()) for row in table(path)), path
    for path in folder.glob("*.json"):
        json.loads(path.read_text())
    listed = [file for path in folder.glob("*.pvd") for _, file in series(path)]
    for path in {*listed, *folder.rglob("*.vtp"), *folder.rglob("*.pvtu")}:
        assert pyvista.read(path).n_cells > 0, path


def difference(folder: Path, reference: Path) -> float:
    """The largest difference in any number. Rows and snapshots must pair up one to one."""
    gaps = []
    for name, columns in [
        ("history.csv", ["step", "time", "energy", "volume", "components", "vertices"]),
        ("particles.csv", ["step", "component", "volume", "x", "y"]),
        ("events.csv", ["step", "time", "x", "y"]),
    ]:
        for ours, theirs in zip(table(folder / name), table(reference / name), strict=True):
            gaps += [abs(float(ours[column]) - float(theirs[column])) for column in columns]
    for name in ("interface.pvd", "bulk.pvd"):
        pairs = zip(series(folder / name), series(reference / name), strict=True)
        gaps += [abs(ours[0] - theirs[0]) for ours, theirs in pairs]
    for path in [reference / "final.vtp", *reference.glob("snapshots/*.vtp")]:
        ours = pyvista.read(folder / path.relative_to(reference))
        gaps.append(np.abs(ours.points - pyvista.read(path).points).max())
    listed = {file for path in folder.glob("*.pvd") for _, file in series(path)}
    for path in folder.glob("snapshots/*"):
        whole = path.with_name(path.name.partition("_rank")[0] + ".pvtu")
        assert path in listed or whole in listed, f"{path} is left over"
    return float(np.max(gaps))


def kill_series(work: Path, name: str, kills: int, seed: int, settings: list[str]) -> None:
    chance = random.Random(seed)
    case, log, reference = work / "case.toml", work / "log.txt", work / "reference"
    case.write_text(CASES[name])

    def launch(folder: Path, ranks: int, fatal_cut: int = 0) -> subprocess.Popen[bytes]:
        command = ["-c", DIE_IN_A_CUT, str(fatal_cut)] if fatal_cut else ["-m", "sekerka"]
        afresh = ["run", str(case), "--out", str(folder), *(f"--set={s}" for s in settings)]
        return start(command + (["resume", str(folder)] if folder.exists() else afresh), ranks, log)

    def finish(process: subprocess.Popen[bytes]) -> None:
        try:
            assert process.wait(PATIENCE) == 0, log.read_text()
        finally:
            kill(process)

    finish(launch(reference, 1))
    seconds = json.loads((reference / "summary.json").read_text())["seconds"]
    startup = seconds["startup"]
    # With cold caches, that run's steps include the time to compile.
    stepping = min(seconds["total"] - startup, 3.0)

    def kill_at(process: subprocess.Popen[bytes], moment: str) -> bool:
        """False if the run had finished by then."""
        if moment == "in a cut":
            return process.wait(PATIENCE) != 0 and "killed in a cut" in log.read_text()
        if moment != "starting":
            wait_for_first_write(process, folder)
        span = {"starting": startup, "first writes": 0.03, "stepping": 0.6 * stepping}[moment]
        time.sleep(chance.uniform(0, span))
        return kill(process)

    moments: Counter[str] = Counter()
    gaps: list[float] = []
    while moments.total() < kills:
        folder = work / f"killed-{len(gaps)}"
        ranks = chance.choice([1, 2])
        while True:
            ranks = 3 - ranks if chance.random() < 0.8 else ranks
            if moments.total() == kills:
                process = launch(folder, ranks)
                break
            moment = chance.choices(MOMENTS, [1, 1, 4, 0 if name == "curves" else 6])[0]
            process = launch(folder, ranks, chance.choice([1, 2]) * (moment == "in a cut"))
            if not kill_at(process, moment):
                break
            moments[moment] += 1
            open_everything(folder)
        finish(process)
        open_everything(folder)
        gaps.append(difference(folder, reference))
        assert gaps[-1] <= TOLERANCE, f"{folder} differs from {reference} by {gaps[-1]:.1e}"

    when = ", ".join(f"{count} {moment}" for moment, count in moments.items())
    print(f"{kills} kills ({when}) in {len(gaps)} runs: nothing lost or doubled")
    print(f"largest difference from the uninterrupted run: {max(gaps):.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--case", choices=CASES, default="curves")
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE")
    arguments = parser.parse_args()
    work = Path(tempfile.mkdtemp(prefix="kill-series-"))
    print(f"Working in {work}, which is kept if a check fails.", flush=True)
    kill_series(work, arguments.case, arguments.kills, arguments.seed, arguments.set)
    shutil.rmtree(work)


if __name__ == "__main__":
    main()
