// Which labels from a clone are in doubt. Real labels are tested in test/machine/cases/selinux.sh.
import tap from 'tap';
import { isLabelRequest, relabelledPaths } from '#src/backends/selinux/warnings.js';
import { needsLinux } from '../helpers/users.js';

const labelled = (user, type) => ({
  xattrs: { 'security.selinux': Buffer.from(`${user}:object_r:${type}:s0\0`).toString('hex') },
});
const home = labelled('system_u', 'home_t');
const web = labelled('system_u', 'web_t');

tap.test(
  "a type that is not the old one, or the directory's",
  { skip: needsLinux() },
  async (t) => {
    const changes = [
      { kind: 'added', path: '/p/inherits', after: labelled('user_u', 'home_t') },
      { kind: 'added', path: '/p/chosen', after: { ...web, type: 'directory' } },
      { kind: 'added', path: '/p/chosen/inherits', after: web },
      { kind: 'modified', path: '/p/kept', before: web, after: web },
      { kind: 'modified', path: '/p/lost', before: web, after: home },
      { kind: 'deleted', path: '/p/gone', before: web },
    ];
    t.strictSame(relabelledPaths(changes, new Map([['/p', home]])), ['/p/chosen', '/p/lost']);
  },
);

tap.test('a request for a label is known by its path', async (t) => {
  const paths = ['/proc/7/task/7/attr/fscreate', '/proc/8/attr/fscreate', '/home/me/attr/fscreate'];
  t.strictSame(paths.map(isLabelRequest), [true, true, false]);
});
