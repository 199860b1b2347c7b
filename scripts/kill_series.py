"""Kill a run with SIGKILL at random moments, resume it each time, and check that nothing is lost.

    python scripts/kill_series.py [--case NAME] [--kills COUNT]

After each kill every file of the folder must open. Most starts change the number of ranks. A run
that reaches its end must match one that was never interrupted, and then the next run begins.
Except with `curves`, every other kill is aimed, and at one rank only: in the middle of a cut, of
the doubling of h_f, of carrying u to a new mesh, or of counting the bodies beside a scaffold.
All cases but `scaffold` use the paper's variant. There, and with `--set scheme.variant=fast`, a
resumed run may take other steps, so only its end is compared.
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
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyvista

from sekerka._output.checkpoint import has_checkpoint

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
# Small circles dissolve into a large one, and h_f doubles.
COARSENING = """
domain = { box = [[-4, -4], [4, 4]], coarse = 8, fine = 64, follow = true }
interface = [
    { shape = "ellipse", size = [3, 2.4], center = [0.1, -0.2] },
    { shape = "circle", radius = 0.5, center = [-2.6, -2.4] },
    { shape = "circle", radius = 0.55, center = [2.5, -2.7] },
    { shape = "circle", radius = 0.6, center = [2.7, 2.3] },
    { shape = "circle", radius = 0.52, center = [-2.3, 2.6] },
    { shape = "circle", radius = 0.45, center = [0.2, 2.8] },
]
time = { end = 0.6, step = 0.01 }
output = { every = 0.05, checkpoint_seconds = 0.03 }
solver = { preset = "schur" }
"""
# A quarter of a crystal grows into an insulated melt, and keeps outgrowing its mesh.
DENDRITE = """
domain = { box = [[0, 0], [8, 8]], coarse = 8, fine = 64 }
interface = [{ shape = "ellipse", size = [2, 1.6] }]
boundary = { contact_angle = 90 }
material = { heat_capacity = 1, surface_tension = 0.04 }
initial = { value = -0.55 }
anisotropy = { preset = "harmonic", strength = 0.05 }
scheme = { variant = "paper" }
time = { end = 2, step = 0.04 }
output = { every = 0.4, checkpoint_seconds = 0.03 }
solver = { preset = "schur" }
"""
# Two growing circles merge across the seam, and then into a band that winds round the box.
PERIODIC = """
domain = { box = [[0, -4], [5, 4]], periodic = ["x"], coarse = 8, fine = 64 }
interface = [
    { shape = "circle", radius = 1.05, center = [1.25, 0.2] },
    { shape = "circle", radius = 1, center = [3.9, -0.1] },
]
material = { kinetic = 5 }
boundary = { value = -40, on = ["ymin", "ymax"] }
time = { end = 0.15, step = 0.003 }
output = { every = 0.03, checkpoint_seconds = 0.03 }
solver = { preset = "schur" }
"""
# Two flat bodies round off by surface diffusion, until they meet and merge.
SINTERING = """
domain = { box = [[-3, -3, -3], [3, 3, 3]], coarse = 4, fine = 20 }
interface = [
    { shape = "ellipsoid", size = [1.2, 3, 3], center = [-0.87, 0.1, 0] },
    { shape = "ellipsoid", size = [1.2, 2.8, 3.1], center = [0.88, -0.1, 0.05] },
]
material = { surface_diffusion = 1, conductivity = 0 }
time = { end = 0.06, step = 0.002 }
output = { every = 0.02, checkpoint_seconds = 0.03 }
solver = { preset = "schur" }
"""
# Two such bodies merge on a scaffold, through the bulk. They are an image's, for `scaffold.npz`.
SCAFFOLD = """
interface = [{ file = "labels.npy", phase = 1, spacing = 0.2 }]
scaffold = [{ phase = 2, contact_angle = 120 }]
domain = { coarse = 5, fine = 20 }
time = { end = 0.2, step = 0.01 }
output = { every = 0.05, checkpoint_seconds = 0.03 }
solver = { preset = "schur" }
"""


def scaffold_labels() -> np.ndarray:
    z, y, x = np.indices((22, 20, 24))
    bodies = np.hypot((abs(x - 11.5) - 4.4) / 3, np.hypot(y - 9.3, z - 10.2) / 7.5) < 1
    return np.where(z < 6, 2, bodies).astype(np.uint8)


class Aim(NamedTuple):
    """A rank dies as a `function` of its `owner` gives a result, in one of its first `calls`."""

    moment: str
    owner: str  # a module, or a class as MODULE:CLASS
    function: str
    calls: int


# Each leaves its work half done: the volume, the scheme's memory or the heat is yet to be restored.
IN_A_CUT = Aim("in a cut", "sekerka._surgery.visit", "cuts", 2)
IN_A_COARSENING = Aim("in a coarsening", "sekerka._simulation.surgeon", "coarsened", 1)
IN_A_TRANSFER = Aim("in a transfer of u", "sekerka._bulk.heat", "interpolated", 4)  # in Heat.on
IN_A_CENSUS = Aim("in a census", "sekerka._simulation.census:Census", "after", 8)
CASES = {
    "curves": (CURVES, []),
    "surfaces": (SURFACES, [IN_A_CUT]),
    "wall": (WALL, [IN_A_CUT]),
    "coarsening": (COARSENING, [IN_A_COARSENING]),
    "dendrite": (DENDRITE, [IN_A_TRANSFER]),
    "periodic": (PERIODIC, [IN_A_CUT]),
    "sintering": (SINTERING, [IN_A_CUT]),
    "scaffold": (SCAFFOLD, [IN_A_CUT, IN_A_CENSUS]),
}
LAST_WORDS = "killed as aimed"
# The command, after OWNER FUNCTION CALL. Its last rank dies in that call of that function.
DIE_IN_A_CALL = f"""
import collections.abc, itertools, os, pkgutil, signal, sys
from sekerka._cli.main import main
from mpi4py.MPI import COMM_WORLD as world  # before PETSc, which finds libmpi through it

