import fc from 'fast-check';
import tap from 'tap';
import { applyHunks, compareTexts, hunkLines } from '#src/explain/diff/hunks.js';

const bytes = (text) => Buffer.from(text, 'latin1');
const numbered = (count, line) =>
  bytes(Array.from({ length: count }, (_, index) => `${line(index)}\n`).join(''));
const shown = (diff) =>
  diff.hunks.flatMap((hunk) => [...hunkLines(diff, hunk)].map(({ text }) => text));
const size = (diff) =>
  diff.hunks
    .flat()
    .reduce((sum, edit) => sum + edit.oldEnd - edit.oldStart + edit.newEnd - edit.newStart, 0);

function shortest(old, next) {
  let row = Array(next.length + 1).fill(0);
  for (const line of old)
    row = row.reduce(
      (made, above, at) => [
        ...made,
        at === 0 ? 0 : line === next[at - 1] ? row[at - 1] + 1 : Math.max(above, made[at - 1]),
      ],
      [],
    );
  return old.length + next.length - 2 * row.at(-1);
}

const text = fc
  .array(fc.constantFrom('a\n', 'b\n', 'c\n', 'c\r\n', '\n', '\xff\n', 'd'), {
    maxLength: 40,
    size: 'max',
  })
  .map((lines) => bytes(lines.join('')));

tap.test(
  'all hunks give the new text, none the old, and a small diff is the shortest',
  async (t) => {
    await t.resolves(
      fc.assert(
        fc.asyncProperty(text, text, async (old, next) => {
          const diff = await compareTexts(old, next);
          return (
            applyHunks(diff, () => true).equals(next) &&
            applyHunks(diff, () => false).equals(old) &&
            size(diff) === shortest(diff.old, diff.next)
          );
        }),
        { seed: 6, numRuns: 500 },
      ),
    );
  },
);

tap.test('some of the hunks', async (t) => {
  const edited = (...places) =>
    numbered(40, (index) => (places.includes(index) ? `new ${index}\nmore` : index));
  const diff = await compareTexts(edited(), edited(2, 20, 39));
  t.equal(diff.hunks.length, 3);
  t.strictSame(
    applyHunks(diff, (_, index) => index !== 1),
    edited(2, 39),
  );
  t.strictSame(
    applyHunks(diff, (hunk) => hunk === diff.hunks[1]),
    edited(20),
  );
});

tap.test('edits share a hunk while their context touches', async (t) => {
  const hunks = async (gap) =>
    (
      await compareTexts(
        numbered(20, String),
        numbered(20, (index) => (index === 2 || index === 3 + gap ? 'x' : index)),
      )
    ).hunks.length;
  t.strictSame([await hunks(6), await hunks(7)], [1, 2]);
});

tap.test('ranges and a missing last newline are written as git writes them', async (t) => {
  t.strictSame(shown(await compareTexts(bytes(''), bytes('a\n'))), ['@@ -0,0 +1 @@', '+a']);
  t.strictSame(shown(await compareTexts(bytes('a\nb\n'), bytes(''))), [
    '@@ -1,2 +0,0 @@',
    '-a',
    '-b',
  ]);
  t.strictSame(shown(await compareTexts(bytes('a\r\nb'), bytes('a\r\nb\n'))), [
    '@@ -1,2 +1,2 @@',
    ' a\r',
    '-b',
    '\\ No newline at end of file',
    '+b',
  ]);
});

tap.test('many edits in a large file stay small', async (t) => {
  const line = (index) => (index % 3 ? `line ${index}` : '}');
  const diff = await compareTexts(
    numbered(60_000, line),
    numbered(60_000, (index) => (index % 30 === 1 ? '}' : line(index))),
  );
  t.equal(size(diff), 2 * 2000);
});

// A search for the shortest diff of these would take hours.
for (const [name, old, next] of [
  ['with no line in common', (index) => `a${index}`, (index) => `b${index}`],
  ['with the same lines in another order', String, (index) => (index * 7919) % 100_000],
  [
    'made of very few lines',
    (index) => ((index * index) % 1009) % 3,
    (index) => ((index * index) % 1013) % 3,
  ],
]) {
  tap.test(`two large files ${name} give a right diff, and let the event loop run`, async (t) => {
    const [before, after] = [numbered(100_000, old), numbered(100_000, next)];
    let turns = 0;
    const timer = setInterval(() => turns++, 1);
    const diff = await compareTexts(before, after).finally(() => clearInterval(timer));
    t.ok(applyHunks(diff, () => true).equals(after));
    t.ok(turns > 0);
  });
}
