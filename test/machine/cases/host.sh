# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1
# Look-ups, sockets, locks and privileges rest on seccomp's listener, which has grown since 6.1.
who=user
new_project
as touch lock

# Answers for the uid 7777 as nscd would, and listens at a second socket.
mkdir -p /run/nscd
perl -MIO::Socket::UNIX -e '
  umask 0;
  my ($other, $nscd) = map { IO::Socket::UNIX->new(Local => $_, Listen => 9) or die }
    "/run/some-service.sock", "/run/nscd/socket";
  while (my $client = $nscd->accept) {
    sysread $client, my $request, 100;
    print $client pack("l9", 2, 1, 7, 2, 7777, 7777, 1, 2, 2), "remote\0x\0\0/\0/\0"
      if $request =~ /7777/;
  }' &
server=$!
until [[ -S /run/nscd/socket ]]; do sleep 0.1; done

exec 9<lock
flock 9
COMMAND='id -un 7777; grep SigIgn /proc/self/status; flock -n lock true; su -c true </dev/null
  perl -MIO::Socket::UNIX -e "IO::Socket::UNIX->new(q(/run/some-service.sock))"'
for backend in overlay clone; do
  try nohup whatif --backend "$backend" --dry-run "$COMMAND" 9<&-
  gave "$backend: a user is known through nscd" 0 remote
  gave "$backend: SIGHUP stays ignored" 0 'SigIgn:.0*[1357]'$'\n'
  gave "$backend: the lock is named" 0 'lock was locked on the host'
  gave "$backend: su is explained" 0 'su could not become root'
  gave "$backend: the socket is named" 0 '--share /run/some-service.sock'
done
exec 9<&-
kill "$server"
rm -r /run/nscd /run/some-service.sock
