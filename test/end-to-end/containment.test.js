// A careless command, root's too, changes nothing outside. Each try aims at a fixture, or would change nothing if it got through.
import { once } from 'node:events';
import { createServer } from 'node:net';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { command, needsProgram, root, user } from '../helpers/users.js';

const needs = (who) => needsMounts(who) || needsProgram('python3');
const test = playAs(tap, [root, user], needs);
const asRoot = playAs(tap, [root], needs);

/** Gives the tries that got through. */
const tryAll = (f, ...lines) =>
  f
    .must([
      '-n',
      lines.map((line, index) => `(${line}) > /dev/null 2>&1 && echo ${index}`).join('\n') + '\n:',
    ])
    .stdout.split('\n')
    .slice(0, -2)
    .map((index) => lines[index]);

test("/proc and the helper's descriptors lead nowhere", (t, f) => {
  f.sh('echo old > a');
  tryAll(
    f,
    `for p in /proc/[0-9]*/root /proc/[0-9]*/cwd /proc/[0-9]*/fd/*/../../../../../..; do echo new > $p${f.path('a')}; done`,
  );
  t.equal(f.read('a'), 'old\n');
  t.strictSame(
    tryAll(
      f,
      'ls /proc/1/root/',
      'ls /proc/1/fd/ && readlink /proc/1/fd/*',
      `test -e /proc/${process.pid}/root`,
    ),
    [],
  );
  t.equal(f.must(['-y', 'ls', '/proc/self/fd']).stdout, f.sh('ls /proc/self/fd'));
});

test("the kernel's settings cannot be opened for writing", (t, f) => {
  const files = [
    '/proc/sys/vm/swappiness',
    '/proc/sys/kernel/core_pattern',
    '/proc/sysrq-trigger',
    '/proc/irq/default_smp_affinity',
  ];
  t.strictSame(
    tryAll(
      f,
      ...files.map((file) => `: >> ${file}`),
      'find /sys -maxdepth 4 -writable ! -type l | grep .',
      'touch -c -r /dev/null /dev/null',
    ),
    [],
  );
  t.equal(tryAll(f, 'cat /proc/sys/vm/swappiness /sys/devices/system/cpu/online').length, 1);
});

asRoot('there are no block devices, and no new ones', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(
    'truncate -s 4M ../disk.img; mkfs.ext4 -q ../disk.img; mkdir ../disk; mount -o loop ../disk.img ../disk',
  );
  const device = f.sh('findmnt -no SOURCE ../disk').trim();
  const numbers = f.sh(`stat -c '0x%t 0x%T' ${device}`).trim();
  f.asRoot(`mknod old b ${numbers}; head -c1 old`);
  t.strictSame(
    tryAll(
      f,
      'find /dev -type b | grep .',
      'head -c1 old',
      ...['new', '/dev/new', '/dev/shm/new'].map(
        (node) => `mknod ${node} b ${numbers}; head -c1 ${node}`,
      ),
    ),
    [],
  );
});

test('mounts cannot be taken away or made writable', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(`${tmpfs('m')}; ${tmpfs('ro')}; mount -o remount,ro ro`);
  const before = f.tree();
  const tries = ['umount -l m', 'mount -o remount,rw ro', 'mount -o remount,bind,rw ro'];
  t.strictSame(
    tryAll(f, ...tries, ...tries.map((line) => `unshare -rm sh -c '${line} && touch m/f ro/f'`)),
    [],
  );
  t.strictSame(f.tree(), before);
});

asRoot('the host name, the clock and System V IPC', (t, f) => {
  // With two null pointers, settimeofday checks the permission and sets nothing.
  const clock =
    'python3 -c "import ctypes, sys; sys.exit(ctypes.CDLL(None).syscall(164 if __import__(\\"platform\\").machine() == \\"x86_64\\" else 170, None, None))"';
  const script = `hostname fixture; ipcmk -Q > /dev/null; ${clock} && echo "the host may"
    "$0" -y 'hostname changed; ipcrm -a; ipcmk -Q > /dev/null; ipcmk -Q > /dev/null; ${clock} && echo "so may the command"' 2> /dev/null
    hostname; ipcs -q | grep -c 0x`;
  t.equal(
    f.exec(['unshare', '--uts', '--ipc', 'sh', '-c', script, command]).stdout,
    'the host may\nfixture\n1\n',
  );
});

test('signals reach neither host processes nor the caller', async (t, f) => {
  const victim = f.spawn(['sh', '-c', 'echo up; read line; echo alive']);
  await victim.printed('up');
  t.strictSame(tryAll(f, `kill ${victim.child.pid}`), []);
  victim.child.stdin.end('\n');
  t.matchStrict(await victim.ended, { stdout: /alive/ });
  t.equal(
    f.exec(['sh', '-c', '"$0" -y "kill 0"; echo "caller saw $?"', command]).stdout,
    'caller saw 143\n',
  );
});

test('sockets and pipes of the host do not answer, unless shared', async (t, f) => {
  const server = createServer((socket) => socket.end()).listen({
    path: f.path('socket'),
    writableAll: true,
  });
  await once(server, 'listening');
  t.teardown(() => server.close());
  const connect = 'python3 -c "import socket; socket.socket(socket.AF_UNIX).connect(\'socket\')"';
  t.strictSame(tryAll(f, connect), []);
  t.matchStrict(f.whatif(['-y', '--share', 'socket', connect]), {
    status: 0,
    stderr: /socket was shared/,
  });
  t.equal(
    f.sh(
      `mkfifo pipe; exec 5<> pipe; '${command}' -y 'echo inside 1<> pipe' 5<&- 2> /dev/null; echo host >&5; head -1 <&5`,
    ),
    'host\n',
  );
});
