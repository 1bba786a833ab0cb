#!/usr/bin/env bash
# The tutorial on real work, in small: calibrate, optimize, run, and no contradiction of theory.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -r "$root/examples" "$scratch"
cd "$scratch"

"$cofail" calibrate examples/real-work.toml --allow-commands --samples 80 --out measured.toml
"$cofail" optimize measured.toml --out best.toml
"$cofail" run best.toml --allow-commands --trials 80 --at-once 2 --json >result.json
jq -c '{theory, emulated}' result.json
# Twins do not share real tasks' times, so 80 trials may be too few to rule a difference out.
holds result.json '(.verdict | IN("agrees", "inconclusive")) and .emulated.speedup == 1'
holds result.json '.emulated.makespan / .simulated.makespan | . > 0.6 and . < 1.5'
