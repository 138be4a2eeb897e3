import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';
import { QUESTION, review } from '../review/keys.js';

const test = playAs(tap, [user]);

const REPOSITORY = `git init -qb main; echo a > a; git add .; git commit -qm one
  git checkout -qb side; git commit -q --allow-empty -m precious; git checkout -q main`;

function findings(f, line) {
  const { findings: all } = JSON.parse(f.must(['--dry-run', '--json', line]).stdout);
  const told = all.filter(({ topic }) => topic === 'git');
  return told.map(({ impact, text, lines = [] }) =>
    [`${impact}: ${text}`, ...lines].join(' | ').replace(/\b[0-9a-f]{7}\b/g, 'ID'),
  );
}

test('what git did is told, whatever the sandbox has configured or replaced', (t, f) => {
  f.sh(REPOSITORY);
  const line = `echo b >> a; git commit -qam 'Mend it'; git tag v1; git branch -qD side
    echo c >> a; git stash push -qm later; git checkout -qb next; git gc -q
    git replace HEAD $(git commit-tree -p HEAD^ -m Forged HEAD^{tree}); git tag -d v1 >&2; git tag v2
    git config core.pager 'touch ~/ran'; git config core.fsmonitor 'touch ~/ran'`;
  const told = findings(f, line);
  // Two commits of the same second come in either order.
  told[1] = told[1].split(' | ').sort().join(' | ');
  t.strictSame(told, [
    'low: HEAD is on next, and was on main',
    'ID Forged | ID Mend it | low: 2 new commits',
    'high: 1 commit no longer reachable | ID precious',
    'low: 1 file committed | a (modified)',
    'low: 1 branch moved | main (ID -> ID)',
    'low: 1 branch made | next',
    'medium: 1 branch deleted | side (was ID)',
    'low: 1 tag made | v2',
    'low: 1 stash made | On main: later',
  ]);
  t.notOk(f.exists('../ran'));
  t.strictSame(
    findings(f, 'echo rubbish > .git/refs/heads/side'),
    [
      'high: 1 commit no longer reachable | ID precious',
      'medium: 1 branch deleted | side (was ID)',
    ],
    'a damaged ref keeps no commit',
  );
});

test('refs are read in each form that git has', (t, f) => {
  const formats = ['--object-format=sha1', '--object-format=sha256'];
  if (f.exec(['git', 'init', '-q', '--ref-format=reftable', '../probe']).status === 0)
    formats.push('--ref-format=reftable');
  for (const format of formats) {
    f.sh(`rm -rf .git ../linked; ${REPOSITORY.replace('init', `init ${format}`)}
      git symbolic-ref refs/remotes/origin/HEAD refs/heads/main`);
    t.strictSame(
      findings(
        f,
        'git commit -q --allow-empty -m two; git checkout -q --detach; git branch -qD side',
      ),
      [
        'low: HEAD is detached at ID, and was on main',
        'low: 1 new commit | ID two',
        'high: 1 commit no longer reachable | ID precious',
        'low: 1 branch moved | main (ID -> ID)',
        'medium: 1 branch deleted | side (was ID)',
      ],
      format,
    );
    f.sh('git worktree add -q --detach ../linked side');
    t.strictSame(
      findings(f, 'git branch -qD side; git tag café'),
      ['medium: 1 branch deleted | side (was ID)', 'low: 1 tag made | café'],
      'a commit that another work tree is at is not lost',
    );
  }
});

test('a new repository is told, with its commits', (t, f) => {
  t.strictSame(findings(f, 'git init -qb main; git commit -q --allow-empty -m first'), [
    `low: new repository ${f.project}, on main`,
    'low: 1 new commit | ID first',
    'low: 1 branch made | main',
  ]);
});

