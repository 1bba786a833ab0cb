#!/usr/bin/env bash
# Kernel shaping as an ordinary user: calibration recovers per_task, and theory from its result agrees with a run.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
sandbox
chmod 777 .
as_user() { setpriv --reuid 10001 --regid 10001 --clear-groups "$@"; }
rules=$(tc qdisc show)

# This kernel may lack netem, so the rules that cofail asks for are written down, to show that it never wants it.
cat >bin/tc <<EOF
#!/bin/sh
tee -a "$PWD/asked" | "$(command -v tc)" "\$@"
EOF
chmod 755 bin/tc

as_user cofail calibrate --shaping tc --out measured.toml --json >calibrated.json
jq -c '{per_task, latency, theory}' calibrated.json
holds calibrated.json '.per_task / 7.5 | . > 0.9 and . < 1.1'

as_user cofail run --shaping tc --trials 60 --json >tc.json
agrees tc.json 60
holds tc.json '.remarks[0] | contains("htb") and contains("built-in shaper") and (contains("netem") | not)'
holds tc.json '.emulated.makespan / .simulated.makespan | . > 0.98 and . < 1.02'
theory=$(jq .theory.reliability calibrated.json)
holds tc.json "(.emulated.reliability - $theory | fabs) < 0.15 and (.theory.reliability - $theory | fabs) < 0.01"
grep -q htb asked
if grep netem asked; then fail "netem was asked for"; fi
rm bin/tc
[ "$(tc qdisc show)" = "$rules" ] || fail "the host's rules changed"
eventually none_running cofail

# Without the right to change its network, a daemon says what it needs.
as_user cofail node --listen 127.0.0.1:7070 --own-network --insecure >/dev/null &
as_user cofail node --listen 127.0.0.1:7071 --insecure >/dev/null &
if cofail run pair --attach '127.0.0.1:[7070-7071]' --insecure --shaping tc 2>log; then fail "shaped without the right"; fi
grep 'NET_ADMIN' log
