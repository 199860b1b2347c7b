#!/bin/bash
# One run that outlasts the wall-time limit: it saves, requeues itself and carries on.
#
#   sbatch requeue.sbatch CASE.toml OUT [--set table.key=value ...]
#   sbatch requeue.sbatch OUT [--set time.end=4 ...]
#
# The first refuses a folder that holds another case. The second continues whatever OUT holds.
#
# Activate Sekerka's environment before you submit, or load it below.
#
#SBATCH --job-name=sekerka
#SBATCH --ntasks=2
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=sekerka-%j.log

set -u
usage="usage: sbatch requeue.sbatch CASE.toml OUT, or with OUT alone"
most_restarts=50

# pmi2 starts MPICH, which `make env` installs. For Open MPI, set SLURM_MPI_TYPE=pmix.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}

# Slurm kills what is left of a job once this shell ends, and an srun that gets SIGTERM kills its ranks.
# So the shell outlives that signal and asks the ranks to save, and srun has a process group of its own.
cancelled=
trap 'cancelled=yes; scancel --quiet --signal=USR1 "$SLURM_JOB_ID"' TERM
set -m
if [ -d "${1:?$usage}" ]; then
    srun sekerka resume "$@" &
else
    srun sekerka run "$1" --out "${2:?$usage}" --resume "${@:3}" &
fi
set +m
while wait $!; status=$?; kill -0 $! 2>/dev/null; do :; done

# Slurm sends USR1 to the ranks ahead of the limit. They save, and exit with 75.
if [ "$status" -eq 75 ] && [ -z "$cancelled" ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "$most_restarts" ]; then
    echo "Requeueing job $SLURM_JOB_ID"
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
