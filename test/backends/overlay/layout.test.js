import tap from 'tap';
import { planLayout } from '#src/backends/overlay/layout.js';
import { parseMountinfo, visibleMounts } from '#src/base/platform/mounts.js';

const MOUNTINFO = `1 0 8:1 / / rw - ext4 /dev/sda1 rw
2 1 0:2 / /proc rw - proc proc rw
3 1 0:3 / /home/me/my\\040drive rw shared:1 - fuse.cloud cloud rw
4 1 0:4 / /mnt rw - tmpfs low rw
5 4 0:5 / /mnt/hidden rw - tmpfs hidden rw
6 4 0:6 / /mnt ro - tmpfs high rw
7 1 8:1 /x /etc/hosts rw - ext4 /dev/sda1 rw
8 1 0:8 / /mnt2 rw - nsfs nsfs rw
`;
const mounts = new Map(
  visibleMounts(parseMountinfo(MOUNTINFO)).map((mount) => [mount.path, mount]),
);

const TREE = {
  '/': ['etc/', 'home/', 'mnt/', 'mnt2/', 'proc/', 'usr/'],
  '/etc': ['hosts', 'passwd'],
  '/home': ['me/'],
  '/home/me': ['.profile', 'app/', 'my drive/'],
};

function plan(privileged, wishes = {}) {
  const host = {
    typeOf: (path) => (path === '/etc/hosts' ? 'file' : 'directory'),
    list: (path) =>
      TREE[path].map((name) => ({
        name: name.replace('/', ''),
        type: name.endsWith('/') ? 'directory' : 'file',
      })),
    mayEnter: () => true,
    mayWrite: (path) => privileged || path.startsWith('/home/me'),
    canCopy: () => true,
  };
  const parts = planLayout(mounts, host, {
    privileged,
    cwd: '/home/me/app',
    hidden: [],
    unusable: [],
    wanted: [],
    displaced: new Set(),
    ...wishes,
  });
  return Object.fromEntries(
    parts.map(({ path, kind, writable, copies = [] }) => [
      path,
      [kind, writable === false && 'read-only', ...copies].filter(Boolean).join(' '),
    ]),
  );
}

tap.test('only the mounts that a path leads to count', async (t) => {
  t.strictSame(
    [...mounts.values()].map(({ id }) => id),
    [1, 7, 3, 6, 8, 2],
  );
});

tap.test('root gets an overlay for each mount', async (t) => {
  t.strictSame(plan(true), {
    '/': 'overlay',
    '/etc/hosts': 'copy',
    '/home/me/my drive': 'overlay',
    '/mnt': 'overlay read-only',
    '/mnt2': 'cover',
    '/proc': 'proc',
    '/dev': 'dev',
  });
});

tap.test('a user gets stand-ins above each mount', async (t) => {
  t.strictSame(plan(false), {
    '/': 'stand-in read-only',
    '/usr': 'overlay',
    '/etc': 'stand-in read-only',
    '/etc/passwd': 'expose',
    '/etc/hosts': 'expose',
    '/home': 'stand-in read-only',
    '/home/me': 'stand-in /home/me/.profile',
    '/home/me/app': 'overlay',
    '/home/me/my drive': 'overlay',
    '/mnt': 'overlay read-only',
    '/mnt2': 'cover',
    '/proc': 'proc',
    '/dev': 'dev',
    '/sys': 'expose',
  });
});

tap.test('a mount that does not answer is barred, and a hidden one is left out', async (t) => {
  const parts = plan(true, { unusable: ['/home/me/my drive'], hidden: ['/mnt'] });
  t.strictSame([parts['/home/me/my drive'], parts['/mnt']], ['bar', undefined]);
});
