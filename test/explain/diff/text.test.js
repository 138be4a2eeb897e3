import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { countLines, textDiff } from '#src/explain/diff/text.js';
import { needsLinux } from '../../helpers/users.js';

function change(t, old, next) {
  const directory = t.testdir({
    ...(old === undefined ? {} : { old }),
    ...(next === undefined ? {} : { next }),
  });
  const stat = (content) =>
    content === undefined ? undefined : { type: 'file', size: content.length };
  const kind = old === undefined ? 'added' : next === undefined ? 'deleted' : 'modified';
  return [
    { directory },
    { path: join(directory, 'old'), kind, before: stat(old), after: stat(next), source: 'next' },
  ];
}

for (const [name, old, next, expected] of [
  ['an edit', 'a\nb\nc\n', 'a\nx\ny\nc\n', { added: 2, removed: 1 }],
  ['a new file without a last newline', undefined, 'a\nb', { added: 2, removed: 0 }],
  ['a deleted file', 'a\n\n', undefined, { added: 0, removed: 2 }],
  ['an empty file', undefined, '', { added: 0, removed: 0 }],
  ['a binary file', 'a\n', 'a\0\n', undefined],
  ['a large file', undefined, 'a\n'.repeat(1_000_001), undefined],
]) {
  tap.test(`the counts of ${name}`, async (t) =>
    t.strictSame(await countLines(...change(t, old, next)), expected),
  );
}

tap.test(
  'a host file that has gone, or become a FIFO, has no hunks',
  { skip: needsLinux() },
  async (t) => {
    const [set, edit] = change(t, 'a\n', 'b\n');
    t.equal((await textDiff(set, edit)).hunks.length, 1);
    rmSync(edit.path);
    t.equal(await textDiff(set, edit), undefined);
    execFileSync('mkfifo', [edit.path]);
    t.equal(await textDiff(set, edit), undefined);
  },
);
