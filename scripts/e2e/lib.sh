# shellcheck shell=bash
# Shared by the end-to-end scripts. They use target/release/cofail, or the program in $COFAIL.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cofail=${COFAIL:-$root/target/release/cofail}

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Runs the calling script again in namespaces of its own, in an empty folder. Its hosts, mounts and processes all end
# with it. Needs root.
sandbox() {
    if [ "$$" != 1 ]; then
        exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$(realpath "$0")"
    fi
    mount -t tmpfs none /run
    mkdir /run/lab /run/lab/bin
    cp "$cofail" /run/lab/bin/cofail
    cd /run/lab
    PATH=/run/lab/bin:$PATH
    ip link set lo up
    ip link add lan type bridge
    ip address add 10.77.0.100/24 dev lan
    ip address add fd77::100/64 dev lan nodad
    ip link set lan up
    printf '127.0.0.1 localhost %s\n' "$(hostname)" >hosts
    mount --bind hosts /etc/hosts
}

# add_host N: makes the host hN at 10.77.0.N and fd77::N.
add_host() {
    ip netns add "h$1"
    ip link add "to-h$1" type veth peer name eth0 netns "h$1"
    ip link set "to-h$1" master lan up
    ip -n "h$1" address add "10.77.0.$1/24" dev eth0
    ip -n "h$1" address add "fd77::$1/64" dev eth0 nodad
    ip -n "h$1" link set eth0 up
    ip -n "h$1" link set lo up
    echo "10.77.0.$1 h$1" >>hosts
}

# on N COMMAND...: runs on host hN, whose clock is 5 N minutes ahead.
on() {
    local host=$1
    shift
    nsenter --net="/run/netns/h$host" unshare --time --monotonic $((300 * host)) --boottime $((300 * host)) "$@"
}

# eventually COMMAND...: waits up to a minute for it to succeed.
eventually() {
    for _ in $(seq 300); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.2
    done
    fail "never true: $*"
}

none_running() { ! pgrep -r D,R,S,T -x "$1" >/dev/null; }

# is_static PROGRAM: it needs neither a loader nor a library.
is_static() {
    local headers
    headers=$(readelf --program-headers --dynamic "$1")
    if grep -E 'INTERP|NEEDED' <<<"$headers"; then fail "$1 is not static"; fi
}

# holds FILE CONDITION: checks a JSON result with jq.
holds() { jq -e "$2" "$1" >/dev/null || fail "$2 is false of $(cat "$1")"; }

# is_whole FILE TRIALS: the run has all its trials.
is_whole() { holds "$1" ".emulated.trials == $2"; }

# agrees FILE TRIALS: the run is whole, agrees with theory unless it is too short to tell, and
# nearly every trial ended as its twin did.
agrees() {
    jq -c '{theory: .theory.reliability} + (.emulated | {reliability, trials, twin_agreement, invalid, detection})' "$1"
    is_whole "$1" "$2"
    holds "$1" '.verdict == "agrees" or (.verdict == "inconclusive" and .emulated.trials < 100)'
    holds "$1" '.emulated | (1 - .twin_agreement) * .trials <= ([4.5, 1.5 + .trials / 20] | min) + 0.01 * .trials'
}

# is_near FILE RELIABILITY: the estimate is within four standard errors of this.
is_near() { holds "$1" ".emulated | (.reliability - $2 | fabs) <= 4 * ($2 * (1 - $2) / .trials | sqrt)"; }

# gang_agrees FILE TRIALS: nothing is late on a gang's clock, so every trial goes as its twin does.
gang_agrees() {
    agrees "$1" "$2"
    holds "$1" '.emulated | .twin_agreement == 1 and .interruptions > 0'
}

# These take FILE TRIALS. Each reliability is a reference answer, from 100,000 or more simulated trials.
is_training_20() {
    gang_agrees "$@"
    is_near "$1" 0.537915
}
is_restless_8() {
    agrees "$@"
    is_near "$1" 0.7296
}
