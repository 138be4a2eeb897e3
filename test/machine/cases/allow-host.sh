# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1 6.12-systemd
# --allow-host rests on how the kernel treats a route to loopback, and on a simultaneous open.

# The ioctls are SIOCSIFFLAGS and SIOCSIFADDR. The guest has no `ip`.
SET_UP='
  use Socket qw(:DEFAULT inet_pton);
  socket(my $v4, AF_INET, SOCK_DGRAM, 0) or die;
  socket(my $v6, AF_INET6, SOCK_DGRAM, 0) or die;
  ioctl($v4, 0x8914, my $up = pack("a16 s x22", "lo", 1)) or die;
  my $address = pack_sockaddr_in(0, inet_aton("203.0.113.1"));
  ioctl($v4, 0x8916, my $alias = pack("a16 a24", "lo:1", $address)) or die;
  ioctl($v6, 0x8916, my $more = inet_pton(AF_INET6, "2001:db8::1") . pack("L l", 128, 1)) or die;'

SERVER='
  net.createServer((socket) => socket.end(socket.localAddress.replace("::ffff:", "")))
    .listen(8080, () => console.log());
  process.stdin.resume().on("end", process.exit);'

# It has a server of its own on the same port, unless that port is the host's.
CLIENT='
  const ask = (host) => net.connect(8080, host).toArray().then(String, ({ code }) => code);
  net.createServer((socket) => socket.end("own")).on("error", () => {}).listen(8080);
  Promise.all(process.argv.slice(1).map(ask)).then((answers) => {
    console.log(...answers);
    process.exit();
  });'

# The sandbox does not see this /etc/hosts, so it has to ask whatif for each name.
echo '203.0.113.1 good.test' > /tmp/hosts
echo 'nameserver 192.0.2.53' > /tmp/resolv.conf
touch /etc/hosts /etc/resolv.conf
coproc unshare --net --mount sh -ec '
  perl -e "$0"
  for name in hosts resolv.conf; do mount --bind /tmp/$name /etc/$name; done
  exec node -e "$1"' "$SET_UP" "$SERVER"
holder=$COPROC_PID
read -ru "${COPROC[0]}"

limited() {
  local become=()
  [[ $who == root ]] || become=(env HOME=/home/user setpriv --reuid user --regid users --clear-groups)
  who=root try nsenter --net --mount --target "$holder" env --chdir "$PWD" "${become[@]}" \
    whatif --dry-run "$@"
}

for who in root user; do
  new_project
  limited --hide /etc/hosts --allow-host good.test:8080 --allow-host '[2001:db8::1]:8080' \
    node -e "$CLIENT" good.test 2001:db8::1 127.0.0.1 evil.test 203.0.113.2 2001:db8::2
  gave 'listed hosts are reached, and others refused' 0 \
    '203.0.113.1 2001:db8::1 own ECONNREFUSED ECONNREFUSED ECONNREFUSED.*refused [^;]*evil.test:8080'
  limited --allow-host localhost:8080 node -e "$CLIENT" 127.0.0.1 ::1
  gave "localhost is the host's" 0 '127.0.0.1 ::1.*reached localhost:8080'
done
kill "$holder"
