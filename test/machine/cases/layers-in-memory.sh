# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1
# Before Linux 6.6 a tmpfs has no user.* attributes, which an ordinary user's layers need. Removing
# and remaking a directory must work wherever the layers would otherwise lie in memory.
who=user
mkdir -p /mnt/memory
mount -t tmpfs -o mode=1777 tmpfs /mnt/memory

# remakes_directory WHAT DIRECTORY [VARIABLE=VALUE]
remakes_directory() {
  as mkdir -p "$2/dir/below"
  # In a variable, since a path on the command line is treated as part of the project.
  try env "DIR=$2/dir" "${@:3}" whatif --backend overlay -y \
    'rm -r "$DIR" && mkdir "$DIR" && touch "$DIR/new"'
  gave "$1: it is committed" 0 Committed
  same "$1: the old entries are gone" "$(ls "$2/dir")" new
}

new_project
remakes_directory 'a store on a tmpfs' "$PWD" WHATIF_HOME=/mnt/memory/store

same 'no layers stay behind' "$(find /var/tmp -name 'whatif-layers-*')" ''

# With more than 32 mounts, the layers of those far from the project are kept in memory.
for number in {1..40}; do
  mkdir "/mnt/memory/$number"
  mount -t tmpfs -o mode=1777 tmpfs "/mnt/memory/$number"
done
remakes_directory 'among 40 mounts' /mnt/memory/40
umount --recursive /mnt/memory
