// A commit, an undo and a redo are interrupted, made to fail, and killed at every file operation.
import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { root, user } from '../helpers/users.js';

const play = fileURLToPath(new URL('interrupt/play.js', import.meta.url));

const START = `mkdir -p gone/deep lib was-dir closed
  for f in edit drop mode was-file gone/deep/f lib/a was-dir/f closed/f; do echo $f > $f; done; chmod 555 closed`;
const RUN = `echo new >> edit; rm drop; chmod 600 mode; rm -r gone; mv lib src; rm was-file; mkdir was-file
  rm -r was-dir; echo f > was-dir; mkdir -p new/deep; echo n > new/deep/f; chmod 500 new/deep
  echo new >> closed/f; echo new >> shared`;

const MOVES = ['add', 'attributes', 'overwrite', 'remove', 'replace', 'seal'];

/** How the project's filesystem is made, and the kinds of step that a commit there must have. */
const LAYOUTS = {
  'within one filesystem': { mount: 'true', kinds: MOVES },
  'across two filesystems': { mount: tmpfs('home/project'), kinds: MOVES },
  // There, a directory cannot be renamed.
  'onto an overlay': {
    mount: `mkdir lower upper work; chown $OWNER upper
      mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work test home/project`,
    kinds: [...MOVES, 'rmdir'].sort(),
  },
};

for (const [name, { mount, kinds }] of Object.entries(LAYOUTS)) {
  const players = kinds.includes('rmdir') ? [root] : [user];
  playAs(
    tap,
    players,
    needsMounts,
  )(`cut off anywhere ${name}, nothing has changed`, async (t, f) => {
    await privateMounts(t, f);
    // In memory, where flushing costs nothing.
    f.asRoot(
      `${tmpfs(f.top)}; cd '${f.top}'; mkdir -p home/project state; chown -R $OWNER .; ${mount}`,
    );
    f.sh(START);
    // A mount point can only be written in place.
    f.asRoot(
      'echo old > ../shared; chown $OWNER ../shared; touch shared; mount --bind ../shared shared',
    );
    f.must(['--name', 'box', RUN]);

    const { status, stdout, stderr } = f.exec([process.execPath, play], { timeout: 150_000 });
    t.equal(status, 0, stderr);
    const seen = JSON.parse(stdout);
    t.strictSame(seen.kinds, kinds);
    t.ok(
      seen.commitCuts > 15 && seen.undoCuts > 15 && seen.redoCuts > 15,
      `${seen.commitCuts}, ${seen.undoCuts} and ${seen.redoCuts} cuts`,
    );
    t.strictNotSame(seen.committed, seen.old);
    t.strictSame(seen.undone, seen.old);
    t.strictSame(seen.redone, seen.committed);
    t.strictSame(seen.undoneAgain, seen.old);
  });
}

playAs(
  tap,
  [root],
  needsMounts,
)('cut off among renamed files, nothing has changed', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(`${tmpfs(f.top)}; cd '${f.top}'; mkdir -p home/project state`);
  f.sh('mkdir d; for f in a b c over d/f; do seq -f "$f %g" 12000 > $f; done');
  f.must([
    '--name',
    'box',
    'mv a t; mv b a; mv t b; mv c over; mkdir e; mv d/f e/g; rmdir d; chmod 600 e/g',
  ]);

  const { status, stdout, stderr } = f.exec([process.execPath, play], { timeout: 150_000 });
  t.equal(status, 0, stderr);
  const seen = JSON.parse(stdout);
  t.strictSame(seen.kinds, ['add', 'attributes', 'remove', 'replace', 'seal']);
  t.strictSame(
    [seen.committed.a, seen.committed.b, seen.committed.over],
    [seen.old.b, seen.old.a, seen.old.c],
  );
  t.strictSame([seen.undone, seen.redone], [seen.old, seen.committed]);
});
