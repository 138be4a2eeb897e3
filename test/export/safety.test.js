// An export gives nothing away, and loses nothing unasked.
import { statSync } from 'node:fs';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { command, root, user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const FORMATS = ['patch', 'script', 'tar'];
const exporting = (format, ...more) => ['export', '--format', format, '-o', '../out', ...more];

for (const [backend, who] of [
  ['overlay', root],
  ['clone', user],
]) {
  const testHere = playAs(tap, [who]);
  const flags = ['--backend', backend];

  testHere(`its file is as private as what is in it, on the ${backend}`, (t, f) => {
    const othersMode = () => statSync(`${f.home}/out`).mode & 0o044;
    f.sh('mkdir -m 700 closed; echo a > closed/a; echo old > was; chmod 600 was');
    f.keep(
      'echo a > open; echo b > closed/a; echo new > was; chmod 644 was; umask 77; : > key',
      flags,
    );
    for (const format of FORMATS) {
      for (const [path, expected] of [
        ['open', 0o044],
        ['key', 0],
        ['closed/a', 0],
        ['was', 0],
      ]) {
        f.sh('rm -f ../out');
        f.must(exporting(format, '--', path));
        t.equal(othersMode(), expected, `${path} in a ${format}`);
      }
    }
    f.sh('chmod 644 ../out');
    f.must(exporting('tar'));
    t.equal(othersMode(), 0, 'a file that was there');
    for (const option of ['', '-o /dev/stdout']) {
      f.sh(
        `chmod 644 ../out; ${process.execPath} ${command} export --format tar ${option} > ../out`,
      );
      t.equal(othersMode(), 0, `stdout ${option}`);
    }
  });

  testHere(`a conflict is refused, on the ${backend}`, (t, f) => {
    f.sh('seq 9 > edited; seq 9 > deleted; mkdir dir; echo a > dir/a');
    f.keep('echo 10 >> edited; rm -r deleted dir; echo a > new; echo a > calm', flags);
    f.sh('for name in edited deleted new dir/mine; do echo mine >> $name; done');
    for (const format of FORMATS) {
      const { status, stderr } = f.whatif(exporting(format));
      t.strictSame([status, f.exists('../out')], [1, false]);
      t.match(stderr, /\/deleted: .*\/dir\b.*\/edited: .*\/new: .*--force/s);
    }
    t.equal(f.whatif(exporting('patch', '--', 'calm')).status, 0);
  });
}

test('half a move is refused', (t, f) => {
  f.sh('mkdir dir; seq 5 > dir/a; seq 7 > b; seq 8 > ../outer; git init -q');
  for (const line of [
    'mv b ..',
    'mv dir ..',
    'mv b .git/b',
    'cp b ../copy; rm b',
    'mv b ..; echo more >> ../b',
    'mv ../outer .',
  ]) {
    f.keep(line);
    const { status, stderr } = f.whatif(exporting('patch'));
    t.equal(status, 1, line);
    t.match(stderr, /only half of these moves.*moved (to|from) /s);
    t.equal(f.whatif(exporting('script')).status, 0);
    t.match(f.must(exporting('patch', '--force')).stderr, 'only half of these moves');
    f.must(['discard']);
  }
  f.keep('mv b .wh.b');
  t.match(f.whatif(exporting('tar')).stderr, 'nothing was exported');
  f.keep('cp b ../copy; mv b c; rm -r dir');
  t.equal(f.whatif(exporting('patch')).status, 0, 'a whole move, and a plain deletion');
});

test('a conflict in what a patch leaves out stops nothing', (t, f) => {
  f.keep('echo a > a; echo a > ../outer');
  f.sh('echo mine > ../outer');
  t.equal(f.whatif(exporting('patch')).status, 0);
});
