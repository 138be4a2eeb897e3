// Random git commands on both sides, then a commit and an undo, each killed once on the way.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { sabotage } from '../helpers/mixed-plan.js';
import { damage, makeRepository, REF_FORMATS } from '../helpers/repository.js';
import { user } from '../helpers/users.js';

/** SEEDS=1-100 tries more. */
const [FIRST, LAST] = (process.env.SEEDS ?? '1-4').split('-').map(Number);

function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** `own` is a new name, and `shared` one that the other side may use too. */
const COMMANDS = [
  ({ own }) => `echo ${own} > ${own}; git add ${own}; git commit -qm ${own}`,
  ({ own }) => `echo ${own} > ${own}; git add ${own}; git commit -qm ${own}`,
  ({ own }) => `echo ${own} > ${own}; git add ${own}`,
  ({ own }) => `echo ${own} > ${own}; git add ${own}; git stash -q`,
  ({ own }) => `git commit -q --amend --allow-empty -m ${own}`,
  ({ own }) => `git branch topic/${own}`,
  ({ own }) => `git tag -am ${own} ${own}`,
  ({ own }) => `git switch -qc ${own}`,
  ({ shared }) => `git branch -f ${shared}`,
  ({ shared }) => `git branch -qD ${shared}`,
  () => 'git stash drop -q',
  () => 'git pack-refs --all',
  () => 'git gc -q',
  () => 'git reflog expire --expire-unreachable=now --all; git gc -q --prune=now',
];

const scriptFor = (random, side) =>
  Array.from({ length: 1 + random(5) }, (_, index) => {
    const names = { own: `${side}${index}`, shared: `shared${random(2)}` };
    return `{ ${COMMANDS[random(COMMANDS.length)](names)}; } || true`;
  }).join('\n');

const LIST_REFS = "git for-each-ref --format='%(refname) %(objectname)'";
const REACHABLE = 'git rev-list --all --reflog';
const linesOf = (text) => text.split('\n').filter(Boolean);
const refsIn = (text) => new Map(linesOf(text).map((line) => line.split(' ')));

function play(t, f, seed) {
  const random = generator(seed);
  f.sh(`git branch shared0; ${scriptFor(random, 'base')}`);
  const base = refsIn(f.sh(LIST_REFS));
  const [inSandbox, onHost] = [
    scriptFor(random, 'box'),
    random(4) ? scriptFor(random, 'host') : '',
  ];
  t.comment(`sandbox:\n${inSandbox}\nhost:\n${onHost}`);
  const script = `{ ${inSandbox}\n} >&2; touch made; ${LIST_REFS}; echo =; ${REACHABLE}`;
  const [theirRefs, theirCommits] = f.must(['--name', 'box', script]).stdout.split('=\n');
  f.sh(onHost);
  const ours = f.sh(LIST_REFS);
  const ourCommits = f.sh(REACHABLE);
  const missing = (ids) =>
    linesOf(f.sh('git cat-file --batch-check', { input: ids })).filter((line) =>
      line.endsWith('missing'),
    );

  /** Gives the result of the attempt that was not killed, or undefined if that one got through. */
  const afterKill = (words) => {
    const killed = f.whatif(words, sabotage('kill', 1 + random(45)));
    if (killed.signal !== 'SIGKILL') return killed;
    t.equal(damage(f), '', `whole after a kill in ${words[0]}`);
    const wasDone = f.exists('made') === (words[0] === 'commit');
    const { stderr } = f.must(['list']);
    t.equal(f.sh('find .git -name "*.lock"'), '', 'no lock is left');
    return wasDone && !stderr.includes('rolled back') ? { status: 0, stderr } : f.whatif(words);
  };

  let result = afterKill(['commit', '--merge', 'box']);
  if (result.status !== 0) {
    t.match(result.stderr, /has diverged|would lack objects/);
    t.equal(f.sh(LIST_REFS), ours, 'a refusal changes nothing');
    result = f.whatif(['commit', '--force', 'box']);
  }
  t.notMatch(result.stderr, /file by file/);
  t.equal(damage(f), '', 'whole after the commit');
  t.strictSame(missing(ourCommits), [], "the host's commits are there");
  if (result.status !== 0) return void t.match(result.stderr, /would lack objects/);

  const [mine, theirs, now] = [ours, theirRefs, f.sh(LIST_REFS)].map(refsIn);
  for (const name of new Set([...base.keys(), ...mine.keys(), ...theirs.keys(), ...now.keys()])) {
    if (name === 'refs/stash') continue;
    if (theirs.get(name) === base.get(name)) t.equal(now.get(name), mine.get(name), name);
    else if (mine.get(name) === base.get(name)) t.equal(now.get(name), theirs.get(name), name);
  }
  if (!onHost.includes('--prune'))
    t.strictSame(missing(theirCommits), [], "the sandbox's commits are there");

  f.sh(`git branch later; ${random(2) ? 'git gc -q' : ''}`);
  const undone = afterKill(['undo']);
  t.equal(undone.status, 0, undone.stderr);
  t.equal(damage(f), '', 'whole after the undo');
  t.equal(f.sh(`git update-ref -d refs/heads/later; ${LIST_REFS}`), ours);
}

for (const [format, needs] of Object.entries(REF_FORMATS)) {
  for (let seed = FIRST; seed <= LAST; seed++) {
    playAs(
      tap,
      [user],
      needs,
    )(`seed ${seed} with ${format}`, (t, f) => {
      makeRepository(f, format);
      play(t, f, seed);
    });
  }
}
