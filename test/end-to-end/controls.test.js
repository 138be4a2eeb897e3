import { once } from 'node:events';
import { createServer } from 'node:net';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { command, needsOverlay, needsProgram, root, user } from '../helpers/users.js';

const test = playAs(tap);
const connect = (port) => [
  process.execPath,
  '-e',
  `net.connect(${port}, '127.0.0.1', () => process.exit(0))`,
];

async function listen(t) {
  const server = createServer((socket) => socket.on('error', () => {}).end()).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  t.teardown(() => server.close());
  return server.address().port;
}

test('-x leaves a loopback of its own', async (t, f) => {
  const port = await listen(t);
  t.equal(f.whatif(['-y', `--share=localhost:${port}`, ...connect(port)]).status, 0);
  t.matchStrict(f.whatif(['-yx', ...connect(port)]), { status: 1, stderr: /ECONNREFUSED/ });
  t.equal(
    f.whatif([
      '-yx',
      process.execPath,
      '-e',
      'const s = net.createServer(() => process.exit(7)).listen(0, "127.0.0.1", () => net.connect(s.address()))',
    ]).status,
    7,
  );
});

test('--hide: not seen, and never touched', (t, f) => {
  f.sh('echo secret > .env; mkdir ~/.ssh; echo key > ~/.ssh/id');
  const before = f.tree(f.home);
  const { stdout } = f.whatif([
    '-y',
    '-i',
    '.env',
    '--hide',
    '../.ssh',
    'cat .env ~/.ssh/id; echo mine > .env; rm -rf ~/.ssh; mkdir -p ~/.ssh; :',
  ]);
  t.equal(stdout, '');
  t.strictSame(f.tree(f.home), before);
});

test('--share: real at once, and said so', (t, f) => {
  f.sh('mkdir ~/cache');
  t.matchStrict(f.must(['--dry-run', '--share', '../cache', 'touch a ~/cache/f']), {
    stdout: /^.*\/a \(added\)\n$/,
    stderr: /cache was shared/,
  });
  t.strictSame([f.exists('a'), f.exists('../cache/f')], [false, true]);
});

test('a directory with something shared in it is not half moved', (t, f) => {
  f.sh('mkdir -p d/cache; touch d/a d/cache/f');
  const before = f.tree();
  t.match(
    f.must([
      '--dry-run',
      '--share',
      'd/cache',
      'mv d e 2> /dev/null; find . -name a | wc -l; find . -name f | wc -l',
    ]).stdout,
    /^1\n1\n/,
  );
  t.strictSame(f.tree(), before);
});

test('--timeout ends everything, and never commits', (t, f) => {
  t.matchStrict(
    f.whatif(['-y', '--timeout', '1s', 'trap "exit 0" TERM; touch a; sleep 1000 & wait']),
    {
      status: 124,
      stderr: /ended after 1s/,
    },
  );
  t.notOk(f.exists('a'));
});

test('-L lays sandboxes over each other, leftmost highest', (t, f) => {
  f.sh('touch gone');
  f.must(['--name', 'low', 'echo low > both; echo low > low; rm gone']);
  f.must(['--name', 'high', '-U', 'mergerfs', 'echo high > both']);
  t.match(f.must(['-L', 'high:low', 'cat both low; ls']).stdout, /^high\nlow\nboth\nlow\n\/.*\n$/);
  const merged = f.sh('mktemp -d ../../merged.XXXX').trim();
  f.must(['-N', merged, '-L', 'low:high']);
  t.match(f.must(['-N', merged, 'cat both']).stdout, 'low\n');
  f.must(['-y', '-L', 'high:low', 'touch top']);
  t.equal(f.sh('ls; cat both'), 'both\nlow\ntop\nhigh\n');
});

playAs(
  tap,
  [root, user],
  (who) => needsOverlay(who) || needsProgram('cc'),
)('-t records files and peers, of a static program too', async (t, f) => {
  const port = await listen(t);
  f.sh(
    `touch in; echo 'int open(); int main() { open("in", 0); open("out", 65, 384); }' | cc -static -x c -o ../static -`,
  );
  const { stderr } = f.whatif([
    '-t',
    '../trace',
    `--share=localhost:${port}`,
    'sh',
    '-c',
    '../static; "$@"',
    '-',
    ...connect(port),
  ]);
  const [reads, writes, connects] = f
    .read('../trace')
    .split(/^#(?:writes|connects)$/m)
    .map((part) => part.split('\n'));
  t.ok(reads[0] === '#reads' && reads.includes(f.path('in')) && !writes.includes(f.path('in')));
  t.ok(writes.includes(f.path('out')));
  t.strictSame(connects.filter(Boolean), [`127.0.0.1:${port}`]);
  t.match(stderr, `reached localhost:${port}`);
});

playAs(tap, [root])('--user runs the command as that user', (t, f) => {
  f.sh('chown 4242 .');
  t.equal(
    f.must(['-y', '--user', '4242:4243', 'id -u; id -G; touch a; touch ../b || echo refused'])
      .stdout,
    '4242\n4243\nrefused\n',
  );
  t.match(f.tree().a, / 4242:4243/);
  t.matchStrict(f.whatif(['--user', 'nobody-at-all', 'true']), { status: 2, stderr: /no user/ });
});

test('whatif inside whatif works, or says why not', (t, f) => {
  const inner = f.whatif(['-n', command, '-y', 'touch a']);
  t.notOk(f.exists('a'));
  if (inner.status === 0) t.ok(f.summary().includes('a (added)'));
  else t.matchStrict(inner, { status: 125, stderr: /inside another whatif/ });
});
