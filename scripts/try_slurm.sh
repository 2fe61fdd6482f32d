#!/usr/bin/env bash
# Run the demo through a one-node Slurm, with a job for each origin of its backtest. Kill one of those, and
# compare the results with those of a local run on one core.
#
#   sudo apt-get install slurm-wlm munge iproute2
#   sudo scripts/try_slurm.sh [RESULTS [SNAKEMAKE OPTIONS]]
#
# Slurm gets a network namespace with loopback alone, and a temporary folder for its key and state.
set -euo pipefail
cd "$(dirname "$0")/.."
snakemake=${SNAKEMAKE:-.venv/bin/snakemake}
results=${1:-results/slurm-trial}

if [ -z "${EPIMESH_ISOLATED:-}" ]; then
    for program in slurmctld slurmd munged ip "$snakemake"; do
        command -v "$program" >/dev/null || { echo "$program is missing. See the top of $0." >&2; exit 1; }
    done
    EPIMESH_ISOLATED=1 exec unshare --net --uts --mount scripts/try_slurm.sh "$@"
fi
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, glibc tells Slurm that there is no IPv4

state=$(mktemp -d)
chmod 755 "$state"
daemons=()
stop() {
    scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}
trap stop EXIT

# The executor clears SLURM_CONF. This mount is seen only within the namespace.
mkdir "$state/etc"
mount --bind "$state/etc" /etc/slurm
cat >"$state/etc/slurm.conf" <<CONF
ClusterName=epimesh
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
MinJobAge=3600
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=trial Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF

mungekey --create --keyfile "$state/munge.key"
munged --foreground --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" 2>"$state/munged.log" &
daemons+=($!)
for daemon in slurmctld slurmd; do
    sleep 1
    "$daemon" -D >"$state/$daemon.log" 2>&1 &
    daemons+=($!)
done
for second in $(seq 30); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && break
    [ "$second" -lt 30 ] || { tail "$state"/*.log >&2; echo "Slurm did not start." >&2; exit 1; }
    sleep 1
done

# The victim's log appears once it is at work. The profile's retry must then make its origin again.
kill_a_backtest() {
    until compgen -G "$results/slurm/demo/logs/runs/*/backtest/*.log" >/dev/null; do sleep 0.1; done
    job=$(squeue --noheader --states running --format "%i %k" | awk '/backtest/ {print $1; exit}')
    scancel --full --signal KILL "$job" && echo "$job" >"$state/killed"
}
rm -rf "$results/slurm" "$results/local"
kill_a_backtest &
daemons+=($!)

# This Slurm keeps no accounts, so the jobs' states come from squeue.
"$snakemake" "${@:2}" --profile workflow/profiles/slurm --slurm-no-account \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
    --seconds-between-status-checks 2 --group-components backtest=1 --config results="$results/slurm"
squeue --states all --format "%.4i %.10T %.5C %.8m %.10l %.8M  %k"
[ -s "$state/killed" ] || { echo "No job was killed." >&2; exit 1; }
echo "Job $(cat "$state/killed") was killed."
"$snakemake" "${@:2}" --cores 1 --quiet all --config results="$results/local"

# A GeoPackage holds its time of writing, and a log its seconds.
diff --recursive --brief --exclude '*.gpkg' --exclude '*.log' "$results/slurm" "$results/local"
echo "Slurm and the local run gave the same files, byte for byte."
