// Paths and names, as Windows and its users spell them.
import fs from 'node:fs';
import { join } from 'node:path';
import { driveC } from '../../../scripts/wine/setup.js';
import { node, NODE, test, WHATIF } from '../project.js';

test('the current directory may be spelt in any case', async (t, p) => {
  p.write({ 'Sub/old': '' });
  const [program, ...words] = [...WHATIF, '--unfenced', '-y', 'echo x>new'];
  const cwd = `c${p.directory.slice(1).toUpperCase()}\\sUB`;
  const call = [program, words, { cwd, stdio: 'inherit' }].map((each) => JSON.stringify(each));
  const script = `process.exitCode = child_process.spawnSync(${call}).status`;
  const { status, output } = await p.start([NODE, '-e', script]).ended;
  t.equal(status, 0, output);
  t.strictSame([p.list(), p.list('Sub')], [['Sub'], ['new', 'old']]);
});

test('a glob may have backslashes, a drive and any case', async (t, p) => {
  const names = ['config\\secret.txt', 'dist\\x', 'here\\x', 'full\\x', 'Upper\\x', 'fine\\x'];
  p.write(Object.fromEntries(names.map((name) => [name.replace('\\', '/'), ''])));
  const globs = [
    'config\\secret.txt',
    'dist\\',
    '.\\here\\*',
    `c${p.directory.slice(1)}\\full\\x`,
    'uPPER/X',
  ];
  const rules = globs.flatMap((glob) => ['--deny', glob]);
  const line = names.map((name) => `echo x>${name}`).join('& ');
  const { status, output } = await p.whatif('check', '--unfenced', '--json', ...rules, '--', line);
  t.equal(status, 1, output);
  const report = JSON.parse(/^{.*/m.exec(output)[0]);
  const { paths } = report.rules.find(({ rule }) => rule === 'deny');
  t.strictSame(
    paths.map(({ path }) => path.slice(p.directory.length + 1)).sort(),
    names.slice(0, -1).sort(),
  );
});

test('check masks what the command prints', async (t, p) => {
  p.write({ token: `ghp_${'Leak1'.repeat(7)} shown\r\n` });
  const { output } = await p.whatif('check', '--unfenced', '--allow', '*', '--', 'type token');
  t.match(output, '[hidden] shown');
});

test('a pattern with / excludes a path with \\', async (t, p) => {
  await p.must(
    '--unfenced',
    '-y',
    '-E',
    'build/log',
    'md build& echo x>build\\log& echo x>build\\out',
  );
  t.strictSame(p.list('build'), ['out']);
});

test('a name that the host has taken in another case is a conflict', async (t, p) => {
  await p.keep('echo ours>Notes.txt& md Docs& echo ours>Docs\\a');
  p.write({ 'notes.txt': 'theirs', 'docs/b': 'theirs' });
  const { status, output } = await p.whatif('commit');
  t.not(status, 0);
  t.match(output, /notes\.txt.*created on the host/i);
  t.match(output, /docs.*created on the host/i);
  t.strictSame([p.list(), p.read('notes.txt')], [['docs', 'notes.txt'], 'theirs']);
  await p.must('commit', '--force');
  t.equal(p.read('Notes.txt'), 'ours\r\n');
  await p.must('undo');
  t.strictSame(
    [p.list(), p.read('notes.txt'), p.list('docs')],
    [['docs', 'notes.txt'], 'theirs', ['b']],
  );
});

test('files under C:\\proc are not taken for those of Linux', async (t, p) => {
  const proc = join(driveC, 'proc');
  t.teardown(() => fs.rmSync(proc, { recursive: true }));
  fs.mkdirSync(join(proc, 'self'), { recursive: true });
  fs.writeFileSync(join(proc, 'self/environ'), 'PLANTED=yes\0');
  p.environment.Real = 'value';
  await p.commit(
    ...node('fs.writeFileSync("seen", [process.env.PLANTED, process.env.REAL].join())'),
  );
  t.equal(p.read('seen'), ',value');
});

test('a path may be longer than 260 characters', async (t, p) => {
  const long = `${'d'.repeat(100)}/`.repeat(3) + 'file';
  p.write({ [long]: 'old' });
  await p.commit(...node(`fs.appendFileSync('${long}', ', new')`));
  t.equal(p.read(long), 'old, new');
});
