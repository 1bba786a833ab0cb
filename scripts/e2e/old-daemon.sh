#!/usr/bin/env bash
# Daemons of the last release still serve its workload, and a run of a newer one stops at once with advice.
#
#   old-daemon.sh OLD_PROGRAM
#
# To build that: mkdir old && git archive 6fad6cd | tar -x -C old && (cd old && cargo build --release)
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

[ $# = 1 ] && [ -x "$1" ] || fail "give the program of the last release"
old=$(realpath "$1")
cofail=$(realpath "$cofail")
scratch=$(mktemp -d)
supervisors=()
trap 'kill "${supervisors[@]}" || true; wait; rm -rf "$scratch"' EXIT
cd "$scratch"
export XDG_CONFIG_HOME=$scratch

# start_daemons PROGRAM FILE: twenty of them on loopback, whose addresses go to the file.
start_daemons() {
    "$1" node --listen 127.0.0.1:0 --count 20 >"$2.log" &
    supervisors+=($!)
    eventually awk 'END { exit NR != 20 }' "$2.log"
    sed 's/^listening on //' "$2.log" >"$2"
}
start_daemons "$old" old
start_daemons "$cofail" new
# One old daemon among new ones, as in a fleet that is being upgraded.
{ head -n 2 new && head -n 1 old && tail -n +4 new; } >mixed

# is_refused SCENARIO FLEET DAEMON
is_refused() {
    local status=0
    timeout 60 "$cofail" run "$1" --attach "@$2" 2>log || status=$?
    cat log
    [ $status = 1 ] || fail "the exit code is $status"
    grep -q "at $3.* says: .*unknown key" log || fail "the daemon is not named"
    grep -q 'must be upgraded for this scenario' log || fail "no advice"
    if grep -q 'repeated\|help:' log; then fail "it was taken for a fault or a typing error"; fi
}
for scenario in training-20 restless-8; do
    is_refused $scenario old 127.0.0.1
    is_refused $scenario mixed "$(head -n 1 old)"
done

"$cofail" run testbed-20 --attach @old --trials 200 --json >old.json
agrees old.json 200
"$cofail" run testbed-20 --attach @mixed --trials 100 --json >mixed.json
agrees mixed.json 100
paste -d '\n' old new >alternating
"$cofail" run pair --attach @alternating --crash kill --set 'nodes.*.failure.mean=10' --trials 6 --json >kill.json
agrees kill.json 6
holds kill.json '.emulated.detection.count > 0'
