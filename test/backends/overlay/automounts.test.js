import tap from 'tap';
import { findAutomounts, pathsToTrigger } from '#src/backends/overlay/automounts.js';
import { canHoldLayers } from '#src/backends/overlay/privilege.js';
import { planLayout } from '#src/backends/overlay/layout.js';
import { parseMountinfo, visibleMounts } from '#src/base/platform/mounts.js';

const MOUNTINFO = `1 0 8:1 / / rw - ext4 /dev/sda1 rw
2 1 0:2 / /proc/sys/fs/binfmt_misc rw - autofs systemd rw
3 1 0:3 / /net rw - autofs map rw
4 3 0:4 / /net/server/me rw - nfs4 server:/me rw
5 1 0:5 / /mnt/nas rw - autofs systemd rw
6 1 0:6 / /mnt/used rw - autofs systemd rw
7 6 0:7 / /mnt/used rw - ext4 /dev/sdb1 rw
8 1 0:8 / /app/data rw - autofs systemd rw
`;
const mounts = new Map(visibleMounts(parseMountinfo(MOUNTINFO)).map((one) => [one.path, one]));
const automounts = findAutomounts(mounts, []);

tap.test('only the automounts that a command is likely to use are triggered', async (t) => {
  t.strictSame(automounts, ['/app/data', '/mnt/nas', '/net']);
  const command = { cwd: '/app', arguments: ['sh', '-c', 'cat ../net/other/f'], environment: [] };
  const job = { command, controls: { shared: [] }, earlier: { changes: [] } };
  t.strictSame(pathsToTrigger(automounts, job, '/app'), ['/app/data', '/net/other/f']);
});

tap.test('what an automounter has mounted is served', async (t) => {
  const host = { typeOf: () => 'directory' };
  const options = { privileged: true, cwd: '/app', hidden: [], unusable: [] };
  const parts = planLayout(mounts, host, options).filter(({ path }) => path.startsWith('/net'));
  t.matchStrict(parts, [
    { path: '/net', kind: 'stand-in', writable: false, entries: [{ name: 'server' }] },
    { path: '/net/server', kind: 'stand-in', entries: [{ name: 'me' }] },
    { path: '/net/server/me', kind: 'overlay', writable: true },
  ]);
});

tap.test("a tmpfs holds a user's layers from Linux 6.6 on", async (t) => {
  t.notOk(canHoldLayers('tmpfs', 'user', '6.1.0-28-amd64'));
  t.ok(canHoldLayers('tmpfs', 'root', '6.1.0-28-amd64'));
  t.ok(canHoldLayers('tmpfs', 'user', '6.6.0'));
  t.notOk(canHoldLayers('nfs4', 'root', '7.3.0'));
});
