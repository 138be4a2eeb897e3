// The parts of `doctor --fix` that need no AppArmor. The rest is in test/machine/cases/apparmor.sh.
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { checkOnlyRootWrites, profileText } from '#src/cli/doctor/apparmor.js';
import { fixCommand, stateOfCopy } from '#src/base/helper/installed-copy.js';
import { needsLinux } from '../helpers/users.js';

const skip = needsLinux();

tap.test('the profile names one path, and has userns only where the parser knows it', async (t) => {
  t.match(profileText(true), /^abi <abi\/4\.0>,\nprofile whatif-helper [/\w]+ .*\n {2}userns,$/m);
  t.notMatch(profileText(false), /abi|userns,/);
});

tap.test('a copy is current only with the same bytes, if all may run it', { skip }, async (t) => {
  const top = t.testdir({ own: 'version 2' });
  const own = join(top, 'own');
  const copy = join(top, 'copy');
  t.equal(stateOfCopy(own, copy), 'missing');
  writeFileSync(copy, 'version 1');
  chmodSync(copy, 0o755);
  t.equal(stateOfCopy(own, copy), 'outdated');
  writeFileSync(copy, 'version 2');
  t.equal(stateOfCopy(own, copy), 'current');
  chmodSync(copy, 0o700);
  t.equal(stateOfCopy(own, copy), 'outdated');
});

tap.test('a place that others can write to is refused', { skip }, async (t) => {
  t.doesNotThrow(() => checkOnlyRootWrites('/no-such-directory/helper'));
  t.throws(() => checkOnlyRootWrites('/tmp/no-such-directory/helper'), /\/tmp is not a directory/);
});

tap.test("the advised command works with sudo's own PATH", async (t) => {
  t.equal(fixCommand('/usr/bin/node', '/usr/local/bin/whatif'), 'sudo whatif doctor --fix');
  t.equal(
    fixCommand('/home/a b/node', '/home/a/whatif'),
    "sudo '/home/a b/node' /home/a/whatif doctor --fix",
  );
  t.equal(fixCommand('/home/a/node', '/home/a/my-program.js'), 'sudo whatif doctor --fix');
});
