// The executor for machines with no helper must do what operations.ts says, and what the helper
// does.
import fs from 'node:fs';
import tap from 'tap';
import { errnoInfo } from '#src/base/errors.js';
import { findHelper } from '#src/base/helper/locate.js';
import { nativeExecutor } from '#src/base/fs/native-executor.js';
import { portableExecutor } from '#src/base/fs/portable/executor.js';
import { darwin } from '#src/base/platform/darwin.js';
import { linux } from '#src/base/platform/linux.js';
import { Fixture } from '../../helpers/fixture.js';

const executors = {
  portable: portableExecutor,
  ...(findHelper() && { native: nativeExecutor(findHelper()) }),
};
const posixOnly = process.platform === 'win32' && 'needs POSIX files';

function test(name, body, skip = false) {
  for (const [kind, executor] of Object.entries(executors)) {
    tap.test(`${name}, ${kind}`, { skip }, async (t) => {
      const f = new Fixture(t);
      fs.mkdirSync(f.path('d'));
      for (const file of ['a', 'b', 'd/c']) fs.writeFileSync(f.path(file), file);
      const stat = async (path) => (await executor.ask([['stat', f.path(path)]]))[0];
      await body(t, f, {
        executor,
        stat,
        perform: (...operations) => executor.perform(operations),
        at: f.path,
      });
    });
  }
}

test('nothing is replaced by a move or a copy', async (t, f, { perform, at }) => {
  for (const name of ['move', 'copy', 'link'])
    await t.rejects(perform([name, at('a'), at('b')]), {
      code: 'EEXIST',
      path: at('a'),
      dest: at('b'),
    });
  fs.writeFileSync(at('d/b'), 'kept');
  await t.rejects(perform(['copy', at('a'), at('d/a')], ['copy', at('b'), at('d/b')]), {
    code: 'EEXIST',
    dest: at('d/b'),
  });
  t.strictSame(['b', 'd/a', 'd/b'].map(f.read), ['b', 'a', 'kept']);
});

test('an exchange swaps any two, and leaves nothing else', async (t, f, { perform, at }) => {
  await perform(
    ['exchange', at('a'), at('b')],
    ['exchange', at('a'), at('d')],
    ['link', at('b'), at('e')],
    ['exchange', at('b'), at('e')],
    ['exchange', at('a'), at('e')],
  );
  t.strictSame(['a', 'b', 'd', 'e/c'].map(f.read), ['a', 'a', 'b', 'd/c']);
  t.strictSame(fs.readdirSync(f.project).sort(), ['a', 'b', 'd', 'e']);
});

test('a failure ends the batch, unless it is optional or a condition', async (t, f, {
  perform,
  stat,
  at,
}) => {
  const { ino, size, mtime, mtimeNs } = await stat('a');
  await perform(
    ['?rmdir', at('none')],
    ['!expect', at('a'), ino, size + 1, mtime, mtimeNs],
    ['remove', at('a')],
    ['end'],
    ['!expect', at('a'), ino],
    ['remove', at('b')],
    ['end'],
  );
  await t.rejects(perform(['expect', at('d'), ino], ['remove', at('d')]), { code: 'ESTALE' });
  t.strictSame(fs.readdirSync(f.project).sort(), ['a', 'd']);
});

test('no symlink is followed, not even one that a batch has put in place itself', async (t, f, {
  perform,
  stat,
  at,
}) => {
  fs.symlinkSync(at('d'), at('link'), 'junction');
  fs.mkdirSync(at('e'));
  t.match(errnoInfo(await stat('link/c'))[0], /ELOOP|ENOTDIR/);
  await t.rejects(perform(['remove', at('link/c')]));
  await t.rejects(
    perform(['?rmdir', at('e/none')], ['exchange', at('link'), at('e')], ['remove', at('e/c')]),
  );
  await perform(['remove', at('e')]);
  t.equal(f.read('d/c'), 'd/c');
});

test('an overwrite keeps the inode, and harms nothing when it fails', async (t, f, {
  perform,
  stat,
  at,
}) => {
  const { ino } = await stat('d/c');
  await perform(['overwrite', at('a'), at('d/c')]);
  await t.rejects(perform(['overwrite', at('none'), at('b')]), { code: 'ENOENT' });
  t.strictSame([f.read('d/c'), (await stat('d/c')).ino, f.read('b')], ['a', ino, 'b']);
});

test('a name is found only as it is spelt', async (t, f, { stat, at }) => {
  fs.writeFileSync(at('caf\u00e9'), '');
  for (const name of ['A', 'cafe\u0301']) t.equal(errnoInfo(await stat(name))[0], 'ENOENT');
});

test(
  'a copy keeps type, mode and time; times may lie before 1970',
  async (t, f, { perform, stat, at }) => {
    f.exec(['sh', '-c', 'mkfifo p; ln -s nowhere l; chmod 555 d'], { as: { prefix: [] } });
    await perform(
      ['chmod', at('a'), 0o751],
      ['mtime', at('a'), -86_400, 0],
      ['mtime', at('l'), 1e9, 123_456_000],
    );
    await perform(...['a', 'p', 'l', 'd'].map((name) => ['copy', at(name), at(`${name}2`)]));
    t.matchStrict(await stat('a2'), { mode: 0o751, mtime: -86_400, mtimeNs: 0, size: 1 });
    const { target, mtime, mtimeNs } = await stat('l2');
    // Node takes a time as a double, which holds microseconds.
    t.strictSame([target, mtime, Math.floor(mtimeNs / 1000)], ['nowhere', 1e9, 123_456]);
    t.strictSame(
      [(await stat('p2')).type, (await stat('d2')).mode, fs.readdirSync(at('d2'))],
      ['fifo', 0o755, []],
    );
  },
  posixOnly,
);

