// What a command gets, and what is left when it has ended.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import tap from 'tap';
import { playAs, until } from '../helpers/fixture.js';
import { command } from '../helpers/users.js';

const test = playAs(tap);
const WHATIF = `'${process.execPath}' '${command}'`;

/** The processes whose command line holds the text. */
const processesWith = (text) =>
  readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'latin1').includes(text);
    } catch {
      return false;
    }
  });

test('nothing reaches the host before the commit', (t, f) => {
  f.sh('echo old > a; mkdir d; echo x > d/x');
  const before = f.tree(f.home);
  const box = f.keep('echo new > a; rm -r d; echo b > ~/b');
  t.strictSame(f.tree(f.home), before);
  t.strictSame(f.summary(), [
    `${f.home}/b (added)`,
    'a (modified)',
    'd (deleted)',
    'd/x (deleted)',
  ]);
  t.equal(statSync(f.store).mode & 0o777, 0o700);
  f.must(['commit', box]);
  t.strictSame(Object.keys(f.tree(f.home)), ['.', 'b', 'project', 'project/a']);
  t.equal(f.read('a'), 'new\n');
});

test('arguments and environment arrive byte for byte', (t, f) => {
  const show = (prefix) =>
    f.sh(
      `ODD=$(printf 'a\\377b'); export ODD; ${prefix} sh -c 'printf "[%s]" "$@"; env | sort' - "$ODD" '' 'a  b' '$HOME'`,
      { encoding: 'latin1' },
    );
  t.equal(show(`${WHATIF} -y`), show('WHATIF=1'));
});

test('so do the user, the directory, the umask and descriptors', (t, f) => {
  const show = (prefix) =>
    f.sh(
      `umask 027; echo three > ../in; echo piped | ${prefix} sh -c 'id -u; id -g; pwd; umask; cat - /dev/fd/3; cat <&7' 3< ../in 7< ../in`,
    );
  t.equal(show(`${WHATIF} -y`), show(''));
});

test('stdout and stderr stay apart and untouched', (t, f) => {
  t.matchStrict(f.whatif(['-y', 'printf out; printf err >&2']), {
    status: 0,
    stdout: /^out$/,
    stderr: /^err$/,
  });
});

test('whatif ends as the command did', (t, f) => {
  f.sh('touch plain');
  t.equal(f.whatif(['exit', '3']).status, 3);
  t.equal(f.whatif(['kill -TERM $$']).signal, 'SIGTERM');
  t.matchStrict(f.whatif(['no-such-program', 'x']), { status: 127, stderr: /not found/ });
  t.matchStrict(f.whatif(['./plain', 'x']), { status: 126, stderr: /permission denied/i });
  t.strictSame(
    readdirSync(`${f.store}/sandboxes`),
    [],
    'a run that changed nothing leaves nothing',
  );
});

test('-y does not commit after a failure, nor anything without a terminal', (t, f) => {
  t.matchStrict(f.whatif(['-y', 'touch a; exit 4']), { status: 4, stderr: /whatif commit/ });
  t.matchStrict(f.whatif(['touch b'], { input: 'y\n' }), {
    status: 0,
    stderr: /\/b \(added\)[^]*whatif commit/,
  });
  t.matchStrict(f.whatif(['--dry-run', 'touch c']), {
    status: 0,
    stdout: `${f.path('c')} (added)\n`,
  });
  t.strictSame(Object.keys(f.tree()), ['.']);
  t.equal(readdirSync(`${f.store}/sandboxes`).length, 2);
});

test('background processes are ended, and named', (t, f) => {
  const { stderr } = f.must([
    '-y',
    `setsid sh -c 'trap "" TERM; while :; do sleep 1; done' ${f.project} & sleep 0.2`,
  ]);
  t.match(stderr, /ended \d background process.*sh/);
  t.strictSame(processesWith(f.project), []);
});

test('SIGKILL leaves no process and no mount, and the changes so far', async (t, f) => {
  const { child, printed } = f.start([
    `touch a; setsid sh -c 'sleep 1000; :' ${f.top} & echo ready; wait`,
  ]);
  await printed('ready');
  t.matchStrict(f.whatif(['commit']), { status: 1, stderr: /in use by process/ });
  child.kill('SIGKILL');
  await until(() => processesWith(f.top).length === 0);
  t.notMatch(readFileSync('/proc/self/mountinfo', 'latin1'), f.top);
  t.notOk(f.exists('a'));
  t.strictSame(f.summary(), ['a (added)']);
});

test('a signal to whatif goes to the command, once', async (t, f) => {
  const { child, printed, ended } = f.start([
    '-y',
    'trap "echo caught; exit 9" TERM; echo ready; while :; do sleep 0.05; done',
  ]);
  await printed('ready');
  child.kill('SIGTERM');
  t.matchStrict(await ended, { status: 9, stdout: /^ready\ncaught\n$/ });
});

test('the store cannot be seen from inside', (t, f) => {
  f.keep('touch a');
  t.not(f.whatif(['-y', 'ls "$WHATIF_HOME"/sandboxes']).status, 0);
});

test('-N continues a sandbox in a directory', (t, f) => {
  const box = f.sh('mktemp -d ../../box.XXXX').trim();
  t.matchStrict(f.must(['-N', box, 'echo 1 > a']), { stdout: /^$/, stderr: /^$/ });
  t.equal(f.must(['-N', box, 'cat a; rm a; touch b']).stdout, '1\n');
  t.equal(f.must(['summary', '-z', box]).stdout, `${f.path('b')}\0`);
  f.must(['-y', 'commit', box]);
  t.matchStrict(f.whatif(['summary', box]), { status: 1, stdout: /^$/ });
});

test('a command that cannot start leaves a kept sandbox as it was', (t, f) => {
  f.sh('mkdir d');
  const inside = { cwd: f.path('d') };
  f.must(['--name', 'box', 'touch ../a; rmdir ../d'], inside);
  const before = f.must(['summary', '--json', 'box']);
  t.matchStrict(f.whatif(['--name', 'box', 'true'], inside), {
    status: 125,
    stderr: /cannot enter/,
  });
  t.matchStrict(f.must(['summary', '--json', 'box']), { stdout: before.stdout, stderr: /^$/ });
  f.must(['commit', 'box']);
  t.strictSame(Object.keys(f.tree()), ['.', 'a']);
});

test('32 sandboxes run side by side without seeing each other', async (t, f) => {
  const runs = Array.from({ length: 32 }, (_, n) =>
    f.start([
      '-y',
      `echo ${n} > ${n}; echo ${n} > /dev/shm/mine; echo ready >&2; read go; cat * /dev/shm/mine; echo looked >&2; read go`,
    ]),
  );
  for (const word of ['ready', 'looked']) {
    for (const { printed } of runs) await printed(word);
    for (const { child } of runs) child.stdin.write('\n');
  }
  const results = await Promise.all(runs.map(({ ended }) => ended));
  t.strictSame(
    results.map(({ status }) => status),
    runs.map(() => 0),
  );
  t.strictSame(
    results.map(({ stdout }) => stdout),
    runs.map((_, n) => `${n}\n${n}\n`),
  );
  t.equal(Object.keys(f.tree()).length, 33);
});
