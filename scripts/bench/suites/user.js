// What an ordinary user pays in a project of 10,000 files, against Node's own start.
import { whatif } from '../bench.js';

export default function user(bench) {
  bench.writeFiles('tree', 10_000);
  bench.becomeUser();
  bench.run('git init -q; sync -f .');
  const baseline = [process.execPath, '-e', '0'];
  bench.compare('start', {
    baseline,
    candidate: [...whatif, '-y', 'true'],
    limit: 2.6,
    rounds: 31,
  });
  bench.compare('mv of the 10,000 files', {
    baseline,
    candidate: [...whatif, '-y', 'mv tree moved'],
    limit: 30,
    rounds: 3,
    before: () => bench.run('if [ -d moved ]; then mv moved tree; fi; sync -f .'),
  });
}
