#!/usr/bin/env bash
# An attached fleet under mutual TLS, on hosts whose clocks are minutes apart.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
sandbox

cofail credentials fleet.pem >/dev/null
for host in 1 2 3 4; do
    add_host $host
    on $host cofail node --listen '[::]:7070' --count 5 --credentials fleet.pem >/dev/null &
done
fleet=(--attach 'h[1-4]:[7070-7074]' --credentials fleet.pem --json)

cofail run "${fleet[@]}" --trials 200 >plain.json
agrees plain.json 200
holds plain.json '.emulated.clock_uncertainty | . > 0 and . < 0.1'

cofail run training-20 "${fleet[@]}" --trials 50 >gang.json
is_training_20 gang.json 50

cofail health '[fd77::1]' --credentials fleet.pem
printf '%s\n' '[fd77::1] slots=5' '[fd77::2]:[7072-7074]' >hostfile
cofail run restless-8 --attach @hostfile --credentials fleet.pem --trials 50 --json >ipv6.json
is_restless_8 ipv6.json 50

cofail run "${fleet[@]}" --crash kill --trials 8 >kill.json
agrees kill.json 8
holds kill.json '.emulated.detection.count > 0'

# The unit names the installed program.
mount -t tmpfs none /usr/local/bin
cp bin/cofail /usr/local/bin
systemd-analyze verify "$root/deploy/cofail-node.service"
