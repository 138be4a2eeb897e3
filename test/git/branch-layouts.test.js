// `whatif commit --branch` in each kind of repository.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import tap from 'tap';
import { open } from 'whatif';
import { playAs } from '../helpers/fixture.js';
import { REF_FORMATS } from '../helpers/repository.js';
import { user } from '../helpers/users.js';
import { playOn } from '../library/play.js';
import { branch, filesOn, logOf, repository } from './branching.js';

const test = playAs(tap, [user]);
const withReftables = playAs(tap, [user], REF_FORMATS.reftable);
const { NEW_GIT } = process.env;

/** One sandbox commits and one does not, and then the host moves on. */
function bothKinds(t, f, backend, cwd = f.project) {
  const keep = (name, line) => f.keep(line, ['--name', name, '--backend', backend], { cwd });
  keep('s', 'echo 2 >>a; git commit -qam two; echo n >new');
  keep('plain', 'echo 2 >>a');
  f.sh('for n in 1 2 3 4; do echo host >>b; git commit -qam host; done; git pack-refs --all', {
    cwd,
  });
  branch(f, 'w', 's', { cwd });
  t.strictSame(logOf(f, 'w', { cwd }).slice(1), ['two', 'one']);
  t.strictSame(filesOn(f, 'w', { cwd }), { a: 'a 2', b: 'b', new: 'n' });
  const { tip } = branch(f, 'p', 'plain', { cwd });
  t.strictSame(logOf(f, 'p', { cwd }).slice(1), ['one']);
  t.equal(branch(f, 'p', 'plain', { cwd }).tip, tip);
}

function inWorktreeOfBare(t, f, backend) {
  f.sh('git clone -q --bare . ../p.git; git -C ../p.git worktree add -q ../main');
  bothKinds(t, f, backend, join(f.home, 'main'));
}

function useReftables(f) {
  if (NEW_GIT) f.env.PATH = `${NEW_GIT}:${f.env.PATH}`;
  f.env.GIT_DEFAULT_REF_FORMAT = 'reftable';
}

test('SHA-256', (t, f) => {
  repository(f, ':', '--object-format=sha256');
  bothKinds(t, f, 'overlay');
});

test('a worktree of a bare repository, on the clone', (t, f) => {
  repository(f);
  inWorktreeOfBare(t, f, 'clone');
});

withReftables('a reftable of many blocks, with SHA-256', (t, f) => {
  useReftables(f);
  repository(f, ':', '--object-format=sha256');
  f.sh(`seq 2000 | sed 's|.*|create refs/heads/a& HEAD|' | git update-ref --stdin; git pack-refs`);
  bothKinds(t, f, 'clone');
});

withReftables('a reftable in a worktree of a bare repository', (t, f) => {
  useReftables(f);
  repository(f);
  inWorktreeOfBare(t, f, 'overlay');
});

withReftables("the sandbox's reftables can still be read afterwards", (t, f) => {
  useReftables(f);
  repository(f);
  f.keep('git commit -qm two --allow-empty', ['--name', 's']);
  const tables = f.sh('cat .git/reftable/tables.list');
  for (const name of ['w', 'x', 'y']) branch(f, name);
  t.ok(f.sh('cat .git/reftable/tables.list').startsWith(tables));
  t.match(f.must(['-n', '--name', 's', 'git log --format=%s']).stdout, /^two\none\n/);
});

test('a submodule gets a branch too, or is the repository itself', (t, f) => {
  repository(f);
  f.sh(`git clone -q . ../lib; git config --global protocol.file.allow always
    git submodule -q add ../lib lib; git submodule -q add ../lib idle; git commit -qm subs`);
  f.keep('touch idle/a; git status; cd lib; echo 2 >>a; git commit -qam two; echo n >new', [
    '--name',
    's',
  ]);
  const cwd = f.path('lib');
  t.strictSame(branch(f, 'w').submodules, [cwd]);
  f.sh('git fsck; git merge -q w; git submodule -q update; git -C lib fsck');
  t.strictSame([f.read('lib/a'), f.read('lib/new')], ['a\n2\n', 'n\n']);

  f.keep('echo 3 >>a; git commit -qam three', ['--name', 'in'], { cwd });
  branch(f, 'x', 'in', { cwd });
  t.equal(filesOn(f, 'x', { cwd }).a, 'a 2 3');
});

test('LFS files come as pointers, with their content', (t, f) => {
  repository(f);
  const idOf = (text) => createHash('sha256').update(text).digest('hex');
  const placeOf = (id) => `.git/lfs/objects/${id.slice(0, 2)}/${id.slice(2, 4)}/${id}`;
  const [stored, loose] = [idOf('stored\n'), idOf('loose\n')];
  f.keep(
    `mkdir -p $(dirname ${placeOf(stored)}); echo stored >${placeOf(stored)}
     echo '*.bin filter=lfs -text' >.gitattributes; echo loose >big.bin`,
    ['--name', 's'],
  );
  f.sh('git config filter.lfs.clean "git-lfs clean -- %f"');
  branch(f, 'w');
  const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${loose}\nsize 6\n`;
  t.equal(f.sh('git show w:big.bin'), pointer);
  t.strictSame([f.read(placeOf(stored)), f.read(placeOf(loose))], ['stored\n', 'loose\n']);
});

test('a shallow and partial clone', (t, f) => {
  repository(f, 'git commit -qm zero --allow-empty');
  f.sh(`git config uploadpack.allowFilter true
    git clone -q --depth 1 --filter=blob:none "file://$PWD" ../thin`);
  bothKinds(t, f, 'overlay', join(f.home, 'thin'));
});

test('a commit whose objects are not all there moves nothing', (t, f) => {
  repository(f);
  const blob = '.git/objects/$(git rev-parse HEAD:a | sed "s|..|&/|")';
  f.keep(`echo 2 >>a; git commit -qam two; rm -f ${blob}; git rm -qf a`, ['--name', 's']);
  t.match(f.whatif(['commit', 's', '--branch', 'w']).stderr, /git [\w-]+ failed/);
  t.equal(f.sh('git fsck; git branch --list w'), '');
});

playOn(tap, ['overlay'])('the library', async (t, f, { cwd }) => {
  repository(f);
  const sandbox = await open(f.keep('echo 2 >>a; echo 2 >>b'), { cwd });
  await t.rejects(sandbox.branch('a b'), { code: 'USAGE' });
  await t.rejects(sandbox.branch('w', { signal: AbortSignal.abort() }), { code: 'ABORTED' });
  t.equal((await sandbox.branch('w', { dryRun: true })).uncommitted, 2);
  t.strictSame(await sandbox.branch('w', { paths: ['a'] }), {
    branch: 'w',
    tip: f.sh('git fsck; git rev-parse w').trim(),
    previous: null,
    commits: 0,
    uncommitted: 1,
    submodules: [],
    left: [{ path: f.path('b'), reason: 'unchosen' }],
    leftRefs: [],
  });
});
