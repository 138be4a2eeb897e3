// `whatif doctor` on this machine. Other kernels and `--fix` are in test/machine.
import { readdirSync } from 'node:fs';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { command, root, user } from '../helpers/users.js';

const statuses = ({ stdout }) =>
  Object.fromEntries(JSON.parse(stdout).checks.map(({ name, status }) => [name, status]));

playAs(tap)('doctor tries each mechanism, and leaves nothing behind', (t, f) => {
  const result = f.must(['doctor', '--json']);
  t.matchStrict(statuses(result), {
    'overlay': 'ok',
    'renames': 'ok',
    'hard links': f.who === root ? 'ok' : 'limited',
    '--no-network': 'ok',
    '--trace': 'ok',
    'clone': 'ok',
  });
  t.equal(JSON.parse(result.stdout).backend, 'overlay');
  t.strictSame(readdirSync(`${f.store}/sandboxes`), []);
  t.match(f.must(['list']).stderr, /no commit to undo/);
});

playAs(tap, [user])(
  'with user namespaces turned off, doctor and a run give the same fix',
  (t, f) => {
    // The limit belongs to the namespace that is made here, not to the machine.
    const without = (...words) =>
      f.exec([
        'unshare',
        '-r',
        'sh',
        '-ec',
        'echo 0 > /proc/sys/user/max_user_namespaces; exec "$@"',
        '-',
        process.execPath,
        command,
        ...words,
      ]);
    const fix = /User namespaces are turned off.*user\.max_user_namespaces=15000/;
    t.matchStrict(without('doctor'), { stdout: fix });
    t.matchStrict(without('-y', '--backend', 'overlay', 'touch ran'), { status: 125, stderr: fix });
    t.notOk(f.exists('ran'));
  },
);

playAs(tap, [user])('a store that cannot be used is a failure', (t, f) => {
  f.sh('touch precious');
  t.matchStrict(f.whatif(['doctor'], { env: { WHATIF_HOME: f.project } }), {
    status: 1,
    stdout: /failed +store +the store .*holds other files\n +Set WHATIF_HOME/,
  });
});

playAs(tap, [user])('the options of --fix are refused without it', (t, f) => {
  t.matchStrict(f.whatif(['doctor', '-y']), { status: 2, stderr: /go with --fix/ });
  t.matchStrict(f.whatif(['doctor', '--fix', '--json']), { status: 2, stdout: /^$/ });
});
