import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { damage, makeRepository, REF_FORMATS, said } from '../helpers/repository.js';
import { command, user } from '../helpers/users.js';

const PRUNE = 'git reflog expire --expire=now --all; git gc -q --prune=now';
const LOG = 'git log --format=%s';
const REFS = "git for-each-ref --format='%(refname:short)'";
const box = (f, line) => f.must(['--name', 'box', line]);

for (const [format, needs] of Object.entries(REF_FORMATS)) {
  const play = playAs(tap, [user], needs);
  const test = (name, body) =>
    play(`${name}, with ${format}`, async (t, f) => {
      makeRepository(f, format);
      await body(t, f);
      t.equal(damage(f), '');
      t.equal(said(f, 'find .git -name "*.lock"'), '');
    });

  test('other refs and a gc on the host are no conflict, for the undo either', (t, f) => {
    f.sh('git branch doomed; git tag -am old old; git gc -q; touch .git/refs/.DS_Store');
    box(f, 'echo 2 >> a; git commit -qam two; git branch -qD doomed; git tag -d old; git tag new');
    f.sh('git tag mine; echo staged >> b; git add b; git gc -q');
    t.notMatch(f.must(['commit', 'box']).stderr, /file by file/);
    t.equal(said(f, `${LOG}; ${REFS}; git status -s`), 'two one main mine new M b');
    t.equal(said(f, 'git diff-files --name-only; git reflog --format=%gs -1'), 'commit: two');
    f.sh('git branch later; git gc -q');
    f.must(['undo']);
    t.equal(said(f, `${LOG}; ${REFS}; git status -s`), 'one doomed later main mine old M b');
    t.equal(said(f, `${LOG} later`), 'two one');
    f.sh('rm -f .git/refs/.DS_Store');
  });

  test('objects that the command pruned stay for the host', (t, f) => {
    box(f, `git commit -q --amend -m other; ${PRUNE}`);
    f.sh('git branch backup');
    t.match(f.must(['commit', 'box']).stderr, /keeps the objects/);
    t.equal(said(f, `${LOG}; ${LOG} backup`), 'other one');
  });

  test('a host that has left the repository alone gets the pruning too', (t, f) => {
    const pruned = said(f, 'git rev-parse HEAD');
    box(f, `git commit -q --amend -m other; ${PRUNE}`);
    f.must(['commit', 'box']);
    t.equal(f.exec(['git', 'cat-file', '-e', pruned]).status, 1);
    f.sh('git branch later');
    f.must(['undo']);
    t.equal(said(f, `${LOG}; ${LOG} later`), 'one other');
  });

  test('a second run builds on what the host has packed since the first', (t, f) => {
    f.sh('git branch side; git pack-refs --all');
    box(f, 'echo 2 >> a; git commit -qam two');
    f.sh('git tag mine');
    box(f, 'git branch -f side; chmod 600 .git/config .git/objects/*/*');
    f.sh('git gc -q');
    const { status, stderr } = f.whatif(['commit', 'box']);
    t.equal(status, 0, stderr);
    t.equal(said(f, `${LOG}; ${LOG} side`), 'two one two one');
  });

  test('a commit that the host makes and packs during the run is not lost', async (t, f) => {
    const line = 'git commit -q --allow-empty -m theirs; echo ready; read go';
    const { child, ended, printed } = f.start(['-y', line]);
    await printed('ready');
    f.sh('git commit -q --allow-empty -m mine; git gc -q');
    child.stdin.end('\n');
    t.not((await ended).status, 0);
    t.equal(said(f, LOG), 'mine one');
  });

  test('not even --force brings a ref whose objects the host has pruned', (t, f) => {
    box(f, 'git branch old');
    f.sh(`git commit -q --amend -m other; ${PRUNE}`);
    t.matchStrict(f.whatif(['commit', '--force', 'box']), {
      status: 1,
      stderr: /would lack objects/,
    });
  });

  test('--merge replays commits, keeps what is uncommitted, and runs nothing', (t, f) => {
    box(
      f,
      `sed -i 1s/1/one/ a; git commit -qam first; echo c > c; git add c; git commit -qm second
      echo loose > d; echo '* merge=trap' > .git/info/attributes
      git config merge.trap.driver "touch $PWD/ran"
      printf '#!/bin/sh\ntouch %s/ran\n' $PWD > .git/hooks/reference-transaction
      chmod +x .git/hooks/reference-transaction`,
    );
    f.sh('sed -i 9s/9/nine/ a; git commit -qam mine; echo draft >> b');
    const { stderr } = f.whatif(['commit', 'box']);
    t.match(stderr, /branch 'main' has diverged/);
    t.notMatch(stderr, /logs\/|COMMIT_EDITMSG|--force/);
    f.must(['commit', '--merge', 'box']);
    t.notOk(f.exists('ran'));
    t.equal(said(f, `${LOG}; git status -s`), 'second first mine one M b ?? d');
    t.equal(said(f, 'git show HEAD:a'), 'one 2 3 4 5 6 7 8 nine');
    f.must(['undo']);
    t.equal(said(f, `${LOG}; git status -s`), 'mine one M b');
  });

  test('an overlap changes nothing, and --force takes only that branch', (t, f) => {
    box(f, 'echo theirs >> a; git commit -qam theirs');
    f.sh('echo mine >> a; git commit -qam mine; git branch side');
    const state = () => said(f, 'find . -type f | sort | xargs cksum');
    const before = state();
    t.match(f.whatif(['commit', '--merge', 'box']).stderr, /diverged.*the two sides overlap/);
    t.equal(state(), before);
    f.must(['commit', '--force', 'box']);
    t.equal(said(f, `${LOG}; ${LOG} side; git status -s`), 'theirs one mine one');
    f.must(['undo']);
    t.equal(said(f, `${LOG}; git status -s`), 'mine one');
  });

  test('the stashes of both sides are kept', (t, f) => {
    f.sh('echo 0 >> a; git stash -qm dropped');
    box(f, 'git stash drop -q; echo 1 >> a; git stash -qm theirs');
    f.sh('echo 2 >> b; git stash -qm mine');
    f.must(['commit', 'box']);
    t.equal(said(f, 'git stash list --format=%gs'), 'On main: theirs On main: mine');
  });

  test('a commit does not land in a work tree that has another branch by now', (t, f) => {
    box(f, 'echo 2 >> a; git commit -qam two');
    f.sh('git switch -qc other');
    t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: /'HEAD' has diverged/ });
  });

  test("git's lock is respected", (t, f) => {
    box(f, 'echo 2 >> a; git commit -qam two');
    f.sh('touch .git/index.lock');
    t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: /index.lock: git is at work/ });
    f.sh('rm .git/index.lock');
    f.must(['commit', 'box']);
  });

  test("git's locks are taken in a repository that the host has not used", (t, f) => {
    const lock = format === 'files' ? 'refs/heads/main.lock' : 'reftable/tables.list.lock';
    const objects = said(f, 'git count-objects');
    // A git that has its lock from before the run, and is still at work.
    f.sh(`touch .git/${lock}`);
    box(
      f,
      `cp -a .git ../copy; rm ../copy/${lock}; git --git-dir=../copy commit -q --allow-empty -m two
      cp -r ../copy/refs $(ls -d ../copy/reftable) .git; cp -rn ../copy/objects .git; rm -r ../copy`,
    );
    t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: /lock: git is at work/ });
    f.must(['discard', 'box']);
    f.sh(`rm .git/${lock}`);
    f.must(['-y', 'echo 2 >> a; git commit -qam two']);
    f.must(['undo']);
    t.equal(said(f, 'git count-objects'), objects, 'and the undo knows that it has not');
  });

  for (const [kind, setUp] of Object.entries({
    split: 'git config core.splitIndex true; git config splitIndex.maxPercentChange 0',
    sparse: 'git sparse-checkout set --sparse-index in',
  })) {
    test(`a ${kind} index takes what each side has staged`, (t, f) => {
      f.sh(`mkdir in out; touch in/c out/d; git add .; git commit -qm two; ${setUp}; git reset -q`);
      box(f, 'echo 2 >> a; touch in/new; git add .');
      f.sh('echo 2 >> b; git add b');
      t.notMatch(f.must(['commit', 'box']).stderr, /file by file/);
      t.equal(said(f, 'git diff-files --name-only; git status -s'), 'M a M b A in/new');
      t.equal(said(f, 'git ls-files'), 'a b in/c in/new out/d');
      f.must(['undo']);
      t.equal(said(f, 'git status -s'), 'M b');
    });
  }

  test('work trees of one repository each take their commits', (t, f) => {
    f.sh('git worktree add -q ../side');
    box(f, 'cd ../side; echo 2 >> a; git commit -qam theirs');
    f.sh('echo 2 >> b; git commit -qam mine; git gc -q; cd ../side; echo 3 >> b; git add b');
    f.must(['commit', 'box']);
    t.equal(said(f, `${LOG}; cd ../side; ${LOG}; git status -s`), 'mine one theirs one M b');
  });

  test('a ref and a directory of refs cannot share a name', (t, f) => {
    f.sh('git branch was; git branch becomes/x');
    box(f, 'git branch -m was was/x; git branch -qD becomes/x; git branch becomes; git branch t');
    f.sh('git branch t/x');
    t.matchStrict(f.whatif(['commit', '--force', 'box']), {
      status: 1,
      stderr: /refs below that name/,
    });
    f.sh('git branch -qD t/x');
    f.must(['commit', 'box']);
    t.equal(said(f, REFS), 'becomes main t was/x');
  });

  test('without git, conflicts are by file, and whatif says so', (t, f) => {
    box(f, 'echo 2 >> a; git commit -qam two');
    f.sh('echo 2 >> b; git commit -qam mine');
    const words = ['env', `PATH=${f.home}`, process.execPath, command, 'commit', 'box'];
    t.matchStrict(f.exec(words), {
      status: 1,
      stderr: /compared file by file, since git is not on the PATH/,
    });
  });
}

playAs(
  tap,
  [user],
  REF_FORMATS.files,
)('a SHA-256 submodule is a repository of its own', (t, f) => {
  f.env.GIT_DEFAULT_HASH = 'sha256';
  makeRepository(f, 'files');
  f.sh(`git clone -q . ../lib; git -c protocol.file.allow=always submodule -q add ../lib lib
    git commit -qm lib`);
  box(f, 'cd lib; echo 2 >> a; git commit -qam theirs');
  f.sh('cd lib; echo 2 >> b; git commit -qam mine; git gc -q');
  f.must(['commit', '--merge', 'box']);
  t.equal(said(f, `cd lib; git fsck --no-dangling; ${LOG}; git status -s`), 'theirs mine one');
});
