// Time and peak memory for 100,000 and 1,000,000 changed files. The second needs 10 GB of disk,
// and many minutes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFiles, milliseconds, whatif } from '../bench.js';

const SIZES = [
  { files: 100_000, mostMegabytes: 250 },
  { files: 1_000_000, mostMegabytes: 400 },
];
/** Ten times the files may take this many times as long. */
const MOST_GROWTH = 15;
const APPEND_TO_ALL = 'for d in tree/*; do for f in $d/*; do echo more >> $f; done; done';

/** Loaded into whatif, this prints its peak memory in KiB. */
const PEAK_REPORTER = `process.on('exit', () => {
  require('node:fs').writeSync(2, 'peak ' + process.resourceUsage().maxRSS);
});`;

/** Runs whatif once with these words. */
function measure(bench, words) {
  const reporter = join(bench.top, 'peak.cjs');
  writeFileSync(reporter, PEAK_REPORTER);
  const [node, command] = whatif;
  const start = performance.now();
  const { stderr } = bench.run([node, '--require', reporter, command, ...words]);
  const time = performance.now() - start;
  const [, kibibytes] = /peak (\d+)/.exec(stderr);
  return { time, megabytes: (Number(kibibytes) * 1024) / 1e6 };
}

/** By name and in order, the words of each step. Together they leave the project empty again. */
const stepsFor = (files) => ({
  'new: run': ['--name', 'box', createFiles(files)],
  'new: summary': ['summary', 'box'],
  'new: commit': ['commit', 'box'],
  'edited: run': ['--name', 'box', APPEND_TO_ALL],
  'edited: summary': ['summary', 'box'],
  'edited: commit': ['commit', 'box'],
  'edited: undo': ['undo'],
  'new: undo': ['undo'],
});

export default function scale(bench) {
  const previousTimes = new Map();
  for (const { files, mostMegabytes } of SIZES) {
    for (const [name, words] of Object.entries(stepsFor(files))) {
      const { time, megabytes } = measure(bench, words);
      const label = `${files.toLocaleString('en')} ${name}`;
      bench.report(label, milliseconds(time), megabytes, mostMegabytes, ' MB');
      if (previousTimes.has(name))
        bench.report('', 'against a tenth of them', time / previousTimes.get(name), MOST_GROWTH);
      previousTimes.set(name, time);
    }
  }
}
