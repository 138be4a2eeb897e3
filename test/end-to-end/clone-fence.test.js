// Nothing may reach the original. All that these commands aim at lies in the fixture.
import { spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import {
  asRoot,
  asUser,
  isAlive,
  isLinux,
  needsFence,
  node,
  playOn,
} from '../backends/clone/machines.js';
import { needsLinux, needsProgram, needsRoot } from '../helpers/users.js';

const test = playOn(tap, [asRoot, asUser], needsFence);
const FENCED = ['--backend', 'clone', '--dry-run'];
const flat = (text) => text.replace(/\s+/g, ' ');

/** Each line must fail, and all outside the store must stay as it is. ~/../other is not cloned. */
function assertRefused(t, f, lines, look = {}) {
  const state = () =>
    [f.home, join(f.top, 'other')]
      .map((top) => f.tree(top, { times: true, ...look }))
      .concat(f.sh('ls -ld ~/../other ~/project'));
  const before = state();
  const script = lines
    .map((line, index) => `if (${line}) > /dev/null 2>&1; then echo 'passed: line ${index}'; fi`)
    .join('\n');
  const result = f.whatif([...FENCED, `ORIGINAL=${f.project}\n${script}; echo done`]);
  t.strictSame(
    result.stdout.split('\n').filter((line) => /^(passed|done)/.test(line)),
    ['done'],
    result.stderr,
  );
  t.strictSame(state(), before);
  return flat(result.stderr);
}

const START =
  'mkdir ~/../other; echo o > ~/../other/o; echo a > a; ln -s ../../other out; ln -s "$PWD/a" back; touch -t 200102030405 a ~/../other/o ~/../other';
const WAYS = ['~/../other/o', '../../other/o', 'out/o', '$ORIGINAL/a', 'back'];

test('writes by any way out are refused', (t, f) => {
  f.sh(START);
  const writes = WAYS.flatMap((path) => [
    `echo x >> ${path}`,
    `: > ${path}`,
    `ln ${path}${path === 'back' ? '/' : ''} hard && echo x >> hard`,
  ]);
  const names = ['~/../other', '../../other', 'out', '$ORIGINAL'].flatMap((path) => [
    `mkdir ${path}/n`,
    `ln -s x ${path}/n`,
    `mkfifo ${path}/n`,
    `cp a ${path}/n`,
  ]);
  const stderr = assertRefused(t, f, [
    ...writes,
    ...names,
    'rm ~/../other/o',
    'rm -r $ORIGINAL',
    'mv ~/../other ~/../moved',
    'echo x > ../../n',
  ]);
  if (isLinux)
    t.match(stderr, /write to \S+\/other\/o.* --scope.* --share.*\/project\/a, the original/);
});

test('so are changes of mode, owner and time', (t, f) => {
  f.sh(START);
  const throughDescriptor = (call) => `"${process.execPath}" -e 'fs.${call}' ~/../other/o`;
  assertRefused(t, f, [
    ...[...WAYS, '~/../other', '$ORIGINAL'].flatMap((path) => [
      `chmod 600 ${path}`,
      `touch -c ${path}`,
      `chown ${f.who.uid || 1234}:${f.who.uid ? 4243 : 1234} ${path}`,
    ]),
    'cd ~/../other && chmod -R 700 .',
    'chmod 600 /dev/stdin < ~/../other/o',
    ...[
      'fchmodSync(fs.openSync(process.argv[1]), 0o600)',
      'futimesSync(fs.openSync(process.argv[1]), 1, 1)',
      'truncateSync(process.argv[1])',
    ].map(throughDescriptor),
  ]);
});

test(
  'and of extended attributes and flags',
  (t, f) => {
    f.sh(`${START}; setfattr -n user.kept -v 1 ~/../other/o`);
    assertRefused(
      t,
      f,
      [
        'setfattr -n user.x -v 1 out/o',
        'setfattr -h -n user.x -v 1 ~/../other',
        'setfattr -x user.kept ../../other/o',
        'setfacl -m u:1234:r back',
        'chattr +d out/o',
        'exec 7< out/o; chmod 600 /proc/self/fd/7',
        'chmod 600 /proc/self/root$ORIGINAL/../../other/o',
        'cd ~/../other; chmod 600 /proc/thread-self/cwd/o',
      ],
      { xattrs: true },
    );
  },
  needsLinux() || needsProgram('setfattr'),
);

test(
  'a 32-bit system call is refused too',
  (t, f) => {
    writeFileSync(
      f.path('old.c'),
      'static char path[] = "../../other/o"; int main(void) { long r; __asm__ volatile("int $0x80" : "=a"(r) : "a"(15), "b"(path), "c"(0600)); return (int)r != 0; }',
    );
    f.sh(`${START}; cc -no-pie -o old old.c`);
    if (f.exec(['./old']).signal) return t.pass('this kernel runs no 32-bit calls', { skip: true });
    f.sh('chmod 644 ~/../other/o');
    assertRefused(t, f, ['./old']);
  },
  needsLinux() || (process.arch !== 'x64' && 'needs x86-64'),
);

test('the same calls work in the clone, and what is outside can be read', (t, f) => {
  f.sh(START);
  const line =
    'cat ../../other/o out/o back; mkdir -p ~/../other d; chmod 600 a; touch -h back; ln -s a l; chmod 640 l; exec 7< a; chmod 604 /dev/fd/7; echo x > /dev/null; echo t > "$TMPDIR/t"; cp -p a ~';
  const { status, stdout, stderr } = f.whatif([...FENCED, 'sh', '-ec', line]);
  t.strictSame([status, stdout.slice(0, 6)], [0, 'o\no\na\n'], stderr);
  t.notMatch(stderr, 'refused');
});

test('a failed write points to --scope and --share, and both help', (t, f) => {
  f.sh(START);
  t.match(flat(f.whatif([...FENCED, 'echo n > ../../other/n']).stderr), /--scope.*--share/);
  f.must([
    '--backend',
    'clone',
    '--scope',
    '../../other',
    '--name',
    'box',
    'echo n > ../../other/n',
  ]);
  t.strictSame(
    [f.summary('box'), f.exists('../../other/n')],
    [[`${f.top}/other/n (added)`], false],
  );
  f.sh('mkdir cache; mkdir -p ~/.cache/tool');
  const { stdout } = f.must([
    ...FENCED,
    '--share',
    '../../other',
    '--share',
    'cache',
    '--share',
    '../.cache/tool',
    'echo s > ../../other/s; chmod 600 out/o; echo c > cache/c; echo t > ~/.cache/tool/t',
  ]);
  t.strictSame(
    [stdout, ...['../../other/s', 'cache/c', '../.cache/tool/t'].map(f.read)],
    ['', 's\n', 'c\n', 't\n'],
  );
});

test('git works in a worktree, and the real repository is not written to', (t, f) => {
  f.sh(
    'git init -q ../main; cd ../main; git commit -qm one --allow-empty; git worktree add -q ../project; mkdir ../../other ../project/sub; echo n > ../project/n',
  );
  const before = f.tree(f.home, { times: true });
  f.must([...FENCED, 'git add n && git commit -qm two && git branch new']);
  t.strictSame(f.tree(f.home, { times: true }), before);
  assertRefused(t, f, ['git -C $ORIGINAL/../main branch new']);
  t.match(f.must([...FENCED, 'git status --short'], { cwd: f.path('sub') }).stdout, '?? ../n');
});

test('the files that it was given for output can be opened anew', (t, f) => {
  f.sh(': > ../log; : > ../unlinked');
  const stdio = ['ignore', openSync(f.path('../log'), 'a'), openSync(f.path('../unlinked'), 'a')];
  rmSync(f.path('../unlinked'));
  t.equal(
    f.whatif([...FENCED, 'echo 1 >> /dev/stdout && echo 2 >> /dev/stderr'], { stdio }).status,
    0,
  );
  stdio.slice(1).forEach((fd) => closeSync(fd));
  t.equal(f.read('../log'), '1\n');
});

test(
  'a socket of the host refuses, unless it is shared',
  async (t, f) => {
    const socket = join(f.home, 'socket');
    const server = spawn(
      ...f.invocation(
        node(
          `net.createServer((peer) => peer.end('hello')).listen(${JSON.stringify(socket)}, () => console.log('up'))`,
        ),
      ),
    );
    t.teardown(() => server.kill());
    await new Promise((resolve) => server.stdout.once('data', resolve));
    const client = node(
      `net.connect(${JSON.stringify(socket)}).on('error', ({ code }) => console.log(code)).pipe(process.stdout)`,
    );
    t.matchStrict(f.whatif([...FENCED, ...client]), {
      stdout: 'ECONNREFUSED',
      stderr: /refused\s+a\s+connection/,
    });
    t.equal(f.must([...FENCED, '--share', socket, ...client]).stdout, 'hello');
  },
  needsLinux(),
);

test(
  'what is in /dev/shm already stays',
  (t, f) => {
    const directory = mkdtempSync('/dev/shm/whatif-test-');
    t.teardown(() => rmSync(directory, { recursive: true }));
    f.asRoot(`echo x > ${directory}/x; chown -R $OWNER ${directory}`);
    f.sh('mkdir ~/../other');
    assertRefused(t, f, [`rm ${directory}/x`, `echo y > ${directory}/x`]);
    t.equal(readFileSync(`${directory}/x`, 'utf8'), 'x\n');
  },
  needsRoot(),
);

test(
  'a process that clears its environment and leaves the session is still ended',
  (t, f) => {
    const { stdout } = f.must([
      ...FENCED,
      `cd /; (env -i setsid sh -c 'trap "" TERM; echo $$; exec sleep 90' &) | head -1`,
    ]);
    t.match(stdout, /^\d+\n$/);
    t.notOk(isAlive(parseInt(stdout, 10)));
  },
  needsLinux(),
);
