// Time and peak memory for 100,000 to 1,000,000 changed files. The last needs 10 GB of disk, and
// many minutes.
import { createFiles, milliseconds } from '../bench.js';

const SIZES = [
  { files: 100_000, mostMegabytes: 250 },
  { files: 300_000, mostMegabytes: 170 },
  { files: 1_000_000, mostMegabytes: 250 },
];
/** How many times as long a file may take as at the size before. */
const MOST_GROWTH = 1.5;
const APPEND_TO_ALL = 'for d in tree/*; do for f in $d/*; do echo more >> $f; done; done';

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
      const { time, megabytes } = bench.measure(words);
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
