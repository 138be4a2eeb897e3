// An installer that calls sudo. The accounts and the sudoers file are the test's own.
import { writeFileSync } from 'node:fs';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts } from '../helpers/mounts.js';
import { privateSystem } from '../helpers/system.js';
import { Terminal } from '../helpers/terminal.js';
import { command, needsProgram, user } from '../helpers/users.js';

const test = playAs(tap, [user], (who) => needsMounts(who) || needsProgram('sudo'));

const INSTALLER = `
  echo "$(id -un) $HOME $PATH $PREFERENCE \${SUDO_USER-none} $(umask)" > mine
  sudo sh -c 'echo "$(id -un) $SUDO_USER" > roots'
`;

async function setUp(t, box) {
  await privateSystem(t, box);
  box.asRoot(`
    mkdir -m 700 ${box.top}/root
    printf '%s\n' root:x:0:0::${box.top}/root:/bin/sh "someone:x:$OWNER::$HOME:/bin/sh" > /etc/passwd
    printf '%s:*:1::::::\n' root someone > /etc/shadow
    printf '%s\n' 'Defaults secure_path=/usr/bin:/bin, !fqdn, !syslog, use_pty' 'someone ALL=NOPASSWD: ALL' > /etc/sudoers`);
  writeFileSync(box.path('install.sh'), INSTALLER, { mode: 0o644 });
  box.env.PREFERENCE = 'kept';
}

const RESULT = 'stat -c "%n %U %a" mine roots; cat mine roots';

test('it is told what to type', async (t, box) => {
  await setUp(t, box);
  for (const backend of ['--backend=overlay', '--backend=clone']) {
    const { stderr } = box.whatif([backend, '--dry-run', 'sh'], { input: INSTALLER });
    t.match(stderr, /^ {2}\.\.\. \| sudo .*whatif\S* --user someone .*--dry-run sh$/m, backend);
    t.match(stderr, 'Disturbed: sudo could not become root');
  }
  t.match(box.whatif(['--dry-run', ': ; su -c true']).stderr, 'the command called su,');
  t.equal(
    box.must(['-y', 'cat "$(command -v sudo)" >/dev/null; id']).stderr,
    '',
    'only if it runs',
  );
});

test("sudo's record of the password is no change", async (t, box) => {
  await setUp(t, box);
  box.asRoot('mkdir -pm 700 /run/sudo/ts; echo outside > /run/sudo/ts/someone');
  const line = 'sudo sh -c "echo inside > /run/sudo/ts/someone"';
  const words = [process.execPath, command, '--user', 'someone', '--dry-run', line];
  t.matchStrict(box.exec(['sudo', ...words]), { status: 0, stdout: /^$/, stderr: /^$/ });
  t.equal(box.asRoot('cat /run/sudo/ts/someone'), 'outside\n');
});

test('at a terminal it is run again, and gives what the real install does', async (t, box) => {
  await setUp(t, box);
  const real = box.sh(`umask 002; sh install.sh; ${RESULT}; rm -f mine roots`);
  const line = `umask 002; '${process.execPath}' '${command}' sh < install.sh; exit $?`;
  const terminal = await Terminal.run(t, box, ['sh', '-c', line]);
  await terminal.shows('do that now? [y/N]');
  terminal.type('y');
  await terminal.shows('Commit');
  terminal.type('y');
  t.matchStrict(await terminal.ended, { exitCode: 0 });
  t.equal(box.sh(RESULT), real);
  t.strictSame(
    JSON.parse(box.must(['list', '--json']).stdout).sandboxes,
    [],
    'the first run is gone',
  );
});
