// What Windows does differently to a commit: open files, read-only files, ACLs and flushing.
import fs from 'node:fs';
import { node, test } from '../project.js';

test('a file that is open fails the commit cleanly, and blocks nothing', async (t, p) => {
  p.write({ a: 'old', open: 'old', z: 'old' });
  await p.keep('echo new>a& echo new>open& echo new>z& echo new>added');
  const holder = await p.hold('open');
  const { status, output } = await p.whatif('commit');
  t.not(status, 0);
  t.match(output, /failed and was rolled back.*open/);
  t.strictSame([p.list(), ...p.list().map(p.read)], [['a', 'open', 'z'], 'old', 'old', 'old']);
  await p.must('summary');

  await holder.kill();
  await p.must('commit');
  t.strictSame(p.list().map(p.read), Array(4).fill('new\r\n'));
});

test('a file with a second name is replaced, and comes back', async (t, p) => {
  p.write({ a: 'old' });
  fs.linkSync(p.path('a'), p.path('b'));
  await p.commit('del a& echo new>a');
  t.strictSame([p.read('a'), p.read('b')], ['new\r\n', 'old']);
  await p.must('undo');
  t.equal(fs.statSync(p.path('a')).ino, fs.statSync(p.path('b')).ino);
});

test('a read-only file is replaced, and comes back', async (t, p) => {
  const isReadOnly = (name) => (fs.statSync(p.path(name)).mode & 0o222) === 0;
  p.write({ locked: 'old', plain: 'same' });
  fs.chmodSync(p.path('locked'), 0o444);
  await p.commit('attrib -r locked& echo new>locked& attrib +r locked& attrib +r plain');
  t.strictSame(
    [p.read('locked'), isReadOnly('locked'), isReadOnly('plain')],
    ['new\r\n', true, true],
  );
  await p.must('undo');
  t.strictSame([p.read('locked'), isReadOnly('locked'), isReadOnly('plain')], ['old', true, false]);
});

test('a change of time alone changes the mode of no directory', async (t, p) => {
  p.write({ 'sub/file': '' });
  await p.keep(...node('fs.utimesSync("sub/file", 1e9, 1e9)'));
  p.takeCalls('chmod');
  await p.must('commit');
  t.equal(fs.statSync(p.path('sub/file')).mtimeMs, 1e12);
  t.strictSame(
    p.takeCalls('chmod').filter((path) => !path.startsWith(p.environment.WHATIF_HOME)),
    [],
  );
});

test('each of many new files is flushed, read-only or not', async (t, p) => {
  const script = `for (let i = 0; i < 60; i++) {
    fs.writeFileSync(i + '.new', 'x');
    if (i % 2) fs.chmodSync(i + '.new', 0o444);
  }`;
  await p.commit(...node(script));
  const flushed = p.takeCalls('fsync').flatMap((path) => /\d+\.new$/.exec(path) ?? []);
  t.equal(new Set(flushed).size, 60);
});

// Wine keeps an ACL as Unix permissions: whether "others" may read stands for the Everyone entry.
test("an edited file keeps its own ACL, and does not get the store's", async (t, p) => {
  p.write({ secret: 'old', public: 'old' });
  fs.chmodSync(p.path('secret'), 0o600);
  fs.chmodSync(p.path('public'), 0o644);
  await p.commit('echo new>secret& echo new>public');
  const everyoneReads = (name) => (fs.statSync(p.path(name)).mode & 0o004) !== 0;
  t.strictSame([p.read('secret'), everyoneReads('secret')], ['new\r\n', false]);
  t.strictSame([p.read('public'), everyoneReads('public')], ['new\r\n', true]);
});
