import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const PATCH = ['export', '--format', 'patch', '-o', '../patch'];
const listed = (f, { stderr }) =>
  stderr
    .replaceAll(`${f.project}/`, '')
    .split('\n')
    .filter((line) => line.startsWith('  '))
    .map((line) => line.trim());

test('binary and huge files apply, forwards and in reverse', (t, f) => {
  f.sh(
    'head -c 200000 /dev/urandom > binary; head -c 52 /dev/zero > gone; echo text > turns; cp -a . ../copy',
  );
  const [start, copy] = [f.tree(), join(f.home, 'copy')];
  f.keep(
    String.raw`echo more >> binary; rm gone; printf '\0' >> turns; yes 'a long line of text' | head -c 17000000 > huge`,
  );
  t.equal(f.must(PATCH).stderr, '');
  f.must(['commit']);
  f.sh('git apply ../patch', { cwd: copy });
  t.strictSame(f.tree(copy), f.tree());
  f.sh('git apply --reverse ../patch', { cwd: copy });
  t.strictSame(f.tree(copy), start);
});

test('it says what it cannot carry, and the rest applies', (t, f) => {
  f.sh('git init -q; mkdir -p old last dir/empty; touch last/one dir/x key; mkfifo was-pipe');
  f.keep(`git config a.b c; touch .git/x ../outside; rmdir old; rm last/one was-pipe; mkdir new; chmod 600 key; mkfifo pipe; echo a > a; ln a b
    rm -r dir; echo x > dir; echo x > was-pipe`);
  const result = f.must([...PATCH, '-q']);
  t.strictSame(listed(f, result), [
    `${f.home}/outside: outside the project`,
    ".git/config: git's own files",
    ".git/x: git's own files",
    'a: a hard link',
    'b: a hard link',
    'dir: a file in place of a directory that git cannot remove',
    'dir/empty: deleting an empty directory',
    'key: mode 600',
    'last: a directory that is left empty, which git removes',
    'new: an empty directory',
    'old: deleting an empty directory',
    'pipe: a fifo',
    'was-pipe: a change to a fifo',
  ]);
  t.match(f.read('../patch'), '# Not carried: key: mode 600\n');
  f.sh('git apply ../patch');
  t.strictSame([f.read('b'), f.exists('dir/x')], ['a\n', false]);
});

test('from a subdirectory of a work tree, it applies there and at the top', (t, f) => {
  f.sh('git init -q; mkdir sub; echo a > sub/a');
  const cwd = f.path('sub');
  f.keep('echo b > a', [], { cwd });
  t.match(
    f.must(['export', '--format', 'patch', '-o', '../../patch'], { cwd }).stderr,
    `apply it in ${f.project}`,
  );
  f.sh('git apply ../../patch', { cwd });
  t.equal(f.read('sub/a'), 'b\n');
  f.sh('git apply --reverse ../patch');
  t.equal(f.read('sub/a'), 'a\n');
});

test('it is refused in a subdirectory where git would pass over some of it', (t, f) => {
  f.sh('git init -q; mkdir sub');
  const cwd = f.path('sub');
  f.must(['--name', 'box', 'echo a > a; echo b > ../b'], { cwd });
  const refused = f.whatif([...PATCH, 'box'], { cwd });
  t.strictSame([refused.status, listed(f, refused)], [1, ['b: outside the current directory']]);
  f.must([...PATCH, 'box']);
  f.sh('git apply ../patch');
  t.equal(f.sh('cat sub/a b'), 'a\nb\n');
});

test('it names the files that git would give other line ends', (t, f) => {
  f.sh(
    String.raw`git init -q; echo '*.txt text eol=crlf' > .gitattributes; printf 'a\r\n' > a.txt`,
  );
  f.keep(String.raw`echo a > a.txt; printf 'b\r\n' > b.txt; echo c > c`);
  t.strictSame(listed(f, f.must(PATCH)), ['a.txt: line ends, which git makes CRLF']);
});

test('with --force, it says where it would undo a later edit', (t, f) => {
  f.sh('echo old > a');
  f.keep('echo new > a');
  f.sh('echo mine > a');
  t.strictSame(listed(f, f.must([...PATCH, '--force'])), ['a: changed on the host since the run']);
});

test('what cannot be read or is too large is refused, and the old file stays', (t, f) => {
  f.sh('echo x > closed; chmod 0 closed; echo earlier > ../patch');
  f.keep('rm -f closed; truncate -s 2G huge; echo a > fine');
  const result = f.whatif(PATCH);
  t.equal(result.status, 1);
  t.strictSame(listed(f, result), [
    'closed: cannot be read',
    'huge: more than the 1 GB that git apply takes',
  ]);
  t.equal(f.read('../patch'), 'earlier\n');
  f.must([...PATCH, '--', 'fine']);
  t.match(f.read('../patch'), '\n+a\n');
});

test('wrong usage and a bad -o are told plainly', (t, f) => {
  f.keep('echo a > a');
  const to = (file) => f.whatif(['export', '--format', 'patch', '-o', file]);
  t.matchStrict(f.whatif(['export']), { status: 2, stderr: /Add --format patch/ });
  t.matchStrict(to('no/such/file'), {
    status: 1,
    stderr: /cannot write to no\/such\/file: no such file/,
  });
  t.matchStrict(to('.'), { status: 1, stderr: /cannot write to \.: / });
  t.matchStrict(to('/dev/full'), { status: 1, stderr: /no space left/ });
  t.matchStrict(to('-'), { status: 0, stdout: /^diff --git/ });
  t.strictSame(Object.keys(f.tree()), ['.']);
});

test('a terminal gets no control character from a patch, and no tar at all', async (t, f) => {
  f.keep(String.raw`printf 'a\033[2Kb\n' > new`);
  const patch = await Terminal.whatif(t, f, ['export', '--format', 'patch']);
  await patch.shows('+a\\033[2Kb\n');
  const tar = await Terminal.whatif(t, f, ['export', '--format', 'tar']);
  await tar.shows('not for a terminal');
  t.equal((await tar.ended).exitCode, 2);
});
