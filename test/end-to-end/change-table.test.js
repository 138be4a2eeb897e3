// What the command leaves at a path × what the host has there, and other kinds of change.
import tap from 'tap';
import { assertScriptFaithful } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { needsOverlay, needsProgram, root, user } from '../helpers/users.js';

const test = playAs(tap, [root, user], (who) => needsOverlay(who) || needsProgram('getfattr'));
const look = { xattrs: true };

const MAKE = {
  nothing: () => ':',
  file: (name, text) => `echo ${text} > ${name}`,
  directory: (name, text) => `mkdir ${name}; echo ${text} > ${name}/${text}`,
  symlink: (name, text) => `ln -s ${text} ${name}`,
  fifo: (name) => `mkfifo -m 600 ${name}; touch -d 2001-01-01 ${name}`,
};
const cells = Object.keys(MAKE).flatMap((host) =>
  Object.keys(MAKE).map((next) => ({ host, next, name: `${host}-${next}` })),
);

test('every cell of the table', (t, f) => {
  const setUp = cells.map(({ host, name }) => MAKE[host](name, 'old')).join('\n');
  const run = cells
    .map(({ next, name }) => `rm -rf ${name}; ${MAKE[next](name, 'new')}`)
    .join('\n');
  t.strictSame(assertScriptFaithful(t, f, setUp, run, { look }), [
    'directory-directory/new (added)',
    'directory-directory/old (deleted)',
    'directory-fifo (replaced with fifo)',
    'directory-fifo/old (deleted)',
    'directory-file (replaced with file)',
    'directory-file/old (deleted)',
    'directory-nothing (deleted)',
    'directory-nothing/old (deleted)',
    'directory-symlink (symlink)',
    'directory-symlink/old (deleted)',
    'fifo-directory (replaced with dir)',
    'fifo-directory/new (added)',
    'fifo-file (replaced with file)',
    'fifo-nothing (deleted)',
    'fifo-symlink (symlink)',
    'file-directory (replaced with dir)',
    'file-directory/new (added)',
    'file-fifo (replaced with fifo)',
    'file-file (modified)',
    'file-nothing (deleted)',
    'file-symlink (symlink)',
    'nothing-directory (created dir)',
    'nothing-directory/new (added)',
    'nothing-fifo (added)',
    'nothing-file (added)',
    'nothing-symlink (symlink)',
    'symlink-directory (replaced with dir)',
    'symlink-directory/new (added)',
    'symlink-fifo (replaced with fifo)',
    'symlink-file (replaced with file)',
    'symlink-nothing (deleted)',
    'symlink-symlink (symlink)',
  ]);
});

// Set-up, command, and the summary.
const CASES = {
  'what ends as it began is no change': [
    'echo a > a; mkdir d',
    ': >> a; touch d/t; rm d/t; chmod 600 a; chmod 644 a; mv a b; mv b a; mv d e; mv e d',
    [],
  ],
  'an edit that keeps size and mtime': [
    'echo a > a; touch -d 2001-01-01 a',
    'echo b > a; touch -d 2001-01-01 a',
    ['a (modified)'],
  ],
  'modes, times and attributes': [
    'mkdir d e; touch f g; setfattr -n user.old -v 1 f; touch -d 2001-01-01Z g e',
    'chmod 700 d; setfattr -x user.old f; setfattr -n user.new -v 2 f; touch -d 2002-01-01Z g e',
    [
      'd (metadata: mode 755 -> 700)',
      'e (metadata: mtime 2001-01-01T00:00:00Z -> 2002-01-01T00:00:00Z)',
      'f (metadata: xattrs +user.new -user.old)',
      'g (metadata: mtime 2001-01-01T00:00:00Z -> 2002-01-01T00:00:00Z)',
    ],
  ],
  'a renamed directory with changes in it': [
    'mkdir -p lib/sub; for f in a b c sub/d sub/e; do echo $f > lib/$f; done',
    `'${process.execPath}' -e 'fs.renameSync("lib", "src")'; echo more >> src/a; rm src/b`,
    ['src (renamed from lib)', 'src/a (modified)', 'src/b (deleted)'],
  ],
  'any name': [
    ':',
    `touch "$(printf 'a\\nb')" "$(printf '\\377')" 'é "x"' ./-n`,
    ['"a\\nb" (added)', '"\\377" (added)', '-n (added)', 'é "x" (added)'],
  ],
  'closed directories and files': [
    'mkdir old; touch old/f; chmod 555 old',
    'chmod 755 old; rm -r old; mkdir n; touch n/f; chmod 500 n',
    ['n (created dir)', 'n/f (added)', 'old (deleted)', 'old/f (deleted)'],
  ],
  'a new name for a moved file that has another': [
    'echo x > a; ln a c',
    'mv a m; ln m b',
    ['a (deleted)', 'b (added)', 'm (added)'],
  ],
  'new hard links': [
    'echo a > a',
    'ln a b; echo c > c; ln c d',
    ['b (added)', 'c (added)', 'd (added)'],
  ],
};

for (const [name, [setUp, run, summary]] of Object.entries(CASES)) {
  test(name, (t, f) =>
    t.strictSame(assertScriptFaithful(t, f, setUp, run, { look }).sort(), summary.toSorted()),
  );
}

test('what a rename carried is named when its old path is a directory again', (t, f) => {
  const summary = assertScriptFaithful(
    t,
    f,
    'mkdir dist; echo a > dist/a',
    'mv dist old; mkdir dist',
  );
  t.match(summary.join('\n'), /dist\/a/);
  t.match(summary.join('\n'), /old\/a/);
});

test('a sparse file stays sparse', (t, f) => {
  f.must(['-y', 'truncate -s 1G big; echo end >> big']);
  t.ok(parseInt(f.sh('du -k big'), 10) < 100);
});

playAs(tap, [root])('owners, setuid and writes through hard links', (t, f) => {
  const summary = assertScriptFaithful(
    t,
    f,
    'mkdir d; echo a > a; ln a d/b; touch s',
    'echo more >> a; cat d/b; chown 7:8 s; chmod 4755 s; mknod null c 1 3',
  );
  t.strictSame(summary, [
    'a (modified)',
    'd/b (modified)',
    'null (added)',
    's (metadata: mode 644 -> 4755, owner 0:0 -> 7:8)',
  ]);
});

playAs(tap, [root])(
  'a write through a hard link, with another name in a renamed directory',
  (t, f) => {
    assertScriptFaithful(
      t,
      f,
      'echo x > a; ln a b; ln a z; mkdir d; ln a d/c',
      'echo more >> a; mv d e; rm z; echo z > z; mkdir new; ln a new/name; ln a name',
    );
  },
);

playAs(tap, [user])(
  'the review says that a write through a hard link cannot be followed',
  (t, f) => {
    f.sh('echo a > a; ln a b');
    t.match(f.whatif(['echo more >> a']).stderr, /has other hard links, which keep the old/);
    t.match(
      f.whatif(['chmod 600 a']).stderr,
      /has 1 more hard link, not listed, that will change with it/,
    );
  },
);
