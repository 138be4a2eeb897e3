// Time and peak memory for 100,000 to 1,000,000 changed files. The last needs 10 GB of disk, and
// many minutes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFiles, milliseconds, whatif } from '../bench.js';

const SIZES = [
  { files: 100_000, mostMegabytes: 250 },
  { files: 300_000, mostMegabytes: 170 },
  { files: 1_000_000, mostMegabytes: 250 },
];
/** How many times as long a file may take as at the size before. */
const MOST_GROWTH = 1.5;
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
  'edited: summary --json': ['summary', '--json', 'box'],
  'edited: commit': ['commit', 'box'],
  'edited: undo': ['undo'],
  'deleted: run and commit': ['-y', 'rm -r tree'],
  'deleted: undo': ['undo'],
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
        bench.report(
          '',
          'a file, against the size before',
          time / files / previousTimes.get(name),
          MOST_GROWTH,
        );
      previousTimes.set(name, time / files);
    }
  }
}
