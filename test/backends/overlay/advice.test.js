import tap from 'tap';
import { Unavailable } from '#src/backends/backend.js';
import { adviceFor, explainFailure, withWayOut } from '#src/backends/overlay/advice.js';
import { systemError, WhatifError } from '#src/base/errors.js';

const advise = ({ settings = {}, refusal = {}, ...machine }) =>
  adviceFor(
    { errnoName: 'EPERM', privilege: 'user', ...refusal },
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
    /AppArmor.*doctor --fix/,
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
  t.match(advise({ refusal: { errnoName: 'ENODEV' } }), 'modprobe overlay');
  t.match(advise({ nested: true }), 'inside another whatif');
});

tap.test("root is not sent after the user namespaces' settings", async (t) => {
  t.notMatch(
    advise({ refusal: { privilege: 'root' }, settings: { 'user.max_user_namespaces': '0' } }),
    'sysctl',
  );
});

tap.test("a failure's code decides on the fallback, and its words do not", async (t) => {
  const explain = (code, action) =>
    explainFailure({ kind: 'reported', report: { code, action, path: '', errno: 1 } }, 'user');
  for (const code of ['namespaces', 'mount', 'seccomp']) t.type(explain(code, 'sing'), Unavailable);
  for (const code of ['system', 'protocol', 'working-directory']) {
    t.notOk(explain(code, 'create a user namespace') instanceof Unavailable, code);
  }
  t.match(explain('system', 'sing').hint, /whatif doctor.*--backend clone/);
});

tap.test('an unforeseen error names the way out', async (t) => {
  t.matchStrict(withWayOut(systemError(75, 'copy', '/boot')), {
    code: 'NO_SANDBOX',
    message: /cannot copy \/boot: value too large/,
    hint: /whatif doctor.*--backend clone/,
  });
  const aborted = new WhatifError('ABORTED', 'stopped');
  t.equal(withWayOut(aborted), aborted);
});
