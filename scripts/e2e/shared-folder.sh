#!/usr/bin/env bash
# A run in a folder that two hosts share. Each has a FUSE mount of its own, so its locks and its memory are its own too,
# as on NFS with `nolock` or Lustre with `localflock`.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
sandbox

mkdir server
for host in a b; do
    mkdir $host
    # NFS asks the server whenever a file is opened. FUSE does so only if it keeps no attributes.
    bindfs -o attr_timeout=0,entry_timeout=0 server $host
    cat /proc/sys/kernel/random/uuid >$host.boot
done

# become HOST COMMAND...: replaces the shell with the command, in the host's mount and under its name and boot id.
become() {
    # shellcheck disable=SC2016 # The inner shell expands these.
    exec unshare --uts --mount sh -c \
        'hostname "$0" && mount --bind "$0.boot" /proc/sys/kernel/random/boot_id && cd "$0" && exec "$@"' "$@"
}
at() { (become "$@"); }
has_more_than() { [ "$(at b cofail export run | wc -l)" -gt "$(wc -l <"$1")" ]; }
# still_has FILE: no line of that export is lost.
still_has() {
    at b cofail export run >now.csv
    if grep -vxFf now.csv "$1"; then fail "trials were lost"; fi
}
is_refused_on() {
    local status=0
    at "$1" timeout 20 cofail resume run 2>log || status=$?
    [ $status = 2 ] || fail "a second writer on $1 ended with $status"
    grep "$2" log
}

become a cofail run pair --trials 1000000 --out run &
writer=$!
echo >seen.csv
for _ in 1 2 3; do
    eventually has_more_than seen.csv
    at b cofail report run >/dev/null
    at b cofail export run >seen.csv
    [ -e server/run/run.sqlite-wal ] || fail "a reader removed the log"
done
[ ! -e server/run/run.sqlite-shm ] || fail "memory is shared through the file system"
is_refused_on a 'another cofail is writing'
is_refused_on b 'on a, since .* rm run/writer.lock'
eventually has_more_than seen.csv
at a cofail export run >seen.csv

# A killed writer's run goes on from its own host as it is, and from the other after the advice.
kill -KILL $writer
wait $writer || true
still_has seen.csv
is_refused_on b 'rm run/writer.lock'
at b cofail export run >seen.csv
become a cofail resume run &
writer=$!
eventually has_more_than seen.csv
kill -KILL $writer
wait $writer || true
still_has seen.csv

mv now.csv seen.csv
at b rm run/writer.lock
at b cofail resume run --trials 1 --json >resumed.json
still_has seen.csv
is_whole resumed.json "$(($(wc -l <now.csv) - 1))"
[ "$(echo server/run/*)" = "server/run/figures server/run/report.html server/run/run.sqlite" ] || fail "a file was left"
