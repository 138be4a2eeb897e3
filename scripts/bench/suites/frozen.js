// --frozen in a project of 50,000 files: the first start, and those after it.
import { whatif } from '../bench.js';

const FILES = 50_000;
const NODE = [process.execPath, '-e', '0'];

export default function (bench) {
  const noOp = [...whatif, '--frozen', '-y', 'true'];
  bench.writeFiles('tree', FILES);
  bench.compare('first start in 50,000 files', {
    baseline: 'cp -a . ../copy; rm -rf ../copy',
    candidate: noOp,
    limit: 3,
    rounds: 3,
    before: () => bench.run('rm -rf "$WHATIF_HOME/clones"; sync'),
  });

  const inNamed = [...whatif, '--frozen', '--name', 'box', 'true'];
  for (const [name, candidate] of [
    ['later start, in a new sandbox', noOp],
    ['later start, in the same sandbox', inNamed],
  ]) {
    bench.run(candidate);
    bench.run('sync');
    bench.compare(`${name}, against node -e 0`, {
      baseline: NODE,
      candidate,
      limit: 12,
      rounds: 9,
    });
  }
}
