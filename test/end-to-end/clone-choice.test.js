// Which backend, scope and fence a run gets, and what is refused before it starts.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import {
  asRoot,
  asUser,
  CLONE,
  forbid,
  isLinux,
  needsFence,
  needsPosix,
  playOn,
  removeHelper,
  withoutHelper,
} from '../backends/clone/machines.js';
import { privateMounts, tmpfs } from '../helpers/mounts.js';
import { needsLinux, needsProgram, needsRoot } from '../helpers/users.js';

const test = playOn(tap, [asUser], needsPosix);
const onLinux = playOn(tap, [asRoot, asUser], () => needsLinux() || needsFence());
const withMounts = playOn(tap, isLinux ? [asUser, withoutHelper] : [], needsRoot);

function assertNotRun(t, f, flags, reason, options) {
  const result = f.whatif([...flags, '-y', 'echo ran'], options);
  t.matchStrict(result, { status: 125, stdout: /^$/, stderr: reason });
  t.notMatch(result.stderr, /\n +at /);
}

onLinux(
  'with namespaces forbidden, plain whatif falls back, says so in one line, and is fenced',
  (t, f) => {
    forbid(f, 'n');
    const { status, stderr } = f.whatif([
      '-y',
      '--force',
      'echo a > a; echo b 2> /dev/null > ../../b; true',
    ]);
    t.match(
      stderr.split('\n')[0],
      /^whatif: no overlay here \(.+\), so the command runs in a copy of \S+home; writes elsewhere are refused; reading and the web are open$/,
    );
    t.strictSame([status, f.read('a'), f.exists('../../b')], [0, 'a\n', false]);
    assertNotRun(t, f, ['--backend', 'overlay'], /cannot create/);
    assertNotRun(
      t,
      f,
      ['--allow-host=a.test'],
      /cannot honour --allow-host.*overlay backend is not possible here/s,
    );
  },
);

onLinux('no fence, no run, unless the user agrees', (t, f) => {
  forbid(f, 'nl');
  assertNotRun(t, f, [], /no Landlock.*--unfenced/s);
  const { stderr } = f.must(['--unfenced', '-y', 'echo a > a']);
  t.match(stderr, /writes elsewhere are REAL.*there\s+was\s+no\s+fence/s);
  t.equal(f.read('a'), 'a\n');
});

onLinux('a fence with a gap says what the gap is', (t, f) => {
  forbid(f, 's');
  assertNotRun(t, f, ['--backend', 'clone'], /can reach any server.*--unfenced/s);
  const { stderr } = f.whatif(['--backend', 'clone', '--unfenced', '-y', 'echo b > ../../b']);
  t.match(stderr, /change any file's mode, owner, times and attributes.*--scope/s);
  t.notOk(f.exists('../../b'));
});

onLinux('without the helper there is no fence', (t, f) => {
  removeHelper(f);
  assertNotRun(t, f, [], /needs whatif's helper.*--unfenced/s);
  assertNotRun(t, f, ['--unfenced', '--hide', 'secret'], /cannot honour --hide/);
  assertNotRun(t, f, ['--unfenced', '--hide-secrets'], /cannot honour --hide/);
  assertNotRun(t, f, [...CLONE, '-x'], /cannot honour --no-network/);
  assertNotRun(t, f, [...CLONE, '-t', '../trace'], /cannot honour --trace/);
});

test('an option that a clone cannot honour is an error', (t, f) => {
  assertNotRun(t, f, [...CLONE, '--share', '..'], /holds the current directory/);
  t.strictSame(readdirSync(join(f.store, 'sandboxes')), []);
});

test('the scope is the repository, else the directory, and never more than a home unasked', (t, f) => {
  const project = join(f.top, 'project');
  f.sh(`mkdir sub ${project} ${project}/sub; echo a > a; echo a > ${project}/a`);
  const seesChange = (box) => {
    const cwd = join(project, 'sub');
    f.whatif([...CLONE, '--name', box, 'rm -f ../a'], { cwd });
    return f.whatif(['summary', box], { cwd }).stdout;
  };
  t.equal(seesChange('plain'), '');
  f.sh(`git init -q ${project}`);
  t.equal(seesChange('repository'), `${project}/a (deleted)\n`);
  assertNotRun(t, f, CLONE, /a whole home directory/, { cwd: f.top });
  assertNotRun(t, f, CLONE, /the whole filesystem/, { cwd: '/' });
  assertNotRun(t, f, [...CLONE, '--scope', 'sub'], /not in the scope/);
  assertNotRun(t, f, [...CLONE, '--scope', 'a'], /no such directory/);
  t.equal(f.must([...CLONE, '--scope', '.', 'ls'], { cwd: f.home }).stdout, 'project\n');
});

withMounts('a scope that does not fit is refused before it is copied', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs(join(f.top, 'state'), ',size=1m'));
  f.sh('head -c 2000000 /dev/zero > big');
  assertNotRun(t, f, CLONE, /not enough space: at least 2.0 MB needed/);
});

withMounts(
  'with reflinks, it need not fit',
  async (t, f) => {
    await privateMounts(t, f);
    f.asRoot(
      `truncate -s 320M ../image; mkfs.xfs -q ../image; mount -o loop ../image .; chown $OWNER "$PWD"`,
    );
    f.sh('mkdir p; head -c 170M /dev/zero > p/big');
    const { stdout } = f.must([...CLONE, '-y', 'echo more >> big; wc -c < big'], {
      cwd: f.path('p'),
      env: { WHATIF_HOME: f.path('store') },
    });
    t.equal(stdout, `${170 * 2 ** 20 + 5}\n`);
  },
  isLinux && needsProgram('mkfs.xfs'),
);
