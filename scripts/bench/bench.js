// A scratch project and store, and the timing of commands in it.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const whatif = [
  process.execPath,
  fileURLToPath(new URL('../../dist/whatif.cjs', import.meta.url)),
];

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const milliseconds = (value) => `${Math.round(value).toLocaleString('en')} ms`;

/** A shell line that makes small files in `tree`, with no process for each. */
export const createFiles = (files, directories = files / 100) =>
  `d=0; while [ $d -lt ${directories} ]; do mkdir -p tree/d$d; f=0; while [ $f -lt ${files / directories} ]; do echo file $f > tree/d$d/f$f; f=$((f+1)); done; d=$((d+1)); done`;

export class Bench {
  missed = 0;
  top = realpathSync(mkdtempSync(join(tmpdir(), 'whatif-bench-')));
  project = join(this.top, 'project');
  // NODE_EXTRA_CA_CERTS adds 80 ms to every start of Node, which would flatter the ratios.
  env = {
    ...process.env,
    WHATIF_HOME: join(this.top, 'store'),
    SHELL: '/bin/sh',
    NODE_EXTRA_CA_CERTS: undefined,
  };

  constructor() {
    mkdirSync(this.project);
  }

  remove() {
    spawnSync('rm', ['-rf', this.top]);
  }

  /** Words, or a shell line. Throws if it fails. */
  run(command) {
    const [file, ...words] = typeof command === 'string' ? ['sh', '-ec', command] : command;
    const result = spawnSync(file, words, {
      cwd: this.project,
      env: this.env,
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    });
    if (result.status !== 0)
      throw new Error(`${[file, ...words].join(' ')} failed: ${result.error ?? result.stderr}`);
    return result;
  }

  time(command) {
    const start = performance.now();
    this.run(command);
    return performance.now() - start;
  }

  /** Small files, a hundred in a directory. */
  plant(name, count) {
    for (let index = 0; index < count; index++) {
      const directory = join(this.project, name, `d${Math.floor(index / 100)}`);
      if (index % 100 === 0) mkdirSync(directory, { recursive: true });
      writeFileSync(join(directory, `f${index}`), `file ${index}\n`);
    }
  }

  /** The median time of each command. They take turns, so that a slow moment hits all alike. `before` is not timed. */
  medians(commands, { rounds = 5, before = () => {} } = {}) {
    const times = commands.map(() => []);
    for (let round = 0; round < rounds; round++) {
      for (let turn = 0; turn < commands.length; turn++) {
        // In a fixed order, what the machine does at intervals, such as reclaiming memory, can hit the same command each round.
        const index = (round + turn) % commands.length;
        before();
        times[index].push(this.time(commands[index]));
      }
    }
    return times.map(median);
  }

  /** Prints a line, and counts it as missed if `value` is over `limit`. */
  report(name, detail, value, limit, unit = '×') {
    const isOver = value > limit;
    if (isOver) this.missed++;
    const verdict = limit === undefined ? '' : ` (limit ${limit}${unit})${isOver ? ' OVER' : ''}`;
    console.log(
      `  ${name.padEnd(36)} ${detail.padEnd(34)} ${value.toFixed(unit === '×' ? 2 : 0)}${unit}${verdict}`,
    );
  }

  /** Reports `candidate`, and any `rivals`, as a ratio to `baseline`. */
  compare(name, { baseline, candidate, limit, rivals = {}, ...options }) {
    const [base, own, ...others] = this.medians(
      [baseline, candidate, ...Object.values(rivals)],
      options,
    );
    const line = (label, time, most) =>
      this.report(label, `${milliseconds(time)} against ${milliseconds(base)}`, time / base, most);
    line(name, own, limit);
    Object.keys(rivals).forEach((rival, index) => line(`  ${rival}`, others[index]));
  }
}
