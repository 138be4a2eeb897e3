// `whatif diff` against `git diff` of the same edits, in processor time.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { whatif } from '../bench.js';

const FILES = 10_000;
const LINES_PER_FILE = 20;
const LONG_FILE_LINES = 200_000;

const textOf = (count, lineAt) =>
  Array.from({ length: count }, (_, index) => `${lineAt(index)}\n`).join('');

/** Git gets a copy of the tree, in which the edit is made for real. */
function compareSmallEdits(bench) {
  const edit = 'for f in tree/*/*; do echo more >> $f; done';
  bench.writeFiles('tree', FILES, (file) => textOf(LINES_PER_FILE, (line) => `${file}: ${line}`));
  bench.run(`mkdir ../git; cp -r tree ../git; cd ../git; git init -q; git add .; ${edit}`);
  bench.run([...whatif, '--name', 'small', edit]);
  bench.compare('diff of 10,000 small edits', {
    baseline: ['git', '-C', '../git', 'diff'],
    candidate: [...whatif, 'diff', 'small'],
    clock: 'processor',
    limit: 3,
    rounds: 3,
  });
}

/** The same lines in two orders, which is the worst case for finding the shortest diff. */
function compareUnrelatedFiles(bench) {
  const shuffled = (step) => textOf(LONG_FILE_LINES, (line) => `line ${(line * step) % 50_021}`);
  writeFileSync(join(bench.project, 'old'), shuffled(7919));
  writeFileSync(join(bench.project, 'new'), shuffled(104_729));
  bench.run([...whatif, '--name', 'unrelated', 'cp new old']);
  bench.compare('diff of two unrelated files', {
    baseline: ['sh', '-c', 'git diff --no-index old new || true'],
    candidate: [...whatif, 'diff', 'unrelated'],
    clock: 'processor',
    rounds: 3,
  });
}

export default function diff(bench) {
  compareSmallEdits(bench);
  compareUnrelatedFiles(bench);
}
