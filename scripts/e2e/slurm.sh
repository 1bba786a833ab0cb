#!/usr/bin/env bash
# The sbatch example, on a real Slurm with three compute hosts.
# shellcheck source=scripts/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
sandbox

mkdir /run/munge state remote-tmp
mungekey --create --keyfile "$PWD/munge.key"
munged --force --key-file "$PWD/munge.key" --log-file "$PWD/munge.log" --seed-file "$PWD/munge.seed" 2>/dev/null
unset COFAIL
export SLURM_CONF=$PWD/slurm.conf TMPDIR=$PWD/remote-tmp
cat >slurm.conf <<EOF
ClusterName=lab
SlurmctldHost=$(hostname -s)(10.77.0.100)
SlurmUser=root
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool-%n
SlurmdPidFile=$PWD/slurmd-%n.pid
SlurmdLogFile=$PWD/slurmd-%n.log
SlurmctldLogFile=$PWD/slurmctld.log
ProctrackType=proctrack/linuxproc
PrivateData=nodes
MailProg=/bin/true
NodeName=n[1-3] NodeHostname=h[1-3] NodeAddr=10.77.0.[1-3] CPUs=1
PartitionName=all Nodes=ALL Default=YES
EOF
for host in 1 2 3; do add_host $host; done
slurmctld
for host in 1 2 3; do on $host slurmd -N "n$host"; done
is_idle() { [ "$(sinfo --noheader --states idle --format %D)" = 3 ]; }
eventually is_idle

submit() {
    local result=$1
    shift
    timeout 300 sbatch --quiet --wait --output "$result" --error errors "$root/deploy/cofail.sbatch" --json "$@" ||
        fail "$(cat errors)"
}
submit plain.json restless-8 --trials 50
is_restless_8 plain.json 50
holds plain.json '.remarks == ["Run on 3 hosts of a Slurm allocation."]'
submit kill.json late-4 --crash kill --trials 4
agrees kill.json 4
submit tc.json late-4 --shaping tc --trials 4
agrees tc.json 4

# From inside a step that holds its host's only CPU, as in an interactive job.
timeout 100 salloc --quiet --nodes 3 srun --nodes 1 --ntasks 1 cofail run training-20 --slurm --trials 50 --json >nested.json
is_training_20 nested.json 50

# An ordinary user may not see the nodes, whose names do not resolve. The job has none of the user's environment, and
# is submitted from an unpacked release archive.
mkdir --mode 777 archive
chmod 777 remote-tmp
cp bin/cofail "$root/deploy/cofail.sbatch" archive
(cd archive && timeout 100 setpriv --reuid nobody --regid nogroup --clear-groups \
    sbatch --quiet --wait --export=NONE --output private.json --error errors cofail.sbatch late-4 --trials 20 --json) ||
    fail "$(cat archive/errors)"
is_whole archive/private.json 20
grep 'each host is asked for its address' archive/errors

none_running cofail || fail "a daemon was left"
[ -z "$(ls remote-tmp)" ] || fail "a file was left"
