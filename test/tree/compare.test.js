// The table of (what is in the layer) by (what is on the host), with a host that is only data.
import tap from 'tap';
import { compare } from '#src/backends/scan/compare.js';
import { compareChanges } from '#src/tree/model.js';
import { DIRECTORY, emptyFile } from './stats.js';

const HOST = {
  '/p': DIRECTORY,
  '/p/f': emptyFile(),
  '/p/d': DIRECTORY,
  '/p/d/x': emptyFile(),
  '/p/d/y': emptyFile(),
};

const host = {
  statEach: async (items, pathOf, receive) =>
    items.forEach((item) => receive(item, HOST[pathOf(item)])),
  async walk(tops, { depth: deepest = Infinity }, visit) {
    tops.forEach((topPath, top) => {
      for (const [path, stat] of Object.entries(HOST)) {
        const depth = path.split('/').length - topPath.split('/').length;
        const isInside = path === topPath || path.startsWith(`${topPath}/`);
        if (isInside && depth <= deepest)
          visit({ path, name: path.split('/').at(-1), depth, stat, top });
      }
    });
  },
};

const file = (name, more) => ({ name, stat: emptyFile(more) });
const directory = (name, children, more) => ({ name, stat: DIRECTORY, children, ...more });
const whiteout = (name) => ({ name, stat: undefined });

const CASES = {
  'an equal copy is no change': [[file('f'), directory('d', [])], []],
  'a new file and a new tree': [
    [file('n'), directory('e', [file('z')])],
    ['e added', 'e/z added', 'n added'],
  ],
  'another size': [[file('f', { size: 1 })], ['f modified']],
  'another mode or time': [
    [file('f', { mode: 0o600 }), directory('d', [file('x', { mtime: 2 })])],
    ['d/x metadata', 'f metadata'],
  ],
  'a whiteout deletes a whole tree': [[whiteout('d')], ['d deleted', 'd/x deleted', 'd/y deleted']],
  'a whiteout over nothing is no change': [[whiteout('n')], []],
  'a file over a directory': [[file('d')], ['d replaced', 'd/x deleted', 'd/y deleted']],
  'an opaque directory deletes what it does not name': [
    [directory('d', [file('x')], { opaque: true })],
    ['d/y deleted'],
  ],
  'a renamed directory': [
    [whiteout('d'), directory('e', [whiteout('x')], { from: 'd' })],
    ['e renamed', 'e/x deleted'],
  ],
};

for (const [name, [children, wanted]] of Object.entries(CASES)) {
  tap.test(name, async (t) => {
    const layer = { path: '/p', source: 'run', root: directory('p', children) };
    const { changes } = await compare([layer], {
      directory: '/box',
      since: Date.now(),
      excluded: [],
      monitor: {},
      host,
    });
    t.strictSame(
      changes.sort(compareChanges).map(({ path, kind }) => `${path.slice(3)} ${kind}`),
      wanted,
    );
  });
}
