"""Time and memory per step for 50 and 500 particles, with the same cells and steps for each.

python benchmarks/particles.py      about two minutes
"""

import json
import resource
import sys
import time

from common import print_head, print_row, python

STEPS = 30


def run(count: int) -> None:
    import sekerka

    def steps(particles: int, fine: int) -> tuple[float, sekerka.State]:
        case = sekerka.Case(
            domain={"box": [[0, 0], [fine, fine]], "coarse": fine // 8, "fine": fine},
            interface=[{"shape": "random_particles", "count": particles, "fraction": 0.12}],
            time={"end": 5.0 * STEPS, "step": 5.0},
        )
        states = sekerka.states(case)
        next(states)
        began = time.perf_counter()
        for state in states:  # noqa: B007  (a list of all states would count as memory)
            pass
        return (time.perf_counter() - began) / state.step, state

    def memory() -> int:
        return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    steps(5, 80)
    before = memory()
    seconds, state = steps(count, 8 * round(32 * (count / 50) ** 0.5))
    print(json.dumps([seconds, memory(), memory() - before, state.bulk_dofs, state.components]))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run(int(sys.argv[1]))
        sys.exit()
    print_head(["Particles", "s a step", "Peak MB", "MB beyond 5 particles", "Unknowns", "Left"])
    few, many = (json.loads(python(__file__, count)) for count in (50, 500))
    for name, (seconds, peak, extra, *counts) in (("50", few), ("500", many)):
        print_row([name, f"{seconds:.3f}", f"{peak / 1e6:.0f}", f"{extra / 1e6:.0f}", *counts])
    print_row(["Ratio", *(f"{b / a:.1f}" for a, b in zip(few, many, strict=True))])
