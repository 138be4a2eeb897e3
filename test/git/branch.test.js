// `whatif commit --branch`: what comes home, and what stays as it is.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { root, user } from '../helpers/users.js';
import { QUESTION } from '../review/keys.js';
import { branch, filesOn, logOf, repository } from './branching.js';

const test = playAs(tap, [user]);

for (const backend of ['overlay', 'clone']) {
  const flags = ['--name', 's', '--backend', backend];

  playAs(tap, [root, user])(`commits, then what git add -A sees: ${backend}`, (t, f) => {
    repository(
      f,
      'mkdir d; echo d >d/e; echo "*.log" >.gitignore; echo k >k.log; git add -f k.log',
    );
    const work = `echo 2 >>a; echo t >temp; git add -A; git commit -qm two; rm temp b; chmod +x a
      mv d moved; ln -s a link; echo x >x.log; echo y >y.log; git add -f y.log; echo 2 >>k.log
      mkdir out; echo '*' >out/.gitignore; echo 1 >out/o; echo n >':(odd) name'; mkfifo pipe
      printf 1 >"$(printf 'raw\\377\\nline')"; echo '*.txt text' >.gitattributes; printf 'a\\r\\n' >c.txt`;
    f.keep(work, flags);
    const hostOf = () => [f.sh('git symbolic-ref HEAD; cksum .git/index; ls -A'), f.summary('s')];
    const before = hostOf();
    const { commits, previous, left } = branch(f, 'agent/s');
    t.strictSame(hostOf(), before, 'the host and the sandbox are as they were');
    t.strictSame([commits, previous], [1, null]);
    t.strictSame(logOf(f, 'agent/s'), ['Uncommitted work from the sandbox s', 'two', 'one']);
    t.strictSame(left, [
      { path: f.path('out/.gitignore'), reason: 'ignored' },
      { path: f.path('out/o'), reason: 'ignored' },
      { path: f.path('pipe'), reason: 'unsupported' },
      { path: f.path('x.log'), reason: 'ignored' },
    ]);
    const real = f.sh(`git clone -q . ../real; cd ../real; ${work}; git add -A; git write-tree`);
    t.equal(f.sh('git rev-parse agent/s^{tree}'), real, 'the tree of a real run');
  });

  test(`it starts from what the sandbox saw, and has no edit of the host's: ${backend}`, (t, f) => {
    repository(f, 'mkdir d; echo e >d/e; echo g >d/g; echo c >c');
    f.keep('echo 2 >>a; chmod +x c; mv d moved', flags);
    f.sh(`echo host >>a; echo host >>b; git commit -qam host; git switch -qc other
      echo draft >>b; echo draft >>c; echo draft >>d/e; rm d/g; echo b >.gitignore`);
    branch(f, 'w');
    t.strictSame(logOf(f, 'w').slice(1), ['one']);
    t.strictSame(filesOn(f, 'w'), {
      'a': 'a 2',
      'b': 'b',
      'c': 'c',
      'moved/e': 'e',
      'moved/g': 'g',
    });
    t.match(f.sh('git ls-tree w c'), /^100755/);
  });

  test(`it moves on while the command runs: ${backend}`, async (t, f) => {
    repository(f);
    const { child, ended, printed } = f.start(['-n', ...flags, 'sh', '-s']);
    t.teardown(() => child.stdin.destroy());
    const step = async (line, word) => {
      child.stdin.write(`${line}; echo ${word}\n`);
      await printed(word);
      return branch(f, 'w');
    };
    const first = await step('echo 1 >new', 'first');
    t.strictSame(filesOn(f, 'w'), { a: 'a', b: 'b', new: '1' });
    const second = await step('git add -A; git commit -qm two; echo 2 >>new', 'second');
    t.equal(second.previous, first.tip);
    t.strictSame(logOf(f, 'w').slice(1), ['two', 'one']);
    child.stdin.end('git fsck\n');
    t.equal((await ended).status, 0);
    t.equal(branch(f, 'w').tip, second.tip, 'with nothing new, it stays');
  });
}

test('a later run builds on what the host has committed, unless that would take it back', (t, f) => {
  repository(f);
  f.keep('echo 2 >>a', ['--name', 's']);
  f.sh('echo host >>b; git commit -qam host');
  f.keep('echo 2 >>b', ['--name', 's']);
  branch(f, 'w');
  t.strictSame(logOf(f, 'w').slice(1), ['host', 'one']);
  f.sh('echo host >>a; git commit -qam again');
  f.keep('echo c >c', ['--name', 's']);
  branch(f, 'x');
  t.notOk(logOf(f, 'x').includes('again'));
});

