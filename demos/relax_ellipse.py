"""Drive the time loop from Python, and stop once an ellipse is as good as round.

Run it with `python relax_ellipse.py`, or under `mpiexec`. It takes a few seconds.
"""

import numpy as np
from mpi4py import MPI

import sekerka

case = sekerka.Case(
    interface=[{"shape": "ellipse", "size": [4, 2]}],
    time={"end": 10.0},
    scheme={"order": 2},
)

for state in sekerka.states(case):
    radii = np.linalg.norm(state.points, axis=1)
    roundness = radii.min() / radii.max()
    if MPI.COMM_WORLD.rank == 0:
        print(f"t = {state.time:.4f}  length = {state.energy:.5f}  roundness = {roundness:.4f}")
    if roundness > 0.99:
        break
