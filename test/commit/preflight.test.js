import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { root, user } from '../helpers/users.js';

const test = playAs(tap, [root, user], needsMounts);

function assertRefused(t, f, box, reason) {
  const before = f.tree();
  t.matchStrict(f.whatif(['commit', box]), { status: 1, stderr: reason });
  t.strictSame(f.tree(), before, 'the tree is wholly old');
}

test('too little space is found before the first change', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('small', ',size=1m'));
  f.sh('echo old > a; echo old > small/a');
  const box = f.keep('echo new > a; echo new > small/a; head -c 2000000 /dev/zero > small/big');
  assertRefused(t, f, box, /not enough space: 2.0 MB needed/);
  f.asRoot('mount -o remount,size=4m small');
  f.must(['commit', box]);
  t.strictSame([f.read('a'), f.read('small/big').length], ['new\n', 2e6]);
});

for (const place of ['small', 'the store']) {
  test(`however full the filesystem of ${place} is, the tree ends wholly old or wholly new`, async (t, f) => {
    await privateMounts(t, f);
    const disk = place === 'small' ? f.path('small') : `${f.top}/state`;
    f.asRoot(`${tmpfs(disk, ',size=2m')}; mkdir -p small; chown $OWNER small`);
    f.sh('for n in 1 2 3 4; do echo old > $n; echo old > small/$n; done');
    const box = f.keep(
      'rm 1 small/1; for n in 2 3 4 5; do echo new > $n; echo new > small/$n; done; ln -s $(seq -s/ 200) small/link',
    );
    const state = () => f.sh('grep -s . [0-9] small/[0-9]');
    const old = state();
    f.asRoot(`cat /dev/zero > ${disk}/filler || :`);
    let refusals = 0;
    for (
      let result;
      (result = f.whatif(['commit', box])).status !== 0 && refusals < 50;
      refusals++
    ) {
      t.matchStrict(result, { status: 1, stderr: /space/ });
      t.equal(state(), old);
      f.asRoot(`truncate -s -12288 ${disk}/filler`);
    }
    t.ok(refusals > 0);
    t.equal(
      state(),
      ['', 'small/']
        .flatMap((directory) => [2, 3, 4, 5].map((n) => `${directory}${n}:new\n`))
        .join(''),
    );
  });
}

test('so is a filesystem that has become read-only', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('m'));
  const box = f.keep('touch a m/b');
  f.asRoot('mount -o remount,ro m');
  assertRefused(t, f, box, /m\/b: the filesystem is read-only/);
});

test('a commit does not take a mount along', async (t, f) => {
  await privateMounts(t, f);
  f.sh('mkdir -p d/m');
  const box = f.keep('rm -r d');
  f.asRoot(`${tmpfs('d/m')}; echo precious > d/m/f`);
  assertRefused(t, f, box, /d\/m/);
  t.matchStrict(f.whatif(['commit', '--force', box]), {
    status: 1,
    stderr: /a filesystem is mounted at/,
  });
  t.equal(f.read('d/m/f'), 'precious\n');
});

test('an immutable file is found before the first change', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('m'));
  f.sh('for n in a m/b z; do echo old > $n; done');
  const box = f.keep('for n in a m/b z; do echo new > $n; done');
  f.asRoot('chattr +i m/b');
  const before = f.tree();
  t.matchStrict(f.whatif(['commit', '--force', box]), {
    status: 1,
    stderr: /nothing was committed.*\n.*m\/b: it is immutable/,
  });
  t.strictSame(f.tree(), before);
  f.asRoot('chattr -i m/b');
  f.must(['commit', '--force', box]);
  t.equal(f.sh('cat a m/b z'), 'new\nnew\nnew\n');
});

playAs(
  tap,
  [user],
  needsMounts,
)('a missing permission is found before the first change', (t, f) => {
  f.sh('mkdir d');
  const box = f.keep('touch a d/b');
  f.asRoot('chown 0:0 d');
  assertRefused(t, f, box, /d\/b: no permission to write in/);
});