owner, name, last = pkgutil.resolve_name(sys.argv[1]), sys.argv[2], int(sys.argv[3])
function, count = getattr(owner, name), itertools.count(1)

def fatal(*arguments):
    result = function(*arguments)
    if next(count) >= last and world.rank == world.size - 1:
        if isinstance(result, collections.abc.Iterator):
            next(result, None)
        print({LAST_WORDS!r}, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    return result

setattr(owner, name, fatal)
sys.exit(main(sys.argv[4:]))
"""
MOMENTS = ("starting", "first writes", "stepping")
TOLERANCES = {"paper": 1e-8, "fast": 1e-3}
ROUNDING = 1e-13  # of the enthalpy
SCAFFOLD_LOSS = 1e-6  # of the volume beside a scaffold
PATIENCE = 600  # seconds
COMPARED = {
    "history.csv": ["step", "time", "energy", "volume", "components", "vertices", "h_f"],
    "particles.csv": ["step", "component", "volume", "x", "y"],
    "events.csv": ["step", "time", "x", "y"],
    "tip.csv": ["step", "time", "advance", "x", "y"],
}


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
    for path in folder.glob("*.npz"):
        with np.load(path) as members:
            assert all(members[name] is not None for name in members), path
    listed = [file for path in folder.glob("*.pvd") for _, file in series(path)]
    for path in {*listed, *folder.rglob("*.vtp"), *folder.rglob("*.pvtu")}:
        assert pyvista.read(path).n_cells > 0, path


def check_whole(folder: Path, reference: Path) -> None:
    """What holds of a finished run, whichever steps it took."""
    history, theirs = table(folder / "history.csv"), table(reference / "history.csv")
    assert [int(row["step"]) for row in history] == list(range(len(history))), folder
    for column in ("time", "h_f", "components"):
        assert history[-1][column] == theirs[-1][column], f"{folder} ends with another {column}"
    events = table(folder / "events.csv")
    doublings = [new["step"] for old, new in pairwise(history) if new["h_f"] != old["h_f"]]
    assert doublings == [row["step"] for row in events if row["kind"] == "coarsen"], folder
    if (reference / "tip.csv").exists():
        tips = [(row["step"], row["time"]) for row in table(folder / "tip.csv")]
        assert tips == [(row["step"], row["time"]) for row in history], f"{folder}: tip.csv"
        drift = max(abs(float(r["enthalpy"]) / float(theirs[0]["enthalpy"]) - 1) for r in history)
        assert drift <= ROUNDING, f"the enthalpy in {folder} drifts by {drift:.1e}"
    if (reference / "scaffold.vtp").exists():
        for path in reference.glob("scaffold.*"):
            assert (folder / path.name).read_bytes() == path.read_bytes(), folder / path.name
        loss = max(abs(float(row["volume_loss"])) for row in history)
        assert loss <= SCAFFOLD_LOSS, f"the volume in {folder} drifts by {loss:.1e}"
    listed = {file for path in folder.glob("*.pvd") for _, file in series(path)}
    for path in folder.glob("snapshots/*"):
        whole = path.with_name(path.name.partition("_rank")[0] + ".pvtu")
        assert path in listed or whole in listed, f"{path} is left over"


def difference(folder: Path, reference: Path) -> float:
    """The largest difference in any number. Rows and snapshots must pair up one to one."""
    gaps = []
    for name, columns in COMPARED.items():
        if name == "tip.csv" and not (reference / name).exists():
            continue
        for ours, theirs in zip(table(folder / name), table(reference / name), strict=True):
            # What winds round a periodic box has the volume nan in both.
            gaps += [
                abs(float(ours[c]) - float(theirs[c])) for c in columns if ours[c] != theirs[c]
            ]
    for path in reference.glob("*.pvd"):
        pairs = zip(series(folder / path.name), series(path), strict=True)
        gaps += [abs(ours[0] - theirs[0]) for ours, theirs in pairs]
    for path in [reference / "final.vtp", *reference.glob("snapshots/*.vtp")]:
        ours = pyvista.read(folder / path.relative_to(reference))
        gaps.append(np.abs(ours.points - pyvista.read(path).points).max())
    return float(np.max(gaps))


def final_difference(folder: Path, reference: Path) -> float:
    """The larger relative difference in the last energy and volume."""
    ours, theirs = (table(path / "history.csv")[-1] for path in (folder, reference))
    return max(abs(float(ours[key]) / float(theirs[key]) - 1) for key in ("energy", "volume"))


def kill_series(work: Path, name: str, kills: int, seed: int, settings: list[str]) -> None:
    chance = random.Random(seed)
    case, log, reference = work / "case.toml", work / "log.txt", work / "reference"
    text, aims = CASES[name]
    case.write_text(text)
    np.save(work / "labels.npy", scaffold_labels())

    def launch(folder: Path, ranks: int, *fatal: str) -> subprocess.Popen[bytes]:
        command = ["-c", DIE_IN_A_CALL, *fatal] if fatal else ["-m", "sekerka"]
        afresh = ["run", str(case), "--out", str(folder), *(f"--set={s}" for s in settings)]
        return start(
            command + (["resume", str(folder)] if has_checkpoint(folder) else afresh), ranks, log
        )

    def finish(process: subprocess.Popen[bytes]) -> None:
        try:
            assert process.wait(PATIENCE) == 0, log.read_text()
        finally:
            kill(process)

    finish(launch(reference, 1))
    summary = json.loads((reference / "summary.json").read_text())
    seconds, variant = summary["seconds"], summary["case"]["scheme"]["variant"]
    compare = difference if variant == "paper" else final_difference
    startup = seconds["startup"]
    # With cold caches, that run's steps include the time to compile.
    stepping = min(seconds["total"] - startup, 3.0)

    def kill_at(process: subprocess.Popen[bytes], moment: str) -> bool:
        """False if the run had finished by then."""
        if moment not in MOMENTS:
            return process.wait(PATIENCE) != 0 and LAST_WORDS in log.read_text()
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
            if aims and moments.total() % 2 == 0:
                aim = aims[moments.total() // 2 % len(aims)]
                moment, call = aim.moment, chance.randint(1, aim.calls)
                must_die = call == ranks == 1 and not has_checkpoint(folder)
                process = launch(folder, ranks, aim.owner, aim.function, str(call))
            else:
                moment, must_die = chance.choices(MOMENTS, [1, 1, 4])[0], False
                process = launch(folder, ranks)
            if not kill_at(process, moment):
                assert not must_die, f"this case is never {moment}:\n{log.read_text()}"
                break
            moments[moment] += 1
            open_everything(folder)
        finish(process)
        open_everything(folder)
        check_whole(folder, reference)
        gaps.append(gap := compare(folder, reference))
        assert gap <= TOLERANCES[variant], f"{folder} differs from {reference} by {gap:.1e}"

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
