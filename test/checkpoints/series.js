// node series.js SETTINGS: the search of property.test.js, through the library, in the current
// directory. The model is a list of shell lines for each checkpoint.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { run } from '../../dist/index.cjs';
import { CLEAR } from '../helpers/faithful.js';
import { describeTree } from '../helpers/tree.js';
import { command } from '../helpers/users.js';

const { backend, frozen, followsLinks, ...settings } = JSON.parse(process.argv[2]);
const counts = { rewinds: 0, commits: 0 };

// The symlinks lead nowhere, so that no later operation can leave the tree.
const LINES = {
  write: (path, _, n) => `echo text ${n} > ${path}`,
  append: (path, _, n) => `echo more ${n} >> ${path}`,
  mkdir: (path) => `mkdir -p ${path}`,
  remove: (path) => `rm -rf ${path}`,
  rename: (path, other) => `mv -fT ${path} ${other}`,
  link: (path, other) => `ln -T ${path} ${other}`,
  relink: (path, other) => `ln -fT ${path} ${other}`,
  copy: (path, other) => `cp -PpT --remove-destination ${path} ${other}`,
  symlink: (path, _, n) => `ln -sT nowhere/${n} ${path}`,
  chmod: (path, _, n) => `chmod ${[700, 755, 555, 775][n % 4]} ${path}`,
  time: (path, _, n) => `touch -ch -d @${1e9 + n} ${path}`,
};

// Most are short, so that an operation on two of them often succeeds.
const name = fc.constantFrom('a', 'b', 'c');
const path = fc.oneof(
  fc.constantFrom('a', 'b', 'c', 'x', 'y', 'z'),
  fc.tuple(name, name).map((names) => names.join('/')),
  fc.constantFrom('x', 'y', 'z', 'a/x'),
);
const script = (names, minLength, maxLength) =>
  fc
    .array(fc.tuple(fc.constantFrom(...names), path, path, fc.nat(7)), { minLength, maxLength })
    .map((list) => list.map(([name, ...operands]) => LINES[name](...operands)).join('; '));

const start = fc
  .tuple(
    script(['mkdir'], 1, 3),
    script(['write', 'write', 'write', 'symlink', 'chmod'], 5, 10),
    script(['relink', 'link'], 3, 12),
  )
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
    'link',
    'relink',
    'relink',
    'copy',
  ],
  2,
  7,
);
const inner = fc.oneof(
  { weight: 3, arbitrary: fc.record({ edit, isMarked: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ rewind: fc.nat(9) }) },
);
const step = fc.oneof(
  { weight: 2, arbitrary: fc.record({ long: fc.array(inner, { minLength: 3, maxLength: 6 }) }) },
  { weight: 3, arbitrary: fc.record({ edit, isMarked: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ rewind: fc.nat(9) }) },
  { weight: 1, arbitrary: fc.record({ commit: path }) },
);

/** Thrown where whatif has said that its result is not the real one. */
class Disturbed extends Error {}

function checkUndisturbed({ disturbances }) {
  if (disturbances.length === 0) return;
  assert.ok(!followsLinks, disturbances[0].text);
  throw new Disturbed();
}

const sh = (line) => execFileSync('sh', ['-c', `${line}; true`], { stdio: 'ignore' });

class Series {
  /** The lines that have made the sandbox what it is. */
  lines = [];
  linesAt = new Map([[1, []]]);

  constructor(sandbox) {
    this.sandbox = sandbox;
  }

  async edit({ edit, isMarked }) {
    checkUndisturbed(await this.sandbox.run('sh', ['-c', edit]));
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

  /** One run, which makes its checkpoints and rewinds from inside. */
  async long({ long }) {
    const script = [`whatif() { '${process.execPath}' '${command}' "$@" || exit; }`];
    const linesAt = new Map(this.linesAt);
    const made = [];
    for (const { edit, isMarked, rewind } of long) {
      if (edit === undefined) {
        const key = [...linesAt.keys()].at(-1 - (rewind % linesAt.size));
        script.push(`whatif rewind --to ${key}`);
        this.lines = linesAt.get(key);
        counts.rewinds += 1;
        continue;
      }
      script.push(`{ ${edit}; } 2> /dev/null`);
      this.lines = [...this.lines, edit];
      if (!isMarked) continue;
      script.push(`n${made.length}=$(whatif checkpoint) || exit; echo $n${made.length}`);
      linesAt.set(`$n${made.length}`, this.lines);
      made.push(this.lines);
    }
    const { exitCode, stdout, stderr, disturbances } = await this.sandbox.run('sh', [
      '-c',
      `${script.join('\n')}\ntrue`,
    ]);
    assert.equal(exitCode, 0, stderr);
    checkUndisturbed({ disturbances });
    const numbers = stdout.split('\n');
    made.forEach((lines, index) => this.linesAt.set(Number(numbers[index]), lines));
  }

  /** The marker stays behind, so that the commit is never whole. */
  async commit({ commit }) {
    await this.edit({ edit: `echo ${counts.commits++} > marker`, isMarked: false });
    await this.sandbox.commit({ only: [`/${commit}`] });
  }
}

/** The commit looks the same when it is undone, and comes back whole, directly or as a sandbox. */
async function toAndFro(commit, before, committed) {
  const diffNow = async () => (await commit.diff()).replace(/^#.*\n/gm, '');
  const diff = await diffNow();
  await commit.undo();
  assert.deepEqual(describeTree('.'), before);
  assert.equal(await diffNow(), diff);
  await commit.redo();
  assert.deepEqual(describeTree('.'), committed);
  await commit.undo();
  await (await commit.redo({ name: commit.id })).commit();
  assert.deepEqual(describeTree('.'), committed);
}

async function play(setUp, steps) {
  sh(`${CLEAR}; ${setUp}`);
  const series = new Series((await run('true', { backend, frozen })).sandbox);
  await series.sandbox.checkpoint();
  for (const each of steps) await series[Object.keys(each)[0]](each);
  const before = describeTree('.');
  const commit = await series.sandbox.commit();
  const committed = describeTree('.');
  if (commit.id) await toAndFro(commit, before, committed);

  sh([CLEAR, setUp, ...series.lines].join('; '));
  assert.deepEqual(committed, describeTree('.'));
}

const steps = fc.array(step, { minLength: 3, maxLength: 7 });
const holds = (...drawn) =>
  play(...drawn).catch((error) => {
    if (!(error instanceof Disturbed)) throw error;
  });
await fc.assert(fc.asyncProperty(start, steps, holds), { ...settings, includeErrorInReport: true });
console.log(`rewinds: ${counts.rewinds}`);
