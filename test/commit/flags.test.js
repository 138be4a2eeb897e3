// The flags of chattr.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts } from '../helpers/mounts.js';
import { root, user } from '../helpers/users.js';

/** The project gets a filesystem that has them all, and that takes them along when it goes. */
async function ownDisk(t, f) {
  await privateMounts(t, f);
  f.asRoot(`truncate -s 16M ../disk; mkfs.ext4 -q ../disk; mount -o loop ../disk "$PWD"
    cd "$PWD"; rmdir lost+found; chown $OWNER .`);
}

/** Each entry with its flags, but for the one that says "extents". */
const flagsIn = (f) =>
  f
    .sh('find * | sort | xargs lsattr -d')
    .replace(/^(\S+) (.*)$/gm, (_, flags, name) => `${name}:${flags.replace(/[-e]/g, '')}`)
    .trim()
    .split('\n')
    .join(' ');

const START = `mkdir dir old; echo 1 | tee cleared edited opened plain quiet saved old/f; echo 22 > moved
  chattr +d dir old old/f cleared edited moved opened saved; chattr +A edited`;
const FIRST = `echo 2 >> edited; chattr -d cleared; chattr +d plain; chattr +A quiet; : >> opened
  sed -i s/1/2/ saved; mv moved here; mv old renamed; mkdir dir/sub; touch dir/sub/new`;

for (const [backend, who] of [
  ['overlay', root],
  ['overlay', user],
  ['clone', user],
]) {
  playAs(
    tap,
    [who],
    needsMounts,
  )(`on the ${backend}, flags are as after a real run`, async (t, f) => {
    await ownDisk(t, f);
    f.sh(START);
    const before = flagsIn(f);
    for (const line of [FIRST, 'echo 3 >> edited'])
      f.must(['--name', 'box', '--backend', backend, line]);
    const summary = f.summary('box');
    t.strictSame(
      summary.filter((line) => /flags|opened/.test(line)),
      ['cleared (metadata: flags -d)', 'plain (metadata: flags +d)'],
    );
    f.must(['commit', 'box']);
    t.equal(
      flagsIn(f),
      'cleared: dir:d dir/sub:d dir/sub/new:d edited:dA here:d opened:d plain:d quiet:A renamed:d renamed/f:d saved:',
    );
    f.must(['undo']);
    t.equal(flagsIn(f), before);
  });
}

playAs(
  tap,
  [root],
  needsMounts,
)('root appends to what is append-only', async (t, f) => {
  await ownDisk(t, f);
  f.sh('mkdir logs; echo 1 | tee log logs/a; chattr +a log logs');
  for (const n of [2, 3]) f.must(['--name', 'box', `echo ${n} | tee -a log logs/a`]);
  f.must(['commit', 'box']);
  t.strictSame(
    [f.sh('cat log logs/a | xargs'), flagsIn(f)],
    ['1 2 3 1 2 3\n', 'log:a logs:a logs/a:'],
  );
  f.must(['undo']);
  t.strictSame([f.sh('cat log logs/a | xargs'), flagsIn(f)], ['1 1\n', 'log:a logs:a logs/a:']);
});

playAs(
  tap,
  [user],
  needsMounts,
)('what a flag forbids is refused beforehand', async (t, f) => {
  await ownDisk(t, f);
  f.sh('mkdir logs; echo 1 | tee fixed log logs/a other');
  f.asRoot('chattr +a log logs; chattr +i fixed');
  const box = f.keep('echo 2 | tee -a fixed log other; rm logs/a', ['--backend', 'clone']);
  const { problems } = JSON.parse(f.whatif(['commit', '--dry-run', '--json', box]).stdout);
  t.strictSame(problems, [
    { path: f.path('fixed'), reason: 'it is immutable (chattr +i)' },
    { path: f.path('log'), reason: 'it is append-only (chattr +a), so only root can commit to it' },
    { path: f.path('logs/a'), reason: 'its directory is append-only (chattr +a)' },
  ]);
});