test("a commit's files are listed, rated and diffed, and the user's own are named", async (t, f) => {
  f.sh(`${REPOSITORY}; seq 9 > b; git add b; git commit -qm b; echo mine > notes; echo half >> b`);
  t.strictSame(
    findings(f, 'echo more >> b; echo c > c; git add -A; git commit -qm all').slice(1, 3),
    [
      'medium: 2 files of yours swept into a commit | b (half-edited) | notes (untracked)',
      'low: 3 files committed | b (modified) | c (added) | notes (added)',
    ],
  );

  const line = `git switch -qc typo; git rm -q a; mkdir -p .github/workflows; echo 'run: x' > .github/workflows/ship.yml
    git add .github; git commit -qm 'fix typo'; git switch -q main`;
  const terminal = await review(t, f, [line], { env: { PAGER: 'cat' } });
  t.match(
    terminal.text,
    /High impact: CI workflow\n +\.github\/workflows\/ship\.yml +added \+1 in commit \w{7}\n +\+ run: x\n/,
  );
  t.match(terminal.text, /not in the work tree\n +a +deleted -1 in commit/);
  t.notMatch(terminal.text, /Only bookkeeping|swept/);
  terminal.type('d');
  await terminal.shows('+run: x');
  await terminal.shows(QUESTION);
  terminal.type('k');
  await terminal.ended;
  t.match(
    f.must(['diff']).stdout,
    /^# a: deleted in the commit \w{7}, fix typo\n# diff --git a\/a b\/a\n[^]*^# -a\n/m,
  );
});

test('the screen opens with the commit, and its diff has no bookkeeping', async (t, f) => {
  f.sh(REPOSITORY);
  const env = { PAGER: 'cat' };
  const terminal = await review(t, f, ["echo b >> a; git commit -qam 'Mend it'; git gc -q"], {
    env,
  });
  t.match(
    terminal.text,
    /What it did\n +1 new commit: \w+ Mend it\n[^]*\n\d+ changes: 1 file modified[^]*Bookkeeping\n +\.git\//,
  );
  t.notMatch(terminal.text, 'deleted');
  terminal.type('d');
  await terminal.shows('Bookkeeping is left out');
  await terminal.shows('+b');
  await terminal.shows(QUESTION);
  t.notMatch(terminal.text, 'a/.git/');
  terminal.type('k');
  await terminal.ended;
  await (
    await Terminal.whatif(t, f, ['diff', '--', '.git/logs'], { env })
  ).shows('b/.git/logs/HEAD');
});

test('a conflict shows as it arises, and m merges it', async (t, f) => {
  f.sh('seq 9 > clean; seq 3 > editor; seq 3 > tool');
  f.sh(`git config --global merge.tool mine; git config --global mergetool.mine.trustExitCode true
    git config --global mergetool.mine.cmd 'cat "$LOCAL" "$REMOTE" > "$MERGED"'`);
  const env = { PAGER: 'cat', EDITOR: 'echo edited >' };
  const terminal = await review(t, f, ['sed -i s/1/box/ clean editor tool'], { env });
  f.sh('sed -i s/9/host/ clean');
  await terminal.shows('Conflict: clean: changed on the host');
  await terminal.shows('[m]erge');
  await terminal.shows(QUESTION);
  f.sh('sed -i s/1/host/ editor');
  await terminal.shows('Conflict: editor');
  await terminal.shows(QUESTION);
  f.sh('sed -i s/1/host/ tool');
  await terminal.shows('Conflict: tool');
  await terminal.shows(QUESTION);
  terminal.type('m');
  for (const key of 'yeyty') {
    await terminal.shows('[n]o ');
    terminal.type(key);
  }
  await terminal.shows("(merged with the host's)");
  await terminal.shows(QUESTION);
  terminal.type('y');
  t.equal((await terminal.ended).exitCode, 0);
  t.strictSame(['clean', 'editor', 'tool'].map(f.read), [
    'box\n2\n3\n4\n5\n6\n7\n8\nhost\n',
    'edited\n',
    'host\n2\n3\nbox\n2\n3\n',
  ]);
});
