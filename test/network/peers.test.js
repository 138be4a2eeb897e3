// The network with no option: the web, the name servers, the proxy and the command's own servers.
import tap from 'tap';
import { forbid } from '../backends/clone/machines.js';
import { compileProgram } from '../helper/compile.js';
import { playAs, until } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { Terminal } from '../helpers/terminal.js';
import { needsProgram, root, user } from '../helpers/users.js';
import { needsInternet, OWN_ADDRESS, standInInternet } from './internet.js';

const needs = (who) => needsInternet(who) || needsProgram('python3') || needsProgram('curl');
const asBoth = playAs(tap, [root, user], needs);
const asUser = playAs(tap, [user], needs);
const BACKENDS = ['--backend=overlay', '--backend=clone'];
const onBothBackends = (test, name, body) =>
  BACKENDS.forEach((backend) => test(`${name}, ${backend}`, (t, f) => body(t, f, backend)));

/** `tcp` and `udp` print "ok" or an errno's name. */
const python = (script) => [
  'python3',
  '-Bc',
  `import errno, socket, sys
from socket import AF_INET, AF_INET6, AF_UNIX, SOCK_DGRAM
family = lambda host: AF_INET6 if ':' in host else AF_INET
def attempt(action):
    try: action(); print('ok', file=sys.stderr)
    except OSError as error: print(errno.errorcode[error.errno], file=sys.stderr)
tcp = lambda host, port: attempt(lambda: socket.create_connection((host, port)))
udp = lambda host, port: attempt(lambda: socket.socket(family(host), SOCK_DGRAM).sendto(b'x', (host, port)))
${script}`,
];

function play(f, flags, words, options) {
  const { status, stdout, stderr } = f.whatif(['--dry-run', '--json', ...flags, ...words], options);
  if (status !== 0) throw new Error(`exited with ${status}: ${stderr}`);
  const { connections, disturbances } = JSON.parse(stdout);
  return {
    stderr,
    results: (stderr.match(/^(ok|E[A-Z]+)$/gm) ?? []).join(' '),
    connections: connections
      .map(({ host, port, allowed }) => `${allowed ? 'reached' : 'refused'} ${host} ${port}`)
      .sort(),
    codes: disturbances.map(({ code }) => code),
  };
}

/** A program of the host's, with TCP on 80 and 5000, UDP on 5001, and an abstract socket. */
async function startHostServer(t, f) {
  const server = f.spawn(
    python(`import select
listeners = [socket.create_server(('::', port), family=AF_INET6, dualstack_ipv6=True) for port in (80, 5000)]
listeners.append(socket.socket(AF_UNIX)); listeners[-1].bind('\\0host'); listeners[-1].listen()
datagrams = socket.socket(AF_INET, SOCK_DGRAM); datagrams.bind(('127.0.0.1', 5001))
print('ready', flush=True); sys.stdin.read()
print(len(select.select(listeners + [datagrams], [], [], 0)[0]))`),
    { as: root },
  );
  t.teardown(() => server.child.stdin.end());
  await server.printed('ready');
  /** Ends it, and gives how many of its sockets were reached. */
  return async () => {
    server.child.stdin.end();
    return Number((await server.ended).stdout.split('\n')[1]);
  };
}

onBothBackends(asBoth, 'the web is open, and named; other ports are not', async (t, f, backend) => {
  const seen = await standInInternet(t, f, { apart: true });
  const script = `
tcp('good.test', 80); tcp('v6.zone.test', 80); tcp('203.0.113.2', 80); tcp('10.0.0.5', 80)
tcp('good.test', 8080); tcp('2001:db8::1', 7); tcp('::ffff:10.0.0.5', 7)
udp('10.0.0.5', 9); udp('fd00::5', 9)
attempt(lambda: socket.socket(AF_INET, SOCK_DGRAM).sendmsg([b'x'], [], 0, ('10.0.0.5', 9)))
attempt(lambda: socket.socket().sendto(b'x', socket.MSG_FASTOPEN, ('10.0.0.5', 13)))`;
  const { results, connections, stderr } = play(f, [backend], python(script));
  t.equal(results, `ok ok ok ok${' ECONNREFUSED'.repeat(7)}`);
  t.strictSame(connections, [
    ...['reached 10.0.0.5 80', 'reached good.test 80', 'reached static.test 80'],
    ...['reached v6.zone.test 80', 'refused 10.0.0.5 13', 'refused 10.0.0.5 7'],
    ...['refused 10.0.0.5 9', 'refused fd00::5 9', 'refused good.test 8080'],
    'refused v6.zone.test 7',
  ]);
  t.match(stderr, /let it through with --share good\.test:8080/);
  t.match(stderr, /^Note: reached good\.test:80, .*is real/m);
  const isOffTheWeb = (line) => !/^query | 80$/.test(line);
  t.strictSame(seen().filter(isOffTheWeb), []);
});

