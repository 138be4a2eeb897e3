import { writeFileSync } from 'node:fs';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';

const test = playAs(tap);
const names = (f) => Object.keys(f.tree()).slice(1);

test('parents come along, and the rest can be run in and committed later', (t, f) => {
  f.must(['--name', 'box', 'mkdir -p a/b; echo 1 > a/b/one; echo 2 > a/b/two; echo 3 > three']);
  f.must(['commit', 'box', '--', 'a/b/one']);
  t.strictSame(names(f), ['a', 'a/b', 'a/b/one']);
  t.strictSame(f.summary('box'), ['a/b/two (added)', 'three (added)']);
  t.equal(f.must(['--name', 'box', 'cat a/b/*; echo 4 >> a/b/one']).stdout, '1\n2\n');
  t.equal(f.read('a/b/one'), '1\n', "the committed file is no longer the sandbox's");
  f.must(['commit', 'box']);
  t.strictSame(['a/b/one', 'a/b/two', 'three'].map(f.read), ['1\n4\n', '2\n', '3\n']);
});

for (const flags of [
  ['-E', 'keep$'],
  ['--ignore', 'keep'],
  ['--hide', 'd/sub/keep'],
]) {
  test(`with ${flags[0]}, that path survives in a deleted directory`, (t, f) => {
    f.sh('mkdir -p d/sub; echo k > d/sub/keep; echo x > d/sub/x; echo y > d/y');
    f.must(['-y', ...flags, 'rm -r d']);
    t.strictSame(names(f), ['d', 'd/sub', 'd/sub/keep']);
  });
}

test('-I and --only take only what matches', (t, f) => {
  f.must(['-y', '-I', '\\.a$', '-I', 'x\\{2\\}', 'touch 1.a xx x 2.b']);
  f.must(['-y', '--only', '*.c', 'mkdir d; touch d/1.c d/1.h']);
  t.strictSame(names(f), ['1.a', 'd', 'd/1.c', 'xx']);
});

test('a glob from outside the directory follows symlinks', (t, f) => {
  f.sh('mkdir ~/dot; touch ~/dot/rc; ln -s dot/rc ~/.rc; ln -s project ~/link');
  f.must([
    '-y',
    '--ignore',
    '~/.rc',
    '--ignore',
    `${f.home}/link/*.log`,
    'echo 1 >> ~/.rc; touch a.log b',
  ]);
  t.strictSame([names(f), f.read('../.rc')], [['b'], '']);
});

test('a rename is never half applied', (t, f) => {
  f.sh('mkdir lib; echo a > lib/a; echo b > file');
  f.must(['--name', 'box', 'mv lib src; mv file moved; touch new']);
  f.must(['commit', 'box', '--', 'lib', 'file']);
  t.strictSame(names(f), ['moved', 'src', 'src/a']);
  t.strictSame(f.summary('box'), ['new (added)']);
});

test('discard drops some changes, and what cannot do without them', (t, f) => {
  f.sh('echo old > a; mkdir d; touch d/f');
  f.must(['--name', 'box', 'echo new > a; rm -r d; mkdir n; touch n/f kept']);
  f.must(['discard', 'box', '--', 'a', 'd/f', 'n']);
  t.strictSame(f.summary('box'), ['kept (added)']);
  t.equal(f.must(['--name', 'box', 'cat a; ls . d']).stdout, 'old\n.:\na\nd\nkept\n\nd:\nf\n');
});

test('--paths-from reads lists as editors save them, and NUL-separated ones', (t, f) => {
  f.must(['--name', 'box', 'touch a "b c" d e f "$(printf "g\\nh")" rest']);
  const from = (content, ...flags) => {
    writeFileSync(`${f.home}/list`, content);
    f.must(['commit', 'box', '--paths-from', '../list', ...flags]);
  };
  from('\ufeffa\r\n\r\nb c\r\n');
  const input = Buffer.from('\ufeffrest\r\n', 'utf16le');
  t.matchStrict(f.whatif(['commit', 'box', '--paths-from', '-'], { input }), {
    status: 2,
    stderr: /line 1 of - is not UTF-8\n.*Save the file as UTF-8.* -z/,
  });
  writeFileSync(`${f.home}/list`, `a\n${'x'.repeat(1e6)}`);
  for (const [file, stderr] of [
    ['../list', /^whatif: entry 2 of ..\/list has over 32,767 characters\n.{0,99}\n$/],
    ['/dev/zero', /larger than 256 MB/],
  ])
    t.matchStrict(f.whatif(['commit', 'box', '--paths-from', file]), { status: 2, stderr });
  from('d\r');
  from('g\nh\0e\0', '-z');
  f.must(['commit', 'box', '--paths-from', '-'], { input: 'f' });
  t.strictSame(f.summary('box'), ['rest (added)']);
});

test('a path without a change is refused, and an empty list commits nothing', (t, f) => {
  f.must(['--name', 'box', 'touch a b']);
  t.matchStrict(f.whatif(['commit', 'box', '--', 'a', 'typo']), {
    status: 1,
    stderr: /typo: no change there/,
  });
  f.whatif(['commit', 'box', '--paths-from', '-'], { input: '' });
  for (const subcommand of ['commit', 'discard'])
    t.matchStrict(f.whatif([subcommand, 'box', '--']), { status: 2, stderr: /no PATH/ });
  t.strictSame([names(f), f.summary('box').length], [[], 2]);
});

// To read a terabyte would outlast the test.
test('holes are not read', (t, f) => {
  const poke = (name) => `printf x | dd of=${name} bs=1 seek=999G conv=notrunc status=none`;
  f.sh(`truncate -s 1T changed same; ${poke('same')}`);
  f.must(['--name', 'box', `${poke('changed')}; ${poke('same')}`]);
  t.match(f.summary('box').join(), /^changed \(modified\),same \(metadata: mtime/);
  f.must(['diff', 'box']);
  f.must(['commit', 'box']);
  const peek = 'dd if=changed bs=1 skip=999G count=1 status=none';
  t.equal(f.sh(peek), 'x');
  f.must(['undo']);
  t.equal(f.sh(peek), '\0');
});
