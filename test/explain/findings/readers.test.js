import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import tap from 'tap';
import { findingsOf } from '#src/explain/findings/index.js';
import { isBookkeeping } from '#src/explain/impact/index.js';
import { VERDICTS } from '#src/explain/impact/rules.js';
import { added, deleted, DIRECTORY, metadata, modified } from '../../review/changes.js';

const skip = process.platform === 'win32' && 'the paths are POSIX paths';
const top = tap.testdir();
process.env.HOME = join(top, 'home');

function write(path, text, mode) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
  return path;
}

async function told(...changes) {
  const findings = await findingsOf({ directory: top }, changes, top);
  return findings.map(({ text, lines = [] }) => [text, ...lines].join(' | ').replaceAll(top, ''));
}

/** What is told of a file with these two contents. */
function edit(name, before, after) {
  const source = write(join(top, 'new-version'), after);
  const path = write(join(top, name), before);
  return told({ ...modified(path, { size: statSync(source).size }), source });
}

const each = (format) => (packages) =>
  packages.map(([name, version]) => format(name, version)).join('');
const LISTS = [
  [
    'Debian',
    'var/lib/dpkg/status',
    '',
    each((n, v) => `Package: ${n}\nStatus: install ok installed\nVersion: ${v}\n\n`),
  ],
  [
    'Cargo',
    'Cargo.lock',
    'version = 3\n',
    each((n, v) => `\n[[package]]\nname = "${n}"\nversion = "${v}"\n`),
  ],
  [
    'Yarn',
    'yarn.lock',
    '# yarn lockfile v1\n',
    each((n, v) => `\n"${n}@^1", "${n}@*":\r\n  version "${v}"\r\n`),
  ],
  [
    'Yarn',
    'yarn.lock',
    '__metadata:\n  version: 8\n',
    each((n, v) => `\n"${n}@npm:^1":\n  version: ${v}\n`),
  ],
  [
    'pnpm',
    'pnpm-lock.yaml',
    "lockfileVersion: '9.0'\npackages:\n",
    each((n, v) => `  '${n}@${v}':\n    resolution: {}\n`),
  ],
  [
    'pnpm',
    'pnpm-lock.yaml',
    'lockfileVersion: 5.4\npackages:\n',
    each((n, v) => `  /${n}/${v}_peer@1.0.0:\n`),
  ],
  [
    'Cargo',
    'Cargo.lock',
    '\ufeff',
    each((n, v) => `[[ package ]] # edited\r\n  version='${v}'\r\n  name='${n}'\r\n`),
  ],
  [
    'pnpm',
    'pnpm-lock.yaml',
    "\ufeff---\r\nlockfileVersion: '9.0'\r\n---\r\nlockfileVersion: '9.0'\r\npackages: \r\n",
    each((n, v) => `\r\n  "${n}@${v}": { resolution: {} } # reformatted\r\n`),
  ],
  [
    'npm',
    'package-lock.json',
    '\ufeff',
    (all) =>
      JSON.stringify({
        lockfileVersion: 3,
        packages: Object.fromEntries(all.map(([n, version]) => [`node_modules/${n}`, { version }])),
      }),
  ],
];

tap.test('each list of packages, whole and damaged', { skip }, async (t) => {
  for (const [ecosystem, name, head, body] of LISTS) {
    const before =
      head +
      body([
        ['same', '1.0.0'],
        ['up', '1.9.0'],
        ['down', '2.0.0'],
        ['gone', '3.0.0'],
      ]);
    const after =
      head +
      body([
        ['same', '1.0.0'],
        ['up', '1.10.0'],
        ['down', '1.0.0'],
        ['@a/new', '4.0.0'],
      ]);
    t.strictSame(await edit(name, before, after), [
      `1 ${ecosystem} package added | @a/new 4.0.0`,
      `1 ${ecosystem} package upgraded | up 1.9.0 -> 1.10.0`,
      `1 ${ecosystem} package downgraded | down 2.0.0 -> 1.0.0`,
      `1 ${ecosystem} package removed | gone 3.0.0`,
    ]);
    t.strictSame(
      [await edit(name, before, 'rubbish\0'), await edit(name, before, '')],
      [[], []],
      name,
    );
    if (ecosystem === 'Debian') continue;
    const unmerged = `${after}\n<<<<<<< ours\n=======\n>>>>>>> theirs\n`;
    t.strictSame(await edit(name, before, unmerged), [], `${name} with conflict markers`);
  }
  const [, name, head, body] = LISTS[1];
  t.strictSame(
    await edit(name, '', head + body([['a', '1']]) + '\n'.repeat(17e6)),
    [],
    'a huge one',
  );
});

tap.test('Python, services and users', { skip }, async (t) => {
  t.strictSame(
    await told(
      deleted(`${top}/site-packages/A_b-1.0.dist-info`, DIRECTORY),
      added(`${top}/site-packages/a_b-2.0.dist-info`, DIRECTORY),
      added('/nowhere/systemd/system/timers.target.wants/a\x1b.timer', { type: 'symlink' }),
    ),
    ['1 Python package upgraded | a-b 1.0 -> 2.0', 'timer a\\033.timer enabled'],
  );
  t.strictSame(await edit('etc/passwd', 'old:x:1:1:::\n', 'new:hash:0:0:::\n'), [
    'user new added, with uid 0',
    'user old removed',
  ]);
  t.strictSame(await edit('etc/group', 'sudo:x:27:a\n', 'sudo:x:27:a,b\n'), [
    'user b joins the group sudo',
  ]);
});

tap.test('a new program shadows only what comes later on the PATH', { skip }, async (t) => {
  write(join(top, 'second/tool'), '', 0o755);
  process.env.PATH = ['first', 'second', 'third'].map((name) => join(top, name)).join(':');
  const program = (directory) => told(added(join(top, directory, 'tool'), { mode: 0o755 }));
  t.strictSame(await program('first'), [
    'new program /first/tool',
    '/first/tool shadows /second/tool',
  ]);
  t.strictSame(await program('third'), ['new program /third/tool']);
  t.strictSame(await program('elsewhere'), []);
  t.strictSame(await told(added(join(top, 'bin/data'))), []);
});

tap.test('the lines of a high-impact file, and no secret', { skip }, async (t) => {
  t.strictSame(await edit('home/.bashrc', 'a\nb\n', 'a\nrun \x1b[2J\nexport TOKEN=hunter2\n'), [
    'shell start-up file: 3 lines changed | - b | + run \\033[2J | + export TOKEN=[hidden]',
  ]);
  for (const name of ['.env.prod', 'home/.ssh/config', '.github/workflows/a.pem', 'plain.txt'])
    t.strictSame(await edit(name, 'a\n', 'b\n'), [], name);
});

tap.test('what is bookkeeping', { skip }, async (t) => {
  const { outside, deleted: deletion, untrackedOverwritten } = VERDICTS;
  for (const change of [
    modified('/var/log/a.log'),
    added('/a/.git/index'),
    added('/a/lock', { size: 0 }),
    metadata('/a/b', { mtime: 2 }),
  ])
    t.ok(isBookkeeping(change, outside), change.path);
  t.notOk(isBookkeeping(added('/a/Cargo.lock'), outside));
  t.notOk(isBookkeeping(metadata('/a/b', { mode: 0o600 }), outside));
  t.notOk(isBookkeeping(deleted('/var/log/a.log'), deletion));
  t.notOk(isBookkeeping(modified('/var/log/a.log'), untrackedOverwritten));
});
