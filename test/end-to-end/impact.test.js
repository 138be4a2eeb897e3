import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { makeRepository, REF_FORMATS } from '../helpers/repository.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';
import { answer, review } from '../review/keys.js';

const test = playAs(tap, [user]);

function impacts(f, line, options) {
  const { changes } = JSON.parse(f.must(['--dry-run', '--json', line], options).stdout);
  return Object.fromEntries(
    changes.map(({ path, impact, reason }) => [
      path.replace(`${f.project}/`, '').replace(f.home, '~'),
      `${impact}: ${reason}`,
    ]),
  );
}

const REPOSITORY = `git init -q; printf 'dist/\\nlocal.db\\n' > .gitignore; for n in clean touched dirty staged; do echo $n > $n; done; git add .; git commit -qm one
  touch -d 2020-01-01 touched; echo edit >> dirty; echo edit >> staged; git add staged; echo a > untracked; echo b > local.db; mkdir dist; echo c > dist/a.js`;

test('losing content is high where git does not have it', (t, f) => {
  f.sh(REPOSITORY);
  const names = 'clean touched dirty staged untracked local.db dist/a.js';
  t.strictSame(impacts(f, `for n in ${names}; do echo other > $n; done`), {
    'clean': 'low: git has the old version',
    'touched': 'low: git has the old version',
    'staged': 'low: git has the old version',
    'dirty': 'high: overwrites edits that are not committed to git',
    'untracked': 'high: overwrites work that git does not have',
    'local.db': 'medium: overwrites a file that is not under git',
    'dist/a.js': 'low: build output',
  });
  t.matchStrict(impacts(f, `rm ${names}`), {
    'clean': /^medium/,
    'dirty': /^high/,
    'untracked': /^high/,
    'local.db': /^high/,
    'dist/a.js': /^low/,
  });
  t.matchStrict(
    impacts(f, 'git reset -q --hard'),
    { staged: /^high/, dirty: /^high/ },
    'what was only staged goes with the index',
  );
  t.matchStrict(impacts(f, 'mv untracked moved'), { untracked: /^low/, moved: /^low/ });
  t.matchStrict(impacts(f, 'rm -rf .git clean'), {
    '.git': 'high: deletes a git repository',
    'clean': 'high: deletes a git repository',
  });
});

test('thousands of lost files fold to one screen, and the single ones still show', async (t, f) => {
  f.sh('git init -q; mkdir data; (cd data; seq 2000 | split -l1 -a3); echo a > notes');
  const { text } = await review(t, f, ['git clean -fdq']);
  t.match(
    text,
    /High impact: deletes work that git does not have\n +data\/ +2,000 files deleted, 8\.9 kB\n +notes +deleted/,
  );
});

test('nothing that the repository names is run', (t, f) => {
  f.sh(
    `${REPOSITORY}; echo '* filter=spy' > .gitattributes; git config filter.spy.clean "touch '${f.home}/ran'; cat"; git config core.fsmonitor "touch '${f.home}/ran'"`,
  );
  t.matchStrict(impacts(f, 'rm touched dirty untracked .git/index'), {
    touched: /^medium/,
    dirty: /^high/,
  });
  t.notOk(f.exists('../ran'));
  f.sh('git status');
  t.ok(f.exists('../ran'), 'git status would have');
});

test('a repository whose index cannot be read has only what its commits have', (t, f) => {
  f.sh(`${REPOSITORY}; echo rubbish > .git/index`);
  t.matchStrict(impacts(f, 'rm clean dirty'), {
    clean: /^medium: git's commit/,
    dirty: /^high: git could not say/,
  });
});

const highIn = (...words) =>
  [...new Set(Object.values(impacts(...words)))].filter((verdict) => verdict.startsWith('high'));

for (const [format, needs] of Object.entries(REF_FORMATS)) {
  playAs(
    tap,
    [user],
    needs,
  )(`losses in a repository with ${format}`, (t, f) => {
    makeRepository(f, format);
    f.sh(`echo 2 >> a; git commit -qam two; git reset -q --hard HEAD~; echo 3 >> a; git commit -qam three
      for n in 1 2; do echo $n > b; git stash -q; done; touch .git/refs/.DS_Store
      git worktree add -q ../gone HEAD~; (cd ../gone; echo s > s; git add s); rm -r ../gone`);
    const cases = {
      'git reset -q --hard HEAD~': ['leaves commits unreachable'],
      'git stash drop -q stash@{1}': ['drops a stash whose work is nowhere else'],
      'git reflog expire --expire=now HEAD main; git prune': [
        "deletes objects that git's history needs",
      ],
      'git worktree prune': ['deletes work that is only staged'],
      'git stash pop -q; git gc -q': [],
    };
    for (const [line, reasons] of Object.entries(cases))
      t.strictSame(
        highIn(f, line),
        reasons.map((reason) => `high: ${reason}`),
        line,
      );
    const spoil =
      'for f in .git/refs/heads/main .git/reftable/*.ref; do test ! -f $f || echo x > $f; done';
    t.equal(highIn(f, spoil).length, 1, 'damaged refs');
  });
}

