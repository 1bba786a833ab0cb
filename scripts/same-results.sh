#!/usr/bin/env bash
# scripts/same-results.sh OLD NEW: checks that two cofail programs give the same results, byte for byte, and that a run
# of the old one goes on under the new. It is for changes that must change nothing.
set -euo pipefail
[ $# = 2 ] || { echo "usage: $0 OLD-COFAIL NEW-COFAIL" >&2 && exit 2; }
old=$(realpath "$1")
new=$(realpath "$2")
root=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/saved"
compared=0
differing=0

# Each program gets a folder of its own with the saved runs in it. What it prints and writes there is compared.
same() {
    for side in old new; do
        rm -rf "${work:?}/$side"
        cp -a "$work/saved" "$work/$side"
        (cd "$work/$side" && "${!side}" "$@" >stdout 2>"$work/stderr" || echo "exit $?: $(cat "$work/stderr")" >refusal)
    done
    if [ -e "$work/old/refusal" ]; then echo "The old program refuses cofail $*"; fi
    compared=$((compared + 1))
    if ! diff --recursive --brief --exclude='*.sqlite' "$work/old" "$work/new"; then
        echo "^ cofail $*"
        differing=$((differing + 1))
    fi
}

for file in "$root"/scenarios/*.toml; do
    scenario=$(basename "$file" .toml)
    same check "$scenario"
    same predict "$scenario" --json
    same predict "$scenario" --json --set policy.kind=cf-aware --set failures=independent --set network.undelivered=strand
    same simulate "$scenario" --json --trials 2000
    same simulate "$scenario" --trials 200 --set recovery=resubmit --set policy.at=20 --set policy.rounding=total
done
same simulate mixed-20 --json --trials 200 --set policy.kind=adaptive
same sweep pair --vary policy.kind=none,speed --vary policy.fraction=0..1:0.5 --out out --json
same sweep late-4 --vary policy.kind=none,speed,cf-aware --by simulation --trials 500 --out out
same coalesce mixed-20 --failures 200 --out out --json
same fit failures "$root/crates/traces/tests/samples/outages.csv" --report out --json
same fit workload "$root/crates/traces/tests/samples/jobs.swf" --report out

(
    cd "$work/saved"
    "$old" init --topology "$root/crates/maps/tests/samples/map.gml" >map.toml
    "$old" run testbed-20 --trials 100 --out plain
    "$old" run late-4 --set recovery=resubmit --trials 50 --out resubmitted
    "$old" run map.toml --trials 20 --out mapped
    "$old" sweep pair --vary policy.fraction=0,1 --by emulation --trials 40 --out swept
    # The programs must draw them again.
    rm -r ./*/report.html ./*/figures
) >/dev/null 2>&1
for run in plain resubmitted mapped swept; do
    same report "$run"
    same report "$run" --json
    same export "$run"
done

cd "$work/saved"
"$old" export plain >before.csv
"$new" resume plain --trials 200 | grep 'agrees with theory'
"$new" export plain >after.csv
head -n 101 after.csv | cmp - before.csv
"$new" resume swept --trials 60 | grep '^60 trials a point'

echo "$differing of $compared commands differ."
[ $differing = 0 ]
