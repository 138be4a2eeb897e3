import fc from 'fast-check';
import tap from 'tap';
import { mergeText, MOST_CHANGED_LINES } from '#src/conflict/merge/text.js';

function merge(base, ours, theirs) {
  const bytes = (text) => Buffer.from(text, 'latin1');
  const merged = mergeText({ base: bytes(base), ours: bytes(ours), theirs: bytes(theirs) }, [
    'host',
    'sandbox',
  ]);
  return merged && [merged.content.toString('latin1'), merged.isClean];
}

tap.test('edits in different places are both kept, byte for byte', async (t) => {
  const BOM = '\xef\xbb\xbf';
  t.strictSame(
    merge(`${BOM}a\r\nb\r\n\xff\nd`, `${BOM}A\r\nb\r\n\xff\nd`, `${BOM}a\r\nb\r\n\xff\n\xe9`),
    [`${BOM}A\r\nb\r\n\xff\n\xe9`, true],
  );
  t.strictSame(merge('a\nb\n__proto__', 'A\nb\n__proto__', 'a\nb\nconstructor'), [
    'A\nb\nconstructor',
    true,
  ]);
  t.strictSame(
    merge('a\nb\nc\n', 'x\nb\nc\n', 'x\nb\nC\n'),
    ['x\nb\nC\n', true],
    'an edit that both made counts once',
  );
});

tap.test('an overlap gets markers, with the line endings of the file', async (t) => {
  t.strictSame(merge('a\r\nb\r\n', 'a\r\nX\r\n', 'a\r\nY'), [
    'a\r\n<<<<<<< host\r\nX\r\n=======\r\nY\r\n>>>>>>> sandbox\r\n',
    false,
  ]);
  t.equal(merge('a\n', 'a\nb\n', 'a\nc\n')[1], false, 'two additions at one place');
  t.equal(merge('a\nb\nc\n', 'a\nc\n', 'a\nB\nc\n')[1], false, 'an edit of a deleted line');
  t.equal(
    merge('a\nb\nc\n', 'a\r\nb\r\nc\r\n', 'a\nb\nC\n')[1],
    false,
    'new line endings are an edit of every line',
  );
});

tap.test(
  'a long file of repeated lines merges, and a wholly rewritten one is refused',
  async (t) => {
    const middle = '}\n\n'.repeat(100_000);
    t.ok(merge(`a\n${middle}z\n`, `A\n${middle}z\n`, `a\n${middle}Z\n`)[0] === `A\n${middle}Z\n`);
    t.equal(merge('', 'x\n'.repeat(MOST_CHANGED_LINES + 1), ''), undefined);
  },
);

tap.test('with an unchanged line between them, any two edits merge into both', async (t) => {
  const text = fc
    .array(fc.constantFrom('a\n', 'b\r\n', '\n', '\xfe\n'), { maxLength: 6 })
    .map((lines) => lines.join(''));
  const wall = [...'0123456789abcdefghij'].map((name) => `wall ${name}\n`).join('');
  const mergesIntoBoth = (top, newTop, end, newEnd) =>
    merge(top + wall + end, newTop + wall + end, top + wall + newEnd)[0] === newTop + wall + newEnd;
  const { counterexample } = fc.check(fc.property(text, text, text, text, mergesIntoBoth), {
    seed: 1,
    numRuns: 300,
  });
  t.equal(counterexample, null);
});
