// Random file operations, played directly and in a clone. SEED and RUNS in the environment widen the search.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import tap from 'tap';
import { asUser, CLONE, needsPosix, playOn, withoutHelper } from '../backends/clone/machines.js';
import { CLEAR } from '../helpers/faithful.js';

const settings = {
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? 8),
  includeErrorInReport: true,
  endOnFailure: true,
};
const play = (list) => [
  process.execPath,
  fileURLToPath(new URL('../helpers/play.cjs', import.meta.url)),
  JSON.stringify(list),
];

// Few and shallow paths, so that most operations hit something.
const path = fc.constantFrom('a', 'b', 'c', 'd', 'e', 'd/a', 'd/b', 'd/e', 'd/e/a', 'e/a');
const operations = (names, minLength, maxLength) =>
  fc.array(fc.tuple(fc.constantFrom(...names), path, path, fc.nat(7)), {
    minLength,
    maxLength,
    size: 'max',
  });
const starts = operations(['write', 'write', 'write', 'symlink', 'chmod', 'link'], 6, 14).map(
  (list) => [['mkdir', 'd/e'], ...list],
);
const runs = fc.array(
  operations(
    [
      'write',
      'append',
      'open',
      'mkdir',
      'remove',
      'rename',
      'rename',
      'link',
      'link',
      'symlink',
      'chmod',
      'time',
    ],
    3,
    10,
  ),
  { minLength: 1, maxLength: 3 },
);

playOn(
  tap,
  [asUser, withoutHelper],
  needsPosix,
)('some runs, a commit and an undo', (t, f) => {
  const reset = (start) => {
    f.sh(`${CLEAR}; chmod -R u+rwx "$WHATIF_HOME" 2> /dev/null || :; rm -rf "$WHATIF_HOME"`);
    f.exec(play(start));
  };
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(starts, runs, (start, commands) => {
        reset(start);
        const outputs = commands.map((command) => f.exec(play(command)).stdout);
        const wanted = f.tree();
        reset(start);
        const before = f.tree();
        assert.deepEqual(
          commands.map((command) => f.must([...CLONE, '--name', 'box', ...play(command)]).stdout),
          outputs,
        );
        assert.deepEqual(f.tree(), before);
        f.must(['commit', 'box']);
        assert.deepEqual(f.tree(), wanted);
        f.whatif(['undo']);
        assert.deepEqual(f.tree(), before);
      }),
      settings,
    ),
  );
});
