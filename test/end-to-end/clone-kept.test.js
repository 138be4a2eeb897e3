// A kept clone is reused, and no run sees anything stale. SEED and RUNS widen the random search.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import tap from 'tap';
import { canKeep } from '#src/backends/clone/kept/trust.js';
import { asRoot, asUser, CLONE, playOn, withoutHelper } from '../backends/clone/machines.js';
import { until } from '../helpers/fixture.js';
import { privateMounts } from '../helpers/mounts.js';
import { needsLinux, needsProgram } from '../helpers/users.js';

const unsuited = () =>
  needsLinux() || (!canKeep(tmpdir(), [], tmpdir()) && 'no clone is kept on this filesystem');
const test = playOn(tap, [asUser], unsuited);
const testBoth = playOn(tap, [asUser, withoutHelper], unsuited);

// All that a command can see of a tree. An inode is shown as its first name.
const LOOK = `find . \\( -type d -printf '%p d %m %Ts %i\\n' \\) -o -printf '%p %y %m %Ts %l %i\\n' |
  sort | awk '!($NF in first) { first[$NF] = $1 } { $NF = first[$NF]; print }'
  find . -type f -exec cksum {} + | sort | cksum`;
const run = (f, script, ...flags) => f.must([...CLONE, ...flags, 'sh', '-c', script]).stdout;
const tryOut = (f, script) => run(f, `${script}; echo end`, '--dry-run').split('end\n')[0];
const kept = (f) => readdirSync(join(f.store, 'clones')).map((id) => join(f.store, 'clones', id));
/** Tells one copy from another, even where an inode number is used again. */
const identity = (f, name) => tryOut(f, `stat -c '%i %z' ${name}`);

/** A file that was changed a moment before a run is copied again by the next one. */
async function settle(f, name) {
  const changed = statSync(f.path(name)).ctimeMs;
  await until(() => Date.now() > changed + 100);
}

test('a large tree, whose listings are packed, is reused file by file', async (t, f) => {
  f.sh('for d in a b c d e f; do mkdir $d; for n in 1 2 3 4; do echo old > $d/$n; done; done');
  await settle(f, 'f/4');
  const command = fileURLToPath(new URL('../helpers/streaming-whatif.js', import.meta.url));
  const tryPacked = (script) =>
    f.exec([process.execPath, command, ...CLONE, '--dry-run', `${script}; echo end`]).stdout;
  const STAMPS = "stat -c '%i %z' a/1 c/1 f/4";
  const [first] = tryPacked(`${STAMPS}; for d in *; do echo own > $d/2; done`).split('end\n');
  f.sh('for d in *; do echo new > $d/3; done');
  const [second] = tryPacked(`${STAMPS}; cat a/2 f/2 a/3 f/3`).split('end\n');
  t.match(first, /^(\d+ .+\n){3}$/);
  t.equal(second, `${first}old\nold\nnew\nnew\n`);
});

testBoth('only what has changed is copied again', async (t, f) => {
  f.sh('mkdir d; echo a > d/a; ln d/a twin; echo b > d/b; touch -t 200101010000 d/b');
  await settle(f, 'd/b');
  const first = identity(f, 'd/a');
  run(f, 'echo sandbox > d/new; echo edited > d/b', '--name', 'box');
  f.sh('echo B > d/b; touch -t 200101010000 d/b');
  t.equal(tryOut(f, "stat -c '%i %z' d/a; cat d/*"), `${first}a\nB\n`);
  t.strictSame(f.summary('box'), ['d/b (modified)', 'd/new (added)']);
});

test('kept clones are listed, and go with gc or with their directory', (t, f) => {
  const listed = () => JSON.parse(f.must(['list', '--json']).stdout).clones.map((c) => c.scope);
  f.sh('mkdir ../other; echo a > a');
  f.must([...CLONE, 'true'], { cwd: join(f.home, 'other') });
  f.sh('rmdir ../other');
  tryOut(f, 'true');
  t.match(f.must(['list']).stdout, /^CLONE .*\n\w{8} .* ~.project\n$/);
  f.must(['gc', '--older-than', '1d']);
  t.match(f.must(['gc', '--dry-run']).stdout, 'remove the kept clone of');
  t.strictSame(listed(), [f.project]);
  t.match(f.must(['gc']).stderr, '1 kept clone');
  t.strictSame(kept(f), []);
});