test('what cannot be read keeps the gate shut, and a checkout starts no git', (t, f) => {
  makeRepository(f, 'files');
  f.sh(`git branch old; echo 2 >> a; git commit -qam two; git gc -q; mkdir ~/bin
    printf '#!/bin/sh\\ntouch ~/ran; exit 1\\n' > ~/bin/git; chmod +x ~/bin/git`);
  const broken = { PATH: `${f.home}/bin:${f.env.PATH}` };
  const checkout = f.keep('git checkout -q old');
  const { changes } = JSON.parse(f.must(['summary', '--json', checkout], { env: broken }).stdout);
  t.equal(changes.find(({ path }) => path === f.path('a')).reason, 'git has the old version');
  t.notOk(f.exists('../ran'));

  const reset = f.keep('git reset -q --hard HEAD~');
  for (const env of [broken, { TMPDIR: f.path('missing') }]) {
    t.matchStrict(f.whatif(['commit', '--confirm', 'high', reset], { env }), {
      status: 1,
      stderr: /main: changes git's history in a way that cannot be read/,
    });
  }
});

test("a submodule's history, and the places that git's configuration names", (t, f) => {
  makeRepository(f, 'files');
  f.sh(`git clone -q . ../lib; git -c protocol.file.allow=always submodule -q add ../lib; git commit -qm lib
    git config core.hooksPath scripts/git; git config include.path ../shared.cfg`);
  t.matchStrict(
    impacts(
      f,
      'git submodule -q deinit lib; mkdir -p scripts/git; touch scripts/git/pre-push; git config -f shared.cfg core.pager sh',
    ),
    {
      'lib/a': 'medium: git has a copy',
      'scripts/git/pre-push': 'high: git hook',
      'shared.cfg': 'high: git configuration',
    },
  );
  t.matchStrict(impacts(f, 'rm -rf .git/modules'), {
    '.git/modules/lib/HEAD': 'high: deletes a git repository',
  });
});

test('the screen leads with the last copy, and says where the other copies are', async (t, f) => {
  f.sh(`mkdir 2019 best; for n in a b c; do head -c 20000 /dev/urandom > 2019/$n.jpg; done
    seq 9000 > 2019/import.log; cp 2019/a.jpg best`);
  const { text } = await review(t, f, ['rm 2019/[ac].jpg 2019/*.log']);
  t.match(
    text,
    /What it did\n +deletes the last copy \(64 kB\): 2019\/c\.jpg, 2019\/import\.log\n/,
  );
  t.match(text, /2019\/a\.jpg +deleted 20 kB \(a copy is in best\/a\.jpg\)/);
});

test('-y names a loss first', (t, f) => {
  f.sh('echo only > z');
  t.match(
    f.must(['-y', 'rm z; echo a > .envrc']).stderr,
    /impact:\n.*z \(deleted\): deletes the last copy\n.*envrc/,
  );
});

test('a start-up file is found through its symlink', (t, f) => {
  f.sh('mkdir ~/dotfiles; echo a > ~/dotfiles/rc; ln -s dotfiles/rc ~/.bashrc');
  t.strictSame(impacts(f, 'echo b >> ~/.bashrc'), { '~/dotfiles/rc': 'high: shell start-up file' });
});

const INSTALL = 'echo a > a; echo b > ~/.bashrc; echo c > ~/.zshrc';

test('--confirm without a terminal commits nothing and exits 1', (t, f) => {
  const result = f.whatif(['-y', '--confirm', 'high', INSTALL]);
  t.matchStrict(result, { status: 1, stderr: /\.bashrc: shell start-up file/ });
  for (const words of [['commit'], ['review', '-y']])
    t.equal(f.whatif([...words, '--confirm', 'medium']).status, 1);
  t.notOk(f.exists('a'));
  t.equal(
    f.whatif(['commit', '--confirm', 'high', '--', 'a']).status,
    0,
    'but only for what is chosen',
  );
  t.equal(f.whatif(['-y', '--confirm', 'medium', 'echo b > b']).status, 0);
  t.strictSame([f.exists('a'), f.exists('b'), f.exists('../.bashrc')], [true, true, false]);
});

for (const [name, start] of Object.entries({
  'a run': (t, f) => Terminal.whatif(t, f, ['-y', '--confirm', 'high', INSTALL]),
  'commit': (t, f) => Terminal.whatif(t, f, ['commit', '--confirm', 'high', f.keep(INSTALL)]),
  'review, after y': (t, f) =>
    review(t, f, ['review', '--confirm', 'high', f.keep(INSTALL)]).then(
      (terminal) => (terminal.type('y'), terminal),
    ),
})) {
  test(`--confirm on ${name} asks about each grave change, and commits the others`, async (t, f) => {
    const terminal = await start(t, f);
    await answer(terminal, 'ny');
    t.equal((await terminal.ended).exitCode, 0);
    t.strictSame(
      [f.exists('a'), f.exists('../.bashrc'), f.exists('../.zshrc')],
      [true, false, true],
    );
    t.strictSame(f.summary(), [`${f.home}/.bashrc (added)`]);
  });
}

test('Ctrl-C at --confirm commits nothing at all', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, ['commit', '--confirm', 'high', f.keep(INSTALL)]);
  await answer(terminal, 'y\x03');
  t.equal((await terminal.ended).exitCode, 1);
  t.equal(f.summary().length, 3);
});
