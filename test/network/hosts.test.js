// --allow-host with real commands, in the stand-in Internet.
import { join } from 'node:path';
import tap from 'tap';
import { compileProgram } from '../helper/compile.js';
import { playAs, until } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { checkout, command, root, user } from '../helpers/users.js';
import { needsInternet, standInInternet } from './internet.js';

const test = playAs(tap, [root, user], needsInternet);
const testOnce = playAs(tap, [user], needsInternet);

const allowing = (...hosts) => hosts.flatMap((host) => ['--allow-host', host]);

/** What the scripts below begin with. `get` gives the address that answered, or an error's code. */
const PRELUDE = `
  import { once } from 'node:events';
  import http from 'node:http';
  import net from 'node:net';
  const get = (host) => fetch('http://' + host).then((got) => got.text(), (error) => error.cause.code);
  const give = (value) => console.error(JSON.stringify(value));`;

const node = (script) => ['node', '--input-type=module', '-e', PRELUDE + script];

/** Gives what the script gave, whatif's own words, and the connections as sorted lines. */
function play(f, flags, script, options) {
  const { status, stdout, stderr } = f.whatif(
    ['--dry-run', '--json', ...flags, ...node(script)],
    options,
  );
  if (status !== 0) throw new Error(`exited with ${status}: ${stderr}`);
  const connections = JSON.parse(stdout).connections?.map(
    ({ host, port, allowed }) => `${allowed ? 'reached' : 'refused'} ${host} ${port}`,
  );
  const given = JSON.parse(/^[[{].*/m.exec(stderr)[0]);
  return { given, stderr, connections: connections?.sort() };
}

/** Fetches each key of `expected`, and checks that it gives the value. */
function fetchAll(t, f, flags, expected) {
  const script = `
    const hosts = ${JSON.stringify(Object.keys(expected))};
    give(Object.fromEntries(await Promise.all(hosts.map(async (host) => [host, await get(host)]))));`;
  const result = play(f, flags, script);
  t.strictSame(result.given, expected);
  return result;
}

const REFUSED = 'ECONNREFUSED';
const only = (kind, lines) => lines.filter((line) => line.startsWith(kind));

test('the command reaches the listed hosts and no others', async (t, f) => {
  const seen = await standInInternet(t, f);
  const list = [
    'GOOD.test.',
    '*.zone.test',
    '203.0.113.1:8080',
    '[2001:db8::1]:8080',
    'good.test:81',
  ];
  const { connections, stderr } = fetchAll(t, f, allowing(...list), {
    'good.test': '203.0.113.1',
    'good.test:8080': REFUSED,
    'good.test:81': REFUSED,
    'a.zone.test': '203.0.113.1',
    'v6.zone.test': '2001:db8::1',
    'none.zone.test': 'ENOTFOUND',
    'zone.test': REFUSED,
    'evil.test': REFUSED,
    'static.test': REFUSED,
    '203.0.113.1:8080': '203.0.113.1',
    '[::ffff:203.0.113.1]:8080': '203.0.113.1',
    '[2001:db8::1]:8080': '2001:db8::1',
    '203.0.113.1': REFUSED,
    '[2001:db8::1]': REFUSED,
    'localhost:8080': REFUSED,
    'localhost:8081': REFUSED,
  });
  t.strictSame(connections, [
    'reached 2001:db8::1 8080',
    'reached 203.0.113.1 8080',
    'reached a.zone.test 80',
    'reached good.test 80',
    'reached good.test 81',
    'reached v6.zone.test 80',
    'refused 2001:db8::1 80',
    'refused 203.0.113.1 80',
    'refused evil.test 80',
    'refused good.test 8080',
    'refused localhost 8080',
    'refused static.test 80',
    'refused zone.test 80',
  ]);
  t.strictSame(seen(), [
    'connect 2001:db8::1 80',
    'connect 2001:db8::1 8080',
    'connect 203.0.113.1 80',
    'connect 203.0.113.1 8080',
    'query a.zone.test',
    'query good.test',
    'query none.zone.test',
    'query none.zone.test.corp.test',
    'query v6.zone.test',
  ]);
  t.match(stderr, /Note: reached .*a\.zone\.test:80/);
  const [note, ...more] = stderr.match(/^Note: refused .*/gm);
  t.strictSame(more, [], 'one note names them all');
  t.match(note, /evil\.test:80\b.*; to allow them:.* --allow-host evil\.test[ .]/);
  t.match(note, /good\.test:8080.*; to allow them:.* --allow-host good\.test:8080/);
  t.match(note, /\[2001:db8::1\]:80.*; to allow them:.* --allow-host '\[2001:db8::1\]'/);
});

test('an allowed name may lead to a local address only if that is allowed too', async (t, f) => {
  const seen = await standInInternet(t, f);
  const local = ['loopback', 'loopback6', 'zero', 'private', 'private6', 'mapped', 'link'];
  const refusals = Object.fromEntries(local.map((name) => [`${name}.zone.test`, REFUSED]));
  const { stderr } = fetchAll(t, f, allowing('*.zone.test', 'localhost:8080'), {
    ...refusals,
    'mixed.zone.test': '203.0.113.1',
    'localhost': REFUSED,
    '127.0.0.1:8080': '127.0.0.1',
    '[::1]:8080': '::1',
  });
  t.strictSame(only('connect', seen()), [
    'connect 127.0.0.1 8080',
    'connect 203.0.113.1 80',
    'connect ::1 8080',
  ]);
  t.match(
    stderr,
    /mapped\.zone\.test:80, which leads to 10\.0\.0\.5.*; to allow them:.* --allow-host 10\.0\.0\.5:80/,
  );

  fetchAll(t, f, allowing('*.zone.test', 'localhost', '10.0.0.5:80', 'static.test'), {
    ...refusals,
    'loopback.zone.test': '127.0.0.1',
    'loopback6.zone.test': '::1',
    'zero.zone.test': '127.0.0.1',
    'private.zone.test': '10.0.0.5',
    'mapped.zone.test': '10.0.0.5',
    'static.test': '203.0.113.2',
  });
});

test("'*' only records", async (t, f) => {
  await standInInternet(t, f);
  const { connections } = fetchAll(t, f, allowing('*'), {
    'evil.test:8080': '203.0.113.2',
    'private.zone.test': '10.0.0.5',
    '[fd00::5]:8080': 'fd00::5',
    '127.0.0.1:8080': '127.0.0.1',
  });
  t.strictSame(connections, [
    'reached evil.test 8080',
    'reached fd00::5 8080',
    'reached localhost 8080',
    'reached private.zone.test 80',
  ]);
});

test("the command's own servers work, also on a port that it reaches elsewhere", async (t, f) => {
  await standInInternet(t, f);
  const script = `
    const before = [await get('127.0.0.1:8080'), await get('good.test:8080')];
    const server = http.createServer((_, response) => response.end('own')).listen(8080);
    await once(server, 'listening');
    const hosts = ['127.0.0.1', '[::1]', 'a.zone.test', '[2001:db8::1]', 'evil.test'];
    give([...before, ...(await Promise.all(hosts.map((host) => get(host + ':8080'))))]);
    process.exit();`;
  const list = ['good.test:8080', 'a.zone.test:8080', '[2001:db8::1]:8080'];
  const { given, connections } = play(f, allowing(...list), script);
  t.strictSame(given, [
    REFUSED,
    '203.0.113.1',
    'own',
    'own',
    '203.0.113.1',
    '2001:db8::1',
    REFUSED,
  ]);
  t.strictSame(only('refused', connections), ['refused evil.test 8080']);
});

test('connections carry every byte, a half close and a reset', async (t, f) => {
  const seen = await standInInternet(t, f);
  const script = `
    const { randomBytes } = await import('node:crypto');
    // When a busy machine makes Node try the next address, Node 20 forgets the half close.
    net.setDefaultAutoSelectFamilyAttemptTimeout(60_000);
    async function isEchoed(host, size) {
      const sent = randomBytes(size);
      const socket = net.connect(7, host).end(sent);
      return Buffer.concat(await socket.toArray()).equals(sent);
    }
    const many = Array.from({ length: 200 }, (_, n) => isEchoed(n % 2 ? 'good.test' : 'localhost', n));
    const echoed = await Promise.all([...many, isEchoed('good.test', 20e6)]);

    const rude = net.connect(13, 'good.test');
    const [greeting] = await once(rude, 'data');
    rude.write('bye');
    const [{ code }] = await once(rude, 'error');
    give([echoed.filter(Boolean).length, String(greeting), code]);

    // It exits as soon as the kernel has the last byte.
    net.connect(9, 'good.test').end(Buffer.alloc(8e6), () => process.exit());`;
  const list = ['good.test:7', 'good.test:9', 'good.test:13', 'localhost:7'];
  t.strictSame(play(f, allowing(...list), script).given, [201, 'hello', 'ECONNRESET']);
  await until(() => seen().includes('received 8000000'));
});

test('npm installs from an allowed registry, and from no other', async (t, f) => {
  await standInInternet(t, f);
  f.sh(`cd ${f.top}; mkdir package; echo '{"name":"tiny","version":"1.0.0"}' > package/package.json
    tar czf tiny.tgz package; echo {} > ${f.path('package.json')}`);
  const quietly = ['--no-audit', '--no-fund', '--no-update-notifier', '--fetch-retries=0'];
  const install = ['npm', 'install', 'tiny', '--registry=http://registry.test', ...quietly];

  const refused = f.whatif(['-y', ...allowing('good.test'), ...install]);
  t.matchStrict(refused, { status: 1, stderr: 'to allow it: --allow-host registry.test.' });
  t.notOk(f.exists('node_modules/tiny'));
  const allowed = f.must(['-y', ...allowing('registry.test'), ...install]);
  t.match(allowed.stderr, 'Note: reached registry.test:80: ');
  t.ok(f.exists('node_modules/tiny/package.json'));
});

test('check fails a build that calls elsewhere, even if the build does not mind', async (t, f) => {
  await standInInternet(t, f);
  const build = node("await get('good.test'); await get('evil.test:8080');");
  const failed = f.whatif(['check', '--json', ...allowing('good.test'), ...build]);
  t.equal(failed.status, 1);
  const { rules, connections } = JSON.parse(failed.stdout);
  t.matchStrict(
    rules.filter(({ status }) => status === 'failed'),
    [{ rule: 'allow-host', message: '1 connection refused' }],
  );
  t.strictSame(connections, [
    { host: 'good.test', port: 80, allowed: true },
    { host: 'evil.test', port: 8080, allowed: false },
  ]);
  const passed = f.must(['check', ...allowing('good.test', 'evil.test:8080'), ...build]);
  t.match(passed.stdout, /^ok +--allow-host good.test .*: no connection was refused$/m);
});

test("a later review lists the hosts, and its shell has the run's list", async (t, f) => {
  const seen = await standInInternet(t, f);
  const call = (host) => `node -e 'fetch("http://${host}").catch(() => {})'`;
  const sandbox = f.keep(`touch new; ${call('good.test')}`, allowing('good.test', 'a.zone.test'));
  const terminal = await Terminal.whatif(t, f, ['review', sandbox], { env: { SHELL: '/bin/sh' } });
  await terminal.shows('reached good.test:80');
  await terminal.shows('Commit');
  terminal.type('s');
  await terminal.shows('This shell is in the sandbox');
  terminal.type(`${call('evil.test')}; ${call('a.zone.test')}; exit\n`);
  await terminal.shows('reached good.test:80, a.zone.test:80');
  await terminal.shows('refused evil.test:80');
  await terminal.shows('Commit');
  terminal.type('n');
  await terminal.ended;
  t.strictSame(only('connect', seen()), ['connect 203.0.113.1 80']);
});

test('the command is ended if the gateway dies', async (t, f) => {
  await standInInternet(t, f);
  const { child, printed, ended } = f.start([
    '-y',
    ...allowing('good.test'),
    'touch new; echo started; sleep 100',
  ]);
  await printed('started');
  const gateway = f.sh(`pgrep --parent ${child.pid} --full ' gateway$'`);
  process.kill(Number(gateway), 'SIGKILL');
  const { status, stderr } = await ended;
  t.not(status, 0);
  t.match(stderr, 'the command was ended, since its network failed');
  t.notOk(f.exists('new'));
});

test('the command does not run if the machine allows no gateway', async (t, f) => {
  await standInInternet(t, f);
  const forbid = compileProgram(t, ['test/backends/clone/forbid.c']);
  const whatif = [process.execPath, command, '-y', ...allowing('good.test'), 'echo ran'];
  // Without namespaces whatif falls back on the clone, which must refuse too.
  const reasons = { j: 'is not possible here: cannot enter', n: 'cannot honour --allow-host' };
  for (const [forbidden, stderr] of Object.entries(reasons))
    t.matchStrict(f.exec([forbid, forbidden, ...whatif]), { status: 125, stdout: /^$/, stderr });
});

testOnce('the library takes allowHost, and an empty list allows nothing', async (t, f) => {
  await standInInternet(t, f);
  const script = `
    const { run } = await import(${JSON.stringify(join(checkout, 'dist/index.cjs'))});
    const words = ['-e', 'fetch("http://good.test").catch(() => {})'];
    const first = await run('node', words, { allowHost: [] });
    const second = await first.sandbox.run('node', words, { allowHost: ['good.test'] });
    await first.sandbox.discard();
    give([first.connections, second.connections]);`;
  t.strictSame(JSON.parse(f.exec(node(script)).stderr), [
    [{ host: 'good.test', port: 80, allowed: false }],
    [{ host: 'good.test', port: 80, allowed: true }],
  ]);
});

testOnce('beside other options and a proxy, it is never looser than it says', async (t, f) => {
  const seen = await standInInternet(t, f);
  const script = "give([await get('good.test'), process.env.HTTPS_PROXY ?? 'unset']);";
  const env = { HTTPS_PROXY: 'http://me:hunter2@evil.test:8080' };
  const traced = play(f, [...allowing('good.test'), '--trace', '../trace'], script, { env });
  t.strictSame(traced.given, ['203.0.113.1', 'unset']);
  t.match(traced.stderr, 'the proxy evil.test:8080 is not an allowed host');
  t.notMatch(traced.stderr, 'hunter2');
  t.match(f.read('../trace'), /^good\.test:80$/m);
  seen();

  t.match(play(f, ['-x', ...allowing('good.test')], script).stderr, '--no-network holds');
  const refusals = [
    [
      ['--backend', 'clone', ...allowing('good.test')],
      'the clone backend cannot honour --allow-host',
      125,
    ],
    [allowing('https://good.test/'), 'Give only its host: --allow-host good.test', 2],
  ];
  for (const [flags, stderr, status] of refusals)
    t.matchStrict(f.whatif(['-y', ...flags, ...node(script)]), { status, stderr });
  t.strictSame(seen(), []);
});
