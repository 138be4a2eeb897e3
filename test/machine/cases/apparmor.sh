# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1
# `whatif doctor --fix` makes the overlay work under a restriction like Ubuntu 24.04's.
#
# There, a program with no profile of its own gets no capabilities in a user namespace. Debian's
# kernels lack that switch. So the user's commands run under a profile that denies capabilities,
# and which a program leaves only for a profile of its own.
apparmor_parser --skip-cache --replace << 'END'
profile restricted flags=(attach_disconnected) {
  deny capability,
  /{,**} rwlkm,
  /** pix,
  mount, umount, pivot_root, network, ptrace, signal, unix,
}
END

COPY=/usr/libexec/whatif/helper
PROFILE=/etc/apparmor.d/whatif-helper

restricted() {
  who=user
  try aa-exec -p restricted -- "$@"
}

# Also shows Ubuntu's setting. No overlay can be made then: the kernel wants /proc uncovered.
with_setting() {
  local become=()
  [[ $who == root ]] || become=(setpriv --reuid user --regid users --clear-groups env
    HOME=/home/user aa-exec -p restricted --)
  who=root try unshare --mount sh -ec '
    mkdir -p /run/settings/random; cp /proc/sys/kernel/random/boot_id /run/settings/random
    echo 1 > /run/settings/apparmor_restrict_unprivileged_userns
    mount --bind /run/settings /proc/sys/kernel; exec setsid --wait "$@"' - "${become[@]}" "$@"
}

who=user
new_project
restricted whatif -y --backend overlay touch made
gave 'the restriction stops the overlay' 125
with_setting whatif -y --backend overlay touch made
gave 'the error names the fix' 125 'AppArmor restricts.*sudo whatif doctor --fix'
check 'the command did not run' test ! -e made
with_setting whatif doctor --fix -y
gave 'the fix needs root' 1 'needs root'

who=root
with_setting whatif doctor --fix --dry-run
gave '--dry-run shows the steps' 0 "What if: install $COPY.*What if: load .*$PROFILE"
with_setting whatif doctor --fix
gave 'with no terminal it wants -y' 1 'Add -y'
check 'nothing is installed so far' test ! -e "${COPY%/*}" -a ! -e $PROFILE
umask 077
with_setting whatif doctor --fix -y
umask 022
gave 'the fix is made' 0 Done
same 'root owns it all' "$(stat -c '%U %a' "${COPY%/*}" $COPY $PROFILE | xargs)" \
  'root 755 root 755 root 644'
with_setting whatif doctor --fix -y
gave 'a second time there is nothing to do' 0 'nothing for --fix to do'

restricted whatif -y --backend overlay 'echo 1 > made; echo 2 > ~/outside'
gave 'the overlay works' 0 'Committed 2 changes'
restricted unshare --map-root-user --mount true
gave 'other programs stay restricted' 1

echo 'another version' >> $COPY
with_setting whatif -y --backend overlay true
gave 'an outdated copy is not used, and is named' 125 'out of date.*doctor --fix'
who=root
with_setting whatif doctor
gave "root's doctor names it too" 0 'limited +AppArmor .*another version'
with_setting whatif doctor --fix -y
gave 'the fix updates it' 0 "What if: update $COPY"
check 'to the same bytes' cmp $COPY /opt/whatif/dist/helper/linux-x64

# As docs/install.md says to.
apparmor_parser --remove $PROFILE
with_setting whatif doctor
gave 'a copy without its profile is named' 0 'limited +AppArmor .*is not loaded'
rm -r $PROFILE "${COPY%/*}"
same 'the removal leaves no profile' "$(grep whatif /sys/kernel/security/apparmor/profiles || true)" ''
restricted whatif -y touch after
gave 'and then the clone takes over, and says so' 0 'runs in a copy.*Committed 1 change'
