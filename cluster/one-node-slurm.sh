#!/bin/bash
# A real Slurm of one node, for the tests and for trying `kepsolve run --cluster`.
#
#   cluster/one-node-slurm.sh start DIR     then: export SLURM_CONF=DIR/slurm.conf
#   cluster/one-node-slurm.sh stop DIR
#
# Needs Debian's slurm-wlm and munge, and python3. It runs as the current user, listens on loopback
# only, and keeps all its files in DIR, so it leaves alone any Slurm that the machine has.
set -euo pipefail
PATH=$PATH:/usr/sbin

if [[ $# != 2 || ! $1 =~ ^(start|stop)$ ]]; then
    echo "usage: $0 start|stop DIR" >&2
    exit 2
fi
dir=$(realpath -m "$2")
export SLURM_CONF=$dir/slurm.conf

# Whether the daemon of this folder runs, and then its number is in $pid. The file goes when the daemon
# ends, which may be at any moment. After a reboot the number may belong to another process.
running() {
    pid=$(cat "$dir/$1.pid" 2>/dev/null) && [[ $pid ]] && grep -qsaF "$dir/" "/proc/$pid/cmdline"
}

stop() {
    if running slurmctld; then
        timeout 10 scancel --me || true
        for _ in {1..50}; do
            [[ -z $(timeout 5 squeue --noheader) ]] && break
            sleep 0.2
        done
    fi
    for daemon in slurmd slurmctld munged; do
        running $daemon || continue
        kill "$pid" || continue
        for _ in {1..50}; do
            running $daemon || continue 2
            sleep 0.1
        done
        kill -KILL "$pid" || true
    done
}

configure() {
    read -r controller_port node_port < <(python3 -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(s.getsockname()[1] for s in sockets))')
    echo "CgroupPlugin=cgroup/v1" >"$dir/cgroup.conf"
    cat >"$SLURM_CONF" <<END
ClusterName=kepsolve
SlurmctldHost=localhost($address)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=5
NodeName=localhost NodeAddr=$address CPUs=4 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
END
}

# Slurm listens on the address of the machine's name. Where that is no loopback address, the daemons
# get a namespace in which the machine is called localhost, and that takes root.
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') || true
launcher=(env)
if [[ $address != 127.* ]]; then
    address=127.0.0.1
    launcher=(unshare --uts sh -c 'hostname localhost && exec "$@"' sh)
fi

start() {
    if running slurmctld; then
        echo "a Slurm is already running in $dir" >&2
        exit 1
    fi
    mkdir -p "$dir/state" "$dir/spool"
    trap stop ERR
    configure
    (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
    munged --force --key-file="$dir/munge.key" --socket="$dir/munge.socket" --pid-file="$dir/munged.pid" \
        --log-file="$dir/munged.log" --seed-file="$dir/munged.seed"
    "${launcher[@]}" slurmctld -c -f "$SLURM_CONF"
    "${launcher[@]}" slurmd -N localhost -f "$SLURM_CONF"
    for _ in {1..150}; do
        if [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; then
            echo "export SLURM_CONF=$SLURM_CONF"
            return
        fi
        sleep 0.2
    done
    echo "Slurm did not start: see the logs in $dir" >&2
    stop
    exit 1
}

"$1"
