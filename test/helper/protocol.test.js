// The real helper, through its client.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdtempSync, openSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tap from 'tap';
import { askEach, removeTree, walk } from '#src/base/fs/batch.js';
import { FileServer } from '#src/base/helper/file-server.js';
import { findHelper } from '#src/base/helper/locate.js';
import { probePaths } from '#src/base/helper/spawn.js';
import { HelperSession } from '#src/base/helper/session.js';
import { encodeRecords } from '#src/base/helper/wire.js';
import { needsLinux } from '../helpers/users.js';

const helper = findHelper();

function test(name, body) {
  tap.test(name, { skip: needsLinux() }, async (t) => {
    const top = realpathSync(mkdtempSync(join(tmpdir(), 'whatif-test-')));
    t.teardown(() => removeTree(top));
    await body(t, top);
  });
}

test('a malformed operation is refused, and not carried out', async (t, top) => {
  const path = join(top, 'made');
  for (const [operation, message] of [
    [['mkdir', path, 0o755], /too many fields mkdir/],
    [['move', path], /too few fields move/],
    [['chown', top, 'root', 0], /not a number uid/],
    [['sing', path], /unknown operation sing/],
  ]) {
    await t.rejects(
      new FileServer(helper).run([operation], () => {}),
      { message },
    );
  }
  t.notOk(existsSync(path));
});

test('a helper of another version does nothing, and is named', async (t, top) => {
  const input = encodeRecords([['mkdir', join(top, 'made')]]);
  for (const words of [['files'], ['--protocol=1', 'files']]) {
    t.equal(spawnSync(helper, words, { input }).status, 2);
  }
  t.notOk(existsSync(join(top, 'made')));

  const stale = join(top, 'stale');
  writeFileSync(stale, `#!/bin/sh\nshift; exec '${helper}' --protocol=1 "$@"\n`, { mode: 0o755 });
  const error = { message: /stale belongs to another version/, hint: /node .*native\/build\.mjs/ };
  await t.rejects(
    new FileServer(stale).run([['stat', top]], () => {}),
    error,
  );
  await t.rejects(probePaths(stale, [top]), error);
  const session = new HelperSession(stale, 'fence', ['ignore', 'ignore', 'ignore'], () => {});
  t.matchStrict(await session.until('abilities'), { kind: 'wrong-version', error });
});

test('a tree is walked to a stated depth, and removed at any', async (t, top) => {
  const nest = `for (let i = 0; i < 2100; i++) { fs.mkdirSync('dd'); process.chdir('dd') }
    fs.mkdirSync('side/dir', { recursive: true }); fs.chmodSync('side', 0)`;
  execFileSync(process.execPath, ['-e', nest], { cwd: top });
  await t.rejects(
    walk([top], {}, () => {}),
    { message: /nested more than 2,000 deep/ },
  );
  await removeTree(join(top, 'dd'));
  t.notOk(existsSync(join(top, 'dd')));
});

test('a locked file counts as one with writers', async (t, top) => {
  const paths = [join(top, 'free'), join(top, 'locked')];
  for (const path of paths) writeFileSync(path, '');
  const holder = spawn('sh', ['-c', 'exec 5< locked; flock -s 5; echo; read line'], { cwd: top });
  await once(holder.stdout, 'data');
  const answers = await answersTo(paths.map((path) => ['writers', path]));
  holder.stdin.end();
  t.strictSame(answers, [false, true]);
});

async function answersTo(questions) {
  const answers = [];
  await askEach(
    questions,
    (question) => question,
    (_, answer) => answers.push(answer),
  );
  return answers;
}

test('a file is intact until something touches it, or opens it to write', async (t, top) => {
  const paths = ['quiet', 'touched', 'open'].map((name) => join(top, name));
  for (const path of paths) writeFileSync(path, 'old');
  const stats = await answersTo(paths.map((path) => ['stat', path]));
  // As if its ctime had moved since.
  stats[1].ctime -= 1;
  const fd = openSync(paths[2], 'r+');
  t.teardown(() => closeSync(fd));
  const questions = stats.map(({ ino, size, mtime, mtimeNs, ctime, ctimeNs }, index) => [
    'intact',
    paths[index],
    ...[ino, size, mtime, mtimeNs, ctime, ctimeNs],
  ]);
  t.strictSame(await answersTo(questions), [true, false, false]);
});

test('a file is extended if it keeps every byte, and has more', async (t, top) => {
  const old = 'x'.repeat(300_000);
  const versions = [`${old}y`, old, old.slice(1), `${old.slice(1)}yy`];
  writeFileSync(join(top, 'old'), old);
  versions.forEach((content, index) => writeFileSync(join(top, `${index}`), content));
  const questions = versions.map((_, index) => [
    'extended',
    join(top, 'old'),
    join(top, `${index}`),
  ]);
  t.strictSame(await answersTo(questions), [true, false, false, false]);
});
