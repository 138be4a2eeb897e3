// What goes through a stream on disk comes out as it does from memory.
import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { during } from '../helpers/during.js';
import { assertScriptFaithful, CLEAR } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { isRoot, root, user } from '../helpers/users.js';

const command = fileURLToPath(new URL('../helpers/streaming-whatif.js', import.meta.url));

const test = (name, body, who) =>
  playAs(tap, who)(name, (t, f) => {
    const inMemory = f.whatif;
    f.whatif = (words, options) => f.exec([process.execPath, command, ...words], options);
    f.start = (words, options) => f.spawn([process.execPath, command, ...words], options);
    return body(t, f, inMemory);
  });

const FILL = 'fill() { mkdir -p $1; for n in 1 2 3 4 5 6; do echo $1 $2 $n >> $1/$n; done; }';
const START = `${FILL}; for d in edit gone gone/deep again modes lib; do fill $d old; done`;
/** Only root's tests can compare a file that its owner may not read. */
const MODE = isRoot ? 200 : 400;
const RUN = `${FILL}; fill edit; fill new; fill new/deep; echo x > new.txt; rm -r gone again
  fill again other; rm again/4; chmod 600 modes/*; chmod ${MODE} new/3`;

test('edits, new trees and removed ones are committed and undone', (t, f) =>
  assertScriptFaithful(t, f, START, RUN));

test('and so they are beside moves', (t, f) =>
  assertScriptFaithful(t, f, START, `${RUN}; mv lib src; fill src; mv edit/2 moved`));

test('the summary and the diff are the same, and a part can be committed', (t, f, inMemory) => {
  f.sh(`git init -q; ${START}; git add edit gone/2; echo again > .gitignore`);
  const box = f.keep(RUN);
  const json = ['summary', '--json', box];
  t.equal(f.must(json).stdout, inMemory(json).stdout);
  t.equal(f.must(['diff', box]).stdout, inMemory(['diff', box]).stdout);
  f.must(['commit', box, '--ignore', '5']);
  t.strictSame(
    f.summary(box).map((line) => line.split(' ')[0]),
    [
      'again/5',
      'edit/5',
      'gone',
      'gone/5',
      'gone/deep',
      'gone/deep/5',
      'modes/5',
      'new/5',
      'new/deep/5',
    ],
  );
  f.must(['commit', box]);
  t.equal(f.sh('echo *; cat new/5'), 'again edit lib modes new new.txt\nnew 5\n');
});

test('exports, named paths and a check are the same', (t, f, inMemory) => {
  f.sh(`git init -q; ${START}`);
  const run = `${RUN}; mv lib/2 moved; touch -d 2001-01-01 new/1; touch ../outside`;
  const box = f.keep(run);
  // The paths that a script looks for first are only samples.
  const told = ({ status, stdout, stderr }) => [status, stdout.replace(/^need .*\n/gm, ''), stderr];
  for (const words of [
    ['export', box, '--format', 'patch'],
    ['export', box, '--format', 'script'],
    ['diff', box, '--', 'lib/2', 'again/5'],
    ['check', '--allow', '1', '--max-impact', 'low', '--expect', '5', '--', run],
  ]) {
    const result = told(f.whatif(words));
    t.ok(result[1].length > 100, words.join(' '));
    t.strictSame(result, told(inMemory(words)));
  }
  const [streamed, held] = [f.whatif, inMemory].map((whatif) => {
    whatif(['export', box, '--format', 'tar', '-o', '../tar', '--', 'new', 'new.txt', 'gone/deep']);
    return f.sh('tar -tf ../tar');
  });
  t.match(streamed, /\.wh\.deep\n.*new\/deep\/6\n.*new\.txt\n$/s);
  t.equal(streamed, held);
});

test("the host's work is found, during the run and after it", async (t, f) => {
  f.sh(START);
  await during(f, ['--name', 'box'], RUN, 'echo host >> edit/4', ':');
  f.sh('echo host >> gone/deep/5; echo host > gone/deep/mine');
  const { conflicts } = JSON.parse(f.whatif(['commit', '--dry-run', '--json', 'box']).stdout);
  t.strictSame(conflicts, [
    { path: f.path('edit/4'), reason: 'changed on the host during the run' },
    { path: f.path('gone/deep/5'), reason: 'changed on the host' },
    {
      path: f.path('gone/deep/mine'),
      reason: 'created on the host, in a directory that would be removed',
    },
  ]);
  const before = f.tree();
  f.must(['commit', '--force', 'box']);
  t.notOk(f.exists('gone'));
  f.must(['undo']);
  t.strictSame(f.tree(), before);
});

/** Each start of this command takes long, so the rest is played by one user. */
const testOnce = (name, body) => test(name, body, [isRoot ? root : user]);

testOnce('further runs, a rewind, a discard and layers give what the real runs do', (t, f) => {
  const more = `${FILL}; fill new; fill late; rm new/deep/[12] edit/[56]; mv lib src; fill lib`;
  f.sh(START);
  f.must(['--name', 'box', RUN]);
  f.must(['--name', 'box', `${more}; fill junk`]);
  f.must(['--name', 'box', 'rm -r new src; chmod 644 modes/*']);
  f.must(['commit', 'box', '--only', 'modes/', '--only', 'late/']);
  f.must(['rewind', 'box', '--to', '2']);
  f.must(['discard', 'box', '--', 'junk']);
  f.must(['-y', '-L', 'box', 'true']);
  const committed = f.tree();
  f.sh(`${CLEAR}; ${START}; ${RUN}; ${more}`);
  t.strictSame(committed, f.tree());
});

testOnce('a merge, the listing of a rename and the reports of a check', (t, f, inMemory) => {
  f.sh(`${START}; seq 9 > edit/3`);
  const run = `${FILL}; fill edit; mv lib old; fill lib; rm old/2`;
  const box = f.keep(run);
  const check = ['check', '--idempotent', '--snapshot', '../snapshot', '--max-impact', 'low'];
  f.must(['check', '--snapshot', '../snapshot', '--update', `${FILL}; fill edit; fill other`]);
  for (const words of [
    ['summary', '--json', box],
    [...check, '--json', run],
  ]) {
    const { stdout } = f.whatif(words);
    t.match(
      JSON.parse(stdout)
        .changes.map(({ path }) => path)
        .join(' '),
      /old\/5/,
    );
    t.equal(stdout, inMemory(words).stdout);
  }
  f.sh('sed -i 1s/1/host/ edit/3');
  f.must(['commit', '--merge', box]);
  t.equal(f.sh('echo $(cat edit/3 edit/4)'), 'host 2 3 4 5 6 7 8 9 edit 3 edit old 4 edit 4\n');
});
