// Look-ups of users reach the host's services, and no other request does.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts } from '../helpers/mounts.js';
import { privateSystem } from '../helpers/system.js';
import { checkout, needsProgram, root, STRANGER, user } from '../helpers/users.js';

const needs = (who) => needsMounts(who) || needsProgram('python3');
const { uid } = STRANGER;

/** Prints the start of each answer. Every request after the first would change something. */
const CLIENT = String.raw`
import socket, struct
def ask(path, *requests):
    client = socket.socket(socket.AF_UNIX)
    client.connect(path)
    client.sendall(b''.join(requests))
    client.shutdown(socket.SHUT_WR)
    try: return client.makefile('rb').read()
    except ConnectionResetError: return b''
def sssd(command, body): return struct.pack('4I', 16 + len(body), command, 0, 0) + body
SSSD, USERDB = '/var/lib/sss/pipes/nss', '/run/systemd/userdb/org.example.Users'
print(ask(SSSD, sssd(1, bytes(4)), sssd(0x12, struct.pack('I', ${uid + 1})))[52:61].decode())
ask(SSSD, sssd(0x19, b'name\0\2\0\0\0'))
ask(SSSD, sssd(0xf1, b''))
for kind in 4, 8, 10, 11, 14:
    ask('/run/nscd/socket', struct.pack('3i', 2, kind, 7) + b'inside\0')
GET, REMOVE = b'"io.systemd.UserDatabase.GetUserRecord"', b'"io.systemd.Machine.Terminate"'
for call in [
    b'{"method":%s}' % REMOVE,
    b'{"method":%s,"method" : %s}' % (GET, REMOVE),
    b'{"method":%s,"m\\u0065thod":%s}' % (GET, REMOVE),
    b'{"parameters":{"method":%s},"method":%s}' % (GET, REMOVE),
    b'{"method":%s,"parameters":{}}\0{"method":%s}' % (GET, REMOVE),
]: ask(USERDB, call + b'\0')
`;

async function startServers(t, box) {
  await privateSystem(t, box);
  box.asRoot(`printf '%s: files systemd\n' passwd group > /etc/nsswitch.conf`);
  const log = join(box.top, 'requests');
  const program = join(checkout, 'test/helpers/lookup-servers.py');
  const servers = box.spawn(['python3', program, String(uid), log], { as: root });
  t.teardown(() => servers.child.stdin.end());
  await servers.printed('listening');
  return () => readFileSync(log, 'utf8').trimEnd().split('\n');
}

playAs(
  tap,
  [root, user],
  needs,
)('users are known through nscd, sssd and userdb', async (t, box) => {
  const requests = await startServers(t, box);
  writeFileSync(box.path('client.py'), CLIENT);
  const line = `id -un ${uid}; getent -s systemd passwd ${uid + 2} | cut -d: -f1; python3 client.py`;
  for (const flags of [['--backend=overlay', '-x'], ['--backend=clone']]) {
    const { stdout, stderr } = box.must([...flags, '-y', line]);
    t.equal(stdout, 'from-nscd\nfrom-userdb\nfrom-sssd\n', flags[0]);
    t.equal(stderr, '', 'and there is nothing to say');
  }
  // Programs outside the sandbox ask for a mapping of the cache.
  const LOOKUP =
    /^(nscd (0|1|2|3|15|11 passwd|12 group) |sssd 0x(1|12) |userdb io.systemd.UserDatabase.Get)/;
  t.strictSame(
    requests().filter((request) => !LOOKUP.test(request)),
    [],
    'only look-ups arrive',
  );
});

playAs(
  tap,
  [root],
  needs,
)("the sandbox's own accounts count, and the service learns who asks", async (t, box) => {
  const requests = await startServers(t, box);
  const line = `id -u fresh; echo fresh:x:777:777::/:/bin/sh >> /etc/passwd; id -u fresh; id -un ${uid}`;
  t.equal(box.must(['--dry-run', `(${line}) 2>&- | xargs >&2`]).stderr, '777 from-nscd\n');

  const before = requests().length;
  t.equal(box.must(['-y', '--user', `${uid + 5}`, 'id', '-un', `${uid}`]).stdout, 'from-nscd\n');
  t.ok(
    requests()
      .slice(before)
      .includes(`nscd 1 ${uid} by ${uid + 5}`),
  );

  const hidden = box.whatif(['-y', '--hide', '/run/nscd', 'id', '-un', `${uid}`]);
  t.equal(hidden.stdout, '', 'a hidden service is not asked');
});