test('the host switches branches under a running command, which then commits', async (t, f) => {
  repository(f);
  const line = 'echo ready; read go; git commit -qm two --allow-empty';
  const { child, ended, printed } = f.start(['-n', '--name', 's', line]);
  await printed('ready');
  f.sh('git switch -qc other');
  child.stdin.end('\n');
  await ended;
  branch(f, 'w');
  t.strictSame(logOf(f, 'w'), ['two', 'one']);
});

test("a name in the sandbox's commit fetches no hidden file of the host's", (t, f) => {
  repository(f);
  f.sh('echo secret >key');
  const line =
    'git update-index --add --cacheinfo 100644,$(git rev-parse :a),key; git commit -qm two';
  f.keep(line, ['--name', 's', '--hide', 'key']);
  branch(f, 'w');
  t.equal(filesOn(f, 'w').key, 'a');
});

test('a sandbox on top of another starts from what that one saw', (t, f) => {
  repository(f);
  f.keep('echo 2 >>a', ['--name', 'below']);
  f.sh('echo host >>a; git commit -qam host');
  f.keep('echo c >c', ['-L', 'below', '--name', 's']);
  branch(f, 'w');
  t.strictSame(logOf(f, 'w').slice(1), ['one']);
});

test('a branch that was merged can be merged again', (t, f) => {
  repository(f);
  f.keep('echo 1 >new', ['--name', 's']);
  branch(f, 'w');
  f.sh('git worktree add -q ../other; git -C ../other merge -q w');
  f.keep('echo 2 >new; git commit -qm two --allow-empty', ['--name', 's']);
  branch(f, 'w');
  t.equal(f.sh('cd ../other; git merge -q --no-edit w; cat new'), '2\n');
});

test("it never takes another's commits off, nor moves a branch in use", (t, f) => {
  repository(f);
  f.keep('echo 2 >>a; git commit -qam two; echo 1 >new', ['--name', 's']);
  f.keep('echo 3 >>b', ['--name', 'rival']);
  const refused = (name, pattern, sandbox = 's') => {
    const before = f.sh('git for-each-ref; git count-objects -v');
    for (const flag of ['--dry-run', '--force']) {
      const { status, stderr } = f.whatif(['commit', sandbox, '--branch', name, flag]);
      t.not(status, 0);
      t.matchStrict(stderr, pattern);
    }
    t.equal(f.sh('git for-each-ref; git count-objects -v'), before);
  };
  branch(f, 'w');
  refused('w', /commits that the sandbox does not have/, 'rival');
  refused('w/x', /cannot be made beside refs\/heads\/w/);
  refused('main', /is checked out/);
  f.sh('git symbolic-ref refs/heads/alias refs/heads/main; git worktree add -q ../other w');
  refused('alias', /another name/);
  refused('w', /is checked out/);
  f.sh(
    'cd ../other; git commit -qm mine --allow-empty; git -c sequence.editor="echo break >" rebase -qi HEAD~',
  );
  refused('w', /is checked out/);
  f.sh('cd ../other; git rebase --abort; git switch -q --detach');
  refused('w', /commits that the sandbox does not have/);

  f.sh('git branch old main');
  branch(f, 'old');
  f.keep('git checkout -q --orphan fresh; git commit -qm fresh', ['--name', 's']);
  refused('old', /commits that the sandbox does not have/);
});

test('nothing that the sandbox wrote is run', (t, f) => {
  repository(
    f,
    `printf '#!/bin/sh\\ntr a-z A-Z\\n' >up; chmod +x up; echo '*.up filter=up' >.gitattributes`,
  );
  f.sh('git config --global filter.up.clean ./up; git config --global core.hooksPath hooks');
  const script = `printf '#!/bin/sh\\ntouch ${f.home}/ran; cat\\n'`;
  f.keep(
    `mkdir hooks; for h in up hooks/post-index-change hooks/reference-transaction .git/hooks/reference-transaction
     do ${script} >$h; chmod +x $h; done; echo quiet >n.up; echo 'a filter=own' >>.gitattributes; echo 2 >>a
     git config filter.own.clean ./up; git config core.fsmonitor ./up; echo n.up >>.git/info/exclude`,
    ['--name', 's'],
  );
  const { left } = branch(f, 'w');
  t.notOk(f.exists('../ran'));
  t.equal(filesOn(f, 'w')['n.up'], 'QUIET', "the host's own filter is");
  t.strictSame(
    left.map(({ path, reason }) => [path.slice(f.project.length), reason]),
    ['config', 'hooks/reference-transaction', 'info/exclude'].map((name) => [
      `/.git/${name}`,
      'setting',
    ]),
  );
});

