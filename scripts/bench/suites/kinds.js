// Looks for work that grows faster than the number of changes: each subcommand, on each kind of
// change, at two sizes. SIZES=10000,100000 is the default.
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { milliseconds, whatif } from '../bench.js';

const [SMALL, LARGE] = (process.env.SIZES ?? '10000,100000').split(',').map(Number);
/** How much faster than the number of changes the time may grow. */
const SLACK = 1.5;

const FILES_A_DIRECTORY = 100;
const UNPACKED_AT = new Date('1985-10-26');

const KINDS = {
  'edits': 'find tree -type f -exec truncate -s +1 {} +',
  'deletions': 'rm -r tree',
  'modes': 'chmod -R o-r tree',
  'renames': 'for d in tree/*; do mkdir $d/in; mv $d/f* $d/in; done',
  'a moved copy': 'cp -a tree moved; rm -r tree',
  'hard links': 'cp -al tree linked',
};

const STEPS = [
  ['summary', 'box'],
  ['diff', 'box'],
  ['export', 'box', '--format', 'tar'],
  ['commit', 'box'],
  ['undo'],
];

/** As npm unpacks them: the same names, size and time in every directory, and other content. */
function writeAlikeFiles(bench, files) {
  for (let index = 0; index < files; index++) {
    const directory = join(bench.project, 'tree', `d${Math.floor(index / FILES_A_DIRECTORY)}`);
    const path = join(directory, `f${index % FILES_A_DIRECTORY}`);
    mkdirSync(directory, { recursive: true });
    writeFileSync(path, String(index).padStart(9));
    utimesSync(path, UNPACKED_AT, UNPACKED_AT);
  }
}

/** The processor time of the run and of each later step. */
function measure(bench, files, line) {
  bench.run('rm -rf tree moved linked');
  writeAlikeFiles(bench, files);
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
