// node series.js SETTINGS: the search of property.test.js, through the library, in the current
// directory. The model is a list of shell lines for each checkpoint.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { run } from '../../dist/index.cjs';
import { CLEAR } from '../helpers/faithful.js';
import { describeTree } from '../helpers/tree.js';

const { backend, hasLinks, ...settings } = JSON.parse(process.argv[2]);
const counts = { rewinds: 0, commits: 0 };

// The symlinks lead nowhere, so that no later operation can leave the tree.
const LINES = {
  write: (path, _, n) => `echo text ${n} > ${path}`,
  append: (path, _, n) => `echo more ${n} >> ${path}`,
  mkdir: (path) => `mkdir -p ${path}`,
  remove: (path) => `rm -rf ${path}`,
  rename: (path, other) => `mv -fT ${path} ${other}`,
  link: (path, other) => `ln -T ${path} ${other}`,
  symlink: (path, _, n) => `ln -sT nowhere/${n} ${path}`,
  chmod: (path, _, n) => `chmod ${[700, 755, 555, 775][n % 4]} ${path}`,
  time: (path, _, n) => `touch -ch -d @${1e9 + n} ${path}`,
};
const links = hasLinks ? ['link'] : [];

const path = fc
  .array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 2 })
  .map((names) => names.join('/'));
const script = (names, minLength, maxLength) =>
  fc
    .array(fc.tuple(fc.constantFrom(...names), path, path, fc.nat(7)), { minLength, maxLength })
    .map((list) => list.map(([name, ...operands]) => LINES[name](...operands)).join('; '));

const start = fc
  .tuple(script(['mkdir'], 1, 3), script(['write', 'write', 'symlink', 'chmod'], 4, 9))
  .map((parts) => parts.join('; '));
const edit = script(
  [
    'write',
    'write',
    'append',
    'mkdir',
    'remove',
    'rename',
    'rename',
    'symlink',
    'chmod',
    'time',
    ...links,
  ],
  2,
  7,
);
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ edit, isMarked: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ rewind: fc.nat(9) }) },
  { weight: 1, arbitrary: fc.record({ commit: path }) },
);

const sh = (line) => execFileSync('sh', ['-c', `${line}; true`], { stdio: 'ignore' });

class Series {
  /** The lines that have made the sandbox what it is. */
  lines = [];
  linesAt = new Map([[0, []]]);

  constructor(sandbox) {
    this.sandbox = sandbox;
  }

  async edit({ edit, isMarked }) {
    await this.sandbox.run('sh', ['-c', edit]);
    this.lines = [...this.lines, edit];
    if (isMarked) this.linesAt.set(await this.sandbox.checkpoint(), this.lines);
  }

  async rewind({ rewind }) {
    const numbers = [...this.linesAt.keys()];
    const { to, from } = await this.sandbox.rewind(numbers[rewind % numbers.length]);
    if (!this.linesAt.has(from)) this.linesAt.set(from, this.lines);
    this.lines = this.linesAt.get(to);
    counts.rewinds += 1;
  }

  /** The marker stays behind, so that the commit is never whole. */
  async commit({ commit }) {
    await this.edit({ edit: `echo ${counts.commits++} > marker`, isMarked: false });
    await this.sandbox.commit({ only: [`/${commit}`] });
  }
}

async function play(setUp, steps) {
  sh(`${CLEAR}; ${setUp}`);
  const series = new Series((await run('true', { backend })).sandbox);
  for (const each of steps) await series[Object.keys(each)[0]](each);
  await series.sandbox.commit();
  const committed = describeTree('.');

  sh([CLEAR, setUp, ...series.lines].join('; '));
  assert.deepEqual(committed, describeTree('.'));
}

const steps = fc.array(step, { minLength: 4, maxLength: 9 });
await fc.assert(fc.asyncProperty(start, steps, play), { ...settings, includeErrorInReport: true });
console.log(`rewinds: ${counts.rewinds}`);
