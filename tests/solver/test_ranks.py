"""The same cases under mpiexec, on 1, 2 and 3 ranks."""

import json

import numpy as np
import pytest

from helpers import launch
from helpers.solver_cases import ball, last_state, small_case

SCRIPT = """
import json, sys
import numpy as np
import sekerka
from mpi4py import MPI

from sekerka._simulation.discretisation import WORTH_SHARING

results = {}
for name, tables in json.load(open(sys.argv[1])).items():
    WORTH_SHARING[2] = 380 if name == "from alone to shared" else 0
    *_, state = sekerka.states(sekerka.Case.from_dict(tables))
    results[name], results[name + " unknowns"] = state.points, state.bulk_dofs
u = state.potential
owned = u.function_space.dofmap.index_map.size_local
x = u.function_space.tabulate_dof_coordinates()[:owned, 0]
results["moment"] = MPI.COMM_WORLD.allreduce(u.x.array[:owned] @ (x + 5))
if MPI.COMM_WORLD.rank == 0:
    np.savez(sys.argv[2], **results)
"""
SQUARE = {"shape": "polygon", "corners": [[-2, -1], [2, -1], [2, 1], [-2, 1]], "vertices": 24}
IN_A_CORNER = {"shape": "ellipse", "size": [1.5, 1], "center": [-3, -3], "vertices": 24}
ONE_STEP, DIRECT, SCHUR = "time.end=0.01", "solver.preset=direct", "solver.preset=schur"
CASES = {
    "on mesh lines": small_case(2, "domain.coarse=1", "domain.fine=16", DIRECT, interface=[SQUARE]),
    "lumped": small_case(
        2, "scheme.coupling=lumped", "domain.fine=16", ONE_STEP, interface=[SQUARE]
    ),
    "in a corner": small_case(
        2, "domain.coarse=16", "domain.fine=16", "scheme.enrich=true", ONE_STEP, SCHUR,
        interface=[IN_A_CORNER],
    ),
    "order 2, held disc": small_case(
        2, "scheme.order=2", ONE_STEP, DIRECT,
        domain={"radius": 4, "coarse": 8, "fine": 16}, boundary={"value": -1},
    ),
    "a sink, order 2": small_case(
        2, "scheme.order=2", "scheme.topology=true", "time.step=0.15", "time.end=0.6", DIRECT,
        "domain.fine=16", interface=[ball(1.8, -1.5, 0), ball(0.9, 2.4, 0)],
    ),
    "very short step": small_case(2, "time.step=1e-6", "time.end=1e-6", "domain.fine=16", SCHUR),
    "from alone to shared": small_case(
        2, "time.step=0.05", "time.end=0.2", "domain.coarse=8",
        boundary={"value": -8}, interface=[ball(1, 0, 0)],
    ),
    "two regions, one with a sink": small_case(
        2, "scheme.order=2", "scheme.topology=true", "time.step=0.12", "time.end=0.48", SCHUR,
        "domain.fine=16", material={"conductivity_outside": 0},
        interface=[ball(2.3, -1.3, 0), ball(0.9, -1.3, 0.1), IN_A_CORNER | {"center": [2.7, 2]}],
    ),
    "3d, ratio 1e3": small_case(
        3, ONE_STEP, SCHUR, material={"conductivity": 1, "conductivity_inside": 1e3}
    ),
    "3d, anisotropic": small_case(3, ONE_STEP, DIRECT, anisotropy={"preset": "cubic", "r": 2}),
    "3d, enriched": small_case(3, "scheme.enrich=true", ONE_STEP, SCHUR),
}  # fmt: skip


def test_vertices_agree_with_those_of_one_rank(tmp_path):
    (tmp_path / "run.py").write_text(SCRIPT)
    (tmp_path / "cases.json").write_text(json.dumps({k: v.to_dict() for k, v in CASES.items()}))
    states = {name: last_state(case) for name, case in CASES.items()}
    u = [*states.values()][-1].potential
    moment = u.x.array @ (u.function_space.tabulate_dof_coordinates()[:, 0] + 5)
    for ranks in (2, 3):
        done = launch.python("run.py", "cases.json", f"{ranks}.npz", ranks=ranks, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        theirs = np.load(tmp_path / f"{ranks}.npz")
        for name, state in states.items():
            assert theirs[name + " unknowns"] == state.bulk_dofs, (name, ranks)
            assert abs(theirs[name] - state.points).max() < 1e-8, (name, ranks)
        assert theirs["moment"] == pytest.approx(moment, rel=1e-6)
