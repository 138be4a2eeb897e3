// The host goes on while the command runs.
import tap from 'tap';
import { during } from '../helpers/during.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts } from '../helpers/mounts.js';
import { root, user } from '../helpers/users.js';

const START = `mkdir -p d/e other ../twin/e ../mine; echo old > a; echo old > b; echo old > d/e/f
  echo twin > ../twin/e/f; echo thesis > ../mine/thesis`;

// What the command does first, what the host does, what the command does then, and the path that is named.
const CONFLICTS = {
  'saves a file between its reading and its writing': [
    'v=$(cat a)',
    'echo host >> a',
    'echo $v! > a',
    'a',
  ],
  'saves by renaming the old file away': ['cat a', 'mv a a~; echo host > a', 'chmod +x a', 'a'],
  'edits with size and mtime put back': [
    'cat a',
    'cp -p a ../t; echo OLD > a; touch -r ../t a',
    'echo mine > a',
    'a',
  ],
  'edits what the command only opened for writing': [': >> a', 'echo host >> a', ':', 'a'],
  'deletes what the command edited': ['echo mine >> a', 'rm a', ':', 'a'],
  'deletes what the command then replaces': ['v=$(cat a)', 'rm a', 'echo $v > t; mv t a', 'a'],
  'renames what the command edited': ['echo mine >> a; rm b', 'mv a c', ':', 'a'],
  'creates what the command created': ['echo mine > new', 'echo host > new', ':', 'new'],
  'adds to what the command deleted': ['rm -r d', 'echo host > d/new', ':', 'd/new'],
  'moves a folder into what the command deleted': [
    'rm -r d',
    'mv ../mine d/',
    ':',
    'd/mine/thesis',
  ],
  'swaps a folder': [
    'cat d/e/f',
    'mv d ../old; mv ../twin d; touch d/x',
    'echo mine > d/e/f',
    'd/e/f',
  ],
  'swaps the folder of a new file': ['echo mine > d/new', 'mv d ../old; mv ../twin d', ':', 'd'],
  'changes the mode that the command changed': ['chmod 750 d', 'chmod 700 d; touch d/x', ':', 'd'],
  'swaps a folder outside the project': [
    'cat ../twin/e/f',
    'cd ..; mv twin old; mkdir -p mine/e; cp -p old/e/f mine/e; mv mine twin',
    'rm -r ../twin',
    '../twin/thesis',
  ],
};

for (const [index, [name, [first, host, second, path]]] of Object.entries(CONFLICTS).entries()) {
  // Overlays differ by user, but not in this, so the users take turns.
  playAs(tap, [index % 2 === 0 ? root : user])(
    `-y commits nothing if the host ${name}`,
    async (t, f) => {
      f.sh(START);
      let before;
      const onHost = () => {
        f.sh(host);
        before = f.tree(f.home);
      };
      t.matchStrict(await during(f, ['-y'], first, onHost, second), {
        status: 125,
        stderr: `  ${f.path(path)}: `,
      });
      t.strictSame(f.tree(f.home), before);
      t.not(f.summary().length, 0, 'the sandbox is kept');
    },
  );
}

const test = playAs(tap);

test('work on other paths in the same directories is no conflict, and stays', async (t, f) => {
  f.sh(START);
  const host = 'echo host > b; touch x d/x d/e/x; chmod 700 d; rm -r other';
  const result = await during(
    f,
    ['-y'],
    'echo mine > d/e/f',
    host,
    'mv a c; touch new d/new d/e/new',
  );
  t.equal(result.status, 0, result.stderr);
  t.equal(
    f.sh('cat b c d/e/f; stat -c %a d; echo * d/* d/e/*'),
    'host\nold\nmine\n700\nb c d new x d/e d/new d/x d/e/f d/e/new d/e/x\n',
  );
});

for (const backend of ['overlay', 'clone']) {
  playAs(tap, [user])(
    `git status and a save of the same bytes are no conflict on the ${backend}`,
    async (t, f) => {
      f.sh(
        'git init -q; echo a > a; echo b > b; touch -d 2001-01-01 a b; git add .; git commit -qm one',
      );
      const host = 'cp a ../a; mv ../a a; touch b; git status -s';
      const flags = ['-y', '--name', 'box', '--backend', backend];
      // With the overlay, the index of the run's start has the digest of a.
      const edit = backend === 'overlay' ? 'echo more >> a' : 'echo c > c; git add c';
      const result = await during(f, flags, `${edit}; git commit -qam two`, host, ':');
      t.equal(result.status, 0, result.stderr);
      t.equal(f.sh('git log --format=%s; git status -s'), 'two\none\n');
    },
  );
}

playAs(
  tap,
  [root],
  needsMounts,
)('an edit within the second is noticed where times are whole seconds', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(
    'truncate -s 16M ../disk; mkfs.ext4 -q -I 128 ../disk 2> /dev/null; mount -o loop ../disk "$PWD"',
  );
  f.sh('echo old > a; echo old > b');
  t.equal(f.sh('stat -c %z a').includes('.000000000'), true);
  const result = await during(f, ['-y'], 'cat a; echo mine > b', 'echo OLD > a', 'echo mine > a');
  t.matchStrict(result, { status: 125, stderr: /1 path changed.*\n.*\/a: / });
  t.equal(f.read('a'), 'OLD\n');
});
