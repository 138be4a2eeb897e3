import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { command, user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const diff = (f, ...words) => f.must(['diff', ...words], { encoding: 'latin1' }).stdout;
const notes = (text) => text.split('\n').filter((line) => line.startsWith('#'));

test('piped, it is what git prints, byte for byte', (t, f) => {
  f.sh(String.raw`seq 40 > edited; printf 'a\r\nb' > dos; printf 'caf\351\n' > latin; echo 1 > gone; echo 2 > run; echo 3 > 'to link'; ln -s a link
    printf '\0a' > binary; mkdir lib; seq 100 120 > lib/x; seq 200 220 > moved; git init -q; git add -A`);
  f.keep(String.raw`sed -i '3d;30s/$/x/' edited; printf 'a\r\nc' > dos; printf '\033[2K\351\n' >> latin; rm gone; chmod +x run; ln -sf b link; ln -sf c 'to link'
    echo b >> binary; mv lib src; mv moved 'n"ew'; touch empty; echo 4 > "$(printf 'tab\tbed')"`);
  const ours = diff(f);
  f.must(['commit']);
  t.equal(
    ours,
    f.sh('tree=$(git write-tree); git add -A; git diff --cached $tree', { encoding: 'latin1' }),
  );
});

test('what git has no words for is said in comments', (t, f) => {
  f.sh('echo a > key; mkdir old open; echo b > dated; echo c > first');
  f.keep(
    'chmod 600 key; rmdir old; mkdir new full; touch full/x; chmod 700 open; mkfifo pipe; touch -d 2001-02-03T00:00Z dated; cp key suid; chmod 4755 suid; ln first second; echo x > ../.profile',
  );
  const text = diff(f);
  t.matchOnlyStrict(notes(text), [
    /^# dated: mtime .* -> 2001-02-03/,
    '# key: mode 644 -> 600',
    '# new: new directory',
    '# old: deleted directory',
    '# open: mode 755 -> 700',
    '# pipe: new fifo',
    '# second: hard link to first',
    '# suid: mode 4755',
    `# ${f.home}/.profile: outside the project`,
  ]);
  t.equal(notes(text).length, 9);
  t.match(text, '+++ b/../.profile\n');
});

test('the old side is the host as it is now, and says so', (t, f) => {
  f.sh('echo old > edited; echo old > removed; echo old > piped');
  f.keep('for name in edited removed piped created; do echo new > $name; done');
  f.sh('echo mine > edited; rm removed piped; mkfifo piped; echo mine > created');
  const text = diff(f);
  t.strictSame(notes(text), [
    '# created: created on the host since the run',
    '# edited: changed on the host since the run',
    '# piped: deleted fifo, changed on the host since the run',
    '# removed: deleted on the host since the run',
  ]);
  t.equal(text.match(/^-mine\n\+new$/gm).length, 2);
});

test('huge and unreadable files get a line', (t, f) => {
  f.sh('echo secret > closed; chmod 0 closed');
  f.keep(
    'rm -f closed; truncate -s 500G sparse; yes | head -n 2000000 > lines; echo made > locked; chmod 0 locked',
  );
  const text = diff(f);
  t.match(text, 'Files a/closed and /dev/null cannot be compared: permission denied\n');
  t.match(text, 'Files /dev/null and b/sparse differ, and are too large to show (537 GB)\n');
  t.match(text, 'b/lines differ, and are too large to show');
  t.match(text, '\n+made\n');
});

test('paths and filters narrow it, also within a renamed directory', (t, f) => {
  f.sh('mkdir -p lib; seq 9 > lib/a; seq 8 > lib/b');
  f.keep('mv lib src; echo 10 >> src/a; echo x > x.log');
  const files = (...words) =>
    diff(f, ...words)
      .match(/^diff --git .*/gm)
      ?.map((line) => line.slice(11));
  t.strictSame(files(), ['a/lib/a b/src/a', 'a/lib/b b/src/b', 'a/x.log b/x.log']);
  t.strictSame(files('--', 'src/a'), ['a/lib/a b/src/a']);
  t.strictSame(files('--', 'lib'), ['a/lib/a b/src/a', 'a/lib/b b/src/b']);
  t.strictSame(files('--only', '*.log'), ['a/x.log b/x.log']);
  t.equal(files('--only', '*.none'), undefined);
  t.matchStrict(f.whatif(['diff', '--', 'typo']), {
    status: 1,
    stdout: '',
    stderr: /typo: no change there/,
  });
});

test('paths start at the top of the work tree, wherever it is asked from', (t, f) => {
  f.sh('git init -q; mkdir sub');
  const box = f.keep('echo x > new', [], { cwd: f.path('sub') });
  t.match(f.must(['diff', box], { cwd: f.home }).stdout, /^diff --git a\/sub\/new b\/sub\/new\n/);
});

test('with colour, nothing in a name or a line reaches the terminal as a control', (t, f) => {
  f.keep(
    String.raw`printf 'ok\rhidden\033[2K\342\200\256\233\n' > "$(printf 'a\n+forged\033[1A')"`,
  );
  const text = f.must(['diff', '--color', 'always']).stdout;
  t.match(text, '\x1b[32m+ok\x1b[7m\\r\x1b[27mhidden');
  const plain = text.replace(/\x1b\[\d+m/g, '');
  t.match(plain, /^[ -~\n]*$/);
  t.strictSame(
    plain.split('\n').filter((line) => line.startsWith('+')),
    [String.raw`+++ "b/a\n+forged\033[1A"`, String.raw`+ok\rhidden\033[2K\342\200\256\233`],
  );
});

test('| head ends it quietly', (t, f) => {
  f.keep('seq 300000 > long');
  for (const words of [
    'diff',
    'export --format patch',
    'export --format script',
    'export --format tar',
  ]) {
    t.matchStrict(
      f.exec(['sh', '-c', `{ node '${command}' ${words}; echo $? >&2; } | head -c 10`]),
      { stdout: /^[^]{10}$/, stderr: /^0\n$/ },
      words,
    );
  }
});

test('what is no sandbox may be meant for the program diff', (t, f) => {
  t.matchStrict(f.whatif(['diff', 'a']), {
    status: 2,
    stderr: /whatif diff -- PATH\n.*whatif -- diff a\n/,
  });
  t.matchStrict(f.whatif(['diff', 'a', 'b']), { status: 2, stderr: /whatif -- diff a b\n/ });
});
