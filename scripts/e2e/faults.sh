#!/usr/bin/env bash
# Faults of the network are told apart from the scenario's failures: each run ends in the right estimate, and keeps the
# trials that it had finished.
#
#   faults.sh [CHECK ...]      some of the checks below, or else all. They run side by side, each on hosts of its own.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

checks=(cut_off_daemon silent_link suspected_peer silent_death killed_sender killed_sender_with_deadline)
checks+=(upset_gang)

# start_run COUNT SCENARIO [FLAG ...]: with so many daemons on each of h1 and h2.
start_run() {
    cofail credentials fleet.pem >/dev/null
    for host in 1 2; do
        add_host $host
        on $host cofail node --listen 0.0.0.0:7070 --count "$1" --credentials fleet.pem >/dev/null &
    done
    timeout 300 cofail run "${@:2}" --attach "h[1-2]:[7070-$((7069 + $1))]" --credentials fleet.pem \
        --out run --json >result.json 2>log &
    run=$!
}

# end_run TRIALS: the run succeeds, and has each trial once, with those that `await_trial` saw as they were.
end_run() {
    wait "$run" || fail "the exit code is $?: $(cat result.json)"
    agrees result.json "$1"
    cofail export run >after.csv
    [ "$(tail -n +2 after.csv | cut -d , -f 1)" = "$(seq 0 $(($1 - 1)))" ] || fail "a trial is missing or doubled"
    if grep -vxFf after.csv before.csv; then fail "these finished trials were lost"; fi
}

# The trials of `timed` all succeed, each at this time.
all_ended_at() {
    holds result.json ".emulated | .reliability == 1 and .twin_agreement == 1 and (.makespan - $1 | fabs) < 0.2"
}

# A busy machine may stall a daemon at any time.
had_no_fault() { holds result.json 'all(.incidents[]; .what | contains("stalled"))'; }

has_trial() { cofail export run >before.csv && [ "$(wc -l <before.csv)" -gt 1 ]; }
await_trial() { eventually has_trial; }
await_log() { eventually grep -Eq "$1" log; }

# was_invalid PATTERN: an attempt was, for such a reason.
was_invalid() {
    python3 -S - <<'END' | grep -E "$1"
import sqlite3
for (reason,) in sqlite3.connect("file:run/run.sqlite?mode=ro", uri=True).execute("SELECT reason FROM invalid_attempts"):
    print(reason)
END
}

bytes_from_h1() { ip -json -stats link show to-h1 | jq '.[0].stats64.rx.bytes'; }
has_sent() { [ "$(bytes_from_h1)" -ge "$1" ]; }

# Drops every packet between the daemons without a word. The controller still reaches both.
isolate() { for host in 1 2; do bridge link set dev to-h$host isolated "$1"; done; }

# throttle RATE: slows what h1 sends to h2, and not to the controller.
throttle() {
    on 1 tc -batch - <<END
qdisc add dev eth0 root handle 1: htb
class add dev eth0 parent 1: classid 1:1 htb rate $1 quantum 1500
filter add dev eth0 parent 1: protocol ip u32 match ip dst 10.77.0.2/32 flowid 1:1
END
}
unthrottle() { on 1 tc qdisc delete dev eth0 root; }

# timed [FLAG ...]: starts trials with real kills, in real time, in which nothing is random. At 0 s, `a` sends `b` all
# the tasks, which are due at 3 s and take 1 s.
timed() {
    cat >timed.toml <<END
tasks = 4
payload = "1MB"
allocation = { a = 4 }
nodes = [{ names = ["a", "b"], service = { law = "fixed", mean = 0.25 } }]
network = { per_task = 0, latency = 3, undelivered = "return" }
policy = { kind = "plan", transfers = [{ from = "a", to = "b", tasks = 4 }] }
END
    start_run 1 timed.toml --crash kill --speedup 1 "$@"
}
batch_bytes=4000000

# crash_of NODE TIME: the setting by which that node of `timed` crashes then.
crash_of() { echo "--set=risk_groups=[{name='it', members=['$1'], probability=1, hit=1, time={law='fixed', mean=$2}}]"; }

