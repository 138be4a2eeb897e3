import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { command, root, user } from '../helpers/users.js';

const test = playAs(tap);
const START =
  'mkdir d sub ../elsewhere; echo old > a; echo old > d/f; echo old > sub/f; echo old > other';

// What the command does, what the host does afterwards, and the path that is named.
const CONFLICTS = {
  'an edit': ['echo mine > a', 'echo host > a', 'a'],
  'an edit that restores size and mtime': [
    'echo mine > a',
    'cp -p a ../t; echo OLD > a; touch -r ../t a',
    'a',
  ],
  'an edit of what is to be deleted': ['rm a', 'echo host > a', 'a'],
  'an edit deep in what is to be deleted': ['rm -r d', 'echo host > d/f', 'd/f'],
  'a deletion': ['echo mine > a', 'rm a', 'a'],
  'a creation at the same path': ['echo mine > new', 'echo host > new', 'new'],
  'a new file in a directory that would go': ['rm -r d', 'echo host > d/new', 'd/new'],
  'a parent swapped for a symlink': [
    'echo mine > sub/new',
    'rm -r sub; ln -s ../elsewhere sub',
    'sub',
  ],
  'a parent swapped for another directory': [
    'echo mine > sub/new',
    'mv sub ../sub; mkdir sub',
    'sub',
  ],
  'a taken rename target': ['mv d e', 'echo host > e', 'e'],
  'a change of mode': ['echo mine > a', 'chmod 600 a', 'a'],
};

for (const [name, [run, host, path]] of Object.entries(CONFLICTS)) {
  // What the host did is judged in the same way for every user, so they take turns.
  const who = Object.keys(CONFLICTS).indexOf(name) % 2 === 0 ? root : user;
  playAs(tap, [who])(`${name} on the host is a conflict, and --force can be undone`, (t, f) => {
    f.sh(START);
    const box = f.keep(`${run}; echo mine > other`);
    f.sh(host);
    const before = f.tree(f.home);
    const refused = f.whatif(['commit', box]);
    t.matchStrict(refused, { status: 1, stderr: `  ${f.path(path)}: ` });
    t.strictSame(f.tree(f.home), before);

    f.must(['commit', '--force', box]);
    t.equal(f.read('other'), 'mine\n');
    t.strictSame(
      Object.keys(f.tree(`${f.home}/elsewhere`)),
      ['.'],
      'nothing went through a symlink',
    );
    f.must(['undo']);
    t.strictSame(f.tree(f.home), before);
  });
}

test('host changes elsewhere, and the same deletion or directory, are no conflict', (t, f) => {
  f.sh(START);
  const box = f.keep(
    'echo same > a; rm d/f; mkdir new; echo mine > new/mine; echo mine > sub/mine',
  );
  f.sh('rm d/f; mkdir new; echo host > new/host; echo host > other; echo host > sub/f');
  f.must(['commit', box]);
  t.strictSame(['a', 'new/mine', 'new/host', 'other', 'sub/f', 'sub/mine'].map(f.read), [
    'same\n',
    'mine\n',
    'host\n',
    'host\n',
    'host\n',
    'mine\n',
  ]);
});

test('a second run in the sandbox does not hide a conflict', (t, f) => {
  f.sh(START);
  f.must(['--name', 'box', 'echo mine > a']);
  f.sh('echo host > a');
  f.must(['--name', 'box', 'echo more > b']);
  t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: f.path('a') });
});

test('of two commits at once to one path, one wins whole', async (t, f) => {
  f.sh('for n in $(seq 200); do echo old > $n; done');
  const boxes = ['one', 'two'].map((text) => f.keep(`for n in *; do echo ${text} > $n; done`));
  const results = await Promise.all(boxes.map((box) => f.start(['commit', box]).ended));
  t.strictSame(results.map(({ status }) => status).sort(), [0, 1]);
  t.equal(f.sh('cat * | sort -u'), results[0].status === 0 ? 'one\n' : 'two\n');
});

const lateWriter = fileURLToPath(new URL('../helpers/late-writer.cjs', import.meta.url));

test('a write to a file that has just left with its directory rolls the commit back', (t, f) => {
  f.sh(START);
  const box = f.keep('rm -r d');
  const whatif = [process.execPath, '--require', lateWriter, command];
  t.matchStrict(f.exec(['env', `LATE_WRITER=${f.path('d/f')}`, ...whatif, 'commit', box]), {
    status: 1,
    stderr: `${f.path('d/f')}: changed on the host`,
  });
  t.equal(f.read('d/f'), 'old\nlate\n');
});