test("the sandbox's HEAD counts, whatever git has done to it", (t, f) => {
  repository(f, 'echo c >c');
  f.sh('git gc -q; git branch side; echo 2 >>a; git commit -qam two');
  const cases = {
    packed: ['git commit -qm three --allow-empty; git gc -q', ['three', 'two', 'one']],
    repacked: ['git branch -qD side; git tag t; git pack-refs', ['two', 'one']],
    detached: ['git switch -q --detach HEAD~', ['one']],
    switched: ['git switch -q side', ['one']],
    reset: ['git reset -q HEAD~', ['Uncommitted work from the sandbox reset', 'one']],
    sparse: ['git sparse-checkout set --no-cone /a', ['two', 'one']],
    split: ['git update-index --split-index --assume-unchanged b; echo 2 >>b', ['two', 'one']],
  };
  for (const [name, [line]] of Object.entries(cases)) f.keep(line, ['--name', name]);
  f.sh('echo 3 >>a; git commit -qam host; git branch -f side');
  for (const [name, [, log]] of Object.entries(cases)) {
    branch(f, name, name);
    t.strictSame(logOf(f, name), log, name);
  }
  t.equal(filesOn(f, 'reset').a, 'a 2');
});

test('it says what did not come, and a dry run changes nothing', (t, f) => {
  repository(f);
  f.keep(
    `echo 1 >>a; git stash -q; echo 2 >>a; echo 2 >>b; echo o >../outside
     git init -q inner; echo i >inner/i`,
    ['--name', 's'],
  );
  const before = f.tree();
  const plan = f.must(['commit', 's', '--branch', 'w', '--dry-run', '--ignore', 'b']);
  t.equal(plan.stdout, 'What if: make the branch w, with one commit for 1 uncommitted file\n');
  t.strictSame(f.tree(), before);
  const { stderr } = f.must(['commit', 's', '--branch', 'w', '--ignore', 'b']);
  for (const said of [
    /outside the work tree: .*outside/,
    /another repository: inner\/i/,
    /not chosen: b/,
    /refs\/stash/,
  ])
    t.matchStrict(stderr, said);
  t.strictSame(filesOn(f, 'w'), { a: 'a 2', b: 'b' });
});

test('with no identity and no commit yet', (t, f) => {
  f.env = { ...f.env, GIT_AUTHOR_NAME: undefined, GIT_COMMITTER_NAME: undefined, EMAIL: undefined };
  f.sh('git init -q; git config user.useConfigOnly true');
  f.keep('echo 1 >new', ['--name', 's']);
  branch(f, 'w');
  t.equal(f.sh('git log --format="%an %ce" w'), 'whatif whatif@localhost\n');
});

test('a bad name, no repository and no git are clear errors', (t, f) => {
  const fails = (name, pattern, options) => {
    const { status, stderr } = f.whatif(['commit', 's', `--branch=${name}`], options);
    t.not(status, 0);
    t.matchStrict(stderr, pattern);
  };
  f.keep('echo 1 >new', ['--name', 's']);
  fails('w', /needs a repository/);
  repository(f);
  for (const name of ['a b', 'a..b', '-x', 'HEAD', '@{-1}', 'x.lock'])
    fails(name, /as a branch's name/);
  fails('', /name|value/);
  f.sh('mkdir ../bin; ln -s "$(command -v setpriv)" ../bin');
  fails('w', /needs git/, { env: { PATH: `${f.home}/bin` } });
});

test('a conflict offers a branch before it offers to overwrite', async (t, f) => {
  repository(f);
  f.keep('echo theirs >a', ['--name', 's']);
  f.sh('echo mine >a');
  const { stderr } = f.whatif(['commit', 's', '--merge']);
  const [, line] = /whatif (commit s --branch \S+)\n[^]*--force/.exec(stderr);
  const review = await Terminal.whatif(t, f, ['review', 's']);
  await review.shows(`As a git branch: whatif ${line}`);
  await review.shows(QUESTION);
  review.type('k');
  await review.ended;
  f.must(line.split(' '));
  t.equal(filesOn(f, 'whatif/s').a, 'theirs');
});
