import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';
import { FILES, files, PICK, picking } from '../review/keys.js';

const test = playAs(tap, [user]);

playAs(tap)('hunk by hunk keeps every byte, and the other hunks stay', async (t, f) => {
  f.sh(String.raw`seq 40 | sed 's/$/\r/' > t; printf '\377 no end' >> t; chmod 750 t; cp t ../old`);
  const edit = (...lines) => `sed ${lines.map((line) => `-e 's/^${line}\\r/x&/'`).join(' ')}`;
  await (
    await picking(t, f, `${edit(2, 20, 38)} -i t`, 'hyny')
  ).ended;
  t.equal(f.exec(['sh', '-c', `${edit(2, 38)} ../old | cmp - t`]).status, 0);
  t.equal(f.sh('stat -c %a t'), '750\n');
  t.strictSame(f.summary(), ['t (modified)']);
  f.must(['commit']);
  t.equal(f.exec(['sh', '-c', `${edit(2, 20, 38)} ../old | cmp - t`]).status, 0);
});

test('e: the lines that stay are committed, however the editor saves them', async (t, f) => {
  f.sh(
    String.raw`printf '%s\n' '{ printf "\357\273\277"; sed -e /^b/d -e "s,^d/y,# &," -e "s/$/ \r/" "$1"; } > "$1.new"; mv "$1.new" "$1"' > ../edit`,
  );
  await (
    await picking(t, f, `${FILES}; echo > '#c'; echo > 'n\nl'`, 'e', { EDITOR: 'sh ../edit' })
  ).ended;
  t.strictSame(f.summary(), ['b (added)', 'd/y (added)']);
});

test('e: a failed editor or a strange line commits nothing', async (t, f) => {
  for (const [editor, message] of [
    ['false', 'ended with an error'],
    ['no-such-editor', 'was not found'],
    ['echo rubbish >>', 'is no change: rubbish'],
  ]) {
    const terminal = await picking(t, f, FILES, 'e', { EDITOR: editor });
    await terminal.shows(message);
    if (editor.startsWith('echo')) await terminal.shows('[y/N] ').then(() => terminal.type('n'));
    await terminal.shows(PICK);
    terminal.type('\x03');
    await terminal.ended;
    t.equal(files(f), '');
  }
});
