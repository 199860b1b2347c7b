#!/bin/bash
# Build docker/Dockerfile with no Docker engine and no image registry, and run two ranks in it.
#
#   check_container.sh [ARGUMENTS OF PYTEST]
#
# The base is Debian 13 with this machine's micromamba. With arguments, such as `tests`, those tests
# run in the image too.
#
# Run it as root on Debian, after `apt update` and `apt install buildah mmdebstrap`. It needs about
# 20 GB among the temporary files. BASE_TAR may name a root file system to use in place of Debian's.
set -euo pipefail
# shellcheck source=scripts/checks.sh
source "$(dirname "$0")/checks.sh"
need buildah git micromamba mmdebstrap python3

work=$(mktemp -d)
trap 'echo "The image and the files are kept in $work" >&2' EXIT
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs
buildah() { command buildah --root "$work/storage" --runroot "$work/run" "$@"; }

if [ -z "${BASE_TAR:-}" ]; then
    BASE_TAR=$work/base.tar
    mmdebstrap --variant=apt --include=ca-certificates trixie "$BASE_TAR" "$(debian_mirror)" ||
        fail "the base cannot be built from this machine's Debian mirror"
fi
base=$(buildah from scratch)
buildah add --quiet "$base" "$BASE_TAR" /
buildah copy --quiet "$base" "$(command -v micromamba)" /usr/local/bin/micromamba

# Inside, pip uses this machine's index, and both it and micromamba trust its certificate authorities.
pip_setting() {
    python3 -m pip config list | sed -n "s/^[^=]*\.$1='\(.*\)'$/\1/p" | sed -n 1p
}
echo "[global]" >"$work/pip.conf"
index=$(pip_setting index-url)
[ -z "$index" ] || echo "index-url = $index" >>"$work/pip.conf"
authorities=$(pip_setting cert)
if [ -n "$authorities" ]; then
    buildah copy --quiet "$base" "$authorities" /etc/pip-authorities.crt
    echo "cert = /etc/pip-authorities.crt" >>"$work/pip.conf"
    echo "ssl_verify: /etc/pip-authorities.crt" >"$work/condarc"
    buildah copy --quiet "$base" "$work/condarc" /etc/conda/.condarc
fi
buildah copy --quiet "$base" "$work/pip.conf" /etc/pip.conf
buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$base"
buildah commit --quiet --rm "$base" localhost/base

buildah build --pull-never --build-arg BASE=localhost/base --tag localhost/sekerka \
    --file "$checkout/docker/Dockerfile" "$checkout"
container=$(buildah from --pull-never localhost/sekerka)
[ "$(buildah run "$container" id -u)" != 0 ] || fail "the image runs as root"

# A user whom the image does not know. With no working compiler, a cold form cache would fail.
caller=4321
install -d -o $caller -g $caller "$work/mounted"
inside() {
    buildah run --user $caller:$caller --volume "$work/mounted:/work" "$container" "$@" </dev/null
}
inside sekerka doctor
for dim in 2 3; do
    small_case $dim 0.003 >"$work/mounted/$dim.toml"
    inside env CC=false NUMBA_DEBUG_CACHE=1 timeout 600 \
        mpiexec -n 2 sekerka run $dim.toml --out out$dim >"$work/log" || fail "$(cat "$work/log")"
    expect_finished "$work/mounted/out$dim" 2
    grep -q 'data loaded' "$work/log" || fail "no compiled loop came from the cache"
    if grep 'data saved' "$work/log"; then fail "the loops above were not in the cache"; fi
    inside sekerka plot out$dim
done
inside sekerka demo cigar
# Apptainer passes a Slurm job's variables into the image, which has no srun.
inside env SLURM_JOBID=1 SLURM_NODELIST=node1 SLURM_NNODES=1 SLURM_TASKS_PER_NODE=2 \
    timeout 600 mpiexec -n 2 sekerka run cigar.toml --out outcigar --progress none
expect_finished "$work/mounted/outcigar" 2
inside python -c 'import pyvista; p = pyvista.Plotter(off_screen=True); p.add_mesh(pyvista.Sphere()); p.screenshot()' \
    2>/dev/null || fail "PyVista cannot render in the image"
[ -z "$(find "$work/mounted"/out* ! -user $caller)" ] || fail "results do not belong to the caller"
echo "ok: two ranks in 2d and 3d and the demo, with warm caches and pictures, as user $caller"

if (($#)); then
    buildah run --user 0 "$container" python -m pip install --quiet hypothesis pytest </dev/null
    mkdir "$work/mounted/checkout"
    git -C "$checkout" ls-files -z | tar -C "$checkout" --null -T - -c | tar -C "$work/mounted/checkout" -x
    chown -R $caller:$caller "$work/mounted/checkout"
    inside env --chdir=checkout python -m pytest "$@" || fail "tests failed in the image"
    echo "ok: the tests, in the image"
fi

trap - EXIT
rm -rf --one-file-system "$work"
