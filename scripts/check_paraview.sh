#!/bin/bash
# Open the output of runs in 2d and 3d, on one rank and two, with Debian's own ParaView.
#
# Run it as root on Debian, after `make env`, `apt update` and `apt install mmdebstrap`. ParaView
# brings an MPI of its own, so it is installed in a root file system apart, of about 2 GB. SUITE
# chooses the Debian release. PARAVIEW_ROOT may name a folder in which to keep that for next time.
set -euo pipefail
# shellcheck source=scripts/checks.sh
source "$(dirname "$0")/checks.sh"
export PATH=$checkout/.venv/bin:$PATH
need mmdebstrap chroot sekerka mpiexec

work=$(mktemp -d)
root=${PARAVIEW_ROOT:-$work/root}
runs=
trap 'rm -rf --one-file-system "$work" ${runs:+"$runs"}' EXIT
if [ ! -e "$root/usr/bin/pvpython" ]; then
    mmdebstrap --variant=apt --include=python3-paraview "${SUITE:-bookworm}" "$root" "$(debian_mirror)"
fi

runs=$(mktemp -d "$root/tmp/runs.XXXXXX")
small_case 3 0.002 >"$work/3d.toml"
for ranks in 1 2; do
    run() { mpiexec -n $ranks sekerka run "$@" --progress none </dev/null >/dev/null; }
    run "$checkout/demos/cigar.toml" --out "$runs/2d-$ranks" --set time.end=0.02 --set output.every=0.01
    run "$work/3d.toml" --out "$runs/3d-$ranks"
done
cp "$checkout/scripts/open_in_paraview.py" "$runs"
env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin chroot "$root" \
    python3 "${runs#"$root"}/open_in_paraview.py" "${runs#"$root"}"/{2d,3d}-{1,2} ||
    fail "ParaView does not read what was written"
