// What --watch adds to a run that makes 100,000 files, and how long the diff of two unrelated files takes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFiles, whatif } from '../bench.js';

const FILES = 100_000;

export default function (bench) {
  const before = () => {
    bench.run([...whatif, 'gc', '--all']);
    bench.run('sync -f .');
  };
  const compare = (name, line) =>
    bench.compare(name, {
      baseline: [...whatif, '-n', line],
      candidate: [...whatif, '-n', '--watch', line],
      limit: 1.2,
      before,
    });
  compare('--watch, 100,000 new files', createFiles(FILES, 1000));
  compare('--watch, all in one directory', createFiles(FILES, 1));

  const lines = (step) =>
    Array.from({ length: 200_000 }, (_, index) => `line ${(index * step) % 50_021}\n`).join('');
  writeFileSync(join(bench.project, 'old'), lines(7919));
  writeFileSync(join(bench.project, 'new'), lines(104_729));
  bench.run([...whatif, '-n', 'cp new old']);
  bench.compare('diff of unrelated files, against git', {
    baseline: 'git diff --no-index old new || true',
    candidate: [...whatif, 'diff'],
    rounds: 3,
  });
}
