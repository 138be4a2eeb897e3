// What the tests with random file operations share.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { CLEAR } from './faithful.js';

export const settings = (runs) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? runs),
  endOnFailure: !process.env.SHRINK,
});

const player = fileURLToPath(new URL('./play.cjs', import.meta.url));
export const play = (operations) => [process.execPath, player, JSON.stringify(operations)];

export const operations = (names, path, minLength, maxLength) =>
  fc.array(fc.tuple(fc.constantFrom(...names), path, path, fc.nat(7)), {
    minLength,
    maxLength,
    size: 'max',
  });

/** Gives what the runs print and leave when they are real, and puts the start back. */
export function rehearse(f, start, commands, options = {}) {
  const reset = () => {
    f.sh(`${CLEAR}; chmod -R u+rwx "$WHATIF_HOME" 2> /dev/null || :; rm -rf "$WHATIF_HOME"`);
    f.exec(play(start));
  };
  reset();
  const outputs = commands.map((command) => f.exec(play(command)).stdout);
  const wanted = f.tree(f.project, options);
  reset();
  return { outputs, wanted, before: f.tree(f.project, { times: true }) };
}

export function undoAll(f, before) {
  for (
    let result;
    (result = f.whatif(['undo'])).status === 0 || assert.match(result.stderr, /no commit to undo/);
  );
  assert.deepEqual(f.tree(f.project, { times: true }), before);
}
