"""Images that are traced in strides and in blocks, by several ranks, or not at all."""

import hashlib
import logging
import signal

import numpy as np
import pytest
import pyvista
from scipy.ndimage import gaussian_filter

import sekerka
from helpers import launch
from sekerka import _team
from sekerka._errors import InputError
from sekerka._files.images import lattice, smoothing, stack
from sekerka._files.images.outline import Tracer
from sekerka._files.images.pixels import Pixels
from sekerka._memory import Room
from sekerka._run import stop
from sekerka._setup import bodies, limits, samples
from sekerka._setup.resolve import resolve
from sekerka._surgery import blocks

pytestmark = pytest.mark.usefixtures("in_process")


def sponge(dim, side=28):
    return gaussian_filter(np.random.default_rng(1).normal(size=[side] * dim), 2.5) > 0


def case(mask, *overrides):
    return sekerka.Case.from_dict({"interface": {"file": mask}, "time": {"end": 1}}, overrides)


def test_a_ball_that_is_traced_in_strides_keeps_its_volume_and_its_shape():
    mask = np.linalg.norm(np.indices([48] * 3).T - 23.3, axis=-1) < 19
    problem = resolve(case(mask, "domain.fine=16"))
    assert any("steps of 2 voxels" in note for note in problem.notes)
    assert problem.front.volume == pytest.approx(mask.sum(), rel=1e-12)
    radii = np.linalg.norm(problem.front.points - problem.front.centroids, axis=1)
    assert abs(radii - 19).max() < 0.35


def test_the_resolved_case_is_traced_as_the_given_one_was():
    first = resolve(case(np.linalg.norm(np.indices([48] * 3).T - 20.3, axis=-1) < 17))
    assert np.array_equal(resolve(first.case).front.points, first.front.points)


@pytest.mark.parametrize("dim", [2, 3])
def test_blocks_of_the_contour_fit_together(dim, monkeypatch):
    given = case(sponge(dim), "interface.remesh=false")
    whole = resolve(given).front
    monkeypatch.setitem(lattice.BLOCK, dim, 8)
    front = resolve(given).front  # which refuses an open seam
    assert (len(front.points), len(front.cells)) == (len(whole.points), len(whole.cells))
    assert front.volumes.sum() == pytest.approx(whole.volumes.sum(), abs=1e-3 * whole.volume)


def test_blocks_are_smoothed_as_the_whole_is(monkeypatch):
    mask = sponge(2, 200)
    whole = smoothing.smooth_field(mask)
    monkeypatch.setitem(smoothing.BLOCK, 2, 70)
    assert 0 <= abs(smoothing.smooth_field(mask) - whole)[abs(whole) < 1].max() < 2e-3


SHARED = """
import hashlib, os, sys
import sekerka
from sekerka._files.images import lattice, smoothing
from sekerka._surgery import blocks

lattice.BLOCK[3], smoothing.BLOCK[3], blocks.BLOCK_CELLS = 12, 20, 3000
case = sekerka.Case(interface={"file": sys.argv[1]}, domain={"fine": 24}, time={"end": 1})
first = next(sekerka.states(case))
digest = hashlib.sha256(first.points.tobytes() + first.labels.tobytes()).hexdigest()
os.write(1, f"{len(first.events)} {digest}\\n".encode())
"""


def test_ranks_that_share_the_tracing_and_the_cuts_find_the_very_same_interface(
    tmp_path, monkeypatch
):
    x, y, z = np.indices((12, 12, 90))
    beads = np.hypot(x - 5.5, y - 5.5) < 0.75 + 4 * np.sin(np.pi * (z + 7) / 22) ** 2
    np.save(tmp_path / "a.npy", beads)
    monkeypatch.setitem(lattice.BLOCK, 3, 12)
    monkeypatch.setitem(smoothing.BLOCK, 3, 20)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 3000)
    alone = next(sekerka.states(case(tmp_path / "a.npy", "domain.fine=24")))
    digest = hashlib.sha256(alone.points.tobytes() + alone.labels.tobytes()).hexdigest()
    said = launch.python("-c", SHARED, tmp_path / "a.npy", ranks=3).stdout
    assert said == f"{len(alone.events)} {digest}\n" * 3 and len(alone.events) >= 3


