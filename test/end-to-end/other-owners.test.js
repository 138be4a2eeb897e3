// An ordinary user's everyday commands among files of other owners and groups, beside mounts, and
// under signals. Each is compared with the real run.
import tap from 'tap';
import { assertFaithful, assertScriptFaithful } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { needsProgram, root, STRANGER, user } from '../helpers/users.js';

const needs = (who) =>
  needsMounts(who) || ['setfacl', 'getfattr', 'git', 'python3'].map(needsProgram).find(Boolean);
const test = playAs(tap, [user], needs);
const { uid: ME, group: SHARED } = STRANGER;
const look = { xattrs: true };

/** `setUp` runs as root in an empty project. What it makes before `theirs` becomes the user's. */
function assertAsOnHost(t, f, { mine = '', theirs = '', run, ...options }) {
  const setUp = () => f.asRoot(`find . -mindepth 1 -delete\n${mine}\nchown -R $OWNER .\n${theirs}`);
  return assertFaithful(t, f, { setUp, words: ['sh', '-ec', run], look, ...options });
}

test('ACLs and groups survive editing, copying and moving', (t, f) => {
  assertAsOnHost(t, f, {
    mine: 'mkdir -p d/sub tree/sub; for n in a b c d/f tree/sub/f grouped; do echo a > $n; done',
    theirs: `setfacl -m g:${SHARED}:rw,u:77:r a b d/f; setfacl -m u:77:rx -m d:u:77:rx d d/sub
      chgrp ${SHARED} grouped tree/sub tree/sub/f; echo r > roots`,
    run: `sed -i s/a/b/ a grouped; cp -p b b2; cp -p roots copied; setfacl -m g:88:r b c
      mv d e; cp -a tree tree2; chgrp ${SHARED} c; getfacl -n a b2 c e | grep -v '^#'`,
  });
});

test('chown is refused as on the host', (t, f) => {
  const run = `touch f; for to in 0 :0 77:77 ${ME}:0; do chown $to f 2>&1 || :; done; chown ${ME} f`;
  assertAsOnHost(t, f, { run });
});

test("a root's directory that is prepared looks the same, and refuses the same", (t, f) => {
  assertAsOnHost(t, f, {
    theirs: 'mkdir -p template/sub; echo a > template/a; chown $OWNER template/sub',
    run: `touch template/sub/x; cp -r template mine; stat -c %a template /usr
      for c in "touch template/y" "rm -f template/a" "test -w template"; do $c 2> /dev/null && echo $c; done; :`,
  });
});

test('entries of another group are prepared when they are needed', (t, f) => {
  const setUp = () =>
    f.asRoot(`cd ..; rm -rf .rc .link .tool .deep; echo a > .rc; ln -s .rc .link
      mkdir -p .tool/a/b/c .tool/gone/x .tool/cwd .deep/1/2; touch .tool/gone/x/f
      for n in mode moved regrouped; do echo a > .deep/1/2/$n; done
      chown -hR ${ME}:0 .rc .tool .deep/1/2; chown -h $OWNER .link .deep .deep/1`);
  const run = `cd; echo b >> .link; mkdir .tool/a/b/c/d; rm -r .tool/gone; (cd .tool/cwd; touch f)
    cd .deep/1/2; chmod 600 mode; mv moved renamed`;
  assertFaithful(t, f, { setUp, words: ['sh', '-ec', run], top: f.home });
  // Only root could take this back.
  f.must(['-y', `cd; chgrp ${ME} .deep/1/2/regrouped`]);
  t.equal(f.sh('stat -c %g ../.deep/1/2/regrouped'), `${ME}\n`);
});

test('an entry that the search misses is named, with the way out', (t, f) => {
  f.sh('mkdir -p z/z; seq 3100 | xargs touch; echo a > z/z/f');
  f.asRoot('chgrp 0 z/z/f');
  const missed = f.whatif(['--dry-run', 'cd z; cd z; echo b >> f']);
  t.match(missed.stderr + missed.stdout, /z\/z\/f has another owner or group.*command line/s);
  f.must(['-y', 'echo b >> z/z/f']);
  t.equal(f.sh('cat z/z/f; stat -c %g z/z/f'), 'a\nb\n0\n');
});

test("a directory with root's files in it is renamed whole", (t, f) => {
  const summary = assertAsOnHost(t, f, {
    mine: 'mkdir build; echo m > build/mine',
    theirs: 'mkdir -p build/d/e; echo r > build/r; echo s > build/d/e/s; ln -s r build/d/link',
    run: 'mv build old; stat -c %a old/r old/d; cat old/d/e/s; sleep 0.02; tar cf - old | wc -c',
  });
  t.equal(summary.length, 1);
  f.must(['--name', 'twice', 'mv build old']);
  f.must(['--name', 'twice', 'touch old/new; mv old older; stat -c %a older/d/e/s']);
  f.must(['commit', 'twice']);
  t.equal(f.sh('stat -c %u older/r older/d older/d/link; mv older build'), '0\n0\n0\n');
  f.asRoot('chmod 600 build/r');
  const refused = f.whatif(['--dry-run', 'mv build old']);
  t.match(refused.stderr + refused.stdout, /build\/r could not be moved.*sudo whatif/s);
});

