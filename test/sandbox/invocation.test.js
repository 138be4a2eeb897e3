import tap from 'tap';
import { interactiveShell, invocationOf, shellFor } from '#src/sandbox/invocation.js';

tap.test('the shell for a line is the first that is set, and POSIX', async (t) => {
  t.equal(shellFor(['SHELL=/bin/zsh', 'TRY_SHELL=try', 'WHATIF_SHELL=own'], 'linux'), 'own');
  t.equal(shellFor(['SHELL=/bin/zsh', 'TRY_SHELL=try', 'WHATIF_SHELL='], 'linux'), 'try');
  t.equal(shellFor(['SHELL=/bin/zsh'], 'darwin'), '/bin/zsh');
  t.equal(shellFor(['SHELL=/usr/bin/fish'], 'linux'), 'sh');
  t.equal(interactiveShell(['SHELL=/usr/bin/fish'], 'linux'), '/usr/bin/fish');
});

tap.test(
  'one word is a line, and several are a program with the shell to fall back on',
  async (t) => {
    t.strictSame(invocationOf(['-x; a'], [], 'linux'), {
      arguments: ['sh', '-c', ' -x; a'],
      fallback: [],
    });
    t.strictSame(invocationOf(['A=b c', 'echo', "it's"], [], 'linux').fallback, [
      'sh',
      '-c',
      "A='b c' echo 'it'\\''s'",
    ]);
    t.strictSame(invocationOf(['./tool', 'x'], [], 'linux'), {
      arguments: ['./tool', 'x'],
      fallback: [],
    });
  },
);

tap.test('Windows uses cmd.exe, or the bash that it was started from', async (t) => {
  const cmd = 'C:\\Windows\\System32\\CMD.EXE';
  const on = (words, ...environment) =>
    invocationOf(words, [`ComSpec=${cmd}`, ...environment], 'win32');
  t.strictSame(on(['dir & echo "a"']).arguments, [cmd, '/d', '/s', '/c', 'dir & echo "a"']);
  t.strictSame(on(['del', '/q', 'a&b c']).fallback, [cmd, '/d', '/s', '/c', 'del /q "a&b c"']);
  t.strictSame(on(['del', '%TEMP%']).fallback, []);
  t.strictSame(on(['.\\tool', 'x']).fallback, []);
  t.strictSame(on(['ls'], 'SHELL=/usr/bin/bash').arguments, ['bash', '-c', 'ls']);
  t.equal(shellFor(['SHELL=C:\\Tools\\PWSH.exe'], 'win32'), 'cmd.exe');
});