# Returns early in a later trial of `timed` than the first, once its batch has left.
await_later_batch() {
    await_trial
    eventually has_sent $((($(bytes_from_h1) / batch_bytes + 1) * batch_bytes))
}

# A live daemon loses its network, for longer than one try at a new session, and gets it back.
cut_off_daemon() {
    start_run 1 pair --set deadline=11 --trials 3000
    await_trial
    local daemons
    daemons=$(pgrep -f 'node --worker')
    ip link set to-h2 nomaster
    await_log 'node fast at h2:7070 did not answer for'
    await_log 'node fast at h2:7070 (did not answer within|is unreachable)'
    ip link set to-h2 master lan
    end_run 3000
    holds result.json '.emulated.invalid > 0 and (.incidents | length) >= 2'
    [ "$(pgrep -f 'node --worker')" = "$daemons" ] || fail "a daemon did not live through it"
}

# Both daemons answer, and the batches between them are held up. A deadline must not turn those into failed trials.
silent_link() {
    start_run 1 pair --set deadline=11 --trials 3000
    await_trial
    isolate on
    # Over two trials long, so that some begin and end within it.
    sleep 7
    isolate off
    end_run 3000
    holds result.json '.emulated.invalid > 0'
}

# A live peer misses its heartbeats. Were that taken for a crash, `a` would take its batch back.
suspected_peer() {
    timed --set network.latency=5 --trials 3
    await_later_batch
    isolate on
    await_log 'no heartbeat'
    isolate off
    end_run 3
    all_ended_at 6
    holds result.json '.emulated.invalid > 0'
}

# `b` is killed as the scenario says, and its link does not break, so `a` can only tell by silence. That is too late for
# the attempt, but no fault.
silent_death() {
    timed "$(crash_of b 2)" --trials 3
    await_later_batch
    isolate on
    eventually was_invalid 'a message was [0-9.]+ s late'
    isolate off
    end_run 3
    all_ended_at 6
    had_no_fault
}

# lose_batch REASON [FLAG ...]: `a` is killed as the scenario says, when a slow link has taken only a part of its batch.
# In the model, that still arrives.
lose_batch() {
    timed "$(crash_of a 2)" --trials 3 "${@:2}"
    await_trial
    throttle 1mbit
    eventually was_invalid "$1"
    unthrottle
    end_run 3
    all_ended_at 4
    had_no_fault
}

killed_sender() { lose_batch 'a message whose sender was killed'; }

# The deadline closes the attempt before anything else shows that the batch is missing.
killed_sender_with_deadline() {
    lose_batch 'a message was 800 ms late' --set deadline=4.3 --set network.latency=3.5 --set nodes.0.service.mean=0.125
}

# Two of a gang's daemons are cut off, and one of them is killed from outside. Had either counted as a strike, a trial
# would differ from its twin. A gang runs as fast as it can, so a slow link keeps the run from ending too soon.
upset_gang() {
    start_run 2 training-20 --set 'nodes.0.names="n[1-4]"' --set gang.size=3 --set hazards.rack.per=2 --trials 3000
    throttle 10mbit
    await_trial
    ip link set to-h2 nomaster
    await_log 'n3.*n4 did not answer for'
    ip link set to-h2 master lan
    eventually has_sent $(($(bytes_from_h1) + 1000000))
    kill -KILL "$(pgrep -n -f 'node --worker')"
    await_log 'was lost|lost its link'
    unthrottle
    end_run 3000
    holds result.json '.emulated | .twin_agreement == 1 and .interruptions > 0 and .invalid > 0'
}

if [ -n "${ONE_CHECK:-}" ]; then
    sandbox
    trap '[ $? = 0 ] || cat log' EXIT
    "$ONE_CHECK"
    exit
fi

[ $# -gt 0 ] || set -- "${checks[@]}"
declare -A running
for check in "$@"; do
    ONE_CHECK=$check "$0" 2>&1 | sed "s/^/$check: /" &
    running[$check]=$!
done
failed=()
for check in "$@"; do wait "${running[$check]}" || failed+=("$check"); done
[ ${#failed[@]} = 0 ] || fail "${failed[*]}"
