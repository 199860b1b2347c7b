#!/bin/bash
# A parameter sweep as a job array: task i runs the case with KEY set to value number i.
#
#   sbatch --array=0-2 sweep.sbatch CASE.toml OUT material.kinetic 0 0.1 1
#
# The runs go to OUT/0, OUT/1, ... Submit the same line again to continue those that ran out of
# time; finished ones are left as they are. A folder that holds another case or value is refused.
#
#SBATCH --job-name=sekerka-sweep
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@180
#SBATCH --open-mode=append
#SBATCH --output=sekerka-%A_%a.log

set -u
usage="usage: sbatch --array=0-N sweep.sbatch CASE.toml OUT KEY VALUE..."
task=${SLURM_ARRAY_TASK_ID:?$usage}
case_file=${1:?$usage}
out=${2:?$usage}/$task
key=${3:?$usage}
shift 3
values=("$@")
value=${values[task]:?there is no value for task $task}

# pmi2 starts MPICH, which `make env` installs. For Open MPI, set SLURM_MPI_TYPE=pmix.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}

echo "Task $task: $key=$value"
# Slurm kills what is left of a job once this shell ends, and an srun that gets SIGTERM kills its ranks.
# So the shell outlives that signal and asks the ranks to save, and srun has a process group of its own.
trap 'scancel --quiet --signal=USR1 "$SLURM_JOB_ID"' TERM
set -m
srun sekerka run "$case_file" --out "$out" --resume --set "$key=$value" &
set +m
while wait $!; status=$?; kill -0 $! 2>/dev/null; do :; done
exit "$status"
