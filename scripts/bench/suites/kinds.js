// Looks for work that grows faster than the number of changes: each subcommand, on each kind of
// change, at two sizes. SIZES=10000,100000 is the default.
import { milliseconds, whatif } from '../bench.js';

const [SMALL, LARGE] = (process.env.SIZES ?? '10000,100000').split(',').map(Number);
/** How much faster than the number of changes the time may grow. */
const SLACK = 1.5;

const KINDS = {
  'edits': 'find tree -type f -exec truncate -s +1 {} +',
  'deletions': 'rm -r tree',
  'modes': 'chmod -R o-r tree',
  'renames': 'cp -a tree moved; rm -r tree',
  'hard links': 'cp -al tree linked',
};

const STEPS = [
  ['summary', 'box'],
  ['diff', 'box'],
  ['export', 'box', '--format', 'tar'],
  ['commit', 'box'],
  ['undo'],
];

/** The processor time of the run and of each later step. */
function measure(bench, files, line) {
  bench.run('rm -rf tree moved linked');
  // As npm unpacks them: the same names, size and time in every directory.
  bench.writeFiles('tree', files, () => 'same\n');
  bench.run(
    `cd tree; for d in *; do (cd $d; mv "$(ls | head -1)" index.js); done; find . -exec touch -d 1985-10-26 {} +`,
  );
  const steps = [['--name', 'box', line], ...STEPS];
  const times = steps.map((words) => bench.processorTime([...whatif, ...words]));
  bench.run([...whatif, 'gc', '--all']);
  return times;
}

export default function kinds(bench) {
  const names = ['run', ...STEPS.map(([name]) => name)];
  for (const [kind, line] of Object.entries(KINDS)) {
    const small = measure(bench, SMALL, line);
    const large = measure(bench, LARGE, line);
    names.forEach((name, index) => {
      const detail = `${milliseconds(large[index])} against ${milliseconds(small[index])}`;
      bench.report(
        `${kind}: ${name}`,
        detail,
        large[index] / small[index],
        (SLACK * LARGE) / SMALL,
      );
    });
  }
}
