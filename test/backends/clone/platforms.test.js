// What is decided for each platform, checked on any.
import tap from 'tap';
import { unfencedOn } from '#src/backends/fence/choose.js';
import { pickFamily } from '#src/backends/fence/family.js';
import { protectionOf, sharedMemory } from '#src/backends/fence/landlock.js';
import { candidates, findProgram, onWindows, toVariables } from '#src/backends/fence/program.js';
import { withSeatbelt } from '#src/backends/fence/seatbelt.js';
import { spellings } from '#src/backends/clone/notes.js';
import { excess, LIMITS } from '#src/backends/clone/survey.js';
import { usualCaches } from '#src/backends/clone/world.js';

const skip = process.platform === 'win32' && 'needs POSIX paths';

tap.test('a fence that lets data be lost is none', async (t) => {
  const levels = [[0], [1], [6], [2, 'busy'], [3, 'busy']].map(
    (kernel) => protectionOf(...kernel).level,
  );
  t.same(levels, ['none', 'full', 'full', 'none', 'partial']);
  t.match(unfencedOn('win32'), { level: 'none', gap: /Windows/ });
});

tap.test(
  '/dev/shm is open for new names only, and closed if the project is there',
  { skip },
  async (t) => {
    t.same(
      sharedMemory('/dev/shm', ['old', 'lent'], { writable: ['/dev/shm/lent'], precious: ['/p'] }),
      { open: ['/dev/shm'], closed: ['/dev/shm/old'] },
    );
    t.same(sharedMemory('/dev/shm', ['p'], { writable: [], precious: ['/dev/shm/p'] }).open, []);
  },
);

tap.test(
  "sandbox-exec's profile closes all, then the scope, and opens the clone last",
  async (t) => {
    const odd = '/Users/me/a") (allow default';
    const words = withSeatbelt(['-tool', 'x'], {
      run: '/s/run-1',
      writable: ['/s/run-1/tree', '/s/run-1/tmp'],
      precious: [odd],
    });
    t.same(words.slice(0, 8), [
      '/usr/bin/sandbox-exec',
      '-D',
      `P0=${odd}`,
      '-D',
      'P1=/s/run-1/tree',
      '-D',
      'P2=/s/run-1/tmp',
      '-p',
    ]);
    t.same(words.slice(9), ['--', '-tool', 'x']);
    const rules = words[8].split('\n');
    t.equal(rules[2], '(deny file-write*)');
    t.same(rules.slice(-2), [
      '(deny file-write* (subpath (param "P0")))',
      '(allow file-write* (subpath (param "P1")) (subpath (param "P2")))',
    ]);
  },
);

tap.test('Windows finds a program by its extensions, on any drive', async (t) => {
  const variables = toVariables(
    ['=C:=C:\\x', 'PATH=old', 'Path="D:\\Node JS";;bin', 'PATHEXT=.EXE;.JS;.CMD'],
    'win32',
  );
  t.same(Object.keys(variables), ['=C:', 'Path', 'PATHEXT']);
  const find = (word) => candidates(word, 'C:\\p', variables, 'win32');
  t.same(find('npm'), [
    'C:\\p\\npm.exe',
    'C:\\p\\npm.cmd',
    'D:\\Node JS\\npm.exe',
    'D:\\Node JS\\npm.cmd',
    'C:\\p\\bin\\npm.exe',
    'C:\\p\\bin\\npm.cmd',
  ]);
  t.same(find('E:/tools/run.CMD'), ['E:\\tools\\run.CMD']);
  t.same(candidates('a', '/p', { PATH: '/bin::x' }, 'darwin'), ['/bin/a', '/p/a', '/p/x/a']);
  t.same(
    findProgram(['closed', 'runs'], (file) => file),
    { file: 'runs', presence: 'runs' },
  );
  t.same(
    findProgram(['absent', 'closed'], (file) => file),
    { presence: 'closed' },
  );
});

tap.test(
  'a .cmd file goes through cmd.exe, with no argument left to run as a command',
  async (t) => {
    const line = (...words) => onWindows('C:\\a b\\npm.cmd', words, { ComSpec: 'C:\\cmd.exe' });
    t.same(line('x'), {
      file: 'C:\\cmd.exe',
      words: ['/d', '/s', '/c', '"C:\\a^ b\\npm.cmd ^^^"x^^^""'],
      verbatim: true,
    });
    t.equal(line('"&%A%\\').words[3], '"C:\\a^ b\\npm.cmd ^^^"\\^^^"^^^&^^^%A^^^%\\\\^^^""');
    t.equal(line('a\nb'), undefined);
    t.same(onWindows('C:\\node.exe', ['a b'], {}), {
      file: 'C:\\node.exe',
      words: ['a b'],
      verbatim: false,
    });
    t.same(onWindows('C:\\cmd.exe', ['/d', '/s', '/c', 'echo "a"'], {}).words, [
      '/d',
      '/s',
      '/c',
      '"echo "a""',
    ]);
  },
);

tap.test(
  "a command's processes are its descendants and the marked, never those of a reused number",
  async (t) => {
    const pick = (family, ...rows) =>
      pickFamily(
        rows.map(([pid, parent, more]) => ({ pid, parent, marked: false, ...more })),
        family,
      )
        .map(({ pid }) => pid)
        .sort();
    t.same(
      pick(
        { root: 2, since: 0 },
        [1, 0],
        [2, 1],
        [4, 3],
        [3, 2],
        [5, 1],
        [6, 1, { marked: true }],
        [7, 6],
      ),
      [2, 3, 4, 6, 7],
    );
    t.same(pick({ root: 0, since: 0 }, [1, 0], [2, 1]), []);
    const at = (started) => ({ started });
    t.same(
      pick(
        { root: 2, since: 10, until: 20 },
        [3, 2, at(15)],
        [4, 3, at(25)],
        [5, 2, at(5)],
        [6, 3, at(12)],
        [2, 1, at(30)],
        [7, 2, at(31)],
      ),
      [3, 4],
    );
  },
);

tap.test('caches and paths, as each platform has them', async (t) => {
  t.same(Object.keys(usualCaches('linux', 'h', '')), ['XDG_CACHE_HOME', 'npm_config_cache']);
  t.match(usualCaches('darwin', 'h', '').PIP_CACHE_DIR, /Library.Caches.pip$/);
  t.match(usualCaches('win32', 'h', 'local').npm_config_cache, /^local.npm-cache$/);
  t.same(spellings('C:\\s\\run-', 'win32'), ['C:\\s\\run-', 'C:/s/run-', 'C:\\\\s\\\\run-']);
});

tap.test('the limits on a scope', async (t) => {
  const plenty = { entries: Infinity, bytes: Infinity };
  t.equal(excess(LIMITS, plenty), undefined);
  t.match(excess({ ...LIMITS, entries: LIMITS.entries + 1 }, plenty).reason, '500,000 entries');
  t.match(excess({ ...LIMITS, bytes: LIMITS.bytes + 1 }, plenty).reason, '20 GB');
  t.match(excess({ entries: 9, bytes: 0 }, { entries: 8, bytes: 0 }).reason, '9 inodes needed');
});
