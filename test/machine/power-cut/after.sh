# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# Checks what whatif makes of each scene of before.sh, in the boot after the power cut.
# shellcheck source=test/machine/power-cut/common.sh
. /opt/whatif/test/machine/power-cut/common.sh

# What a real run makes of a project, by its number of files.
declare -A before_run after_run

run_for_real() {
  new_project
  chmod 755 .
  as sh -ec "$START"
  before_run[$FILES]=$(describe)
  as sh -ec "$RUN"
  after_run[$FILES]=$(describe)
}

# Enters a scene, and sets $old and $new to what its project should be. The clock is put back to the
# scene's time, as after an instant reboot, so that no lock of the dead boot has had time to expire.
resume() {
  enter "$1"
  [[ -v before_run[$FILES] ]] || run_for_real
  old=${before_run[$FILES]} new=${after_run[$FILES]}
  enter "$1"
  [[ ! -s ../time ]] || date --set "@$(($(cat ../time) + 1))" > /dev/null
}

check_no_live_lock() {
  same "$scene: the dead boot's lock is not taken for a live one" \
    "$(grep -iE 'in use by|waiting for|\brunning\b' <<< "$output" || true)" ''
}

check_commit() {
  try whatif commit box
  gave "$scene: the kept sandbox commits" 0
  check_no_live_lock
  same "$scene: and is whole" "$(describe)" "$new"
}

check_undo() {
  try whatif undo
  gave "$scene: the undo succeeds" 0
  same "$scene: and gives the old project" "$(describe)" "$old"
}

mount_disks

for name in mid-commit across; do
  resume $name
  try whatif list
  gave "$scene: the next command recovers, and says so" 0 'rolled back|finished'
  check_no_live_lock
  if [[ $(describe) != "$new" ]]; then
    same "$scene: the project is not wholly new, so it is wholly old" "$(describe)" "$old"
    check_commit
  fi
  check_undo
done

for name in committed committed-many; do
  resume $name
  same "$scene: the project is wholly new" "$(describe)" "$new"
  check_undo
done

for name in kept kept-clone; do
  resume $name
  same "$scene: the project is untouched" "$(describe)" "$old"
  check_commit
done

# The second run's data never reached the disk, so this sandbox cannot be whole.
resume second-run
try whatif list
gave "$scene: the sandbox is listed as cut off" 0 '\bbox\b.*cut off'
check_no_live_lock
try whatif commit box
gave "$scene: its commit is refused, with the reason" 1 'machine went down'
check_no_live_lock
same "$scene: the project is untouched" "$(describe)" "$old"
try whatif diff box
gave "$scene: the first run's changes can still be read" 0 'added/c.*\+3000.*edited-1.*\+new'
try whatif discard box
gave "$scene: it can be discarded" 0
