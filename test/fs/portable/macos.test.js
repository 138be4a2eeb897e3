// What whatif does for macOS, tried with stand-ins: no test here runs any program of Apple's.
// The stand-in for cp does what file_cmds/cp/utils.c does with -c: it calls clonefile(2), which
// leaves the ACL out, and fails where that is not possible.
import fs from 'node:fs';
import { basename, join } from 'node:path';
import tap from 'tap';
import { seatbeltOptions, SYSTEM_SCRATCH } from '#src/backends/fence/seatbelt-profile.js';
import { SystemCp } from '#src/base/fs/portable/cp.js';
import { remove } from '#src/base/fs/portable/remove.js';
import { darwin, parseDirectories, parseProcesses } from '#src/base/platform/darwin.js';
import { system } from '#src/base/platform/system.js';

const skip = process.platform !== 'linux' && 'the stand-ins are for Linux';

/** A file's "ACL" is its sticky bit here, and a directory named `hfs` cannot hold clones. */
const STAND_INS = {
  cp: `#!/bin/sh
    echo "$1" >> "$(dirname "$0")/calls"
    [ "$1" = -c ] || exec /bin/cp "$@"
    shift
    for target; do :; done
    case $target in */hfs) echo "cp: $target/a: clonefile failed: Operation not supported" >&2; exit 1; esac
    /bin/cp "$@" && /usr/bin/find "$target" -type f -exec chmod -t {} +`,
  find: `#!/bin/bash
    exec /usr/bin/find "\${@:1:$#-2}" -perm -1000 -print0`,
};

function playMacOS(t) {
  const top = t.testdir({ bin: STAND_INS, tree: { a: 'a', guarded: 'g' }, apfs: {}, hfs: {} });
  for (const name of Object.keys(STAND_INS)) fs.chmodSync(`${top}/bin/${name}`, 0o755);
  fs.chmodSync(`${top}/tree/guarded`, 0o1644);
  return {
    top,
    cp: new SystemCp(darwin, `${top}/bin:/usr/bin:/bin`),
    calls: () => fs.readFileSync(`${top}/bin/calls`, 'utf8').trim().split('\n'),
  };
}

tap.test('files are cloned, and one with an ACL is copied again', { skip }, async (t) => {
  const { top, cp, calls } = playMacOS(t);
  t.ok(await cp.copy([`${top}/tree`], `${top}/apfs`));
  t.strictSame(calls(), ['-c', '-RpP']);
  t.equal(fs.statSync(`${top}/apfs/tree/guarded`).mode & 0o7777, 0o1644);
});

tap.test('where cloning fails, it is tried only once', { skip }, async (t) => {
  const { top, cp, calls } = playMacOS(t);
  t.ok(await cp.copy([`${top}/tree/a`], `${top}/hfs`));
  t.ok(await cp.copy([`${top}/tree/guarded`], `${top}/hfs`));
  t.strictSame(calls(), ['-c', '-RpP', '-RpP']);
  t.strictSame(fs.readdirSync(`${top}/hfs`), ['a', 'guarded']);
});

tap.test('across volumes, cloning is not tried', { skip }, async (t) => {
  const { top, cp, calls } = playMacOS(t);
  const elsewhere = fs.mkdtempSync('/dev/shm/whatif-test-');
  t.teardown(() => fs.rmSync(elsewhere, { recursive: true }));
  t.not(fs.statSync(elsewhere).dev, fs.statSync(top).dev);
  t.ok(await cp.copy([`${top}/tree`], elsewhere));
  t.strictSame(calls(), ['-RpP']);
});

tap.test('a locked copy is unlocked, with its directory, and removed', async (t) => {
  const top = t.testdir({ clone: { locked: '' } });
  const unlocked = [];
  const { unlinkSync } = fs;
  t.capture(system, 'unlock', (path) => unlocked.push(basename(path)));
  t.capture(fs, 'unlinkSync', (path) => {
    if (!unlocked.includes(basename(path))) throw Object.assign(new Error(), { code: 'EPERM' });
    unlinkSync(path);
  });
  await remove(join(top, 'clone'), () => false);
  t.strictSame([unlocked, fs.readdirSync(top)], [['clone', 'locked'], []]);
});

