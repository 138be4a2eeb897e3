// Random work on the host, interleaved with a run, its commit and its undo. SEED and RUNS widen the search.
import fc from 'fast-check';
import tap from 'tap';
import { during } from '../helpers/during.js';
import { playAs } from '../helpers/fixture.js';
import { root, user } from '../helpers/users.js';

const SEED = Number(process.env.SEED ?? 12);
const RUNS = Number(process.env.RUNS ?? 8);

/** Shell lines on two files and two directories. `mark` is text that nobody else writes. */
const OPERATIONS = [
  ({ file, mark }) => `echo ${mark} >> ${file}`,
  ({ file, mark }) => `echo ${mark} > ${file}.tmp; mv ${file}.tmp ${file}`,
  ({ file, mark }) => `mv ${file} ${file}~; echo ${mark} > ${file}`,
  ({ file, mark }) =>
    `cp -p ${file} ${file}.t; echo ${mark} > ${file}; touch -r ${file}.t ${file}; rm ${file}.t`,
  ({ file }) => `kept=$(cat ${file})`,
  ({ file }) => `echo "$kept formatted" > ${file}`,
  ({ file }) => `rm ${file}`,
  ({ file }) => `chmod 600 ${file}`,
  ({ file, otherFile }) => `mv ${file} ${otherFile}`,
  ({ directory }) => `rm -r ${directory}`,
  ({ directory }) => `chmod 700 ${directory}`,
  ({ directory, otherDirectory }) => `mv ${directory} ${otherDirectory}`,
  ({ directory, mark }) => `mkdir -p ${directory}/new; echo ${mark} > ${directory}/new/f`,
  ({ directory, otherDirectory }) =>
    `mv ${directory} ${directory}.t; mv ${otherDirectory} ${directory}; mv ${directory}.t ${otherDirectory}`,
];

/** Each side has its own names in the same directories. */
const namesOf = (side) => ({
  files: [`${side}1`, `both/${side}2`, `${side}-d/f`, `both/deep/${side}-e/f`],
  directories: [`${side}-d`, `both/deep/${side}-e`],
});

const START = ['x', 'y']
  .map(namesOf)
  .map(
    ({ files, directories }) =>
      `mkdir -p ${directories.join(' ')}; for f in ${files.join(' ')}; do echo start-text > $f; done`,
  )
  .join('; ');

const steps = fc.array(fc.tuple(fc.nat(OPERATIONS.length - 1), fc.nat(3), fc.nat(3)), {
  maxLength: 3,
});
const story = fc.record({
  isApart: fc.boolean(),
  first: steps,
  second: steps,
  duringRun: steps,
  beforeCommit: steps,
  beforeUndo: steps,
});

let marks = 0;

function script(list, who, side) {
  const { files, directories } = namesOf(side);
  const lines = list.map(([operation, a, b]) =>
    OPERATIONS[operation]({
      file: files[a],
      otherFile: files[b],
      directory: directories[a % 2],
      otherDirectory: directories[(a + 1) % 2],
      // As long as the text at the start, so that a size tells nothing.
      mark: `${who}-${String(marks++).padStart(5, '0')}`,
    }),
  );
  return `{ set +e; ${[...lines, ':'].join('; ')}; } 2> /dev/null`;
}

const hostMarks = (f) =>
  [...new Set(f.sh('grep -rhoE "HOST-[0-9]+" . || :').split('\n'))].filter(Boolean);

/** Runs whatif, and asserts that all that the host wrote is still in place. */
function keepingHostWork(t, f, words, story) {
  const before = hostMarks(f);
  const result = f.whatif(words);
  const after = hostMarks(f);
  t.strictSame(
    before.filter((mark) => !after.includes(mark)),
    [],
    `${words[0]} loses nothing in ${story}`,
  );
  return result;
}

for (const [backend, who] of [
  ['overlay', root],
  ['overlay', user],
  ['clone', user],
]) {
  playAs(tap, [who])(
    `on the ${backend}, nothing that the host wrote is lost, and work apart never conflicts`,
    async (t, f) => {
      const outcomes = new Set();
      for (const [index, { isApart, ...parts }] of fc
        .sample(story, { seed: SEED + who.uid + backend.length, numRuns: RUNS })
        .entries()) {
        const box = `box${index}`;
        const [first, second] = [parts.first, parts.second].map((list) =>
          script(list, 'BOXD', 'x'),
        );
        const onHost = (list) => script(list, 'HOST', isApart ? 'y' : 'x');
        const host = [parts.duringRun, parts.beforeCommit, parts.beforeUndo].map(onHost);
        const told = JSON.stringify({ first, second, host });
        f.sh(`find . -mindepth 1 -delete; ${START}`);

        await during(
          f,
          ['--name', box, '--backend', backend],
          first,
          host[0],
          `${second}; touch x-done`,
        );
        f.sh(host[1]);
        const commit = keepingHostWork(t, f, ['commit', box], told);
        outcomes.add(commit.status);
        if (isApart) t.equal(commit.status, 0, `${commit.stderr} in ${told}`);
        if (commit.status === 0) {
          f.sh(host[2]);
          const undo = keepingHostWork(t, f, ['undo'], told);
          if (isApart) t.equal(undo.status, 0, `${undo.stderr} in ${told}`);
          continue;
        }
        t.match(commit.stderr, /on the host/, told);
        const before = f.tree();
        if (f.whatif(['commit', '--force', box]).status === 0) f.must(['undo']);
        t.strictSame(f.tree(), before, `what --force overwrote comes back in ${told}`);
      }
      t.strictSame([...outcomes].sort(), [0, 1], 'some stories conflict, and some do not');
    },
  );
}
