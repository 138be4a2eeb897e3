// Without root, a rename takes a copy. A large one is made by whatif, straight into the layer.
import { join } from 'node:path';
import tap from 'tap';
import { assertScriptFaithful } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { needsProgram, user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const withMounts = playAs(tap, [user], needsMounts);

/** A shell line that makes directories with enough entries to count as large. */
const trees = (...names) =>
  `for d in ${names.join(' ')}; do mkdir -p $d/sub $d/empty; seq 210 | (cd $d/sub; split -l 1); echo $d > $d/f; chmod 440 $d/sub/xaa; ln -s f $d/link; mkfifo $d/pipe; done`;
const big = (path) => `head -c 34000000 /dev/zero > ${path}`;

test('a large tree that is only renamed is one change, and what follows is noticed', (t, f) => {
  const names = ['alone', 'edited', 'closed', 'twice', 'back', 'deeper', 'renewed'];
  const run = `mv alone alone2; ls -lR alone2 | wc -l; test ! -e alone
    mv edited edited2; printf X | dd of=edited2/sub/xab conv=notrunc status=none
    mv closed closed2; chmod 600 closed2/f
    mv twice once; mv once twice2
    mv back away; mv away back
    mkdir new; mv deeper new/
    mv renewed renewed2; mkdir renewed; ls renewed`;
  const summary = assertScriptFaithful(t, f, trees(...names), run);
  t.strictSame(
    summary.filter((line) => !line.startsWith('renewed')),
    [
      'alone2 (renamed from alone)',
      'closed2 (renamed from closed)',
      'closed2/f (metadata: mode 644 -> 600)',
      'edited2 (renamed from edited)',
      'edited2/sub/xab (modified)',
      'new (created dir)',
      'new/deeper (renamed from deeper)',
      'twice2 (renamed from twice)',
    ],
  );
});

test("the host's edit of a tree that has been copied is a conflict", async (t, f) => {
  f.sh(trees('tree'));
  const run = f.start(['--name', 'box', 'mv tree moved; echo copied; cat']);
  await run.printed('copied');
  f.sh('echo host >> tree/f');
  run.child.stdin.end();
  await run.ended;
  t.match(f.whatif(['commit', 'box']).stderr, /tree\/f: changed on the host/);
  t.equal(f.read('tree/f'), 'tree\nhost\n');
});

test('a large tree that is in use, changed already or linked', (t, f) => {
  const setUp = `${trees('open', 'entered', 'changed', 'linked')}; ln linked/f other`;
  const run = `exec 3< open/f; mv open open2; echo more >> open2/f; cat <&3
    (cd entered/sub; mv ../../entered ../../entered2; cat ../f)
    echo more >> changed/f; rm changed/link; mv changed changed2; ls changed2
    mv linked linked2`;
  assertScriptFaithful(t, f, setUp, run);
});

test('large files, by themselves and in a changed directory', (t, f) => {
  const setUp = `mkdir d; ${big('alone')}; ${big('open')}; ${big('d/inside')}`;
  const run = `mv alone alone2; exec 3< open; mv open open2; echo more >> open2; wc -c <&3
    touch d/new; mv d d2; ls . d2`;
  assertScriptFaithful(t, f, setUp, run);
});

test('what is hidden in a large tree is not copied', (t, f) => {
  f.sh(`${trees('tree')}; echo secret > tree/key`);
  const line = 'mv tree moved 2> /dev/null; cat */key 2> /dev/null; :';
  t.equal(f.whatif(['--name', 'box', '--hide', 'tree/key', line]).stdout, '');
  t.equal(f.sh('grep -rsl ^secret -D skip "$WHATIF_HOME" || :'), '');
});

withMounts('a copy-up that the store has no room for names the ways out', async (t, f) => {
  await privateMounts(t, f);
  const disk = join(f.top, 'disk');
  f.asRoot(tmpfs(disk, ',size=4m'));
  f.sh(`mkdir large small; ${big('large/f')}; ${big('file')}; head -c 5000000 file > small/f`);
  const env = { WHATIF_HOME: join(disk, 'store') };
  for (const line of ['mv large x', 'mv small x', 'mv small/f x', 'chmod 600 file']) {
    const { stderr } = f.whatif(['--dry-run', `${line} || ls >&2`], { env });
    t.match(stderr, /No space left on device\nfile\nlarge\nsmall\n/, line);
    t.match(stderr, /filled up.*sudo whatif.*--frozen/);
  }
});

withMounts(
  'a move takes no room where the filesystem has reflinks',
  async (t, f) => {
    await privateMounts(t, f);
    f.asRoot(
      'truncate -s 320M ../../xfs.img; mkfs.xfs -q ../../xfs.img; mkdir ../disk; mount -o loop ../../xfs.img ../disk; chown $OWNER ../disk',
    );
    f.sh(`mkdir -p ../disk/project/d ../disk/project/small`);
    f.project = join(f.home, 'disk/project');
    f.sh(`${big('d/f')}; ${big('file')}; head -c 20000000 file > small/f; sync -f .`);
    const free = () => Number(f.sh('sync -f .; df -m --output=avail . | tail -1'));
    const before = free();
    const env = { WHATIF_HOME: join(f.home, 'disk/store') };
    f.must(['--name', 'box', 'mv d d2; mv file file2; mv small small2'], { env });
    t.ok(before - free() < 10, 'of 88 MB, less than 10 are taken');
  },
  needsProgram('mkfs.xfs'),
);
