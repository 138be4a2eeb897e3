// After any series of runs, checkpoints, rewinds and partial commits, the commit equals the real run
// of the steps that remain. SEED and RUNS in the environment widen the search.
import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { root, user } from '../helpers/users.js';

const test = playAs(tap);
const series = fileURLToPath(new URL('series.js', import.meta.url));

const SETTINGS = [
  ['on the overlay backend', test, { backend: 'overlay' }],
  ['on the clone backend', test, { backend: 'clone' }],
  ['in a frozen project', playAs(tap, [user]), { backend: 'overlay', frozen: true }],
];

for (const [where, play, options] of SETTINGS) {
  play(`any series of steps ${where}`, (t, f) => {
    const settings = {
      ...options,
      // A user's overlay may say that it could not.
      followsLinks: f.who === root || options.backend === 'clone' || options.frozen,
      endOnFailure: !process.env.SHRINK,
      seed: Number(process.env.SEED ?? 1),
      numRuns: Number(process.env.RUNS ?? 4),
    };
    const words = [process.execPath, series, JSON.stringify(settings)];
    const { status, stdout, stderr } = f.exec(words, { timeout: 3_600_000 });
    t.equal(status, 0, 'every commit is right', { stderr });
    t.match(stdout, /rewinds: [1-9]/);
  });
}
