import os
import subprocess
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[2] / "demos" / "slurm"


@pytest.mark.parametrize(
    ("file", "command"),
    [("notes.txt", "run"), ("checkpoint.npz", "resume"), ("checkpoint.previous.npz", "resume")],
)
@pytest.mark.parametrize(
    "job", [["requeue.sbatch", "out/0"], ["sweep.sbatch", "out", "time.end", "1"]]
)
def test_a_job_resumes_from_either_checkpoint(tmp_path, job, file, command):
    (tmp_path / "out/0").mkdir(parents=True)
    (tmp_path / "out/0" / file).touch()
    (tmp_path / "srun").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "srun").chmod(0o755)
    settings = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_ARRAY_TASK_ID": "0"}
    line = ["bash", SCRIPTS / job[0], "case.toml", *job[1:]]
    said = subprocess.check_output(line, cwd=tmp_path, env=os.environ | settings, text=True)
    assert f"sekerka {command} " in said
