# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.12-systemd
# An automount that the command line names is mounted for the run. To use any other disturbs it.
modprobe autofs4
for name in named other; do
  mkdir "/srv/$name"
  echo "in $name" > "/srv/$name/file"
  chown -R user: "/srv/$name"
  printf '[Mount]\nWhat=/srv/%s\nWhere=/mnt/%s\nOptions=bind\n' $name $name \
    > "/run/systemd/system/mnt-$name.mount"
  printf '[Automount]\nWhere=/mnt/%s\n' $name > "/run/systemd/system/mnt-$name.automount"
done

for who in root user; do
  systemctl start mnt-{named,other}.automount
  new_project
  try whatif --backend overlay --dry-run -- sh -c 'cat "$0"; echo new > "$0"' /mnt/named/file
  gave 'the named one has its files' 0 'in named'
  try whatif --backend overlay -y true
  gave 'the other stops no run that leaves it alone' 0 ''
  try whatif --backend overlay -y 'cd /mnt; ls other'
  gave 'to list the other disturbs the run' 1 '/mnt/other, which is not mounted yet'
  same 'the host is untouched' "$(cat /srv/named/file)" 'in named'
  systemctl stop mnt-{named,other}.{automount,mount}
done