const PLAYER = fileURLToPath(new URL('../helpers/play.cjs', import.meta.url));
const play = (list) => `'${process.execPath}' '${PLAYER}' '${JSON.stringify(list)}' > /dev/null`;
const path = fc.constantFrom('a', 'b', 'c', 'd', 'e', 'd/a', 'd/b', 'd/e', 'd/e/a', 'e/a');
const action = fc.constantFrom(
  ...['write', 'write', 'append', 'mkdir', 'remove', 'rename', 'rename'],
  ...['link', 'link', 'symlink', 'chmod', 'time'],
);
const operations = fc.array(fc.tuple(action, path, path, fc.nat(7)), { maxLength: 6, size: 'max' });
const fate = fc.constantFrom('--dry-run', '-n', '-y');

testBoth('after any changes on the host and in the clone, a run sees the host', (t, f, machine) => {
  // With so many files, the helper compares sums instead of listing.
  const files = machine === asUser ? 1000 : 0;
  f.sh(`mkdir -p many d/e e; (cd many; seq ${files} | xargs -r touch)
    for name in a b d/a d/e/a e/a; do echo text 0 > $name; done; ln a d/b`);
  // Each round goes on from the last, so that the clone gets a history.
  const round = (onHost, inClone, flag) => {
    const wanted = f.sh(`${play(onHost)}; ${LOOK}`);
    const output = run(f, `${LOOK}; echo end; ${play(inClone)}`, flag);
    assert.equal(output.split('end\n')[0], wanted);
  };
  const settings = {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? (files > 0 ? 8 : 3)),
    includeErrorInReport: true,
    endOnFailure: true,
  };
  t.doesNotThrow(() => fc.assert(fc.property(operations, operations, fate, round), settings));
});

// With so many files, a tree in which nothing has moved is passed over whole.
const LARGE = 'mkdir -p d/many d/e; (cd d/many; seq 1000 | xargs touch); echo a > d/e/a';

test('what one run hides, the next sees, and the other way round', async (t, f) => {
  f.sh(LARGE);
  await settle(f, 'd/e/a');
  const look = (...flags) => run(f, 'cat d/e/a 2> /dev/null; ls d/many | wc -l', ...flags).trim();
  for (const hidden of ['d/e', 'd/e/a']) {
    t.equal(look('-y'), 'a\n1000');
    t.equal(look('-y', '--hide', hidden), '1000');
  }
  t.equal(look('-y'), 'a\n1000');
});

test('earlier runs stay in a large clone, and out of the kept one', async (t, f) => {
  f.sh(LARGE);
  await settle(f, 'd/e/a');
  const before = f.sh(LOOK);
  tryOut(f, 'true');
  for (const line of ['rm d/many/7; chmod 600 d/many/8', 'mv d/e moved', 'true'])
    run(f, line, '--name', 'box');
  t.strictSame(f.summary('box'), [
    'd/many/7 (deleted)',
    'd/many/8 (metadata: mode 644 -> 600)',
    'moved (renamed from d/e)',
  ]);
  t.equal(tryOut(f, LOOK), before);
});

test('neither a sandbox nor the host shares an inode with the kept clone', async (t, f) => {
  f.sh('mkdir d; echo a > a; echo b > b; ln b d/twin');
  await settle(f, 'b');
  run(f, 'ln a new; echo more >> a; mv d/twin moved; echo c > c', '--name', 'box');
  t.equal(f.sh(`find '${kept(f)[0]}' -type f -links +1`), '');
  tryOut(f, 'for name in *; do echo spoilt >> $name; done');
  f.must(['commit', 'box']);
  t.equal(f.sh('cat new moved c; stat -c %h a c'), 'a\nmore\nb\nc\n2\n1\n');
});