onBothBackends(
  asBoth,
  "the host's servers are closed, and its own are open",
  async (t, f, backend) => {
    await standInInternet(t, f, { apart: true });
    const countReached = await startHostServer(t, f);
    const closed = play(
      f,
      [backend],
      python(`
for host in '127.0.0.1', '::1', '0.0.0.0', '127.0.0.9', '${OWN_ADDRESS}': tcp(host, 5000)
tcp('127.0.0.1', 80); tcp('${OWN_ADDRESS}', 80); udp('127.0.0.1', 5001)
attempt(lambda: socket.socket(AF_UNIX).connect('\\0host'))
connected = socket.socket(AF_INET, SOCK_DGRAM); connected.connect(('127.0.0.1', 5001))
import os; os.write(connected.fileno(), b'x')`),
    );
    t.equal(closed.results, 'ECONNREFUSED '.repeat(9).trim());
    t.strictSame([...new Set(closed.codes)], ['refused-peer']);
    if (f.who === root)
      t.match(closed.stderr, /to localhost:5000 \(python3, process \d+\): let it/);

    const own = play(
      f,
      [backend],
      python(`import os
tcp('127.0.0.1', 6000)
server = socket.create_server(('::', 6000), family=AF_INET6, dualstack_ipv6=True)
abstract = socket.socket(AF_UNIX); abstract.bind('\\0own'); abstract.listen()
datagrams = socket.socket(AF_INET, SOCK_DGRAM); datagrams.bind(('127.0.0.1', 5000))
if os.fork() == 0:
    server.close(); abstract.close(); datagrams.close()
    for host in '127.0.0.1', '::1', '${OWN_ADDRESS}': tcp(host, 6000)
    attempt(lambda: socket.socket(AF_UNIX).connect('\\0own'))
    client = socket.socket(AF_INET, SOCK_DGRAM); client.sendto(b'x', ('127.0.0.1', 5000))
    attempt(lambda: client.recv(1)); os._exit(0)
datagrams.sendto(*datagrams.recvfrom(1)); os.wait()`),
    );
    t.matchStrict(own, { results: 'ECONNREFUSED ok ok ok ok ok' });
    t.strictSame([own.connections, own.codes], [[], []]);
    t.equal(await countReached(), 0);
  },
);

onBothBackends(
  asUser,
  'a port that its own server has left is judged anew',
  async (t, f, backend) => {
    await standInInternet(t, f, { apart: true });
    const script = `server = socket.create_server(('127.0.0.1', 5000)); tcp('127.0.0.1', 5000); server.close()
print('left', flush=True); input(); tcp('127.0.0.1', 5000)`;
    const run = f.start([backend, '-y', ...python(script)]);
    await run.printed('left');
    const countReached = await startHostServer(t, f);
    run.child.stdin.end('\n');
    t.matchStrict(await run.ended, { status: 1, stderr: /^ok\nECONNREFUSED\n/ });
    t.equal(await countReached(), 0);
  },
);

onBothBackends(asUser, 'a UDP socket is no peer until it sends', async (t, f, backend) => {
  const seen = await standInInternet(t, f, { apart: true });
  const connect = `import os
probe = socket.socket(AF_INET, SOCK_DGRAM); probe.connect(('10.0.0.5', 9))
assert probe.getsockname()[0] == '${OWN_ADDRESS}'
socket.getaddrinfo('mixed.zone.test', 5432); socket.getaddrinfo('mixed.zone.test', 443)`;
  const probed = play(f, [backend], python(connect));
  t.strictSame([probed.connections, probed.codes], [[], []]);
  const sent = play(f, [backend], python(`${connect}\nos.write(probe.fileno(), b'lost')`));
  t.strictSame(sent.connections, ['refused mixed.zone.test 9']);
  play(
    f,
    [backend, '--share=10.0.0.5:9'],
    python(`${connect}\nos.write(probe.fileno(), b'meant')`),
  );
  const datagrams = [];
  await until(() => datagrams.push(...seen().filter((line) => line.startsWith('datagram'))));
  t.strictSame(datagrams, ['datagram meant']);
});

