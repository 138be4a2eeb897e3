// The clone backend's decisions that are pure functions.
import { resolve } from 'node:path';
import tap from 'tap';
import { LIMITS, whyTooLarge } from '#src/backends/clone/copy/limits.js';
import { HomePlaces } from '#src/backends/clone/copy/home-places.js';
import { realNames } from '#src/backends/clone/relocate/names.js';
import { currentConditions, expiredClones } from '#src/backends/clone/kept/catalog.js';
import { isInSameTick } from '#src/backends/clone/kept/trust.js';
import { dependsOnPaths, isHarmlessFile } from '#src/backends/clone/relocate/binaries.js';
import { translateContent } from '#src/backends/clone/relocate/content.js';
import { PathMap, spellings } from '#src/backends/clone/relocate/path-map.js';
import { topsOfWalk } from '#src/backends/clone/walks.js';

const posixOnly = { skip: process.platform === 'win32' && 'needs POSIX paths' };

tap.test('a scope that is too large is refused, with the reason', async (t) => {
  const plenty = { entries: Infinity, bytes: Infinity };
  const reason = (size, free = plenty) => whyTooLarge({ ...LIMITS, ...size }, free)?.reason;
  t.equal(reason({}), undefined);
  t.match(reason({ entries: LIMITS.entries + 1 }), '500,000 entries');
  t.match(reason({ bytes: LIMITS.bytes + 1 }), '20 GB');
  t.match(reason({ entries: 9, bytes: 0 }, { entries: 8, bytes: 0 }), '9 inodes needed');
});

tap.test('the parts of a home are told apart', posixOnly, async (t) => {
  const places = new HomePlaces({ path: '/h', kind: 'home' }, ['/h/gopath']);
  const purposes = {
    tool: ['.bashrc', '.local/bin', 'go/bin', 'gopath/bin', 'AppData/Roaming'],
    cache: ['.cache/pip', '.npm/_cacache', 'go/pkg/mod', 'Library/Caches/Yarn'],
    document: ['notes.txt', 'src/cache', 'golf'],
  };
  for (const [purpose, names] of Object.entries(purposes))
    for (const name of names) t.equal(places.purposeOf(`/h/${name}`), purpose, name);
});

tap.test("a name that is made of the clone's path has a real one", posixOnly, async (t) => {
  const names = [
    '-s--w-run-1-tree-src-app',
    '%s%.w%run-1%tree%src%a.c',
    's_.w_run-1_tree_src',
    'tree',
  ];
  t.strictSame(names.map(realNames({ inRun: '/s/.w/run-1/tree', onHost: '/' })), [
    '-src-app',
    '%src%a.c',
    'src',
    undefined,
  ]);
});

tap.test('the trees that a program walks are read from its arguments', posixOnly, async (t) => {
  const table = {
    'find -name x': '/h',
    'find a /b -name x': '/h/a /b',
    'find . -maxdepth 1': '',
    'tar xf a -C /b': '',
    'tar -C /b -c c': '/b/c',
    'rsync -a a b': '/h/a',
    'grep . a': '',
    'grep -rn x': '/h',
    'chmod 700 a': '',
  };
  for (const [line, wanted] of Object.entries(table)) {
    const [program, ...words] = line.split(' ');
    t.equal(
      topsOfWalk(program, words, '/h')
        .map(({ path }) => path)
        .join(' '),
      wanted,
      line,
    );
  }
});

tap.test('a Windows path is also known with slashes, and as JSON has it', async (t) => {
  const ways = spellings('C:\\s t\\run', 'win32');
  for (const way of ['C:\\s t\\run', 'C:/s t/run', 'C:/s%20t/run', 'C:\\\\s t\\\\run'])
    t.ok(ways.includes(way), way);
});

tap.test('paths are translated both ways, and no other byte changes', posixOnly, async (t) => {
  const project = { inRun: '/my store/tree/src/café', onHost: '/src/café' };
  const toHost = PathMap.toHost([project, { inRun: '/my store/tree', onHost: '/' }]);
  const table = {
    '-I/my store/tree/src/café/x:/my store/tree/usr': '-I/src/café/x:/usr',
    'cd /my store/tree; ls': 'cd /; ls',
    'file:///my%20store/tree/src/caf%C3%A9': 'file:///src/caf%C3%A9',
    '"\\/my store\\/tree\\/src"': '"\\/src"',
    '\ufeff$& \udcff /my store/tree/a\r\n': '\ufeff$& \udcff /a\r\n',
  };
  for (const [text, wanted] of Object.entries(table)) t.equal(toHost.translatePath(text), wanted);

  const toClone = PathMap.toClone([project]);
  t.equal(toClone.translatePath('-I/src/café/x'), '-I/my store/tree/src/café/x');
  for (const other of ['/src/café2', '/mnt/src/café', '/src/café.old'])
    t.equal(toClone.translatePath(other), other);
  t.equal(translateContent(Buffer.from('\x01\x17/my store/tree/src'), toHost), undefined);
  t.equal(translateContent(Buffer.from('\x7fELF\0/my store/tree/src'), toHost), undefined);
});

/** A 64-bit Mach-O file whose one load command puts the symbols' names at offset 56. */
function machO(names, rest) {
  const head = Buffer.alloc(56);
  const fields = { 0: 0xfeedfacf, 16: 1, 32: 2, 36: 24, 48: 56, 52: names.length };
  for (const [offset, value] of Object.entries(fields)) head.writeUInt32LE(value, Number(offset));
  return Buffer.concat([head, Buffer.from(names + rest)]);
}

tap.test('a path in a binary matters, unless it is only for debugging', async (t) => {
  const matters = (content) => dependsOnPaths(content, [content.indexOf('/clone')]);
  t.notOk(matters(machO('/clone/dir/\0', '')));
  t.notOk(matters(machO('', '/clone/main.c\0')));
  t.ok(matters(machO('', '/clone/main.conf\0')));
  t.ok(matters(Buffer.from('\0/clone/main.c\0')), 'in a file that is no compiled code');
  t.ok(matters(Buffer.from('\x7fELF/clone/dir')), 'in a damaged file');
  const harmless = ['p/a.pyc', 'p/.ninja_deps', 'p/.ruff_cache/0/1', '.git/index'];
  t.strictSame([...harmless, 'p/a.db', '.cache/a.db'].filter(isHarmlessFile), harmless);
});

tap.test('a ctime is not trusted until its tick is over', async (t) => {
  const at = (ctimeNs, listedAt) => isInSameTick({ ctime: 100, ctimeNs }, listedAt);
  t.strictSame([at(1, 100_010), at(1, 100_100), at(1, 50_000)], [true, false, true]);
  t.strictSame([at(0, 101_900), at(0, 103_000)], [true, false], 'in whole seconds');
});

tap.test('kept clones expire by age, number and size, and when they are of no use', async (t) => {
  const day = 86_400_000;
  const good = { scope: resolve('.'), time: 9 * day, bytes: 1, conditions: currentConditions() };
  const expired = (...changes) => {
    const clones = changes.map((change, id) => ({ ...good, ...change, id }));
    return expiredClones(clones, 10 * day).map(({ id }) => id);
  };
  t.strictSame(
    expired({}, { time: 2 * day }, { conditions: 'another boot' }, { scope: resolve('no/such') }),
    [1, 2, 3],
  );
  t.strictSame(expired({ bytes: 6e9 }, { bytes: 6e9 }, {}), [1]);
  t.strictSame(expired(...Array(12).fill({})), [10, 11]);
});
