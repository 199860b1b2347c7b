#!/bin/bash
# Install the committed HEAD as a user would, into fresh venvs outside the checkout, and run it:
# plain and with the extra `binary` from a wheel, and with the extra from a git URL.
#
# Run it after `make env`. As root it also starts cold caches as the user `nobody`, with a read-only
# home and install; for that, PYTHON must name an interpreter that all users can run.
set -euo pipefail
# shellcheck source=scripts/checks.sh
source "$(dirname "$0")/checks.sh"
need git timeout

python=${PYTHON:-$checkout/.venv/bin/python}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
git clone --quiet "$checkout" clone
small_case 2 0.005 >small.toml

run_a_demo() {
    "$1/bin/sekerka" demo | grep cigar >/dev/null || fail "sekerka demo does not list the cigar"
    mkdir "$1-work"
    (
        cd "$1-work"
        "$1/bin/sekerka" demo cigar
        timeout 600 "$1/bin/mpiexec" -n 2 "$1/bin/sekerka" run cigar.toml --out out --set time.end=0.005
        expect_finished out 2
        "$1/bin/sekerka" plot out
    )
}

"$python" -m venv wheel
wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist ./clone
file=$(echo "$work"/dist/sekerka-*.whl)
wheel/bin/pip install --quiet "$file"
if wheel/bin/sekerka run small.toml --out none 2>message; then fail "a run without DOLFINx"; fi
cat message
grep -q 'binary' message || fail "the message does not say how to get DOLFINx"
if grep -q Traceback message || [ -e none ]; then fail "a traceback or a folder, without DOLFINx"; fi
echo "ok: a plain install says how to get DOLFINx"

wheel/bin/pip install --quiet "${file}[binary]"

# This comes first, while nothing has been compiled into the install.
if [ "$(id -u)" = 0 ]; then
    mkdir -m 555 home
    mkdir -m 1777 scratch
    # Three ranks may be more than there are cores, so those that wait must not spin.
    as_nobody() {
        setpriv --reuid=65534 --regid=65534 --clear-groups \
            env -i --chdir="$work/scratch" HOME="$work/home" TMPDIR="$work/scratch" PATH=/usr/bin:/bin \
            MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=200 "$@"
    }
    if as_nobody "$work/wheel/bin/python" -c 'import encodings' 2>/dev/null; then
        as_nobody timeout 600 "$work/wheel/bin/mpiexec" -n 3 "$work/wheel/bin/sekerka" run ../small.toml --out out
        expect_finished scratch/out 3
        as_nobody "$work/wheel/bin/sekerka" plot out
        echo "ok: three ranks start cold as nobody, with a read-only home and install"
    else
        echo "SKIPPED: the read-only check, because the user nobody cannot run $python"
    fi
fi

run_a_demo "$work/wheel"
echo "ok: the wheel, with the extra binary"

"$python" -m venv git
# Older pips refuse a file URL that names no host.
git/bin/pip install --quiet "sekerka[binary] @ git+file://localhost$work/clone"
run_a_demo "$work/git"
echo "ok: the git URL, with the extra binary"
