"""The default steps where one component is worth many particles, at a neck, and across a cut."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import sekerka
from helpers.surgery_shapes import curve, dumbbell, dumbbell_profile, revolved, story, write_obj
from sekerka._equations.physics import Physics
from sekerka._setup.resolve import resolve
from sekerka._simulation.forecast import Forecast
from sekerka._simulation.level import Level
from sekerka._simulation.loop import Simulation
from sekerka._simulation.step_error import StepError
from sekerka_forms.anisotropy import Anisotropy


def spiral_with_a_spike():
    """A long smooth band. One small spike on it relaxes much faster than all the rest."""
    angles = np.linspace(0, 4 * np.pi, 400)
    middle, ends = 1 + 0.17 * angles, np.linspace(0, np.pi, 12)[1:-1]
    spike = 0.3 * np.exp(-(((angles - 11) / 0.03) ** 2))
    outer, inner = ((middle + offset) * np.exp(1j * angles) for offset in (0.25 + spike, -0.25))
    caps = middle[-1] + 0.25 * np.exp(1j * ends), middle[0] - 0.25 * np.exp(1j * ends)
    outline = np.concatenate([outer, caps[0], inner[::-1], caps[1]])
    return np.c_[outline.real, outline.imag]


def run(outline, **time):
    points = curve(outline, spacing=0.12).points
    interface = [{"shape": "polygon", "corners": points.tolist(), "vertices": len(points)}]
    domain = {"box": [[-4, -4], [4, 4]], "fine": 64}
    tables = {"domain": domain, "interface": interface, "scheme": {"variant": "fast"}}
    return list(sekerka.states(sekerka.Case(time=time, **tables)))


def test_a_labyrinth_takes_fewer_steps_than_its_worst_place_and_keeps_its_length():
    outline, end = spiral_with_a_spike(), 0.02
    typical, worst = run(outline, end=end), run(outline, end=end, measure="worst")
    tight = run(outline, end=end, step=end / 50)
    assert len(typical) < 0.6 * len(worst)
    lost = tight[0].area - tight[-1].area
    assert abs(typical[-1].area - tight[-1].area) < 0.05 * lost


@pytest.mark.parametrize(("variant", "leeway"), [("paper", 1e-7), ("fast", 2.5e-3)])
def test_the_past_outlasts_a_cut_and_a_resume_with_the_volume_exact(tmp_path, variant, leeway):
    """The fast variant's solves are rough, and may differ by what one step may: 0.005 h_f."""
    case = sekerka.Case(
        domain={"box": [[-4] * 3, [4] * 3], "fine": 16, "coarse": 4},
        interface=[{"file": write_obj(tmp_path / "bell.obj", dumbbell()), "remesh": False}],
        time={"end": 1},
        scheme={"order": 2, "variant": variant},
    )
    with Simulation(resolve(case), MPI.COMM_SELF) as simulation:
        while not (told := story(simulation.advance().events)):
            assert simulation.state.step < 10
        memory = simulation.memory()
        straight = [simulation.advance() for _ in range(2)][-1]
    assert told == [("split", (0,), (0, 1))]
    assert memory["rates"].any() and straight.order == 2 and abs(straight.volume_loss) < 1e-13
    with Simulation(resolve(case), MPI.COMM_SELF, memory) as simulation:
        resumed = [simulation.advance() for _ in range(2)][-1]
    assert resumed.time == pytest.approx(straight.time, rel=leeway)
    assert resumed.points == pytest.approx(straight.points, abs=leeway)


def test_the_error_at_a_neck_is_seen_though_its_vertices_sweep_steadily():
    """For r³ falling linearly, ½ τ² |dV/dt| = d²/r, where a step moves the neck by d."""
    front, dt, move = revolved(*dumbbell_profile(0.2), 24), 1e-3, 0.01
    rates = -move / dt * np.exp(-((front.points[:, 0] / 0.5) ** 4)) * front.masses
    level = replace(Level.at_rest(front), spans=np.full(2, dt), rates=np.array([rates, rates]))
    forecast = Forecast(Physics(Anisotropy(np.eye(3)[None], 1.0)), 0.05, True, False)
    assert StepError(forecast, 1)(level, level, dt) == pytest.approx(move**2 / 0.1, rel=0.15)