onBothBackends(asUser, '--share and a proxy let a peer through', async (t, f, backend) => {
  await standInInternet(t, f, { apart: true });
  await startHostServer(t, f);
  const words = python(`tcp('localhost', 5000); tcp('good.test', 7); tcp('evil.test', 8080)`);
  const outcomes = (flags, env) =>
    play(f, [backend, ...flags], words, { env }).results.replaceAll('ECONNREFUSED', 'no');
  t.equal(outcomes(['--share=localhost:5000']), 'ok no no');
  t.equal(outcomes(['--share=127.0.0.1:*', '--share=203.0.113.2:8080']), 'ok no ok');
  t.equal(outcomes(['--share=good.test:7']), 'no ok no');
  t.equal(outcomes(['--share=*.test:8080']), 'no no ok');
  t.equal(outcomes(['--share=*:7']), 'no ok no');
  t.equal(outcomes(['--share=*:*']), 'ok ok ok');
  t.equal(outcomes([], { https_proxy: 'http://me:secret@evil.test:8080' }), 'no no ok');
});

asUser('--share adds to --allow-host, and refuses a bad peer', async (t, f) => {
  await standInInternet(t, f, { apart: true });
  await startHostServer(t, f);
  const words = python(`tcp('localhost', 5000); tcp('good.test', 7); tcp('good.test', 80)`);
  const flags = ['--allow-host=evil.test', '--share=localhost:*', '--share=good.test:7'];
  const { results, codes } = play(f, flags, words);
  t.strictSame([results, codes], ['ok ok ECONNREFUSED', []]);
  t.matchStrict(f.whatif(['--share=a:99999', 'true']), { status: 2, stderr: /has a bad port/ });
  f.sh('touch a:1');
  f.must(['--dry-run', '--share=./a:1', 'echo real > a:1']);
  t.equal(f.read('a:1'), 'real\n');
});

onBothBackends(asUser, 'a joined command has the same rule and servers', async (t, f, backend) => {
  await standInInternet(t, f, { apart: true });
  const countReached = await startHostServer(t, f);
  const serve = `server = socket.create_server(('127.0.0.1', 6000)); print('up', flush=True); input()`;
  const run = f.start([backend, '--name=box', ...python(serve)]);
  await run.printed('up');
  const joined = f.must([
    '--join=box',
    ...python(`tcp('127.0.0.1', 6000); tcp('127.0.0.1', 5000)`),
  ]);
  t.equal(joined.stderr, 'ok\nECONNREFUSED\n');
  run.child.stdin.end('\n');
  t.match((await run.ended).stderr, /Disturbed: .*localhost:5000/);
  t.equal(await countReached(), 0);
});

asUser('a network that the command makes for itself is its own affair', async (t, f) => {
  await standInInternet(t, f, { apart: true });
  await startHostServer(t, f);
  const inner = `import ctypes, fcntl, struct
assert ctypes.CDLL(None).unshare(0x50000000) == 0
fcntl.ioctl(socket.socket(), 0x8914, struct.pack('16sH22x', b'lo', 1))
server = socket.create_server(('127.0.0.1', 5000)); tcp('127.0.0.1', 5000)`;
  t.matchStrict(play(f, [], python(inner)), { results: 'ok', codes: { length: 0 } });
});

asUser('a 32-bit program is held to the rule', async (t, f) => {
  if (process.arch !== 'x64') return t.pass('only x86-64 has such programs');
  await standInInternet(t, f, { apart: true });
  const countReached = await startHostServer(t, f);
  const program = compileProgram(t, ['test/network/connect32.c'], ['-no-pie']);
  for (const backend of BACKENDS)
    t.matchStrict(f.whatif([backend, '-y', program]), { status: 1, stdout: '111 111\n' }, backend);
  t.equal(await countReached(), 0);
});

