// A run that changes nothing, on the clone backend: the first in a project, and those after it.
import { whatif } from '../bench.js';

const FILES = 50_000;
const NODE = [process.execPath, '-e', '0'];

export default function (bench) {
  const noOp = [...whatif, '--backend', 'clone', '-y', 'true'];
  bench.compare('start, against node -e 0', { baseline: NODE, candidate: noOp, rounds: 15 });

  bench.writeFiles('tree', FILES);
  bench.compare('first no-op over 50,000 files', {
    baseline: 'cp -a . ../copy; rm -rf ../copy',
    candidate: noOp,
    limit: 1.5,
    rounds: 3,
    before: () => bench.run('rm -rf "$WHATIF_HOME/clones"; sync'),
  });

  bench.run(noOp);
  bench.run('sync');
  bench.compare('later no-op, against node -e 0', {
    baseline: NODE,
    candidate: noOp,
    limit: 10,
    rounds: 9,
  });
}
