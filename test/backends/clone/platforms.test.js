// What is decided for each platform, checked on any.
import tap from 'tap';
import { unfencedOn } from '#src/backends/fence/choose.js';
import { marksIn, pickFamily } from '#src/backends/family.js';
import { unixCandidates, windowsCandidates } from '#src/backends/fence/program.js';
import { protectionOf } from '#src/backends/fence/landlock.js';
import { scratchFor } from '#src/backends/fence/landlock-rules.js';

const skip = process.platform === 'win32' && 'needs POSIX paths';

tap.test('a fence that lets data be lost is none', async (t) => {
  const levels = [[0], [1], [6], [2, 'busy'], [3, 'busy']].map(
    (kernel) => protectionOf(...kernel).level,
  );
  t.strictSame(levels, ['none', 'full', 'full', 'none', 'partial']);
  t.matchStrict(unfencedOn('win32'), { level: 'none', gap: /Windows/ });
});

tap.test(
  '/tmp is open only with a guard, and not around secrets or as a root',
  { skip },
  async (t) => {
    const open = (bounds, isGuarded) =>
      scratchFor({ precious: [], ...bounds }, isGuarded, ['/tmp', '/dev/shm']);
    t.strictSame(open({ precious: ['/tmp/p'] }, true), ['/tmp', '/dev/shm']);
    t.strictSame(open({ precious: ['/tmp'] }, true), ['/dev/shm']);
    t.strictSame(open({ hidden: ['/tmp/key'] }, true), ['/dev/shm']);
    t.strictSame(open({}, false), ['/dev/shm']);
    t.strictSame(open({ precious: ['/dev/shm/p'] }, false), []);
  },
);

tap.test('a program is looked for as the shell of each system would', async (t) => {
  const find = (word) => windowsCandidates(word, 'C:\\p', '"D:\\Node JS";;bin', '.EXE;.CMD');
  t.strictSame(find('npm'), [
    'C:\\p\\npm.exe',
    'C:\\p\\npm.cmd',
    'D:\\Node JS\\npm.exe',
    'D:\\Node JS\\npm.cmd',
    'C:\\p\\bin\\npm.exe',
    'C:\\p\\bin\\npm.cmd',
  ]);
  t.equal(find('E:/tools/run.CMD')[0], 'E:\\tools\\run.CMD');
  t.equal(find('./script').at(-1), 'C:\\p\\script');
  t.strictSame(unixCandidates('a', '/p', '/bin::x'), ['/bin/a', '/p/a', '/p/x/a']);
});

tap.test(
  "a command's processes are its descendants, the marked, and orphans in its clone",
  { skip },
  async (t) => {
    const marks = marksIn(['CACHE=/run/c', 'PWD=/run/tree', 'OTHER=/run2/c', 'HOME=/h'], '/run');
    t.strictSame(marks, ['CACHE=/run/c']);
    const row = (pid, parent, variable = '', directory = '/') => ({
      pid,
      parent,
      hasAnyVariable: (entries) => entries.includes(variable),
      directory: () => directory,
    });
    const processes = [
      row(1, 0),
      row(2, 1),
      row(4, 3),
      row(3, 2),
      row(5, 1),
      row(6, 1, 'CACHE=/run/c'),
      row(7, 6),
      row(8, 1, '', '/run/tree'),
      row(9, 5, 'PWD=/run/tree', '/run/tree'),
    ];
    const pick = (root) =>
      pickFamily(processes, { run: '/run', marks, root }).map(({ pid }) => pid);
    t.strictSame(pick(2).sort(), [2, 3, 4, 6, 7, 8]);
    t.strictSame(pick(undefined).sort(), [6, 7, 8]);
  },
);
