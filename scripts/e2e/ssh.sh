#!/usr/bin/env bash
# A fleet over ssh, on three real sshd hosts.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
sandbox

mkdir /run/sshd remote-tmp
ssh-keygen -q -t ed25519 -N '' -f host-key
ssh-keygen -q -t ed25519 -N '' -f user-key
cat >sshd.conf <<EOF
HostKey $PWD/host-key
AuthorizedKeysFile $PWD/user-key.pub
StrictModes no
PidFile none
SetEnv TMPDIR=$PWD/remote-tmp
EOF
for host in 1 2 3; do
    add_host $host
    # Some sites set this, and daemons must still take IPv4 callers.
    on $host sysctl --quiet net.ipv6.bindv6only=1
    on $host /usr/sbin/sshd -f sshd.conf
    printf 'Host alias%s\n  HostName 10.77.0.%s\n' $host $host >>ssh.conf
done
echo "* $(cat host-key.pub)" >known-hosts
cat >>ssh.conf <<EOF
Host alias2
  RemoteCommand tmux attach
  RequestTTY force
Host alias3
  SessionType none
  StdinNull yes
  ForkAfterAuthentication yes
Host *
  IdentityFile $PWD/user-key
  UserKnownHostsFile $PWD/known-hosts
EOF
export COFAIL_SSH="ssh -F ssh.conf"
is_clean() { none_running cofail && [ -z "$(ls remote-tmp)" ]; }

cofail run --ssh 'alias[1-3]' --trials 200 --json >plain.json
agrees plain.json 200
cofail run training-20 --ssh 'alias[1-3]' --trials 50 --json >gang.json
is_training_20 gang.json 50
is_clean || fail "something was left on a host"

cofail run --ssh 'alias[1-3]' --crash kill --trials 8 --json >kill.json
agrees kill.json 8
holds kill.json '.emulated.detection.count > 0'
cofail run late-4 --ssh 'alias[1-3]' --shaping tc --trials 8 --remote-cofail "$PWD/bin/cofail" --json >tc.json
agrees tc.json 8

# A host file with counts, IPv6 addresses and a repeated host, whose daemons must not ask for the same ports.
printf '%s\n' '[fd77::1] slots=2' root@fd77::2 fd77::1 >hostfile
cofail run restless-8 --ssh @hostfile --first-port 7070 --trials 50 --json >hostfile.json
is_restless_8 hostfile.json 50
holds hostfile.json '.remarks == ["Run on 2 hosts over ssh."]'

# A lost connection is made again, and a killed controller leaves nothing behind.
cofail run pair --ssh 'alias[1-3]' --trials 1000000 --out killed 2>log &
run=$!
has_trials() { [ "$(cofail export killed | wc -l)" -gt "$1" ]; }
eventually has_trials 1
if grep -qs 'PRIVATE[ ]KEY' /proc/[0-9]*/{cmdline,environ} log; then fail "the key is in view"; fi
kill "$(pgrep -n -P $run ssh)"
eventually grep -q 'repeated' log
eventually has_trials "$(cofail export killed | wc -l)"
kill -KILL $run
eventually is_clean

if cofail run pair --ssh alias1,10.77.0.9 2>log; then fail "ran without a host"; fi
grep -q 'cannot start daemons on 10.77.0.9' log
is_clean || fail "something was left after a failed start"

# cannot_run WORDS: starting the copy fails with these words.
cannot_run() {
    if cofail run pair --ssh alias1 2>log; then fail "the copy ran"; fi
    grep "$1" log || fail "$(cat log)"
    is_clean || fail "something was left after a failed start"
}
mount -t tmpfs -o noexec none remote-tmp
cannot_run 'mounted noexec; set TMPDIR'
mount -o remount,exec,size=1m remote-tmp
cannot_run 'No space left on device.*set TMPDIR'
