// A stand-in for the Internet, in network namespaces that lead nowhere else. Whatever a
// broken guard lets through can reach only the servers of servers.js.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { needsMounts } from '../helpers/mounts.js';
import { needsProgram } from '../helpers/users.js';

export const needsInternet = (who) => needsMounts(who) || needsProgram('ip');

const NAME_SERVER = '192.0.2.53';

/** The first four are kept for documentation, so whatif takes them for public. */
const ADDRESSES = [
  ...[NAME_SERVER, '203.0.113.1', '203.0.113.2', '2001:db8::1'],
  ...['10.0.0.5', '169.254.7.7', 'fd00::5'],
];

export const RECORDS = {
  'good.test': ['203.0.113.1'],
  'evil.test': ['203.0.113.2'],
  'registry.test': ['203.0.113.1'],
  'zone.test': ['203.0.113.1'],
  'a.zone.test': ['203.0.113.1'],
  'v6.zone.test': ['2001:db8::1'],
  'mixed.zone.test': ['10.0.0.5', '203.0.113.1'],
  'loopback.zone.test': ['127.0.0.1'],
  'zero.zone.test': ['0.0.0.0'],
  'private.zone.test': ['10.0.0.5'],
  'link.zone.test': ['169.254.7.7'],
  'private6.zone.test': ['fd00::5'],
  'loopback6.zone.test': ['::1'],
  'mapped.zone.test': ['::ffff:10.0.0.5'],
};

const FILES = {
  'resolv.conf': `nameserver ${NAME_SERVER}\nsearch corp.test\n`,
  'hosts': '127.0.0.1 localhost\n::1 localhost\n203.0.113.2 static.test\n',
  'nsswitch.conf': 'passwd: files\ngroup: files\nhosts: files dns\n',
};

const SET_UP = `
  ip link set lo up
  for name in ${Object.keys(FILES).join(' ')}; do mount --bind $name /etc/$name; done
  # The machine's own cache of names would ask the real name servers.
  if [ -d /run/nscd ]; then mount -t tmpfs test /run/nscd; fi`;

const ON_LOOPBACK = `
  for address in ${ADDRESSES.join(' ')}; do ip address add $address dev lo; done
  exec "$@"`;

export const OWN_ADDRESS = '203.0.113.100';

const ON_ANOTHER_MACHINE = `
  : > there; unshare --net=there true
  there() { nsenter --net=there "$@"; }
  ip link add wire type veth peer wire netns ./there
  for address in ${OWN_ADDRESS} 2001:db8::100; do ip address add $address dev wire nodad 2>&-; done
  for address in ${ADDRESSES.join(' ')}; do there ip address add $address dev wire nodad 2>&-; done
  for side in env there; do
    for link in lo wire; do $side ip link set $link up; done
    for family in -4 -6; do $side ip $family route add default dev wire; done
  done
  there "$@"`;

/**
 * From now on, the fixture's commands run there. Gives a function that returns what the servers have
 * seen since its last call, sorted: "query NAME", "connect ADDRESS PORT" "received BYTES" and
 * "datagram TEXT". The servers are on this machine, unless they are to be `apart`.
 */
export async function standInInternet(t, f, { apart = false } = {}) {
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(f.top, name), text);
  const log = join(f.top, 'seen.log');
  writeFileSync(log, '');
  const servers = fileURLToPath(new URL('servers.js', import.meta.url));
  const words = [process.execPath, servers, JSON.stringify({ NAME_SERVER, RECORDS, log })];
  const script = SET_UP + (apart ? ON_ANOTHER_MACHINE : ON_LOOPBACK);
  const holder = spawn(
    'unshare',
    ['--net', '--mount', '--propagation', 'private', 'sh', '-ec', script, 'sh', ...words],
    { stdio: ['pipe', 'pipe', 'inherit'], cwd: f.top },
  );
  const exited = once(holder, 'exit');
  const started = once(holder.stdout, 'data').then(() => true);
  if ((await Promise.race([started, exited])) !== true)
    throw new Error('the servers did not start');
  t.teardown(async () => {
    holder.stdin.end();
    await exited;
  });
  f.namespace = holder.pid;
  f.prefix = ['nsenter', '--net', `--target=${holder.pid}`];

  let read = 0;
  return () => {
    const fresh = readFileSync(log, 'utf8').slice(read);
    read += fresh.length;
    return [...new Set(fresh.split('\n').filter(Boolean))].sort();
  };
}