test("a root's directory gets a new name, and a root's file comes back by an undo", (t, f) => {
  assertAsOnHost(t, f, {
    mine: 'mkdir src; echo a > src/a',
    theirs: 'mkdir -p modules/a; echo r > modules/a/r; echo r > gone',
    run: 'mv modules old; rm -f gone; cp -al src pkg; sleep 0.5; tar cf /dev/zero pkg',
  });
});

test('a group that cannot be inherited is named', (t, f) => {
  f.asRoot(`mkdir d; chown ${ME}:0 d; chmod 2775 d`);
  const { stdout, stderr } = f.must(['--dry-run', 'touch d/new']);
  t.match(stdout + stderr, /what is new in \S+\/d gets your group/);
});

test('processes follow their directory, and git clones a local repository', (t, f) => {
  assertScriptFaithful(
    t,
    f,
    `mkdir -p a/sub b; echo 1 > a/sub/f; echo 2 > b/f
      git init -q r; echo a > r/a; git -C r add a; git -C r commit -qm one`,
    `git clone -q r c; cat c/a; rm -rf c r
      cd a/sub; mv ../../a ../../moved; echo new > g; /bin/pwd; cd ../../b
      python3 -c 'import os; os.rename("../b", "../b2"); open("h", "w"); print(os.getcwd())'`,
  );
});

test('with a mount in the project', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('volume'));
  f.sh('git init -q');
  const setUp = () =>
    f.sh(`rm -rf src lib big gone; mkdir src lib; echo a > src/a
      head -c 17000000 /dev/zero > big; cp big gone`);
  const run = `(cd src; git rev-parse --show-prefix); ln src/a lib/a; echo b >> lib/a; cat src/a
    echo more >> big; rm gone; python3 -c '
import os
for a, b in ("big/", "lib/x"), ("big", "lib/x/"), ("src", "lib"), ("src", "big"), ("big", "lib"):
    try: os.rename(a, b)
    except OSError as error: print(error.errno)'`;
  assertFaithful(t, f, { setUp, words: ['sh', '-ec', run] });
  const { stdout, stderr } = f.must(['--dry-run', 'find . -xdev > /dev/null']);
  t.match(stdout + stderr, /stays on one filesystem has left out/);
  f.sh('head -c 100000 /dev/zero > volume/f');
  // Only the file's line: the directory has the size that the store's filesystem gives one.
  const [fileLine] = f.must(['--dry-run', 'du -ax volume']).stdout.split('\n');
  t.equal(fileLine, f.sh('du volume/f').trim());
});

const UNDER_SIGNALS = `
import ctypes, os, signal, subprocess
signal.signal(signal.SIGALRM, lambda *_: None)
open('a', 'w').close(); os.rename('a', 'b'); os.rename('b', 'a')
signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
failed = 0
for _ in range(1000):
    try: os.rename('a', 'a')
    except InterruptedError: failed += 1
signal.setitimer(signal.ITIMER_REAL, 0)
print(failed)

libc = ctypes.CDLL(None, use_errno=True)
for path in 1, b'', b'x' * 5000:
    print(libc.chmod(path, 0o600), ctypes.get_errno())
# A debugger can still attach to this process, which whatif has been tracing.
libc.prctl(0x59616d61, ctypes.c_long(-1))
if os.fork() == 0: os._exit(-libc.ptrace(0x4206, os.getppid(), 0, 0))
print(os.wait()[1])
`;

playAs(
  tap,
  [user],
  (who) => needs(who) || (process.arch !== 'x64' && 'needs x86-64'),
)('signals do not interrupt a rename, and bad arguments get their errno', (t, f) => {
  const words = ['python3', '-c', UNDER_SIGNALS];
  const real = f.exec(words).stdout;
  t.match(real, /^0\n/);
  for (const backend of ['overlay', 'clone'])
    t.equal(f.must(['--backend', backend, '-y', '--', ...words]).stdout, real, backend);
});

playAs(
  tap,
  [root],
  needs,
)('trusted and security attributes are copied', (t, f) => {
  assertScriptFaithful(
    t,
    f,
    `mkdir d; echo a > d/f; ln -s f d/l; setfattr -hn trusted.a -v 1 d d/f d/l
      setfattr -n security.b -v 2 d/f`,
    'cp -a d e; setfattr -x trusted.a d/f; getfattr -hdm - e e/f e/l',
    { look },
  );
  f.sh('mkdir ../shared');
  const refused = [
    'setfattr -n trusted.overlay.opaque -v y d',
    'setfattr -n trusted.a -v 1 ../shared',
  ];
  for (const line of refused)
    t.match(f.whatif(['--dry-run', '--share', '../shared', line]).stderr, /not permitted/, line);
});
