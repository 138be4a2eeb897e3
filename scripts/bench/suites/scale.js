// Time and peak memory for 100,000 and 1,000,000 changed files. The second needs 10 GB of disk, and many minutes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFiles, milliseconds, whatif } from '../bench.js';

const SIZES = [
  [100_000, 250],
  [1_000_000, 1000],
];
// Ten times the files may take this many times as long.
const LINEAR = 15;

export default function (bench) {
  const reporter = join(bench.top, 'peak.cjs');
  writeFileSync(
    reporter,
    "process.on('exit', () => require('node:fs').writeSync(2, `peak ${process.resourceUsage().maxRSS}`));",
  );
  const firstTimes = new Map();

  for (const [files, megabytes] of SIZES) {
    const measure = (name, ...words) => {
      const start = performance.now();
      const { stderr } = bench.run([whatif[0], '--require', reporter, whatif[1], ...words]);
      const time = performance.now() - start;
      bench.report(
        `${files.toLocaleString('en')} ${name}`,
        milliseconds(time),
        (/peak (\d+)/.exec(stderr)[1] * 1024) / 1e6,
        megabytes,
        ' MB',
      );
      if (firstTimes.has(name))
        bench.report('', 'against a tenth of them', time / firstTimes.get(name), LINEAR);
      firstTimes.set(name, time);
    };
    const cycle = (kind, line) => {
      measure(`${kind}: run`, '--name', 'box', line);
      measure(`${kind}: summary`, 'summary', 'box');
      measure(`${kind}: commit`, 'commit', 'box');
    };
    cycle('new', createFiles(files));
    cycle('edited', 'for d in tree/*; do for f in $d/*; do echo more >> $f; done; done');
    measure('edited: undo', 'undo');
    measure('new: undo', 'undo');
  }
}