asUser('signals do not make a connect fail', async (t, f) => {
  await standInInternet(t, f, { apart: true });
  const script = `import ctypes, signal, struct
libc = ctypes.CDLL(None, use_errno=True)
server = socket.create_server(('127.0.0.1', 6000)); tcp('127.0.0.1', 6000); server.accept()
signal.signal(signal.SIGALRM, lambda *_: None)
import time; time.sleep(.01); tcp('127.0.0.1', 6000); server.accept()
address = struct.pack('=H', AF_INET) + struct.pack('!H4B8x', 6000, 127, 0, 0, 1)
for n in range(3000):
    client = socket.socket(); client.setblocking(False)
    # One at a time: on a busy machine a steady timer leaves no time for calls, and the helper lets go.
    signal.setitimer(signal.ITIMER_REAL, (1 + n % 50) / 1e6)
    libc.connect(client.fileno(), address, 16)
    assert ctypes.get_errno() != errno.EINTR
    server.accept()
signal.setitimer(signal.ITIMER_REAL, 0)`;
  t.equal(play(f, [], python(script)).results, 'ok ok');
});

asUser('every mode tells of the web, and of a refusal', async (t, f) => {
  await standInInternet(t, f, { apart: true });
  await startHostServer(t, f);
  const fetch = 'curl -so /dev/null good.test';
  for (const flags of [['-y'], ['--dry-run'], ['check'], ['--name=box'], []]) {
    const { stdout, stderr } = f.must([...flags, fetch]);
    t.match(stdout + stderr, /reached good\.test:80/, flags.join());
  }
  const review = await Terminal.whatif(t, f, [`${fetch}; touch ~/.bash_history`]);
  await review.shows('Only bookkeeping has changed.');
  await review.shows('reached good.test:80');

  const drop = 'curl -s localhost:5000; touch done';
  const refused = f.whatif(['-y', drop]);
  t.matchStrict(refused, { status: 1, stderr: `  whatif --share localhost:5000 -y '${drop}'\n` });
  t.notOk(f.exists('done'));
  t.matchStrict(f.whatif(['check', '--allow=done', drop]), { status: 1, stdout: /localhost:5000/ });

  install(f);
  const library = `const { run } = require('whatif');
    run('sh', ['-c', '${fetch}; ${drop}']).then((result) => console.log(JSON.stringify(result)))`;
  const { connections, disturbances } = JSON.parse(f.exec(['node', '-e', library]).stdout);
  t.strictSame(connections, [
    { host: 'good.test', port: 80, allowed: true },
    { host: 'localhost', port: 5000, allowed: false },
  ]);
  t.matchStrict(disturbances, [{ code: 'refused-peer' }]);
});

asUser('npm and a piped installer need no option', async (t, f) => {
  await standInInternet(t, f, { apart: true });
  f.asRoot(`cd ${f.top}; mkdir package; echo '{"name":"tiny","version":"1.0.0"}' > package/package.json
    tar czf tiny.tgz package`);
  f.must(['-y', 'npm', 'install', '--registry=http://registry.test', '--no-audit', 'tiny']);
  t.ok(f.exists('node_modules/tiny/package.json'));
  f.must(['-y', 'curl -s good.test | sed "s/^/touch /" | sh']);
  t.ok(f.exists('203.0.113.1'));
});

asBoth('without a seccomp listener, there is no fence', async (t, f) => {
  const listener = compileProgram(t, ['test/network/take-listener.c']);
  f.prefix = [listener];
  for (const backend of BACKENDS) {
    const refused = f.whatif([backend, '-y', 'touch made']);
    t.matchStrict(refused, { status: 125, stderr: /server.*cannot be supervised.*--unfenced/s });
    t.notOk(f.exists('made'));
    f.must([backend, '--unfenced', '--dry-run', 'true']);
  }
  f.must(['-xy', 'touch made']);
  t.ok(f.exists('made'));
});

asUser('without Landlock, the rule on peers still holds', async (t, f) => {
  await standInInternet(t, f, { apart: true });
  const countReached = await startHostServer(t, f);
  const enter = f.prefix;
  forbid(f, 'l');
  f.prefix = [...enter, ...f.prefix];
  const words = python(`tcp('127.0.0.1', 5000)`);
  t.equal(play(f, ['--backend=clone', '--unfenced'], words).results, 'ECONNREFUSED');
  t.equal(await countReached(), 0);
});
