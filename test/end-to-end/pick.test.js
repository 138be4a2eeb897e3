import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';
import { answer, FILES, files, picking, QUESTION } from '../review/keys.js';

const test = playAs(tap, [user]);

for (const [keys, expected] of Object.entries({
  'ynyn': 'a d/x d/y d/z',
  'na': 'b d/x d/y d/z e',
  'yl': 'a',
  'nninyly': 'd/y e',
  'dnninan': 'd/y d/z',
  'l': '',
  'y\x03': '',
})) {
  test(`${JSON.stringify(keys)} commits "${expected}", and the rest stays`, async (t, f) => {
    await (
      await picking(t, f, FILES, keys)
    ).ended;
    t.equal(files(f), expected);
    f.must(['commit']);
    t.equal(files(f), 'a b d/x d/y d/z e');
  });
}

test('b forgets the answers, and goes back to the question', async (t, f) => {
  const terminal = await picking(t, f, FILES, 'yb');
  await terminal.shows(QUESTION);
  terminal.type('p');
  await answer(terminal, 'nyl');
  await terminal.ended;
  t.equal(files(f), 'b');
});

test('a refused file keeps its deleted directory', async (t, f) => {
  f.sh('mkdir d gone; touch d/a gone/c; echo b > d/.env');
  await (
    await picking(t, f, 'rm -r d gone', 'nyy')
  ).ended;
  t.strictSame(Object.keys(f.tree()), ['.', 'd', 'd/.env']);
});

test('a moved file is one question, and never half moved', async (t, f) => {
  f.sh('echo a > a; echo bb > b');
  await (
    await picking(t, f, 'mv a y; mv b z', 'yn')
  ).ended;
  t.equal(files(f), 'b y');
});

test('a deletion is asked about again once its copy is refused', async (t, f) => {
  f.sh('seq 500 > a');
  const terminal = await picking(t, f, 'cat a > b; rm a; touch c', 'yny');
  await terminal.shows('these matter more');
  await answer(terminal, 'n');
  await terminal.ended;
  t.equal(files(f), 'a c');
});

test('what a picked change needs is not committed without a yes', async (t, f) => {
  f.sh('echo file > d; cp d copy');
  const terminal = await picking(t, f, 'rm d; mkdir d; echo a > d/a', 'iny');
  await terminal.shows('What you picked needs these too:\n  d\n');
  await terminal.shows('[y/N] ');
  terminal.type('n');
  await terminal.shows(QUESTION);
  t.equal(f.read('d'), 'file\n');
});
