import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import tap from 'tap';
import { readManifest, writeManifest } from '#src/backends/clone/manifest/file.js';
import { CloneManifest } from '#src/backends/clone/manifest/manifest.js';
import { divideForCp } from '#src/backends/clone/copy/system-cp.js';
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
const item = (host, more) => ({
  host,
  wanted: host,
  copied: { ...host, ino: 80, ctime: 60 },
  source: undefined,
  linkTo: undefined,
  children: undefined,
  ...more,
});
const file = (more) => item(stat('file'), more);
const directory = (children) =>
  item(stat('directory'), { children: new Map(Object.entries(children)) });

tap.test('a manifest is read as it was written, or not at all', async (t) => {
  const path = new Fixture(t).path('manifest');
  const manifest = new CloneManifest(
    scope,
    directory({
      'caf\udce9\n': file(),
      'd': directory({
        e: directory({ link: item(stat('symlink', { target: 'x' })) }),
        foreign: file({ copied: stat('file', { uid: 0 }) }),
      }),
      'earlier': file({
        host: undefined,
        wanted: stat('file', { xattrs: { 'user.a': '00' } }),
        source: '/s',
        linkTo: '/p/a',
      }),
      'deleted': file({ wanted: undefined, copied: undefined }),
    }),
  );
  await writeManifest(path, manifest);
  const read = await readManifest(path, scope);
  t.equal(read.root.bundle.count, 1, 'the ordinary file is not parsed yet');
  const flat = (each) =>
    Object.fromEntries(
      Array.from(each.entries(), ({ path, entry }) => [path, { ...entry, children: 0, bundle: 0 }]),
    );
  t.strictSame(flat(read), flat(manifest));
  writeFileSync(path, readFileSync(path, 'utf8').slice(0, -9));
  t.equal(await readManifest(path, scope), undefined);
});

tap.test('cp gets only the subtrees that are wanted whole', async (t) => {
  const many = Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [index, file()]));
  const root = directory({
    a: file(),
    whole: directory({ b: file() }),
    part: directory({ c: file(), store: file(), new: file({ source: '/s' }) }),
    big: directory(many),
  });
  const tasks = [...new CloneManifest(scope, root).entries()]
    .map(({ entry, path }) => ({ entry, wanted: entry.wanted, path, to: path }))
    .filter(({ path }) => !path.endsWith('store'));
  const { calls, directories, files } = divideForCp({
    directories: tasks.filter((task) => task.entry.children),
    files: tasks.filter((task) => !task.entry.children),
  });
  const paths = (list) => list.map(({ path }) => path).sort();
  t.strictSame(
    paths([...directories, ...files]),
    ['', 'big', 'part', 'part/new'].map((name) => join(scope, name)),
  );
  t.strictSame(paths(calls[0].tops), [join(scope, 'a'), join(scope, 'whole')]);
  t.strictSame(paths([...directories, ...files, ...calls.flatMap(({ all }) => all)]), paths(tasks));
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
  t.strictSame(
    (await readManifest(path, scope)).root,
    directory({ a: file(), gone: file({ wanted: undefined, copied: undefined }) }),
  );
});