test('a kept clone that was written to, damaged, or made before a restart is not believed', async (t, f) => {
  f.sh('echo a > a; echo b > b');
  await settle(f, 'b');
  tryOut(f, 'true');
  f.sh(`cd '${kept(f)[0]}/tree'; echo A > a; touch -r '${f.path('a')}' a; touch late`);
  t.equal(tryOut(f, 'ls; cat a'), 'a\nb\na\n');

  const spoilers = {
    'manifest.jsonl': (text) => text.slice(0, -9),
    'kept.json': (text) => JSON.stringify({ ...JSON.parse(text), conditions: 'another boot' }),
  };
  let before = identity(f, 'b');
  for (const [name, spoil] of Object.entries(spoilers)) {
    const file = join(kept(f)[0], name);
    writeFileSync(file, spoil(readFileSync(file, 'utf8')));
    const after = identity(f, 'b');
    t.not(after, before, name);
    before = after;
  }
});

test('runs at the same time, and a killed one, each have a clone of their own', async (t, f) => {
  f.sh('echo a > a');
  tryOut(f, 'true');
  const slow = f.start([...CLONE, '--name', 'box', 'echo slow > a; echo ready; read line']);
  await slow.printed('ready');
  t.equal(tryOut(f, 'cat a; rm a'), 'a\n');
  process.kill(-slow.child.pid, 'SIGKILL');
  await slow.ended;
  t.equal(tryOut(f, 'cat a'), 'a\n');
  f.must(['commit', 'box']);
  t.strictSame([f.read('a'), kept(f).length], ['slow\n', 1]);
});

// Kills whatif just after it has renamed something to a path that matches $KILL_AT.
const KILLER = `const fs = require('fs'), { renameSync } = fs;
fs.renameSync = (from, to) => {
  renameSync(from, to);
  if (RegExp(process.env.KILL_AT).test(to)) process.kill(process.pid, 'SIGKILL');
};`;

test('a whatif that is killed after the command loses nothing', (t, f) => {
  const killer = join(f.home, 'killer.cjs');
  writeFileSync(killer, KILLER);
  for (const KILL_AT of ['rewrites/work.json$', 'kept-\\w+/tree$', 'clones/\\w+$']) {
    f.sh('rm -rf d; echo old > a; touch b');
    const env = { KILL_AT, NODE_OPTIONS: `--require=${killer}` };
    const script = 'pwd > a; rm b; mkdir d; ln -s "$PWD/a" d/link';
    t.equal(f.whatif([...CLONE, '--name', 'box', script], { env }).signal, 'SIGKILL', KILL_AT);
    f.must(['commit', 'box']);
    t.equal(f.sh('ls; cat d/link'), `a\nd\n${f.project}\n`);
  }
});

test(
  'a write through a mapping, which leaves the ctime alone, is seen',
  async (t, f) => {
    f.sh('echo 0 > a');
    const script = `import mmap
file = open('a', 'r+b'); memory = mmap.mmap(file.fileno(), 0)
for digit in '12': memory[0] = ord(digit); print('wrote', digit, flush=True); input()`;
    const writer = f.spawn(['python3', '-c', script]);
    await writer.printed('wrote 1');
    await settle(f, 'a');
    t.equal(tryOut(f, 'cat a'), '1\n');
    writer.child.stdin.write('\n');
    await writer.printed('wrote 2');
    t.equal(tryOut(f, 'cat a'), '2\n');
    writer.child.stdin.end('\n');
    await writer.ended;
  },
  needsProgram('python3'),
);

playOn(tap, [asRoot], unsuited)(
  'an edit in the same second is seen, on a filesystem that keeps whole seconds',
  async (t, f) => {
    await privateMounts(t, f);
    f.asRoot('truncate -s 4M ../disk; mkfs.ext2 -q -I 128 ../disk; mount -o loop ../disk "$PWD"');
    // Of several rounds that take a part of a second each, some fall into one second.
    for (const digit of '1234') {
      f.sh(`echo ${digit} > a`);
      t.equal(tryOut(f, 'cat a'), `${digit}\n`);
    }
    t.equal(kept(f).length, 1);
  },
  needsProgram('mkfs.ext2'),
);
