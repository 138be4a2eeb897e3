// What an ordinary user's overlay must cope with, on this kernel and on older ones.
import tap from 'tap';
import { compileProgram } from '../../helper/compile.js';
import { playAs } from '../../helpers/fixture.js';
import { command, needsOverlay, needsProgram, user } from '../../helpers/users.js';

const test = playAs(tap, [user], (who) => needsOverlay(who) || needsProgram('cc'));

test('before Linux 5.19, a signal cannot make a rename that took place fail', (t, f) => {
  const program = compileProgram(t, ['test/helper/old-kernel.c']);
  f.sh('mkdir -p directory/sub; for n in $(seq 40); do echo $n > directory/sub/$n; done');
  const result = f.exec([program, process.execPath, command, '-y', 'env', program]);
  t.matchStrict(result, { status: 0, stdout: 'group signals: 1\n' });
  t.notMatch(result.stderr, /interrupted/);
  t.equal(f.sh('ls -A; ls last/sub | wc -l'), 'last\n40\n');
});

test('a kept sandbox can be removed by hand, and keeps its true modes', (t, f) => {
  f.sh('mkdir old; touch old/f');
  const box = f.keep('mkdir -p new/sub; touch new/sub/f old/g; chmod 500 old; chmod 0 new/sub new');
  t.equal(f.sh(`find '${f.store}' -type d ! -perm -700`), '');
  f.must(['commit', box]);
  t.equal(f.sh('stat -c %a new old'), '0\n500\n');

  f.keep('touch file');
  t.equal(f.exec(['rm', '-rf', f.store]).status, 0);
});

test('a moved file keeps its hard links, and a copy gets none', (t, f) => {
  f.sh('mkdir d; for n in a b d/c; do echo $n > $n; ln $n ../${n#d/}.link; done');
  f.must(['-y', 'mv a moved; cp -p b copied; rm b; mv d e']);
  const isLinked = (path, name) => f.exec(['test', path, '-ef', `../${name}.link`]).status === 0;
  t.strictSame(
    [isLinked('moved', 'a'), isLinked('copied', 'b'), isLinked('e/c', 'c')],
    [true, false, true],
  );
});
