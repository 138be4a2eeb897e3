// What stat tells the command is what it would tell the real run.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { root, STRANGER, user } from '../helpers/users.js';

/** What a script prints in a sandbox, and then for real. */
function bothWays(f, script, options) {
  f.sh(`cat > ../script.sh`, { input: `set -e\n${script}` });
  const words = ['sh', '-c', '. "$HOME/script.sh"'];
  const inside = f.whatif(['-q', '--name', 'box', '--', ...words], options);
  const real = f.exec(words, options);
  return [inside, real].map(({ status, stdout }) => ({ status, stdout }));
}

playAs(
  tap,
  [root, user],
  needsMounts,
)('on another filesystem than the store, du -x counts and Node tells files apart', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs(f.project));
  f.sh('mkdir d; head -c 3M /dev/zero > d/big; touch d/a d/b; ln -s d via');
  const inodes = `const { statSync, fstatSync, openSync } = require('fs');
    const all = [statSync('d/a'), statSync('via/b'), fstatSync(openSync('d/big')), statSync('d/new')];
    const numbers = all.map(({ ino }) => ino);
    console.log(new Set(numbers).size, numbers.every(Number.isSafeInteger))`;
  const script = `head -c 1500K /dev/zero > d/new; du -sxm d; '${process.execPath}' -e "${inodes}"`;
  const [inside, real] = bothWays(f, script);
  t.strictSame(inside, real);
  t.equal(real.stdout, '5\td\n4 true\n');
});

playAs(
  tap,
  [user],
  needsMounts,
)('a user sees true owners and groups', (t, f) => {
  f.asRoot(`mkdir theirs open closed; echo x > theirs/file; ln -s file theirs/link; echo x > open/file
    chown -hR 5000:5001 theirs open; chmod -R a+w open; touch ours closed/file
    chown ${STRANGER.uid}:${STRANGER.group} ours; chown $OWNER closed; chmod 0 closed`);
  const [inside, real] = bothWays(
    f,
    `echo more >> open/file; touch open/new; cp -p ours copy; id -G
    tar cf - --numeric-owner --sort=name theirs open ours copy | tar tvf - | awk '{ print $2, $6 }'
    stat -c %u:%g theirs/link - < theirs/file; stat -L -c %u:%g theirs/link /etc/passwd
    stat closed/file 2> /dev/null || echo refused
    unshare --map-root-user stat -c %u ours theirs`,
  );
  t.strictSame(inside, real);
  t.match(real.stdout, /5000\/5001 theirs\/file\n[^]*refused\n0\n65534\n$/);
});

playAs(
  tap,
  [user],
  needsMounts,
)('also of what the command line names', (t, f) => {
  f.asRoot('touch ../theirs; chown 5000:5001 ../theirs');
  t.match(f.must(['--dry-run', 'stat', '-c', '%u:%g', '../theirs']).stdout, /^5000:5001$/m);
});

playAs(tap)('tar finds no new folder changed as it reads it', (t, f) => {
  f.sh('echo 1 > moved; echo 1 > linked');
  // The loop waits for the clock of files to move on.
  const [inside, real] = bothWays(
    f,
    `mkdir -p out/a out/b; mv moved out/a; sed -i s/1/2/ out/a/moved; ln linked out/b
    touch then; until [ now -nt then ]; do touch now; done; tar cf archive out
    mkdir again; mv out/b/linked again; rm again/linked
    touch then; until [ now -nt then ]; do touch now; done; tar cf archive again`,
  );
  t.strictSame(inside, real);
  t.equal(real.status, 0);
});
