# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1 6.12-systemd
# Among entries of other owners and groups, an ordinary user's calls give what they give on the host.
# That rests on how the kernel caches an overlay's entries.
who=user

# Enters a new project. $DEEP is outside it, and has a group that is not the user's.
start() {
  DEEP=$(as mktemp -d /home/user/deep-XXXXXX)/one/two
  export DEEP
  as sh -ec 'mkdir -p "$DEEP"; echo a > "$DEEP/file"'
  chgrp -R root "$DEEP"
  new_project
  as sh -ec 'mkdir a; echo a > shared'
  mkdir -p roots/mine
  chown user: roots/mine
}

RUN='
  mkdir "$DEEP/new"; echo b >> "$DEEP/file"
  touch roots/mine/new; stat -c "mode %a" roots; touch roots/new 2> /dev/null || echo refused
  setfacl -m u:77:r shared
  cd a; mv ../a ../b; touch new'

start
as sh -ec "$RUN" > /dev/null
wanted=$(describe && describe "$DEEP")

start
try whatif --backend overlay -y -- sh -ec "$RUN"
gave "the run succeeds, and root's directory stays closed" 0 'mode 755.refused.*Committed'
same 'it gives the real result' "$(describe && describe "$DEEP")" "$wanted"
