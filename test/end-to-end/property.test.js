// Random file operations, played directly and through whatif. SEED and RUNS in the environment widen the search.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import tap from 'tap';
import { CLEAR } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { root } from '../helpers/users.js';

const test = playAs(tap);
const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 10) };

const player = fileURLToPath(new URL('../helpers/play.cjs', import.meta.url));
const play = (operations) => [process.execPath, player, JSON.stringify(operations)];

const path = fc
  .array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'));
const operations = (names, minLength, maxLength) =>
  fc.array(fc.tuple(fc.constantFrom(...names), path, path, fc.nat(7)), {
    minLength,
    maxLength,
    size: 'max',
  });
const CHANGES = [
  'write',
  'write',
  'append',
  'open',
  'mkdir',
  'remove',
  'remove',
  'rmdir',
  'rename',
  'rename',
  'rename',
  'symlink',
  'chmod',
  'time',
];

// Only root's overlays follow a write through a hard link.
const starts = (who) =>
  fc
    .tuple(
      operations(['mkdir'], 2, 6),
      operations(
        ['write', 'write', 'write', 'symlink', 'chmod', ...(who === root ? ['link'] : [])],
        4,
        14,
      ),
    )
    .map((parts) => parts.flat());
const runs = (who) => operations([...CHANGES, ...(who === root ? ['link'] : [])], 1, 12);

/** Gives what the runs print and leave when they are real, and puts the start back. */
function rehearse(f, start, commands) {
  const reset = () => {
    f.sh(`${CLEAR}; chmod -R u+rwx "$WHATIF_HOME" 2> /dev/null || :; rm -rf "$WHATIF_HOME"`);
    f.exec(play(start));
  };
  reset();
  const outputs = commands.map((command) => f.exec(play(command)).stdout);
  const wanted = f.tree();
  reset();
  return { outputs, wanted, before: f.tree(f.project, { times: true }) };
}

function undoAll(f, before) {
  for (
    let result;
    (result = f.whatif(['undo'])).status === 0 || assert.match(result.stderr, /no commit to undo/);
  );
  assert.deepEqual(f.tree(f.project, { times: true }), before);
}

test('one or two runs, a commit and an undo', (t, f) => {
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(
        starts(f.who),
        fc.array(runs(f.who), { minLength: 1, maxLength: 2 }),
        (start, commands) => {
          const { outputs, wanted, before } = rehearse(f, start, commands);
          assert.deepEqual(
            commands.map((command) => f.must(['--name', 'box', ...play(command)]).stdout),
            outputs,
          );
          assert.deepEqual(f.tree(f.project, { times: true }), before);
          f.must(['commit', 'box']);
          assert.deepEqual(f.tree(), wanted);
          undoAll(f, before);
        },
      ),
      { ...settings, includeErrorInReport: true },
    ),
  );
});

test('a run that commits at once, and an undo', (t, f) => {
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(starts(f.who), runs(f.who), (start, command) => {
        const { outputs, wanted, before } = rehearse(f, start, [command]);
        assert.equal(f.must(['-y', ...play(command)]).stdout, outputs[0]);
        assert.deepEqual(f.tree(), wanted);
        undoAll(f, before);
      }),
      { ...settings, includeErrorInReport: true },
    ),
  );
});

test('a commit in two parts gives the same as a whole one', (t, f) => {
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(
        starts(f.who),
        runs(f.who),
        fc.constantFrom('--only', '--ignore'),
        path,
        (start, command, filter, glob) => {
          const { wanted, before } = rehearse(f, start, [command]);
          f.must(['--name', 'box', ...play(command)]);
          f.must(['commit', 'box', filter, glob]);
          f.must(['commit', 'box']);
          assert.deepEqual(f.tree(), wanted);
          undoAll(f, before);
        },
      ),
      { ...settings, includeErrorInReport: true },
    ),
  );
});
