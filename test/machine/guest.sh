#!/usr/bin/env bash
# Runs inside a guest, as root. Finishes the boot, then runs each script that the kernel's command
# line names, and reports on the second serial port. scripts/machine/results.js reads that.
exec < /dev/null > /dev/ttyS1 2>&1
export HOME=/root LANG=C.UTF-8 SHELL=/bin/bash
export GIT_AUTHOR_NAME=test GIT_COMMITTER_NAME=test EMAIL=test@example.com
umask 022

# What an init system would have mounted.
if [[ ! -d /run/systemd/system ]]; then
  mkdir -p /dev/pts /dev/shm
  ln -s /proc/self/fd /dev/fd
  mount -t sysfs sysfs /sys
  mount -t securityfs securityfs /sys/kernel/security
  mount -t devpts devpts /dev/pts
  mount -t tmpfs tmpfs /dev/shm
  mount -t tmpfs -o mode=755 tmpfs /run
fi
modprobe overlay
# The boot is permissive, and the tests are not. Debian's policy lets no Node start without execmem.
if [[ -e /sys/fs/selinux/enforce ]]; then
  setsebool allow_execmem on
  setenforce 1
fi
ln -s /opt/whatif/dist/whatif.cjs /usr/local/bin/whatif
echo "Linux $(uname -r), init $(cat /proc/1/comm), security $(cat /sys/kernel/security/lsm)"

scripts=$(sed -E 's/.*whatif\.scripts=([^ ]*).*/\1/' /proc/cmdline)
for script in ${scripts//,/ }; do
  (
    # shellcheck source=test/machine/checks.sh
    . /opt/whatif/test/machine/checks.sh
    # A script of one's own goes on after an error, as it would in any shell.
    [[ $script == extra/* ]] || stop_on_error
    # shellcheck disable=SC1090
    . "/opt/whatif/$script"
  )
  printf '\n## ended %d\n' $?
done
echo '## finished'
sleep infinity
