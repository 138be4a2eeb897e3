# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# What the boots before and after the power cut share.
#
# One cut serves several scenes. Each has a disk of its own, so that no flush of one helps another.
# scripts/machine/power-cut.js makes the disks, and their number must match this list.
DISKS=(mid-commit across across-store committed committed-many kept kept-clone second-run)

START='
  mkdir dir gone
  for n in $(seq "$FILES"); do printf "%5000s\n" "$n" > "edited-$n"; done
  echo old > dir/a; echo old > gone/b; echo old > deleted'

RUN='
  for n in $(seq "$FILES"); do echo new >> "edited-$n"; done
  mkdir added; seq 3000 > added/c; seq 4000 > new; ln -s new link; rm -r gone deleted
  chmod 600 dir/a'

# Root on one filesystem, and an ordinary user on the other.
filesystem=$(blkid -p -o value -s TYPE /dev/vdb)
who=root
[[ $filesystem == ext4 ]] || who=user

mount_disks() {
  local letters=(b c d e f g h i) index options=defaults
  # ext4 would write its journal every 5 seconds.
  [[ $filesystem == ext4 ]] && options=commit=3600
  for index in "${!DISKS[@]}"; do
    mkdir "/mnt/${DISKS[index]}"
    mount -t "$filesystem" -o $options "/dev/vd${letters[index]}" "/mnt/${DISKS[index]}"
  done
}

# whatif flushes a few files one by one, and many by flushing their filesystem.
enter() {
  scene=$1
  export WHATIF_HOME=/mnt/$scene/store FILES=8
  [[ $scene == across ]] && WHATIF_HOME=/mnt/across-store/store
  [[ $scene == committed-many ]] && FILES=60
  cd "/mnt/$scene/project" || return
}
