// What --watch adds to a run that makes 100,000 files.
import { createFiles, whatif } from '../bench.js';

const FILES = 100_000;

export default function watch(bench) {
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
}