test('a walk lists parents first, as deep as asked', async (t, f, { executor, at }) => {
  const list = async (options) => {
    const found = [];
    const results = await executor.walk([at('d'), at('none')], options, (top, [depth, name]) =>
      found.push(`${top} ${depth} ${name}`),
    );
    return [...found, ...results.map((result) => result === true || errnoInfo(result)[0])];
  };
  t.strictSame(await list({}), ['0 0 d', '0 1 c', true, 'ENOENT']);
  for (const options of [{ depth: 0 }, { skip: [at('d')] }])
    t.strictSame(await list(options), ['0 0 d', true, 'ENOENT']);
  t.strictSame(
    await executor.ask([
      ['same', at('a'), at('a')],
      ['same', at('a'), at('b')],
    ]),
    [true, false],
  );
});

tap.test(
  'both executors give the same facts',
  { skip: !executors.native && 'needs the helper' },
  async (t) => {
    const f = new Fixture(t);
    f.sh('echo a > a; ln a b; mkdir d; ln -s "$(printf "\\377")" l; mkfifo p; truncate -s 9M s');
    const questions = [
      ...['a', 'd', 'l', 'p', 's', 'none', 'a/x'].map((name) => f.path(name)),
      '/dev/null',
    ].map((path) => ['stat', path]);
    // The helper alone reads extended attributes, such as SELinux's labels.
    const facts = async (executor) =>
      (await executor.ask(questions)).map((answer) =>
        typeof answer === 'object' ? { ...answer, xattrs: undefined } : answer,
      );
    t.strictSame(await facts(executors.portable), await facts(executors.native));
  },
);

test('after a copy has failed, those before it are whole and those after it absent', async (t, f, {
  perform,
  at,
}) => {
  const names = ['a', 'b', 'none', 'e'];
  fs.writeFileSync(at('e'), 'e');
  await t.rejects(perform(...names.map((name) => ['copy', at(name), at(`d/${name}`)])), {
    code: 'ENOENT',
    path: at('none'),
  });
  t.strictSame(fs.readdirSync(at('d')).sort(), ['a', 'b', 'c']);
});

tap.test('device numbers are split as each system packs them', async (t) => {
  t.strictSame(darwin.deviceNumbers(0x3000002n), [3n, 2n]);
  t.strictSame(linux.deviceNumbers(0x10082cn), [8n, 300n]);
});

const HUGE = 500e9;

function writeSparse(path, texts) {
  const fd = fs.openSync(path, 'w');
  fs.ftruncateSync(fd, HUGE);
  for (const [offset, text] of texts) fs.writeSync(fd, text, offset);
  fs.closeSync(fd);
}

// To read the holes would take many minutes.
test(
  'holes are neither read nor filled',
  async (t, f, { executor, perform, at }) => {
    const data = [0, 2 ** 33].map((offset) => [offset, 'data']);
    writeSparse(at('sparse'), data);
    writeSparse(at('zeros'), [...data, [2 ** 35, '\0']]);
    writeSparse(at('other'), [...data, [HUGE - 1, 'x']]);
    await perform(['copy', at('sparse'), at('copy')], ['overwrite', at('sparse'), at('a')]);
    for (const name of ['copy', 'a']) t.ok(fs.statSync(at(name)).blocks < 20_000, name);
    const others = ['copy', 'a', 'zeros', 'other'];
    const answers = await executor.ask(others.map((name) => ['same', at('sparse'), at(name)]));
    t.strictSame(answers, [true, true, true, false]);
    const [ranges] = await executor.ask([['ranges', at('sparse'), 2 ** 30]]);
    t.strictSame(
      ranges.map(([start]) => start),
      [2 ** 33],
    );
  },
  posixOnly,
);

test('long work is counted, and stops at the signal', async (t, f, { executor, perform, at }) => {
  fs.writeFileSync(at('large'), Buffer.alloc(2 ** 26, 'x'));
  // A batch is stopped when it first says that it has done something.
  const stopsAtOnce = () => {
    const stop = new AbortController();
    const tally = new Proxy({ done: 0, bytes: 0 }, { set: () => !stop.abort() });
    return { signal: stop.signal, tally };
  };
  const questions = Array(256).fill(['same', at('large'), at('large')]);
  await t.rejects(executor.ask(questions, stopsAtOnce()), { code: 'ABORTED' });
  const copies = Array(50_000).fill(['?overwrite', at('large'), at('a')]);
  await t.rejects(executor.perform([...copies, ['mkdir', at('end')]], undefined, stopsAtOnce()), {
    code: 'ABORTED',
  });
  t.notOk(f.exists('end'));
  await perform(['overwrite', at('large'), at('b')]);
  t.equal(fs.statSync(at('b')).size, 2 ** 26, 'the next batch is not stopped');
});

test('a search for written files passes over git and what it is told to', async (t, f, {
  executor,
  at,
}) => {
  const SINCE = 1000;
  const isWritten = async (budget, ...skip) =>
    (
      await executor.ask([['written', at('.'), SINCE, 1, budget, ...skip.map((name) => at(name))]])
    )[0];
  for (const file of ['a', 'b']) fs.utimesSync(at(file), SINCE, SINCE);
  fs.mkdirSync(at('.git'));
  fs.writeFileSync(at('.git/index'), '');
  t.equal(await isWritten(100), true);
  t.equal(await isWritten(100, 'd'), false);
  t.equal(await isWritten(100, 'd/c'), false, "a directory's own time is no write");
  t.equal(await isWritten(3, 'd'), true, 'past its budget, it assumes one');
});
