// What the host's programs see of a commit and an undo: times, and events.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { command, root, user } from '../helpers/users.js';

const MAKEFILE = "printf 'out: src\\n\\tcp src out\\n' > Makefile";
const timesOf = (f, names) => f.sh(`stat -c '%n %.9Y' ${names}`);
/** Files are stamped by a clock that ticks, and a commit right after a write has not waited. */
const BUILD = 'sleep .3; make -sB';

for (const [backend, who] of [
  ['overlay', root],
  ['clone', user],
]) {
  playAs(tap, [who])(`on the ${backend}, make never keeps a stale build`, (t, f) => {
    f.sh(`${MAKEFILE}; echo old | tee src dated; echo old > linked; ln linked other-name`);
    const line = 'echo new | tee src dated linked added; touch -d @1000 dated';
    const box = f.keep(line, ['--backend', backend]);
    f.sh(BUILD);
    f.must(['commit', box]);
    t.equal(f.sh('find dated linked src added -newer out'), 'linked\nsrc\n');
    t.equal(f.sh('make -s; cat out; stat -c %Y dated'), 'new\n1000\n');
    f.must(['undo']);
    t.equal(f.sh('make -s; cat out linked'), 'old\nold\n');
    f.must(['redo']);
    t.equal(f.sh('make -s; cat out'), 'new\n');
  });
}

const test = playAs(tap, [user]);

test('times stay exact if the host has not written in the project', (t, f) => {
  f.sh('git init -q; echo old > src; git add src');
  const old = timesOf(f, 'src');
  const box = f.keep("echo new > src; stat -c '%n %.9Y' src > ../written");
  f.sh('sleep .3; echo elsewhere > ../file; git status -s');
  f.must(['commit', box]);
  t.equal(timesOf(f, 'src'), f.read('../written'));
  f.must(['undo']);
  t.equal(timesOf(f, 'src'), old);
});

test('new times keep their order, spare build output, and leave git a clean index', (t, f) => {
  f.sh('git init -q; echo 1 | tee a b main.o; git add a b; git commit -qm one');
  const box = f.keep('echo 2 | tee b main.o; sleep .05; echo 2 > a; git commit -qam two');
  f.sh('sleep .3; echo edit > main.c');
  f.must(['commit', box]);
  t.equal(f.sh('ls -t'), 'a\nb\nmain.c\nmain.o\n');
  t.equal(f.sh('git diff-files --name-only'), '');
});

const LAST_EVENT = `import ctypes, os, struct, subprocess, sys
MOVED_FROM, MOVED_TO, CREATE, DELETE = 0x40, 0x80, 0x100, 0x200
libc = ctypes.CDLL(None); watch = libc.inotify_init()
libc.inotify_add_watch(watch, b'.', MOVED_FROM | MOVED_TO | CREATE | DELETE)
subprocess.run(sys.argv[1:], check=True); data = os.read(watch, 65536)
while data:
    _, mask, _, size = struct.unpack('iIII', data[:16])
    if data[16:16 + size].rstrip(b'\\0') == b'f': last = mask
    data = data[16 + size:]
print('there' if last & (MOVED_TO | CREATE) else 'gone')`;

test("a watcher's last event says that a replaced file is there", (t, f) => {
  f.sh('echo 1 > f');
  for (const words of [['-y', 'echo 2 > f'], ['undo']]) {
    const { stdout } = f.exec(['python3', '-c', LAST_EVENT, process.execPath, command, ...words]);
    t.equal(stdout, 'there\n');
  }
});
