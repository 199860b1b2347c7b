"""Memory while a run builds 3,000 bulk meshes, one for each step.

python benchmarks/many_meshes.py      or under mpiexec; about a minute
"""

import os
from pathlib import Path

import sekerka

# isort: split
from mpi4py import MPI

from common import print_head, print_row

case = sekerka.Case(
    domain={"box": [[-4, -4], [4, 4]], "coarse": 4, "fine": 32},
    interface=[{"shape": "ellipse", "size": [6, 2], "vertices": 48}],
    time={"end": 0.6, "step": 2e-4},
    solver={"preset": "paper"},
)
comm = MPI.COMM_WORLD
if comm.rank == 0:
    print_head(["Meshes", f"Resident MB on {comm.size} rank(s)"])
for state in sekerka.states(case):
    if state.step in (100, 1000, 2000, 3000):
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        total = comm.allreduce(pages * os.sysconf("SC_PAGE_SIZE"))
        if comm.rank == 0:
            print_row([state.step, f"{total / 1e6:.1f}"])
