// What it costs when the helper corrects the answers of stat, against a run in which it need not.
import { mkdtempSync, rmSync, chmodSync } from 'node:fs';
import { whatif } from '../bench.js';

const FILES = 10_000;
const STAT_ALL = `for (const name of fs.readdirSync('tree', { recursive: true })) fs.statSync('tree/' + name)`;

export default function stat(bench) {
  bench.writeFiles('tree', FILES);
  bench.run('git init -q; git add .');
  bench.becomeUser();
  bench.run('git status');
  const run = (...words) => [...whatif, '--dry-run', '--', ...words];
  // On the clock, since the helper's processor time is not counted as the command's.
  const options = { rounds: 3 };

  const lines = { 'tar': 'tar cf - tree | cat > /dev/null', 'git status': 'git status -s' };
  for (const [name, line] of Object.entries(lines)) {
    // To name a file of root's is enough.
    const [baseline, candidate] = ['sh', '/etc/passwd'].map((word) => run('sh', '-c', line, word));
    bench.compare(`true owners: ${name}`, { baseline, candidate, ...options });
  }

  const elsewhere = mkdtempSync('/dev/shm/whatif-bench-');
  chmodSync(elsewhere, 0o777);
  try {
    const baseline = run(process.execPath, '-e', STAT_ALL);
    const candidate = ['env', `WHATIF_HOME=${elsewhere}/store`, ...baseline];
    bench.compare("store elsewhere: Node's stat", { baseline, candidate, ...options });
  } finally {
    rmSync(elsewhere, { recursive: true });
  }
}
