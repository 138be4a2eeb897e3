// Root moves 10 GB or changes their attributes, and commits that, against Node's own start.
// GIGABYTES in the environment sets another size.
import { spawnSync } from 'node:child_process';
import { whatif } from '../bench.js';

const GIGABYTES = Number(process.env.GIGABYTES ?? 10);
const FILES = 100;
const LIMIT = 10;
/** For the lists of changes and the records. */
const STORE_LIMIT_MB = 5;

/** For each, its command, and what brings back the state before that. */
const WORK = {
  'mv': ['mv data/* moved', 'find moved -type f -exec mv -t data {} +'],
  'chmod -R': ['chmod -R 700 data', 'chmod -R 755 data'],
  'chown -R': ['chown -R 7:7 data', 'chown -R 0:0 data'],
  'touch': ['touch data/*', 'touch -d 2020-01-01 data/*'],
  'ln': ['ln data/* linked', 'rm -f linked/*'],
};

export default function stubs(bench) {
  if (process.getuid?.() !== 0) return console.log('  needs root');
  const size = Math.round((GIGABYTES * 1e9) / FILES);
  bench.run(
    `mkdir data moved linked; for n in $(seq ${FILES}); do fallocate -l ${size} data/$n; done`,
  );
  for (const [name, [line, reset]] of Object.entries(WORK)) {
    bench.compare(`root's ${name} of ${GIGABYTES} GB`, {
      baseline: [process.execPath, '-e', '0'],
      candidate: [...whatif, '-y', line],
      limit: LIMIT,
      before: () => bench.run(`${reset}; sync -f .`),
    });
    bench.run(reset);
  }
  const { stdout } = spawnSync('du', ['-sm', '--exclude=cache', bench.env.WHATIF_HOME]);
  bench.report('the store after all those', '', Number.parseInt(stdout), STORE_LIMIT_MB, ' MB');
}
