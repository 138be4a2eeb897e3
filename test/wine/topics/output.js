// What whatif shows on a console, and exports for Unix.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { spawn } from 'node-pty';
import { test, until, WHATIF } from '../project.js';

/** Wine makes a console of the terminal that it is started on. */
function onConsole(t, p, words) {
  const pty = spawn('wine', [...WHATIF, ...words], {
    cwd: p.path(),
    env: p.environment,
    cols: 120,
  });
  let shown = '';
  let isRunning = true;
  pty.onData((data) => (shown += data));
  const ended = new Promise((resolve) => pty.onExit(resolve)).finally(() => (isRunning = false));
  t.teardown(() => isRunning && pty.kill('SIGKILL'));
  const text = () => stripVTControlCharacters(shown);
  const shows = (pattern) =>
    until(
      () => pattern.test(text()),
      () => `${pattern} in:\n${text()}`,
    );
  return { pty, ended, text, shows };
}

test('a console shows any letter, and takes the answer to the question', async (t, p) => {
  const run = onConsole(t, p, ['--unfenced', 'node', '-e', 'fs.writeFileSync("café-Ж", "")']);
  await run.shows(/Commit\s*these\s*changes/);
  run.pty.write('y');
  t.equal((await run.ended).exitCode, 0);
  t.strictSame(p.list(), ['café-Ж']);

  const undo = onConsole(t, p, ['undo', '-y']);
  await undo.ended;
  t.match(undo.text(), 'café-Ж');
});

test('an export can be used on Unix', async (t, p) => {
  await p.keep('md made\\inner& echo x>made\\inner\\file');
  const applied = {
    tar: (file, cwd) => execFileSync('tar', ['-xpf', file], { cwd }),
    patch: (file, cwd) => execFileSync('git', ['apply', '--whitespace=nowarn', file], { cwd }),
    script: (file, cwd) => execFileSync('sh', [file], { cwd }),
  };
  for (const [format, apply] of Object.entries(applied)) {
    await p.must('export', '--format', format, '-o', `..\\changes.${format}`);
    const target = join(p.top, format);
    fs.mkdirSync(target);
    apply(join(p.top, `changes.${format}`), target);
    const made = fs.readdirSync(target, { recursive: true }).find((name) => /\bmade$/.test(name));
    const at = (name) => join(target, made, name);
    const modes = ['', 'inner', 'inner/file'].map((name) => fs.statSync(at(name)).mode & 0o777);
    t.strictSame(modes, [0o755, 0o755, 0o644], format);
    t.equal(fs.readFileSync(at('inner/file'), 'utf8'), 'x\r\n', format);
  }
});

test('Ctrl-C reaches the command, which decides what becomes of it', async (t, p) => {
  const script = `process.on('SIGINT', () => process.exit(9));
    console.log('ready');
    setTimeout(() => {}, 3e5)`;
  const run = onConsole(t, p, ['--unfenced', 'node', '-e', script]);
  await run.shows(/ready/);
  run.pty.write('\x03');
  t.equal((await run.ended).exitCode, 9);
});
