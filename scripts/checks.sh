# shellcheck shell=bash
# What the check_*.sh scripts share. They source this file.

# shellcheck disable=SC2034
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

need() {
    for tool in "$@"; do
        command -v "$tool" >/dev/null || fail "$tool is not installed: see the top of $0"
    done
}

# small_case DIM END: print a case that takes steps of 0.001.
small_case() {
    if [ "$1" = 2 ]; then
        local box='[[-4, -4], [4, 4]]' shape='shape = "ellipse", size = [5, 3], vertices = 64'
    else
        local box='[[-4, -4, -4], [4, 4, 4]]' shape='shape = "sphere", radius = 2.2, vertices = 194'
    fi
    cat <<CASE
domain = { box = $box, coarse = 4, fine = 16 }
interface = [{ $shape }]
time = { end = $2, step = 0.001 }
CASE
}

# expect_finished FOLDER RANKS
expect_finished() {
    grep -q '"status": "finished"' "$1/summary.json" || fail "the run in $1 did not finish"
    grep -Eq "\"ranks\": $2\b" "$1/summary.json" || fail "the run in $1 was not on $2 ranks"
}

# Print the Debian mirror that this machine's apt uses.
debian_mirror() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}
