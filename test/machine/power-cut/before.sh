# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# Brings whatif to each moment at which the power is to fail. qemu is killed when this script ends.
# shellcheck source=test/machine/power-cut/common.sh
. /opt/whatif/test/machine/power-cut/common.sh

# strace slows the renames of a commit. With --without-flushes it also skips every flush.
FLUSHES=fsync,fdatasync,syncfs,sync_file_range
tracer=(strace -f --seccomp-bpf -o /dev/null -e "trace=renameat2,$FLUSHES")
whatif=(whatif)
if grep -q whatif.without-flushes /proc/cmdline; then
  tracer+=(-e "inject=$FLUSHES:retval=0")
  whatif=("${tracer[@]}" whatif)
fi

# From here on, only a flush writes to a disk.
stop_writeback() {
  sync
  sysctl -q vm.dirty_writeback_centisecs=0 vm.dirty_expire_centisecs=360000
  [[ $filesystem == ext4 ]] || sysctl -q fs.xfs.xfssyncd_centisecs=360000
}

# Another program's fsync writes the filesystem's journal. Every rename is then on the disk, and no
# data that was not flushed: the worst state for a cut. The file also notes the time of the scene.
write_journal() {
  date +%s > "/mnt/$scene/time"
  sync "/mnt/$scene/time"
}

wait_until() {
  local deadline=$((SECONDS + 360))
  until "$@"; do
    ((SECONDS < deadline)) || return
    sleep 0.1
  done
}

count_edited() {
  grep -lx new edited-* | wc -l
}

has_begun() {
  (($(count_edited) >= 2))
}

# A stopped strace holds the commit at its next rename.
commit_halfway() {
  local pid edited
  try "${whatif[@]}" --name box -- sh -ec "$RUN"
  gave "$scene: the run is kept" 0
  as sh -c 'echo $$ > /dev/shm/pid; exec "$@"' - \
    "${tracer[@]}" -e inject=renameat2:delay_enter=400ms whatif commit box &> /dev/null &
  wait_until has_begun
  pid=$(cat /dev/shm/pid)
  kill -STOP "$pid"
  edited=$(count_edited)
  check "$scene: the commit is halfway, at $edited of $FILES" test "$edited" -lt "$FILES"
}

mount_disks
for name in "${DISKS[@]}"; do
  chown "$who" "/mnt/$name"
  as mkdir "/mnt/$name/project"
  enter "$name"
  as sh -ec "$START"
done
stop_writeback

for name in mid-commit across; do
  enter $name
  commit_halfway
  write_journal
done

enter committed
try "${whatif[@]}" -y -- sh -ec "$RUN"
gave "$scene: the commit is done" 0 Committed
write_journal

# Here nothing else writes the journal, so all rests on whatif's own flushes.
enter committed-many
try "${whatif[@]}" -y -- sh -ec "$RUN"
gave "$scene: the commit is done" 0 Committed

enter kept
try "${whatif[@]}" --name box -- sh -ec "$RUN"
gave "$scene: the run is kept" 0
write_journal

# Nothing else writes the journal here either.
enter kept-clone
try "${whatif[@]}" --backend clone --name box -- sh -ec "$RUN"
gave "$scene: the run is kept" 0

enter second-run
try "${whatif[@]}" --name box -- sh -ec "$RUN"
gave "$scene: the first run is kept" 0
as "${whatif[@]}" --name box 'seq 5000 > new; seq 6000 > second; echo waiting; sleep 1000' \
  &> /run/second-run &
check "$scene: the second is under way" wait_until grep -q waiting /run/second-run
write_journal
