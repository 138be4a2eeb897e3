import tap from 'tap';
import { adviceFor } from '#src/backends/overlay/advice.js';

const advise = ({ settings = {}, refusal = {}, ...machine }) =>
  adviceFor(
    { operation: 'create a user namespace', reason: '', code: 'EPERM', ...refusal },
    {
      kernel: '6.8.0-31-generic',
      container: false,
      nested: false,
      setting: (name) => settings[name],
      ...machine,
    },
  );

tap.test('each cause has its own fix', async (t) => {
  t.match(
    advise({ settings: { 'kernel.apparmor_restrict_unprivileged_userns': '1' } }),
    /AppArmor.*apparmor_restrict_unprivileged_userns=0/,
  );
  t.match(
    advise({ settings: { 'kernel.unprivileged_userns_clone': '0' } }),
    'kernel.unprivileged_userns_clone=1',
  );
  t.match(
    advise({ container: true, settings: { 'kernel.apparmor_restrict_unprivileged_userns': '1' } }),
    /container.*--privileged/,
  );
  t.match(advise({ kernel: '5.4.0' }), /Linux 5\.4\.0.*Update the kernel/);
  t.match(advise({ refusal: { code: 'ENODEV' } }), 'modprobe overlay');
  t.match(advise({ refusal: { operation: 'find the helper' } }), 'C compiler');
  t.match(advise({ nested: true }), 'inside another whatif');
});

tap.test("root is not sent after the user namespaces' settings", async (t) => {
  t.notMatch(
    advise({ refusal: { privilege: 'root' }, settings: { 'user.max_user_namespaces': '0' } }),
    'sysctl',
  );
});
