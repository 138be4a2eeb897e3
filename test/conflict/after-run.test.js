// What is a conflict between a run and its commit or undo, and what is no cause for alarm.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { root, user } from '../helpers/users.js';

const test = playAs(tap, [user]);

const USES = {
  'has it open for writing': "file = open('db', 'a')",
  'has locked it': "file = open('db'); fcntl.flock(file, fcntl.LOCK_SH)",
  'has it mapped for writing': `fd = os.open('db', os.O_RDWR); libc = ctypes.CDLL(None)
libc.mmap(None, 4, 3, 1, fd, 0); os.close(fd)`,
};

for (const [use, code] of Object.entries(USES)) {
  test(`a file is in use if a process ${use}`, async (t, f) => {
    f.sh('echo old > db');
    const box = f.keep('echo new > db');
    const script = `import ctypes, fcntl, os, sys\n${code}\nprint('ready', flush=True); sys.stdin.read()`;
    const holder = f.spawn(['python3', '-c', script]);
    t.teardown(() => holder.child.stdin.end());
    await holder.printed('ready');
    const { status, stderr } = f.whatif(['commit', box]);
    t.equal(status, 1);
    t.match(stderr, `db: in use on the host: process ${holder.child.pid} (python3) ${use}`);
    f.must(['commit', '--force', box]);
    t.equal(f.read('db'), 'new\n');
  });
}

test('the same bytes, written again, are no conflict for a commit or an undo', (t, f) => {
  const rewrite = 'for name in $(find . -type f); do cp $name ../copy; mv ../copy $name; done';
  f.sh('mkdir d; echo old > edited; echo old > d/gone; printf "\\0\\1" > binary; ln -s a link');
  const box = f.keep('echo new > edited; rm -r d; echo 2 >> binary; echo x > added; ln -sf b link');
  f.sh(`${rewrite}; ln -sf a link`);
  f.must(['commit', box]);
  f.sh(rewrite);
  f.must(['undo']);
  t.equal(f.sh('cat edited d/gone; ls'), 'old\nold\nbinary\nd\nedited\nlink\n');
});

test("git's stat cache is no conflict, and is right after a commit and an undo", (t, f) => {
  f.sh(
    'git init -q; echo a > a; echo b > b; touch -d 2001-01-01 a b; git add .; git commit -qm one',
  );
  const refresh = 'touch -d "$(date) - $((1 + $$ % 999)) minutes" b; git status -s';
  const box = f.keep('echo more >> a; touch -d 2002-02-02 a; git commit -qam two');
  f.sh(refresh);
  f.must(['commit', box]);
  t.equal(f.sh('git diff-files --name-only -- a'), '', "git's plumbing sees a clean file");
  f.sh(refresh);
  f.must(['undo']);
  t.equal(f.sh('git diff-files --name-only -- a; git log --format=%s; git fsck'), 'one\n');

  const second = f.keep('echo c > c; git add c');
  f.sh('echo d > c; git add c; rm c');
  t.matchStrict(f.whatif(['commit', second]), {
    status: 1,
    stderr: /index: 'c' is staged differently/,
  });
});

test('second runs, undos and partial commits in between are no conflict', (t, f) => {
  f.sh('mkdir -p pkg/lib; for name in a b c; do echo $name > pkg/lib/$name; done; echo old > f');
  f.must(['--name', 'box', 'mv pkg/lib lib; rmdir pkg; echo one >> f; touch new part']);
  f.must(['-y', 'echo other > f; echo other > new']);
  f.must(['--name', 'box', 'rm lib/a; echo two >> f']);
  t.equal(f.whatif(['commit', '--dry-run', 'box']).status, 1);
  f.must(['undo']);
  f.must(['commit', 'box', '--', 'part']);
  t.notMatch(f.must(['diff', 'box']).stdout, 'on the host');
  f.must(['commit', 'box']);
  t.equal(f.sh('cat f; echo * lib/*'), 'old\none\ntwo\nf lib new part lib/b lib/c\n');
});

for (const backend of ['overlay', 'clone']) {
  playAs(tap)(
    `on the ${backend}, a moved file keeps its hard links and a copy gets none`,
    (t, f) => {
      f.sh(`mkdir snap ../store one two; for name in doc moved one/f two/f; do echo $name > $name; done
      ln doc snap/doc; ln moved ../store/moved; ln one/f ../store/one; ln two/f ../store/two`);
      const run =
        'cp -p doc doc.bak; rm -r snap; mv moved here; mv one uno; cp -a two dos; rm -r two';
      f.must(['-y', '--no-undo', '--backend', backend, run]);
      t.equal(
        f.sh('stat -c "%n %h" doc.bak here uno/f dos/f'),
        'doc.bak 1\nhere 2\nuno/f 2\ndos/f 1\n',
      );
    },
  );
}

playAs(tap, [root, user])('paths past PATH_MAX are committed and undone', (t, f) => {
  const descend = (make) => `for level in $(seq 45); do ${make} cd -P ${'d'.repeat(100)}; done`;
  const inBash = (script) => ['bash', '-ec', script];
  f.exec(inBash(`${descend(`mkdir ${'d'.repeat(100)};`)}; echo old > f; echo old > gone`));
  const show = () => f.exec(inBash(`${descend('')}; grep -r . | sort`)).stdout;
  f.must(['-y', '--', ...inBash(`${descend('')}; echo new > f; rm gone; mkdir n; echo new > n/f`)]);
  t.equal(show(), 'f:new\nn/f:new\n');
  f.must(['undo']);
  t.equal(show(), 'f:old\ngone:old\n');
  f.sh('rm -rf ./*');
});
