import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';

const test = playAs(tap);
const INSTALL =
  'mkdir -p new/sub; for n in 1 2 3 4 5 6; do echo $n > new/$n; echo $n > new/sub/$n; done; ln -s 1 new/link';

test('files that arrive with their directory are counted, guarded and taken back like any other', (t, f) => {
  const before = f.tree();
  const box = f.keep(INSTALL);
  t.match(
    f.must(['commit', '--dry-run', box]).stdout,
    /^What if: create .*\/new with 14 entries in it\n$/,
  );
  f.must(['commit', box]);
  t.equal(JSON.parse(f.must(['list', '--json']).stdout).commits[0].changes, 15);
  f.sh('echo 9 > new/sub/3');
  t.matchStrict(f.whatif(['undo']), {
    status: 1,
    stderr: /1 path changed.*\n.*new\/sub\/3: changed on the host/,
  });
  f.must(['undo', '--force']);
  t.strictSame(f.tree(), before);
});

test('and so they are when the commit follows the run at once', (t, f) => {
  const before = f.tree();
  f.must(['-y', INSTALL]);
  f.must(['undo']);
  t.strictSame(f.tree(), before);
  f.must(['-y', INSTALL]);
  f.sh('cp -p new/sub/3 ../time; echo 9 > new/sub/3; touch -r ../time new/sub/3');
  t.matchStrict(f.whatif(['undo']), {
    status: 1,
    stderr: /1 path changed.*\n.*new\/sub\/3: changed on the host/,
  });
});

test('they arrive one by one if the host has made the directory since', (t, f) => {
  const box = f.keep(INSTALL);
  f.sh('mkdir -p new/sub; echo host > new/sub/own; echo host > new/2');
  t.matchStrict(f.whatif(['commit', box]), {
    status: 1,
    stderr: /1 path changed.*\n.*new\/2: created on the host/,
  });
  f.sh('rm new/2');
  f.must(['commit', box]);
  t.equal(f.sh('cat new/2 new/sub/6 new/sub/own new/link'), '2\n6\nhost\n1\n');
});

test('or if one of them is left out', (t, f) => {
  const box = f.keep(INSTALL);
  f.must(['commit', box, '--ignore', 'new/sub/4']);
  t.equal(
    f.sh('echo new/* new/sub/*'),
    'new/1 new/2 new/3 new/4 new/5 new/6 new/link new/sub new/sub/1 new/sub/2 new/sub/3 new/sub/5 new/sub/6\n',
  );
  t.match(f.must(['summary', box]).stdout, /^.*new\/sub\/4 \(added\)\n$/);
});

playAs(tap, [user])(
  'thousands of edits and deletions, which two helpers share, are all or nothing',
  (t, f) => {
    f.sh('mkdir d e; for n in $(seq 1100); do echo $n > d/$n; echo $n > e/$n; done; : > e/stays');
    const before = f.tree();
    const box = f.keep('for f in d/*; do echo more >> $f; done; rm e/[0-9]*');
    f.must(['commit', box]);
    t.equal(f.sh('cat d/* | grep -c more; ls e'), '1100\nstays\n');
    f.must(['undo']);
    t.strictSame(f.tree(), before);
  },
);
