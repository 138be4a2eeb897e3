// A run that changes nothing, on the clone backend, against copying and removing the same tree.
import { whatif } from '../bench.js';

const FILES = 50_000;

export default function (bench) {
  const clone = [...whatif, '--backend', 'clone', '-y'];
  bench.compare('start, against node -e 0', {
    baseline: [process.execPath, '-e', '0'],
    candidate: [...clone, 'true'],
    rounds: 15,
  });

  bench.plant('tree', FILES);
  const before = () => bench.run('sync');
  bench.compare('no-op over 50,000 files', {
    baseline: 'cp -a . ../copy; rm -rf ../copy',
    candidate: [...clone, 'true'],
    limit: 1.5,
    before,
  });
}
