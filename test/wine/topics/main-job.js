// Run, review, commit, undo and discard; the library; doctor.
import { node, NODE, PACKAGE, test } from '../project.js';

test('a change waits in the sandbox, is shown, committed and undone', async (t, p) => {
  p.write({ 'edit.txt': 'old\r\n', 'gone/file': 'x', 'from.txt': 'moved' });
  const before = p.list();
  await p.keep('echo new>edit.txt& rd /s /q gone& ren from.txt to.txt& md sub& echo a>sub\\a.txt');
  t.strictSame([p.list(), p.read('edit.txt')], [before, 'old\r\n']);

  const diff = await p.must('diff');
  t.match(diff, /--- a\/edit.txt\n\+\+\+ b\/edit.txt\n@@.*\n-old\r\n\+new\r\n/);
  t.match(diff, '+++ b/sub/a.txt');
  t.notMatch(diff, /# .*mode/, 'a new file has nothing odd about its mode');

  await p.must('commit');
  t.strictSame(p.list(), ['edit.txt', 'sub', 'to.txt']);
  t.strictSame(['edit.txt', 'sub/a.txt', 'to.txt'].map(p.read), ['new\r\n', 'a\r\n', 'moved']);
  await p.must('undo');
  t.strictSame([p.list(), p.read('edit.txt'), p.read('gone/file')], [before, 'old\r\n', 'x']);
});

test('without --unfenced nothing runs, and a discarded run leaves nothing', async (t, p) => {
  const refused = await p.whatif('-y', `echo x>${p.directory}\\real`);
  t.matchStrict(refused, { status: 125, output: /no fence on Windows[^]*--unfenced/ });
  await p.keep('echo x>new');
  await p.must('discard');
  t.strictSame(p.list(), []);
});

test('a second run sees what the host has changed since the first', async (t, p) => {
  p.write({ a: 'one', b: 'b' });
  await p.commit('echo 1>first');
  p.write({ a: 'two', c: 'c' });
  await p.commit(...node('fs.writeFileSync("seen", fs.readdirSync(".") + fs.readFileSync("a"))'));
  t.equal(p.read('seen'), 'a,b,c,firsttwo');
});

test('the library runs a command, takes its output and commits', async (t, p) => {
  const script = `
    require(${JSON.stringify(PACKAGE)})
      .run('node', ['-e', 'fs.writeFileSync("made", ""); console.log("said")'], { unfenced: true })
      .then(async (result) => {
        console.log(result.exitCode, result.stdout.trim(), result.changes.length);
        await result.sandbox.commit();
      })`;
  t.strictSame(await p.start([NODE, '-e', script]).ended, { status: 0, output: '0 said 1\n' });
  t.strictSame(p.list(), ['made']);
});

test('doctor succeeds, and says that there is no fence', async (t, p) => {
  const { status, output } = await p.whatif('doctor');
  t.equal(status, 0, output);
  t.match(output, /^limited .*no fence on Windows/m);
  t.match(output.trim().split('\n').at(-1), '--unfenced');
});