def test_a_long_set_up_shows_its_progress_and_can_be_stopped(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(_team, "QUIET_SECONDS", 0)
    monkeypatch.setattr(stop, "_GRACE_SECONDS", 0)
    contour = lattice._contour
    monkeypatch.setattr(
        lattice, "_contour", lambda b: signal.raise_signal(signal.SIGTERM) or contour(b)
    )
    with caplog.at_level(logging.INFO), pytest.raises(sekerka.SimulationError, match="by SIGTERM"):
        sekerka.run(case(sponge(3)), tmp_path / "out")
    assert {"smoothing the image", "contouring the image"} <= set(caplog.messages)
    assert not (tmp_path / "out").exists()


def test_past_the_memory_the_refusal_comes_before_the_work_and_says_what_fits(monkeypatch):
    monkeypatch.setattr(smoothing, "smooth_field", None)
    with pytest.raises(
        InputError, match=r"to run, and there is 310 MB. A crop of about \d+ pixels"
    ):
        resolve(case(sponge(3)), room=Room(310e6))
    monkeypatch.setattr(samples, "machine_bytes", lambda: 1e6)
    with pytest.raises(InputError, match="to trace, and there is 1 MB"):
        resolve(case(sponge(3)))
    shape = sekerka.Case(
        interface={"shape": "sphere", "radius": 1}, domain={"fine": 512}, time={"end": 1}
    )
    with pytest.raises(InputError, match=r"there is 2 GB. domain.fine = \d+ would fit"):
        resolve(shape, room=Room(2e9))


def test_a_cluster_may_read_1024_cubed_and_a_laptop_hears_what_it_can(monkeypatch):
    monkeypatch.setattr(stack, "machine_bytes", lambda: 256e9)
    stack.check_part((1024,) * 3, None)
    monkeypatch.setattr(stack, "machine_bytes", lambda: 8e9)
    with pytest.raises(stack.FormatError, match=r"machine's 8 GB.*about \d+ a side would fit"):
        stack.check_part((1024,) * 3, None)


def test_the_memory_is_judged_by_the_remeshed_interface_and_not_by_the_contour():
    given = case(sponge(3))
    assert len(resolve(case(sponge(3), "interface.remesh=false")).front.points) > 8000
    assert len(resolve(given, room=Room(420e6)).front.points) < 4000


def test_a_mesh_file_that_is_far_too_fine_is_judged_by_its_remeshed_interface_too(
    tmp_path, monkeypatch
):
    pyvista.Icosphere(nsub=5).save(path := tmp_path / "a.ply")  # of 10,242 vertices
    given, kept = (case(path, "domain.fine=12", *more) for more in ((), ["interface.remesh=false"]))
    with pytest.raises(InputError, match="would need about"):
        resolve(kept, room=Room(400e6))
    for module in (bodies, limits):
        monkeypatch.setattr(module, "machine_bytes", lambda: 30e6)
    assert len(resolve(given, room=Room(400e6)).front.points) < 1000
    with pytest.raises(InputError, match="the limit is 5,000 vertices on this machine"):
        resolve(kept)
    monkeypatch.setattr(bodies, "machine_bytes", lambda: 10e6)
    with pytest.raises(InputError, match="10,242 vertices: checking and remeshing them would take"):
        resolve(given)


@pytest.mark.parametrize("stride", [1, 2])
def test_only_what_is_dropped_within_the_domain_is_counted_and_only_once(stride):
    x, y = np.indices((48, 48))
    mask = (np.hypot(x - 24, y - 24) < 8) | (np.hypot(x - 6, y - 6) < 4.5)
    mask[[0, 47, 42, 14], [40, 40, 42, 14]] = True
    whole = np.array([[0.0, 0], [48, 48]])
    for box, periodic, share, specks in [
        (whole, None, 4 / 48**2, "4 specks (4 pixels)"),
        (whole, np.array([True, True]), 4 / 48**2, "3 specks (4 pixels)"),
        (whole / 2 + 12, None, 1 / 24**2, "1 speck (1 pixel)"),
    ]:
        tracer = Tracer(Pixels(mask, whole, [], []), box, periodic)
        notes = " ".join(tracer.outline(stride, is_draft=True).notes)
        assert f"moves {share:.2%}" in notes and f"dropped {specks}," in notes
