// Time and peak memory of each verb, for 300,000 and 1,000,000 changed files. The second needs 20 GB
// of disk, and half an hour. FILES in the environment sets other numbers, as in FILES=1000,3000.
import { createFiles, milliseconds } from '../bench.js';

const SIZES = (process.env.FILES ?? '300000,1000000').split(',').map(Number);
const mostMegabytesFor = (files) => (files > 131_072 && files <= 300_000 ? 170 : 250);
/** How many times as long a file may take as at the size before. */
const MOST_GROWTH = 1.5;
const APPEND_TO_ALL = 'for d in tree/*; do for f in $d/*; do echo more >> $f; done; done';

const ONE_MORE = 'echo more >> tree/d0/f0';
/** What a directory carries is listed only where its old path is in use again. */
const RENAME = 'mv tree old; mkdir tree; cd tree; ls ../old | xargs mkdir';
const FAILS = 1;

/**
 * By name and in order, the words of each step, and its exit status if that is not 0. Each goes on
 * from the one before, so that few have to make the files. Together they leave the project empty.
 */
const stepsFor = (files) => ({
  'new: run': [['--name', 'box', createFiles(files)]],
  'new: summary': [['summary', 'box']],
  'new: show': [['show', 'box']],
  'new: diff of a path': [['diff', 'box', '--', 'tree/d0']],
  'new: export': [['export', 'box', '--format', 'patch']],
  'new: further run': [['--name', 'box', ONE_MORE]],
  'new: summary --since': [['summary', 'box', '--since', '1']],
  'new: rewind': [['rewind', 'box']],
  'new: discard of a path': [['discard', 'box', '--', 'tree/d1']],
  'new: checkpoint': [['checkpoint', 'box']],
  'new: -L and check --json': [['check', '-L', 'box', '--json', 'true'], FAILS],
  'new: commit of a part': [['commit', 'box', '--', 'tree/d2']],
  'new: commit': [['commit', 'box']],
  'renamed: run': [['--name', 'moved', RENAME]],
  'renamed: summary': [['summary', 'moved']],
  'renamed: discard': [['discard', 'moved']],
  'edited: check --snapshot': [['check', '--snapshot', '../snapshot', '--update', APPEND_TO_ALL]],
  'edited: run': [['--name', 'box', APPEND_TO_ALL]],
  'edited: summary --json': [['summary', '--json', 'box']],
  'edited: diff': [['diff', 'box']],
  'edited: commit --merge': [['commit', '--merge', 'box']],
  'edited: show of the commit': [['show']],
  'edited: undo': [['undo']],
  'edited: redo': [['redo']],
  'deleted: run and commit': [['-y', 'rm -r tree']],
});

export default function scale(bench) {
  const previousTimes = new Map();
  for (const files of SIZES) {
    for (const [name, [words, status]] of Object.entries(stepsFor(files))) {
      const { time, megabytes } = bench.measure(words, status);
      const label = `${files.toLocaleString('en')} ${name}`;
      bench.report(label, milliseconds(time), megabytes, mostMegabytesFor(files), ' MB');
      if (previousTimes.has(name))
        bench.report(
          '',
          'a file, against the size before',
          time / files / previousTimes.get(name),
          MOST_GROWTH,
        );
      previousTimes.set(name, time / files);
    }
    bench.run('rm -rf "$WHATIF_HOME" ../snapshot');
  }
}
