// A plan only reads the host, so these need no sandbox.
import { realpathSync } from 'node:fs';
import tap from 'tap';
import { readStep } from '#src/commit/journal/format.js';
import { makePlan } from '#src/commit/plan/plan.js';
import { Sequence } from '#src/commit/plan/sequence.js';
import { added, deleted, DIRECTORY, emptyFile } from '../tree/stats.js';

const mine = { uid: process.getuid(), gid: process.getgid() };
const FILE = emptyFile(mine);
const FOLDER = { ...DIRECTORY, ...mine };

/** `changesAt` gets a function from a name to its path. Gives the steps, and the obstacles. */
async function plan(t, changesAt, context = () => ({})) {
  const top = realpathSync(t.testdir({ store: {}, project: { d: { x: '' }, f: '' } }));
  const at = (name) => `${top}/project/${name}`;
  const made = await makePlan(
    { directory: `${top}/store`, changes: changesAt(at), times: [] },
    {
      id: 'id',
      journal: `${top}/store/pending/id`,
      untouchable: [],
      remainder: [],

      isFresh: false,
      ...context(at),
    },
  );
  const sequence = new Sequence(made);
  for (const transfer of made.transfers) sequence.add(transfer);
  const { moves, alterations } = sequence.finish();
  const steps = [...moves.flatMap((round) => [...round.steps]), ...alterations];
  for (const step of steps)
    t.strictSame(readStep(JSON.parse(JSON.stringify(step))), step, 'it can be read back');
  return [
    ...steps.map(([kind, path]) => `${kind} ${path}`),
    ...made.problems.map(({ reason }) => reason),
  ].map((line) => line.replaceAll(at(''), ''));
}

tap.test('a removed tree and a new one each take one rename', async (t) => {
  const changes = (at) => [
    deleted(at('d'), FOLDER),
    deleted(at('d/x'), FILE),
    { ...added(at('n'), FOLDER), entries: 1 },
    added(at('n/y'), FILE),
  ];
  t.strictSame(await plan(t, changes), ['remove d', 'add n']);
});

tap.test(
  'a new directory that holds more than was chosen is filled, and then sealed',
  async (t) => {
    const changes = (at) => [{ ...added(at('n'), FOLDER), entries: 2 }, added(at('n/y'), FILE)];
    t.strictSame(await plan(t, changes), ['add n', 'add n/y', 'seal n']);
  },
);

tap.test('a file is exchanged, unless it must keep its inode', async (t) => {
  const edit = (path, more) => ({ ...added(path, FILE), kind: 'modified', before: FILE, ...more });
  t.strictSame(await plan(t, (at) => [edit(at('d/x'), { inPlace: true }), edit(at('f'))]), [
    'replace f',
    'overwrite d/x',
  ]);
});

tap.test('a directory that holds a hidden path cannot go', async (t) => {
  const steps = await plan(
    t,
    (at) => [deleted(at('d'), FOLDER)],
    (at) => ({ untouchable: [at('d/x')] }),
  );
  t.match(steps.at(-1), /it holds d\/x, which is hidden/);
});
