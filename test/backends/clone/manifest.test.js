import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import tap from 'tap';
import { readManifest, writeManifest } from '#src/backends/clone/manifest-file.js';
import { CloneManifest } from '#src/backends/clone/manifest.js';
import { Copier } from '#src/backends/clone/copy/copier.js';
import { divideForCp } from '#src/backends/clone/copy/system-cp.js';
import { Listing } from '#src/tree/listing.js';
import { Fixture } from '../../helpers/fixture.js';

const scope = resolve('/p');
const stat = (type, more) => ({
  type,
  mode: 0o644,
  uid: 1,
  gid: 2,
  size: 3,
  mtime: 4,
  mtimeNs: 5,
  ctime: 6,
  ctimeNs: 7,
  ino: 8,
  dev: 9,
  links: 1,
  ...more,
});
const file = (more) => ({ stat: stat('file', more) });
const directory = (children) => ({
  stat: stat('directory'),
  children: new Map(Object.entries(children)),
});
const copyOf = ({ stat, children }) => ({
  stat: { ...stat, ino: 80, ctime: 60 },
  children: children && new Map([...children].map(([name, child]) => [name, copyOf(child)])),
});

function manifestOf(root) {
  const manifest = new CloneManifest(new Listing(scope, root));
  manifest.copies.root = copyOf(root);
  return manifest;
}

/** All that a manifest says about each path that either listing has. */
function flat(manifest) {
  const entries = [...manifest.host.walk(), ...manifest.copies.walk()].map(({ path }) => {
    const { host, wanted, copied, source, linkTo } = manifest.at(path);
    return [path, { host, wanted, copied, source, linkTo }];
  });
  return Object.fromEntries(entries);
}

tap.test('a manifest is read as it was written, or not at all', async (t) => {
  const path = new Fixture(t).path('manifest');
  const manifest = manifestOf(
    directory({
      'caf\udce9\n': file(),
      'd': directory({
        e: directory({ link: { stat: stat('symlink', { target: 'x' }) } }),
        foreign: file(),
      }),
      'deleted': directory({ a: file() }),
    }),
  );
  manifest.setCopied(join(scope, 'd/foreign'), stat('file', { uid: 0 }));
  const earlier = file({ xattrs: { 'user.a': '00' } });
  manifest.override(join(scope, 'earlier'), { wanted: earlier.stat, source: '/s', linkTo: '/p/a' });
  manifest.copies.set(join(scope, 'earlier'), copyOf(earlier));
  for (const name of ['deleted', 'deleted/a'])
    manifest.override(join(scope, name), { wanted: undefined });
  manifest.copies.set(join(scope, 'deleted'), undefined);
  await writeManifest(path, manifest);
  const text = readFileSync(path, 'utf8');

  const read = await readManifest(path, scope);
  t.equal(read.host.at(join(scope, 'd')).bundle.count, 1, 'the plain file is not parsed yet');
  await writeManifest(path, read);
  t.strictSame(flat(read), flat(manifest));
  t.strictSame(flat(await readManifest(path, scope)), flat(manifest));
  writeFileSync(path, text.slice(0, -9));
  t.equal(await readManifest(path, scope), undefined);
});

tap.test('cp gets only the subtrees that are wanted whole', async (t) => {
  const many = Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [index, file()]));
  const root = directory({
    a: file(),
    whole: directory({ b: file() }),
    part: directory({ c: file(), store: file() }),
    big: directory(many),
  });
  const manifest = new CloneManifest(new Listing(scope, root));
  manifest.override(join(scope, 'part/new'), { wanted: stat('file'), source: '/s' });
  const tasks = [...new Copier(manifest, scope, [join(scope, 'part/store')], {}).plan(new Set())];
  const { calls, rest } = divideForCp(tasks);
  const paths = (list) => list.map(({ path }) => path).sort();
  t.strictSame(
    paths(rest),
    ['', 'big', 'part', 'part/new'].map((name) => join(scope, name)),
  );
  t.strictSame(paths(calls[0].tops), [join(scope, 'a'), join(scope, 'whole')]);
  t.strictSame(paths([...rest, ...calls.flatMap(({ all }) => all)]), paths(tasks));
  t.ok(calls.every(({ tops }) => tops.length <= 200));
});

tap.test('a manifest of the first release is read', async (t) => {
  const path = new Fixture(t).path('manifest');
  const host = (type) => `[${type},420,1,2,3,4,5,6,7,8,9,1]`;
  const lines = [
    `[["",true,${host(1)},[80,60,7,9,1]]]`,
    `[["a",false,${host(0)},[80,60,7,9,1]],["gone",false,${host(0)},null,null,null,null]]`,
  ];
  writeFileSync(path, `${lines.join('\n')}\n`);
  const expected = manifestOf(directory({ a: file(), gone: file() }));
  expected.override(join(scope, 'gone'), { wanted: undefined });
  expected.copies.set(join(scope, 'gone'), undefined);
  t.strictSame(flat(await readManifest(path, scope)), flat(expected));
});
