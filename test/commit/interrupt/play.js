// Cuts the commit of the sandbox "box", then its undo and its redo, off at every file operation in turn.
// All in one process, which is twenty times as fast as a whatif for each. Prints what it saw as JSON.
import { deepStrictEqual } from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { register } from 'node:module';
import { describeTree } from '../../helpers/tree.js';

register('./hooks.js', import.meta.url);
const { trap } = await import('./executor.js');
const { recover } = await import('#src/commit/journal/recover.js');
const { reverse } = await import('#src/commit/undo.js');
const { Sandbox } = await import('#src/sandbox/sandbox.js');
const { Store } = await import('#src/store/home.js');

const store = new Store();
const tree = () => describeTree(process.cwd(), {});
const kinds = new Set();

function noteKindsOfSteps() {
  for (const id of store.list('pending')) {
    const lines = readFileSync(store.at('pending', id, 'steps.jsonl'), 'utf8').split('\n');
    for (const line of lines.filter(Boolean)) kinds.add(JSON.parse(line)[0]);
  }
}

const WAYS = {
  interrupted: (controller) => controller.abort(),
  failed: () => {
    throw Object.assign(new Error('sabotage'), { code: 'EIO' });
  },
  killed: () => {
    noteKindsOfSteps();
    trap.isDead = true;
    throw new Error('killed');
  },
};

/** The operation that removes the source of the commit comes after the point of no return. */
const isAfterTheEnd = () =>
  store.list('pending').some((id) => {
    try {
      return readFileSync(store.at('pending', id, 'committed')).length > 0;
    } catch {
      return false;
    }
  });

/** Gives how many operations it was cut off at. At last, the action goes through. */
async function cutEverywhere(name, action) {
  const before = tree();
  for (let step = 1; ; step++) {
    for (const [way, cut] of Object.entries(WAYS)) {
      const controller = new AbortController();
      trap.left = step;
      trap.spring = () => isAfterTheEnd() || cut(controller);
      const error = await action({ signal: controller.signal }).then(
        () => undefined,
        (thrown) => thrown,
      );
      const wasSprung = trap.left <= 0;
      Object.assign(trap, { left: Infinity, isDead: false });
      if (!error) return step - 1;

      const where = `${name}, ${way} at ${step} (${error.message} ${JSON.stringify(error.problems)})`;
      const expected =
        way === 'killed' ? /so did rolling it back: killed/ : /was (interrupted and )?rolled back/;
      if (!wasSprung || !expected.test(error.message)) throw new Error(where, { cause: error });
      const stuck = await recover(store, {});
      try {
        deepStrictEqual(
          { stuck, rescued: store.list('rescued'), tree: tree() },
          { stuck: [], rescued: [], tree: before },
        );
      } catch (difference) {
        throw new Error(`${where}: ${difference.message}`);
      }
    }
  }
}

const sandbox = await Sandbox.open(store, 'box', process.cwd());
const old = tree();
const commitCuts = await cutEverywhere('commit', (options) => sandbox.commit(options));
const committed = tree();
const latest = { latestFrom: process.cwd() };
const cutsOf = (verb) => cutEverywhere(verb, (options) => reverse(store, verb, latest, options));
const undoCuts = await cutsOf('undo');
const undone = tree();
const redoCuts = await cutsOf('redo');
const redone = tree();
await reverse(store, 'undo', latest, {});
console.log(
  JSON.stringify({
    commitCuts,
    undoCuts,
    redoCuts,
    kinds: [...kinds].sort(),
    old,
    committed,
    undone,
    redone,
    undoneAgain: tree(),
  }),
);
