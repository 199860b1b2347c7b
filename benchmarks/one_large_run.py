"""Step the case on the command line, given as JSON, and print what each step cost as JSON.

    python benchmarks/one_large_run.py CASE STEPS GROWTH

It ends after so many steps, or once 1/S_v has grown by that factor. Nothing is written.
"""

import json
import logging
import resource
import sys
import time

import sekerka

# isort: split
from sekerka._run.stack import load_stack
from sekerka._team import Team

SOLVING = ("mesh", "coupling", "interface", "preconditioner", "krylov")


def main(tables: dict[str, object], steps: int, growth: float) -> None:
    comm = load_stack(None)
    from sekerka._run.start import resolved
    from sekerka._simulation.loop import Simulation

    logging.getLogger("sekerka").setLevel(logging.ERROR)
    in_jobs, results = [0.0], Team.results

    def timed(team: Team, *arguments: object) -> object:
        """On one rank, this is all the surgery that several would share."""
        before, began = in_jobs[0], time.perf_counter()
        found = results(team, *arguments)
        in_jobs[0] = before + time.perf_counter() - began
        return found

    Team.results, began, rows = timed, time.perf_counter(), []
    with Simulation(resolved(sekerka.Case.from_dict(tables), (), comm), comm) as simulation:
        first = state = simulation.state
        while True:
            shared = in_jobs[0] + sum(simulation.seconds.get(name, 0) for name in SOLVING)
            clocks = {"seconds": time.perf_counter() - began, "shared": shared}
            names = ("time", "area", "vertices", "bulk_dofs", "h_f", "volume_loss")
            rows.append(clocks | {name: getattr(state, name) for name in names})
            if state.step >= steps or first.area >= growth * state.area or simulation.finished:
                break
            state = simulation.advance()
    peaks = comm.gather(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    if comm.rank == 0:
        print(
            json.dumps({name: [row[name] for row in rows] for name in rows[0]} | {"peaks": peaks})
        )


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
