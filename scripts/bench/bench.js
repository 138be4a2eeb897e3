// What each benchmark suite is given: a scratch project and store, and ways to time commands there.
import { spawnSync } from 'node:child_process';
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import tmp from 'tmp';

/** The words that start the built command. */
export const whatif = [
  process.execPath,
  fileURLToPath(new URL('../../dist/whatif.cjs', import.meta.url)),
];

const FILES_PER_DIRECTORY = 100;
const USER_ID = 4242;

/** Loaded into whatif, this prints its peak memory in KiB. */
const PEAK_REPORTER = `process.on('exit', () => {
  require('node:fs').writeSync(2, 'peak ' + process.resourceUsage().maxRSS);
});`;

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
export const milliseconds = (value) => `${Math.round(value).toLocaleString('en')} ms`;

/** A shell line that makes small files in `tree`, with no process for each. */
export function createFiles(files, directories = files / FILES_PER_DIRECTORY) {
  const repeat = (counter, times, body) =>
    `${counter}=0; while [ $${counter} -lt ${times} ]; do ${body}; ${counter}=$((${counter}+1)); done`;
  const fillDirectory = repeat('f', files / directories, 'echo file $f > tree/d$d/f$f');
  return repeat('d', directories, `mkdir -p tree/d$d; ${fillDirectory}`);
}

/** `npm run` exports its caller's settings, such as a cache. Those and XDG's lead out of the scratch home. */
const withoutNpmSettings = (env) =>
  Object.fromEntries(Object.entries(env).filter(([name]) => !/^(npm|XDG)_/.test(name)));

export class Bench {
  /** How many results were over their limit. */
  missed = 0;
  top = realpathSync(tmp.dirSync({ prefix: 'whatif-bench' }).name);
  project = join(this.top, 'project');
  env = {
    ...withoutNpmSettings(process.env),
    HOME: join(this.top, 'home'),
    WHATIF_HOME: join(this.top, 'store'),
    SHELL: '/bin/sh',
    // It adds 80 ms to every start of Node, which would flatter the ratios.
    NODE_EXTRA_CA_CERTS: undefined,
  };

  /** Goes in front of every command. */
  #prefix = [];

  constructor() {
    mkdirSync(this.project);
    mkdirSync(this.env.HOME);
  }

  /** From now on, commands run as an ordinary user, who owns all that is in the scratch directory. */
  becomeUser() {
    if (process.getuid?.() !== 0) return;
    spawnSync('chown', ['-R', `${USER_ID}:${USER_ID}`, this.top]);
    this.#prefix = ['setpriv', `--reuid=${USER_ID}`, `--regid=${USER_ID}`, '--clear-groups'];
  }

  /** With `rm`, which is many times faster than Node at a million files. */
  remove() {
    spawnSync('rm', ['-rf', this.top]);
  }

  /**
   * Runs a list of words, or a shell line, and throws at another exit status. Not with execa, whose own work
   * would count in the times.
   */
  run(command, status = 0) {
    const own = typeof command === 'string' ? ['sh', '-ec', command] : command;
    const [file, ...words] = [...this.#prefix, ...own];
    const result = spawnSync(file, words, {
      cwd: this.project,
      env: this.env,
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    });
    if (result.status !== status)
      throw new Error(`${[file, ...words].join(' ')} failed: ${result.error ?? result.stderr}`);
    return result;
  }

  /** In milliseconds on the clock. */
  time(command) {
    const start = performance.now();
    this.run(command);
    return performance.now() - start;
  }

  /** Runs whatif once with these words, and gives its time and its peak memory. */
  measure(words, status = 0) {
    const reporter = join(this.top, 'peak.cjs');
    writeFileSync(reporter, PEAK_REPORTER);
    const [node, command] = whatif;
    const start = performance.now();
    const { stderr } = this.run([node, '--require', reporter, command, ...words], status);
    const time = performance.now() - start;
    const [, kibibytes] = /peak (\d+)/.exec(stderr);
    return { time, megabytes: (Number(kibibytes) * 1024) / 1e6 };
  }

  /** In milliseconds of processor time, with that of the processes that the command waits for. */
  processorTime(words) {
    // The second line of `times` is the children's user and system time: "0m1.250s 0m0.310s".
    const { stderr } = this.run(['bash', '-ec', '"$@"; LC_ALL=C; times >&2', 'bash', ...words]);
    const children = stderr.trimEnd().split('\n').at(-1);
    let total = 0;
    for (const [, minutes, seconds] of children.matchAll(/(\d+)m([\d.]+)s/g))
      total += (Number(minutes) * 60 + Number(seconds)) * 1000;
    return total;
  }

  /** In milliseconds, of a command that prints its own time on stderr, in seconds. */
  ownTime(words) {
    return 1000 * parseFloat(this.run(words).stderr);
  }

  /** Writes `count` small files below the project's directory `name`. */
  writeFiles(name, count, contentOf = (index) => `file ${index}\n`) {
    for (let index = 0; index < count; index++) {
      const directory = join(this.project, name, `d${Math.floor(index / FILES_PER_DIRECTORY)}`);
      if (index % FILES_PER_DIRECTORY === 0) mkdirSync(directory, { recursive: true });
      writeFileSync(join(directory, `f${index}`), contentOf(index));
    }
  }

  /**
   * The median time of each command. They take turns, so that a slow moment hits all alike.
   * `before` is called ahead of each, and is not timed.
   */
  medians(commands, { rounds = 5, before = () => {}, clock = 'wall' } = {}) {
    const times = commands.map(() => []);
    for (let round = 0; round < rounds; round++) {
      for (let turn = 0; turn < commands.length; turn++) {
        // The order rotates, or what the machine does at intervals could always hit one command.
        const index = (round + turn) % commands.length;
        const command = commands[index];
        before();
        times[index].push(
          this[{ wall: 'time', processor: 'processorTime', own: 'ownTime' }[clock]](command),
        );
      }
    }
    return times.map(median);
  }

  /** Prints a line, and counts it as missed if `value` is over `limit`. */
  report(name, detail, value, limit, unit = '×') {
    let result = value.toFixed(unit === '×' ? 2 : 0) + unit;
    if (limit !== undefined) result += ` (limit ${limit}${unit})`;
    if (value > limit) {
      result += ' OVER';
      this.missed++;
    }
    console.log(`  ${name.padEnd(36)} ${detail.padEnd(34)} ${result}`);
  }

  /** Reports `candidate`, and any `rivals`, as a ratio to `baseline`. See `medians` for options. */
  compare(name, { baseline, candidate, limit, rivals = {}, rivalLimits = {}, ...options }) {
    const commands = [baseline, candidate, ...Object.values(rivals)];
    const [baselineTime, candidateTime, ...rivalTimes] = this.medians(commands, options);
    const reportRatio = (label, time, most) => {
      const detail = `${milliseconds(time)} against ${milliseconds(baselineTime)}`;
      this.report(label, detail, time / baselineTime, most);
    };
    reportRatio(name, candidateTime, limit);
    Object.keys(rivals).forEach((rival, index) =>
      reportRatio(`  ${rival}`, rivalTimes[index], rivalLimits[rival]),
    );
  }
}