tap.test('the listings of ps and lsof are read', async (t) => {
  const directories = parseDirectories('p7\nfcwd\nn/run/a b\np8\nfcwd\nn/\n');
  const listing = [
    '    7     1 Ss   /bin/sleep 9 CACHE=/run/c HOME=/h',
    '    8     7 R+   node CACHE=/run/cc',
    '    9     7 Z    (sh)',
  ].join('\n');
  const found = parseProcesses(listing, (pid) => directories.get(pid)).map((each) => [
    each.pid,
    each.parent,
    each.name,
    each.hasAnyVariable(['CACHE=/run/c']),
    each.directory(),
  ]);
  t.strictSame(found, [
    [7, 1, 'sleep', true, '/run/a b'],
    [8, 7, 'node', false, '/'],
  ]);
});

// procps's ps takes the same options, and prints the same form of date.
tap.test(
  "a process's start time is read from ps",
  { skip: !fs.existsSync('/bin/ps') && 'there is no ps' },
  async (t) => {
    const started = Date.now() / 1000 - process.uptime();
    t.ok(Math.abs(Number(darwin.startTime(process.pid)) - started) < 60);
    t.equal(darwin.startTime(2 ** 22 + 1), undefined);
  },
);

tap.test('the profile closes all, then the scope, and opens the clone last', async (t) => {
  const odd = '/Users/me/a") (allow default';
  const around = { takenPorts: [], inTmp: undefined, message: 'm' };
  const words = seatbeltOptions({ run: '/s', writable: ['/s/tree'], precious: [odd] }, around);
  t.strictSame(words.slice(0, -1), ['-D', `P0=${odd}`, '-D', 'P1=/s/tree', '-p']);

  const rules = words.at(-1).replaceAll(' (with message "m")', '').split('\n');
  const about = (operation) => rules.filter((rule) => rule.split(/[ )]/)[1] === operation);
  t.equal(about('file-write*')[0], '(deny file-write*)');
  t.strictSame(about('file-write*').slice(-2), [
    '(deny file-write* (subpath (param "P0")))',
    '(allow file-write* (subpath (param "P1")))',
  ]);
  for (const operation of ['user-preference-write', 'lsopen', 'appleevent-send', 'job-creation'])
    t.strictSame(about(operation), [`(deny ${operation})`]);
  t.matchOnlyStrict(about('mach-lookup'), [
    '(deny mach-lookup)',
    /^\(allow mach-lookup \(global-name /,
  ]);
  t.matchOnlyStrict(about('network-outbound').slice(0, 2), [
    '(deny network-outbound (remote unix-socket))',
    /mDNSResponder.*\(remote unix-socket \(subpath \(param "P1"\)\)\)\)$/,
  ]);
  for (const rule of rules) t.equal(rule.split('(').length, rule.split(')').length, rule);

  const bare = seatbeltOptions({ run: '/s', writable: [], precious: [] }, around).at(-1);
  t.notMatch(bare, /\(allow file-write\* ?\)/, 'an empty list opens nothing');
});

tap.test("mktemp's names are open, and the rest of its directory is not", async (t) => {
  const isOpen = (name) =>
    SYSTEM_SCRATCH.some((pattern) =>
      new RegExp(pattern).test(`/private/var/folders/q/s/T/${name}`),
    );
  t.strictSame(['tmp.Ab3dEf7h', 'my.tool.Ab3dEf7hIj', 'x.Ab3dEf7h/in'].filter(isOpen).length, 3);
  t.strictSame(['notes.txt', 'project/x.Ab3dEf7h', 'x.Ab3dEf7h.bak'].filter(isOpen), []);
});
