#!/bin/bash
# Try the job scripts of demos/slurm on a real Slurm of one node. Takes about three minutes.
#
# Run it as root, after `make env` and
#   apt install --no-install-recommends slurmctld slurmd slurm-client iproute2
#
# VENV may name another environment than .venv; for Open MPI, set SLURM_MPI_TYPE too. PROCTRACK=pgid
# has Slurm signal a job's whole process group.
#
# This Slurm has no authentication, so it lives on the loopback address of a network namespace of
# its own. The process namespace ends its daemons and jobs with the script.
set -euo pipefail
# shellcheck source=scripts/checks.sh
source "$(dirname "$0")/checks.sh"
need slurmctld slurmd sbatch ip script unshare

if [ "${1:-}" != --inside ]; then
    exec unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside
fi
# MPICH names its shared memory after the job, whose number a killed check may have had too.
mount -t tmpfs tmpfs /dev/shm
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with only 127.0.0.1, getaddrinfo tells Slurm that there is no IPv4

work=$(mktemp -d)
trap 'tail -n 15 "$work"/*.log >&2; echo "The files are kept in $work" >&2' EXIT
cd "$work"
export PATH=${VENV:-$checkout/.venv}/bin:$PATH SLURM_CONF=$work/slurm.conf
mkdir state spool
cat >slurm.conf <<CONF
ClusterName=check
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/${PROCTRACK:-linuxproc}
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=all Nodes=localhost Default=YES State=UP
CONF
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D -N localhost >slurmd.log 2>&1 &

# await WHAT COMMAND...
await() {
    local deadline=$((SECONDS + 240))
    until "${@:2}"; do
        ((SECONDS < deadline)) || fail "no $1 within four minutes"
        sleep 1
    done
}
node_is_idle() { [ "$(sinfo -h -o %t 2>/dev/null)" = idle ]; }
job_shows() { scontrol show job "$job" | grep -q "$1"; }
last_step() { tail -n 2 long/history.csv | head -n 1 | cut -d, -f1; }
has_passed() { (($(last_step) > $1)); }

sleep 2
[ "$(jobs -r | wc -l)" = 2 ] || fail "a daemon did not start"
await "idle node" node_is_idle
python "$checkout/scripts/warm_caches.py"

# The run is far too long for its job. Slurm looks at the limits twice a minute, so the signal
# comes 10 to 40 seconds after the start.
small_case 2 1000 >long.toml
job=$(sbatch --parsable --time=2 --signal=USR1@80 "$checkout/demos/slurm/requeue.sbatch" long.toml long)
await "requeue" job_shows Restarts=1
await "pending job" job_shows JobState=PENDING
stopped_at=$(last_step)
sleep 5 # in place of the two minutes that Slurm waits; the node refuses a start in the same second
scontrol update JobId="$job" StartTime=now TimeLimit=60
await "progress after the requeue" has_passed $((stopped_at + 20))
# cancel OPTIONS OF SCANCEL
cancel() {
    scancel "$@" "$job"
    await "end of the job" node_is_idle
    if job_shows JobState=PENDING; then fail "a cancelled job requeued itself"; fi
    grep -q '"status": "stopped"' long/summary.json || fail "the run did not save on scancel $*"
}
cancel
grep -Eq '"ranks": 2\b' long/summary.json || fail "the run was not on two ranks"
awk -F, 'NR > 1 && $1 != NR - 2 { exit 1 }' long/history.csv || fail "a step is lost or doubled"
cat "sekerka-$job.log"
echo "ok: requeued on the wall-time signal near step $stopped_at, resumed, and saved on scancel near step $(last_step)"

stopped_at=$(last_step)
job=$(sbatch --parsable "$checkout/demos/slurm/requeue.sbatch" long)
await "progress after the cancellation" has_passed $((stopped_at + 20))
cancel --batch --signal=TERM
echo "ok: continued, and saved on scancel --batch --signal=TERM"

small_case 2 0.005 >short.toml
# refused WORDS COMMAND...
refused() {
    if "${@:2}" </dev/null >refusal.log 2>&1; then fail "${*:2} was not refused"; fi
    grep -qe "$1" refusal.log || fail "${*:2} was refused for another reason"
}
for option in --mem=500 --mem-per-cpu=250; do
    refused "" sbatch --wait $option --output=memory.log "$checkout/demos/slurm/requeue.sbatch" short.toml results
    grep -q "on 2 ranks.*Slurm's ${option%=*}\." memory.log || fail "$option was not named"
done
refused "on 2 ranks.*--mem" srun --mpi="${SLURM_MPI_TYPE:-pmi2}" -n 2 --mem=500 sekerka run short.toml
# interactively COMMAND: as if it were typed into the shell of an interactive job of two tasks.
interactively() {
    timeout 120 script --quiet --return --command "srun --mpi=none -n 2 --pty sh -c '[ \$SLURM_PROCID != 0 ] || $1'" /dev/null
}
interactively "sekerka run short.toml --out typed" </dev/null
expect_finished typed 1
refused "separate one-rank copies" interactively "srun --overlap --mpi=none -n 2 sekerka run short.toml"
[ ! -e results ] || fail "a refused run wrote results"
echo "ok: too little memory is refused, and so are separate copies within an interactive job"

sweep() {
    sbatch --wait --array=0-2 "$checkout/demos/slurm/sweep.sbatch" short.toml sweep material.kinetic 0 0.1 1
}
sweep
for task in 0 1 2; do expect_finished "sweep/$task" 1; done
[ "$(tail -qn 1 sweep/*/history.csv | cut -d, -f4 | sort -u | wc -l)" = 3 ] ||
    fail "the tasks did not get different values"
before=$(cat sweep/*/history.csv | cksum)
sweep
[ "$(cat sweep/*/history.csv | cksum)" = "$before" ] || fail "a second sweep changed finished runs"
if sbatch --wait --array=0 "$checkout/demos/slurm/sweep.sbatch" short.toml sweep material.kinetic 2; then
    fail "another value was taken for a finished run"
fi
echo "ok: a sweep of three tasks, the same again, and another refused, on $(sinfo --version)"

scontrol shutdown
wait
trap - EXIT
rm -rf "$work"
