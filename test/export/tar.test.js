import { statSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { root, user } from '../helpers/users.js';

const [asUser, asRoot] = [playAs(tap, [user]), playAs(tap, [root])];
const TAR = ['export', '--format', 'tar', '-o', '../layer.tar'];
const members = (f) =>
  f
    .sh('tar -tf ../layer.tar')
    .split('\n')
    .filter((name) => name.startsWith(`${f.home.slice(1)}/`))
    .map((name) => name.slice(f.home.length));

asUser('a deletion is one whiteout, before its siblings, and each parent has an entry', (t, f) => {
  f.sh('mkdir -p gone/deep lib turns; touch gone/deep/x z turns/x; echo a > lib/a');
  f.keep('rm -r gone z turns; touch turns ./-a src.c ../outside; mv lib src');
  t.equal(f.must(TAR).stderr, '');
  t.strictSame(members(f), [
    '',
    'outside',
    'project/',
    ...['.wh.gone', '.wh.lib', '.wh.z', '-a', 'src/', 'src/a', 'src.c', 'turns'].map(
      (name) => `project/${name}`,
    ),
  ]);
});

asRoot('tar unpacks owners, modes, times, links, xattrs and any name', (t, f) => {
  f.keep(String.raw`set -e; long=$(printf '%0150d\351' 0); mkdir $long; echo a > $long/$long; ln $long/$long hard; ln -s $long/$long soft; mkfifo pipe
    echo b > "$(printf 'caf\351\n.')"; echo c > owned; chown 3000000:7 owned; chmod 4711 owned; setfattr -n user.bytes -v 0x00ff0a owned; touch -d 1960-01-01 old`);
  t.equal(f.must(TAR).stderr, '');
  f.must(['commit']);
  f.sh('mkdir ../out; tar -xpf ../layer.tar -C ../out --xattrs --numeric-owner');
  const options = { times: true, xattrs: true };
  t.strictSame(f.tree(join(f.home, 'out', f.project), options), f.tree(f.project, options));
});

asRoot('a device has its numbers', (t, f) => {
  f.sh('mkdir old; mknod old/null c 1 3');
  f.keep('mv old new');
  f.must(TAR);
  t.match(f.sh('tar -tvf ../layer.tar'), /^crw.* 1,3 .*new\/null$/m);
});

asUser('it says what it cannot carry', (t, f) => {
  f.sh('echo a > host; touch kept .wh..opq');
  f.keep(
    `touch .wh.kept; rm .wh..opq; ln host link; truncate -s 2M sparse; node -e "net.createServer().listen('socket', process.exit)"`,
  );
  const { stderr } = f.must(TAR);
  for (const line of [
    '.wh.kept: a name that begins with .wh.',
    '.wh..opq: a name',
    'link: a hard link',
    'socket: a socket',
    'sparse: holes',
  ])
    t.matchStrict(stderr, line);
  t.strictSame(members(f), ['', 'project/', 'project/link', 'project/sparse']);
});

asUser('large holes stay holes, under any name', (t, f) => {
  f.keep(String.raw`set -e; truncate -s 500G empty $(printf '%0150d\351' 0) data
    printf first | dd of=data conv=notrunc; printf middle | dd of=data bs=1 seek=9999999999 conv=notrunc
    printf last | dd of=ends bs=1 seek=99999999999`);
  t.equal(f.must(TAR).stderr, '');
  f.must(['commit']);
  f.sh('mkdir ../out; tar -xf ../layer.tar -C ../out');
  const look = `wc -c * | cat -v; head -c 5 data; tail -c +10000000000 data | head -c 6; tail -c 4 ends`;
  const unpacked = f.sh(look, { cwd: join(f.home, 'out', f.project) });
  t.equal(unpacked, f.sh(look));
  t.matchStrict(unpacked, /firstmiddlelast$/);
  t.ok(statSync(join(f.home, 'layer.tar')).size < 1e6);
});
