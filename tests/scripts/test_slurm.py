"""The job scripts, with an srun that only tells its command, which is then done here."""

import os
import subprocess
from pathlib import Path

import pytest

from helpers.run_folders import CASE, assert_same_run, contents, summary

SCRIPTS = Path(__file__).parents[2] / "demos" / "slurm"
JOBS = {
    "requeue": lambda end: ["requeue.sbatch", "tiny.toml", "out/0", "--set", f"time.end={end}"],
    "sweep": lambda end: ["sweep.sbatch", "tiny.toml", "out", "time.end", str(end)],
}


@pytest.fixture
def submit(command, case_file, tmp_path):
    (tmp_path / "srun").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "srun").chmod(0o755)
    settings = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_ARRAY_TASK_ID": "0"}

    def do(job, *more):
        line = ["bash", SCRIPTS / job[0], *job[1:]]
        said = subprocess.check_output(line, env=os.environ | settings, text=True)
        return command(*said.splitlines()[-1].removeprefix("sekerka ").split(), *more)

    return do


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_a_job_goes_on_from_either_checkpoint(submit, job, reference, tmp_path):
    assert [submit(job(0.12), "--max-wall", "0")[0] for _ in range(2)] == [75, 75]
    (tmp_path / "out/0/checkpoint.npz").unlink()
    assert "Resuming at step 1" in submit(job(0.12))[1]
    assert_same_run(tmp_path / "out/0", reference)
    assert "already finished" in submit(job(0.12))[1]


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_a_folder_with_another_case_is_refused(submit, job, case_file, tmp_path):
    def assert_refused(end, cause):
        status, _, err = submit(job(end))
        assert status == 2 and f"differs from this case in {cause}" in err
        assert contents(tmp_path / "out") == before

    entry = 'shape = "ellipse", size = [5, 2.6], center = [0.1, 0.2], vertices = 32'
    case_file.write_text(text := CASE.replace(entry, 'file = "shape.csv"'))
    (tmp_path / "shape.csv").write_text("-2,-1\n2,-1\n2,1\n-2,1\n")
    assert submit(job(0.01))[0] == submit(job(0.01))[0] == 0
    before = contents(tmp_path / "out")
    assert_refused(0.02, "time.end")
    (tmp_path / "shape.csv").write_text("-2,-1\n2.5,-1\n2,1\n-2,1\n")
    assert_refused(0.01, "the mesh of its interface")
    case_file.write_text(text + "material = { kinetic = 1 }\n")
    assert_refused(0.01, "material.kinetic")


def test_a_folder_alone_is_continued_with_new_settings(submit, tmp_path):
    submit(JOBS["requeue"](0.01))
    assert submit(["requeue.sbatch", "out/0", "--set", "time.end=0.02"])[0] == 0
    assert summary(tmp_path / "out/0")["time"] == 0.02
