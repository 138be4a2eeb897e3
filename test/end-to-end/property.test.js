// Random file operations, played directly and through whatif. SEED and RUNS in the environment widen the search,
// and SHRINK=1 spends some minutes on making a failing case small.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { operations, play, rehearse, settings, undoAll } from '../helpers/random.js';
import { root } from '../helpers/users.js';

const test = playAs(tap);

const anyPath = fc
  .array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'));

/** Trees of any shape, in which most operations fail or meet a directory. */
const TREES = {
  path: anyPath,
  start: fc
    .tuple(
      operations(['mkdir'], anyPath, 2, 6),
      operations(['write', 'write', 'write', 'symlink', 'chmod', 'link'], anyPath, 4, 14),
    )
    .map((parts) => parts.flat()),
  run: operations(
    'write write append open mkdir remove remove rmdir rename rename rename symlink chmod time link'.split(
      ' ',
    ),
    anyPath,
    1,
    12,
  ),
};

const FILES = ['a', 'b', 'c', 'd/a', 'd/b', 'e/a'];
const file = fc.constantFrom(...FILES);
const renameOfDirectory = fc.constantFrom(['rename', 'd', 'f'], ['rename', 'f', 'd']);

/** A few files, many of them equal or linked, so that nearly every operation concerns a link. */
const LINKS = {
  path: fc.constantFrom(...FILES, 'd', 'f'),
  start: operations(['relink', 'relink', 'relink', 'copy', 'remove'], file, 2, 5).map((rest) => [
    ['mkdir', 'd'],
    ['mkdir', 'e'],
    ...FILES.map((path, index) => ['write', path, '', index % 2]),
    ...rest,
  ]),
  run: fc
    .tuple(
      operations(
        'relink relink relink copy copy move move remove append chmod open show'.split(' '),
        fc.constantFrom(...FILES, ...FILES, 'g', 'f/a'),
        1,
        5,
      ),
      fc.array(renameOfDirectory, { maxLength: 1 }),
      fc.nat(5),
    )
    .map(([steps, renames, at]) => steps.toSpliced(at, 0, ...renames)),
};

/** Thrown where whatif has said that its result is not the real one. */
class Disturbed extends Error {}

/** Runs in the sandbox "box". Only a user's overlay may fail to follow a hard link. */
function runIn(f, backend, command, output, flags = ['--name', 'box']) {
  const result = f.whatif(['--backend', backend, ...flags, ...play(command)]);
  const mayBeDisturbed = backend === 'overlay' && f.who !== root;
  if (mayBeDisturbed && /other hard links/.test(result.stderr)) throw new Disturbed();
  assert.doesNotMatch(result.stderr, /hard links/);
  assert.equal(result.status, 0, result.stderr);
  if (output !== undefined) assert.equal(result.stdout, output);
}

/** `body` gets the fixture, the backend, the start, and what `more` draws from the kind of tree. */
function property(name, more, body) {
  const cases = fc
    .constantFrom(LINKS, LINKS, TREES)
    .chain((kind) =>
      fc.tuple(fc.constantFrom('overlay', 'overlay', 'clone'), kind.start, ...more(kind)),
    );
  test(name, (t, f) => {
    const holds = (drawn) => {
      try {
        body(f, ...drawn);
      } catch (error) {
        if (!(error instanceof Disturbed)) throw error;
      }
    };
    t.doesNotThrow(() =>
      fc.assert(fc.property(cases, holds), { ...settings(7), includeErrorInReport: true }),
    );
  });
}

const filter = fc.constantFrom('--only', '--ignore');

property(
  'several runs, a commit and an undo',
  ({ run }) => [fc.array(run, { minLength: 1, maxLength: 3 })],
  (f, backend, start, commands) => {
    const { outputs, wanted, before } = rehearse(f, start, commands);
    commands.forEach((command, index) => runIn(f, backend, command, outputs[index]));
    assert.deepEqual(f.tree(f.project, { times: true }), before);
    f.must(['commit', 'box']);
    assert.deepEqual(f.tree(), wanted);
    undoAll(f, before);
  },
);

property(
  'a run that commits at once, and an undo',
  ({ run }) => [run],
  (f, backend, start, command) => {
    const { outputs, wanted, before } = rehearse(f, start, [command]);
    runIn(f, backend, command, outputs[0], ['-y']);
    assert.deepEqual(f.tree(), wanted);
    undoAll(f, before);
  },
);

property(
  'a commit in two parts, perhaps with a run between, gives the same as a whole one',
  ({ run, path }) => [fc.array(run, { minLength: 1, maxLength: 2 }), filter, path],
  (f, backend, start, commands, option, glob) => {
    const { outputs, wanted, before } = rehearse(f, start, commands);
    runIn(f, backend, commands[0], outputs[0]);
    f.must(['commit', 'box', option, glob]);
    if (commands[1]) runIn(f, backend, commands[1], outputs[1]);
    f.must(['commit', 'box']);
    assert.deepEqual(f.tree(), wanted);
    undoAll(f, before);
  },
);

property(
  'a rewind takes a run back, and the next goes on from there',
  ({ run }) => [run, run, run],
  (f, backend, start, first, regretted, last) => {
    const { outputs, wanted, before } = rehearse(f, start, [first, last]);
    runIn(f, backend, first, outputs[0]);
    f.must(['checkpoint', 'box']);
    runIn(f, backend, regretted);
    f.must(['rewind', 'box', '--to', '1']);
    runIn(f, backend, last, outputs[1]);
    f.must(['commit', 'box']);
    assert.deepEqual(f.tree(), wanted);
    undoAll(f, before);
  },
);
