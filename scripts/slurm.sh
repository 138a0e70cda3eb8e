#!/usr/bin/env bash
# A one-node SLURM on 127.0.0.1, for the tests. It needs root and Debian's packages, and installs those that are missing.
# It has its own munge key, socket and ports, and refuses to start on a machine that has a SLURM configuration.
set -euo pipefail

state=/var/lib/serofit-slurm
# The executor plugin hides SLURM_CONF from srun, so only the default place will do. It becomes a link to our file.
conf=/etc/slurm/slurm.conf
PATH=$PATH:/usr/sbin:/sbin

fail() {
  echo "slurm.sh: $*" >&2
  exit 1
}

is_ours() { [ "$(readlink "$conf")" = "$state/slurm.conf" ]; }

# Every daemon of ours has the state folder among its arguments, so a number that was reused is not taken for one.
pid_of() {
  local pid
  pid=$(cat "$state/$1.pid" 2>/dev/null) && grep -qsF "$state/" "/proc/$pid/cmdline" && echo "$pid"
}

is_gone() { ! pid_of "$1" >/dev/null; }
is_up() { is_ours && ! is_gone munged && ! is_gone slurmctld && ! is_gone slurmd; }
takes_jobs() { slurm sinfo --noheader --format=%T | grep -qxE 'idle|mixed|allocated'; }
has_no_jobs() { [ -z "$(slurm squeue --noheader)" ]; }
slurm() { SLURM_CONF=$state/slurm.conf timeout 10 "$@" 2>/dev/null; }

wait_until() {
  local deadline=$((SECONDS + 30))
  until "$@"; do
    [ $SECONDS -lt $deadline ] || return 1
    sleep 0.3
  done
}

refuse_real_cluster() {
  local found
  for found in "$conf" /etc/slurm-llnl/slurm.conf /run/slurm/conf "${SLURM_CONF:-}"; do
    if [ -e "$found" ] || [ -L "$found" ]; then
      [ "$found" = "$conf" ] && is_ours && continue
      fail "$found belongs to another SLURM, which is left alone. Use a machine without one."
    fi
  done
  # A daemon that has ended keeps its name until it is reaped, but not its program.
  if [ ! -d "$state" ] && { readlink /proc/[0-9]*/exe || true; } | grep -E '/slurm(ctl)?d(-wlm)?$' >/dev/null; then
    fail "another SLURM is running, and is left alone. Use a machine without one."
  fi
}

install() {
  local pair package missing=()
  for pair in munged:munge slurmctld:slurmctld slurmd:slurmd sbatch:slurm-client; do
    command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  command -v apt-get >/dev/null || fail "there is no apt-get. Install ${missing[*]} and run this again."
  echo "slurm.sh: installing ${missing[*]}" >&2
  { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qqy --no-install-recommends "${missing[@]}"; } \
    >/dev/null || fail "apt-get could not install ${missing[*]}."
  # Debian starts and enables the services that it installs. Ours run by hand.
  for package in "${missing[@]}"; do
    if [ -x "/etc/init.d/$package" ]; then
      invoke-rc.d "$package" stop >/dev/null 2>&1 || true
      update-rc.d "$package" disable >/dev/null 2>&1 || true
    fi
  done
}

configure() {
  mkdir -p "$state/controller" "$state/node" "$(dirname "$conf")"
  mungekey --create --keyfile "$state/munge.key"
  # The node claims the cores that the profile asks for, whatever the machine has.
  cat >"$state/slurm.conf" <<CONF
ClusterName=serofit
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=3600
KillWait=5
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES
PartitionName=other Nodes=localhost
CONF
  ln -s "$state/slurm.conf" "$conf"
}

# SLURM listens on the address of the host's name. Where that is another, the daemons get the name localhost.
on_loopback() {
  if [ "$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')" = 127.0.0.1 ]; then
    "$@"
  else
    unshare --uts sh -c 'hostname localhost && exec "$@"' sh "$@"
  fi
}

launch() {
  munged --socket "$state/munge.socket" --key-file "$state/munge.key" --pid-file "$state/munged.pid" \
    --log-file "$state/munged.log" --seed-file "$state/munged.seed" &&
    on_loopback slurmctld -f "$state/slurm.conf" &&
    on_loopback slurmd -f "$state/slurm.conf" -N localhost &&
    wait_until takes_jobs
}

start() {
  if is_up; then return; fi
  refuse_real_cluster
  [ "$(id -u)" = 0 ] || fail "starting SLURM needs root. Run: sudo $0 start"
  stop
  install
  umask 022
  configure
  if ! launch </dev/null >"$state/start.log" 2>&1; then
    tail -n 8 "$state"/*.log >&2
    stop
    fail "SLURM did not start. The end of its logs is above."
  fi
  echo "slurm.sh: SLURM is running on 127.0.0.1. End it with: $0 stop" >&2
}

stop() {
  local daemon pid
  [ -d "$state" ] || is_ours || return 0
  [ "$(id -u)" = 0 ] || fail "stopping SLURM needs root. Run: sudo $0 stop"
  if is_up; then
    slurm squeue --noheader --format=%A | SLURM_CONF=$state/slurm.conf xargs -r scancel || true
    wait_until has_no_jobs || true
  fi
  for daemon in slurmd slurmctld munged; do
    if pid=$(pid_of $daemon); then
      kill "$pid"
      wait_until is_gone $daemon || kill -KILL "$pid"
    fi
  done
  if is_ours; then rm "$conf"; fi
  rm -rf "$state"
}

case ${1:-} in
start) start ;;
stop) stop ;;
status) is_up || fail "the one-node SLURM is not running. Start it with: sudo scripts/slurm.sh start" ;;
*) fail "usage: $0 start|stop|status" ;;
esac
