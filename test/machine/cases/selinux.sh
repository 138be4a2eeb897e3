# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.12-systemd
# A commit gives the SELinux labels that the real run gives, or whatif says so beforehand.

# restorecon leaves the "customizable" types alone, so `wrong` gets another.
START='
  mkdir web; for name in replaced appended chosen wrong web/old; do echo old > $name; done
  chcon -t httpd_user_content_t web replaced appended; chcon -t user_tmp_t wrong'
# The kernel labels these by itself.
PLAIN='
  echo new > new; echo new > web/new; mkdir web/below; ln -s new link; echo more >> appended
  mv web site'
# Here programs choose the labels.
CHOSEN='
  sed -i s/old/new/ replaced; cp -a appended copy; restorecon wrong
  chcon unconfined_u:object_r:user_tmp_t:s0 chosen'

labels() {
  find "$@" -printf '%p %Z\n' | sort
}

# like_real_run WHAT SCRIPT OPTION...: `start` makes and enters a new project.
like_real_run() {
  local what=$1 script=$2 wanted before
  shift 2
  start
  as sh -ec "$script"
  wanted=$(labels .)
  start
  before=$(labels .)
  try whatif -y "$@" -- sh -ec "$script"
  gave "$what: it is committed" 0 Committed
  same "$what: the labels are the real run's" "$(labels .)" "$wanted"
  [[ $what == overlay ]] || return 0
  try whatif undo
  same "$what: the undo brings the old labels back" "$(labels .)" "$before"
}

start() {
  new_project
  as sh -ec "$START"
}

same 'SELinux is on' "$(getenforce)" Enforcing

for who in root user; do
  like_real_run overlay "$PLAIN; $CHOSEN" --backend overlay
  like_real_run clone "$PLAIN" --backend clone

  start
  before=$(labels .)
  try whatif -y --backend clone -- sh -ec "$CHOSEN"
  check 'clone: doubtful labels are named' grep -q 'SELinux label of .*/replaced' <<< "$output"
  same 'clone: and -y does not commit them' "$(labels .)" "$before"
done

# The commit copies to another filesystem.
start() {
  cd "$(as mktemp -d /dev/shm/project-XXXXXX)" || return
  as sh -ec "$START"
}
like_real_run 'on a tmpfs' "$PLAIN; $CHOSEN"

# The policy refuses an unconfined user no label, so strace does it.
start
try whatif --name refused 'echo new > new; chcon -t httpd_user_content_t new'
try strace -f --seccomp-bpf -o /dev/null -e trace=lsetxattr,fsetxattr \
  -e inject=lsetxattr,fsetxattr:error=EACCES whatif commit refused
gave 'a label that a copy is refused is named first' 0 'SELinux refuses the label.*Committed'

who=root
cd /
account_labels() {
  labels /etc/{passwd,shadow,group,gshadow} "/home/$1" | sed "s/$1/NAME/"
}
useradd --create-home real
wanted=$(account_labels real)
try whatif -y useradd --create-home tried
same 'useradd gives the real labels' "$(account_labels tried)" "$wanted"
same '/etc/shadow is shadow_t' "$(stat -c %C /etc/shadow | cut -d: -f3)" shadow_t

# Each write would do no harm if it got through.
selinux_state() {
  stat -c '%n %a %u' /sys/fs/selinux /sys/fs/selinux/*
}
before=$(selinux_state)
try whatif --dry-run '
  cd /sys/fs/selinux
  for name in enforce load disable checkreqprot commit_pending_bools avc/cache_threshold \
    booleans/$(ls booleans | head -n 1); do
    true 2> /dev/null >> $name && echo "OPEN $name"
  done
  setenforce 1 && echo "OPEN setenforce"
  chmod -R g+w . 2> /dev/null; chown -R user . 2> /dev/null; selinuxenabled && echo enabled'
gave 'SELinux is on inside' 0 enabled
same 'nothing that sets policy or mode can be opened' "$(grep OPEN <<< "$output" || true)" ''
same 'a recursive chmod and chown leave no trace' "$(selinux_state)" "$before"

mkdir /mnt/unlabelled
mount -t tmpfs -o context=system_u:object_r:tmp_t:s0 tmpfs /mnt/unlabelled
new_project
try env WHATIF_HOME=/mnt/unlabelled/store whatif -y touch new
check 'a store without labels is named' grep -q 'holds no SELinux labels' <<< "$output"
check 'and -y does not commit' test ! -e new
umount /mnt/unlabelled
