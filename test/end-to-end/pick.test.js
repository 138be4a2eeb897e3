import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';
import { answer, PICK, QUESTION, review } from '../review/keys.js';

const test = playAs(tap, [user]);
const FILES = 'mkdir d; for n in a b d/x d/y d/z e; do echo $n > $n; done';
const files = (f) => f.sh('find . -type f | sort').replaceAll('./', '').split('\n').join(' ').trim();

async function picking(t, f, line, keys, env = {}) {
  const terminal = await review(t, f, [line], { env: { PAGER: 'cat', ...env } });
  terminal.type('p');
  await answer(terminal, keys);
  return terminal;
}

for (const [keys, expected] of Object.entries({ ynyn: 'a d/x d/y d/z', na: 'b d/x d/y d/z e', yl: 'a', nninyly: 'd/y e', dnninan: 'd/y d/z', 'l': '', 'y\x03': '' })) {
  test(`${JSON.stringify(keys)} commits "${expected}", and the rest stays`, async (t, f) => {
    await (await picking(t, f, FILES, keys)).ended;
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
  f.sh('mkdir d gone; echo a > d/a; echo b > d/.env; echo c > gone/c');
  await (await picking(t, f, 'rm -r d gone', 'nyy')).ended;
  t.same(Object.keys(f.tree()), ['.', 'd', 'd/.env']);
});

test('a moved file is one question, and never half moved', async (t, f) => {
  f.sh('echo a > a; echo bb > b');
  await (await picking(t, f, 'mv a y; mv b z', 'yn')).ended;
  t.equal(files(f), 'b y');
});

test('what a picked change needs is not committed without a yes', async (t, f) => {
  f.sh('echo file > d');
  const terminal = await picking(t, f, 'rm d; mkdir d; echo a > d/a', 'iny');
  await terminal.shows('What you picked needs these too:\n  d\n');
  await terminal.shows('[y/N] ');
  terminal.type('n');
  await terminal.shows(QUESTION);
  t.equal(f.read('d'), 'file\n');
});

playAs(tap)('hunk by hunk keeps every byte, and the other hunks stay', async (t, f) => {
  f.sh(String.raw`seq 40 | sed 's/$/\r/' > t; printf '\377 no end' >> t; chmod 750 t; cp t ../old`);
  const edit = (...lines) => `sed ${lines.map((line) => `-e 's/^${line}\\r/x&/'`).join(' ')}`;
  await (await picking(t, f, `${edit(2, 20, 38)} -i t`, 'hyny')).ended;
  t.equal(f.exec(['sh', '-c', `${edit(2, 38)} ../old | cmp - t`]).status, 0);
  t.equal(f.sh('stat -c %a t'), '750\n');
  t.same(f.summary(), ['t (modified)']);
  f.must(['commit']);
  t.equal(f.exec(['sh', '-c', `${edit(2, 20, 38)} ../old | cmp - t`]).status, 0);
});

test('e: the lines that stay are committed, however the editor saves them', async (t, f) => {
  f.sh(String.raw`printf '%s\n' '{ printf "\357\273\277"; sed -e /^b/d -e "s,^d/y,# &," -e "s/$/ \r/" "$1"; } > "$1.new"; mv "$1.new" "$1"' > ../edit`);
  await (await picking(t, f, `${FILES}; echo > '#c'; echo > 'n\nl'`, 'e', { EDITOR: 'sh ../edit' })).ended;
  t.same(f.summary(), ['b (added)', 'd/y (added)']);
});

test('e: a failed editor or a strange line commits nothing', async (t, f) => {
  for (const [editor, message] of [['false', 'ended with an error'], ['no-such-editor', 'was not found'], ['echo rubbish >>', 'is no change: rubbish']]) {
    const terminal = await picking(t, f, FILES, 'e', { EDITOR: editor });
    await terminal.shows(message);
    if (editor.startsWith('echo')) await terminal.shows('[y/N] ').then(() => terminal.type('n'));
    await terminal.shows(PICK);
    terminal.type('\x03');
    await terminal.ended;
    t.equal(files(f), '');
  }
});
