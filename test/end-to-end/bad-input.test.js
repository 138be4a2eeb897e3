import { readdirSync } from 'node:fs';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const RUN = ['touch', 'ran'];

const CASES = [
  [[], 2, /no command/],
  [['--dry', ...RUN], 2, /unknown option --dry\nDid you mean --dry-run/],
  [['-y', '-n', ...RUN], 2, /contradict/],
  [['-E', '[a', ...RUN], 2, /\[a/],
  [['--timeout', 'soon', ...RUN], 2, /takes a duration/],
  [['--name', '../x', ...RUN], 2, /cannot be a sandbox's name/],
  [['--hide', '.', ...RUN], 2, /cannot hide/],
  [['--share', 'missing', ...RUN], 2, /no such file/],
  [['-L', 'missing', ...RUN], 2, /no sandbox missing/],
  [['-N', 'missing', ...RUN], 125, /cannot use missing as a sandbox/],
  [['-N', 'full', ...RUN], 125, /holds files and is not a sandbox/],
  [['-t', 'missing/trace', ...RUN], 125, /cannot write the trace/],
  [['--user', 'root', ...RUN], 125, /needs root/],
  [['sudo', ...RUN], 125, /sudo whatif touch ran/],
  [['diff', 'a', 'b'], 2, /whatif -- diff a b/],
  [['commit', 'full'], 2, /full is not a sandbox/],
  [['discard', 'full'], 2, /full is not a sandbox/],
  [['commit'], 1, /no sandbox is kept from this directory/],
  [['undo', 'abc'], 1, /no commit abc/],
  [['redo', 'all'], 2, /To run the program redo: whatif -- redo all/],
];

test('one clear message, the right status, and the host untouched', (t, f) => {
  f.sh('mkdir full; touch full/precious');
  const before = f.tree();
  for (const [words, status, stderr] of CASES) {
    const result = f.whatif(words);
    t.matchStrict(result, { status, stderr, stdout: /^$/ }, words.join(' '));
    t.match(result.stderr, /^whatif: .*\n(.*\n){0,2}$/);
  }
  t.strictSame(f.tree(), before);
  t.strictSame(readdirSync(`${f.store}/sandboxes`), []);
});

test('a store that holds other files, or is from a later release, is left alone', (t, f) => {
  f.sh('mkdir ../other ../later; touch ../other/precious ../later/format-999');
  const before = f.tree(f.home);
  t.matchStrict(f.whatif(['gc', '--all'], { env: { WHATIF_HOME: '../other' } }), {
    status: 1,
    stderr: /holds other files/,
  });
  t.matchStrict(f.whatif(['-y', ...RUN], { env: { WHATIF_HOME: '../later' } }), {
    status: 125,
    stderr: /Update whatif/,
  });
  t.strictSame(f.tree(f.home), before);
});

test('a damaged sandbox is not committed, and can be discarded', (t, f) => {
  const box = f.keep('touch a b');
  f.sh(`truncate -s -20 ${box}/changes-*`);
  t.matchStrict(f.whatif(['commit', box]), { status: 1, stderr: /damaged/ });
  f.must(['discard', box]);
  t.notOk(f.exists('a') || f.exists(box));
});

test('a sandbox that was live during a crash of the machine needs --force', (t, f) => {
  const box = f.keep('touch a');
  f.sh(`sed -i 's/^{/{"unflushedBoot":"an earlier boot",/' ${box}/sandbox.json`);
  t.matchStrict(f.whatif(['commit', box]), { status: 1, stderr: /machine went down/ });
  f.must(['commit', '--force', box]);
});

for (const backend of ['overlay', 'clone']) {
  test(`a run on the ${backend} whose record a crash has emptied is named`, async (t, f) => {
    const line = 'touch a; echo ready; sleep 1000';
    const { child, printed, ended } = f.start(['--backend', backend, '--name', 'box', line]);
    await printed('ready');
    child.kill('SIGKILL');
    await ended;

    const box = `${f.store}/sandboxes/box`;
    f.sh(`: > ${box}/run-1/${backend}.json`);
    t.matchStrict(f.whatif(['commit', 'box']), {
      status: 1,
      stderr: /is damaged[^]*whatif discard/,
    });
    f.sh(`sed -i 's/"unflushedBoot":"/&earlier-/' ${box}/sandbox.json`);
    t.matchStrict(f.whatif(['commit', 'box']), {
      status: 1,
      stderr: /went down[^]*whatif discard/,
    });
    f.must(['discard', 'box']);
    t.notOk(f.exists('a') || f.exists(box));
  });
}

playAs(
  tap,
  [user],
  needsMounts,
)("a command that fills the store's disk can be discarded", async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs(`${f.top}/state`, ',size=2m'));
  t.matchStrict(f.whatif(['-y', 'cat /dev/zero > big']), {
    status: 125,
    stderr: /no space left[^]*whatif discard/,
  });
  f.must(['discard']);
  f.must(['-y', 'touch a']);
  t.strictSame(Object.keys(f.tree()), ['.', 'a']);
});
