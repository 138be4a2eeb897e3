import { writeFileSync } from 'node:fs';
import tap from 'tap';
import { nameOf, pathOf } from '#src/check/names.js';
import { playOn } from './play.js';

const onOverlay = playOn(tap, ['overlay']);
const entries = (f, name = 'snap') => f.read(name).split('\n').slice(1, -1);

playOn(tap)('is written by --update, and then compared', (t, f, { judge }) => {
  f.sh('echo x | tee edit gone mode; mkdir lib; echo x > lib/a');
  const line =
    'date +%N > edit; rm gone; chmod 700 mode; mv lib src; mkdir -p out/empty; echo > out/Z; echo > out/a';
  t.matchStrict(judge(['--snapshot', 'test/snap', line]).rules[1], {
    status: 'failed',
    message: 'there is no such file',
  });
  t.ok(judge(['--snapshot', 'test/snap', '--update', line]).passed);
  t.strictSame(entries(f, 'test/snap'), [
    'edit (modified)',
    'gone (deleted)',
    'lib/a (deleted)',
    'mode (metadata)',
    'out/Z (added)',
    'out/a (added)',
    'out/empty/ (added)',
    'src/a (added)',
  ]);
  t.ok(judge(['--snapshot', 'test/snap', line]).passed);
  const { paths } = judge(['--snapshot', 'test/snap', `${line}; rm out/a; echo > more`]).rules[1];
  t.strictSame(paths, [
    { path: f.path('more'), kind: 'added', reason: 'not in the snapshot' },
    { path: f.path('out/a'), kind: 'added', reason: 'only in the snapshot' },
  ]);
});

onOverlay('holds nothing of the machine, and any name comes back', (t, f, { check }) => {
  f.sh('git init -q; mkdir sub');
  const line = String.raw`mkdir -p ~/.config/x ./~; touch ~/.config/x/rc ../top ./~/t '#a' ' b ' '"q"' 'c (added)' "$(printf 'n\nl')" "$(printf '\377')" é`;
  const run = (...flags) =>
    check(['--snapshot', '../snap', ...flags, line], { cwd: f.path('sub') }).status;
  t.equal(run('--update'), 0);
  t.strictSame(
    entries(f),
    [
      String.raw`"\"q\""`,
      String.raw`"\377"`,
      String.raw`"n\nl"`,
      '../top',
      './ b ',
      './#a',
      './~/t',
      'c (added)',
      '~/.config/x/rc',
      'é',
    ].map((name) => `${name} (added)`),
  );
  t.equal(run(), 0);
});

onOverlay('reads alike however it was saved', (t, f, { check }) => {
  const text = '# note\nb (added)\né (added)\n';
  const utf16 = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const forms = {
    bom: `\ufeff${text}`,
    crlf: text.replaceAll('\n', '\r\n'),
    loose: '\n  é (added) \t\n\n\nb (added)',
  };
  for (const [name, content] of Object.entries(forms)) {
    writeFileSync(f.path('snap'), content);
    t.equal(check(['--snapshot', 'snap', 'touch b é']).status, 0, name);
  }
  t.equal(check(['--snapshot', 'snap', 'touch b']).status, 1);
  for (const [content, line] of [
    [Buffer.from(text, 'latin1'), 3],
    [utf16, 1],
  ]) {
    writeFileSync(f.path('snap'), content);
    t.matchStrict(
      check(['--snapshot', 'snap', 'touch b é']),
      { status: 2, stderr: `line ${line} of snap is not UTF-8` },
      'an encoding is not guessed',
    );
  }
});

onOverlay('--update loses nothing', (t, f, { check }) => {
  f.sh(
    String.raw`echo '{}' > package.json; printf '# why\na (added)\n' > snap; printf '<<<<<<< HEAD\na (added)\n' > merged`,
  );
  t.matchStrict(check(['--snapshot', 'package.json', '--update', 'true']), {
    status: 2,
    stderr: 'does not seem to be a snapshot',
  });
  t.equal(check(['--snapshot', 'snap', '--update', 'touch b; false']).status, 1);
  t.equal(check(['--snapshot', 'snap', '--update', 'touch a']).status, 0);
  t.strictSame([f.read('package.json'), f.read('snap')], ['{}\n', '# why\na (added)\n']);
  t.matchStrict(check(['--snapshot', 'merged', 'echo ran']), {
    status: 2,
    stdout: /^$/,
    stderr: 'line 1 of the snapshot merged: <<<<<<< HEAD',
  });
  t.equal(check(['--snapshot', 'merged', '--update', 'touch a']).status, 0);
  t.strictSame(entries(f, 'merged'), ['a (added)']);
});

tap.test(
  'the inner of project and home names a path',
  { skip: process.platform === 'win32' && 'has POSIX paths' },
  async (t) => {
    const cases = [
      [
        { cwd: '/ci/app', project: '/ci/app', home: '/ci/app/.home' },
        { '/ci/app/a': 'a', '/ci/app/.home/rc': '~/rc', '/ci/app': '.', '/ci/apple': '/ci/apple' },
      ],
      [
        { cwd: '/home/me/app', project: '/home/me/app', home: '/home/me' },
        { '/home/me/app/a': 'a', '/home/me/b': '~/b', '/home/me': '~' },
      ],
      [{ cwd: '/', project: '/', home: undefined }, { '/etc/a': '/etc/a' }],
    ];
    for (const [places, names] of cases) {
      for (const [path, name] of Object.entries(names))
        t.strictSame([nameOf(path, places), pathOf(name, places)], [name, path]);
    }
  },
);
