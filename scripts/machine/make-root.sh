#!/usr/bin/env bash
# make-root.sh WORK NODE VERSION=KERNEL.deb... -- PACKAGE.deb...
# Makes WORK/image, with the guests' root disk and kernels. Packages are only unpacked, which is
# several times faster than installing them. The little set-up that the tests need is done here.
set -euo pipefail
umask 022
root=$1/root image=$1/image node=$2
shift 2

in_root() {
  unshare --mount --mount-proc="$root/proc" chroot "$root" /usr/bin/env -i PATH=/usr/sbin:/usr/bin "$@"
}

unpack() {
  dpkg-deb --fsys-tarfile "$1" |
    tar -x -C "$root" --keep-directory-symlink --exclude=./usr/share/{doc,info,locale,man}
}

add_kernel() {
  unpack "$2"
  mv "$root"/boot/vmlinuz-* "$image/vmlinuz-$1"
}

# Node, and those of its libraries that the packages do not bring.
add_node() {
  local library
  install -D "$node" "$root$node"
  [[ -e $root/usr/bin/node ]] || ln -s "$node" "$root/usr/bin/node"
  for library in $(ldd "$node" | awk '$3 ~ /^\// { print $3 }'); do
    [[ -e $root$library ]] || install -D "$library" "$root$library"
  done
}

# What the packages' own install scripts would do. There is no /etc/hosts, on purpose.
configure() {
  local modules
  cp "$root/usr/share/base-passwd/passwd.master" "$root/etc/passwd"
  cp "$root/usr/share/base-passwd/group.master" "$root/etc/group"
  cp "$root/usr/share/libc-bin/nsswitch.conf" "$root/etc/"
  ln -s mawk "$root/usr/bin/awk"
  ln -sfn /run "$root/var/run.new" && rm -rf "$root/var/run" && mv "$root"/var/run{.new,}
  mkdir -p "$root"/{mnt,srv,opt/whatif,usr/local/bin,var/mail,var/lib/dpkg/{info,updates}}
  touch "$root/var/lib/dpkg/status" "$root/etc/fstab"
  echo 0123456789abcdef0123456789abcdef > "$root/etc/machine-id"
  in_root ldconfig
  in_root pwconv
  in_root grpconv
  in_root useradd --create-home --uid 1000 --shell /bin/bash user
  for modules in "$root"/lib/modules/*; do in_root depmod "${modules##*/}"; done
}

# Both kinds of init start the same script, which takes the rest from the second disk.
add_start() {
  cat > "$root/usr/sbin/start-tests" << 'END'
#!/bin/sh
export PATH=/usr/local/bin:/usr/sbin:/usr/bin
mountpoint -q /proc || mount -t proc proc /proc
mountpoint -q /dev || mount -t devtmpfs dev /dev
modprobe -a virtio_pci virtio_blk
mount -o ro /dev/vda /opt/whatif
exec bash /opt/whatif/test/machine/guest.sh
END
  chmod +x "$root/usr/sbin/start-tests"
  cat > "$root/etc/systemd/system/tests.service" << 'END'
[Service]
ExecStart=/usr/sbin/start-tests
StandardOutput=tty
SELinuxContext=unconfined_u:unconfined_r:unconfined_t:s0-s0:c0.c1023
END
  for unit in ldconfig systemd-{firstboot,journal-catalog-update,sysusers,random-seed}; do
    ln -s /dev/null "$root/etc/systemd/system/$unit.service"
  done
}

# Builds Debian's SELinux policy and labels the files, which spares the guest a relabelling boot.
add_selinux() {
  local policy=/etc/selinux/default
  printf 'SELINUX=permissive\nSELINUXTYPE=default\n' > "$root/etc/selinux/config"
  printf 'expand-check=0\nbzip-blocksize=0\n' >> "$root/etc/selinux/semanage.conf"
  in_root sh -c 'cd /usr/share/selinux/default && semodule --noreload --store default -i *.pp.bz2'
  rm -r "$root/usr/share/selinux/default" "$root/var/lib/selinux/default/active/modules"
  in_root setfiles -F -m -c "$policy/policy/$(ls "$root$policy/policy")" \
    "$policy/contexts/files/file_contexts" /
}

mkdir -p "$image" "$root"/usr/{bin,sbin,lib,lib64}
for name in bin sbin lib lib64; do ln -s "usr/$name" "$root/$name"; done
while [[ $1 != -- ]]; do
  add_kernel "${1%%=*}" "${1#*=}"
  shift
done
shift
for package; do unpack "$package"; done
mknod -m 666 "$root/dev/null" c 1 3
mknod -m 600 "$root/dev/console" c 5 1
add_node
configure
add_start
add_selinux
mkfs.ext4 -q -d "$root" "$image/root.img" 3G
