// Machines unlike ours.
import tap from 'tap';
import { assertFaithful } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { needsProgram, root, user } from '../helpers/users.js';

const test = playAs(tap, [root, user], needsMounts);

/** Edits, deletes, creates and renames in each directory. */
function assertWorksIn(t, f, ...directories) {
  const each = (script) => [
    'sh',
    '-ec',
    `for d; do (cd "$d"; ${script}); done`,
    '-',
    ...directories,
  ];
  const setUp = () =>
    f.exec(
      each(
        'rm -rf edit drop lib src new; mkdir lib; for f in edit drop lib/f; do echo $f > $f; done',
      ),
    );
  const words = each(
    `echo more >> edit; rm drop; mkdir new; echo n > new/f; '${process.execPath}' -e 'fs.renameSync("lib", "src")'; cat src/f`,
  );
  t.equal(
    assertFaithful(t, f, { setUp, words, top: f.home }).filter((line) =>
      /edit"? \(modified\)$/.test(line),
    ).length,
    directories.length,
  );
}

test('mounts in the home and in the project, with odd characters', async (t, f) => {
  await privateMounts(t, f);
  const odd = 'a b,c:d\\e\tf\n"g';
  f.asRoot([tmpfs('../drive'), tmpfs('m'), tmpfs('m/deep/inner'), tmpfs(odd)].join(';'));
  assertWorksIn(t, f, '.', '..', '../drive', 'm', 'm/deep/inner', odd);
});

test('stacked and hidden mounts show as on the host', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(`${tmpfs('m')}; touch m/low; ${tmpfs('m/hidden')}; ${tmpfs('m')}; touch m/high`);
  t.equal(f.must(['-y', 'ls m']).stdout, 'high\n');
  assertWorksIn(t, f, 'm');
});

test('read-only and noexec mounts stay so', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(
    `${tmpfs('ro')}; echo seen > ro/f; mount -o remount,ro ro; ${tmpfs('nx', ',noexec')}; cp /bin/true nx`,
  );
  t.matchStrict(f.whatif(['-y', 'cat ro/f; touch ro/g; nx/true']), {
    status: 126,
    stdout: 'seen\n',
    stderr: /Read-only file system[^]*Permission denied/,
  });
});

test('a bind-mounted file is changed in place', async (t, f) => {
  await privateMounts(t, f);
  f.sh('echo old > ../real; touch bound');
  f.asRoot('mount --bind ../real bound');
  const box = f.keep('echo new >> bound');
  t.equal(f.read('../real'), 'old\n');
  f.must(['commit', box]);
  t.strictSame([f.read('../real'), f.read('bound')], ['old\nnew\n', 'old\nnew\n']);
  f.must(['undo']);
  t.equal(f.read('../real'), 'old\n');
});

const image = (type, at) =>
  `truncate -s 320M ../../${type}.img; mkfs.${type} -q ../../${type}.img; mkdir -p ${at}; mount -o loop ../../${type}.img ${at}; rm -rf ${at}/lost+found; chown $OWNER ${at}`;
const overlay = (at) =>
  `mkdir -p ${at} ../../l ../../u ../../w; chown $OWNER ../../u; mount -t overlay -o lowerdir=../../l,upperdir=../../u,workdir=../../w test ${at}`;

for (const type of ['ext4', 'xfs', 'btrfs', 'overlay']) {
  const onType = playAs(
    tap,
    [root, user],
    (who) => needsMounts(who) || (type !== 'overlay' && needsProgram(`mkfs.${type}`)),
  );
  onType(`a project on ${type}, and then the store too`, async (t, f) => {
    await privateMounts(t, f);
    f.asRoot(type === 'overlay' ? overlay('../disk') : image(type, '../disk'));
    f.project = `${f.home}/disk/project`;
    f.sh('mkdir -p disk/project/sub', { cwd: f.home });
    if (type === 'btrfs') f.asRoot('rmdir sub; btrfs -q subvolume create sub; chown $OWNER sub');
    assertWorksIn(t, f, '.', 'sub');
    f.env.WHATIF_HOME = `${f.home}/disk/store`;
    f.home = f.project;
    assertWorksIn(t, f, '.', 'sub');
  });
}

test('200 mounts', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(
    'for n in $(seq 200); do mkdir -p ../many/$n; mount -t tmpfs -o uid=${OWNER%:*},gid=${OWNER#*:},mode=755 test ../many/$n; done',
  );
  f.keep('for d in ../many/*; do touch $d/f; done');
  t.equal(f.summary().length, 200);
  t.equal(f.sh('find ../many -type f'), '');
});

for (const [name, options] of [
  ['hangs', ',allow_other'],
  ['refuses us', ''],
]) {
  test(`a FUSE mount that ${name} stops no run that leaves it alone`, async (t, f) => {
    await privateMounts(t, f);
    f.sh('mkdir ../cloud');
    // Nobody ever reads the descriptor, and the mount dies with its holder.
    const line = `exec 5<> /dev/fuse; mount -i --no-canonicalize -t fuse -o fd=5,rootmode=40000,user_id=77,group_id=77${options} test '${f.home}/cloud'; echo mounted; read line`;
    const holder = f.spawn(['sh', '-ec', line], { as: root });
    await holder.printed('mounted');
    const result = f.whatif(['-y', 'touch a ../b']);
    holder.child.stdin.end();
    t.matchStrict(result, { status: 0, stderr: /^Committed 2/ });
  });
}

test("a container's root, which is an overlay, with the store in it", async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(`${tmpfs('../../c')}; cd ../../c; mkdir u w root; mount -t overlay -o lowerdir=/,upperdir=u,workdir=w test root
    for d in proc sys dev; do mount --rbind /$d root/$d; done; cd root; mkdir old; pivot_root . old; umount -l /old`);
  assertWorksIn(t, f, '.', '..');
  f.must(['--name', 'box', 'echo 1 > a']);
  t.equal(f.must(['-y', '--name', 'box', 'cat a']).stdout, '1\n');
});
